"""PyPSA's links."""

import re
from typing import Any

import numpy as np
import pandas as pd

from inertia_market.scenarios.importers.draft import Draft
from inertia_market.scenarios.importers.pypsa.assets import (
    Assets,
    not_above,
    not_below_zero,
    stand_in,
    times,
    varies,
)


def check_links(links: Assets, network: Any) -> None:
    """Refuse the features that links.csv cannot express, whatever the link's size."""
    for column in network.links.columns:
        if port := re.fullmatch(r"bus([2-9]|\d\d+)", column):
            links.refuse(links[column] != "", f"it has a third end, {column}. Give it only two.")
            links.account_for(*(name + port[1] for name in ("efficiency", "delay", "cyclic_delay")))
    links.refuse(links["committable"], "a link cannot be committed. Make committable false.")
    links.refuse(links.get("delay", 0) != 0, "a link cannot delay its flow. Make delay 0.")
    links.account_for(
        *("start_up_cost", "shut_down_cost", "stand_by_cost", "min_up_time", "min_down_time"),
        *("up_time_before", "down_time_before", "p_init", "cyclic_delay"),
    )


def add_links(draft: Draft, links: Assets, names: pd.Series) -> None:
    size = links.size()
    fixed = links.by_period("p_set")
    least = np.fmax(times(links.by_period("p_min_pu"), size), fixed)
    most = np.fmin(times(links.by_period("p_max_pu"), size), fixed)
    ample_mw = stand_in(draft, links, (np.isinf(least) | np.isinf(most)).any())
    most = not_below_zero(most.replace(np.inf, ample_mw)) + 0.0
    least = not_above(not_below_zero(least.replace(-np.inf, -ample_mw)), most) + 0.0
    links.refuse(
        (least > most).any(),
        "p_min_pu, p_max_pu and p_set leave it no flow in some snapshots. Correct one.",
    )
    links.note(fixed.notna().any(), "held at p_set where that is given, as PyPSA does.")
    efficiency = not_above(links.constant("efficiency"), 1.0)
    cost = links.constant("marginal_cost")
    links.refuse((efficiency <= 0) | (efficiency > 1), "efficiency must be above 0, and at most 1.")
    reverses = least.min() < 0
    links.refuse(
        (efficiency < 1) & reverses,
        "it has losses and may run backwards, when PyPSA lets it make energy. Give each "
        "direction a link of its own.",
    )
    signed = reverses & (cost != 0)
    links.note(signed, "as in PyPSA, marginal_cost changes its sign when it runs backwards.")
    _warn_of_ramps(links)
    table = {
        "name": names,
        "from_bus": links["bus0"],
        "to_bus": links["bus1"],
        "max_mw": most.max(),
        "min_mw": least.min(),
        "efficiency": efficiency,
        "cost": cost,
        "reverse_cost": -cost.where(signed),
    }
    draft.tables["links"] = pd.DataFrame(table)
    for name, limit in (("link_min", least), ("link_max", most)):
        draft.tables[name] = limit.loc[:, varies(limit)].rename(columns=names)


def _warn_of_ramps(links: Assets) -> None:
    """ramp_limit_up and ramp_limit_down themselves are reported as never read."""
    for way, step in (("up", "start_up"), ("down", "shut_down")):
        links.warn(
            links[f"ramp_limit_{step}"].notna(),
            f"with a ramp_limit_{step}, PyPSA limits its ramp {way} to ramp_limit_{way}, or to "
            "p_nom if that is blank, though it is not committable. A link has no ramps here, so "
            "the cost may be lower.",
        )
