"""`mitigate_pivotal`: the screen for firms without which a requirement could not be met.

It adds up true capacities period by period. Like a regulator's, it ignores shedding, shortfalls,
ramps, lines and the energy in storage.
"""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from inertia_market.formulation.fleet import Fleet, FleetModel
from inertia_market.formulation.messages import Quote
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array, Mask
from inertia_market.products.listed import Listed, column_of
from inertia_market.scenarios.columns import AGENT_TABLES
from inertia_market.scenarios.scenario import firms
from inertia_market.simulator.day_market import DayMarket

# At this price, a plug-in's unit sells all that it can.
_ANY_PRICE = 1e6
_ROUNDING = 1e-9
# A search puts many offers to one market.
_FOUND: WeakKeyDictionary[DayMarket, frozenset[str]] = WeakKeyDictionary()


def pivotal_units(market: DayMarket) -> frozenset[str]:
    """All the units of each firm that is pivotal for some product in some period."""
    if market not in _FOUND:
        _FOUND[market] = _screened(market)
    return _FOUND[market]


def _screened(market: DayMarket) -> frozenset[str]:
    names = [offer.name for model in market.true_models for offer in model.fleet.offers]
    owned = firms(market.scenario)
    owns = np.array([np.isin(names, units) for units in owned.values()])
    is_pivotal = np.zeros(len(owned), dtype=bool)
    for capacity, required in _requirements(market):
        others = capacity.sum(axis=0) - owns @ capacity
        is_pivotal |= (others < required * (1 - _ROUNDING))[:, required > 0].any(axis=1)
    return frozenset(np.array(names)[owns[is_pivotal].any(axis=0)].tolist())


def _requirements(market: DayMarket) -> Iterator[tuple[Array, Array]]:
    """Each requirement by period, with the capacity for it by unit and period."""
    rules = market.rules
    offers = [offer for model in market.true_models for offer in model.fleet.offers]
    in_area = np.array([rules.area_of[offer.bus] for offer in offers])[:, None]
    responses = 0.0 * in_area
    for product in rules.products.values():
        if product.of:
            continue
        capacity = np.vstack([_capacity(market, model, product) for model in market.true_models])
        if product.name == "energy":
            yield capacity, market.grid.load.sum(axis=0)
        elif product.response:
            responses = responses + capacity
        else:
            floors = product.floors
            if product.name == "inertia" and rules.responses:
                floors = floors.clip(min=rules.least_loss / (2 * rules.relative_rocof))
            place = np.array([offer.place(product) for offer in offers])[:, None]
            for area, floor in enumerate(floors):
                yield capacity * (product.places.area[place] == area), floor
            if product.places.kind == "zone" and product.local is not None:
                for zone, floor in enumerate(product.local):
                    yield capacity * (place == zone), floor
    for area in np.unique(in_area) if rules.responses else ():
        yield responses * (in_area == area), np.full(len(rules.periods), rules.least_loss)


def _capacity(market: DayMarket, model: FleetModel, product: Listed) -> Array:
    fleet = model.fleet
    if product.name in model.offered:
        can_run = 1.0 if model.commitment_range is None else model.commitment_range[1]
        return np.asarray(model.offered[product.name] * can_run)
    if fleet.kind in (*AGENT_TABLES, "load"):
        return _built_in_capacity(fleet, market.rules, product)
    periods = np.ones(fleet.periods)
    quote = Quote({n: _ANY_PRICE * periods * (n == product.name) for n in market.rules.products})
    takers = [market.price_takers[offer.name] for offer in fleet.offers]
    best = [taker.new_responder().best_relaxed(quote) for taker in takers]
    return np.array([schedule[column_of(product.name)] for schedule in best]).clip(min=0)


def _built_in_capacity(fleet: Fleet, rules: MarketRules, product: Listed) -> Array:
    sells: Array | Mask
    if fleet.kind == "generator":
        most = fleet["most_mw"] * (1 - fleet["outage"])
        room, sells = (most - fleet["least_mw"]).clip(min=0), fleet["sells_reserve"]
    elif fleet.kind == "storage":
        most = fleet["discharge_max_mw"]
        room, sells = most + fleet["charge_max_mw"], fleet.spread(rules.case.storage_reserve)
    elif fleet.kind == "wind":
        most = fleet["forecast_mw"]
        room, sells = most, fleet.optional("sells_reserve")
    else:
        return fleet.spread(0.0)
    if product.name == "energy":
        return most
    if product.name == "reserve":
        margins = np.add(*rules.exposure(fleet.offers).margins(fleet["risk"]))
        return np.asarray(sells * np.minimum(room / np.maximum(margins, _ROUNDING), 1))
    return np.asarray(sells * room * (fleet.kind == "generator" and product.held is not None))
