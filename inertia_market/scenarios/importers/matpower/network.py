"""A case's buses and branches, as MATPOWER's DC model (`makeBdc`) reads them."""

import numpy as np
import pandas as pd

from inertia_market.scenarios.importers.draft import Draft, counted
from inertia_market.scenarios.importers.matpower.case import Case, bus_names
from inertia_market.scenarios.importers.typical import NEARLY_NO_REACTANCE_PU
from inertia_market.wording import listing

_FULL_TURN_DEG = 360


def add_lines(draft: Draft, case: Case, emergency_rating: str) -> None:
    branches = case.branch
    live = case.live_buses["bus_i"]
    in_service = (branches["status"] > 0) & branches[["fbus", "tbus"]].isin(set(live)).all(axis=1)
    in_service &= branches["fbus"] != branches["tbus"]
    if not in_service.all():
        draft.notes.append(
            f"Left out as out of service, or not between two live buses: "
            f"{counted((~in_service).sum(), 'branch', 'branches')} "
            f"({listing(_names(branches[~in_service]))})."
        )
    branches = branches[in_service]
    case.refuse("branch", branches["rateA"] < 0, "rateA is {rateA:g}. Make it 0 (none) or more.")
    reactance = branches["x"] * branches["ratio"].replace(0, 1)
    if (shorted := reactance == 0).any():
        reactance = reactance.mask(shorted, NEARLY_NO_REACTANCE_PU)
        draft.warnings.append(
            f"A DC flow needs a reactance, so {listing(_names(branches[shorted]))} got "
            f"{NEARLY_NO_REACTANCE_PU:g} p.u. in place of 0."
        )
    lines = pd.DataFrame(
        {
            "name": _names(branches),
            "from_bus": bus_names(branches["fbus"]),
            "to_bus": bus_names(branches["tbus"]),
            "reactance_pu": reactance.round(15),
            "phase_shift_deg": branches["angle"],
        }
    )
    _add_limits(draft, case, lines)
    ratings = branches[["rateB", "rateC"]]
    ratings = ratings.where((ratings > 0) & np.isfinite(ratings))
    lines["emergency_limit_mw"] = ratings[emergency_rating].fillna(ratings.max(axis=1))
    draft.tables["lines"] = lines
    draft.notes.append(
        "Flows are lossless DC: a tap scales its branch's reactance, and rateA is a limit in MW, "
        "or none if 0. Resistance, voltages and reactive power are left out."
    )
    if lines["emergency_limit_mw"].notna().any():
        draft.notes.append(
            f"After a line's loss (--outages), flows may reach {emergency_rating} "
            "(--emergency-rating), or where that is 0 the other of rateB and rateC."
        )


def _names(branches: pd.DataFrame) -> list[str]:
    return [f"L{row}" for row in branches.index]


def _add_limits(draft: Draft, case: Case, lines: pd.DataFrame) -> None:
    """A limit on the angle across a branch is a limit on its flow, one in each direction."""
    branches = case.branch.loc[lines.index]
    mw_per_degree = np.radians(case.base_mva / lines["reactance_pu"].abs())
    rating = branches["rateA"].replace(0, np.inf)
    unset = (branches["angmin"] == 0) & (branches["angmax"] == 0)
    one_way, other_way = (
        (sign * (angle - branches["angle"]) * mw_per_degree)
        .mask(unset | (sign * angle >= _FULL_TURN_DEG), np.inf)
        .clip(upper=rating)
        for sign, angle in ((1, branches["angmax"]), (-1, branches["angmin"]))
    )
    capacitive = lines["reactance_pu"] < 0
    forward, backward = one_way.mask(capacitive, other_way), other_way.mask(capacitive, one_way)
    case.refuse(
        "branch",
        (forward < -backward) | (np.maximum(forward, backward) <= 0),
        "angmin ({angmin:g}) and angmax ({angmax:g}) allow no flow. Widen them.",
    )
    if (tightened := np.minimum(forward, backward) < rating).any():
        draft.notes.append(
            f"The angle limits of {counted(tightened.sum(), 'branch', 'branches')} are tighter "
            f"than rateA, and limit the flow ({listing(_names(branches[tightened]))})."
        )
    if (turned := forward <= 0).any():
        forward, backward = forward.mask(turned, backward), backward.mask(turned, forward)
        ends = ["from_bus", "to_bus"]
        lines.loc[turned, ends] = lines.loc[turned, ends[::-1]].to_numpy()
        lines.loc[turned, "phase_shift_deg"] *= -1
        draft.notes.append(
            f"The angle limits of {listing(_names(branches[turned]))} allow flow only from tbus "
            "to fbus, so the ends are swapped."
        )
    lopsided = ~np.isclose(forward, backward, rtol=1e-9)
    lines["limit_mw"] = forward.replace(np.inf, np.nan)
    # A blank would mean the forward limit, so a full turn stands for none.
    backward = backward.mask(np.isinf(backward), _FULL_TURN_DEG * mw_per_degree)
    lines["reverse_limit_mw"] = backward.where(lopsided)


def bus_loads(draft: Draft, case: Case, constant_draw: pd.Series) -> pd.DataFrame:
    """The `varying` and the `constant` load in MW, by name, for the buses that have any."""
    buses = case.live_buses
    if len(isolated := case.bus.drop(buses.index)):
        draft.notes.append(
            f"Left out as isolated (type 4), with {isolated['Pd'].sum():g} MW of load: "
            f"{counted(len(isolated), 'bus', 'buses')} ({listing(bus_names(isolated['bus_i']))})."
        )
    names = bus_names(buses["bus_i"])
    constant = buses["Gs"] + names.map(constant_draw).fillna(0)
    loads = pd.DataFrame({"varying": buses["Pd"], "constant": constant})
    draws = loads.any(axis=1)
    used = draws | names.isin(draft.tables["generators"]["bus"])
    lines = pd.concat([draft.tables[name][["from_bus", "to_bus"]] for name in ("lines", "links")])
    if len(lines) or used.sum() > 1:
        case.refuse(
            "bus",
            used & ~names.isin({*lines["from_bus"], *lines["to_bus"]}),
            "bus {bus_i:.0f} has load or a generator, but no branch in service. Connect it, or "
            "set its type to 4 to leave it out.",
        )
    if buses["Gs"].any():
        draft.notes.append(
            f"Shunt conductances are constant loads, {buses['Gs'].sum():g} MW in all."
        )
    return loads.set_axis(list(names))[(draws if draws.any() else used).to_numpy()]
