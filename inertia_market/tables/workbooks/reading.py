"""A workbook's sheets, as the same Sheet that a CSV file gives."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

from inertia_market.errors import InputError, raise_problems
from inertia_market.tables.limits import check_bytes, check_cells
from inertia_market.tables.rows import Row, find_header, sheet_of_rows
from inertia_market.tables.sheet import Sheet
from inertia_market.tables.text.decoding import cannot_read
from inertia_market.tables.workbooks.inspecting import inspect_sheet, sheet_parts
from inertia_market.tables.workbooks.naming import ALSO_SAVED, file_for, place_of

_PROPERTIES = "docProps/custom.xml"
# A time of 24:00 or later is stored as a date just after the start of the workbook's calendar.
_DAY_ZERO = {1900: datetime(1899, 12, 31), 1904: datetime(1904, 1, 1)}


def list_sheets(workbook: Path) -> dict[str, Path]:
    """Each sheet, under the name of the file that it stands for."""
    with _opened(workbook) as archive:
        names = list(sheet_parts(archive))
    entries: dict[str, Path] = {}
    for name in names:
        if (twin := entries.setdefault(file_for(name), workbook / name)) != workbook / name:
            raise InputError(f"{workbook}: it has sheets '{twin.name}' and '{name}'. Remove one.")
    return entries


def noted_files(workbook: Path) -> list[str]:
    """The files that were saved in it beyond its kind's usual ones."""
    with _opened(workbook) as archive:
        if _PROPERTIES not in archive.namelist():
            return []
        notes = ElementTree.fromstring(archive.read(_PROPERTIES))
    return ["".join(n.itertext()) for n in notes if n.get("name", "").startswith(ALSO_SAVED)]


def workbook_sheet(path: Path, keys: Collection[str], first_header: str = "") -> Sheet:
    place = place_of(path)
    _, rows = _table(path, keys)
    sheet = sheet_of_rows(place, (_text_row(place, *row) for row in rows), first_header)
    sheet.in_workbook = True
    return sheet


def workbook_pairs(path: Path) -> list[tuple[int, str, object]]:
    """The row, key and value of each entry of a sheet of settings. Other columns are remarks."""
    header, rows = _table(path, ["key"])
    names = [name.casefold() for name in header]
    if (names.count("key"), names.count("value")) != (1, 1):
        raise InputError(f"{place_of(path)}: give it one column 'key' and one column 'value'.")
    key, value = names.index("key"), names.index("value")
    return [(number, _text(cells[key]), _plain(cells[value])) for number, cells in rows[1:]]


@contextmanager
def _opened(workbook: Path) -> Iterator[ZipFile]:
    try:
        stream = workbook.open("rb")
    except OSError as error:
        raise cannot_read(workbook, error) from None
    try:
        with stream, ZipFile(stream) as archive:
            check_bytes(workbook, sum(part.file_size for part in archive.infolist()))
            yield archive
    # A library's warning, where warnings are raised, says nothing about the file.
    except (InputError, KeyboardInterrupt, MemoryError, Warning):
        raise
    # Damage shows as many kinds of error, and a panic in calamine is not even an Exception.
    except BaseException as error:
        raise InputError(
            f"{workbook}: this is not an .xlsx workbook, or it is damaged or has a password. "
            "Open it in Excel, and save it again as an Excel Workbook."
        ) from error


def _table(path: Path, keys: Collection[str]) -> tuple[list[str], list[tuple[int, list[object]]]]:
    """The header as text, and the numbered rows from the header on."""
    from python_calamine import CalamineWorkbook

    place = place_of(path)
    with _opened(path.parent) as archive:
        found = inspect_sheet(archive, path.name)
        if found.stray:
            raise InputError(
                f"{place}, cell {found.stray}: it lies far outside the table. Clear it, or move it "
                "next to the rest."
            )
        check_cells(place, found.rows, found.columns)
        with path.parent.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
            sheet = book.get_sheet_by_name(path.name, load_merged_cells=True)
        cells: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        merged = sheet.merged_cell_ranges
    texts = ((at, [*map(_text, row)]) for at, row in enumerate(cells))
    top = find_header(place, texts, keys)
    problems = [
        f"{place}, cell {address}: {fault}"
        for row, address, fault in found.faults
        if row is None or row > top
    ]
    problems += [
        f"{place}, row {first + 1}: merged cells hold their value in the first alone. Unmerge "
        "them, and fill in each."
        for (first, _), (last, _) in merged
        if last >= top
    ]
    raise_problems(problems)
    return [*map(_text, cells[top])], list(enumerate(cells, start=1))[top:]


def _text_row(place: str, number: int, cells: list[object]) -> Row:
    texts = [*map(_text, cells)]
    cells.clear()  # so that a large sheet is not held twice
    joined = "".join(texts)
    if "\n" in joined or "\r" in joined or "\0" in joined:
        raise InputError(f"{place}, row {number}: a cell has a line break in it. Remove it.")
    return number, texts


def _plain(value: object) -> object:
    """A workbook has one kind of number, and no null but a blank."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return value if isinstance(value, int | float) else _text(value) or None


def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        # A column of times that was filled by adding 1/24 drifts by milliseconds.
        if moment.microsecond >= 500_000 and moment.year < datetime.max.year:
            moment += timedelta(seconds=1)
        if moment.year not in _DAY_ZERO:
            return moment.isoformat(" ", "seconds").removesuffix(":00")
        # Excel counts a 29 February 1900, which there never was.
        leap = moment.year == 1900 and moment.month > 2
        value = moment.replace(microsecond=0) - _DAY_ZERO[moment.year] + timedelta(days=leap)
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}".removesuffix(":00")
    return str(value).strip()
