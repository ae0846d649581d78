"""Cases or rules side by side, for a terminal."""

from collections.abc import Callable, Iterable

import pandas as pd
from rich.console import Group
from rich.table import Table

from inertia_market.currency import currency, in_currency
from inertia_market.products.register import products_of
from inertia_market.report.terminal.strategy import payments_table
from inertia_market.report.terminal.style import (
    CASE_NAMES,
    KIND_NAMES,
    UPLIFT_PARTS,
    decimals_for,
    fixed,
    grid,
    indented,
    note,
    plain,
    section,
)
from inertia_market.studies.comparison import Comparison
from inertia_market.studies.replay.limits import KIND_WORDS

_MOST_AGENTS = 12
_RULES = {
    "fixed": "prices of the market with each generator held on or off",
    "relaxed": "prices of a market in which generators may be partly on",
    "convex-hull": "the prices that leave the least uplift",
}
_PAID = {
    "load_payment": "Load pays",
    "make_whole": "Make-whole",
    "consumers_pay": "Consumers pay in all",
}
_HOW_OFTEN = {
    "days_out_of_balance": "Days out of balance",
    "periods_out_of_balance": "Periods out of balance",
    "days_overloaded": "Days with a line overloaded",
    "periods_overloaded": "Periods with a line overloaded",
}
_VERDICTS = {
    "fixed_commitment_holds": "Fixed commitment",
    "commitment_payment_holds": "Commitment payment",
    "free_commitment_holds": "Free commitment",
}


def compare_view(comparison: Comparison) -> Group:
    views = {
        "case": _cases_view,
        "pricing": _rules_view,
        "security": _security_view,
        "payments": payments_table,
    }
    return views[comparison.table.index.name](comparison)


def _security_view(comparison: Comparison) -> Group:
    summary = comparison.summary
    table = comparison.table
    cost = table["total_cost"]
    view = _Blocks(table, list(table.index))
    table = view.table = table.assign(extra=cost / cost["none"] - 1)
    view.add(in_currency("Cost, $"), {"total_cost": "Total cost"}, view.money)
    view.add(None, {"extra": "Above none"}, lambda part: _share(part, 2))
    view.add(None, _PAID, view.money)
    view.add("Mean prices", _price_labels(comparison), lambda price: fixed(price, 3))
    view.add("Share of reserve", _reserve_sellers(comparison), _share)
    view.add("In replay", _HOW_OFTEN, _share)
    view.add(None, {"unbalanced_mwh": "Unbalanced, MWh a day"}, lambda mwh: fixed(mwh, 3))
    rates = {f"{kind}_rate": words for kind, words in KIND_WORDS.items() if f"{kind}_rate" in table}
    view.add("Worst limit exceeded", {k: w for k, w in rates.items() if table[k].count()}, _share)
    view.add("Equilibrium", _VERDICTS, _verdict)
    return Group(
        plain(f"{summary['scenario']}, case {summary['case']}, by rule of security", "bold"),
        plain(""),
        view.grid,
        plain(""),
        note(
            "Every schedule meets the same days. The risk is promised for each limit in each "
            "period, so days on which some limit is exceeded are more common than that."
        ),
        *(section(f"With {rule}", plain(why)) for rule, why in comparison.failures.items()),
    )


def _cases_view(comparison: Comparison) -> Group:
    summary = comparison.summary
    table = comparison.table
    return Group(
        plain(f"{summary['scenario']}, case by case", "bold"),
        plain(f"Formulation: {summary['formulation']}. Pricing: {summary['pricing']}."),
        plain(""),
        _side_by_side(comparison, [f"Case {case}" for case in table.index], shares=True),
        plain(""),
        *(note(f"Case {case}: {CASE_NAMES[case]}.") for case in table.index),
        note("To compare other things, add --by pricing, security or payments."),
        *(section(f"Case {case}", plain(why)) for case, why in comparison.failures.items()),
    )


