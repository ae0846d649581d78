"""A scenario from a MATPOWER case: its DC optimal power flow, or a study built on it."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from inertia_market.scenarios.importers import additions
from inertia_market.scenarios.importers.draft import Draft, check_choice
from inertia_market.scenarios.importers.imported import ImportedScenario
from inertia_market.scenarios.importers.matpower.case import read_case
from inertia_market.scenarios.importers.matpower.generators import (
    add_generators,
    free_commitment,
    move_fixed_draw,
)
from inertia_market.scenarios.importers.matpower.links import add_links
from inertia_market.scenarios.importers.matpower.network import add_lines, bus_loads
from inertia_market.scenarios.importers.matpower.profile import BUILT_IN, read_profile
from inertia_market.wording import listing


def import_matpower(
    source: str | PathLike[str],
    *,
    load_profile: str | PathLike[str] | None = None,
    wind_farms: int = 0,
    wind_mw: float | None = None,
    storage_units: int = 0,
    storage_mw: float | None = None,
    inertia: bool = False,
    emergency_rating: str = "rateC",
) -> ImportedScenario:
    """Make a scenario from a MATPOWER case.

    With the defaults, running the scenario solves the case's DC optimal power flow. A load profile,
    wind, storage or inertia makes it a study, in which the market commits the units.

    Parameters
    ----------
    source
        A MATPOWER .m or .mat file.
    load_profile
        "day", the built-in day that a study has by default, or a CSV file with the columns period,
        load and perhaps wind.
    wind_farms
        How many equal wind farms to add.
    wind_mw
        Their total rating. By default it is 30% of the case's load.
    storage_units
        How many equal storage units to add.
    storage_mw
        Their total rating. By default it is 5% of the case's load.
    inertia
        Add typical inertia constants, and a requirement.
    emergency_rating
        "rateC" or "rateB": the column that limits a line after an outage. Where it is 0, the other
        one is used.

    Returns
    -------
    ImportedScenario
        The scenario, with notes on what was assumed or left out.

    Raises
    ------
    InputError
        If the source cannot be read or stated as a scenario, or an option is wrong.

    Examples
    --------
    >>> from pathlib import Path
    >>> import inertia_market as im
    >>> _ = Path("one_bus.m").write_text('''
    ... mpc.version = '2';
    ... mpc.baseMVA = 100;
    ... mpc.bus = [1 3 50 0 0 0 1 1 0 230 1 1.1 0.9];
    ... mpc.gen = [1 0 0 0 0 1 100 1 100 0];
    ... mpc.branch = [];
    ... mpc.gencost = [2 0 0 2 20 0];
    ... ''')
    >>> scenario = im.import_matpower("one_bus.m").scenario
    >>> round(im.run(scenario).total_cost)
    1000
    """
    fleets = additions.Fleets(wind_farms, wind_mw, storage_units, storage_mw)
    emergency_rating = check_choice("emergency_rating", emergency_rating, ("rateC", "rateB"))
    case = read_case(Path(source))
    draft = Draft(case.path, {"name": case.path.stem, "base_mva": case.base_mva})
    add_generators(draft, case)
    add_lines(draft, case, emergency_rating)
    constant_draw = move_fixed_draw(draft).add(add_links(draft, case), fill_value=0)
    loads = bus_loads(draft, case, constant_draw)
    if case.unread_fields:
        draft.warnings.append(f"Left out, unread: {listing(case.unread_fields, 20)}.")
    if load_profile is None and not (wind_farms or storage_units or inertia):
        draft.tables["load"] = _load(loads, pd.Series([1.0], pd.Index([1], name="period")))
        draft.notes.append(
            "There is one hour, in which every generator must run, so start-up costs and ramps "
            "are left out. No reserve or inertia is bought."
        )
        return draft.finished()
    profile = read_profile(BUILT_IN if load_profile is None else load_profile)
    draft.tables["load"] = _load(loads, profile.load)
    draft.settings["period_hours"] = profile.period_hours
    draft.notes.append(
        f"Every bus's Pd follows {profile.load_origin}, in periods of {profile.period_hours:g} h."
    )
    free_commitment(draft, case)
    fleets.add_to(draft, max(loads["varying"].sum(), 0), profile.wind, profile.wind_origin)
    if inertia:
        units = draft.tables["generators"]
        additions.add_inertia(draft, ~units["must_run"] & additions.is_machine(units["technology"]))
    return draft.finished()


def _load(loads: pd.DataFrame, multiples: pd.Series) -> pd.DataFrame:
    by_period = np.outer(multiples, loads["varying"]) + loads["constant"].to_numpy()
    return pd.DataFrame(by_period.round(10), multiples.index, loads.index)
