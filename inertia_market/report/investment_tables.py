"""An investment study's tables as text, for the terminal and the report alike."""

from math import isnan

from inertia_market.currency import currency, in_currency
from inertia_market.studies.investment.study import Investment

# A title, the headers, and the rows.
TextTable = tuple[str, list[str], list[list[str]]]


def design_table(study: Investment) -> TextTable:
    table = study.designs
    scale, money = _scale(table[["total_cost", "consumers_pay"]].abs().max(axis=None))
    columns = {
        "total_cost": "Total cost",
        "design_loss": "Design loss",
        "design_loss_shed_load": "Of it, shed",
        "unproven": "Unproven",
        "consumers_pay": "Consumers pay",
        "uncovered_losses": "Uncovered losses",
    }
    rows = [
        [str(design), row["outcome"], *(_amount(row[column], scale) for column in columns)]
        for design, row in table.iterrows()
    ]
    return f"The fleets, in {money} a year", ["", "Outcome", *columns.values()], rows


def earnings_table(study: Investment) -> TextTable:
    table = study.earnings
    columns = {
        "revenue": "Revenue",
        "inertia_revenue": "For inertia",
        "annual_cost": "Annual cost",
        "profit": "Profit",
    }
    scale, money = _scale(table[list(columns)].abs().max(axis=None))
    is_first = ~table["design"].duplicated()
    rows = [
        [
            row["design"] * bool(is_first[at]),
            row["unit"],
            f"{row['built']:g}",
            *(_amount(row[column], scale) for column in columns),
            "-" if isnan(row["best_tenth_share"]) else f"{row['best_tenth_share']:.0%}",
        ]
        for at, row in table.iterrows()
    ]
    headers = ["", "Project", "Built", *columns.values(), "Best tenth of days"]
    return f"What a copy earns, in {money} a year", headers, rows


def _scale(largest: float) -> tuple[float, str]:
    return (1e6, in_currency("$ million")) if largest >= 5e7 else (1.0, currency())


def _amount(dollars: float, scale: float) -> str:
    decimals = int(scale > 1)
    return "-" if isnan(dollars) else f"{round(dollars / scale, decimals) + 0.0:,.{decimals}f}"
