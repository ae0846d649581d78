"""A price from the system's side (Propositions 1 to 3), and the split of a nodal price."""

import numpy as np
import pandas as pd

from inertia_market.formulation.line_margins import LineMargins
from inertia_market.formulation.network import DIRECTIONS
from inertia_market.formulation.outages import Outages
from inertia_market.operator.explaining.conditions import Conditions
from inertia_market.operator.explaining.resources import FACTS, QUADRATIC


def system_side(conditions: Conditions, rows: pd.DataFrame, product: str, period: int) -> pd.Series:
    """A weighted mean of the running generators' conditions, with the balance put in.

    Energy and reserve weigh each by 1/2c₂, so that their quadratic costs add up to the total that
    they supply. Inertia weighs each by the inertia it sells. Where there are no such weights, the
    mean is a plain one, and where no generator runs it is over the other resources.
    """
    generators = rows[rows["kind"] == "generator"]
    weight = generators["sold" if product == "inertia" else "weight"]
    if product not in ("energy", "reserve", "inertia") or not weight.any():
        return (generators if len(generators) else rows).drop(columns=FACTS).mean()
    parts = generators.drop(columns=FACTS).mul(weight, axis=0).sum() / weight.sum()
    if product == "inertia" or len(conditions.market.rules.error.mean) > 1:
        return parts
    curved = list(generators.loc[weight > 0, "agent"])
    supplied = pd.Series(_supplied(conditions, curved, product, period))
    return pd.concat([parts.drop(QUADRATIC), supplied / weight.sum()])


def _supplied(conditions: Conditions, curved: list[str], product: str, t: int) -> dict[str, float]:
    """Σ(p + Mα) for energy, or Σ(Mp + (M² + Σ²)α) for reserve, over the `curved` generators."""
    market = conditions.market
    mean, std = market.rules.error.mean[0, t], market.rules.error.std[0, t]
    others: dict[str, float] = {}
    by_curved = dict.fromkeys(("energy", "reserve"), 0.0)
    for model in market.models:
        offers = model.fleet.offers
        is_curved = np.array([offer.name in curved for offer in offers])
        sold = {name: conditions.value(model.sells[name])[:, t] for name in by_curved}
        by_curved = {name: total + sold[name][is_curved].sum() for name, total in by_curved.items()}
        who = "other generators" if offers[0].kind == "generator" else offers[0].kind
        others[f"supplied by {who}"] = -sold[product][~is_curved].sum()
    required = market.rules.products[product].required[t]
    # Links lose some energy, and some reserve may go short.
    further = conditions.value(market.demand[product])[:, t].sum() - required
    if product == "energy":
        return {
            "load": required,
            "lost on links": further,
            **others,
            "mean error": mean * by_curved["reserve"],
        }
    shares = {"whole error": required, "goes short": further, **others}
    squared = {name: (mean**2 + std**2) * share for name, share in shares.items()}
    return squared | {"mean error": mean * by_curved["energy"]}


def requirement_side(conditions: Conditions, product: str, place: int, period: int) -> pd.Series:
    """Where the operator chooses how much to buy: each constraint's part of the marginal value."""
    market = conditions.market
    listed = conditions.market.rules.products[product]
    (purchase,) = (part for part in market.purchases if product in part.amounts)
    rows = {product: place, f"all {product}": listed.places.area[place]}
    if listed.of:
        rows = {"lost unit": 0, "loss": market.rules.lost_area}
    variables = {
        purchase.variables[n]: (row, period) for n, row in rows.items() if n in purchase.variables
    }
    columns = [conditions.form.columns(variable)[at] for variable, at in variables.items()]
    if not columns:
        return pd.Series(dtype=float)
    form = conditions.form
    duals = conditions.point.y
    pressure = (1 if listed.of else -1) * duals * form.A[:, columns].sum(axis=1)
    parts = {
        name: sum(pressure[form.rows(c)].sum() for c in group)
        for name, group in purchase.constraints.items()
    }
    cuts = conditions.problem.pool.with_duals(form, pressure)
    return pd.Series(parts | {"nadir limit": sum(of_cuts.sum() for _, _, of_cuts in cuts)})


def congestion(
    conditions: Conditions, product: str, node: str, reference: str, period: int
) -> pd.DataFrame:
    """By line: its flow, its dual, its share of one unit sent to `node`, and their product.

    For reserve, the dual is that of the line's margin, per unit of the shares' flow.
    """
    market = conditions.market
    grid = conditions.market.grid
    duals = conditions.point.y
    shadow_price = np.zeros(len(grid.lines))
    after_outage = dict[tuple[int, int], float]()
    for way, name in enumerate(DIRECTIONS):
        for constraint in market.network.constraints.get(name, []) if product == "energy" else []:
            limited = np.isfinite(grid.limit[way, :, 0])
            shadow_price[limited] += (1 - 2 * way) * duals[conditions.form.rows(constraint)][
                :, period
            ]
    for family, keys, cut_duals in conditions.problem.pool.with_duals(conditions.form, duals):
        if isinstance(family, LineMargins):
            if product != "energy" and family.is_curved and conditions.form.P.data.any():
                # Newton's last step is in the price, but not in the tangent.
                keys = family.moved_to(keys, conditions.value(family.variables[-1]))
            weight = 1 - 2 * keys[:, 0] if product == "energy" else family.tangents(keys)[0]
            np.add.at(
                shadow_price,
                keys[:, 1].astype(np.intp),
                weight * cut_duals * (keys[:, 2] == period),
            )
        if isinstance(family, Outages) and product == "energy":
            binds = (keys[:, 3] == period) & (cut_duals != 0)
            for (way, line, other, _), dual in zip(
                keys[binds].astype(int), cut_duals[binds], strict=True
            ):
                after_outage[line, other] = (1 - 2 * way) * dual
    shift = grid.shift_factors(node, reference) if grid.lines else shadow_price
    flows = shadow_price if market.flows is None else conditions.value(market.flows)[:, period]
    rows = {
        name: (flows[at], shadow_price[at], shift[at], "") for at, name in enumerate(grid.lines)
    }
    for (line, other), dual in after_outage.items():
        lost = grid.contingencies[other]
        factor = grid.outage_factors[line, other]
        after = flows[line] + factor * flows[lost], dual, shift[line] + factor * shift[lost]
        rows[f"{grid.lines[line]} if {grid.lines[lost]} tripped"] = (*after, grid.lines[lost])
    numbers = ["flow_mw", "shadow_price", "shift_factor"]
    table = pd.DataFrame(
        list(rows.values()), pd.Index(rows, name="line", dtype=str), [*numbers, "outage"]
    )
    table = table.astype(dict.fromkeys(numbers, float))
    table.insert(3, "amount", table["shadow_price"] * table["shift_factor"])
    return table if grid.contingencies.size else table.drop(columns="outage")
