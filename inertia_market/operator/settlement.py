"""Who pays and who is paid, at the posted prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from inertia_market.numeric import Array
from inertia_market.operator.network import Grid
from inertia_market.resources.fleet import FleetModel
from inertia_market.resources.messages import MAY_EXCEED, PRODUCTS, Offer, Outcome
from inertia_market.resources.rules import MarketRules
from inertia_market.resources.technologies import model_fleets


@dataclass(frozen=True)
class Settlement:
    """Sums are in $ over the horizon; arrays are in $ by period."""

    # By agent, then by product.
    revenue: Mapping[str, Mapping[str, float]]
    # By agent: its loss over the horizon, at the costs it offered.
    make_whole: Mapping[str, float]
    offered_cost: Mapping[str, float]
    load_payment: float
    congestion_rent: float
    # By product that may be in surplus: what is paid for more than is required.
    surplus_payment: Mapping[str, Array]


def settle(
    outcome: Outcome,
    offers: Sequence[Offer],
    rules: MarketRules,
    grid: Grid,
    models: Sequence[FleetModel] | None = None,
) -> Settlement:
    """`models` are those of the offers, where they are at hand."""
    prices, awards, hours = outcome.prices, outcome.awards, rules.period_hours
    revenue = {
        offer.name: {
            product: float(amounts.sum())
            for product, amounts in prices.quote(offer).revenue(awards[offer.name], hours).items()
        }
        for offer in offers
    }
    make_whole, offered_cost = {}, {}
    for model in models or model_fleets(offers, rules):
        names = [offer.name for offer in model.fleet.offers]
        costs = hours * model.cost_rates([awards[name] for name in names]).sum(axis=1)
        for offer, cost in zip(model.fleet.offers, costs.tolist(), strict=True):
            offered_cost[offer.name] = cost
            loss = max(cost - sum(revenue[offer.name].values()), 0.0)
            # A unit that insists on running does so at its own risk.
            make_whole[offer.name] = 0.0 if offer.terms["self_commit"] else loss
    paid = {
        product: sum(agent[product] for agent in revenue.values()) for product in rules.products
    }
    energy_price = np.array([prices.energy[node] for node in grid.nodes])
    energy_payment = hours * float((energy_price * grid.load).sum())
    surplus = {
        product: np.sum([award[PRODUCTS[product]] for award in awards.values()], axis=0) - required
        for product, required in rules.services.items()
        if product in MAY_EXCEED
    }
    return Settlement(
        revenue=revenue,
        make_whole=make_whole,
        offered_cost=offered_cost,
        load_payment=energy_payment + sum(paid[product] for product in rules.services),
        congestion_rent=energy_payment - paid["energy"] if grid.lines else 0.0,
        surplus_payment={p: hours * prices.services[p] * s.clip(min=0) for p, s in surplus.items()},
    )


def rent_forgone(outcome: Outcome, grid: Grid) -> Array:
    """What the best use of the lines would earn beyond what the flows do, in $/h by period."""
    if not grid.lines:
        return np.zeros(grid.load.shape[1])
    energy_price = np.array([outcome.prices.energy[node] for node in grid.nodes])
    flows = np.array([outcome.flows[line] for line in grid.lines])
    # A price difference across a line with no limit could earn without end, so the line is given
    # one that the market has no use for.
    ample = 2 * max(np.abs(grid.load).sum(axis=0).max(), np.abs(flows).max(), 1)
    best = grid.best_flows(energy_price, ample)
    return (grid.rent(energy_price, best) - grid.rent(energy_price, flows)).clip(min=0)
