"""The requirements for every product but energy, and who may sell each."""

import numpy as np
import pandas as pd

from inertia_market.audit.context import AuditContext, outside
from inertia_market.audit.costs import response_offers
from inertia_market.numeric import Array, tidy
from inertia_market.products.listed import Listed, column_of
from inertia_market.scenarios.columns import AGENT_TABLES
from inertia_market.scenarios.network import area_at, area_names
from inertia_market.scenarios.scenario import agent_buses, agent_kinds


def audit_services(context: AuditContext) -> None:
    agents = pd.DataFrame(
        {"bus": agent_buses(context.scenario), "kind": agent_kinds(context.scenario)}
    )
    needed = _for_the_frequency(context, agents) if len(context.scenario.responses) else 0.0
    for product in list(context.products.values())[1:]:
        sold = _sold(context, product, agents)
        floors = (
            np.maximum(product.floors.T, needed) if product.name == "inertia" else product.floors.T
        )
        if product.name == "reserve":
            _check_shares(context, product, sold)
        elif not product.holds_frequency or product.name == "inertia":
            _check_floors(context, product, sold, floors)
        if product.has_local_prices:
            _check_system_price(context, product)
        if product.column and not product.response and product.name not in ("reserve", "inertia"):
            built_in = agents["kind"].isin([*AGENT_TABLES, "load"])
            others = agents[built_in & ((agents["kind"] != "generator") | (product.held is None))]
            excess = np.abs(context.awarded(product.column, others))
            context.at_most_zero(
                list(others.index), excess, 1, f"{product.column} differs from 0", "MW"
            )
    _check_offers(context, agents)


def _sold(context: AuditContext, product: Listed, agents: pd.DataFrame) -> Array:
    """The amount of the product that is sold, by period and place."""
    amounts = context.awarded(column_of(product.of or product.name), agents)
    if product.of:
        amounts = -amounts * np.transpose(
            [product.weights.get(n, 0 * amounts[:, 0]) for n in agents.index]
        )
    sold = np.zeros((len(amounts), len(product.places.names)))
    np.add.at(sold.T, [product.places.of_bus.get(bus, 0) for bus in agents["bus"]], amounts.T)
    return sold


def _areas(context: AuditContext, count: int) -> list[str]:
    return (
        ["The system"] if count == 1 else [f"Area {name}" for name in area_names(context.scenario)]
    )


def _check_shares(context: AuditContext, reserve: Listed, sold: Array) -> None:
    wanted = reserve.floors.T
    short = wanted - reserve.places.by_area(sold.T).T
    allowed = wanted * (reserve.shortfall_price is not None)
    fault = "the sum of the reserve shares differs from its requirement"
    context.at_most_zero(_areas(context, short.shape[1]), outside(short, 0, allowed), 1, fault, "")
    _note_shortfall(context, reserve, short.clip(min=0), 1)


def _check_floors(context: AuditContext, product: Listed, sold: Array, floors: Array) -> None:
    places = product.places
    local = 0 * sold if product.local is None else product.local.T
    in_zones = (local - sold) * (local > 0)
    short = floors - places.by_area(sold.T).T
    if product.shortfall_price is not None:
        short = np.maximum(short, places.by_area(in_zones.clip(min=0).T).T)
        _note_shortfall(context, product, short, max(floors.max(), local.max()))
        return
    fault = f"{product.words} is {'over its limit' if product.of else 'short of the requirement'}"
    size = np.maximum(np.abs(floors), np.abs(sold).max() * bool(product.of))
    context.at_most_zero(_areas(context, short.shape[1]), short, size, fault, product.unit)
    context.at_most_zero(
        [f"Zone {name}" for name in places.names], in_zones, local, fault, product.unit
    )


def _note_shortfall(context: AuditContext, product: Listed, short: Array, size: float) -> None:
    if product.shortfall_price is not None:
        total = short.sum(axis=1)
        context.shortfalls[product.name] = tidy(np.where(total > 1e-8 * size, total, 0), 100 * size)
        context.operator_costs[product.name] = (
            product.shortfall_price * context.shortfalls[product.name]
        )


def _check_system_price(context: AuditContext, product: Listed) -> None:
    local = context.market_results.local_prices[product.name].to_numpy()
    posted = context.market_results.service_prices[f"{product.name}_price"].to_numpy()
    fault = f"{product.name}_price differs from what {product.name}_price.csv gives"
    excess = np.abs(posted - product.system_price(local.T))[:, None]
    context.at_most_zero(["service_prices.csv"], excess, np.abs(local).max(), fault, "")


def _check_offers(context: AuditContext, agents: pd.DataFrame) -> None:
    sellers = agents[agents["kind"].isin([*AGENT_TABLES, "load"])]
    for name in context.scenario.responses.index:
        most, _ = response_offers(context.scenario, name, sellers.index)
        sold = context.awarded(column_of(name), sellers)
        fault = f"{name}_mw is outside its offer"
        context.at_most_zero(
            list(sellers.index), outside(sold, 0, most), np.maximum(most, 1), fault, "MW"
        )


def _for_the_frequency(context: AuditContext, agents: pd.DataFrame) -> Array:
    """Checks that the responses cover the loss. Returns the inertia that the limits then need."""
    scenario = context.scenario
    limits = context.scenario.settings.frequency_limits
    products = [context.products[name] for name in scenario.responses.index]
    amounts = np.array(
        [product.places.by_area(_sold(context, product, agents).T).T for product in products]
    ).clip(min=0)
    loss: Array = np.full(amounts.shape[1:], limits.largest_loss_mw or 0.0)
    if limits.lost_unit is not None:
        lost = agents.loc[[limits.lost_unit]]
        area = area_at(scenario, lost["bus"])
        loss[:, area] = np.maximum(loss[:, area], context.awarded("energy_mw", lost))
    fault = "the responses are short of the loss"
    context.at_most_zero(
        _areas(context, loss.shape[1]), loss - amounts.sum(axis=0), loss, fault, "MW"
    )
    delay, ramp = (scenario.responses[c].to_numpy()[:, None, None] for c in ("delay_s", "ramp_s"))
    early, late = np.zeros(loss.shape), np.full(loss.shape, (delay + ramp).max())
    for _ in range(50):  # bisect for the time at which the response reaches the loss
        when = (early + late) / 2
        falling = (amounts * np.clip((when - delay) / ramp, 0, 1)).sum(axis=0) < loss
        early, late = np.where(falling, when, early), np.where(falling, late, when)
    given = ((when - delay).clip(min=0) ** 2 - (when - delay - ramp).clip(min=0) ** 2) / (2 * ramp)
    lacking = loss * when - (amounts * given).sum(axis=0)
    needed = np.maximum(loss / limits.max_rocof_hz_per_s, lacking / limits.max_deviation_hz)
    return np.asarray(needed * limits.nominal_hz / 2)
