"""A case's DC lines, whose loss is LOSS0 + LOSS1 × the flow at the from bus."""

import numpy as np
import pandas as pd

from inertia_market.scenarios.importers.draft import Draft, counted
from inertia_market.scenarios.importers.matpower.case import Case, bus_names
from inertia_market.wording import listing

_POLYNOMIAL = 2


def add_links(draft: Draft, case: Case) -> pd.Series:
    """Returns the constant losses, in MW at each receiving bus."""
    rows = case.dcline
    live = set(case.live_buses["bus_i"])
    in_service = (rows["status"] > 0) & rows[["fbus", "tbus"]].isin(live).all(axis=1)
    if not in_service.all():
        draft.notes.append(
            f"Left out as out of service: {counted((~in_service).sum(), 'DC line')} "
            f"({listing(f'DC{row}' for row in rows.index[~in_service])})."
        )
    rows = rows[in_service]
    for wrong, problem in (
        (rows["Pmin"] > rows["Pmax"], "PMIN ({Pmin:g}) is above PMAX ({Pmax:g}). Lower the first."),
        (
            (rows["loss1"] < 0) | (rows["loss1"] >= 1),
            "LOSS1 is {loss1:g}. Make it a fraction of the flow: 0 or more, and below 1.",
        ),
    ):
        case.refuse("dcline", wrong, problem)
    least, most = (_at_sending_end(rows[limit], rows) for limit in ("Pmin", "Pmax"))
    case.refuse(
        "dcline",
        least > most,
        "PMIN ({Pmin:g}) bounds the 'to' end, and with LOSS0 ({loss0:g}) that takes more than PMAX "
        "({Pmax:g}) at the 'from' end. Lower PMIN, or raise PMAX.",
    )
    ample = draft.tables["generators"]["p_max_mw"].sum() + case.bus["Pd"].abs().sum()
    links = pd.DataFrame(
        {
            "name": [f"DC{row}" for row in rows.index],
            "from_bus": bus_names(rows["fbus"]),
            "to_bus": bus_names(rows["tbus"]),
            "max_mw": most.replace(np.inf, ample),
            "min_mw": least.replace(-np.inf, -ample),
            "efficiency": 1 - rows["loss1"],
            "cost": _costs(draft, case, rows.index),
        }
    )
    if len(links):
        draft.notes.append(
            "DC lines are links named DC1, DC2, … by their rows, as after MATPOWER's "
            "toggle_dcline. LOSS0 is a constant load at the receiving bus."
        )
    one_way = _one_way(draft, links)
    # MATPOWER's cost is on the signed flow, so a line earns it when it runs backwards.
    is_signed = (one_way["min_mw"] < 0) & (one_way["cost"] != 0)
    draft.tables["links"] = one_way.assign(reverse_cost=-one_way["cost"].where(is_signed))
    return rows["loss0"].groupby(links["to_bus"]).sum()


def _at_sending_end(limit: pd.Series, rows: pd.DataFrame) -> pd.Series:
    """A negative limit is on the flow at the 'to' bus, which gives LOSS0 as well."""
    left = limit + rows["loss0"]
    return limit.where(limit >= 0, left.where(left < 0, left / (1 - rows["loss1"])))


def _costs(draft: Draft, case: Case, rows: pd.Index) -> pd.Series:
    costs = pd.Series(0.0, rows)
    constants = pd.Series(0.0, rows)
    for row in rows if len(case.dcline_costs) else ():
        model, _, _, count, *terms = case.dcline_costs[row - 1]
        rising = [*terms[: int(count)][::-1], 0, 0] if 0 <= count <= len(terms) else [np.nan] * 3
        constants[row], costs[row] = rising[:2]
        if model != _POLYNOMIAL or any(rising[2:]):
            costs[row] = np.nan
    case.refuse(
        "dcline",
        ~np.isfinite(costs),
        "its row of mpc.dclinecost is not linear. Make it a polynomial (model 2) of 2 terms.",
    )
    if constants.any():
        names = listing(f"DC{row}" for row in rows[constants != 0])
        draft.warnings.append(f"The constant cost of {names} is left out.")
    return costs


def _one_way(draft: Draft, links: pd.DataFrame) -> pd.DataFrame:
    both = (links["efficiency"] < 1) & (links["min_mw"] < 0)
    if not both.any():
        return links
    lossy = links[both]
    back = lossy.assign(
        name=lossy["name"] + " back",
        from_bus=lossy["to_bus"],
        to_bus=lossy["from_bus"],
        max_mw=-lossy["min_mw"],
        min_mw=(-lossy["max_mw"]).clip(lower=0),
        cost=0 - lossy["cost"] * lossy["efficiency"],
    )
    links.loc[both, ["min_mw", "max_mw"]] = lossy[["min_mw", "max_mw"]].clip(lower=0)
    draft.warnings.append(
        f"MATPOWER lets {listing(lossy['name'])} gain energy when run backwards. Here each "
        "direction is a link of its own, with the same loss."
    )
    return pd.concat([links, back], ignore_index=True)
