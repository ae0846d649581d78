"""Sizes beyond which input is refused at once, rather than left to exhaust the machine."""

from pathlib import Path

from inertia_market.errors import InputError

# A year of hours on 1,000 buses is 8.76 million cells, and 170 MB at full precision.
MOST_CELLS = 50_000_000
MOST_BYTES = 1_000_000_000
MOST_DRAWS = 100_000_000
MOST_RUNS = 1_000_000
MOST_PROJECTS = 100
MOST_COPIES = 2_000


def check_bytes(source: Path | str, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{source}: it holds {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:,.0f} "
            "MB. Split the periods among several scenarios."
        )


def check_cells(source: str, rows: int, columns: int) -> None:
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"{source}: {rows:,} rows by {columns:,} columns is above the limit of {MOST_CELLS:,} "
            "cells. Delete stray cells, or split the periods among several scenarios."
        )
