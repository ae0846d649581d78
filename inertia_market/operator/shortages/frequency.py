"""Which of the frequency's limits cannot be held, when, and how much of one thing would do."""

import cvxpy as cp

from inertia_market.formulation.fleet import value_of
from inertia_market.numeric import Mask
from inertia_market.operator.shortages.elastic import NOISE, ElasticMarket
from inertia_market.wording import period_list, quantity


def frequency_finding(elastic: ElasticMarket, kept: list[cp.Constraint], missed: Mask) -> str:
    """`missed` says in which periods. Each product is tried as the only one to be added."""
    rules = elastic.market.rules
    cures = []
    limits = "The responses cannot cover the loss"
    for name in ["inertia", *rules.responses]:
        alone = [elastic.short[other] <= 0 for other in elastic.joint if other != name]
        if (
            elastic.least(cp.sum(elastic.short[name]), [*elastic.constraints, *kept, *alone]).x
            is None
        ):
            continue
        product = rules.products[name]
        most = value_of(elastic.short[name]).sum(axis=0).max()
        cures.append(f"{quantity(most)} {product.unit} more {product.words}")
        if name == "inertia":
            limits = f"{_binding(elastic, missed)} cannot be held"
    amounts = (
        f"{'In the worst period, ' * int(missed.sum() > 1)}{', or '.join(cures)} would do. "
        * bool(cures)
    )
    return (
        f"{limits} in {period_list(rules.periods, missed)}. {amounts}Add inertia or offers in "
        "response_offers.csv, make the loss smaller, or widen the limits in [frequency]."
    )


def _binding(elastic: ElasticMarket, missed: Mask) -> str:
    """The name of the limit that binds once just enough inertia has been added."""
    rules = elastic.market.rules
    product = elastic.market.rules.products["inertia"]
    (purchase,) = (p for p in elastic.market.purchases if "inertia" in p.amounts)
    inertia, loss = (value_of(purchase.variables[name]) for name in ("all inertia", "loss"))
    short = value_of(elastic.short["inertia"]) * missed
    at_floor = (inertia <= product.floors * (1 + NOISE))[product.places.area]
    if product.local is not None:
        counted = value_of(purchase.variables["inertia"])
        at_floor |= counted <= product.local * (1 + NOISE)
    if at_floor[short > NOISE].all():
        return "Inertia's floor, beside the responses,"
    lacking = product.places.by_area(short * ~at_floor) > NOISE
    is_slope = (2 * rules.relative_rocof * inertia <= loss * (1 + NOISE))[lacking]
    if is_slope.all() or not is_slope.any():
        return "The RoCoF limit" if is_slope.all() else "The nadir limit"
    return "The RoCoF and nadir limits"
