"""What a day that is already cleared asks of the end of the day before it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from inertia_market.audit import audit
from inertia_market.audit.context import AuditContext, numbers_of
from inertia_market.audit.market_results import MarketResults
from inertia_market.formulation.lags import whole_periods
from inertia_market.numeric import Array, Mask, clock_hours
from inertia_market.scenarios.scenario import Scenario, outages
from inertia_market.scenarios.window import State, Window, cut
from inertia_market.simulator.costing import cost_of
from inertia_market.simulator.rolling.handover import coldest_hours
from inertia_market.simulator.rolling.plan import Plan

# Amounts that differ by this part of a unit's size are equal. The audit allows ten times as much.
_ROUNDING = 1e-7
_OUTPUT_LINKS = ["ramp_up_mw_per_h", "ramp_down_mw_per_h", "shutdown_limit_mw"]


@dataclass(frozen=True)
class HeldEnd:
    """How a window must end, just before `period`. `generators` has their `final_` columns."""

    period: int
    generators: pd.DataFrame
    level_mwh: pd.Series

    def applied_to(self, part: Scenario) -> Scenario:
        return part.with_tables(
            generators=part.generators.assign(**self.generators),
            storage=part.storage.assign(energy_final_mwh=self.level_mwh),
        )


class KeptDay:
    """A day's kept periods, as they were cleared from the state `start`."""

    def __init__(self, plan: Plan, day: int, start: State | None, tables: MarketResults) -> None:
        self._plan = plan
        window = plan.windows[day - 1]
        self._window: Window = replace(window, end=window.kept_end)
        self._start = start
        self._tables = tables

    @cached_property
    def shortage_cost(self) -> float:
        """What its shedding and shortfalls cost, in $."""
        cost = cost_of(self._scenario, self._plan.options, self._tables)
        dispatch = self._tables.dispatch
        loads = dispatch.loc[dispatch["kind"] == "load", "agent"].unique()
        return float(cost.agents[loads].to_numpy().sum() + cost.shortfalls.sum())

    @cached_property
    def held_end(self) -> HeldEnd:
        """Outputs get a range. If all were fixed, nothing would set the last period's price."""
        assert self._start is not None
        scenario, on_h = self._scenario, self._start.on_h
        hours = clock_hours(scenario.settings.period_hours)
        was_on = (on_h > 0).to_numpy()
        is_on = self._tables.commitment[scenario.generators.index].to_numpy()[0] == 1
        stops = was_on & ~is_on & ~outages(scenario)[0][0]
        least, most = self._ramp_range(was_on & is_on)
        held_h = np.sign(on_h) * _telling_hours(scenario, on_h).abs().clip(lower=hours)
        columns = {
            "final_on_h": held_h.where(_carries_state(scenario)),
            "final_min_mw": least,
            "final_max_mw": most,
            "final_stop": stops & scenario.generators["shutdown_limit_mw"].notna(),
        }
        return HeldEnd(self._window.start, pd.DataFrame(columns), self._start.level_mwh)

    def can_follow(self, end: State) -> bool:
        """Whether its schedule, costs and prices stand, and so do the later days', after `end`."""
        assert self._start is not None
        plan, start, wanted = self._plan, self._start, self.held_end.generators
        units, storage = plan.market.generators, plan.market.storage
        periods = self._window.kept_end - self._window.start
        slack = _slack(units["p_max_mw"])
        beyond = np.fmax(
            wanted["final_min_mw"] - (end.output_mw - end.down_mw),
            end.output_mw + end.up_mw - wanted["final_max_mw"],
        )
        energy_slack = _slack(storage["energy_max_mwh"])
        if (
            not has_served(plan.market, end.on_h, start.on_h).all()
            or (beyond > slack).any()
            or (np.abs(end.level_mwh - start.level_mwh) > energy_slack).any()
            or ((end.held_mwh - start.held_mwh)[periods:] > energy_slack).any()
        ):
            return False
        return not audit(cut(plan.market, self._window, end), plan.options, self._tables).breaches

    @cached_property
    def _scenario(self) -> Scenario:
        return cut(self._plan.market, self._window, self._start)

    def _ramp_range(self, stays_on: Mask) -> tuple[Array, Array]:
        """The outputs from which each unit can ramp to its first period's."""
        assert self._start is not None
        scenario, start = self._scenario, self._start
        units = scenario.generators
        data = numbers_of(units)
        hours = scenario.settings.period_hours
        context = AuditContext(scenario, self._plan.options, self._tables)
        output = context.awarded("energy_mw", units)[0]
        share = context.awarded("reserve_share", units) * scenario.settings.security.ramps
        up, down = ((margin * share)[0] for margin in context.margins(units, additive=True))
        raised = output + up + context.held(units, "above")[0]
        least = raised - hours * data["ramp_up_mw_per_h"]
        most = output - down + hours * data["ramp_down_mw_per_h"]
        most[outages(scenario)[0][0]] = np.nan
        low = (start.output_mw - start.down_mw).to_numpy(dtype=float)
        high = (start.output_mw + start.up_mw).to_numpy(dtype=float)
        # Where a ramp binds, the day's prices rest on the very output that it began with.
        slack = _slack(units["p_max_mw"])
        binds = (low <= least + slack) | (high >= most - slack)
        least, most = np.where(binds, low, least), np.where(binds, high, most)
        return np.where(stays_on, least, np.nan), np.where(stays_on, most, np.nan)


