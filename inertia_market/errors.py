"""The errors a user can meet. Each message says what is wrong, where, and what to do."""

from collections.abc import Sequence

_MOST_PROBLEMS_SHOWN = 30


class MarketError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(MarketError):
    """A file, table or option is wrong. The command's exit status is 2."""


class ClearingError(MarketError):
    """The market cannot clear, or a solver gave no answer. The command's exit status is 3."""


def raise_problems(problems: Sequence[str]) -> None:
    """Report all problems at once, so that a user need not find them one run at a time."""
    if len(problems) == 1:
        raise InputError(problems[0])
    if problems:
        lines = [f"- {problem}" for problem in problems[:_MOST_PROBLEMS_SHOWN]]
        if len(problems) > len(lines):
            lines.append(f"... and {len(problems) - len(lines)} more.")
        raise InputError("\n".join([f"{len(problems)} problems in the input:", *lines]))
