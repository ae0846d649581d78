"""The plain scenario of a fleet: so many copies of each project's unit."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.numeric import Array
from inertia_market.scenarios.columns import copy_names
from inertia_market.scenarios.editing import add_copies, drop_units
from inertia_market.scenarios.inertia import RATING_COLUMNS, area_ratings
from inertia_market.scenarios.network import area_at
from inertia_market.scenarios.scenario import Scenario, tables_of
from inertia_market.tables.sheet import tidy_text
from inertia_market.wording import suggestion

# Every scenario has a generator, so a fleet with none gets this one, of 0 MW.
_PLACEHOLDER = "no generator"


def in_service(scenario: Scenario) -> Scenario:
    """The market that every command but `invest` clears. The scenario must be checked already."""
    if scenario.projects.empty and scenario.day_weights.empty:
        return scenario
    return built(scenario, {})


def built(scenario: Scenario, copies: Mapping[str, int]) -> Scenario:
    """The scenario must be checked already."""
    fleet = _fleet(scenario, copies)
    tables = tables_of(scenario)
    settings = scenario.settings.as_given()
    for unit, count in fleet.items():
        if count > 1:
            add_copies(tables, unit, copy_names(unit, count)[1:])
    drop_units(tables, [unit for unit, count in fleet.items() if not count])
    if tables["generators"].empty:
        idle = {"p_min_mw": 0, "p_max_mw": 0, "linear_cost": 0, "must_run": True}
        bus = scenario.generators["bus"].iloc[0]
        tables["generators"] = pd.DataFrame([{"name": _PLACEHOLDER, "bus": bus, **idle}])
    frequency = scenario.settings.frequency_limits
    if (frequency.min_inertia_s or frequency.describes_governor) and not frequency.rating_mw:
        frozen = _ratings(scenario, _fleet(scenario, {}))
        if not np.array_equal(frozen, _ratings(scenario, fleet)):
            settings["frequency"]["rating_mw"] = frozen.tolist()
    del tables["projects"], tables["day_weights"]
    return Scenario(**tables, settings=settings)


def _fleet(scenario: Scenario, copies: Mapping[str, int]) -> dict[str, int]:
    projects = scenario.projects.set_index("unit")
    fleet = {unit: int(count) for unit, count in projects["in_service"].items()}
    if not isinstance(copies, Mapping | pd.Series):
        raise InputError("built: give the copies by unit, as in built({'Condenser': 3}).")
    for name, count in copies.items():
        if (unit := tidy_text(str(name))) not in fleet:
            cure = suggestion(unit, fleet) if fleet else "List it in projects.csv."
            raise InputError(f"built: '{unit}' is not a project. {cure}")
        most = int(projects.loc[unit, "most"])
        if np.ndim(count) or count not in range(most + 1):
            raise InputError(
                f"built: {count!r} copies of '{unit}' are not allowed. Give a whole number from 0 "
                f"to {most}, or raise most in projects.csv."
            )
        fleet[unit] = int(count)
    return fleet


def _ratings(scenario: Scenario, fleet: Mapping[str, int]) -> Array:
    """Of each synchronous area, in MW. The scenario's tables hold one copy of each project."""
    ratings = area_ratings(scenario)
    for name, column in RATING_COLUMNS.items():
        table = getattr(scenario, name)
        units = table[table.index.isin(list(fleet))]
        added = units[column].to_numpy(dtype=float) * [fleet[unit] - 1 for unit in units.index]
        ratings = ratings + np.bincount(area_at(scenario, units["bus"]), added, len(ratings))
    return ratings.clip(min=0)
