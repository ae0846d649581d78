"""Retiring units, adding copies of them and cutting out periods, so that every table follows."""

from collections.abc import Collection, Mapping
from datetime import date, datetime, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.scenarios import topology
from inertia_market.scenarios.checking.checked_so_far import Tables, by_period
from inertia_market.scenarios.columns import FARM_TABLES, UNIT_TABLES, agent_tables, table_keys
from inertia_market.scenarios.scenario import Scenario, firms, tables_of, units_of
from inertia_market.scenarios.window import DEMAND_AMOUNTS, part_of, series_between
from inertia_market.tables.cells.packing import tidy_text
from inertia_market.tables.local_time import on_clock
from inertia_market.tables.stamps import Moment, readings
from inertia_market.wording import listing, suggestion

_BRANCH_SERIES = {"lines": ("line_limit",), "links": ("link_min", "link_max")}
_SERIES_OF_PLACES = ("load", "spinning_reserve", "inertia_requirement")
# Tables with several rows for a unit, and the column that names it.
_ROWS_OF_UNITS = {
    "cost_curves": "generator",
    "startup_costs": "generator",
    "response_offers": "agent",
}
# What would hide a new value in a unit's column, and so gives way to it.
_HIDDEN_BY = {
    ("generators", "linear_cost"): ("generator_cost", "cost_curves"),
    ("generators", "startup_cost"): ("startup_costs",),
    ("generators", "p_min_mw"): ("generator_min",),
    ("generators", "inertia_s"): ("generator_inertia",),
    ("generators", "inertia_mws"): ("generator_inertia",),
    ("wind", "rotor_speed_rad_s"): ("wind_rotor_speed",),
}
# The series that state a farm's error, which come before its history and its columns.
_ERROR_SERIES = {"error_mean_mw": "wind_error_mean", "error_std_mw": "wind_error_std"}
# Each table's rating, and the series that grow with it.
_RATINGS = {
    "generators": ("p_max_mw", ("generator_min", "generator_max")),
    "demand": ("max_mw", ("demand_max",)),
    "wind": (
        "p_max_mw",
        (
            "wind_power",
            "wind_actual",
            "wind_errors",
            "wind_past_forecasts",
            *_ERROR_SERIES.values(),
        ),
    ),
}


def without(scenario: Scenario, names: Collection[object]) -> Scenario:
    scenario = scenario.with_tables()
    units, branches = meant(scenario, names)
    tables = tables_of(scenario)
    settings = scenario.settings.as_given()
    drop_units(tables, units)
    if tables["generators"].empty:
        raise InputError("without: no generator would be left. Keep at least one.")
    for name, series in _BRANCH_SERIES.items():
        tables[name] = tables[name].drop(index=branches, errors="ignore")
        tables |= {s: tables[s].drop(columns=branches, errors="ignore") for s in series}
    _drop_unreached_buses(tables, topology.nodes(scenario.lines, scenario.links), branches)
    _forget_lost_unit(settings, units)
    if tables["wind"].empty and not scenario.wind.empty:
        _forget_history(tables, settings)
    return Scenario(**tables, settings=settings)


def with_copy(
    scenario: Scenario, unit: object, name: object, changes: Mapping[str, Any]
) -> Scenario:
    scenario = scenario.with_tables()
    original, twin = _text(unit), _text(name)
    listed_in = _table_of_unit(scenario, original)
    tables = tables_of(scenario)
    if any(twin in table.index for table in units_of(scenario).values()):
        raise InputError(f"with_copy: a unit is already called '{twin}'. Choose another name.")
    if not twin:
        raise InputError(f"with_copy: the copy of '{original}' has no name. Give it one.")
    add_copies(tables, original, [twin])
    _change(tables, listed_in, twin, changes)
    return Scenario(**tables, settings=scenario.settings.as_given())


def drop_units(tables: Tables, units: list[str]) -> None:
    """Take the units out of every table, with the contracts of any firm that has no unit left."""
    for name in agent_tables().values():
        tables[name] = tables[name].drop(index=units, errors="ignore")
    for name in (*_series_of_units(), *_ROWS_OF_UNITS):
        _drop(tables, name, units)
    tables["wind_correlation"] = tables["wind_correlation"].drop(index=units, errors="ignore")
    tables["projects"] = tables["projects"][~tables["projects"]["unit"].isin(units)]
    left = [tables[name] for name in agent_tables().values()]
    parties = {party for table in left for party in (*table.index, *table["owner"])}
    tables["contracts"] = tables["contracts"][tables["contracts"]["owner"].isin(parties)]


