"""Who pays and who is paid, at the posted prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from inertia_market.formulation.fleet import FleetModel
from inertia_market.formulation.grid import Grid
from inertia_market.formulation.messages import OfferTerms, Outcome
from inertia_market.formulation.purchase import Position
from inertia_market.formulation.rules import MarketRules
from inertia_market.formulation.technologies import model_fleets
from inertia_market.numeric import Array
from inertia_market.products.listed import Listed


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
    # The operator pays it, out of the rent.
    link_cost: float


def settle(
    outcome: Outcome,
    offers: Sequence[OfferTerms],
    rules: MarketRules,
    grid: Grid,
    models: Sequence[FleetModel] | None = None,
    periods: int | None = None,
) -> Settlement:
    """`models` are the offers' fleet models, if they have been built already.

    With `periods`, only the first so many count.
    """
    prices = outcome.prices
    awards = outcome.awards
    hours = rules.period_hours
    revenue = {
        offer.name: {
            product: float(amounts[:periods].sum())
            for product, amounts in prices.quote(offer).revenue(awards[offer.name], hours).items()
        }
        for offer in offers
    }
    make_whole = {}
    offered_cost = {}
    for model in models or model_fleets(offers, rules):
        names = [offer.name for offer in model.fleet.offers]
        costs = hours * model.cost_rates([awards[name] for name in names])[:, :periods].sum(axis=1)
        for offer, cost in zip(model.fleet.offers, costs.tolist(), strict=True):
            offered_cost[offer.name] = cost
            make_whole[offer.name] = make_whole_of(offer, cost, sum(revenue[offer.name].values()))
    paid = {
        product: sum(agent[product] for agent in revenue.values()) for product in rules.products
    }
    charged = paid | {
        name: hours
        * float((prices.by_place[name] * _taken(product, outcome, offers))[:, :periods].sum())
        for name, product in rules.products.items()
        if product.places.kind == "bus"
    }
    load_payment = sum(charged.values())
    sent = np.reshape([outcome.flows[name] for name in grid.links.names], grid.links.most.shape)
    return Settlement(
        revenue=revenue,
        make_whole=make_whole,
        offered_cost=offered_cost,
        load_payment=load_payment,
        congestion_rent=load_payment - sum(paid.values()) if len(grid.nodes) > 1 else 0.0,
        link_cost=hours * float(grid.links.cost_rates(sent)[:, :periods].sum()),
    )


def make_whole_of(offer: OfferTerms, offered_cost: float, revenue: float) -> float:
    """A unit that self-commits runs at its own risk, and so does a buyer."""
    is_covered = offer.kind != "demand" and not np.any(offer.terms["self_commit"])
    return max(offered_cost - revenue, 0.0) * is_covered


def _taken(product: Listed, outcome: Outcome, offers: Sequence[OfferTerms]) -> Array:
    """What load pays for at each bus. It does not pay for a share that goes short."""
    assert product.local is not None
    if product.shortfall_price is None:
        return product.local
    places = product.places
    return np.asarray(product.local * places.by_area(outcome.sold(product, offers))[places.area])


def position_of(
    outcome: Outcome, models: Sequence[FleetModel], operator_costs: Mapping[str, Array]
) -> Position:
    offers = [o for model in models for o in model.fleet.offers]
    products = outcome.prices.products
    sold = {name: outcome.sold(product, offers) for name, product in products.items()}
    offered = {
        name: 0 * sold[name] for name, product in products.items() if product.holds_frequency
    }
    for model in models:
        for name in offered.keys() & model.offered.keys():
            places = [offer.place(products[name]) for offer in model.fleet.offers]
            np.add.at(offered[name], places, model.offered[name])
    for name in offered:  # for a constraint, count the ratings of the units that it weights
        offered[name] += sum(o.terms["most_mw"] for o in offers if o.name in products[name].weights)
    return Position(outcome, sold, offered, operator_costs)
