"""The Scenario: one market's data, checked."""

from collections.abc import Mapping
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inertia_market.display import notebook_html
from inertia_market.errors import InputError
from inertia_market.hooks import Plugins, PluginSet, given_plugins, market_plugins, require
from inertia_market.numeric import Array, Mask
from inertia_market.scenarios.checking.checked_so_far import Tables
from inertia_market.scenarios.checking.checked_so_far import by_period as by_period
from inertia_market.scenarios.checking.tables import absent_sheet, clean_tables, shed_loads
from inertia_market.scenarios.columns import (
    TABLES,
    UNIT_TABLES,
    agent_tables,
    plugin_series,
    plugin_tables,
    table_keys,
)
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.settings import Settings, parse_section
from inertia_market.tables.files import list_folder
from inertia_market.tables.saving import Contents, FolderKind, file_texts
from inertia_market.tables.sheet import Sheet, tidy_text
from inertia_market.tables.versions import FORMAT
from inertia_market.wording import suggestion

SETTINGS_FILE = "scenario.toml"
SCENARIO_FOLDER = FolderKind(
    "scenario",
    recognises=lambda folder: SETTINGS_FILE in list_folder(folder),
    files=[SETTINGS_FILE, *(f"{table}.csv" for table in TABLES)],
    more_files=lambda: [f"{table}.csv" for table in (*plugin_tables(), *plugin_series())],
)


