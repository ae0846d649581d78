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
from inertia_market.scenarios.times import required_times
from inertia_market.tables.files import list_folder
from inertia_market.tables.local_time import named_zone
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

    Each table has the columns of the file of its name, and is also an attribute. Units and lines
    are indexed by name, and series by period. Names, buses and periods are text, so the first
    period is "1", not 1. Edit a table in place, or get a changed copy from a method. Either way,
    the data is checked again before it is run or saved.

    Parameters
    ----------
    generators
        The generators, with their limits, costs and inertia.
    load
        The load in MW, by period and bus.
    storage
        The storage units.
    wind
        The wind farms.
    wind_power
        Each farm's forecast in MW, by period.
    wind_inertia, wind_rotor_speed
        Each farm's inertia constant by period, or the rotor speed from which it is worked out.
    wind_error_mean, wind_error_std
        The mean and the standard deviation of each farm's error in MW, by period.
    wind_errors, wind_past_forecasts
        Each farm's past errors, and the forecasts that they were errors of.
    wind_correlation
        The correlation between the farms' errors.
    lines
        The network's lines. With no lines or links, there is one price of energy.
    cost_curves
        Generators' running costs, as curves.
    startup_costs
        Start-up costs that depend on how long a generator has been off.
    generator_min, generator_max
        Generators' least and greatest output in MW, by period.
    spinning_reserve
        The spinning reserve that is required, in MW by period.
    settings
        The keys of scenario.toml, with a dict for each section.
    plugins
        Plug-ins that the scenario and its copies remember. A call that is given none uses these.
        They are never saved.
    **other_tables
        Any of the tables listed under Attributes, or a plug-in's technology's.

    Attributes
    ----------
    settings
        The checked settings. Change them with `with_settings`.
    buses
        Each bus's zone and its place on the map.
    links
        Links between buses, whose flow is chosen.
    demand
        Buyers that bid for energy.
    responses, response_offers
        The kinds of frequency response, and who offers how much of each.
    contracts
        Energy that was sold ahead at a fixed price.
    wind_actual
        The wind that really blew, in MW by period and farm.
    generator_cost, line_limit, link_min, link_max, demand_max
        Costs and limits that change by period.
    generator_inertia
        Generators' inertia while on, in MW·s by period, in place of the figure in their rows.
    storage_inflow, storage_held
        What flows into each store, and the level at which it is held, by period.
    inertia_requirement
        The inertia that is required, by period.
    projects
        What may be built or closed, for `invest`.
    day_weights
        The days that stand for the year in `invest`, and the weight of each.

    Raises
    ------
    InputError
        If a table or a setting is wrong. The message lists the problems.

    Examples
    --------
    A is cheap, but its inertia alone is not enough, so B must run at a loss.

    >>> import pandas as pd
    >>> import inertia_market as im
    >>> generators = pd.DataFrame(
    ...     {"name": ["A", "B"], "bus": "town", "p_min_mw": [0, 20], "p_max_mw": 100,
    ...      "linear_cost": [10, 50], "inertia_s": [4, 5]}
    ... )
    >>> scenario = im.Scenario(
    ...     generators=generators,
    ...     load=pd.DataFrame({"period": ["noon"], "town": [60]}),
    ...     settings={"frequency": {"min_inertia_s": 3}},
    ... )
    >>> im.run(scenario).total_cost
    1400.0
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
    generator_inertia: pd.DataFrame
    line_limit: pd.DataFrame
    link_min: pd.DataFrame
    link_max: pd.DataFrame
    storage_inflow: pd.DataFrame
    storage_held: pd.DataFrame
    demand_max: pd.DataFrame
    inertia_requirement: pd.DataFrame
    projects: pd.DataFrame
    day_weights: pd.DataFrame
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
        if not checked.time_zone and load is not None and (zone := named_zone(load)):
            checked = parse_section(Settings, checked.as_given() | {"time_zone": zone}, "load")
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

    @property
    def times(self) -> pd.DatetimeIndex:
        """The periods as times, one for each row of a series.

        Stamps with offsets are given in the setting `time_zone`, or else in UTC. Stamps with no
        zone stay without one. It raises InputError if the periods are not time stamps.
        """
        return required_times(self.load.index, self.settings)

    @uses_plugins
    def with_tables(
        self, *, plugins: Plugins | None = None, **tables: pd.DataFrame | None
    ) -> "Scenario":
        """Replace whole tables.

        Parameters
        ----------
        plugins
            Plug-ins for the copy to remember. Give a technology here when you add its table.
        **tables
            The new tables, by name. None removes a table.

        Returns
        -------
        Scenario
            A changed and checked copy.

        Raises
        ------
        InputError
            If a table is unknown, or the changed data is wrong.

        Examples
        --------
        >>> import inertia_market as im
        >>> scenario = im.load_scenario("illustrative")
        >>> busier = scenario.with_tables(load=scenario.load * 1.1)
        >>> print(round(busier.load.loc["19", "1"], 2))
        30.95
        """
        if tables.keys() & {"load", "wind"} and not np.any(self.wind_inertia):
            # Zeros stand for a table never given, and would not fit other periods or farms.
            tables.setdefault("wind_inertia", None)
        return Scenario(**(tables_of(self) | tables), settings=self.settings.as_given())

    @uses_plugins
    def with_unit(self, name: str, /, **values: float | str | None) -> "Scenario":
        """Change cells in one unit's row.

        No other table changes, so a series or a cost curve of the unit may hide the new value.

        Parameters
        ----------
        name
            The unit's name.
        **values
            The new values, by column. None makes a cell blank.

        Returns
        -------
        Scenario
            A changed and checked copy.

        Raises
        ------
        InputError
            If the unit or a column is unknown, or the changed data is wrong.

        Examples
        --------
        >>> import inertia_market as im
        >>> dearer = im.load_scenario("illustrative").with_unit("G1", linear_cost=8)
        >>> dearer.generators["linear_cost"].tolist()
        [8.0, 12.0, 15.0, 30.0]
        """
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
        """Change keys of scenario.toml.

        Parameters
        ----------
        **values
            The new values, with a dict for a section. A section keeps the keys that are not given.
            None removes a key or a section.

        Returns
        -------
        Scenario
            A changed and checked copy.

        Raises
        ------
        InputError
            If a key is unknown, or a value is wrong.

        Examples
        --------
        >>> import inertia_market as im
        >>> scenario = im.load_scenario("illustrative").with_settings(frequency={"nominal_hz": 60})
        >>> scenario.settings.frequency.nominal_hz, scenario.settings.frequency.min_inertia_s
        (60.0, 3.5)
        """
        return Scenario(**tables_of(self), settings=_merged(self.settings.as_given(), values))

    @uses_plugins
    def without(self, *names: str) -> "Scenario":
        """Retire units, lines or links.

        A unit takes with it its series, curves, start-up costs, offers of response, past errors,
        correlations and own contracts. An owner, or its last unit, takes the owner's contracts. The
        last farm takes `forecast_levels` and an "empirical" distribution. The last line or link to
        a bus takes the bus. If the `lost_unit` goes, the loss becomes `largest_loss_mw`.

        Parameters
        ----------
        *names
            Each is the name of a unit, an owner, a line or a link, looked for in that order. An
            owner goes with all its units.

        Returns
        -------
        Scenario
            A changed and checked copy.

        Raises
        ------
        InputError
            If a name is unknown, no generator would be left, the `lost_unit` goes and there is no
            `largest_loss_mw`, or a bus with units, load or contracts would be cut off from the
            others that have any.

        Examples
        --------
        >>> import inertia_market as im
        >>> im.load_scenario("illustrative").without("G4", "ES2")
        <Scenario 'illustrative': periods=24, generators=3, storage=1, wind=1, lines=0>
        """
        # Imported here, since editing builds on this module.
        from inertia_market.scenarios import editing

        return editing.without(self, names)

    @uses_plugins
    def with_copy(self, unit: str, name: str, **changes: float | str | None) -> "Scenario":
        """Add one more unit like an existing one.

        The new unit has the same row, owner, series, curves, start-up costs and offers of response,
        and the contracts that are in the unit's own name. A copied farm has the same past errors,
        and in wind_correlation.csv a correlation of 1 with its original. With neither table, the
        scenario's `correlation` holds for it as for any farm.

        Parameters
        ----------
        unit
            The name of the unit to copy.
        name
            The new unit's name.
        **changes
            The columns in which the new unit differs. A generator's `p_max_mw` or demand's `max_mw`
            also scales its series of limits, and a farm's `p_max_mw` its forecasts, real wind and
            errors. `error_mean_mw` and `error_std_mw` hold in every period. Any other change, such
            as `linear_cost`, replaces the series or the curve that would hide it.

        Returns
        -------
        Scenario
            A changed and checked copy.

        Raises
        ------
        InputError
            If the unit or a column is unknown, the name is taken, or a value is wrong.

        Examples
        --------
        >>> import inertia_market as im
        >>> larger = im.load_scenario("illustrative").with_copy("G1", "G5", linear_cost=9)
        >>> larger.generators["linear_cost"].to_dict()
        {'G1': 5.0, 'G2': 12.0, 'G3': 15.0, 'G4': 30.0, 'G5': 9.0}
        """
        from inertia_market.scenarios import editing

        return editing.with_copy(self, unit, name, changes)

    @uses_plugins
    def between(self, first: str | int | date, last: str | int | date) -> "Scenario":
        """Keep only a run of periods, with both ends included.

        Units start and end as in the whole scenario: to carry their state over, use `roll`.
        Demand's energy is cut in proportion to what it could take in these periods. Past errors are
        kept whole, and a product that the whole scenario buys is still bought.

        Parameters
        ----------
        first, last
            The periods' labels, not their positions: 7 is the period "7". A time stamp may be text
            or a `datetime`, and a date means all of its periods. One with no zone is read on the
            clock of `time_zone`, or else on that of the labels.

        Returns
        -------
        Scenario
            A changed and checked copy.

        Raises
        ------
        InputError
            If there is no such period, or `last` comes before `first`.

        Examples
        --------
        >>> import inertia_market as im
        >>> im.load_scenario("illustrative").between(7, 9).load.index.tolist()
        ['7', '8', '9']
        """
        from inertia_market.scenarios import editing

        return editing.between(self, first, last)

    @uses_plugins
    def built(self, copies: Mapping[str, int]) -> "Scenario":
        """The plain scenario of a fleet, in which each project has become so many units.

        Parameters
        ----------
        copies
            By project's unit, from 0 to its `most`. One that is not named has `in_service` copies.

        Returns
        -------
        Scenario
            A copy with no projects. Its inertia requirement stays that of the fleet in service.

        Raises
        ------
        InputError
            If a name is not a project's, or a number is out of its range.

        Examples
        --------
        >>> import inertia_market as im
        >>> fleet = im.load_scenario("low-inertia-year").built({"Condenser": 2})
        >>> [name for name in fleet.generators.index if "Condenser" in name]
        ['Condenser', 'Condenser (2)']
        """
        from inertia_market.scenarios import projects

        return projects.built(checked_copy(self), copies)

    @uses_plugins
    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the scenario as a folder of CSV files with scenario.toml, or as a workbook.

        Parameters
        ----------
        folder
            The folder to write, or a workbook if the name ends in .xlsx.
        overwrite
            Replace a saved scenario that is already there. Any other folder with files is left
            alone.

        Raises
        ------
        InputError
            If something is there that may not be replaced, or the files cannot be written.

        Examples
        --------
        >>> import inertia_market as im
        >>> im.load_scenario("illustrative").save("mine")
        >>> len(im.load_scenario("mine").generators)
        4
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
    least, most = (limit.to_numpy() for limit in output_limits(scenario))
    series = units.index.isin(scenario.generator_max.columns)
    out = (most < least) | ((most == 0) & series & (least >= 0))
    costly = units["must_run"].to_numpy(dtype=bool) & (units["no_load_cost"].to_numpy() > 0)
    return out, out & ((most < least) | costly)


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
