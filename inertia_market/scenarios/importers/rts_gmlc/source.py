"""The files of RTS-GMLC: its source tables, and the series that its pointer file names."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from inertia_market.errors import InputError, raise_problems
from inertia_market.tables.column import ANY, Column
from inertia_market.tables.files import list_folder, read_sheet
from inertia_market.tables.numerals import pack, unpack
from inertia_market.tables.sheet import Sheet
from inertia_market.wording import fold, listing

DAY_AHEAD, REAL_TIME = "DAY_AHEAD", "REAL_TIME"
_POINTERS = "timeseries_pointers.csv"
_CALENDAR = ["Year", "Month", "Day", "Period"]
_PERIODS_IN_AN_HOUR = {DAY_AHEAD: 1, REAL_TIME: 12}


class Source:
    """The folder SourceData. Tables are indexed by row number, and series by hour."""

    def __init__(self, given: Path) -> None:
        self.folder = _source_folder(given)
        self._pointers = self.table(_POINTERS, ["Simulation", "Object", "Parameter", "Data File"])
        self._hourly: dict[Path, pd.DataFrame] = {}

    def path(self, name: str) -> Path:
        """The data's own pointers spell some folders in another case than the disk does."""
        path = self.folder
        for part in name.replace("\\", "/").split("/"):
            entries = list_folder(path) if path.is_dir() else {}
            path = entries.get(part.casefold(), path / part)
        return path

    def table(
        self,
        name: str,
        texts: Sequence[str],
        numbers: Sequence[str] = (),
        optional: Sequence[str] = (),
    ) -> pd.DataFrame:
        """These columns, and those of the `optional` that are there: numbers, blank or NA."""
        sheet = _open(self.path(name), [*texts, *numbers])
        further = [column for column in optional if sheet.has(fold(column))]
        for at, (header, cells) in enumerate(zip(sheet.header, sheet.columns, strict=True)):
            if fold(header) in map(fold, further) and isinstance(cells, str):
                sheet.columns[at] = pack(["" if cell == "NA" else cell for cell in unpack(cells)])
        return _records(
            sheet,
            [
                Column(texts[0]),
                *(Column(column, blank=np.nan) for column in texts[1:]),
                *(Column(column, ANY) for column in numbers),
                *(Column(column, ANY, np.nan) for column in further),
            ],
        )

    def files(self, parameter: str, simulation: str = DAY_AHEAD) -> dict[str, Path]:
        """The file of each object that has a series for this parameter."""
        rows = self._pointers
        rows = rows[(rows["Simulation"] == simulation) & (rows["Parameter"] == parameter)]
        paths = {name: self.path(name) for name in set(rows["Data File"])}
        return dict(zip(rows["Object"], map(paths.__getitem__, rows["Data File"]), strict=True))

    def series(
        self,
        parameter: str,
        objects: Sequence[str],
        hours: pd.DatetimeIndex | None = None,
        simulation: str = DAY_AHEAD,
    ) -> pd.DataFrame:
        """Hourly values in MW, for these hours or else for all that the files share."""
        files = self.files(parameter, simulation)
        columns = {}
        for name in objects:
            if name not in files:
                raise InputError(
                    f"{self.path(_POINTERS)}: no {simulation} row gives the {parameter} of "
                    f"{name}. Add one."
                )
            columns[name] = self.column(files[name], name, hours, simulation)
        return pd.DataFrame(columns, hours).dropna()

    def column(
        self, path: Path, name: str, hours: pd.DatetimeIndex | None, simulation: str = DAY_AHEAD
    ) -> pd.Series:
        if path not in self._hourly:
            self._hourly[path] = _read_hourly(path, _PERIODS_IN_AN_HOUR[simulation])
        table = self._hourly[path]
        if fold(name) not in table:
            raise InputError(f"{path}: there is no column {name}. Add it, or correct {_POINTERS}.")
        if hours is None:
            return table[fold(name)]
        if len(missing := hours.difference(table.index)):
            raise InputError(
                f"{path}: it has no values for {missing[0]:%Y-%m-%d %H:%M}. Choose --start and "
                f"--days within its data, {table.index[0]:%Y-%m-%d} to {table.index[-1]:%Y-%m-%d}."
            )
        return table.loc[hours, fold(name)]

    def refuse(self, name: str, wrong: pd.Series, column: str, problem: str) -> None:
        """Stop at the first row of a table that is `wrong`."""
        if wrong.any():
            raise InputError(f"{self.path(name)}, row {wrong.idxmax()}, column {column}: {problem}")


def _source_folder(given: Path) -> Path:
    cure = "Give the folder RTS_Data of github.com/GridMod/RTS-GMLC."
    if not given.is_dir():
        problem = "this is a file" if given.exists() else "there is no such folder"
        raise InputError(f"{given}: {problem}. {cure}")
    folder = given
    for inner in ("rts_data", "sourcedata"):
        folder = list_folder(folder).get(inner, folder)
    if "gen.csv" not in list_folder(folder):
        raise InputError(f"{given}: there is no SourceData/gen.csv in it. {cure}")
    return folder


def _open(path: Path, needed: Sequence[str]) -> Sheet:
    sheet = read_sheet(path, [name.casefold() for name in needed])
    if missing := [name for name in needed if not sheet.has(fold(name))]:
        raise InputError(
            f"{path}: the header lacks {listing(missing)}. Use the columns of RTS-GMLC's current "
            "release."
        )
    return sheet


def _records(sheet: Sheet, columns: Sequence[Column]) -> pd.DataFrame:
    """The rows, with the columns named as RTS-GMLC spells them, whatever their case here."""
    folded = [replace(column, name=fold(column.name)) for column in columns]
    table = sheet.only(folded).records(folded)
    raise_problems(sheet.problems)
    return table.set_axis([column.name for column in columns], axis=1)


def _read_hourly(path: Path, periods_in_an_hour: int) -> pd.DataFrame:
    """The mean of each whole hour, by the time at which the hour starts."""
    sheet = _open(path, _CALENDAR)
    objects = [fold(name) for name in sheet.header if name.title() not in _CALENDAR]
    values = _records(sheet, [Column(name, ANY) for name in (*_CALENDAR, *objects)])
    period = values["Period"]
    days = pd.to_datetime(values[_CALENDAR[:3]], errors="coerce")
    wrong = days.isna() | ~period.isin(range(1, 24 * periods_in_an_hour + 1))
    if (wrong := wrong | values.duplicated(_CALENDAR)).any():
        raise InputError(
            f"{path}, row {wrong.idxmax()}: its date and period are impossible or repeated. "
            f"Give each day the periods 1 to {24 * periods_in_an_hour}, once."
        )
    starts = days + pd.to_timedelta((period - 1) // periods_in_an_hour, unit="h")
    by_hour = values.drop(columns=_CALENDAR).groupby(starts)
    hourly = by_hour.mean()[by_hour.size() == periods_in_an_hour]
    if hourly.empty:
        raise InputError(f"{path}: it has no whole hour of values. Restore the file.")
    return hourly
