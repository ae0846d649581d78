"""A price from each resource's side: the stationarity conditions (22-24, 27-30, 33-35).

No component is a remainder. Each comes from an offer or from one constraint's dual, so checking
that they add up to the price checks them all.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from inertia_market.formulation.fleet import COMMITMENT_BOUNDS, FleetModel, MarginalVariable, gather
from inertia_market.formulation.messages import COMMITTED
from inertia_market.numeric import Array, Mask
from inertia_market.operator.explaining.conditions import Conditions, slope

LINEAR = "linear cost"
QUADRATIC = "quadratic cost"
NO_LOAD = "no-load cost"
CONGESTION = "congestion"
# Columns that describe a row. The rest are components.
FACTS = [
    "agent",
    "kind",
    "bus",
    "decision",
    "sold",
    "committed",
    "free",
    "movable",
    "blocked_by",
    "weight",
]
_ZERO = 1e-7


def resource_sides(conditions: Conditions, product: str, place: int, period: int) -> pd.DataFrame:
    """A row for each decision by which a resource that is running could sell more or less."""
    listed = conditions.market.rules.products[product]
    tables = [
        _marginal_rows(conditions, model, replace(marginal, product=product), period)
        for model in conditions.market.models
        for marginal in model.marginal_variables
        if marginal.product in (product, listed.of)
    ]
    if not tables:  # nobody sells a product that is not bought
        return pd.DataFrame(columns=FACTS)
    table = pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)
    if listed.places.kind != "system":
        prices = conditions.prices.by_place[product][:, period]
        place_of = {offer.name: offer.place(listed) for offer in conditions.market.offers}
        table[CONGESTION] = [prices[place] - prices[place_of[agent]] for agent in table["agent"]]
    return table.fillna(0.0)


def is_plain(conditions: Conditions) -> Mask:
    """The generators whose cost in a period is a polynomial of that period's decisions alone."""
    fleet = conditions.market.generators.fleet
    curved = np.isin(np.arange(len(fleet.offers)), fleet.ragged("curve_slopes")[0])
    return ~(conditions.market.linked[: len(curved)] | curved)


def break_even(conditions: Conditions, row: pd.Series, product: str, period: int) -> pd.Series:
    """With a fractional commitment, a generator earns exactly its cost. Split the price by that."""
    model = conditions.market.generators
    prices = conditions.prices
    at = conditions.market.generator_names.index(row["agent"]), period
    parts = {NO_LOAD: 0.0, LINEAR: 0.0, QUADRATIC: 0.0}
    for name, decision in model.decisions.items():
        amount = conditions.value(decision)[at]
        linear = slope(model, model.linear_cost, decision)[at]
        parts[NO_LOAD if name == COMMITTED else LINEAR] += linear * amount
        parts[QUADRATIC] += conditions.quadratic_slope(model, decision, period)[at[0], 0] * amount
    for other, price in prices.quote(model.fleet.offers[at[0]]).products.items():
        if other != product:
            parts[f"{other} revenue"] = -price[period] * conditions.value(model.sells[other])[at]
    per_unit = {name: part / row["sold"] for name, part in parts.items()}
    return pd.Series(per_unit | {CONGESTION: row.get(CONGESTION, 0.0)})


def _marginal_rows(
    conditions: Conditions, model: FleetModel, marginal: MarginalVariable, period: int
) -> pd.DataFrame:
    decision = model.decisions[marginal.decision]
    constraints = conditions.constraints_of(model)
    # A plug-in's decision may change its costs and sales in other periods too.
    selling = slope(model, model.sells[marginal.product], decision, period)
    paying = slope(model, model.linear_cost, decision, period).sum(axis=1, keepdims=True)
    costs = {
        NO_LOAD if marginal.decision == COMMITTED else LINEAR: paying,
        QUADRATIC: conditions.quadratic_slope(model, decision, period),
    } | {name: conditions.pressure(group, decision) for name, group in constraints.items()}
    quotes = [conditions.prices.quote(offer).products for offer in model.fleet.offers]
    for other, amount in model.sells.items():
        also = slope(model, amount, decision, period)
        words = f"{other} revenue"
        if other == marginal.product:
            also[:, period] = 0
            words = f"{words} in other periods"
        if also.any() or (other != marginal.product and slope(model, amount, decision).any()):
            costs[words] = -(also * [quote[other] for quote in quotes]).sum(axis=1, keepdims=True)
    on = np.ones(model.fleet.shape)
    if model.commitment is not None:
        on = conditions.value(model.commitment)
    stops = [name for name in marginal.bounds if name in constraints]
    room = conditions.room([row for name in stops for row in constraints[name]], decision)
    free, movable = np.asarray(room.all(axis=0)), np.asarray(room.any(axis=0))
    blocked_by = sum(np.abs(costs[name]) for name in stops)
    is_generator = model.fleet.kind == "generator"
    if is_generator and "cost curve" in constraints and marginal.product == "energy":
        free &= ~_at_a_corner(model, conditions.value(model.squares[0].base), on)
    if model.commitment is not None:
        # At an output limit, a generator can still move by changing a fractional commitment.
        fractional = conditions.room(constraints[COMMITMENT_BOUNDS], model.commitment).all(axis=0)
        fractional &= ~np.asarray(model.linked)[:, None]
        free |= fractional & (conditions.value(model.sells[marginal.product]) > _ZERO)
    per_unit = np.divide(1, selling, np.zeros_like(selling), where=selling != 0)
    facts: dict[str, Array | Mask] = {
        "sold": conditions.value(model.sells[marginal.product]),
        "committed": on,
        "free": free,
        "movable": movable | free,
        "blocked_by": np.abs(blocked_by * per_unit),
        "weight": _weight(conditions, model, on),
    }
    offers = model.fleet.offers
    table = pd.DataFrame(
        {key: [getattr(offer, key) for offer in offers] for key in ("name", "kind", "bus")}
        | {"decision": marginal.decision}
        | {name: values[:, period] for name, values in facts.items()}
        | {name: (values * per_unit)[:, period] for name, values in costs.items()}
    ).rename(columns={"name": "agent"})
    is_running = (on > _ZERO) & (model.commitment is not None)
    # A plug-in's unit may have decisions left while it is off.
    takes_part = is_running if is_generator else is_running | movable
    return table[((selling != 0) & takes_part)[:, period]]


def _at_a_corner(model: FleetModel, output: Array, on: Array) -> Mask:
    """Between two segments of its curve, a generator's cost leaves the price a range."""
    owner, intercepts = model.fleet.ragged("curve_intercepts")
    rise = model.fleet.ragged("curve_slopes")[1][:, None] * output[owner]
    lines = intercepts[:, None] * on[owner] + rise
    highest = np.zeros(output.shape)
    np.maximum.at(highest, owner, lines)
    rounding = _ZERO * np.maximum(np.abs(rise), 1)
    touching = gather(owner, len(output)) @ (1.0 * (lines >= highest[owner] - rounding))
    first_touches = gather(owner, len(output)) @ (1.0 * (highest[owner] <= rounding)) > 0
    return np.asarray(touching + first_touches > 1)


def _weight(conditions: Conditions, model: FleetModel, on: Array) -> Array:
    """MW per $/MWh by which a generator's output follows the price: 1/2c₂, or 0 if c₂ is."""
    if model.fleet.kind != "generator":
        return np.zeros_like(on)
    curvature = 2 * model.squares[0].weight
    scale = on if conditions.problem.in_perspective else np.ones_like(on)
    return np.divide(scale, curvature, np.zeros_like(on), where=curvature > 0)
