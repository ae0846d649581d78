"""The errors a user can meet. Each message says what is wrong, where, and what to do."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_MOST_PROBLEMS_SHOWN = 30


class MarketError(Exception):
    """The base of `InputError` and `ClearingError`, for catching either.

    Examples
    --------
    >>> import inertia_market as im
    >>> try:
    ...     im.run("no-such-folder")
    ... except im.MarketError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(MarketError):
    """A file, table or option is wrong. The command's exit status is 2.

    The message says what is wrong, where, and what to do about it.

    Examples
    --------
    >>> import inertia_market as im
    >>> try:
    ...     im.Misstatement(withhold=2)
    ... except im.InputError as error:
    ...     print(error)
    withhold: 2 is not allowed. Give a fraction from 0 to 1.
    """

    # Where the message lists several problems, each of them.
    _problems: Sequence[str] = ()


class ClearingError(MarketError):
    """The market cannot clear, or a solver gave no answer. The command's exit status is 3.

    If the market cannot clear, the message says which product is short, in which periods, where and
    by how much.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> try:
    ...     im.run(hour.with_tables(load=10 * hour.load))
    ... except im.ClearingError:
    ...     print("too much load")
    too much load
    """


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
