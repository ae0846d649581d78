"""Cutting a long scenario into windows, each a scenario that starts where the day before ended."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from inertia_market.errors import InputError
from inertia_market.numeric import Array, clock_hours, typing_slack
from inertia_market.scenarios.columns import series_tables
from inertia_market.scenarios.inertia import buys_inertia
from inertia_market.scenarios.scenario import (
    Scenario,
    by_period,
    spinning_requirement,
    tables_of,
)
from inertia_market.scenarios.settings import Number, Section

# Twenty minutes may be typed as 0.3333 h.
_TYPED_HOURS = 1e-3
_FINAL_LEVELS = ["energy_final_mwh", "energy_final_min_mwh", "energy_final_max_mwh"]
FREE_END = {
    "final_on_h": np.nan,
    "final_min_mw": np.nan,
    "final_max_mw": np.nan,
    "final_stop": False,
}
DEMAND_AMOUNTS = ["energy_mwh", "energy_min_mwh", "energy_max_mwh"]


class Pace(Section):
    """Each day keeps `step` hours, and is cleared with `look_ahead` hours more."""

    step: Annotated[Number, Field(gt=0, le=1e9)] = 24
    look_ahead: Annotated[Number, Field(ge=0, le=1e9)] = 12


@dataclass(frozen=True)
class Window:
    """Positions among the whole scenario's periods. Each end is one past the last."""

    day: int
    start: int
    kept_end: int
    end: int


@dataclass(frozen=True)
class State:
    """What a day hands to the next, by unit. `on_h` is negative for a generator that is off."""

    on_h: pd.Series
    output_mw: pd.Series
    # How far above and below that the wind's error may have taken it, where ramps are secure.
    up_mw: pd.Series
    down_mw: pd.Series
    may_not_stop: pd.Series
    level_mwh: pd.Series
    # The part of that level which backs inertia and reserve, where it must also back responses.
    margin_mwh: pd.Series
    # What secure storage still holds for the shares it has sold, in each of the next periods.
    held_mwh: Array
    # What each demand has taken since the run began.
    taken_mwh: pd.Series


def windows(scenario: Scenario, pace: Pace) -> list[Window]:
    hours = clock_hours(scenario.settings.period_hours)
    periods = len(scenario.load)
    kept = round(pace.step / hours)
    if not math.isclose(kept * hours, pace.step, rel_tol=_TYPED_HOURS):
        raise InputError(
            f"--step (step in Python): {pace.step:g} h is not a whole number of the scenario's "
            f"periods of {hours:g} h. Make it {max(kept, 1) * hours:g}, for example."
        )
    ahead = round(pace.look_ahead / hours)
    if ahead * hours < pace.look_ahead * (1 - _TYPED_HOURS):
        ahead += 1
    return [
        Window(day, start, min(start + kept, periods), min(start + kept + ahead, periods))
        for day, start in enumerate(range(0, periods, kept), start=1)
    ]


def cut(scenario: Scenario, window: Window, state: State | None) -> Scenario:
    """The window as a scenario. Without a `state`, it starts as the whole one does.

    Unless it reaches the last period, its storage has no final level and its demand no amount.
    """
    tables = tables_of(scenario) | series_between(scenario, window.start, window.end)
    tables["demand"] = demand_left(scenario, window, state)
    if window.end < len(scenario.load):
        tables |= _ending_early(scenario, window.end)
    if state is not None:
        hours = clock_hours(scenario.settings.period_hours)
        tables["generators"] = _generators_in(state, tables["generators"], hours)
        tables["storage"] = tables["storage"].assign(
            energy_initial_mwh=state.level_mwh, initial_margin_mwh=state.margin_mwh
        )
        if state.held_mwh.any():
            given = by_period(tables["storage_held"], 0 * state.level_mwh)
            tables["storage_held"] = given + first_rows(state.held_mwh, len(given))
    return part_of(scenario, tables, name=f"{scenario.settings.name}, day {window.day}")


def demand_left(scenario: Scenario, window: Window, state: State | None) -> pd.DataFrame:
    """The demand table, with what each has still to take from the window's start on."""
    units = scenario.demand
    if state is None or units.empty:
        return units
    room = by_period(scenario.demand_max, units["max_mw"]).iloc[window.start :].sum()
    left = units[DEMAND_AMOUNTS].sub(state.taken_mwh, axis=0).clip(lower=0)
    return units.assign(**left.clip(upper=scenario.settings.period_hours * room, axis=0))


