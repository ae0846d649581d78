"""The one path by which text and CSV files are read and written."""

import codecs
import csv
import io
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from inertia_market.errors import InputError
from inertia_market.scenarios.sheet import Sheet

_DELIMITERS = ",;\t|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*(?![+-][0-9.]+$)[=+\-@]")


def list_folder(folder: Path) -> dict[str, Path]:
    """The folder's entries by lower-case name, since Windows and macOS ignore the case."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot open it ({error.strerror}). Check the path.") from None
    entries: dict[str, Path] = {}
    for path in paths:
        twin = entries.setdefault(path.name.strip().casefold(), path)
        if twin != path and path.suffix.casefold() in (".csv", ".toml", ".json"):
            raise InputError(f"{folder}: it has both {twin.name} and {path.name}. Remove one.")
    return entries


def read_text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not UTF-8 text. Save the file as UTF-8 "
            "('CSV UTF-8' in Excel)."
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: this is not UTF-8 text. Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: {error}. Write each line as key = value, with quotes round text and a "
            "point in decimals."
        ) from None


def read_farm_sheet(path: Path, farms: Collection[str]) -> Sheet:
    """Read a CSV file with a column for each farm, after a first that may have any header."""
    if not farms:
        raise InputError(
            f"{path}: the scenario has no wind farms. Add them to wind.csv, or drop it."
        )
    return read_sheet(path, [farm.casefold() for farm in farms], first_header="period")


def read_sheet(path: Path, keys: Collection[str], first_header: str = "") -> Sheet:
    """Read a CSV file whose header is the first row that names one of the `keys`."""
    text = read_text(path)
    rows = _rows_from_header(path, text, keys)
    (_, header), body = rows[0], rows[1:]
    header[0] = header[0] or first_header
    named = [at for at, name in enumerate(header) if name]
    for number, row in body:
        if stray := [cell for at, cell in enumerate(row) if cell and at not in named]:
            raise InputError(
                f"{path}, row {number}: '{stray[0]}' is in a column with no header. Name the "
                "column, or put quotes round a cell that holds the separator."
            )
    cells = [[row[at] if at < len(row) else "" for at in named] for _, row in body]
    numbers, names = [number for number, _ in body], [header[at] for at in named]
    return Sheet(str(path), pd.DataFrame(cells, numbers, names, dtype=object))


def _rows_from_header(path: Path, text: str, keys: Collection[str]) -> list[tuple[int, list[str]]]:
    for number, line in enumerate(lines := text.split("\n")):
        for delimiter in _DELIMITERS:
            if any(cell.strip().strip("\"'").casefold() in keys for cell in line.split(delimiter)):
                return _split_rows(path, "\n".join(lines[number:]), delimiter, first=number)
    raise InputError(
        f"{path}: no header was found. Start the file with a row that names its columns, "
        f"'{next(iter(keys))}' among them, separated by commas."
    )


def _split_rows(path: Path, text: str, delimiter: str, first: int) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for number, row in enumerate(reader, start=first + 1):
            cells = [_unguard(cell.strip()) for cell in row]
            if any("\n" in cell for cell in cells):
                raise csv.Error("a quoted cell runs past the end of the line")
            if any(cells):
                rows.append((number, cells))
    except csv.Error as error:
        place = f"row {rows[-1][0] + 1 if rows else first + 1}"
        raise InputError(f"{path}, {place}: {error}. Check the quotation marks.") from None
    return rows


def csv_text(table: pd.DataFrame) -> str:
    """The table as CSV, with its index if that has a name. No text can act as a formula."""
    flat = table.reset_index(drop=table.index.name is None)
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(map(_cell_text, flat.columns))
    writer.writerows(map(_cell_text, row) for row in flat.itertuples(index=False, name=None))
    return output.getvalue()


def json_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The table's rows as plain values, with None for a blank."""
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def _cell_text(value: object) -> str:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    number = value + 0.0 if isinstance(value, float) else value  # no negative zero
    return "" if pd.isna(number) else str(number).removesuffix(".0")


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