class Scenario:
    """A market's data: a pandas table for each CSV file, and the settings of scenario.toml.

    Units and lines are indexed by name, series by period. Names, buses and periods are text.
    Edit a table in place, or get a changed copy from the `with_` methods; either way the data is
    checked again before it is run or saved. One that is made with `plugins` remembers them, as do
    its copies, and a call that is given none uses those. They are never saved.
    """

    _repr_html_ = notebook_html
    generators: pd.DataFrame
    load: pd.DataFrame
    storage: pd.DataFrame
    wind: pd.DataFrame
    wind_power: pd.DataFrame
    wind_inertia: pd.DataFrame
    wind_rotor_speed: pd.DataFrame
    wind_error_mean: pd.DataFrame
    wind_error_std: pd.DataFrame
    wind_errors: pd.DataFrame
    wind_past_forecasts: pd.DataFrame
    wind_correlation: pd.DataFrame
    lines: pd.DataFrame
    cost_curves: pd.DataFrame
    startup_costs: pd.DataFrame
    generator_min: pd.DataFrame
    generator_max: pd.DataFrame
    spinning_reserve: pd.DataFrame
    links: pd.DataFrame
    buses: pd.DataFrame
    demand: pd.DataFrame
    responses: pd.DataFrame
    response_offers: pd.DataFrame
    contracts: pd.DataFrame
    wind_actual: pd.DataFrame
    generator_cost: pd.DataFrame
    line_limit: pd.DataFrame
    link_min: pd.DataFrame
    link_max: pd.DataFrame
    storage_inflow: pd.DataFrame
    storage_held: pd.DataFrame
    demand_max: pd.DataFrame
    inertia_requirement: pd.DataFrame
    _plugins: PluginSet | None = None

    @uses_plugins
    def __init__(
        self,
        *,
        generators: pd.DataFrame,
        load: pd.DataFrame,
        storage: pd.DataFrame | None = None,
        wind: pd.DataFrame | None = None,
        wind_power: pd.DataFrame | None = None,
        wind_inertia: pd.DataFrame | None = None,
        wind_rotor_speed: pd.DataFrame | None = None,
        wind_error_mean: pd.DataFrame | None = None,
        wind_error_std: pd.DataFrame | None = None,
        wind_errors: pd.DataFrame | None = None,
        wind_past_forecasts: pd.DataFrame | None = None,
        wind_correlation: pd.DataFrame | None = None,
        lines: pd.DataFrame | None = None,
        cost_curves: pd.DataFrame | None = None,
        startup_costs: pd.DataFrame | None = None,
        generator_min: pd.DataFrame | None = None,
        generator_max: pd.DataFrame | None = None,
        spinning_reserve: pd.DataFrame | None = None,
        settings: Mapping[str, Any] | None = None,
        plugins: Plugins | None = None,
        **other_tables: pd.DataFrame | None,
    ) -> None:
        given = locals() | other_tables
        keys = table_keys()
        for name in other_tables.keys() - keys.keys():
            raise InputError(f"A scenario has no table '{name}'. {suggestion(name, keys)}")
        checked = parse_section(Settings, settings or {}, "settings")
        require(checked.plugins, "settings")
        sheets = {
            name: absent_sheet(name, name)
            if given.get(name) is None
            else Sheet.of_frame(name, given[name], key)
            for name, key in keys.items()
        }
        self._take(clean_tables(sheets, checked), checked)

    def _take(self, tables: Tables, settings: Settings) -> None:
        vars(self).update(tables)
        self._plugins = given_plugins()
        used = [name for name in plugin_tables() if not tables[name].empty]
        self.settings: Settings = _needing(settings, used)

    def __repr__(self) -> str:
        sizes = {name: len(getattr(self, name)) for name in UNIT_TABLES}
        shown = [f"{name}={n}" for at, (name, n) in enumerate(sizes.items()) if n or at < 4]
        return f"<Scenario {self.settings.name!r}: periods={len(self.load)}, {', '.join(shown)}>"

    @uses_plugins
    def with_tables(
        self, *, plugins: Plugins | None = None, **tables: pd.DataFrame | None
    ) -> "Scenario":
        """A copy with whole tables replaced: `with_tables(load=scenario.load * 1.1)`."""
        if tables.keys() & {"load", "wind"} and not np.any(self.wind_inertia):
            # Zeros stand for a table never given, and would not fit other periods or farms.
            tables.setdefault("wind_inertia", None)
        return Scenario(**(tables_of(self) | tables), settings=self.settings.as_given())

    @uses_plugins
    def with_unit(self, name: str, /, **values: float | str | None) -> "Scenario":
        """A copy with one generator, storage unit or farm changed: `with_unit("G1", risk=0.01)`."""
        name = tidy_text(name) if isinstance(name, str) else name
        for table_name in agent_tables().values():
            if name in getattr(self, table_name, pd.DataFrame()).index:
                table = getattr(self, table_name).astype(object)
                for column, value in values.items():
                    if column not in table:
                        cure = suggestion(column, table.columns)
                        raise InputError(f"{table_name} has no column '{column}'. {cure}")
                    table.loc[name, column] = value
                return self.with_tables(**{table_name: table})
        raise InputError(f"No unit is called '{name}'. {suggestion(name, agent_kinds(self))}")

    @uses_plugins
    def with_settings(self, **values: Any) -> "Scenario":
        """A copy with keys of scenario.toml changed: `with_settings(frequency={"nominal_hz": 60})`.

        A section keeps the keys that are not given. None removes a key or a section.
        """
        return Scenario(**tables_of(self), settings=_merged(self.settings.as_given(), values))

    @uses_plugins
    def without(self, *names: str) -> "Scenario":
        """A copy with these units, owners' units, lines or links gone from every table."""
        # Imported here, since editing builds on this module.
        from inertia_market.scenarios import editing

        return editing.without(self, names)

    @uses_plugins
    def with_copy(self, unit: str, name: str, **changes: float | str | None) -> "Scenario":
        """A copy with one more unit like `unit`: `with_copy("G1", "G5", linear_cost=12)`.

        It has the same series, curves and offers. A new rating scales its series, and any other
        change replaces the series or the curve that would hide it.
        """
        from inertia_market.scenarios import editing

        return editing.with_copy(self, unit, name, changes)

    @uses_plugins
    def between(self, first: str | int | date, last: str | int | date) -> "Scenario":
        """A copy with only these periods and those between them. A date means all of its periods.

        Units start and end as in the whole scenario. Demand takes its share of its energy.
        """
        from inertia_market.scenarios import editing

        return editing.between(self, first, last)

    @uses_plugins
    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write a scenario folder, or a workbook if the name ends in .xlsx.

        One that is there is replaced only with `overwrite`.
        """
        SCENARIO_FOLDER.save(Path(folder), scenario_contents(self), overwrite)


def scenario_of_clean(tables: Tables, settings: Settings) -> Scenario:
    """For what `clean_tables` has just returned, which need not be checked twice."""
    scenario = Scenario.__new__(Scenario)
    scenario._take(tables, settings)
    return scenario


def checked_copy(scenario: Scenario) -> Scenario:
    """Tables may have been edited in place since they were last checked."""
    return scenario.with_tables()


def with_plugins(scenario: Scenario) -> Scenario:
    """The same scenario, now needing every plug-in that is in force."""
    scenario.settings = _needing(scenario.settings, market_plugins())
    return scenario


def _needing(settings: Settings, plugins: list[str]) -> Settings:
    names = list(dict.fromkeys([*(settings.plugins or []), *plugins]))
    return settings.model_copy(update={"plugins": names}) if names else settings


@uses_plugins
def units_of(scenario: Scenario) -> dict[str, pd.DataFrame]:
    """The table of each kind of agent."""
    tables = agent_tables().items()
    return {kind: getattr(scenario, table) for kind, table in tables if hasattr(scenario, table)}


def agent_buses(scenario: Scenario) -> dict[str, str]:
    """Each agent's bus, in the order of `agent_kinds`."""
    units = {n: bus for table in units_of(scenario).values() for n, bus in table["bus"].items()}
    return units | shed_loads(scenario.load, scenario.settings)


