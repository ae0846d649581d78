"""What sets a price: which resource is marginal, and how far the price could move."""

from math import isfinite
from typing import TypedDict

import pandas as pd

from inertia_market.numeric import tidy
from inertia_market.operator.explaining.conditions import Conditions
from inertia_market.operator.explaining.resources import FACTS, break_even, is_plain
from inertia_market.wording import quantity

_SAME = 1e-6


class MarginalResource(TypedDict):
    agent: str
    kind: str
    bus: str
    decision: str
    marginal: bool
    committed: float | None
    breaks_even: bool


class PriceRange(TypedDict):
    low: float | None
    high: float | None
    unique: bool
    inner_bound: bool
    of_last_master: bool


def reason_for_zero(conditions: Conditions, product: str, t: int) -> str | None:
    market = conditions.market
    listed = market.rules.products[product]
    if product != "energy" and not listed.may_have_price[t]:
        return f"No {listed.words} is required."
    if not listed.may_exceed or conditions.prices.by_place[product][:, t].any():
        return None
    supply = conditions.value(market.supply[product])[:, t].sum()
    if listed.holds_frequency:
        change = "a smaller loss" if listed.of else f"more {listed.words}"
        return f"The frequency would be no cheaper to hold with {change}."
    if (surplus := supply - listed.required[t]) <= _SAME * abs(listed.required[t]):
        return None
    amount = f"{quantity(surplus)} {listed.unit}".strip()
    if listed.of:
        return f"{listed.words.capitalize()} is within its limit by {amount}, so it has no price."
    return f"{listed.words.capitalize()} is in surplus by {amount}, so more is worth nothing."


def most_marginal_first(rows: pd.DataFrame, price: float, unique: bool) -> pd.DataFrame:
    """Marginal resources are free to move, or else at a bound whose dual is zero.

    Where the price is not unique, one more unit costs more than one less saves, so no resource is
    marginal.
    """
    unblocked = rows["movable"] & (rows["blocked_by"] <= 1e-9 * max(abs(price), 1))
    rows.insert(4, "marginal", (rows["free"] if rows["free"].any() else unblocked) & unique)
    order = pd.DataFrame(
        {
            "not marginal": ~rows["marginal"],
            "blocked": rows["blocked_by"].where(~rows["marginal"], 0),
            "distance": rows.get("congestion", 0 * rows["sold"]).abs().round(9),
            "not a generator": rows["kind"] != "generator",
            "smallness": -rows["sold"].abs().round(6),
        }
    )
    return rows.loc[order.sort_values(list(order), kind="stable").index]


def marginal_side(
    conditions: Conditions, rows: pd.DataFrame, product: str, t: int
) -> tuple[MarginalResource, pd.Series]:
    row = rows.iloc[0]
    breaks_even = bool(
        row["free"]
        and row["kind"] == "generator"
        and row["committed"] < 1 - _SAME
        and abs(row["sold"]) > _SAME
        and is_plain(conditions)[conditions.market.generator_names.index(row["agent"])]
    )
    is_committed = row["agent"] in conditions.market.committed_names
    parts = row.drop([*FACTS, "marginal"]).astype(float)
    return {
        "agent": row["agent"],
        "kind": row["kind"],
        "bus": row["bus"],
        "decision": row["decision"],
        "marginal": bool(row["marginal"]),
        "committed": float(tidy(row["committed"])) if is_committed else None,
        "breaks_even": breaks_even,
    }, break_even(conditions, row, product, t) if breaks_even else parts


def range_of(conditions: Conditions, product: str, place: int, t: int, price: float) -> PriceRange:
    market = conditions.market
    required = product == "energy" or market.rules.products[product].may_have_price[t]
    low = high = price
    if product in market.balances and required:
        low, high = conditions.price_range(product, place, t)
    # An end within rounding of the price is the price. Tangent cuts make that rounding coarser.
    rounding = 1e-4 if market.lazy else 1e-9
    low, high = (
        price if abs(e - price) <= rounding * max(abs(price), 1) else e for e in (low, high)
    )
    any_off = (conditions.value(market.commitment) < _SAME).any()
    return {
        "low": float(tidy(low)) if isfinite(low) else None,
        "high": float(tidy(high)) if isfinite(high) else None,
        "unique": low == high,
        # The hull of a generator that is off is curved, and only its tangent is used.
        "inner_bound": bool(conditions.problem.in_perspective and any_off),
        # A master problem has only some of the hull's schedules, and relaxes some of its units.
        "of_last_master": conditions.problem.by_columns,
    }
