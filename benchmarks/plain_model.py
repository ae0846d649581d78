"""The market typed straight into CVXPY, one unit at a time, sharing no code with the product.

It is the benchmark's baseline, and the tests' second opinion on costs.
"""

import math
from collections import defaultdict
from statistics import NormalDist
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from inertia_market import Scenario


class PlainModel:
    """`commitment` is a table to hold, "binary", "relaxed" or "hull".

    `extra` adds to the "reserve" or "inertia" requirement, by period.
    """

    def __init__(
        self,
        scenario: Scenario,
        case: int = 6,
        formulation: str = "corrected",
        commitment: pd.DataFrame | str = "binary",
        extra: dict[str, Any] | None = None,
    ) -> None:
        self.extra = defaultdict(float, extra or {})
        self.scenario, self.case, self.formulation = scenario, case, formulation
        self.periods, self.hours = len(scenario.load), scenario.settings.period_hours
        self.mean = scenario.wind["error_mean_mw"].sum()
        self.std = math.sqrt((scenario.wind["error_std_mw"] ** 2).sum())
        self.uncertain = bool(self.mean or self.std)
        self.constraints: list[Any] = []
        self.costs: list[Any] = []
        self.shares: list[Any] = []
        self.inertia: list[Any] = []
        self.energy: dict[str, list[Any]] = defaultdict(list)
        for name, unit in scenario.generators.iterrows():
            self._generator(unit, commitment if isinstance(commitment, str) else commitment[name])
        for _, unit in scenario.storage.iterrows():
            self._storage(unit)
        for name, unit in scenario.wind.iterrows():
            self._wind(name, unit)
        self._balance()
        self._services()
        self.problem = cp.Problem(cp.Minimize(self.hours * sum(self.costs)), self.constraints)

    def _z(self, risk: float) -> float:
        z = NormalDist().inv_cdf(1 - (self.scenario.settings.risk if math.isnan(risk) else risk))
        return math.ceil(100 * z) / 100 if self.formulation == "paper-code" else z

    def _margins(self, risk: float) -> tuple[float, float]:
        spread = self._z(risk) * self.std
        if self.formulation == "corrected":
            return max(spread + self.mean, 0), max(spread - self.mean, 0)
        return spread - self.mean, spread - self.mean

    def _generator(self, unit: pd.Series, commitment: pd.Series | str) -> None:
        p, a = cp.Variable(self.periods), cp.Variable(self.periods, nonneg=True)
        if isinstance(commitment, str):
            u = cp.Variable(self.periods, boolean=commitment == "binary")
            self.constraints += [u >= 0, u <= 1]
        else:
            u = cp.Constant(commitment.to_numpy(dtype=float))
        up, down = self._margins(unit.risk)
        self.constraints += [
            p + up * a <= unit.p_max_mw * u,
            p - down * a >= unit.p_min_mw * u,
            a <= u * int(self.uncertain),
        ]
        mean = p + self.mean * a
        self.costs.append(cp.sum(unit.no_load_cost * u + unit.linear_cost * mean))
        if unit.quadratic_cost and isinstance(commitment, str) and commitment == "hull":
            for t in range(self.periods):
                squared = cp.quad_over_lin(cp.hstack([mean[t], self.std * a[t]]), u[t])
                self.costs.append(unit.quadratic_cost * squared)
        elif unit.quadratic_cost:
            squares = cp.sum(cp.square(mean)) + self.std**2 * cp.sum(cp.square(a))
            self.costs.append(unit.quadratic_cost * squares)
        self.energy[unit.bus].append(p)
        self.shares.append(a)
        self.inertia.append(unit.inertia_s * unit.p_max_mw * u)

    def _storage(self, unit: pd.Series) -> None:
        d, c, a_d, a_c, h, e = (cp.Variable(self.periods, nonneg=True) for _ in range(6))
        settings, k = self.scenario.settings, unit.efficiency
        most_share = int(self.uncertain and self.case in (2, 5, 6))
        self.constraints += [a_d <= most_share, a_c <= most_share]
        rocof = deviation = 0.0
        if self.case < 3 or not settings.buys_inertia:
            self.constraints.append(h == 0)
        else:
            frequency = settings.frequency
            rocof = frequency.max_rocof_hz_per_s / frequency.nominal_hz
            deviation = frequency.max_deviation_hz / frequency.nominal_hz
            fixed = min(settings.market.storage_fixed_inertia_s, unit.inertia_max_s)
            self.constraints.append(h == fixed if self.case == 3 else h <= unit.inertia_max_s)
        corrected = int(self.formulation == "corrected")
        headroom = 2 * h * unit.discharge_max_mw * rocof
        margin = 2 * h * unit.discharge_max_mw * deviation / (3600 if corrected else 1)
        (up_d, down_d), (up_c, down_c) = self._margins(unit.risk), self._margins(unit.charge_risk)
        mean_d, mean_c = d + self.mean * a_d, c + self.mean * a_c
        self.constraints += [
            d + headroom + up_d * a_d + corrected * down_d * a_c <= unit.discharge_max_mw,
            c + headroom + up_c * a_c + corrected * down_c * a_d <= unit.charge_max_mw,
            mean_d >= 0,
            mean_c >= 0,
        ]
        if self.formulation == "paper-code":
            gained = cp.multiply(np.arange(self.periods) > 0, k * c - d / k)
            self.constraints += [
                e <= unit.energy_max_mwh - k * margin,
                e >= unit.energy_min_mwh - margin / k,
            ]
        else:
            gained = k * mean_c - mean_d / k
            self.constraints += [
                e <= unit.energy_max_mwh - margin,
                e >= unit.energy_min_mwh + margin,
            ]
        self.constraints.append(e == unit.energy_initial_mwh + self.hours * cp.cumsum(gained))
        if not math.isnan(unit.energy_final_mwh):
            self.constraints.append(e[-1] == unit.energy_final_mwh)
        self.costs.append(cp.sum(unit.discharge_cost * mean_d + unit.charge_cost * mean_c))
        self.energy[unit.bus].append(d - c)
        self.shares.append(a_d - a_c)
        self.inertia.append(h * unit.discharge_max_mw)

    def _wind(self, name: str, unit: pd.Series) -> None:
        w, forecast = cp.Variable(self.periods), self.scenario.wind_power[name].to_numpy()
        corrected = self.formulation == "corrected"
        self.constraints += [w >= 0, w <= forecast] if corrected else [w == forecast]
        self.energy[unit.bus].append(w)
        if self.case == 6:
            h, mean = self.scenario.wind_inertia[name].to_numpy(), unit.inertia_error_mean_s
            spread = self._z(unit.risk) * unit.inertia_error_std_s
            firm = {
                "corrected": (h - mean - spread).clip(min=0),
                "paper": h + spread - mean,
                "paper-code": h - spread + mean,
            }
            self.inertia.append(firm[self.formulation] * unit.p_max_mw)

    def _balance(self) -> None:
        load, lines = self.scenario.load, self.scenario.lines
        if lines.empty:
            supply = sum(part for parts in self.energy.values() for part in parts)
            self.constraints.append(supply == load.sum(axis=1).to_numpy())
            return
        buses = sorted({*lines["from_bus"], *lines["to_bus"]})
        angle = {bus: cp.Variable(self.periods) for bus in buses}
        self.constraints.append(angle[buses[0]] == 0)
        for _, line in lines.iterrows():
            difference = angle[line.from_bus] - angle[line.to_bus]
            flow = self.scenario.settings.base_mva * difference / line.reactance_pu
            if not math.isnan(line.limit_mw):
                self.constraints += [flow <= line.limit_mw, flow >= -line.limit_mw]
            self.energy[line.from_bus].append(-flow)
            self.energy[line.to_bus].append(flow)
        for bus in buses:
            demand = load[bus].to_numpy() if bus in load else 0
            self.constraints.append(sum(self.energy[bus]) == demand)

    def _services(self) -> None:
        scenario = self.scenario
        rating = (
            scenario.generators["p_max_mw"].sum()
            + scenario.storage["discharge_max_mw"].sum()
            + scenario.wind["p_max_mw"].sum()
        )
        if self.uncertain:
            self.constraints.append(sum(self.shares) == 1 + self.extra["reserve"])
        if scenario.settings.buys_inertia:
            required = scenario.settings.frequency.min_inertia_s * rating + self.extra["inertia"]
            self.constraints.append(sum(self.inertia) >= required)
