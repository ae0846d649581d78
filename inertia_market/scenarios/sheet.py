"""A table as text cells that remember where they came from, and its conversion to typed data."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.scenarios.columns import FLAG, Column, Range
from inertia_market.wording import listing, suggestion

_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_COMMA_NUMBER = r"[+-]?[0-9]*,[0-9]+([eE][+-]?[0-9]+)?"
_MAYBE_THOUSANDS = r"[+-]?[1-9][0-9]{0,2},[0-9]{3}"
# Beyond this a number is a stand-in for infinity, which the solvers cannot take as a limit.
_LARGEST = 1e15
TRUTH_WORDS = dict.fromkeys(("true", "yes", "on", "1", "1.0"), True) | dict.fromkeys(
    ("false", "no", "off", "0", "0.0"), False
)


@dataclass
class Sheet:
    """`cells` is indexed by row number. Conversions add what is wrong to `problems`."""

    source: str
    cells: pd.DataFrame
    problems: list[str] = field(default_factory=list)
    _row_names: Mapping[int, str] = field(default_factory=dict)

    @classmethod
    def of_frame(cls, source: str, frame: pd.DataFrame, key: str) -> Self:
        """A DataFrame whose `key` is a column or else its index."""
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{source}: give a pandas DataFrame, not {type(frame).__name__}.")
        if key not in map(_fold, map(str, frame.columns)):
            unlabelled = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
            if not (unlabelled and key != "period"):
                frame = frame.rename_axis(key).reset_index()
        values = frame.astype(object).where(frame.notna(), "").to_numpy()
        cells = pd.DataFrame(
            np.strings.strip(values.astype(str)),
            index=range(1, len(frame) + 1),
            columns=[str(name).strip() for name in frame.columns],
            dtype=object,
        )
        return cls(source, cells)

    def complain(self, problem: str, row: int | None = None, column: str = "") -> None:
        place = [self.source]
        if row is not None:
            name = self._row_names.get(row)
            place.append(f"row {row} ({name})" if name else f"row {row}")
        if column:
            place.append(f"columns {column}" if " and " in column else f"column {column}")
        self.problems.append(f"{', '.join(place)}: {problem}")

    def row_of(self, label: str) -> int:
        """The row whose name or period is `label`."""
        return next(row for row, name in self._row_names.items() if name == label)

    def texts(self, column: str) -> list[str]:
        """The cells under a header, unchecked."""
        wanted = [_fold(header) == column for header in self.cells.columns]
        return [text for text in self.cells.loc[:, wanted].to_numpy().ravel() if text]

    def records(self, columns: Sequence[Column]) -> pd.DataFrame:
        """A table with these columns, indexed by row number."""
        cells = self.cells.rename(columns=_fold)
        names = [column.name for column in columns]
        if self._has_repeated_header(cells):
            cells = cells.loc[:, ~cells.columns.duplicated()]
        for name in cells.columns.difference(names):
            self.complain(f"unknown column. {suggestion(name, names)}", column=name)
        missing = [c.name for c in columns if c.blank is None and c.name not in cells]
        if missing:
            self.complain("missing. Add it to the header.", column=listing(missing, 12))
        cells = cells.reindex(columns=names, fill_value="")
        if "name" in names:
            self._name_rows(cells["name"])
        numbers = self._numbers(cells[[c.name for c in columns if c.allowed not in (None, FLAG)]])
        for column in columns:
            if column.blank is None and column.name not in missing:
                for row in cells.index[cells[column.name] == ""]:
                    self.complain("blank. Fill it in.", row, column.name)
            if column.allowed is FLAG:
                cells[column.name] = self._flags(cells[column.name], bool(column.blank))
            elif column.allowed:
                self._check_range(numbers[column.name], column.allowed)
                blank = np.nan if column.blank is None else column.blank
                cells[column.name] = numbers[column.name].fillna(blank)
        return cells

    def only(self, columns: Sequence[Column]) -> Self:
        """Drop any other column. Safe only where no optional column could be lost to a typo."""
        names = {column.name for column in columns}
        self.cells = self.cells.loc[:, [_fold(header) in names for header in self.cells.columns]]
        return self

    def series(self, allowed: Range) -> pd.DataFrame:
        """A table of numbers, indexed by its period column."""
        cells = self.cells.rename(
            columns=lambda name: "period" if _fold(name) == "period" else name
        )
        if self._has_repeated_header(cells):
            return pd.DataFrame()
        if "period" not in cells:
            self.complain("missing. Start the header with it.", column="period")
            return pd.DataFrame()
        periods = cells.pop("period")
        for row in periods.index[periods == ""]:
            self.complain("blank. Give the period a label.", row, "period")
        self._name_rows(periods)
        return self._filled(cells, allowed).set_axis(pd.Index(list(periods), name="period"))

    def by_farm(self, farms: Sequence[str], allowed: Range) -> pd.DataFrame:
        """A table of numbers for these farms. Any columns before the first farm label the rows."""
        if self._has_repeated_header(self.cells):
            return pd.DataFrame()
        folded = {farm.casefold() for farm in farms}
        is_farm = [header.casefold() in folded for header in self.cells.columns]
        first = is_farm.index(True) if any(is_farm) else min(1, len(is_farm))
        labels = [" ".join(row) for row in self.cells.iloc[:, :first].to_numpy()]
        numbers = self._filled(self.cells.iloc[:, first:], allowed)
        return numbers.set_axis(pd.Index(labels, name="period"))

    def _filled(self, cells: pd.DataFrame, allowed: Range) -> pd.DataFrame:
        numbers = self._numbers(cells)
        for row, column in np.argwhere(cells.to_numpy() == ""):
            self.complain("blank. Fill it in.", cells.index[row], cells.columns[column])
        for name in numbers.columns[allowed.rejects(numbers).any()]:
            self._check_range(numbers[name], allowed)
        return numbers

    def _has_repeated_header(self, cells: pd.DataFrame) -> bool:
        repeated = cells.columns[cells.columns.duplicated()].unique()
        for name in repeated:
            self.complain("it appears more than once. Merge or rename them.", column=name)
        return bool(len(repeated))

    def _name_rows(self, labels: pd.Series) -> None:
        for row, label in labels[labels.duplicated() & (labels != "")].items():
            first = labels.index[labels == label][0]
            self.complain(f"'{label}' is also in row {first}. Make it unique.", row, labels.name)
        self._row_names = labels.to_dict()

    def _flags(self, cells: pd.Series, blank: bool) -> pd.Series:
        flags = cells.map(lambda text: TRUTH_WORDS.get(text.casefold()) if text else blank)
        for row in cells.index[flags.isna()]:
            self.complain(f"'{cells[row]}' is not allowed. Make it true or false.", row, cells.name)
        return flags.astype(bool)

    def _check_range(self, values: pd.Series, allowed: Range) -> None:
        for row, value in values[allowed.rejects(values)].items():
            self.complain(f"{value:g} is not allowed. Make it {allowed.words}.", row, values.name)

    def _numbers(self, cells: pd.DataFrame) -> pd.DataFrame:
        """Blanks and bad cells become NaN. A file has one decimal mark: a point or a comma."""
        text = pd.Series(cells.to_numpy().ravel(), dtype=object)
        with_comma = text.str.fullmatch(_COMMA_NUMBER).astype(bool)
        ambiguous = text[with_comma].str.fullmatch(_MAYBE_THOUSANDS).astype(bool)
        decimal_commas = not ambiguous.all()
        plain = text.str.translate(str.maketrans(",.", ".,")) if decimal_commas else text
        valid = plain.str.fullmatch(_NUMBER).astype(bool)
        values = plain.where(valid, "nan").to_numpy().astype(float)
        for at in np.flatnonzero((text != "") & ~(np.abs(values) < _LARGEST)):
            row, column = divmod(int(at), cells.shape[1])
            problem = _why_not_a_number(text[at], decimal_commas)
            self.complain(problem, cells.index[row], cells.columns[column])
            values[at] = np.nan
        return pd.DataFrame(values.reshape(cells.shape), cells.index, cells.columns)


def _why_not_a_number(text: str, decimal_commas: bool) -> str:
    if decimal_commas and "." in text:
        return f"'{text}' has a point, but this file has decimal commas. Use one mark throughout."
    if re.fullmatch(_MAYBE_THOUSANDS, text):
        either = f"{text.replace(',', '')} or {text.replace(',', '.')}"
        return f"'{text}' could be {either}. Write the one you mean."
    if re.fullmatch(_NUMBER, text):
        return f"'{text}' is too large. Keep it below {_LARGEST:g}; a blank limit means none."
    return f"'{text}' is not a number. Write a plain one such as 12.5, with no unit or grouping."


def _fold(header: str) -> str:
    return re.sub(r"[\s-]+", "_", header.strip().casefold())
