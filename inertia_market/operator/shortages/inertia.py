"""Whether inertia is short of a zone's floor, of an area's, or of what the frequency needs."""

from collections.abc import Iterator, Mapping

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import value_of
from inertia_market.formulation.market import MarketProblem
from inertia_market.numeric import Array, Mask
from inertia_market.operator.shortages.elastic import ElasticMarket
from inertia_market.operator.shortages.frequency import frequency_finding
from inertia_market.operator.shortages.places import how_much, links_into, offers_in
from inertia_market.wording import listing

_SHORTFALL = "or let it go short with inertia_shortfall_price in [market]"


def inertia_findings(
    elastic: ElasticMarket, misses: Mapping[str, Array], noise: float
) -> Iterator[str]:
    in_all = np.vstack([misses[name] for name in elastic.joint or ["inertia"]]).sum(axis=0)
    if not (in_all > noise).any():
        return
    kept = elastic.no_worse_before("inertia")
    market = elastic.market
    product = elastic.market.rules.products["inertia"]
    of_floors = np.zeros(len(in_all))
    if not elastic.joint or _solve_for_floors_alone(elastic, kept):
        supply = value_of(market.supply["inertia"])
        if product.shortfall_price is None:
            in_zones = ((0 if product.local is None else product.local) - supply).clip(min=0)
            in_areas = (product.floors - product.places.by_area(supply + in_zones)).clip(min=0)
            yield from _zone_findings(market, np.where(in_zones > noise, in_zones, 0))
            yield from _area_findings(market, np.where(in_areas > noise, in_areas, 0))
            of_floors = in_zones.sum(axis=0) + in_areas.sum(axis=0)
    if elastic.joint and (beyond_floors := in_all > of_floors + noise).any():
        yield frequency_finding(elastic, kept, beyond_floors)


def _solve_for_floors_alone(elastic: ElasticMarket, kept: list[cp.Constraint]) -> bool:
    """With no loss to withstand, the frequency asks for nothing."""
    (purchase,) = (p for p in elastic.market.purchases if "inertia" in p.amounts)
    losses = {
        c.id for name in ("least loss", "lost unit") for c in purchase.constraints.get(name, [])
    }
    constraints = [c for c in elastic.constraints if c.id not in losses]
    return elastic.least(cp.sum(elastic.short["inertia"]), [*constraints, *kept]).x is not None


def _zone_findings(market: MarketProblem, short: Array) -> Iterator[str]:
    places = market.rules.products["inertia"].places
    for zone in np.flatnonzero(short.any(axis=1)):
        yield (
            f"Zone {places.names[zone]} is short of its floor of inertia by "
            f"{how_much(market.rules.periods, short[zone], ' MW·s')}. Add inertia in that zone, "
            f"lower its column of inertia_requirement.csv, {_SHORTFALL}."
        )


def _area_findings(market: MarketProblem, short: Array) -> Iterator[str]:
    rules = market.rules
    areas = np.asarray(short.any(axis=1))
    if not areas.any():
        return
    where = ""
    if len(areas) > 1:
        buses = [bus for bus, area in rules.area_of.items() if areas[area]]
        links = links_into(market, areas)
        where = f", at bus{'es' * (len(buses) > 1)} {listing(buses)}"
        where += f". No inertia crosses {links}" if links else ""
    yield (
        f"Inertia is short by {how_much(rules.periods, short.sum(axis=0), ' MW·s')}{where}. Add "
        "inertia, lower its floor (min_inertia_s, largest_loss_mw or inertia_requirement.csv), "
        f"{_other_case(market, areas)}{_SHORTFALL}."
    )


def _other_case(market: MarketProblem, areas: Mask) -> str:
    """Case 6 helps only if it lets units sell that may not now."""
    case = market.rules.case
    barred = {"storage": case.storage_inertia != "optimised", "wind": not case.wind_inertia}
    kinds = [kind for kind in barred if barred[kind] and offers_in(market, areas, kind)]
    return f"use case 6, in which {listing(kinds)} can sell it, " if kinds else ""
