"""From cells to numbers and flags. What is wrong becomes a complaint."""

import numpy as np

from inertia_market.errors import warn
from inertia_market.numeric import Array, Mask
from inertia_market.tables.cells.grid import Grid
from inertia_market.tables.cells.packing import Cells, texts_of
from inertia_market.tables.column import Range
from inertia_market.tables.numerals import (
    LARGEST,
    Notation,
    doubtful_points,
    either_way,
    looks_grouped,
    unpack,
)

# Excel writes TRUE and FALSE in its own language.
_TRUE = "true yes y on 1 1.0 1,0 wahr vrai verdadero vero waar"
_FALSE = "false no n off 0 0.0 0,0 falsch faux falso onwaar"
TRUTH_WORDS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)


def flags_in(grid: Grid, texts: list[str], column: str, blank: bool) -> Mask:
    flags = [TRUTH_WORDS.get(text.casefold()) if text else blank for text in texts]
    for at, row in grid.rows_where(np.array([flag is None for flag in flags]), column):
        grid.complain(f"'{texts[at]}' is not allowed. Make it true or false.", row, column)
    return np.array(flags, dtype=bool)


def check_range(grid: Grid, values: Array, column: str, allowed: Range) -> None:
    for at, row in grid.rows_where(allowed.rejects(values) & np.isfinite(values), column):
        grid.complain(f"{values[at]:g} is not allowed. Make it {allowed.words}.", row, column)


def numbers_in(grid: Grid, header: list[str], columns: list[Cells]) -> Array:
    """By column and row. Blanks are NaN, and cells that drew a complaint are infinite."""
    spelt = [cells if isinstance(cells, str) else "" for cells in columns]
    notation = Notation.of(spelt)
    grid.decimal_commas = notation.mark == ","
    if grid.in_workbook and grid.decimal_commas:
        notation = Notation(",")  # beside the text 1.234,5, a true number 1.234 is not 1234
    if grid.may_group_by_points and notation == Notation():
        _check_points(grid, header, spelt)
    numbers = np.empty((len(columns), len(grid.rows)))
    for name, cells, values in zip(header, columns, numbers, strict=True):
        values[:] = notation.read(cells) if isinstance(cells, str) else cells
        if (wrong := np.abs(values) >= LARGEST).any():
            values[wrong] = np.inf
            texts = texts_of(cells)
            for at, row in grid.rows_where(wrong, name):
                grid.complain(notation.objection(texts[at]), row, name)
    return numbers


def _check_points(grid: Grid, header: list[str], columns: list[str]) -> None:
    if not (doubtful := doubtful_points(columns)):
        return
    grouped = [n for n in doubtful if looks_grouped(columns[n])]
    column = (grouped or doubtful)[0]
    cells = zip(grid.rows, unpack(columns[column]), strict=True)
    row, cell = next((row, cell) for row, cell in cells if "." in cell)
    grid.doubt = f"{grid.place(row, header[column])}: {either_way(cell)}"
    if grouped:
        grid.problems.append(grid.doubt)
    else:
        warn(f"{grid.doubt} Every point in the file is taken as decimal.")
