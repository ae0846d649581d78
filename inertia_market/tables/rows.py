"""From the rows of a CSV file or a worksheet to a Sheet: the header, and the cells below it."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeVar

from inertia_market.errors import InputError
from inertia_market.tables.limits import check_cells
from inertia_market.tables.numerals import pack
from inertia_market.tables.sheet import Sheet, tidy_text

# A row's number, and its cells without the spaces round them.
Row = tuple[int, list[str]]
T = TypeVar("T")

_CELLS_AT_A_TIME = 50_000
_LONGEST_PREAMBLE = 40


def find_header(
    source: str, candidates: Iterable[tuple[T, Sequence[str]]], keys: Collection[str]
) -> T:
    """The tag of the first row that names one of the `keys`. Whatever is above it is a title."""
    wanted = {key.casefold() for key in keys}
    rows = iter(candidates)

    def width(cells: Sequence[str]) -> int:
        names = [tidy_text(cell).casefold() for cell in cells]
        named = any(name and {name, name.strip("\"'")} & wanted for name in names)
        return max(at for at, cell in enumerate(cells, start=1) if cell) if named else 0

    for tag, cells in rows:
        if found := width(cells):
            # A line such as "Period, winter" may be part of the title.
            later = islice(rows, _LONGEST_PREAMBLE if found <= 2 else 0)
            return next((other for other, cells in later if width(cells) > found), tag)
    raise InputError(
        f"{source}: no header was found. Start with a row that names the columns, "
        f"'{next(iter(keys))}' among them."
    )


def sheet_of_rows(source: str, rows: Iterator[Row], first_header: str = "") -> Sheet:
    """The first row is the header. Rows and columns that are wholly blank are dropped."""
    _, header = next(rows)
    header[0] = header[0] or first_header
    while header and not header[-1]:
        header.pop()
    width = len(header)
    numbers = list[int]()
    unnamed = [at for at, name in enumerate(header) if not name]
    pieces: list[list[str]] = [[] for _ in header]
    filled = (row for row in rows if any(row[1]))
    while batch := list(islice(filled, 1 + _CELLS_AT_A_TIME // max(width, 1))):
        for number, cells in batch:
            cells += [""] * (width - len(cells))
            if stray := next(filter(None, [*(cells[at] for at in unnamed), *cells[width:]]), ""):
                raise InputError(
                    f"{source}, row {number}: '{stray}' is in a column with no header. Name the "
                    "column or remove it; in CSV, put quotes round a cell that holds the separator."
                )
            numbers.append(number)
        check_cells(source, len(numbers), width)
        columns = zip(*(cells for _, cells in batch), strict=False)
        for piece, column in zip(pieces, columns, strict=False):
            piece.append(pack(column))
    sheet = Sheet(source, rows=numbers)
    for name, piece in zip(header, pieces, strict=True):
        if name:
            sheet.header.append(tidy_text(name))
            sheet.columns.append("".join(piece))
        piece.clear()
    return sheet
