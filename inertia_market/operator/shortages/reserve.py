"""Why reserve is short, and only those cures that could work in this market."""

import numpy as np

from inertia_market.formulation.fleet import value_of
from inertia_market.formulation.market import MarketProblem
from inertia_market.numeric import Array
from inertia_market.operator.shortages.elastic import NOISE
from inertia_market.operator.shortages.places import links_into, offers_in
from inertia_market.wording import listing


def reserve_cause(market: MarketProblem, short: Array) -> str:
    """`short` is by place and period. The models hold the elastic market's last answer."""
    rules = market.rules
    areas = rules.products["reserve"].places.by_area(short).max(axis=1) > NOISE
    storage = offers_in(market, areas, "storage")
    sellers = [o for o in offers_in(market, areas, "generator") if o.terms["sells_reserve"]]
    if rules.formulation.curtails_wind:
        sellers += [o for o in offers_in(market, areas, "wind") if o.terms["sells_reserve"]]
    sellers += storage if rules.case.storage_reserve else []
    links = links_into(market, np.asarray(areas))
    there = " there" if links else ""
    if sellers:
        cause = (
            f"the units that can run{there} have too little room above and below their output for "
            "the wind's error"
        )
        cures = [f"Add flexible units{there}", "raise the risk"]
    else:
        cause = f"no unit{there} sells reserve"
        cures = [f"Add a unit{there} that does"]
    if storage and not rules.case.storage_reserve:
        cures.append("use a case in which storage sells reserve (2, 5 or 6)")
    crossing = f" No reserve crosses {links}." if links else ""
    return (
        f"{cause}.{crossing} {', '.join(cures)}, or let it go short with reserve_shortfall_price "
        f"in [market].{_curtailed_farms(market, short) if sellers else ''}"
    )


def _curtailed_farms(market: MarketProblem, short: Array) -> str:
    when = short.sum(axis=0) > NOISE
    for model in (model for model in market.models if model.fleet.offers[0].kind == "wind"):
        forecast = model.fleet["forecast_mw"][:, when]
        output = value_of(model.sells["energy"])[:, when]
        curtailed = ((forecast > 0) & (output <= NOISE * forecast)).any(axis=1)
        if curtailed.any():
            names = listing(model.fleet.offers[int(at)].name for at in np.flatnonzero(curtailed))
            return (
                f" The units that must run meet the load, so {names} is wholly curtailed, yet the "
                "market still buys reserve for a curtailed farm's error. Set that error to 0 in "
                "those periods in wind_error_std.csv, or lower a p_min_mw."
            )
    return ""
