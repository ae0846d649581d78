"""The errors a user can meet. Each message says what is wrong, where, and what to do."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_MOST_PROBLEMS_SHOWN = 30


class MarketError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(MarketError):
    """A file, table or option is wrong. The command's exit status is 2."""

    # Where the message lists several problems, each of them.
    _problems: Sequence[str] = ()


class ClearingError(MarketError):
    """The market cannot clear, or a solver gave no answer. The command's exit status is 3."""


class InputWarning(UserWarning):
    """A file was read, but perhaps not as it was meant."""


def raise_problems(problems: Sequence[str]) -> None:
    """Report all problems at once, so that a user need not find them one run at a time."""
    if len(problems) == 1:
        raise InputError(problems[0])
    if problems:
        lines = [f"- {problem}" for problem in problems[:_MOST_PROBLEMS_SHOWN]]
        if len(problems) > len(lines):
            lines.append(f"... and {len(problems) - len(lines)} more.")
        error = InputError("\n".join([f"{len(problems)} problems in the input:", *lines]))
        error._problems = problems
        raise error


@contextmanager
def gathering(problems: list[str]) -> Iterator[None]:
    """Add what an InputError says to `problems`, and go on to look for more."""
    try:
        yield
    except InputError as error:
        problems.extend(error._problems or [str(error)])


def warn(message: str) -> None:
    """Say how an unclear file was taken. A command prints this on standard error."""
    warnings.warn(message, InputWarning, stacklevel=2)
