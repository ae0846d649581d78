"""Days on which each resource follows its share: what is delivered, and what it costs."""

import numpy as np

from inertia_market.numeric import Array, Mask
from inertia_market.studies.replay.schedule import TOLERANCE, Plan

# Why some of an error is left unbalanced.
CAUSES = {
    "storage_empty": "storage is empty",
    "storage_full": "storage is full",
    "storage_power": "storage is at its rating",
    "generator_limit": "a generator is at its limit",
    "ramp": "a generator cannot ramp fast enough",
    "reserve_not_bought": "too little reserve was bought",
    "wind_limit": "a wind farm is at its limit",
}


def causes_in(plan: Plan) -> list[str]:
    """A farm's limit is listed only where some farm sells reserve."""
    return [cause for cause in CAUSES if cause != "wind_limit" or len(plan.exposure.farms.names)]


class Days:
    """A batch of days, period by period. Arrays have a row for each day.

    If `clipped`, a resource stops at its limits. If not, it follows the linear policy regardless.
    """

    def __init__(self, plan: Plan, count: int, clipped: bool) -> None:
        self.plan = plan
        self.clipped = clipped
        self.units = plan.exposure.generators
        self.stores = plan.exposure.stores
        self.farms = plan.exposure.farms
        self.output = np.tile(self.units.initial, (count, 1))
        self.level = np.tile(self.stores.before[0], (count, 1))
        # What the wind adds to each unit's expected cost, in $.
        self.generator_cost = np.zeros_like(self.output)
        self.storage_cost = np.zeros_like(self.level)
        # What the energy that wind did not deliver was paid, at each farm's own bus.
        self.wind_shortfall = np.zeros((count, len(plan.wind["p_max_mw"])))
        # In the latest period: the units that were empty and full, and the days with each cause.
        self.ran_out = np.zeros((2, *self.level.shape), dtype=bool)
        self.stopped: dict[str, Mask] = {cause: np.zeros(count, dtype=bool) for cause in CAUSES}

    def follow(self, t: int, errors: Array) -> Array:
        """By area, the MW of the error that nobody covers; negative if it is a surplus."""
        plan = self.plan
        total = errors @ plan.exposure.farm_areas
        self.wind_shortfall += plan.hours * plan.wind["price"][t] * errors
        unbought = plan.unbought[t]
        areas = np.eye(total.shape[1])
        self.stopped["reserve_not_bought"] = (total * (np.abs(unbought) > TOLERANCE)).any(axis=1)
        left = total * unbought + self._generate(t, total) @ areas[self.units.area]
        if len(self.farms.names) and self.clipped:
            left += self._curtail(t, total) @ areas[self.farms.area]
        return np.asarray(left + self._store(t, total) @ areas[self.stores.area])

    def _curtail(self, t: int, total: Array) -> Array:
        """What each farm that sells reserve fails to deliver."""
        farms = self.farms
        asked = farms.output[t] + farms.share[t] * total[:, farms.area]
        missed = asked - asked.clip(farms.least[t], farms.most[t])
        self.stopped["wind_limit"] = (np.abs(missed) > farms.slack).any(axis=1)
        return np.asarray(missed)

    def _generate(self, t: int, total: Array) -> Array:
        """What each unit fails to deliver."""
        plan = self.plan
        units = self.units
        output = asked = units.output[t] + units.share[t] * total[:, units.area]
        if self.clipped:
            if units.ramped.any():
                low, high = self.output - units.fall[t], self.output + units.rise[t]
                reached = asked.clip(low, high)
            else:
                reached = asked
            output = reached.clip(units.least[t], units.most[t])
            outside = (asked > units.most[t] + units.slack) | (asked < units.least[t] - units.slack)
            self.stopped["generator_limit"] = outside.any(axis=1)
            if units.ramped.any():
                within = asked.clip(units.least[t], units.most[t])
                self.stopped["ramp"] = (np.abs(output - within) > units.slack).any(axis=1)
        self.output = output
        # The market reads a piecewise-linear cost at the mean output. A quadratic cost's mean is
        # that of two days, a deviation either way.
        mean, std = (units.share[t] * moment[t, units.area] for moment in plan.exposure.moments)
        usual = units.output[t] + mean
        expected = plan.running_rates(t, np.array([usual + std, usual - std])).mean(axis=0)
        expected += plan.curve_rates(t, usual)
        rates = plan.running_rates(t, output) + plan.curve_rates(t, output)
        self.generator_cost += plan.hours * (rates - expected)
        return np.asarray(asked - output)

    def _store(self, t: int, total: Array) -> Array:
        plan = self.plan
        units = self.stores
        hours = self.plan.hours

        def linear(error: Array) -> tuple[Array, Array]:
            by_discharging, by_charging = (share[t] * error for share in units.shares)
            return units.discharge[t] + by_discharging, units.charge[t] + by_charging

        discharge, charge = linear(total[:, units.area])
        asked = discharge - charge
        if self.clipped:
            net = asked.clip(units.least[t], units.most[t])
            self.stopped["storage_power"] = (np.abs(asked - net) > units.slack).any(axis=1)
            discharge, charge = units.powers(t, net)
        level = units.next_level(t, self.level, units.gain(discharge, charge))
        lacking = (units.lowest - level).clip(min=0)
        spilling = (level - units.highest).clip(min=0)
        self.ran_out = np.array([lacking, spilling]) > units.slack
        if self.clipped:
            self.stopped["storage_empty"], self.stopped["storage_full"] = self.ran_out.any(axis=2)
            discharge -= lacking * units.efficiency / hours
            charge -= spilling / units.charge_efficiency / hours
        self.level = level.clip(units.lowest, units.highest) if self.clipped else level
        expected = plan.storage_rates(*linear(plan.exposure.moments[0][t, units.area]))
        self.storage_cost += hours * (plan.storage_rates(discharge, charge) - expected)
        return np.asarray(asked - (discharge - charge))
