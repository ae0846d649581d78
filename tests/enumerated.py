"""A second opinion on small unit commitments: every commitment of every unit, written out.

There are no start or stop variables here, and nothing is tightened. Each feasible on-off pattern
has its own plain limits and a weight. Whole weights give the market, and free ones its convex hull.
"""

import itertools
import math
from statistics import NormalDist

import cvxpy as cp
import numpy as np
import pandas as pd

from tests.markets import FARM, market, series


def starts_cost(unit, tiers, pattern, hours):
    """The cost of the pattern's starts, or None if the unit may not follow it."""
    known = not math.isnan(unit.initial_on_h)
    state = unit.initial_on_h > 0 if known else bool(pattern[0])
    lasted, total = abs(unit.initial_on_h) if known else math.inf, 0
    if unit.must_run and not all(pattern):
        return None
    if known and state and not pattern[0] and unit.initial_mw > unit.shutdown_limit_mw:
        return None
    for on in pattern:
        if on != state:
            if lasted < (unit.min_up_h if state else unit.min_down_h):
                return None
            if on:
                reached = [cost for offline, cost in tiers if lasted >= offline]
                total += reached[-1] if reached else tiers[0][1]
            state, lasted = on, 0
        lasted += hours
    return total


class Enumerated:
    """One bus, with generators and at most one farm, under the corrected formulation."""

    def __init__(self, scenario):
        self.scenario, self.hours = scenario, scenario.settings.period_hours
        self.periods = len(scenario.load)
        self.mean = scenario.wind["error_mean_mw"].sum()
        self.std = scenario.wind["error_std_mw"].sum()

    def unit(self, name, weights):
        """Its limits, cost and sales, as a mix of its patterns."""
        scenario, hours, unit = self.scenario, self.hours, self.scenario.generators.loc[name]
        rows = scenario.startup_costs.query("generator == @name").sort_values("offline_h")
        tiers = list(zip(rows["offline_h"], rows["cost"], strict=True)) or [(0, unit.startup_cost)]
        every = itertools.product([0, 1], repeat=self.periods)
        costs = {pattern: starts_cost(unit, tiers, pattern, hours) for pattern in every}
        costs = {pattern: cost for pattern, cost in costs.items() if cost is not None}
        patterns = np.array(list(costs), dtype=float)
        if isinstance(weights, str):
            weight = cp.Variable(len(costs), boolean=weights == "whole")
        else:
            weight = cp.Constant(1.0 * (patterns == np.asarray(weights)).all(axis=1))
        on = cp.multiply(patterns, weight[:, None])
        p, a, r = (cp.Variable(patterns.shape) for _ in range(3))
        low = np.array(scenario.generator_min.get(name, [unit.p_min_mw] * self.periods))
        high = np.array(scenario.generator_max.get(name, [unit.p_max_mw] * self.periods))
        spread = NormalDist().inv_cdf(0.95) * self.std
        up, down = max(spread + self.mean, 0), max(spread - self.mean, 0)
        limits = [
            weight >= 0,
            cp.sum(weight) == 1,
            p + up * a + r <= on @ np.diag(high),
            p - down * a >= on @ np.diag(low),
            a >= 0,
            a <= on * int(unit.sells_reserve and bool(self.mean or self.std)),
            r >= 0,
            r <= 1e3 * on * int(unit.sells_reserve),
            *self._moves(unit, patterns, weight, p, r),
        ]
        rate = self._rate(name, unit, on, p + self.mean * a, a, limits)
        cost = hours * rate + np.array(list(costs.values())) @ weight
        inertia = cp.multiply(unit.inertia_s * unit.p_max_mw * (high > 0), cp.sum(on, axis=0))
        sells = {"energy": cp.sum(p, axis=0), "reserve": cp.sum(a, axis=0), "inertia": inertia}
        return limits, cost, sells | {"spinning": cp.sum(r, axis=0)}

    def _moves(self, unit, patterns, weight, p, r):
        known = not math.isnan(unit.initial_on_h)
        was_on = np.column_stack([np.full(len(patterns), unit.initial_on_h > 0), patterns[:, :-1]])
        initial = 0 if math.isnan(unit.initial_mw) else unit.initial_mw
        before = cp.hstack([initial * weight[:, None], p[:, :-1]])
        stays, starts = (patterns * was_on) > 0, patterns > was_on
        stays[:, 0] &= not math.isnan(unit.initial_mw)
        starts[:, 0] &= known
        ends = np.column_stack([patterns[:, :-1] > patterns[:, 1:], np.zeros(len(patterns), bool)])
        for where, amount, most in (
            (stays, p + r - before, self.hours * unit.ramp_up_mw_per_h),
            (stays, before - p, self.hours * unit.ramp_down_mw_per_h),
            (starts, p + r, unit.startup_limit_mw),
            (ends, p + r, unit.shutdown_limit_mw),
        ):
            if where.any() and not math.isnan(most):
                yield amount[where] <= most * weight[np.nonzero(where)[0]]

    def _rate(self, name, unit, on, expected, share, limits):
        curve = self.scenario.cost_curves.query("generator == @name").sort_values("output_mw")
        if len(curve):
            x, y = curve["output_mw"].to_numpy(), curve["cost_per_h"].to_numpy()
            slopes = np.diff(y) / np.diff(x)
            lines = [y[k] * on + slope * (expected - x[k] * on) for k, slope in enumerate(slopes)]
            rate = cp.Variable(on.shape)
            limits += [rate >= line for line in lines]
            return cp.sum(rate)
        rate = cp.sum(unit.no_load_cost * on + unit.linear_cost * expected)
        if unit.quadratic_cost:
            for at in np.ndindex(on.shape):
                both = cp.hstack([expected[at], self.std * share[at]])
                rate += unit.quadratic_cost * cp.quad_over_lin(both, on[at] + 1e-12)
        return rate

    def cost(self, weights, reserve=1):
        """`weights` is "whole", "free", or a commitment. Infinite if the market cannot clear."""
        scenario, terms = self.scenario, self.scenario.settings.market
        units = [
            self.unit(name, weights if isinstance(weights, str) else weights[name])
            for name in scenario.generators.index
        ]
        sold = {product: sum(unit[2][product] for unit in units) for product in units[0][2]}
        load, wind = scenario.load.sum(axis=1).to_numpy(), cp.Variable(self.periods, nonneg=True)
        shed = cp.Variable(self.periods, nonneg=True)
        rating = scenario.generators["p_max_mw"].sum() + scenario.wind["p_max_mw"].sum()
        limits = [
            *(limit for unit in units for limit in unit[0]),
            wind <= scenario.wind_power.sum(axis=1).to_numpy(),
            shed <= load * bool(terms.value_of_lost_load),
            sold["energy"] + wind + shed == load,
            sold["reserve"] == reserve * bool(self.mean or self.std),
            sold["spinning"] >= terms.spinning_reserve_mw,
            sold["inertia"] >= scenario.settings.frequency.min_inertia_s * rating,
        ]
        lost = self.hours * (terms.value_of_lost_load or 0) * cp.sum(shed)
        return _least(lost + sum(unit[1] for unit in units), limits)

    def best_profit(self, name, result):
        """A linear objective over the hull is best at one pattern."""
        limits, cost, sells = self.unit(name, "free")
        prices = result.service_prices.rename(columns=lambda column: column.removesuffix("_price"))
        prices["energy"] = result.energy_price["system"]
        revenue = sum(prices[product].to_numpy() @ sells[product] for product in prices)
        return -_least(cost - self.hours * revenue, limits)


