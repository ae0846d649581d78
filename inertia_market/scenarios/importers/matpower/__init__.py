"""A scenario from a MATPOWER case: its DC optimal power flow, or a study built on it."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.scenarios.importers.draft import Draft, check_amount
from inertia_market.scenarios.importers.imported import ImportedScenario
from inertia_market.scenarios.importers.matpower import study
from inertia_market.scenarios.importers.matpower.case import read_case
from inertia_market.scenarios.importers.matpower.generators import add_generators, move_fixed_draw
from inertia_market.scenarios.importers.matpower.network import add_lines, bus_loads
from inertia_market.scenarios.importers.matpower.profile import BUILT_IN, read_profile
from inertia_market.wording import listing

# Total ratings, as fractions of the case's load, unless the user gives them.
_WIND_SHARE, _STORAGE_SHARE = 0.3, 0.05


def import_matpower(
    source: str | PathLike[str],
    *,
    load_profile: str | PathLike[str] | None = None,
    wind_farms: int = 0,
    wind_mw: float | None = None,
    storage_units: int = 0,
    storage_mw: float | None = None,
    inertia: bool = False,
) -> ImportedScenario:
    """Read a MATPOWER .m file. With no option, running the scenario is its DC optimal power flow.

    Any option makes it a study in which the market commits the units. `load_profile` is "day",
    the default for a study, or a CSV file with the columns period, load and perhaps wind.
    `wind_mw` and `storage_mw` are total ratings, shared among `wind_farms` and `storage_units`.
    `inertia` adds typical constants and a requirement.
    """
    _check_fleet("wind_farms", wind_farms, "wind_mw", wind_mw)
    _check_fleet("storage_units", storage_units, "storage_mw", storage_mw)
    case = read_case(Path(source))
    draft = Draft(case.path, {"name": case.path.stem, "base_mva": case.base_mva})
    add_generators(draft, case)
    add_lines(draft, case)
    loads = bus_loads(draft, case, move_fixed_draw(draft))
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
    study.free_commitment(draft, case)
    total = max(loads["varying"].sum(), 0)
    if wind_farms:
        rating = _WIND_SHARE * total if wind_mw is None else wind_mw
        study.add_wind(draft, profile, int(wind_farms), rating)
    if storage_units:
        rating = _STORAGE_SHARE * total if storage_mw is None else storage_mw
        study.add_storage(draft, int(storage_units), rating)
    if inertia:
        study.add_inertia(draft, profile)
    return draft.finished()


def _check_fleet(count_option: str, count: int, rating_option: str, rating: float | None) -> None:
    check_amount(count_option, count, whole=True)
    if rating is not None:
        check_amount(rating_option, rating)
        if not count:
            total, units = (name.replace("_", "-") for name in (rating_option, count_option))
            raise InputError(f"--{total} is shared among --{units}, which is 0. Give that too.")


def _load(loads: pd.DataFrame, multiples: pd.Series) -> pd.DataFrame:
    by_period = np.outer(multiples, loads["varying"]) + loads["constant"].to_numpy()
    return pd.DataFrame(by_period.round(10), multiples.index, loads.index)
