"""A scenario's tables while they are checked against each other."""

from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from inertia_market.scenarios.columns import (
    FARM_TABLES,
    POINT_TABLES,
    series_tables,
    unit_tables,
)
from inertia_market.tables.aligning import align_series
from inertia_market.tables.column import Column
from inertia_market.tables.sheet import Sheet
from inertia_market.wording import suggestion

Sheets = Mapping[str, Sheet]
Tables = dict[str, pd.DataFrame]

_NO_COLUMNS = pd.Index([], dtype=object)
_NO_ROWS = pd.Index([], dtype=object, name="period")


def record_tables() -> dict[str, tuple[Column, ...]]:
    return unit_tables() | POINT_TABLES


class Draft:
    """`records` has each table of rows as arrays by column, and `series` the tables of numbers.

    A faulty cell is NaN or its default. Checks go on past faults, to report them all at once, but
    leave out a comparison that would only show the same fault again.
    """

    def __init__(self, sheets: Sheets) -> None:
        self.sheets = sheets
        self.records = {
            name: sheets[name].fields(columns) for name, columns in record_tables().items()
        }
        farms = self.records["wind"]["name"].tolist()
        self.series = Tables()
        for name, allowed in (series_tables() | FARM_TABLES).items():
            sheet = sheets[name]
            if sheet.header == ["period"] and not sheet.rows:
                self.series[name] = no_columns()
            elif name not in FARM_TABLES:
                self.series[name] = sheet.series(allowed)
            else:
                self.series[name] = sheet.by_farm(farms, allowed)

    @cached_property
    def farms(self) -> pd.Index:
        return pd.Index(self.records["wind"]["name"].tolist())

    def names(self, *tables: str) -> list[str]:
        return [name for table in tables for name in self.records[table]["name"].tolist()]

    def align_to(self, series: str, table: str, noun: str) -> None:
        """Align a series that has an optional column for each row of a table."""
        if self.legible(table):
            self.align(series, pd.Index(self.names(table)), noun, self.names(table))

    def check_known(self, table: str, column: str, known: Collection[str], noun: str) -> None:
        sheet = self.sheets[table]
        names = self.records[table][column]
        unknown = np.array([bool(name) and name not in known for name in names], dtype=bool)
        for at, row in sheet.rows_where(unknown, column):
            cure = suggestion(names[at], known)
            sheet.complain(f"there is no {noun} '{names[at]}'. {cure}", row, column)

    def legible(self, *tables: str) -> bool:
        """Whether these tables' rows and columns can be told apart."""
        return not any(self.sheets[name].broken for name in tables)

    def sound(self, *tables: str) -> bool:
        """Whether no problem has been found in these tables so far."""
        return self.legible(*tables) and not any(self.sheets[name].problems for name in tables)

    def align(self, name: str, columns: pd.Index, noun: str, optional: Collection[str]) -> None:
        """Give a series load's periods, and these columns."""
        table = self.series[name]
        periods = self.series["load"].index
        if not self.legible(name, "load"):
            return
        if table.columns.empty:
            self.series[name] = no_columns(periods)
        else:
            sheet = self.sheets[name]
            self.series[name] = align_series(sheet, table, periods, columns, noun, optional)

    def frame(self, name: str) -> pd.DataFrame:
        """A table of `records`, indexed by row number."""
        return pd.DataFrame(self.records[name], list(self.sheets[name].rows))


def no_columns(rows: pd.Index = _NO_ROWS) -> pd.DataFrame:
    return pd.DataFrame(np.empty((len(rows), 0)), rows.view(), _NO_COLUMNS.view())


def by_period(series: pd.DataFrame, usual: pd.Series) -> pd.DataFrame:
    """By period and unit: its series where it has one, or else its usual value."""
    filled = np.tile(usual.to_numpy(dtype=float), (len(series), 1))
    if len(series.columns):
        values = series.reindex(columns=usual.index).to_numpy(dtype=float)
        filled = np.where(np.isnan(values), filled, values)
    return pd.DataFrame(filled, series.index, usual.index)
