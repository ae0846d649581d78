"""A table as it was read, and its conversion to records or to a series."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inertia_market.errors import InputError, warn
from inertia_market.numeric import Array
from inertia_market.tables.cells.grid import Grid, raise_sheet_problems
from inertia_market.tables.cells.packing import Cells, cells_of, texts_of, tidy_text
from inertia_market.tables.cells.remarks import is_remarks, misspelt_column
from inertia_market.tables.cells.values import TRUTH_WORDS, check_range, flags_in, numbers_in
from inertia_market.tables.column import FLAG, Column, Range
from inertia_market.tables.limits import check_cells
from inertia_market.tables.numerals import pack, unpack
from inertia_market.tables.totals import is_total
from inertia_market.wording import fold, listing

__all__ = ["TRUTH_WORDS", "Sheet", "frame_of", "raise_sheet_problems", "tidy_text"]


class Sheet(Grid):
    """Each conversion goes on past a fault, and adds it to `problems`."""

    @classmethod
    def of_frame(cls, source: str, frame: pd.DataFrame, key: str) -> Self:
        """A DataFrame whose `key` is a column or else its index."""
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{source}: give a pandas DataFrame, not {type(frame).__name__}.")
        check_cells(source, *frame.shape)
        header = [tidy_text(str(name)) for name in frame.columns.tolist()]
        if len(frame):
            columns = [cells_of(source, values) for _, values in frame.items()]
        else:
            columns = [""] * len(header)
        unlabelled = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
        if key not in map(fold, header) and (key == "period" or not unlabelled):
            header, columns = [key, *header], [cells_of(source, frame.index), *columns]
        return cls(source, header, columns, range(1, len(frame) + 1))

    def has(self, column: str) -> bool:
        return column in map(fold, self.header)

    def texts(self, column: str) -> list[str]:
        """The cells under a header, unchecked."""
        pairs = zip(self.header, self.columns, strict=True)
        return [x for name, cells in pairs if fold(name) == column for x in texts_of(cells) if x]

    def only(self, columns: Sequence[Column]) -> Self:
        """Drop any other column. Safe only where no optional column could be lost to a typo."""
        names = {column.name for column in columns}
        kept = [at for at, name in enumerate(self.header) if fold(name) in names]
        self.header, self.columns = [self.header[n] for n in kept], [self.columns[n] for n in kept]
        return self

    def switches(self) -> Self:
        """Turn TRUE, yes and the like into 1 or 0, in every column but the period."""
        self.may_group_by_points = False
        digits = {word: str(int(truth)) for word, truth in TRUTH_WORDS.items()}
        for at, cells in enumerate(self.columns):
            if isinstance(cells, str) and fold(self.header[at]) != "period":
                self.columns[at] = pack([digits.get(x.casefold(), x) for x in unpack(cells)])
        return self

    def records(self, columns: Sequence[Column]) -> pd.DataFrame:
        """A table with these columns, indexed by row number."""
        return frame_of(self.fields(columns), pd.Index(self.rows, dtype=int))

    def fields(self, columns: Sequence[Column]) -> dict[str, NDArray[Any]]:
        """As `records`, but in plain arrays, which are many times quicker to check."""
        given = self._by_name(columns)
        count = len(self.rows)
        if "name" in given:
            self._name_rows(texts_of(given["name"]), "name")
        numeric = [c.name for c in columns if c.allowed not in (None, FLAG) and c.name in given]
        numbers = numbers_in(self, numeric, [given[name] for name in numeric])
        self._check_last_row(list(self._row_names.values()), numbers)
        table: dict[str, NDArray[Any]] = {}
        for column in columns:
            name = column.name
            cells = given.get(column.name, "\0" * count)
            if column.allowed is FLAG:
                table[name] = flags_in(self, texts_of(cells), name, bool(column.blank))
                continue
            if column.allowed is None:
                table[name] = np.array(texts_of(cells), dtype=object)
                blank = table[name] == ""
            else:
                values = numbers[numeric.index(name)] if name in given else np.full(count, np.nan)
                check_range(self, values, name, column.allowed)
                blank = np.isnan(values)
                fill = np.nan if column.blank is None else column.blank
                table[name] = np.where(np.isfinite(values), values, fill)
            if column.blank is None and blank.any():
                self.broken |= column.allowed is None
                for _, row in self.rows_where(blank & (name in given), name):
                    self.complain("blank. Fill it in.", row, name)
        return table

    def series(self, allowed: Range) -> pd.DataFrame:
        """A table of numbers, indexed by its period column."""
        header = ["period" if fold(name) == "period" else name for name in self.header]
        if "period" not in header and not self.broken:
            self._break("missing. Start the header with it.", column="period")
        if self._has_repeated_header(header) or self.broken:
            return pd.DataFrame()
        at = header.index("period")
        columns = list(self.columns)
        del header[at]
        periods = texts_of(columns.pop(at))
        for _, row in self.rows_where(np.array(periods, dtype=object) == "", "period"):
            self._break("blank. Give the period a label.", row, "period")
        self._name_rows(periods, "period")
        return self._filled(periods, header, columns, allowed)

    def by_farm(self, farms: Sequence[str], allowed: Range) -> pd.DataFrame:
        """Numbers for these farms. Columns before the first farm, and period, are labels."""
        if self._has_repeated_header(self.header) or self.broken:
            return pd.DataFrame()
        folded = {farm.casefold() for farm in farms}
        is_farm = [name.casefold() in folded for name in self.header]
        first = is_farm.index(True) if any(is_farm) else min(1, len(is_farm))
        is_label = [
            at < first or (fold(name) == "period" and not is_farm[at])
            for at, name in enumerate(self.header)
        ]
        parts = zip(*map(texts_of, compress(self.columns, is_label)), strict=True)
        labels = [" ".join(row).strip() for row in parts] or [""] * len(self.rows)
        kept = [at for at, label in enumerate(is_label) if not label]
        header, columns = [self.header[at] for at in kept], [self.columns[at] for at in kept]
        return self._filled(labels, header, columns, allowed)

    def _by_name(self, columns: Sequence[Column]) -> dict[str, Cells]:
        header = [fold(name) for name in self.header]
        names = [column.name for column in columns]
        self._has_repeated_header(header)
        given = dict(zip(header[::-1], self.columns[::-1], strict=True))
        unknown = [name for name in given if name not in names][::-1]
        meant = {name: misspelt_column(name, given[name], names, given) for name in unknown}
        for name in self.few([name for name in unknown if meant[name]]):
            self.complain(
                f"unknown column. Did you mean '{meant[name]}'? If it is your own, start its name "
                "with _.",
                column=name,
            )
        absent = listing((name for name in names if name not in given), 8)
        cure = f" The table may also have {absent}." if absent else ""
        self._pass_over([name for name in unknown if not meant[name]], cure)
        missing = [c.name for c in columns if c.blank is None and c.name not in given]
        if missing and (header or not self.broken):
            self.complain("missing. Add it to the header.", column=listing(missing, 12))
        return {name: given[name] for name in names if name in given}

    def _pass_over(self, columns: list[str], cure: str = "") -> None:
        if columns:
            warn(
                f"{self.place(None, listing(columns, 12))}: taken as your own remarks, so not "
                f"read, and not in any copy that is saved.{cure}"
            )

    def _filled(
        self, labels: list[str], header: list[str], columns: list[Cells], allowed: Range
    ) -> pd.DataFrame:
        kept = [not is_remarks(*column) for column in zip(header, columns, strict=True)]
        if any(kept):
            self._pass_over([name for name, keep in zip(header, kept, strict=True) if not keep])
            header, columns = list(compress(header, kept)), list(compress(columns, kept))
        numbers = numbers_in(self, header, columns)
        for name, values in zip(header, numbers, strict=True):
            for _, row in self.rows_where(np.isnan(values), name):
                self.complain("blank. Fill it in.", row, name)
            check_range(self, values, name, allowed)
        numbers[np.isinf(numbers)] = np.nan
        self._check_last_row(labels, numbers)
        return pd.DataFrame(numbers.T, pd.Index(labels, name="period"), header, copy=False)

    def _check_last_row(self, labels: list[str], numbers: Array) -> None:
        if is_total(labels, numbers):
            self._break(f"'{labels[-1]}' sums up the rows above it. Remove it.", self.rows[-1])


def frame_of(fields: Mapping[str, NDArray[Any]], rows: pd.Index) -> pd.DataFrame:
    """Text stays of the type object, so that a user may put bus 2 in a cell without quotes."""
    columns = {
        name: pd.Series(values, rows, object, copy=False) if values.dtype == object else values
        for name, values in fields.items()
    }
    return pd.DataFrame(columns, rows)
