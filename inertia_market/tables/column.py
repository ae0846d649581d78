"""A column of a table, and the values that it allows."""

from dataclasses import dataclass
from math import inf, nan

from inertia_market.numeric import Array, Mask


@dataclass(frozen=True)
class Range:
    words: str
    low: float = -inf
    high: float = inf
    excluded: float = nan

    def rejects(self, values: Array) -> Mask:
        outside: Mask = (values < self.low) | (values > self.high) | (values == self.excluded)
        return outside


ANY = Range("any number")
NOT_NEGATIVE = Range("0 or more", 0)
POSITIVE = Range("above 0", 0, excluded=0)
NOT_ZERO = Range("other than 0", excluded=0)
RISK = Range("above 0 and at most 0.5", 0, 0.5, excluded=0)
FRACTION = Range("above 0 and at most 1", 0, 1, excluded=0)
FLAG = Range("true or false", 0, 1)


@dataclass(frozen=True)
class Column:
    """`allowed` is None for text. `blank` is None where a value is required; NaN leaves it open."""

    name: str
    allowed: Range | None = None
    blank: float | None = None
    # It is saved only where some row uses it.
    rare: bool = False
    # For the reference, in Markdown: the unit, and what a blank means where `blank` is NaN.
    meaning: str = ""
