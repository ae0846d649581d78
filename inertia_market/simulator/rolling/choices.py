"""Clearing a window with our targets for its end, and with fewer of them if they do harm."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd

from inertia_market.errors import ClearingError
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.window import State, Window
from inertia_market.simulator.cleared_day import ClearedDay
from inertia_market.simulator.rolling.targets import Targets

Clear = Callable[[Scenario], ClearedDay]
# A window, and the warnings that go with it.
Choice = tuple[Scenario, list[str]]

_END_LEFT_FREE = (
    "No schedule was found that leaves storage at its level for the window's end, so that level "
    "was left free. A longer --look-ahead gives it more time."
)
_END_LOWERED = (
    "Storage ends the window below its usual level, which could be kept only by shedding or by "
    "going short."
)
_SHARE_LEFT_FREE = (
    "Demand could not keep to its part of energy_mwh in this window, so it takes more or less, and "
    "later days make up the difference."
)
_DEFERRED = "Demand could not take its part of energy_mwh in this window, and leaves it for later."
# Shedding below this fraction of the window's load is rounding.
_SHEDDING_TOLERANCE = 1e-7
# Costs that differ by less than this fraction are equal, even with a gap of 0.
_COST_TOLERANCE = 1e-7


def choices(
    targets: Targets, part: Scenario, window: Window, state: State | None
) -> Iterator[Choice]:
    """The window with its targets, and then with fewer and fewer of them."""
    if window.end == len(targets.whole.load) or (part.storage.empty and part.demand.empty):
        yield part, []
        return
    storage = {"": targets.storage_targets(part, window)}
    if not (free := targets.storage_limits(part, window)).equals(storage[""]):
        storage[_END_LEFT_FREE] = free
    demand = {"": targets.demand_targets(state, window)}
    if (limits := targets.demand_limits(state, window))["energy_min_mwh"].notna().any():
        demand |= {_SHARE_LEFT_FREE: limits, _DEFERRED: targets.demand_least(state, window)}
    for (of_storage, stores), (of_demand, buyers) in product(storage.items(), demand.items()):
        warnings = [warning for warning in (of_storage, of_demand) if warning]
        yield part.with_tables(storage=stores, demand=buyers), warnings


def least_harmed(windows: Iterable[Choice], clear: Clear) -> ClearedDay:
    """Clear the window, dropping our targets if they cause a failure, shedding or shortfall."""
    best = None
    failure = None
    floors = None
    for choice, warnings in windows:
        floors = choice.storage["energy_final_min_mwh"] if floors is None else floors
        try:
            day = clear(choice)
        except ClearingError as error:
            # Deferring is a target too. The message should be about the scenario's own limits.
            failure = failure if _DEFERRED in warnings else error
            continue
        if best is not None and not _is_less_harmed(day, best):
            continue
        if best is not None and _END_LEFT_FREE in warnings:
            day = _partly_drained(floors, best, day, clear)
            warnings = [_END_LOWERED, *warnings[1:]]
        day.warnings += warnings
        if _shed(best := day) <= _shedding_tolerance(best) and not _shortfall_cost(best):
            break
    if best is None:
        assert failure is not None
        raise failure
    return best


def _is_less_harmed(day: ClearedDay, other: ClearedDay) -> bool:
    """Shedding counts first. Shortfalls that differ within the gap may do so by chance."""
    if abs(saved := _shed(other) - _shed(day)) > _shedding_tolerance(day):
        return saved > 0
    chance = max(other.options.gap, _COST_TOLERANCE) * abs(other.cost.total)
    return _shortfall_cost(day) < _shortfall_cost(other) - chance


def _partly_drained(
    floors: pd.Series, held: ClearedDay, free: ClearedDay, clear: Clear
) -> ClearedDay:
    """Lower storage's end level only as far as the load needs. A free end would empty it."""
    units = free.scenario.storage
    tolerance = _shedding_tolerance(free)
    drop = (
        floors - free.market_results.dispatch.groupby("agent")["level_mwh"].last()[units.index]
    ).clip(0)
    needed, freed = _shed(held) - _shed(free), (drop * units["efficiency"]).sum()
    if tolerance < needed < freed - tolerance:
        lowered = np.fmin(floors - drop * needed / freed, units["energy_final_max_mwh"])
        storage = units.assign(energy_final_min_mwh=lowered.where(floors.notna()))
        with suppress(ClearingError):
            found = clear(free.scenario.with_tables(storage=storage))
            if not _is_less_harmed(free, found):
                return found
    return free


def _shed(day: ClearedDay) -> float:
    """The load that is shed, in MWh."""
    dispatch = day.market_results.dispatch
    rows = dispatch[dispatch["kind"] == "load"]
    return float(day.scenario.settings.period_hours * rows["energy_mw"].sum())


def _shedding_tolerance(day: ClearedDay) -> float:
    load = day.scenario.load.abs().to_numpy().sum()
    return float(_SHEDDING_TOLERANCE * day.scenario.settings.period_hours * load)


def _shortfall_cost(day: ClearedDay) -> float:
    """The cost of the products that go short, in $."""
    market = day.scenario.settings.market
    if not (market.inertia_shortfall_price or market.reserve_shortfall_price):
        return 0.0
    return float(day.cost.shortfalls.sum())