def _least(cost, limits):
    problem = cp.Problem(cp.Minimize(cost), limits)
    if cost.is_pwl():
        return problem.solve(cp.HIGHS, mip_rel_gap=1e-9)
    return problem.solve(cp.CLARABEL)


def random_commitment_market(seed, quadratic=False):
    """Four or five periods, in which each further limit appears about half of the time."""
    rng = np.random.default_rng(seed)
    periods, hours = (3 if quadratic else rng.integers(4, 6)), float(rng.choice([0.5, 1, 1, 2]))

    def maybe(low, high):
        return float(rng.integers(low, high + 1)) if rng.random() < 0.6 else np.nan

    generators, curves, tiers, highs, lows = [], [], [], {}, {}
    for name in "ABCD":
        low, high = rng.integers(0, 25), rng.integers(60, 100)
        state = rng.choice([np.nan, -3, -1, 1, 2.5])
        unit = {
            "name": name,
            "bus": "1",
            "p_min_mw": low,
            "p_max_mw": high,
            "inertia_s": rng.integers(2, 7),
            "no_load_cost": rng.integers(0, 400),
            "linear_cost": rng.uniform(5, 50),
            "quadratic_cost": quadratic * rng.uniform(0, 0.2),
            "startup_cost": maybe(0, 600),
            "min_up_h": hours * maybe(1, 4),
            "min_down_h": hours * maybe(1, 3),
            "ramp_up_mw_per_h": maybe(10, 40) / hours,
            "ramp_down_mw_per_h": maybe(10, 40) / hours,
            "startup_limit_mw": low + maybe(0, 30),
            "shutdown_limit_mw": low + maybe(0, 30),
            "initial_on_h": hours * state,
            "initial_mw": low + maybe(0, 25) if state > 0 else np.nan,
            "must_run": not state < 0 and rng.random() < 0.1,
            "sells_reserve": rng.random() < 0.9,
        }
        if rng.random() < 0.2:
            unit = {key: unit[key] for key in list(unit)[:8]}
        elif rng.random() < 0.4:
            unit["startup_cost"] = 0
            costs = np.cumsum(rng.integers(0, 400, 3))
            tiers += zip(name * 3, hours * np.array([1, 2, 3.5]), costs, strict=True)
        if rng.random() < 0.4:
            x = np.linspace(low, high, 4)
            y = unit["no_load_cost"] + unit["linear_cost"] * x + rng.uniform(0.05, 0.3) * x**2
            curves += zip(name * 4, x, y, strict=True)
            unit |= dict.fromkeys(("no_load_cost", "linear_cost", "quadratic_cost"), 0)
        if rng.random() < 0.25:
            highs[name] = high - rng.integers(0, 30, periods)
            lows[name] = rng.integers(0, low + 1, periods)
        generators.append(unit)
    farm = FARM | {"error_mean_mw": rng.uniform(-2, 2), "error_std_mw": rng.uniform(0, 4)}
    windy = {"wind": [farm], "wind_power": {"W": rng.uniform(0, 40, periods)}}
    terms = {"spinning_reserve_mw": float(rng.choice([0, 15]))}
    terms |= {"value_of_lost_load": 300} if rng.random() < 0.7 else {}
    scenario = market(
        rng.integers(60, 220, periods),
        generators,
        **(windy if rng.random() < 0.5 else {}),
        period_hours=hours,
        frequency={"min_inertia_s": float(rng.choice([0, 1.2]))},
        market=terms,
    )
    return scenario.with_tables(
        cost_curves=pd.DataFrame(curves, columns=["generator", "output_mw", "cost_per_h"]),
        startup_costs=pd.DataFrame(tiers, columns=["generator", "offline_h", "cost"]),
        generator_max=series(highs) if highs else None,
        generator_min=series(lows) if lows else None,
    )
