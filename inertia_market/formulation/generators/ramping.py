"""How fast a generator may move: its schedule, or with secure ramps its answer to the wind too.

The ramps are Damcı-Kurt, Küçükyavuz, Rajan and Atamtürk's two-period constraints. The limits near a
start and a stop are Gentile, Morales-España and Ramos's, with Pan and Guan's ramp trajectories.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import Constraints, FleetModel, total
from inertia_market.formulation.generators.switching import Switching, commitment_range
from inertia_market.formulation.lags import following, lagged_sum, previous
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array, Indices, Mask


@dataclass(frozen=True)
class Output:
    """The outputs that the ramps limit. While the unit is on, all are from `low` to `high`.

    `highest` and `lowest` are both the schedule unless ramps are secure. `raised` is the highest
    with any room held above it.
    """

    highest: cp.Expression
    lowest: cp.Expression
    raised: cp.Expression
    low: Array
    high: Array

    def only(self, units: Indices) -> "Output":
        return Output(*(part[units] for part in vars(self).values()))


def ramped_output(model: FleetModel, rules: MarketRules) -> Output:
    fleet = model.fleet
    output = model.decisions["energy_mw"]
    error = rules.exposure(fleet.offers)
    up, down = error.margins(fleet["risk"])
    # The paper's margins can be negative, and then let the schedule pass its limits.
    low = fleet["least_mw"] + down.clip(max=0)
    high = fleet["available"] * fleet["most_mw"] - up.clip(max=0)
    highest: cp.Expression = output
    lowest: cp.Expression = output
    if rules.secure_ramps:
        ramp_up, ramp_down = error.margins(fleet["risk"], additive=True)
        highest = output + cp.multiply(ramp_up, model.sells["reserve"])
        lowest = output - cp.multiply(ramp_down, model.sells["reserve"])
        low, high = low - (ramp_down - down).clip(min=0), high + (ramp_up - up).clip(min=0)
    # Unlike a governor's response, spinning reserve is reached along the ramp.
    spinning = [
        held
        for name, held in model.sells.items()
        if rules.products[name].held == "above" and name not in rules.responses
    ]
    return Output(highest, lowest, total([highest, *spinning]), low, high)


class Ramping:
    def __init__(self, switching: Switching, output: Output, hours: float) -> None:
        self.switching = switching
        self.output = output
        fleet = switching.fleet
        initial = np.where(fleet["initial_on_h"] > 0, fleet["initial_mw"], np.nan)[:, :1]
        self.initial_high = initial + fleet["initial_up_mw"][:, :1]
        self.initial_low = initial - fleet["initial_down_mw"][:, :1]
        # A blank limit becomes one that cannot bind, so that all units share one formula.
        ends = np.nan_to_num([self.initial_low, self.initial_high])
        reach = np.column_stack([output.low, output.high, *ends])
        ample = 2 * np.abs(reach).max(axis=1, keepdims=True) + 1
        self.rise, self.fall = (
            np.fmin(hours * fleet[f"ramp_{way}_mw_per_h"], ample) for way in ("up", "down")
        )
        self.first, self.last = (
            np.fmin(fleet[f"{event}_limit_mw"], ample) for event in ("startup", "shutdown")
        )
        # An outage takes the unit down from any output, as a derating does one that cannot stop.
        trips = fleet["outage"] > 0
        self.fall = np.where(trips, ample, self.fall)
        must_stay_on = commitment_range(fleet, hours)[0][:, :1]
        capacity = (fleet["available"] * fleet["most_mw"])[:, :1]
        derated = must_stay_on * (self.initial_high - capacity)
        self.fall[:, :1] = np.fmax(self.fall[:, :1], derated)
        self.last = np.where(np.pad(trips[:, 1:], ((0, 0), (0, 1))), ample, self.last)

    def constraints(self) -> Constraints:
        groups = {
            "ramp limits": [*self._ramps(), *self._final_range()],
            "start-up and shut-down limits": [*self._ends(), *self._final_stop()],
        }
        return {name: group for name, group in groups.items() if group}

    def _ramps(self) -> list[cp.Constraint]:
        unit = self.switching
        output = self.output
        low_before, high_before = (
            np.column_stack([initial, bound[:, :-1]])
            for initial, bound in ((self.initial_low, output.low), (self.initial_high, output.high))
        )
        rise_binds = self.rise < output.high - low_before
        fall_binds = self.fall < high_before - output.low
        if not (rise_binds.any() or fall_binds.any()):
            return []
        later = np.arange(unit.fleet.periods) > 0
        lowest_before, highest_before = (
            previous(amount) + cp.multiply(np.nan_to_num(initial) * ~later, unit.on)
            for amount, initial in (
                (output.lowest, self.initial_low),
                (output.highest, self.initial_high),
            )
        )
        kept_on = unit.on - unit.start
        last_before = np.minimum(np.roll(self.last, 1, 1), high_before)
        most_rise = (
            cp.multiply(self.rise, kept_on)
            + cp.multiply(np.minimum(self.first, output.high), unit.start)
            - cp.multiply(np.where(later, low_before, 0), unit.stop)
        )
        most_fall = (
            cp.multiply(self.fall, kept_on)
            + cp.multiply(np.where(later, last_before, 0), unit.stop)
            - cp.multiply(output.low, unit.start)
        )
        return [
            *_where(rise_binds, output.raised - lowest_before - most_rise),
            *_where(fall_binds, highest_before - output.lowest - most_fall),
        ]

    def _ends(self) -> list[cp.Constraint]:
        unit = self.switching
        output = self.output
        up = unit.periods_up
        at_start, at_stop = ((output.high - end).clip(min=0) for end in (self.first, self.last))
        limited = (at_start > 0) | (at_stop > 0)
        if not limited.any():
            return []
        ceiling = cp.multiply(output.high, unit.on)
        stops_next = following(unit.stop)
        # A unit that may run for one period only can start and stop at once.
        brief = (up == 1)[:, None]
        rising = self._after_start((up - 2).clip(min=0)) + cp.multiply(
            (at_stop - brief * at_start).clip(min=0), stops_next
        )
        briefly = cp.multiply(at_stop, stops_next) + cp.multiply(
            (at_start - at_stop).clip(min=0), unit.start
        )
        steps_down = np.ceil(at_stop.max(axis=1) / np.maximum(self.fall[:, 0], 1e-9)) - 1
        ahead = np.minimum(steps_down, up - 1).astype(np.intp)
        falling = self._before_stop(ahead) + self._after_start(up - 2 - ahead)
        return [
            *_where(limited, output.raised + rising - ceiling),
            *_where(brief & (at_start > 0) & (at_stop > 0), output.raised + briefly - ceiling),
            *_where(limited & (ahead > 0)[:, None], output.highest + falling - ceiling),
        ]

    def _final_range(self) -> list[cp.Constraint]:
        """The outputs from which a unit can ramp to what it does after the last period."""
        fleet = self.switching.fleet
        return [
            *self._at_the_end(-self.output.lowest, -fleet["final_min_mw"]),
            *self._at_the_end(self.output.highest, fleet["final_max_mw"]),
        ]

    def _final_stop(self) -> list[cp.Constraint]:
        fleet = self.switching.fleet
        limit = np.where(fleet["final_stop"] > 0, fleet["shutdown_limit_mw"], np.nan)
        return self._at_the_end(self.output.raised, limit)

    def _at_the_end(self, amount: cp.Expression, most: Array) -> list[cp.Constraint]:
        """At most this in the last period, for the units that are on and have a limit."""
        unit = self.switching
        limited = ~np.isnan(most) & (np.arange(unit.fleet.periods) == unit.fleet.periods - 1)
        if not limited.any():
            return []
        return _where(limited, amount - cp.multiply(np.nan_to_num(most), unit.on))

    def _after_start(self, most_lag: Indices) -> cp.Expression:
        """The capacity that is out of reach because of a recent start."""

        def unreached(unit: Indices, t: Indices, lag: Indices) -> Array:
            reached = self.first[unit, t] + lag * self.rise[unit, t]
            return np.asarray((self.output.high[unit, t] - reached).clip(min=0))

        return lagged_sum(self.switching.start, 0, most_lag, unreached)

    def _before_stop(self, most_ahead: Indices) -> cp.Expression:
        """The capacity that is out of reach because of a coming stop."""

        def given_up(unit: Indices, t: Indices, lag: Indices) -> Array:
            highest = self.last[unit, t] + (-lag - 1) * self.fall[unit, t]
            return np.asarray((self.output.high[unit, t] - highest).clip(min=0))

        return lagged_sum(self.switching.stop, -1 - most_ahead, -1, given_up)


def _where(can_bind: Mask, excess: cp.Expression) -> list[cp.Constraint]:
    return [excess[can_bind] <= 0] if can_bind.any() else []
