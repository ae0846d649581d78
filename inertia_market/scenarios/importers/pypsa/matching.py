"""Whether a network is the one that a scenario came from, and which asset each name stands for.

A scenario keeps no record of its source, so the network is imported again and the two compared.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.numeric import Indices
from inertia_market.scenarios.importers.pypsa import read_assets
from inertia_market.scenarios.importers.pypsa.assets import Assets, distinct_names
from inertia_market.scenarios.network import line_limits
from inertia_market.scenarios.scenario import Scenario, by_period, output_limits
from inertia_market.scenarios.times import period_times
from inertia_market.tables.cells.packing import tidy_text
from inertia_market.wording import listing

# The farms and the storage that the importer's options add, which no network has.
_ADDED = {"wind farm": re.compile(r"W\d+"), "storage": re.compile(r"ES\d+")}
_COMPARED = {
    "storage": ("bus", "discharge_max_mw", "charge_max_mw", "energy_max_mwh", "efficiency"),
    "lines": ("from_bus", "to_bus", "reactance_pu"),
    "links": ("from_bus", "to_bus", "max_mw", "min_mw", "efficiency"),
}
_NOUNS = {"storage": "storage", "lines": "line", "links": "link"}

# By the kind and the name of each thing, what must be the same.
Facts = dict[tuple[str, str], dict[str, Any]]


@dataclass(frozen=True)
class Match:
    """`assets` and `names` are by PyPSA's kind. `names` has the scenario's, by the network's."""

    assets: dict[str, Assets]
    names: dict[str, pd.Series]
    # The snapshots that are the scenario's periods.
    snapshots: pd.Index


def match(scenario: Scenario, network: Any) -> Match:
    """Extendable assets may have been imported as solved, as they stand, or optimised."""
    tables = [network.components[kind].static for kind in network.all_components]
    flags = [table[c] for table in tables for c in table if str(c).endswith("_nom_extendable")]
    extendable = {tidy_text(name) for flag in flags for name in flag.index[flag.astype(bool)]}
    extendable |= {f"{kind} {name}" for kind in network.all_components for name in extendable}
    refusal = None
    for keep_sizes, optimise_sizes in ((False, False), (True, False), (False, True)):
        try:
            draft, _, every = read_assets(network, keep_sizes, optimise_sizes)
            stated = draft.finished().scenario
        except InputError as error:
            refusal = refusal or str(error)
            if extendable:
                continue
            break
        tried = [(_differences(scenario, stated, rows), rows) for rows in _rows(scenario, stated)]
        differences, rows = min(tried, key=lambda pair: len(pair[0]))
        if not differences:
            names = [*distinct_names(*every[:3]), *distinct_names(*every[3:6])]
            return Match(
                {assets.kind: assets for assets in every},
                {a.kind: named.map(tidy_text) for a, named in zip(every, names, strict=False)},
                network.snapshots[rows],
            )
        refusal = f"{'; '.join(text for _, text in differences[:5])}."
        # No other sizes can mend a difference in what is not extendable.
        if any(name not in extendable for name, _ in differences):
            break
    raise _not_the_one(str(refusal))


def _not_the_one(reason: str) -> InputError:
    return InputError(
        f"to_pypsa: this is not the network that was imported: {reason} Give that network. If you "
        "changed the scenario since, make the same change in the network."
    )


def _rows(scenario: Scenario, stated: Scenario) -> list[Indices]:
    """The periods' places among the snapshots. These have no zone, so may be UTC or local time."""
    periods = scenario.load.index
    found = [stated.load.index.get_indexer(periods)]
    times, snapshots = (period_times(s.load.index, s.settings) for s in (scenario, stated))
    if times is not None and snapshots is not None and snapshots.is_unique:
        is_zoned = times.tz is not None and snapshots.tz is None
        clocks = [times.tz_convert(None), times.tz_localize(None)] if is_zoned else [times]
        found += [snapshots.get_indexer(clock) for clock in clocks if clock.is_unique]
    if not (whole := [rows for rows in found if (rows >= 0).all()]):
        missing = periods[min((rows < 0 for rows in found), key=np.count_nonzero)]
        raise _not_the_one(f"it has no snapshot {listing(missing, 3)}.")
    ours, theirs = scenario.settings.period_hours, stated.settings.period_hours
    if not np.isclose(ours, theirs):
        raise _not_the_one(f"its snapshots last {theirs:g} h, and the periods {ours:g} h.")
    return whole


def _differences(scenario: Scenario, stated: Scenario, rows: Indices) -> list[tuple[str, str]]:
    """The name of each thing that differs, and how."""
    ours = _facts(scenario, np.arange(len(rows)))
    theirs = _facts(stated, rows)
    # --wind-errors makes farms of generators.
    for noun, name in ours:
        if noun == "wind farm" and ("generator", name) in theirs:
            theirs[noun, name] = theirs.pop(("generator", name))
    found = []
    for noun, name in ours | theirs:
        if (noun, name) not in theirs:
            if not (noun in _ADDED and _ADDED[noun].fullmatch(name)):
                found.append((name, f"it has no {noun} '{name}'"))
        elif (noun, name) not in ours:
            found.append((name, f"the result has no {noun} '{name}'"))
        else:
            facts = theirs[noun, name]
            if unlike := [k for k, v in ours[noun, name].items() if not _same(v, facts[k])]:
                found.append((name, f"its {noun} '{name}' differs in {listing(unlike)}"))
    return found


def _same(ours: Any, theirs: Any) -> bool:
    if isinstance(ours, str):
        return bool(ours == theirs)
    return bool(np.allclose(ours, theirs, rtol=1e-6, atol=1e-6, equal_nan=True))


def _facts(scenario: Scenario, rows: Indices) -> Facts:
    """What none of the importer's options changes, in these periods."""

    def series(table: pd.DataFrame) -> dict[str, Any]:
        return dict(zip(table.columns, table.to_numpy()[rows].T, strict=True))

    load = series(scenario.load)
    facts: Facts = {("load at bus", bus): {"MW": mw} for bus, mw in load.items() if mw.any()}
    most = series(output_limits(scenario)[1]) | series(scenario.wind_power)
    for noun, units in (("generator", scenario.generators), ("wind farm", scenario.wind)):
        for name, row in units[["bus", "p_max_mw"]].to_dict("index").items():
            facts[noun, name] = row | {"availability": most[name]}
    costs = by_period(scenario.generator_cost, scenario.generators["linear_cost"])
    for name, cost in series(costs).items():
        facts["generator", name]["marginal cost"] = cost
    for table, columns in _COMPARED.items():
        for name, row in getattr(scenario, table)[list(columns)].to_dict("index").items():
            facts[_NOUNS[table], name] = row
    for name, limit in zip(scenario.lines.index, line_limits(scenario)[0][rows].T, strict=True):
        facts["line", name]["limit_mw"] = limit
    return facts
