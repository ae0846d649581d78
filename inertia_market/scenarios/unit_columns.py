"""Reading and changing a unit's numbers, wherever they are: in its table's row, or in a series."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.numeric import ColumnValue
from inertia_market.scenarios.columns import agent_tables, plugin_series, unit_tables
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.scenario import Scenario, agent_kinds, tables_of
from inertia_market.wording import suggestion

# By kind of agent: the series file that gives a column by period. Some are in no table's row.
_SERIES = {
    "generator": {
        "p_min_mw": "generator_min",
        "p_max_mw": "generator_max",
        "linear_cost": "generator_cost",
        "inertia_mws": "generator_inertia",
    },
    "storage": {"inflow_mw": "storage_inflow"},
    "wind": {
        "forecast_mw": "wind_power",
        "inertia_s": "wind_inertia",
        "rotor_speed_rad_s": "wind_rotor_speed",
        "error_mean_mw": "wind_error_mean",
        "error_std_mw": "wind_error_std",
    },
    "demand": {"max_mw": "demand_max"},
}
# A new rating lowers these series where they pass it, and leaves their deratings as they are.
_RATINGS = ("p_max_mw", "max_mw")
# A history of errors would override the table's row, and only a series overrides the history.
_ERRORS = ("error_mean_mw", "error_std_mw")


@uses_plugins
def is_by_period(scenario: Scenario, unit: str, column: str) -> bool:
    """Whether the column may have a value for each period."""
    return column in _series_of(agent_kinds(scenario)[unit])


@uses_plugins
def column_value(scenario: Scenario, unit: str, column: str) -> ColumnValue:
    """Raises InputError unless the unit has a number of this name."""
    kind = agent_kinds(scenario)[unit]
    table, series = agent_tables().get(kind), _series_of(kind)
    numbers = [c.name for c in unit_tables().get(table or "", ()) if c.allowed is not None]
    if column not in (known := list(dict.fromkeys([*numbers, *series]))):
        raise InputError(
            f"{unit} has no column '{column}' that it can offer. {suggestion(column, known)}"
        )
    if column in series and unit in (by_period := getattr(scenario, series[column])):
        return tuple(by_period[unit].tolist())
    return float(getattr(scenario, str(table)).loc[unit].get(column, 0.0))


def with_columns(scenario: Scenario, by_unit: Mapping[str, Mapping[str, ColumnValue]]) -> Scenario:
    """A checked copy with these values. Raises InputError if they do not make a valid unit."""
    tables = {name: table.copy() for name, table in tables_of(scenario).items()}
    kinds = agent_kinds(scenario)
    for unit, columns in by_unit.items():
        name = agent_tables()[kinds[unit]]
        rows = tables[name] = tables[name].astype(object)
        if unit in tables["generator_inertia"]:
            columns = _over_inertia_series(unit, columns, tables)
        for column, value in columns.items():
            series = tables.get(_series_of(kinds[unit]).get(column, ""))
            if isinstance(value, tuple) and series is not None:
                if len(value) != len(series):
                    raise InputError(f"{column}: give one value for each of today's periods.")
                series[unit] = value
                if column in _RATINGS:
                    rows.loc[unit, column] = max(rows.loc[unit, column], *value)
                continue
            if column in rows:
                rows.loc[unit, column] = value
            if series is None or value is None:
                continue
            if unit in series and column in _RATINGS:
                series[unit] = np.minimum(series[unit], value)
            elif unit in series or column not in rows or column in _ERRORS:
                series[unit] = value
    return scenario.with_tables(**tables)


def _over_inertia_series(
    unit: str, columns: Mapping[str, ColumnValue], tables: dict[str, pd.DataFrame]
) -> Mapping[str, ColumnValue]:
    """The columns to set, once the unit's series of inertia can no longer hide them."""
    if "inertia_mws" not in columns:
        if "inertia_s" in columns:
            raise InputError(
                f"inertia_s: generator_inertia.csv gives the inertia of {unit}, so this column "
                "would change nothing. Offer inertia_mws instead."
            )
        return columns
    tables["generator_inertia"] = tables["generator_inertia"].drop(columns=unit)
    return {"inertia_s": 0.0, **columns}


def _series_of(kind: str) -> Mapping[str, str]:
    of_plugin = {column: table for table, (name, column) in plugin_series().items() if name == kind}
    return _SERIES.get(kind, of_plugin)