def first_periods(scenario: Scenario, count: int) -> Scenario:
    """If any periods are cut off, storage's end level and demand's amount go with them."""
    if count == len(scenario.load):
        return scenario
    tables = tables_of(scenario) | series_between(scenario, 0, count)
    return part_of(scenario, tables | _ending_early(scenario, count))


def open_ended(scenario: Scenario) -> Scenario:
    """With no final state for generators or storage, and no amount for demand."""
    return scenario.with_tables(**_open(scenario))


def uncycled(scenario: Scenario) -> Scenario:
    """No day sees the whole cycle, so cyclic storage ends no lower than it starts."""
    units = scenario.storage
    if not (cyclic := units["cyclic"].astype(bool)).any():
        return scenario
    level = units["energy_initial_mwh"].clip(*(units[column] for column in _FINAL_LEVELS[1:]))
    level = units["energy_final_mwh"].fillna(level)
    ends = {c: units[c].mask(cyclic, level) for c in ("energy_initial_mwh", "energy_final_min_mwh")}
    return scenario.with_tables(storage=units.assign(cyclic=False, **ends))


def first_rows(amounts: Array, count: int) -> Array:
    """The first rows, padded with zeros if there are too few."""
    return np.pad(amounts[:count], ((0, max(count - len(amounts), 0)), (0, 0)))


def _open(scenario: Scenario) -> dict[str, pd.DataFrame]:
    return {
        "generators": scenario.generators.assign(**FREE_END),
        "storage": scenario.storage.assign(**dict.fromkeys(_FINAL_LEVELS, np.nan)),
        "demand": scenario.demand.assign(**dict.fromkeys(DEMAND_AMOUNTS, np.nan)),
    }


def _ending_early(scenario: Scenario, end: int) -> dict[str, pd.DataFrame]:
    """An open end, but for the hours of final_on_h that fall before it."""
    tables = _open(scenario)
    hours = clock_hours(scenario.settings.period_hours)
    final = scenario.generators["final_on_h"]
    left = final.abs() - (len(scenario.load) - end) * hours
    tables["generators"]["final_on_h"] = np.sign(final) * left.where(left > typing_slack(hours))
    return tables


def part_of(whole: Scenario, tables: dict[str, pd.DataFrame], **changes: Any) -> Scenario:
    """A window buys the whole scenario's products, even if its periods require none of one."""
    # A part's days have other numbers than the whole scenario's.
    tables = {name: table for name, table in tables.items() if name != "day_weights"}
    part = Scenario(**tables, settings=whole.settings.as_given() | changes)
    if lost := [name for name in _bought(whole) if name not in _bought(part)]:
        always = [*(whole.settings.market.always_bought or []), *lost]
        return part.with_settings(market={"always_bought": always})
    return part


def _bought(scenario: Scenario) -> list[str]:
    """Which products are bought, among those that a series of zeros can turn off."""
    spinning = bool(spinning_requirement(scenario).any())
    return ["inertia"] * buys_inertia(scenario) + ["spinning"] * spinning


def series_between(scenario: Scenario, start: int, end: int) -> dict[str, pd.DataFrame]:
    tables = tables_of(scenario)
    return {name: tables[name].iloc[start:end] for name in series_tables() if name in tables}


def _generators_in(state: State, units: pd.DataFrame, hours: float) -> pd.DataFrame:
    # The shut-down limit covers the room held for products too, of which initial_mw says nothing.
    # Such a unit is held on by leaving it half a period of its minimum time to serve.
    held = state.may_not_stop & (state.output_mw + state.up_mw <= units["shutdown_limit_mw"])
    least_up = units["min_up_h"].mask(held, units["min_up_h"].clip(lower=hours))
    return units.assign(
        min_up_h=least_up,
        initial_on_h=state.on_h.mask(held, np.minimum(state.on_h, least_up - hours / 2)),
        initial_mw=state.output_mw,
        initial_up_mw=state.up_mw,
        initial_down_mw=state.down_mw,
    )