def add_copies(tables: Tables, original: str, twins: list[str]) -> None:
    """Give each twin the original's rows and columns in every table. No twin is a project."""
    repeated = [original] * len(twins)
    listed_in = next(name for name in agent_tables().values() if original in tables[name].index)
    rows = tables[listed_in]
    copies = rows.loc[repeated].set_axis(pd.Index(twins, name=rows.index.name))
    tables[listed_in] = pd.concat([rows, copies])
    for series in _series_of_units():
        if original in (table := tables[series]):
            tables[series] = pd.concat([table, table[repeated].set_axis(twins, axis=1)], axis=1)
    if original in (matrix := tables["wind_correlation"]).index:
        tables["wind_correlation"] = pd.concat([matrix, matrix.loc[repeated].set_axis(twins)])
    # A firm's contracts stay its own, even where the firm has the name of one of its units.
    is_owner = any((tables[name]["owner"] == original).any() for name in agent_tables().values())
    for points, column in (_ROWS_OF_UNITS | ({} if is_owner else {"contracts": "owner"})).items():
        if len(copied := tables[points][tables[points][column] == original]):
            added = [copied.assign(**{column: twin}) for twin in twins]
            tables[points] = pd.concat([tables[points], *added], ignore_index=True)


def with_changes(scenario: Scenario, unit: str, changes: Mapping[str, Any]) -> Scenario:
    """As `with_unit`, but the unit's series and curves follow, so that no change is hidden."""
    tables = tables_of(scenario)
    _change(tables, _table_of_unit(scenario, unit), unit, changes)
    return Scenario(**tables, settings=scenario.settings.as_given())


def between(scenario: Scenario, first: object, last: object) -> Scenario:
    scenario = scenario.with_tables()
    return period_range(scenario, *span(scenario, first, last))


def period_range(scenario: Scenario, start: int, end: int) -> Scenario:
    """As `between`, by position, for a scenario that is checked already. `end` is not included."""
    tables = tables_of(scenario) | series_between(scenario, start, end)
    if not (demand := scenario.demand).empty:
        room = by_period(scenario.demand_max, scenario.demand["max_mw"])
        share = (room.iloc[start:end].sum() / room.sum()).fillna(0)
        tables["demand"] = demand.assign(**demand[DEMAND_AMOUNTS].mul(share, axis=0))
    return part_of(scenario, tables)


def span(scenario: Scenario, first: object, last: object) -> tuple[int, int]:
    """The position of the first period, and one past that of the last."""
    periods = scenario.load.index.tolist()
    start = _positions(first, periods, scenario.settings.clock)[0]
    end = _positions(last, periods, scenario.settings.clock)[-1] + 1
    if end <= start:
        raise InputError(f"between: period '{first}' comes after '{last}'. Swap the two.")
    return start, end


def _table_of_unit(scenario: Scenario, unit: str) -> str:
    tables = {name: getattr(scenario, name, pd.DataFrame()) for name in agent_tables().values()}
    for name, table in tables.items():
        if unit in table.index:
            return name
    known = [name for table in tables.values() for name in table.index]
    raise InputError(f"No unit is called '{unit}'. {suggestion(unit, known)}")


def _text(name: object) -> str:
    return tidy_text(str(name))


def meant(scenario: Scenario, names: Collection[object]) -> tuple[list[str], list[str]]:
    """The units and the branches. A name is a unit's first, then an owner's, then a branch's."""
    sold_by = firms(scenario) | {
        name: (name,) for table in units_of(scenario).values() for name in table.index
    }
    known_branches = [*scenario.lines.index, *scenario.links.index]
    units: list[str] = []
    branches = []
    for given in names:
        for name in map(_text, given if pd.api.types.is_list_like(given) else [given]):  # type: ignore[call-overload]
            if name in sold_by:
                units += sold_by[name]
            elif name in known_branches:
                branches.append(name)
            else:
                cure = suggestion(name, [*sold_by, *known_branches])
                raise InputError(f"No unit, owner, line or link is called '{name}'. {cure}")
    return units, branches


def _series_of_units() -> list[str]:
    """Every table whose columns are units. A plug-in's are among them."""
    others = {*_SERIES_OF_PLACES, *(name for of in _BRANCH_SERIES.values() for name in of)}
    return [name for name, key in table_keys().items() if key == "period" and name not in others]


def _drop(tables: Tables, name: str, units: list[str]) -> None:
    table = tables[name]
    if name in _ROWS_OF_UNITS:
        tables[name] = table[~table[_ROWS_OF_UNITS[name]].isin(units)]
    else:
        tables[name] = table.drop(columns=units, errors="ignore")


