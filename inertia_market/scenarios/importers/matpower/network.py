"""A case's buses and branches, as MATPOWER's DC model (`makeBdc`) reads them."""

import numpy as np
import pandas as pd

from inertia_market.scenarios.importers.draft import Draft, counted
from inertia_market.scenarios.importers.matpower.case import Case, bus_names
from inertia_market.wording import listing

_NEARLY_NO_REACTANCE_PU = 1e-5
_FULL_TURN_DEG = 360


def add_lines(draft: Draft, case: Case) -> None:
    branches, live = case.branch, case.live_buses["bus_i"]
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
        reactance = reactance.mask(shorted, _NEARLY_NO_REACTANCE_PU)
        draft.warnings.append(
            f"A DC flow needs a reactance, so {listing(_names(branches[shorted]))} got "
            f"{_NEARLY_NO_REACTANCE_PU:g} p.u. in place of 0."
        )
    draft.tables["lines"] = pd.DataFrame(
        {
            "name": _names(branches),
            "from_bus": bus_names(branches["fbus"]),
            "to_bus": bus_names(branches["tbus"]),
            "reactance_pu": reactance.round(15),
            "limit_mw": _limits(draft, branches, case.base_mva / reactance.abs()),
            "phase_shift_deg": branches["angle"],
        }
    )
    draft.notes.append(
        "Flows are lossless DC: a tap scales its branch's reactance, and rateA is a limit in MW, "
        "or none if 0. Resistance, voltages and reactive power are left out."
    )


def _names(branches: pd.DataFrame) -> list[str]:
    return [f"L{row}" for row in branches.index]


def _limits(draft: Draft, branches: pd.DataFrame, mw_per_radian: pd.Series) -> pd.Series:
    """A limit on the angle across a branch is a limit on its flow, one in each direction."""
    rating = branches["rateA"].replace(0, np.inf)
    unset = (branches["angmin"] == 0) & (branches["angmax"] == 0)
    one_way, other_way = (
        (np.radians(sign * (angle - branches["angle"])) * mw_per_radian)
        .mask(unset | (sign * angle >= _FULL_TURN_DEG), np.inf)
        .clip(upper=rating)
        for sign, angle in ((1, branches["angmax"]), (-1, branches["angmin"]))
    )
    limit = np.maximum(one_way, other_way)
    if (tightened := limit < rating).any():
        draft.notes.append(
            f"The angle limits of {counted(tightened.sum(), 'branch', 'branches')} are tighter "
            f"than rateA, and give limit_mw ({listing(_names(branches[tightened]))})."
        )
    if (lopsided := ~np.isclose(one_way, other_way, rtol=1e-9)).any():
        draft.warnings.append(
            f"The angle limits of {listing(_names(branches[lopsided]))} allow more flow one way "
            "than the other. A line has one limit, so the larger is used for both."
        )
    return limit.replace(np.inf, np.nan)


def bus_loads(draft: Draft, case: Case, unit_draw: pd.Series) -> pd.DataFrame:
    """The `varying` and the `constant` load in MW, by name, for the buses that have any."""
    buses = case.live_buses
    if len(isolated := case.bus.drop(buses.index)):
        draft.notes.append(
            f"Left out as isolated (type 4), with {isolated['Pd'].sum():g} MW of load: "
            f"{counted(len(isolated), 'bus', 'buses')} ({listing(bus_names(isolated['bus_i']))})."
        )
    names = bus_names(buses["bus_i"])
    constant = buses["Gs"] + names.map(unit_draw).fillna(0)
    loads = pd.DataFrame({"varying": buses["Pd"], "constant": constant})
    draws = loads.any(axis=1)
    used = draws | names.isin(draft.tables["generators"]["bus"])
    lines = draft.tables["lines"]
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
