"""The numbers behind the figures."""

from collections.abc import Mapping
from typing import Any, Literal

import pandas as pd

from inertia_market.currency import currency, in_currency
from inertia_market.report.figures.groups import kind_colours, kind_name, products_in
from inertia_market.report.figures.look import capital
from inertia_market.report.figures.price_lines import price_table
from inertia_market.report.figures.runs import Cleared
from inertia_market.report.figures.security import RISKS
from inertia_market.report.page.blocks import Table, rows_of
from inertia_market.report.terminal.style import decimals_for, fixed
from inertia_market.scenarios.network import is_networked
from inertia_market.simulator.result import Result
from inertia_market.simulator.summaries import SettlementTotals
from inertia_market.studies.comparison import figures
from inertia_market.studies.replay import Replay
from inertia_market.studies.replay.headline import percent
from inertia_market.wording import dollars, quantity

_MOST_UNFOLDED = 15
_FIRST_ROWS, _FIRST_COLUMNS = 30, 25
UpliftPart = Literal["lost_opportunity_cost", "surplus_payment", "rent_forgone"]
UPLIFT_PARTS: dict[UpliftPart, str] = {
    "lost_opportunity_cost": "what agents would gain by deviating",
    "surplus_payment": "what the operator pays beyond its needs",
    "rent_forgone": "congestion rent that the flows leave unearned",
}


def consumers_pay(totals: SettlementTotals) -> float:
    """A result that an earlier version saved lacks the key."""
    return totals.get("consumers_pay", totals["load_payment"] + totals["make_whole"])


def prices_by_period(result: Result) -> Table:
    prices = price_table(result)
    products = products_in([result])
    decimals = [price_decimals(prices[name]) for name in prices]
    cells = (map(fixed, row, decimals) for row in prices.to_numpy())
    headers = [
        "Period",
        *(f"{capital(products[n].words)}, {products[n].price_unit}" for n in prices),
    ]
    return Table("Prices by period", headers, rows_of(prices.index, cells), folded=True)


def price_decimals(prices: pd.Series) -> int:
    return 4 if 0 < prices.abs().max() < 5 else 2


def earnings(result: Cleared, folded: bool = False) -> Table:
    # The outcome comes first, since a phone shows only the first few columns.
    products = products_in([result]).values()
    revenues = {f"{listed.name}_revenue": f"From {listed.words}" for listed in products}
    # A rolled run's regrets are those of each window, and do not add up.
    second = (
        {"regret_free_commitment": "Regret"}
        if isinstance(result, Result)
        else {"make_whole": "Make-whole"}
    )
    money = result.agents[["profit", *second, "cost", *revenues]]
    money = money[money.any(axis=1) | (result.agents["kind"] != "load")]  # load that is never shed
    money = pd.concat([money, money.sum().to_frame("All").T])
    decimals = decimals_for(money.to_numpy().ravel())
    cells = ([fixed(value, decimals) for value in row] for row in money.to_numpy())
    headers = ["Agent", "Profit", *second.values(), "Cost", *revenues.values()]
    rows = rows_of(money.index, cells)
    return Table(
        in_currency("Who earns what, in $"), headers, rows, folded or len(rows) > _MOST_UNFOLDED
    )


def settlement(result: Result) -> Table:
    totals = result.summary["settlement"]
    rows = {
        "Load pays, for all products": totals["load_payment"],
        "Make-whole, to cover every loss": totals["make_whole"],
        "Consumers pay, with make-whole": consumers_pay(totals),
    }
    if is_networked(result.scenario):
        rows["Congestion rent, which no agent receives"] = totals["congestion_rent"]
    rows["Uplift"] = totals["uplift"]
    rows |= {f"Of it, {words}": totals[key] for key, words in UPLIFT_PARTS.items() if totals[key]}
    return Table("Settlement", [], [[label, dollars(amount)] for label, amount in rows.items()])


def side_by_side(runs: Mapping[str, Result], replays: Mapping[str, Replay]) -> Table:
    table = pd.DataFrame([figures(result) for result in runs.values()])
    kinds = kind_colours(runs.values())
    settled = [result.summary["settlement"] for result in runs.values()]
    table = table.assign(
        consumers_pay=[consumers_pay(totals) for totals in settled],
        **{key: [totals[key] for totals in settled] for key in UPLIFT_PARTS},
    )
    money = {
        "total_cost": "Cost",
        "load_payment": "Load pays",
        "make_whole": "Make-whole",
        "consumers_pay": "Consumers pay",
        "uplift": "Uplift",
        **{key: f"Of it, {words}" for key, words in UPLIFT_PARTS.items() if table[key].any()},
        **{f"{kind}_profit": f"Profit: {kind_name(kind).lower()}" for kind in kinds},
    }
    cents = decimals_for([*table["total_cost"], *table["load_payment"]])
    lines = {key: (f"{label}, {currency()}", cents) for key, label in money.items()}
    for name, listed in products_in(runs.values()).items():
        if (key := f"mean_{name}_price") in table and (listed.is_bought or table[key].any()):
            lines[key] = (
                f"Mean price of {listed.words}, {listed.price_unit}",
                price_decimals(table[key]),
            )
    rows = [
        [key.title(), *(str(result.summary[key]) for result in runs.values())]
        for key in ("scenario", "case", "formulation", "pricing")
        if len({result.summary[key] for result in runs.values()}) > 1
    ]
    rows = [row for row in rows if not all(map(str.endswith, runs, row[1:]))]  # as in the headers
    for risk, words in RISKS.items():
        rates = {label: days.summary[risk] for label, days in replays.items()}
        if any(rates.values()):
            rows.append(
                [f"{words}, periods", *(percent(rates[k]) if k in rates else "-" for k in runs)]
            )
    rows += [
        [label, *(fixed(value, decimals) for value in table[key])]
        for key, (label, decimals) in lines.items()
        if key in table
    ]
    return Table("Side by side", ["", *runs], rows)


def first_rows(name: str, table: pd.DataFrame) -> Table:
    """The corner of any table, without the columns that are blank."""

    def cell(value: Any) -> str:
        return "" if pd.isna(value) else quantity(value) if type(value) is float else str(value)

    title = f"{name}: {len(table):,} row{'s' * (len(table) != 1)}"
    filled = table.loc[:, (table.notna() & table.ne("")).any()]
    corner = filled.iloc[:_FIRST_ROWS, :_FIRST_COLUMNS]
    if corner.shape != filled.shape:
        title += f" and {filled.shape[1]:,} columns, of which the first are here"
    cells = (map(cell, row) for row in corner.astype(object).to_numpy())
    headers = [str(table.index.name or ""), *map(str, corner)]
    return Table(title, headers, rows_of(corner.index, cells), folded=True)
