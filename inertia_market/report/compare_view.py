"""Cases side by side, for a terminal."""

from collections.abc import Callable, Iterable

import pandas as pd
from rich.console import Group
from rich.table import Table

from inertia_market.report.style import (
    CASE_NAMES,
    KIND_NAMES,
    decimals_for,
    fixed,
    grid,
    note,
    plain,
    section,
)
from inertia_market.simulator.comparison import Comparison

_VERDICTS = {
    "fixed_commitment_holds": "Fixed commitment",
    "commitment_payment_holds": "Commitment payment",
    "free_commitment_holds": "Free commitment",
}


def compare_view(comparison: Comparison) -> Group:
    summary, table = comparison.summary, comparison.table
    terms = f"Formulation: {summary['formulation']}. Pricing: {summary['pricing']}."
    return Group(
        plain(f"{summary['scenario']}, case by case", "bold"),
        plain(terms),
        plain(""),
        side_by_side(table, [f"Case {case}" for case in table.index]),
        plain(""),
        *(note(f"Case {case}: {CASE_NAMES[case]}.") for case in table.index),
        *(section(f"Case {case}", plain(why)) for case, why in comparison.failures.items()),
    )


def side_by_side(table: pd.DataFrame, headers: list[str]) -> Table:
    decimals = decimals_for([*table["total_cost"], *table["load_payment"]])
    view = grid(["", *headers], [])

    def block(title: str, labels: dict[str, str], show: Callable[[float], str]) -> None:
        view.add_row(plain(title, "bold"))
        for column, label in labels.items():
            view.add_row(plain(f"  {label}"), *(plain(show(value)) for value in table[column]))

    def money(value: float) -> str:
        return fixed(value, decimals)

    def of_kinds(column: str, kinds: Iterable[str] = KIND_NAMES) -> dict[str, str]:
        return {f"{kind}_{column}": KIND_NAMES[kind] for kind in kinds}

    system = {
        "total_cost": "Total cost",
        "load_payment": "Load pays",
        "make_whole": "Make-whole",
        "uplift": "Uplift",
    }
    block("System, $", system, money)
    for kind in ("generator", "storage"):
        items = {f"{kind}_{item}": item.title() for item in ("revenue", "cost", "profit")}
        block(f"{KIND_NAMES[kind]}, $", items, money)
    block("Wind, $", {"wind_revenue": "Revenue"}, money)
    block("Share of reserve", of_kinds("reserve_share", ("generator", "storage")), _share)
    block("Share of inertia", of_kinds("inertia_share"), _share)
    block("Equilibrium", _VERDICTS, _verdict)
    return view


def _share(fraction: float) -> str:
    return "-" if pd.isna(fraction) else f"{fixed(100 * fraction, 1)}%"


def _verdict(holds: float) -> str:
    return "-" if pd.isna(holds) else "holds" if holds else "fails"