def _rules_view(comparison: Comparison) -> Group:
    summary = comparison.summary
    table = comparison.table
    profit = comparison.agents["profit"].unstack(sort=False).T
    moved = (profit.max(axis=1) - profit.min(axis=1)).nlargest(_MOST_AGENTS).index
    decimals = decimals_for(profit.to_numpy().ravel())
    rows = [
        [agent, *(fixed(value, decimals) for value in values)]
        for agent, values in profit[profit.index.isin(moved)].iterrows()
    ]
    whose = "each agent" if len(profit) == len(moved) else f"the {len(moved)} agents most affected"
    staying = [
        indented(f"{rule}: {' '.join(verdict['failures']) or 'Nobody: it is an equilibrium.'}")
        for rule, result in comparison.results.items()
        for verdict in [result.summary["equilibrium"]["free_commitment"]]
        if verdict is not None
    ]
    return Group(
        plain(f"{summary['scenario']}, case {summary['case']}, under each pricing rule", "bold"),
        plain(f"Formulation: {summary['formulation']}. The schedule is the same under all."),
        plain(""),
        _side_by_side(comparison, list(table.index), shares=False),
        section(f"Profit of {whose}, in {currency()}", grid(["Agent", *profit.columns], rows)),
        section("Who would still deviate under free commitment", *staying),
        plain(""),
        *(note(f"{rule}: {meaning}.") for rule, meaning in _RULES.items()),
    )


class _Blocks:
    """A table with a column for each run, filled a block of rows at a time."""

    def __init__(self, table: pd.DataFrame, headers: list[str]) -> None:
        self.table = table
        self.grid = grid(["", *headers], [])
        self._decimals = decimals_for([*table["total_cost"], *table["load_payment"]])

    def add(self, title: str | None, labels: dict[str, str], show: Callable[[float], str]) -> None:
        if title and labels.keys() & set(self.table):
            self.grid.add_row(plain(title, "bold"))
        for column, label in labels.items():
            if column in self.table:
                cells = (plain(show(value)) for value in self.table[column])
                self.grid.add_row(plain(f"  {label}"), *cells)

    def money(self, value: float) -> str:
        return fixed(value, self._decimals)


def _of_kinds(
    column: str, kinds: Iterable[str] = ("generator", "storage", "wind")
) -> dict[str, str]:
    return {f"{kind}_{column}": KIND_NAMES[kind] for kind in kinds}


def _reserve_sellers(comparison: Comparison) -> dict[str, str]:
    by_wind = comparison.table["wind_reserve_share"].any()
    return _of_kinds("reserve_share", ("generator", "storage", *["wind"] * bool(by_wind)))


def _price_labels(comparison: Comparison) -> dict[str, str]:
    products = products_of(next(iter(comparison.results.values())).scenario).values()
    return {
        f"mean_{product.name}_price": f"{product.words[0].upper()}{product.words[1:]}, "
        + currency()
        + product.priced_per.replace(" per ", "/")
        for product in products
    }


def _side_by_side(comparison: Comparison, headers: list[str], shares: bool) -> Table:
    view = _Blocks(comparison.table, headers)
    block = view.add
    money = view.money
    system = {"total_cost": "Total cost", **_PAID, "uplift": "Uplift"}
    if not shares:
        system |= {key: f"  {label}" for key, label in UPLIFT_PARTS.items()}
    block(in_currency("System, $"), system, money)
    block("Mean prices", _price_labels(comparison), lambda price: fixed(price, 3))
    for kind in ("generator", "storage"):
        items = {f"{kind}_{item}": item.title() for item in ("revenue", "cost", "profit")}
        block(f"{KIND_NAMES[kind]}, {currency()}", items, money)
    block(in_currency("Demand, $"), {"demand_value": "Value", "welfare": "Welfare"}, money)
    block(in_currency("Wind, $"), {"wind_revenue": "Revenue"}, money)
    if shares:
        block("Share of reserve", _reserve_sellers(comparison), _share)
        block("Share of inertia", _of_kinds("inertia_share"), _share)
    block("Equilibrium", _VERDICTS, _verdict)
    return view.grid


def _share(fraction: float, decimals: int = 1) -> str:
    return "-" if pd.isna(fraction) else f"{fixed(100 * fraction, decimals)}%"


def _verdict(holds: float) -> str:
    return "-" if pd.isna(holds) else "holds" if holds else "fails"