def _drop_unreached_buses(tables: Tables, before: list[str], branches: list[str]) -> None:
    """With no branches at all, buses are one node, so losing the last must not join them."""
    if not branches:
        return
    load = tables["load"]
    reached = topology.nodes(tables["lines"], tables["links"])
    used = {bus for name in (*agent_tables().values(), "contracts") for bus in tables[name]["bus"]}
    used |= set(load.columns[load.any()])
    unreached = [bus for bus in before if bus not in reached]
    one_bus_left = reached == [topology.SYSTEM] and len(used) == 1
    if (stranded := [bus for bus in unreached if bus in used]) and not one_bus_left:
        raise InputError(
            f"without {listing(branches)}: no line or link would reach bus {listing(stranded)}. "
            "Keep one that does, or first remove the units, load and contracts there."
        )
    empty = [bus for bus in unreached if bus not in used]
    tables["load"] = load.drop(columns=empty, errors="ignore")
    tables["buses"] = tables["buses"].drop(index=empty, errors="ignore")


def _forget_lost_unit(settings: dict[str, Any], units: list[str]) -> None:
    frequency = settings.get("frequency", {})
    if (lost := frequency.get("lost_unit")) not in units:
        return
    if not frequency.get("largest_loss_mw"):
        raise InputError(
            f"without {lost}: it is the lost_unit, so the responses would have no loss to meet. "
            "First name another, or give largest_loss_mw, as in "
            "with_settings(frequency={'largest_loss_mw': 500})."
        )
    del frequency["lost_unit"]


def _forget_history(tables: Tables, settings: dict[str, Any]) -> None:
    """Past errors go with the last farm, and so do the settings that need them."""
    for name in FARM_TABLES:
        del tables[name]
    uncertainty = settings.get("uncertainty", {})
    uncertainty.pop("forecast_levels", None)
    if uncertainty.get("distribution") == "empirical":
        del uncertainty["distribution"]


def _change(tables: Tables, listed_in: str, unit: str, changes: Mapping[str, Any]) -> None:
    rows = tables[listed_in] = tables[listed_in].astype(object)
    for column in changes.keys() - set(rows.columns):
        raise InputError(
            f"{listed_in} has no column '{column}'. {suggestion(column, rows.columns)}"
        )
    _rerate(tables, listed_in, unit, changes)
    for column, value in changes.items():
        rows.loc[unit, column] = value
        for name in _HIDDEN_BY.get((listed_in, column), ()):
            _drop(tables, name, [unit])
        if listed_in not in UNIT_TABLES and f"{listed_in}_{column}" in _series_of_units():
            _drop(tables, f"{listed_in}_{column}", [unit])
        if listed_in == "wind" and (series := _ERROR_SERIES.get(column)):
            _drop(tables, series, [unit])
            if unit in tables["wind_errors"] and value is not None:
                stated = pd.DataFrame({unit: value}, tables["load"].index)
                tables[series] = tables[series].join(stated)


def _rerate(tables: Tables, listed_in: str, unit: str, changes: Mapping[str, Any]) -> None:
    rating, series = _RATINGS.get(listed_in, ("", ()))
    if rating not in changes:
        return
    rows = tables[listed_in]
    old, new = pd.to_numeric([rows.at[unit, rating], changes[rating]], errors="coerce")
    # A rating that is no number is left for the scenario's checks to refuse.
    if not (old > 0 and 0 <= new < np.inf):
        return
    for name in series:
        if unit in tables[name]:
            tables[name] = tables[name].copy()
            tables[name][unit] *= new / old
    if listed_in == "wind":
        rows.loc[unit, list(_ERROR_SERIES)] *= new / old


def _positions(label: object, periods: list[str], clock: tzinfo | None) -> list[int]:
    """The period that a label means in any spelling, or all those of a date."""
    text = _text(label)
    if text in periods:
        return [periods.index(text)]
    whole_day = not isinstance(label, datetime) and (isinstance(label, date) or ":" not in text)
    found = {
        tuple(at for at, moment in enumerate(moments) if _is_at(moment, wanted, whole_day, clock))
        for moments in readings(periods)
        for (wanted,) in readings([text])
        if wanted is not None
    } - {()}
    if not found:
        raise InputError(
            f"between: there is no period '{text}'. They run from '{periods[0]}' to "
            f"'{periods[-1]}'."
        )
    matches = min(found)
    if len(found) > 1 or (len(matches) > 1 and not whole_day):
        either = listing(f"'{periods[at]}'" for at in sorted({at for f in found for at in f}))
        raise InputError(f"between: '{text}' could mean {either}. Spell it as load.csv does.")
    return list(matches)


def _is_at(moment: Moment | None, wanted: Moment, whole_day: bool, clock: tzinfo | None) -> bool:
    if not (isinstance(moment, datetime) and isinstance(wanted, datetime)):
        return moment == wanted
    moment = on_clock(moment, clock)
    if whole_day:
        return moment.date() == wanted.date()
    # A time with no zone is read on the scenario's clock.
    return (moment if wanted.tzinfo else moment.replace(tzinfo=None)) == wanted
