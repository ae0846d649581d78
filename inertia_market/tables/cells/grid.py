"""A table's cells that remember where they came from, and the complaints about them."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeVar

import numpy as np

from inertia_market.errors import raise_problems
from inertia_market.numeric import Mask
from inertia_market.tables.cells.packing import Cells

T = TypeVar("T")
_MOST_OF_A_KIND = 10
_BARE_TIME = re.compile(r"(^|[ T])\d\d?(:\d\d){1,2}( ?[AaPp][Mm])?$")


@dataclass
class Grid:
    """`rows` are the rows' numbers in the source. Conversions add what is wrong to `problems`."""

    source: str
    header: list[str] = field(default_factory=list)
    columns: list[Cells] = field(default_factory=list)
    rows: Sequence[int] = ()
    problems: list[str] = field(default_factory=list)
    # Its rows or columns cannot be told apart, so comparing other tables with it would mislead.
    broken: bool = False
    in_workbook: bool = False
    # Where commas do not separate the cells, the file may come from a land where 1.234 is 1234.
    may_group_by_points: bool = False
    decimal_commas: bool = False
    doubt: str = ""
    _row_names: Mapping[int, str] = field(default_factory=dict)

    def complain(self, problem: str, row: int | None = None, column: str = "") -> None:
        if self.in_workbook:
            problem = re.sub(r"\b([a-z_]+)\.csv\b", r"sheet \1", problem)
        self.problems.append(f"{self.place(row, column)}: {problem}")

    def few(self, faults: Collection[T], column: str = "") -> Iterator[T]:
        """The first of many like faults, to complain of. The rest are only counted."""
        yield from islice(faults, _MOST_OF_A_KIND)
        if (more := len(faults) - _MOST_OF_A_KIND) > 0:
            self.complain(f"the same goes for {more:,} more.", column=column)

    def rows_where(self, wrong: Mask, column: str = "") -> Iterator[tuple[int, int]]:
        """The position and the number of the first few such rows."""
        return ((at, self.rows[at]) for at in self.few(np.flatnonzero(wrong).tolist(), column))

    def row_of(self, label: str) -> int:
        """The row whose name or period is `label`."""
        return next(row for row, name in self._row_names.items() if name == label)

    def respell_rows(self, spelling: Mapping[str, str]) -> None:
        self._row_names = {row: spelling.get(name, name) for row, name in self._row_names.items()}

    def place(self, row: int | None, column: str) -> str:
        place = [self.source]
        if row is not None:
            name = self._row_names.get(row)
            place.append(f"row {row} ({name})" if name else f"row {row}")
        if column:
            place.append(f"columns {column}" if " and " in column else f"column {column}")
        return ", ".join(place)

    def _break(self, problem: str, row: int | None = None, column: str = "") -> None:
        self.complain(problem, row, column)
        self.broken = True

    def _has_repeated_header(self, header: list[str]) -> bool:
        repeated = [name for name, count in Counter(header).items() if count > 1]
        for name in self.few(repeated):
            self._break("it appears more than once. Merge or rename them.", column=name)
        return bool(repeated)

    def _name_rows(self, labels: list[str], column: str) -> None:
        self._row_names = dict(zip(self.rows, labels, strict=True))
        first: dict[str, int] = {}
        again = [(r, x) for r, x in self._row_names.items() if x and first.setdefault(x, r) != r]
        for row, label in self.few(again, column):
            cure = "Make it unique."
            if column == "period" and _BARE_TIME.search(label):
                cure += (
                    " If the clocks went back, end each stamp with its offset, such as +01:00, or "
                    "set time_zone in scenario.toml."
                )
            self._break(f"'{label}' is also in row {first[label]}. {cure}", row, column)


def raise_sheet_problems(sheets: Collection[Grid], earlier: Iterable[str] = ()) -> None:
    """One table's flood of problems comes last, so that it does not hide another's."""
    if any(sheet.decimal_commas for sheet in sheets):
        for sheet in sheets:
            if sheet.doubt and sheet.doubt not in sheet.problems:
                sheet.problems.append(f"{sheet.doubt} Another file has decimal commas.")
    first = [problem for sheet in sheets for problem in sheet.problems[: _MOST_OF_A_KIND + 1]]
    rest = [problem for sheet in sheets for problem in sheet.problems[_MOST_OF_A_KIND + 1 :]]
    raise_problems([*earlier, *first, *rest])
