"""What calamine would pass over in silence, found in a sheet's XML.

It reads #DIV/0! and a formula that was never calculated as blank, and a blank limit means none. It
also sets memory aside for every cell up to the furthest, and aborts Python if there is too little.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from zipfile import ZipFile

_TAG = rb"<(?:\w+:)?"
_ADDRESS = rb"""\sr\s*=\s*["']([A-Za-z]+)([0-9]+)["']"""
_FILLED_CELL = re.compile(_ADDRESS + rb"[^<>]*(?<!/)>")
_ROW = re.compile(_TAG + rb"""row\s[^<>]*?\br\s*=\s*["']([0-9]+)["'][^<>]*(?<!/)>""")
_CELL = re.compile(_TAG + rb"c(\s[^<>]*)?(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_ERROR = re.compile(rb"""\st\s*=\s*["']e["']""")
_FORMULA = re.compile(_TAG + rb"f[\s>/]")
_VALUE = re.compile(_TAG + rb"v(?:\s[^<>]*)?>([^<]+)")
_ROW_OR_CELL = re.compile(
    _TAG + rb"(row|c)(\s[^<>]*)?>((?:(?!</?(?:\w+:)?(?:c|row)[\s/>]).)*)", re.DOTALL
)
_BYTES_AT_A_TIME = 1 << 22
_FREE_BLANKS = 500_000
_BLANKS_PER_CELL = 20


@dataclass
class Findings:
    """How far the sheet reaches, and each unusable cell's row, address and fault."""

    rows: int = 0
    columns: int = 0
    cells: int = 0
    # The address of a cell so far from the rest that the blanks between would fill the memory.
    stray: str = ""
    faults: list[tuple[int | None, str, str]] = field(default_factory=list)


def sheet_parts(archive: ZipFile) -> dict[str, str]:
    """By sheet's name: its file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet"):
        target = targets[next((v for key, v in sheet.items() if key.endswith("}id")), None)]
        parts[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return parts


def inspect_sheet(archive: ZipFile, name: str) -> Findings:
    # Programs that cannot calculate store 0 for each formula, and ask Excel to do it on opening.
    pending = re.search(rb"fullCalcOnLoad=.(1|true)", archive.read("xl/workbook.xml")) is not None
    found = Findings()
    for xml in _whole_rows(archive, sheet_parts(archive)[name]):
        cells = _FILLED_CELL.findall(xml)
        found.cells += len(cells)
        rows = {row for _, row in cells} | set(_ROW.findall(xml))
        found.rows = max([found.rows, *map(int, rows)])
        found.columns = max([found.columns, *map(_column_number, {name for name, _ in cells})])
        if _ERROR.search(xml) or _FORMULA.search(xml):
            found.faults += _faults(xml, pending)
    if _mostly_blank(found.rows * found.columns, found.cells):
        _measure(found, _whole_rows(archive, sheet_parts(archive)[name]))
    return found


def _mostly_blank(area: int, cells: int) -> bool:
    return area > _FREE_BLANKS + _BLANKS_PER_CELL * cells


def _measure(found: Findings, pieces: Iterator[bytes]) -> None:
    """Measure the sheet cell by cell, skipping cells with only a format, which take no memory."""
    row = column = found.cells = 0
    # For each row and each column in use, its first cell.
    rows, columns = dict[int, int](), dict[int, int]()
    for match in (match for xml in pieces for match in _ROW_OR_CELL.finditer(xml)):
        tag, attributes, content = match.groups(b"")
        given = re.search(rb"""\sr\s*=\s*["']([A-Za-z]*)([0-9]+)["']""", attributes)
        if tag == b"row":
            row, column = int(given[2]) if given else row + 1, 0
            continue
        at, column = (int(given[2]), _column_number(given[1])) if given else (row, column + 1)
        if re.search(_TAG + rb"(v|is)[\s>/]", content):
            found.cells += 1
            rows.setdefault(at, column)
            columns.setdefault(column, at)
    found.rows, found.columns = max(rows, default=0), max(columns, default=0)
    if _mostly_blank(found.rows * found.columns, found.cells):
        from xlsxwriter.utility import xl_rowcol_to_cell

        below = found.rows / len(rows) > found.columns / len(columns)
        row = found.rows if below else columns[found.columns]
        found.stray = xl_rowcol_to_cell(row - 1, (rows[row] if below else found.columns) - 1)


def _whole_rows(archive: ZipFile, part: str) -> Iterator[bytes]:
    rest = b""
    with archive.open(part) as stream:
        while piece := stream.read(_BYTES_AT_A_TIME):
            rows, end, rest = (rest + piece).rpartition(b"row>")
            yield rows + end
    yield rest


def _faults(xml: bytes, pending: bool) -> Iterator[tuple[int | None, str, str]]:
    for attributes, content in _CELL.findall(xml):
        value = match[1].decode(errors="replace") if (match := _VALUE.search(content)) else ""
        is_text = re.search(rb"""["'](str|inlineStr)["']""", attributes)
        if _ERROR.search(attributes):
            fault = f"it holds the error {value or 'of a formula'}. Mend the formula, or clear it."
        elif _FORMULA.search(content) and (pending if value == "0" else not (value or is_text)):
            fault = "its formula has not been calculated. Open the workbook in Excel, and save it."
        else:
            continue
        if address := re.search(_ADDRESS, attributes):
            yield int(address[2]), (address[1] + address[2]).decode(), fault
        else:
            yield None, "with no address", fault


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:8].upper():
        number = 26 * number + letter - ord("A") + 1
    return number
