"""The one path by which tables and settings are read, from a folder or from a workbook."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from inertia_market.errors import InputError
from inertia_market.tables.sheet import Sheet
from inertia_market.tables.staging import check_complete
from inertia_market.tables.text.decoding import read_text
from inertia_market.tables.text.delimited import csv_sheet, csv_text
from inertia_market.tables.text.toml_text import parse_toml
from inertia_market.tables.workbooks.naming import is_sheet, is_workbook, place_of
from inertia_market.tables.workbooks.pairs import nested
from inertia_market.tables.workbooks.reading import list_sheets, workbook_pairs, workbook_sheet
from inertia_market.wording import fold, listing

__all__ = [
    "csv_text",
    "json_rows",
    "list_folder",
    "read_document",
    "read_farm_sheet",
    "read_sheet",
    "read_text",
    "read_toml",
    "table_in",
]


def list_folder(folder: Path) -> dict[str, Path]:
    """The folder's entries by lower-case name, since Windows and macOS ignore the case.

    A workbook is a folder too. Its sheet load is listed as load.csv, and `read_sheet` reads it.
    """
    if is_workbook(folder):
        return list_sheets(folder)
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot open it ({error.strerror}). Check the path.") from None
    check_complete(folder, paths)
    entries: dict[str, Path] = {}
    for path in paths:
        twin = entries.setdefault(path.name.strip().casefold(), path)
        if twin != path and path.suffix.casefold() in (".csv", ".toml", ".json"):
            raise InputError(f"{folder}: it has both {twin.name} and {path.name}. Remove one.")
    # "Wind Power .csv" is wind_power.csv too, unless a file has that very name.
    for path in paths:
        entries.setdefault(fold(path.stem) + path.suffix.strip().casefold(), path)
    return entries


def table_in(path: Path, table: str) -> Path:
    """Of a workbook, the sheet of this name or else its only one. Any other file is itself."""
    if not is_workbook(path):
        return path
    sheets = list_sheets(path)
    if len(sheets) != 1 and f"{table}.csv" not in sheets:
        names = listing(sheet.name for sheet in sheets.values())
        raise InputError(f"{path}: it has the sheets {names}. Name the one to read '{table}'.")
    return sheets.get(f"{table}.csv") or next(iter(sheets.values()))


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(str(path), read_text(path))


def read_document(path: Path) -> dict[str, Any]:
    """A TOML or JSON file, or the sheet that a workbook has in its place."""
    if is_sheet(path):
        return nested(place_of(path), workbook_pairs(path))
    if path.suffix.strip().casefold() != ".json":
        return read_toml(path)
    try:
        values = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not JSON ({error}). Mend it, or remove it.") from None
    if not isinstance(values, dict):
        raise InputError(f"{path}: it must hold one object, in braces. Mend it, or remove it.")
    return values


def read_farm_sheet(path: Path, farms: Collection[str]) -> Sheet:
    """Read a table with a column for each farm, after a first that may have any header."""
    if not farms:
        raise InputError(
            f"{place_of(path)}: the scenario has no wind farms. Add them to its wind table, or "
            "drop this one."
        )
    return read_sheet(path, farms, first_header="period")


def read_sheet(path: Path, keys: Collection[str], first_header: str = "") -> Sheet:
    """Read a CSV file or a sheet, whose header is the first row that names one of the `keys`."""
    if is_sheet(path):
        return workbook_sheet(path, keys, first_header)
    return csv_sheet(str(path), read_text(path), keys, first_header)


def json_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The table's rows as plain values, with None for a blank."""
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))