def agent_kinds(scenario: Scenario) -> dict[str, str]:
    """Each agent's kind, in the order of the tables, and then each load that may be shed."""
    units = {name: kind for kind, table in units_of(scenario).items() for name in table.index}
    return units | dict.fromkeys(shed_loads(scenario.load, scenario.settings), "load")


def output_limits(scenario: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each generator's least and most output while on, by period."""
    units = scenario.generators
    least = scenario.generator_min
    most = scenario.generator_max
    return by_period(least, units["p_min_mw"]), by_period(most, units["p_max_mw"])


def outages(scenario: Scenario) -> tuple[Mask, Mask]:
    """By period and generator: when it is out, and when it is then off rather than idling.

    An outage is a most output below the least, or one of 0. It overrides minimum times, ramps,
    the shut-down limit and must_run.
    """
    units = scenario.generators
    least, most = output_limits(scenario)
    series = units.index.isin(scenario.generator_max.columns)
    out = ((most < least) | ((most == 0) & series & (least >= 0))).to_numpy()
    costly = (units["must_run"] & (units["no_load_cost"] > 0)).to_numpy()
    return out, out & ((most < least).to_numpy() | costly)


def linear_costs(scenario: Scenario) -> pd.DataFrame:
    """Each generator's linear cost in $/MWh by period, with carbon but without any cost curve."""
    units = scenario.generators
    carbon = scenario.settings.market.carbon_price * units["emissions_t_per_mwh"]
    return by_period(scenario.generator_cost, units["linear_cost"]) + carbon


def spinning_requirement(scenario: Scenario) -> Array:
    """In MW, by period."""
    by_period = scenario.spinning_reserve.to_numpy(dtype=float).sum(axis=1)
    return np.asarray(by_period + scenario.settings.market.spinning_reserve_mw)


def firms(scenario: Scenario) -> dict[str, tuple[str, ...]]:
    """Each owner's units. A unit with no owner is a firm of its own."""
    owned: dict[str, tuple[str, ...]] = {}
    for table in units_of(scenario).values():
        for name, owner in table["owner"].items():
            owned[owner or name] = (*owned.get(owner or name, ()), name)
    return owned


def scenario_contents(scenario: Scenario) -> Contents:
    """What each file of the scenario's folder holds."""
    scenario = checked_copy(scenario)
    settings = {"format": FORMAT, "name": scenario.settings.name} | scenario.settings.as_given()
    tables = {
        f"{name}.csv": _as_saved(name, table)
        for name, table in tables_of(scenario).items()
        if not table.empty
    }
    return tables | {SETTINGS_FILE: settings}


def _as_saved(name: str, table: pd.DataFrame) -> pd.DataFrame:
    rare = [column for column in UNIT_TABLES.get(name, ()) if column.rare]
    unused = [c.name for c in rare if (table[c.name].isna() | (table[c.name] == c.blank)).all()]
    return table.drop(columns=unused)


def scenario_files(scenario: Scenario) -> dict[str, str]:
    """The text of each file of the scenario's folder."""
    return file_texts(scenario_contents(scenario))


@uses_plugins
def tables_of(scenario: Scenario) -> dict[str, pd.DataFrame]:
    return {name: getattr(scenario, name) for name in table_keys() if hasattr(scenario, name)}


def _merged(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(old)
    for key, value in new.items():
        before = old[key] if isinstance(old.get(key), Mapping) else {}
        merged[key] = _merged(before, value) if isinstance(value, Mapping) else value
    return {key: value for key, value in merged.items() if value is not None}
