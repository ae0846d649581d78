"""Tables as the sheets of a workbook, with every digit kept and no text run as a formula."""

import io
import re
import tempfile
from collections.abc import Iterable, Sequence
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.tables.staging import STAGING
from inertia_market.tables.text.delimited import table_rows
from inertia_market.tables.workbooks.naming import ALSO_SAVED, file_for

_MOST_ROWS = 1_048_576
_MOST_COLUMNS = 16_384
_LONGEST_TEXT = 32_767
_NARROWEST, _WIDEST = 12, 44
_SHEET_NAME = re.compile(r"[^\[\]]{1,31}(?<!')")


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, and some need 17 to read back the same."""

    def __format__(self, _: str) -> str:
        return repr(float(self) + 0.0).removesuffix(".0")


def workbook_bytes(
    target: Path, sheets: Sequence[tuple[str, pd.DataFrame]], noted: Iterable[str], near: Path
) -> bytes:
    """Rows wait on disk in the folder `near`, so that only the target's own disk can be full."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    taken: set[str] = set()
    for name, table in sheets:
        if not _SHEET_NAME.fullmatch(name) or file_for(name) in taken:
            raise InputError(
                f"{target}: no sheet can be called '{name}', as a sheet's name is unique and has "
                "at most 31 letters and no brackets. Save to a folder."
            )
        taken.add(file_for(name))
        _check_fits(f"{target}, sheet {name}", table)
    output = io.BytesIO()
    with tempfile.TemporaryDirectory(
        prefix=STAGING, dir=near, ignore_cleanup_errors=True
    ) as scratch:
        book = Workbook(output, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        for number, file in enumerate(noted, start=1):
            book.set_custom_property(f"{ALSO_SAVED}{number}", file, "text")
        # The text format keeps a bus that is typed in as 01 from becoming 1.
        text, bold = (book.add_format({"num_format": "@", "bold": b}) for b in (False, True))
        try:
            for name, table in sheets:
                _fill(book.add_worksheet(name), table, text, bold)
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                sheet.row_data_fh.close()
    return output.getvalue()


def _check_fits(place: str, table: pd.DataFrame) -> None:
    texts = [*table.index, *table.columns, *table.select_dtypes(exclude="number").to_numpy().flat]
    longest = max((len(text) for text in texts if isinstance(text, str)), default=0)
    if len(table) >= _MOST_ROWS or table.shape[1] >= _MOST_COLUMNS or longest >= _LONGEST_TEXT:
        raise InputError(
            f"{place}: the table is too large for a sheet, which holds {_MOST_ROWS:,} rows, "
            f"{_MOST_COLUMNS:,} columns and {_LONGEST_TEXT:,} letters in a cell. Save to a folder."
        )


def _fill(sheet: Any, table: pd.DataFrame, text: Any, bold: Any) -> None:
    header, rows = table_rows(table)
    top = list(table_rows(table.head(50))[1])
    for at, name in enumerate(header):
        words = [row[at] for row in top if isinstance(row[at], str)]
        width = 2 + max(len(str(word)) for word in (name, *words))
        all_text = words and len(words) == len(top)
        sheet.set_column(at, at, min(max(width, _NARROWEST), _WIDEST), text if all_text else None)
    sheet.freeze_panes(1, 1)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    _write_row(sheet, 0, map(str, header), bold)
    for number, row in enumerate(rows, start=1):
        _write_row(sheet, number, row, text)


def _write_row(sheet: Any, number: int, values: Iterable[Any], text: Any) -> None:
    for at, value in enumerate(values):
        if isinstance(value, bool | np.bool_):
            sheet.write_boolean(number, at, bool(value))
        elif isinstance(value, int | float | np.number) and isfinite(value):
            sheet.write_number(number, at, _Exact(value))
        elif not pd.isna(value) and (words := str(value)):
            # XlsxWriter takes <r>…</r> for its own markup. Reading strips the space again.
            sheet.write_string(number, at, words + " " * words.startswith("<r>"), text)
