"""A scenario from a case of PGLib-UC, the IEEE PES library of unit commitment benchmarks."""

from os import PathLike
from pathlib import Path

import pandas as pd

from inertia_market.scenarios.columns import SPINNING_COLUMN
from inertia_market.scenarios.importers.draft import Draft
from inertia_market.scenarios.importers.imported import ImportedScenario
from inertia_market.scenarios.importers.pglib_uc.instance import Instance, Thermal, read_instance
from inertia_market.scenarios.topology import SYSTEM
from inertia_market.wording import listing

_ROUNDING_MW = 1e-6


def import_pglib_uc(source: str | PathLike[str]) -> ImportedScenario:
    """Make a scenario from a PGLib-UC instance. Running it solves the instance's problem.

    The format has no network, wind errors or inertia. So there is one price of energy, and neither
    reserve for wind nor inertia is bought.

    Parameters
    ----------
    source
        A .json or .json.gz file.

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
    >>> import json
    >>> from pathlib import Path
    >>> import inertia_market as im
    >>> unit = dict(
    ...     must_run=0, power_output_minimum=10, power_output_maximum=100,
    ...     ramp_up_limit=100, ramp_down_limit=100,
    ...     ramp_startup_limit=100, ramp_shutdown_limit=100,
    ...     time_up_minimum=1, time_down_minimum=1,
    ...     power_output_t0=50, unit_on_t0=1, time_up_t0=1, time_down_t0=0,
    ...     startup=[{"lag": 1, "cost": 0}],
    ...     piecewise_production=[{"mw": 10, "cost": 200}, {"mw": 100, "cost": 2000}],
    ... )
    >>> instance = {"time_periods": 1, "demand": [50], "thermal_generators": {"A": unit}}
    >>> _ = Path("one_unit.json").write_text(json.dumps(instance))
    >>> round(im.run(im.import_pglib_uc("one_unit.json").scenario).total_cost)
    1000
    """
    path = Path(source)
    instance = read_instance(path)
    periods = pd.RangeIndex(1, instance.time_periods + 1, name="period")
    draft = Draft(path, {"name": Path(path.name.removesuffix(".gz")).stem})
    draft.notes.append(
        "Periods are hours. The format has no network, wind errors or inertia, so there is one "
        "energy price, and no reserve for wind and no inertia is bought."
    )
    draft.tables["load"] = pd.DataFrame({SYSTEM: instance.demand}, periods)
    if any(instance.reserves or ()):
        draft.tables["spinning_reserve"] = pd.DataFrame(
            {SPINNING_COLUMN: instance.reserves}, periods
        )
    _add_thermal_units(draft, instance)
    if instance.renewable_generators:
        _add_renewables(draft, instance, periods)
    return draft.finished()


def _add_thermal_units(draft: Draft, instance: Instance) -> None:
    units = instance.thermal_generators.items()
    draft.tables["generators"] = pd.DataFrame([_thermal_row(name, unit) for name, unit in units])
    draft.tables["cost_curves"] = pd.DataFrame(
        [(name, at.mw, at.cost) for name, unit in units for at in unit.piecewise_production],
        columns=["generator", "output_mw", "cost_per_h"],
    ).drop_duplicates()
    draft.tables["startup_costs"] = pd.DataFrame(
        [(name, start.lag, start.cost) for name, unit in units for start in unit.startup],
        columns=["generator", "offline_h", "cost"],
    )
    lazy = [
        name
        for name, unit in units
        if _shutdown_limit(unit) + _ROUNDING_MW
        < min(unit.ramp_shutdown_limit, unit.power_output_maximum)
    ]
    if lazy and "spinning_reserve" in draft.tables:
        draft.warnings.append(
            f"The ramp down of {listing(lazy)} is tighter than ramp_shutdown_limit, so it is "
            "the shut-down limit. Here that also caps spinning reserve in the last hour on, "
            "which in PGLib-UC it does not."
        )


def _thermal_row(name: str, unit: Thermal) -> dict[str, object]:
    return {
        "name": name,
        "bus": SYSTEM,
        "p_min_mw": unit.power_output_minimum,
        "p_max_mw": unit.power_output_maximum,
        "linear_cost": 0,
        "min_up_h": unit.time_up_minimum,
        "min_down_h": unit.time_down_minimum,
        "ramp_up_mw_per_h": unit.ramp_up_limit,
        "ramp_down_mw_per_h": unit.ramp_down_limit,
        # The library's ramps bind output above the minimum, and so bind starts and stops too.
        "startup_limit_mw": min(
            unit.ramp_startup_limit, unit.power_output_minimum + unit.ramp_up_limit
        ),
        "shutdown_limit_mw": _shutdown_limit(unit),
        "initial_on_h": unit.time_up_t0 if unit.unit_on_t0 else -unit.time_down_t0,
        "initial_mw": unit.power_output_t0 if unit.unit_on_t0 else None,
        "must_run": bool(unit.must_run),
        "technology": "thermal",
    }


def _shutdown_limit(unit: Thermal) -> float:
    return min(unit.ramp_shutdown_limit, unit.power_output_minimum + unit.ramp_down_limit)


def _add_renewables(draft: Draft, instance: Instance, periods: pd.Index) -> None:
    units = instance.renewable_generators.items()
    least = pd.DataFrame({name: unit.power_output_minimum for name, unit in units}, periods)
    most = pd.DataFrame({name: unit.power_output_maximum for name, unit in units}, periods)
    rows = pd.DataFrame({"name": most.columns, "p_max_mw": most.max().to_numpy()}).assign(
        bus=SYSTEM,
        p_min_mw=0,
        linear_cost=0,
        must_run=True,
        sells_reserve=False,
        technology="renewable",
    )
    draft.tables["generators"] = pd.concat([draft.tables["generators"], rows], ignore_index=True)
    draft.tables["generator_min"] = least.loc[:, least.any()]
    draft.tables["generator_max"] = most
    draft.notes.append(
        "Renewables are generators with limits by period, at no cost and with no reserve. The "
        "format gives them no rating, so p_max_mw is the largest value of their series."
    )