def has_served(scenario: Scenario, on_h: pd.Series, assumed_h: pd.Series) -> Mask:
    """By generator: it is as assumed, no less free to switch, and a start would cost the same."""
    hours = scenario.settings.period_hours
    units = scenario.generators
    least = units["min_up_h"].where(assumed_h > 0, units["min_down_h"])
    wait, assumed_wait = (
        whole_periods((least - each.abs()).to_numpy(dtype=float), hours)
        for each in (on_h, assumed_h)
    )
    coldest = coldest_hours(scenario).where(assumed_h < 0).fillna(0)
    costs_alike = np.isclose(np.minimum(on_h.abs(), coldest), np.minimum(assumed_h.abs(), coldest))
    is_alike = ((on_h > 0) == (assumed_h > 0)) & (wait <= assumed_wait) & costs_alike
    return np.asarray(is_alike | ~_carries_state(scenario))


def states_meet(scenario: Scenario, first: State, second: State) -> bool:
    """Whether they differ in nothing that a later day can tell."""
    if first is second:
        return True
    units, storage = scenario.generators, scenario.storage
    is_linked = units[_OUTPUT_LINKS].notna().any(axis=1)
    power, energy = _slack(units["p_max_mw"]), _slack(storage["energy_max_mwh"])
    hours = [_telling_hours(scenario, state.on_h) for state in (first, second)]
    differences = [
        _carries_state(scenario) & (((first.on_h > 0) != (second.on_h > 0)) | ~np.isclose(*hours)),
        first.may_not_stop != second.may_not_stop,
        is_linked & (np.abs(first.output_mw - second.output_mw) > power),
        is_linked & (np.abs(first.up_mw - second.up_mw) > power),
        is_linked & (np.abs(first.down_mw - second.down_mw) > power),
        np.abs(first.level_mwh - second.level_mwh) > energy,
        np.abs(first.margin_mwh - second.margin_mwh) > energy,
        np.abs(first.held_mwh - second.held_mwh) > energy,
    ]
    return not any(differs.any() for differs in differences)


def _carries_state(scenario: Scenario) -> pd.Series:
    """By generator: whether having been on or off changes what it may do, or what that costs."""
    units = scenario.generators
    longest = units[["min_up_h", "min_down_h"]].max(axis=1).to_numpy(dtype=float)
    return (
        (units["startup_cost"] + units["shutdown_cost"] > 0)
        | coldest_hours(scenario).notna()
        | units[[*_OUTPUT_LINKS, "startup_limit_mw"]].notna().any(axis=1)
        | (whole_periods(longest, scenario.settings.period_hours) > 1)
    )


def _telling_hours(scenario: Scenario, on_h: pd.Series) -> pd.Series:
    """The hours on or off, up to the most that a minimum time or a start's cost can tell."""
    units = scenario.generators
    return on_h.clip(-np.fmax(units["min_down_h"], coldest_hours(scenario)), units["min_up_h"])


def _slack(size: pd.Series) -> Array:
    return np.asarray(_ROUNDING * size.to_numpy(dtype=float).clip(min=1))
