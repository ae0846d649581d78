"""PyPSA's buses, lines and transformers."""

import numpy as np
import pandas as pd

from inertia_market.scenarios.importers.draft import Draft
from inertia_market.scenarios.importers.pypsa.assets import (
    MOST_NAMES,
    Assets,
    not_below_zero,
    times,
    varies,
)
from inertia_market.scenarios.importers.typical import NEARLY_NO_REACTANCE_PU
from inertia_market.wording import listing

# PyPSA's own per-unit values are on 1 MVA.
BASE_MVA = 100
# PyPSA works these into x_pu_eff and r_pu_eff, or its linear flow has no use for them.
_IMPEDANCE = (
    *("x", "r", "g", "b", "num_parallel", "model"),
    *("tap_ratio", "tap_side", "tap_position", "v_ang_min"),
)


def leave_out_unbuilt(branches: Assets) -> None:
    """With no circuits, or a transformer with no rating, the impedance is infinite."""
    impedance = branches["x_pu_eff"].astype(float)
    size = branches.size()
    no_circuit = (branches["type"] != "") & (branches["num_parallel"] == 0)
    unbuilt = no_circuit | np.isinf(branches["x"]) | (~np.isfinite(impedance) & (size == 0))
    branches.warn(
        unbuilt & (size > 0), "it has an s_nom, but no circuit or no finite x, so carries nothing."
    )
    branches.leave_out(unbuilt, "not built")


def add_branches(draft: Draft, branches: Assets, names: pd.Series, carriers: pd.Series) -> None:
    """Lines or transformers. Between buses that are not AC, resistance divides the flow."""
    branches.account_for(*_IMPEDANCE)
    alternating = branches["bus0"].map(carriers) == "AC"
    reactance = BASE_MVA * branches["x_pu_eff"].where(alternating, branches["r_pu_eff"])
    branches.refuse(
        ~np.isfinite(reactance.astype(float)),
        "its impedance is not finite. Make s_nom and its bus's v_nom above 0.",
    )
    branches.warn(reactance == 0, f"its impedance of 0 is taken as {NEARLY_NO_REACTANCE_PU:g} p.u.")
    reactance = reactance.mask(reactance == 0, NEARLY_NO_REACTANCE_PU)
    shift = pd.Series(0.0, branches.names)
    if branches.kind == "Transformer":
        shift = branches.constant("phase_shift")
    rating = not_below_zero(times(branches.by_period("s_max_pu"), branches.size()))
    branches.refuse((rating < 0).any(), "s_max_pu is negative. Make it 0 or more.")
    branches.note((rating == 0).any(), "as in PyPSA, a rating of 0 holds both ends at one angle.")
    # PyPSA holds the angle of every transformer, and of a line whose own carrier is AC.
    angle = branches["v_ang_max"]
    across = BASE_MVA * branches["x_pu_eff"].abs()
    if branches.kind == "Line":
        angle = angle.where(branches["carrier"] == "AC", np.inf)
    angle = angle.where(across > 0, np.inf)
    branches.refuse(angle <= shift, "v_ang_max is not above phase_shift. Swap the ends.")
    forward, backward = (
        np.minimum(
            rating, (np.radians(angle + sign * shift) * BASE_MVA / across).to_numpy(dtype=float)
        )
        for sign in (-1, 1)
    )
    circuits = branches["num_parallel"].clip(lower=1)
    branches.note(circuits > 1, "an outage takes one of its num_parallel circuits, not all.")
    lopsided = (forward != backward).any()
    tightened = (forward < rating).any()
    table = {
        "name": names,
        "from_bus": branches["bus0"],
        "to_bus": branches["bus1"],
        "reactance_pu": reactance,
        "limit_mw": forward.max().replace(0, np.nan),
        "reverse_limit_mw": branches.constant("s_max_pu", _only(backward, lopsided)),
        # PyPSA holds no angle after an outage.
        "emergency_limit_mw": rating.max().where((tightened | lopsided) & ~varies(rating)),
        "phase_shift_deg": shift,
        "circuits": circuits,
    }
    draft.extend("lines", pd.DataFrame(table).replace(np.inf, np.nan))
    series = forward.loc[:, varies(forward) | (forward == 0).any()].rename(columns=names)
    draft.tables["line_limit"] = pd.concat([draft.tables.get("line_limit"), series], axis=1)


def _only(values: pd.DataFrame, chosen: pd.Series) -> pd.DataFrame:
    return values.loc[:, chosen].reindex(columns=values.columns)


def add_buses(draft: Draft, buses: pd.DataFrame) -> None:
    """A bus is a node only if a branch reaches it, so a lone one gets a link of 0 MW."""
    tables = draft.tables
    ends = [tables[name][end] for name in ("lines", "links") for end in ("from_bus", "to_bus")]
    reached = buses.index.isin(pd.concat(ends))
    placed = [bus for table in tables.values() for bus in table.get("bus", ()) if "name" in table]
    used = buses.index.isin([*placed, *tables["load"]])
    if len(idle := buses.index[~reached & ~used]):
        draft.notes.append(f"Buses with nothing on them are left out: {listing(idle)}.")
    nodes = buses[reached | used]
    if len(nodes) < 2:
        return
    hub = (buses.index[reached] if reached.any() else nodes.index)[0]
    if len(lone := buses.index[used & ~reached].drop(hub, errors="ignore")):
        links = {"name": "no link to " + lone, "from_bus": hub, "to_bus": lone, "max_mw": 0.0}
        draft.extend("links", pd.DataFrame(links))
        draft.notes.append(
            f"No branch reaches {listing(lone, MOST_NAMES)}. A link of 0 MW gives each its own "
            "price."
        )
    table = pd.DataFrame({"name": nodes.index, "zone": nodes.get("country", "")}, nodes.index)
    if nodes[["x", "y"]].any(axis=None):
        table = table.join(nodes[["x", "y"]])
    if "x" in table or table["zone"].any():
        tables["buses"] = table
