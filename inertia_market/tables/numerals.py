"""Numbers as people and spreadsheets spell them.

A column of text is packed into one string, each cell after a NUL. That takes no more memory than
the file did, and lets a pattern look at a whole column at once.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import inf, nan
from typing import Self

import numpy as np

from inertia_market.numeric import Array

# Beyond this a number is a stand-in for infinity, which the solvers cannot take as a limit.
LARGEST = 1e15

_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_LEAD = r"[+\-−]?[1-9][0-9]{0,2}"
_END = r"(?![^\0])"
_GAP = "[ \u00a0\u2009\u202f'’]"
_COMMA_OR_THOUSANDS = rf"{_LEAD},[0-9]{{3}}{_END}"
_POINT_OR_THOUSANDS = rf"{_LEAD}\.[0-9]{{3}}{_END}"
_PROVES_DECIMAL_COMMA = re.compile(
    rf"\0(?!{_COMMA_OR_THOUSANDS})([+\-−]?[0-9]*|{_LEAD}((\.|{_GAP})[0-9]{{3}})+)"
    rf",[0-9]+([eE][+-]?[0-9]+)?{_END}"
)
# By decimal mark: a cell that can only be read with the other mark between its thousands.
_PROVES_GROUPS = {
    mark: re.compile(rf"\0{_LEAD}([{group}][0-9]{{3}})+([{mark}][0-9]+|[{group}][0-9]{{3}}){_END}")
    for mark, group in (".,", ",.")
}
_PLAIN = {mark: re.compile(rf"[\x000-9eE+\-{mark}]*") for mark in ".,"}
_SWAP_MARKS = str.maketrans(",.", ".,")
_TO_ASCII = str.maketrans("０１２３４５６７８９．＋－−", "0123456789.+--")


def pack(cells: Sequence[str]) -> str:
    return "\0" + "\0".join(cells) if len(cells) else ""


def unpack(column: str) -> list[str]:
    return column.split("\0")[1:]


@dataclass(frozen=True)
class Notation:
    """A table's one decimal mark, and whether it is known to put the other between thousands."""

    mark: str = "."
    groups: bool = False

    @classmethod
    def of(cls, columns: Iterable[str]) -> Self:
        with_commas = [column for column in columns if "," in column]
        mark = "," if any(map(_PROVES_DECIMAL_COMMA.search, with_commas)) else "."
        return cls(mark, any(map(_PROVES_GROUPS[mark].search, with_commas)))

    def read(self, column: str) -> Array:
        """A blank is NaN, and a cell that is not a number is infinite."""
        if _PLAIN[self.mark].fullmatch(column):
            cells = unpack(column.replace(",", "."))
            with suppress(ValueError):
                return np.array([float(cell) if cell else nan for cell in cells])
        return np.array([self.number(cell) if cell else nan for cell in unpack(column)])

    def number(self, cell: str) -> float:
        text = cell.translate(_TO_ASCII)
        if self.mark == ",":
            text = text.translate(_SWAP_MARKS)
        if _NUMBER.fullmatch(text):
            return float(text)
        between = f"(,|{_GAP})" if self.groups else _GAP
        if re.fullmatch(rf"{_LEAD}({between}[0-9]{{3}})+(\.[0-9]*)?", text):
            return float(re.sub(between, "", text))
        return inf

    def objection(self, cell: str) -> str:
        """Why the cell was not taken as a number."""
        if self.number(cell) != inf or _NUMBER.fullmatch(cell.replace(self.mark, ".")):
            if self.mark == "," and "." in cell and not self.groups:
                return (
                    f"'{cell}' has a point, but this file has decimal commas. Use one mark "
                    "throughout."
                )
            return f"'{cell}' is too large. Keep it below {LARGEST:g}; a blank limit means none."
        if re.match(_COMMA_OR_THOUSANDS, cell):
            return either_way(cell)
        shown = cell if len(cell) <= 40 else f"{cell[:40]}…"
        return f"'{shown}' is not a number. Write a plain one such as -12.5, with no unit."


def either_way(cell: str) -> str:
    whole, decimal = re.sub("[.,]", "", cell), cell.replace(",", ".")
    return f"'{cell}' could be {whole} or {decimal}. Write {whole}, or {cell}0 for the decimal."


def doubtful_points(columns: Sequence[str]) -> list[int]:
    """If no point in the table is surely decimal, the columns with a cell such as 1.234."""
    dotted = [at for at, column in enumerate(columns) if "." in column]
    surely_decimal = re.compile(rf"\0(?!{_POINT_OR_THOUSANDS})[^\0.]*\.")
    return [] if any(surely_decimal.search(columns[at]) for at in dotted) else dotted


def looks_grouped(column: str) -> bool:
    """Whether points seem to separate thousands, as in a column with both 950 and 1.200."""
    cells = unpack(column)
    whole = [int(cell) for cell in cells if re.fullmatch("[1-9][0-9]{0,2}", cell)]
    dotted = [cell for cell in cells if "." in cell]
    padded = any(cell.endswith("0") for cell in dotted)
    largest = max(abs(Notation().number(cell)) for cell in dotted)
    return bool(whole) and (padded or max(whole) > max(99, 50 * largest))
