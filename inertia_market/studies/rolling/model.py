"""The Mesa model of a run over many days. One step clears one window, and keeps its day."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product

import mesa
import numpy as np
import pandas as pd

from inertia_market.errors import ClearingError
from inertia_market.progress import Progress, Reporter
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.window import State, Window, cut
from inertia_market.simulator.costing import cost_of
from inertia_market.simulator.market_day import run_day
from inertia_market.simulator.model import let_go
from inertia_market.simulator.result import Result
from inertia_market.simulator.stored import Stored
from inertia_market.studies.rolling.day import Day, kept_day
from inertia_market.studies.rolling.folder import RollingFolder
from inertia_market.studies.rolling.request import Plan
from inertia_market.studies.rolling.resuming import is_outdated
from inertia_market.studies.rolling.targets import Targets

# A window, and the warnings that go with it.
_Choice = tuple[Scenario, list[str]]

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


class RollingModel(mesa.Model):
    """Each day has a market and agents of its own, of which only tables outlive the step."""

    def __init__(self, plan: Plan, folder: RollingFolder | None, report: Reporter) -> None:
        super().__init__(rng=0)
        self.plan = plan
        self.folder = folder
        self.report = report
        self.days: list[Day] = []
        self._targets = Targets(plan.market)
        let_go(self)

    def step(self) -> None:
        window = self.plan.windows[len(self.days)]
        state = self.days[-1].state if self.days else None
        part = cut(self.plan.market, window, state)
        self._tell(window, Progress("starting"))
        saved = self.folder.saved_day(window.day, part) if self.folder else None
        result = saved or self._least_harmed(window, self._choices(part, window, state))
        if self.folder and not saved:
            self.folder.save_day(window.day, result)
        outdated = saved is not None and is_outdated(saved.scenario, part)
        self.days.append(kept_day(result, window, self.plan, state, outdated))
        self.running = len(self.days) < len(self.plan.windows)
        # Agents and their model refer to each other, and Python is slow to look for such garbage.
        gc.collect()

    def _choices(self, part: Scenario, window: Window, state: State | None) -> Iterator[_Choice]:
        """The window with its targets, and then with fewer and fewer of them."""
        if window.end == len(self.plan.market.load) or (part.storage.empty and part.demand.empty):
            yield part, []
            return
        targets = self._targets
        storage = {"": targets.storage_targets(part, window)}
        if not (free := targets.storage_limits(part, window)).equals(storage[""]):
            storage[_END_LEFT_FREE] = free
        demand = {"": targets.demand_targets(state, window)}
        if (limits := targets.demand_limits(state, window))["energy_min_mwh"].notna().any():
            demand |= {_SHARE_LEFT_FREE: limits, _DEFERRED: targets.demand_least(state, window)}
        for (of_storage, stores), (of_demand, buyers) in product(storage.items(), demand.items()):
            warnings = [warning for warning in (of_storage, of_demand) if warning]
            yield part.with_tables(storage=stores, demand=buyers), warnings

    def _least_harmed(self, window: Window, choices: Iterable[_Choice]) -> Result:
        """Clear the window, dropping our targets if they cause a failure, shedding or shortfall."""
        best = None
        failure = None
        floors = None
        for choice, warnings in choices:
            floors = choice.storage["energy_final_min_mwh"] if floors is None else floors
            try:
                result = self._cleared(window, choice)
            except ClearingError as error:
                # Deferring is a target too. The message should be about the scenario's own limits.
                failure = failure if _DEFERRED in warnings else error
                continue
            if best is not None and not self._is_less_harmed(result, best):
                continue
            if best is not None and _END_LEFT_FREE in warnings:
                result = self._partly_drained(window, floors, best, result)
                warnings = [_END_LOWERED, *warnings[1:]]
            result.summary["warnings"] += warnings
            if _shed(best := result) <= _shedding_tolerance(best) and not _shortfall_cost(best):
                break
        if best is None:
            assert failure is not None
            raise failure
        return best

    def _is_less_harmed(self, result: Result, other: Result) -> bool:
        """Shedding counts first. Shortfalls that differ within the gap may do so by chance."""
        if abs(saved := _shed(other) - _shed(result)) > _shedding_tolerance(result):
            return saved > 0
        chance = max(self.plan.options.gap, _COST_TOLERANCE) * abs(other.total_cost)
        return _shortfall_cost(result) < _shortfall_cost(other) - chance

    def _partly_drained(
        self, window: Window, floors: pd.Series, held: Result, free: Result
    ) -> Result:
        """Lower storage's end level only as far as the load needs. A free end would empty it."""
        units = free.scenario.storage
        tolerance = _shedding_tolerance(free)
        drop = (floors - free.dispatch.groupby("agent")["level_mwh"].last()[units.index]).clip(0)
        needed, freed = _shed(held) - _shed(free), (drop * units["efficiency"]).sum()
        if tolerance < needed < freed - tolerance:
            lowered = np.fmin(floors - drop * needed / freed, units["energy_final_max_mwh"])
            storage = units.assign(energy_final_min_mwh=lowered.where(floors.notna()))
            with suppress(ClearingError):
                found = self._cleared(window, free.scenario.with_tables(storage=storage))
                if not self._is_less_harmed(free, found):
                    return found
        return free

    def _cleared(self, window: Window, scenario: Scenario) -> Result:
        given = self.plan.commitment
        commitment = None if given is None else given.iloc[window.start : window.end]
        return run_day(scenario, self.plan.options, commitment, lambda p: self._tell(window, p))

    def _tell(self, window: Window, progress: Progress) -> None:
        stage = f"day {window.day} of {len(self.plan.windows)}: {progress.stage}"
        self.report(replace(progress, stage=stage))


def _shed(result: Result) -> float:
    """The load that is shed, in MWh."""
    rows = result.dispatch[result.dispatch["kind"] == "load"]
    return float(result.scenario.settings.period_hours * rows["energy_mw"].sum())


def _shedding_tolerance(result: Result) -> float:
    load = result.scenario.load.abs().to_numpy().sum()
    return float(_SHEDDING_TOLERANCE * result.scenario.settings.period_hours * load)


def _shortfall_cost(result: Result) -> float:
    """The cost of the products that go short, in $."""
    if not any(result.summary.get("shortfalls", {}).values()):
        return 0.0
    stored = Stored.of(result)
    return float(cost_of(stored.scenario, stored.options, stored.market_results).shortfalls.sum())
