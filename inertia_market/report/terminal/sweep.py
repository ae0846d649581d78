"""The first rows of a sweep, for a terminal."""

from pathlib import Path

import pandas as pd
from rich.console import Group

from inertia_market.currency import DEFAULT_CURRENCY
from inertia_market.report.terminal.style import fixed, grid, plain
from inertia_market.studies.sweeps.parameters import is_edit
from inertia_market.wording import quantity

_MOST_ROWS = 24
_FIGURES = {"total_cost": "Cost", "load_payment": "Load pays", "gain": "Gain"}


def _header(parameter: str) -> str:
    """A setting needs no section, but a column needs its unit."""
    before, _, key = parameter.rpartition(".")
    return "\n".join([before] * bool(before and is_edit(parameter)) + key.split("_"))


def sweep_view(table: pd.DataFrame, folder: Path) -> Group:
    parameters = table.columns[: table.columns.get_loc("status")]
    varied = [name for name in parameters if table[name].nunique() > 1]
    currencies = table["currency"].unique() if "currency" in table else [DEFAULT_CURRENCY]
    unit = f", {currencies[0]}" if len(currencies) == 1 else ""
    varied += ["currency"] * (not unit)
    figures = [name for name in _FIGURES if name in table]
    rows = [
        [
            run,
            *(quantity(v) if isinstance(v, float) else v for v in row[varied]),
            row["status"],
            *("-" if pd.isna(value) else fixed(value) for value in row[figures]),
        ]
        for run, row in table.head(_MOST_ROWS).iterrows()
    ]
    headers = [
        "Run",
        *map(_header, varied),
        "Status",
        *(_FIGURES[name] + unit for name in figures),
    ]
    where = (
        f"All {len(table)} runs, with every column, are in {folder / 'results.csv'} and .parquet."
    )
    return Group(grid(headers, rows, left=range(len(varied) + 2)), plain(where))
