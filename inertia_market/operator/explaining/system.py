"""A price from the system's side (Propositions 1 to 3), and the split of a nodal price."""

import numpy as np
import pandas as pd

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
    if product == "spinning" or not weight.any():
        return (generators if len(generators) else rows).drop(columns=FACTS).mean()
    parts = generators.drop(columns=FACTS).mul(weight, axis=0).sum() / weight.sum()
    if product == "inertia":
        return parts
    curved = list(generators.loc[weight > 0, "agent"])
    supplied = pd.Series(_supplied(conditions, curved, product, period))
    return pd.concat([parts.drop(QUADRATIC), supplied / weight.sum()])


def _supplied(conditions: Conditions, curved: list[str], product: str, t: int) -> dict[str, float]:
    """Σ(p + Mα) for energy, or Σ(Mp + (M² + Σ²)α) for reserve, over the `curved` generators."""
    market = conditions.market
    mean, std = market.rules.error.mean[t], market.rules.error.std[t]
    others: dict[str, float] = {}
    own = dict.fromkeys(("energy", "reserve"), 0.0)
    for model in market.models:
        offers = model.fleet.offers
        is_curved = np.array([offer.name in curved for offer in offers])
        sold = {name: conditions.value(model.sells[name])[:, t] for name in own}
        own = {name: total + sold[name][is_curved].sum() for name, total in own.items()}
        who = "other generators" if offers[0].kind == "generator" else offers[0].kind
        others[f"supplied by {who}"] = -sold[product][~is_curved].sum()
    if product == "energy":
        return {"load": market.grid.load[:, t].sum(), **others, "mean error": mean * own["reserve"]}
    shares = {"whole error": market.rules.reserve_requirement[t], **others}
    squared = {name: (mean**2 + std**2) * share for name, share in shares.items()}
    return squared | {"mean error": mean * own["energy"]}


def congestion(conditions: Conditions, node: str, reference: str, period: int) -> pd.DataFrame:
    """By line: its flow, its dual, its share of one MW sent to `node`, and their product."""
    market, grid, duals = conditions.market, conditions.market.grid, conditions.point.y
    shadow_price = np.zeros(len(grid.lines))
    if market.line_limits:
        forward, backward = (duals[conditions.form.rows(limit)] for limit in market.line_limits)
        shadow_price[np.isfinite(grid.limit)] = (forward - backward)[:, period]
    lines = market.flows is not None
    shift = grid.shift_factors(node, reference) if lines else shadow_price
    flows = shadow_price if market.flows is None else conditions.value(market.flows)[:, period]
    return pd.DataFrame(
        {
            "flow_mw": flows,
            "shadow_price": shadow_price,
            "shift_factor": shift,
            "amount": shadow_price * shift,
        },
        pd.Index(grid.lines, name="line", dtype=str),
    )
