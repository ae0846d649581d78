"""Starts and stops: minimum times, the initial state, and start-up costs.

The constraints are Rajan and Takriti's for the times, and Morales-España, Latorre and Ramos's for
costs by time offline, as compared by Knueven, Ostrowski and Watson. Wherever the commitment is 0
or 1 they make every start and stop 0 or 1 too.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import Auxiliary, Constraints, Fleet, gather
from inertia_market.formulation.lags import lagged_sum, previous, whole_periods
from inertia_market.formulation.messages import OfferTerms
from inertia_market.numeric import Array, Indices, Mask, clock_hours, typing_slack

_RAMP_TERMS = ("ramp_up_mw_per_h", "ramp_down_mw_per_h", "startup_limit_mw", "shutdown_limit_mw")
# An initial output may pass the shut-down limit by this part of it, since it may be a rounded one.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Switching:
    """For the generators whose periods are linked. `cost` is a sum of rates in $/h."""

    fleet: Fleet
    on: cp.Expression
    start: cp.Expression
    stop: cp.Expression
    # For how many periods each unit is sure to run, once it has started.
    periods_up: Indices
    constraints: Constraints
    cost: cp.Expression
    auxiliaries: list[Auxiliary]


def links_periods(fleet: Fleet, hours: float) -> Mask:
    owner, costs = fleet.ragged("startup_costs")
    linked = np.bincount(owner, costs, len(fleet.offers)) + fleet["shutdown_cost"][:, 0] > 0
    for term in ("min_up_h", "min_down_h"):
        linked |= whole_periods(fleet[term][:, 0], hours) > 1
    for term in (*_RAMP_TERMS, "final_min_mw", "final_max_mw"):
        linked |= ~np.isnan(fleet[term][:, 0])
    return linked


def commitment_range(fleet: Fleet, hours: float) -> tuple[Array, Array]:
    """The least and the most that each commitment may be: 0 and 1, unless it is forced."""
    state = np.nan_to_num(fleet["initial_on_h"])
    period = np.arange(fleet.periods)
    stays_on = (state > 0) & (period < whole_periods(fleet["min_up_h"] - state, hours))
    stays_off = (state < 0) & (period < whole_periods(fleet["min_down_h"] + state, hours))
    last_output = fleet["shutdown_limit_mw"]
    highest = fleet["initial_mw"] + fleet["initial_up_mw"]
    stays_on |= (
        (state > 0) & (highest > last_output + _ROUNDING * np.abs(last_output)) & (period == 0)
    )
    stays_on &= fleet["outage"].cumsum(axis=1) == 0
    must_run = (fleet["must_run"] > 0) | (fleet["self_commit"] > 0)
    stays_off |= fleet["forced_off"] > 0
    if (must_run & stays_off).any():
        must_run &= ~_held_off(
            stays_off, state[:, 0] > 0, whole_periods(fleet["min_down_h"][:, 0], hours)
        )
    final = np.nan_to_num(fleet["final_on_h"])
    is_held = fleet.periods - period <= whole_periods(np.abs(final), hours)
    stays_on |= is_held & (final > 0)
    stays_off |= is_held & (final < 0)
    return (stays_on | must_run).astype(float), (~stays_off).astype(float)


def _held_off(off: Mask, was_on: Mask, down: Indices) -> Mask:
    """When a must-run unit is off: while forced off, and until its minimum down time ends."""
    held_off = off.copy()
    ready = np.zeros(len(down), dtype=np.intp)
    for t in range(off.shape[1]):
        ready = np.where(was_on & off[:, t], t + down, ready)
        held_off[:, t] |= t < ready
        was_on = ~held_off[:, t]
    return held_off


def model_switching(fleet: Fleet, on: cp.Expression, hours: float) -> Switching:
    start, stop = fleet.variable("start"), fleet.variable("stop")
    first = np.arange(fleet.periods) == 0
    state = fleet["initial_on_h"]
    before = previous(on) + fleet.constant(1.0 * (first & (state > 0)))
    counts = 1.0 * ~(first & np.isnan(state))
    up, down = (
        whole_periods(fleet[term][:, 0], hours).clip(min=1) for term in ("min_up_h", "min_down_h")
    )
    outages = fleet["outage"].cumsum(axis=1)

    def still_binds(unit: Indices, t: Indices, lag: Indices) -> Array:
        """An outage ends the minimum time of any start before it."""
        return np.asarray(1.0 * (outages[unit, t] == outages[unit, t - lag]))

    constraints = {
        "starts and stops": [
            cp.multiply(counts, on - before) == start - stop,
            start >= 0,
            stop >= 0,
        ],
        "minimum up time": [lagged_sum(start, 0, up - 1, still_binds) <= on],
        "minimum down time": [lagged_sum(stop, 0, down - 1) <= fleet.constant(1.0) - on],
    }
    units = np.arange(len(fleet.offers))
    auxiliaries = [Auxiliary(start, units), Auxiliary(stop, units)]
    owner, costs = fleet.ragged("startup_costs")
    coldest = np.append(owner[1:] != owner[:-1], True)
    cost = cp.sum(costs[coldest] @ start + fleet["shutdown_cost"][:, 0] @ stop)
    if (warm := np.flatnonzero(~coldest)).size:
        kind = cp.Variable((len(warm), fleet.periods), name="generator.warm start")
        constraints["warm starts"] = _warm_starts(fleet, kind, warm, start, stop, hours)
        auxiliaries.append(Auxiliary(kind, owner[warm]))
        cost -= cp.sum((costs[coldest][owner] - costs)[warm] @ kind)
    sure = np.where(outages[:, -1] > 0, 1, up)
    return Switching(fleet, on, start, stop, sure, constraints, cost / hours, auxiliaries)


def _warm_starts(
    fleet: Fleet,
    kind: cp.Variable,
    warm: Indices,
    start: cp.Expression,
    stop: cp.Expression,
    hours: float,
) -> list[cp.Constraint]:
    """A start may be of a cheaper `kind` only if the unit stopped recently enough."""
    owner, offline = fleet.ragged("startup_offline_h")
    units = owner[warm]
    least, most = offline[warm], offline[warm + 1]
    recent = lagged_sum(
        stop[units], whole_periods(least, hours).clip(min=1), whole_periods(most, hours) - 1
    )
    state = np.nan_to_num(fleet["initial_on_h"][units])
    still_warm = np.arange(fleet.periods) < whole_periods(most[:, None] + state, hours)
    stopped_before = fleet.only(units).constant(((state < 0) & still_warm).astype(float))
    tiered, position = np.unique(units, return_inverse=True)
    return [
        kind >= 0,
        kind <= recent + stopped_before,
        gather(position, len(tiered)) @ kind <= start[tiered],
    ]


def startup_rates(offer: OfferTerms, on: Array, hours: float) -> Array:
    """What one unit's starts and stops cost, as a rate in $/h over the period of each."""
    costs, offline = (np.asarray(offer.terms[t]) for t in ("startup_costs", "startup_offline_h"))
    if not (costs.any() or offer.terms["shutdown_cost"]):
        return np.zeros(len(on))
    state = float(offer.terms["initial_on_h"])
    running = on > 0.5
    period = np.arange(len(on))
    was_running = np.append(running[0] if np.isnan(state) else state > 0, running[:-1])
    length = clock_hours(hours)
    first_off = -np.inf if np.isnan(state) else min(state, 0) / length
    off_since = np.maximum.accumulate(np.where(was_running, period, first_off))
    tier = (
        np.searchsorted(offline - typing_slack(length), (period - off_since) * length, "right") - 1
    )
    stops = (was_running & ~running) * offer.terms["shutdown_cost"]
    return np.asarray(((running & ~was_running) * costs[tier] + stops) / hours)
