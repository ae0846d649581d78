"""The state in which a day's kept periods leave the units."""

import numpy as np
import pandas as pd

from inertia_market.audit.context import AuditContext
from inertia_market.audit.units import held_for_shares, level_margin
from inertia_market.numeric import Array, clock_hours
from inertia_market.scenarios.scenario import Scenario, outages
from inertia_market.scenarios.window import State, first_periods, first_rows
from inertia_market.simulator.rolling.plan import Plan
from inertia_market.simulator.rolling.targets import Targets

# An output that passes a limit by this part of the unit's rating is at the limit.
_SOLVER_NOISE = 1e-7


def state_after(context: AuditContext, before: State | None, held_periods: int) -> State:
    """`context` covers the kept periods. Storage's shares bind it for `held_periods` more."""
    scenario = context.scenario
    commitment = context.market_results.commitment[scenario.generators.index]
    units = scenario.generators
    storage = scenario.storage
    demand = scenario.demand
    share = context.awarded("reserve_share", units) * scenario.settings.security.ramps
    up, down = ((margin * share)[-1] for margin in context.margins(units, additive=True))
    held = context.held(units, "above")[-1]
    on = commitment.iloc[-1] == 1
    output = pd.Series(context.awarded("energy_mw", units)[-1], units.index)
    limit = units["shutdown_limit_mw"]
    too_high = output + up + held > limit + _SOLVER_NOISE * (output.abs() + up + held).clip(lower=1)
    output = output.where(too_high, np.fmin(output, limit - up))
    level = pd.Series(context.awarded("level_mwh", storage)[-1], storage.index)
    level = level.clip(storage["energy_min_mwh"], storage["energy_max_mwh"])
    margin = level_margin(context)[-1].clip(min=0) * (not scenario.responses.empty)
    taken = -scenario.settings.period_hours * context.awarded("energy_mw", demand).sum(axis=0)
    return State(
        on_h=_hours_unchanged(scenario, commitment) * np.where(on, 1, -1),
        output_mw=output.where(on),
        up_mw=on * up.clip(min=0),
        down_mw=on * down.clip(min=0),
        may_not_stop=on & too_high,
        level_mwh=level,
        margin_mwh=np.minimum(margin, level - storage["energy_min_mwh"]),
        held_mwh=_still_held(context, before, held_periods),
        taken_mwh=pd.Series(taken, demand.index) + (before.taken_mwh if before else 0),
    )


def state_for(state: State, scenario: Scenario) -> State:
    """For a fleet that has changed. A unit that is new starts as the scenario says."""
    units, storage = scenario.generators, scenario.storage

    def carried(values: pd.Series, fresh: pd.Series) -> pd.Series:
        known = fresh.index.isin(values.index)
        return values.reindex(fresh.index).where(known, fresh).astype(fresh.dtype)

    held = pd.DataFrame(state.held_mwh, columns=state.level_mwh.index)
    return State(
        on_h=carried(state.on_h, units["initial_on_h"]),
        output_mw=carried(state.output_mw, units["initial_mw"]),
        up_mw=carried(state.up_mw, units["initial_up_mw"]),
        down_mw=carried(state.down_mw, units["initial_down_mw"]),
        may_not_stop=state.may_not_stop.reindex(units.index, fill_value=False),
        level_mwh=carried(state.level_mwh, storage["energy_initial_mwh"]),
        margin_mwh=carried(state.margin_mwh, storage["initial_margin_mwh"]),
        held_mwh=held.reindex(columns=storage.index, fill_value=0.0).to_numpy(dtype=float),
        taken_mwh=state.taken_mwh.reindex(scenario.demand.index, fill_value=0.0),
    )


def guessed_state(plan: Plan, start: int) -> State:
    """For a day whose past is unknown. Units are on or off as it suits them, or as is given."""
    scenario = plan.market
    units, storage = scenario.generators, scenario.storage
    unknown = pd.Series(np.nan, units.index)
    on_h = unknown
    if plan.commitment is not None:
        past = plan.commitment[units.index].iloc[:start]
        hours = _hours_unchanged(first_periods(scenario, start), past)
        on_h = hours * np.where(past.iloc[-1] == 1, 1, -1)
    return State(
        on_h=on_h,
        output_mw=unknown,
        up_mw=pd.Series(0.0, units.index),
        down_mw=pd.Series(0.0, units.index),
        may_not_stop=pd.Series(False, units.index),
        level_mwh=pd.Series(Targets(scenario).usual_levels(start), storage.index),
        margin_mwh=pd.Series(0.0, storage.index),
        held_mwh=np.zeros((plan.held_periods, len(storage))),
        taken_mwh=pd.Series(0.0, scenario.demand.index),
    )


def coldest_hours(scenario: Scenario) -> pd.Series:
    """The hours off after which each generator's start costs no more. NaN if it has one cost."""
    hours = scenario.startup_costs.groupby("generator")["offline_h"].max()
    return hours.astype(float).reindex(scenario.generators.index)


def _still_held(context: AuditContext, before: State | None, count: int) -> Array:
    kept = len(context.scenario.load)
    held = held_for_shares(context, kept + np.arange(count)).clip(min=0)
    return held if before is None else held + first_rows(before.held_mwh[kept:], count)


def _hours_unchanged(scenario: Scenario, commitment: pd.DataFrame) -> pd.Series:
    """How long each generator has been on, or off, when the last period ends."""
    units = scenario.generators
    on = commitment == 1
    last = on.iloc[-1]
    initial = units["initial_on_h"]
    streak = (on == last).iloc[::-1].cumprod().sum()
    # With no initial state, it has been so for as long as any of its limits or costs could care.
    ample = units[["min_up_h", "min_down_h"]].assign(coldest=coldest_hours(scenario)).max(axis=1)
    before = initial.abs().where((initial > 0) == last, 0).where(initial.notna(), ample)
    before = before.where(streak == len(on), 0)
    hours = streak * clock_hours(scenario.settings.period_hours) + before
    # An outage since its start frees a unit of its minimum time, even if it idled through it.
    since_start = np.arange(len(on))[:, None] > (len(on) - streak - (before > 0)).to_numpy()
    tripped = last & (outages(scenario)[0] & since_start).any(axis=0)
    return hours.mask(tripped, np.maximum(hours, units["min_up_h"]))
