"""A result's schedule and its units' data as arrays, with a row for each period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Self

import numpy as np
import pandas as pd

from inertia_market.audit.exposure import TOLERANCE as TOLERANCE
from inertia_market.audit.exposure import Exposure
from inertia_market.formulation.rules import CASES
from inertia_market.numeric import Array
from inertia_market.scenarios.curves import cost_lines
from inertia_market.scenarios.inertia import buys_inertia, stored_energy
from inertia_market.scenarios.network import area_at, node_at
from inertia_market.scenarios.scenario import agent_buses, agent_kinds, linear_costs
from inertia_market.simulator.stored import Stored


@dataclass(frozen=True)
class Plan:
    stored: Stored
    exposure: Exposure

    @classmethod
    def of(cls, stored: Stored, days: Sequence[int] = (0,)) -> Self:
        return cls(stored, Exposure(stored.scenario, stored.market_results, days))

    @property
    def hours(self) -> float:
        return self.stored.scenario.settings.period_hours

    @cached_property
    def agents(self) -> pd.DataFrame:
        scenario = self.stored.scenario
        return pd.DataFrame({"kind": agent_kinds(scenario), "bus": agent_buses(scenario)})

    @cached_property
    def wind(self) -> dict[str, Array]:
        scenario = self.stored.scenario
        farms = self.stored.scenario.wind
        prices = self.stored.market_results.energy_price[node_at(scenario, farms["bus"])]
        return {
            **{name: farms[name].to_numpy(float) for name in farms.select_dtypes("number")},
            "risk": self.exposure.risks(farms),
            "price": prices.to_numpy(float),
        }

    @cached_property
    def other_providers(self) -> pd.DataFrame:
        """Plug-ins' units that sold reserve. They are taken to deliver whatever is asked."""
        others = self.agents[~self.agents["kind"].isin(["generator", "storage"])]
        others = others.drop(self.exposure.farms.names)
        return others[np.nan_to_num(self.exposure.awarded("reserve_share", others)).any(axis=0)]

    @cached_property
    def unbought(self) -> Array:
        """By area, the share of the error for which no reserve was bought."""
        shares = np.nan_to_num(self.exposure.awarded("reserve_share", self.agents))
        areas = np.eye(len(self.exposure.areas))[area_at(self.stored.scenario, self.agents["bus"])]
        return np.asarray(1 - shares @ areas)

    @property
    def wind_gives_inertia(self) -> bool:
        return CASES[self.stored.options.case].wind_inertia and buys_inertia(self.stored.scenario)

    @cached_property
    def non_wind_inertia(self) -> Array:
        """Each agent's inertia in MW·s, with 0 for wind. A machine counts even if unpaid."""
        inertia = np.nan_to_num(self.exposure.awarded("inertia_mws", self.agents))
        machines = self.exposure.generators.on * stored_energy(self.stored.scenario).to_numpy(float)
        inertia[:, self.agents["kind"] == "generator"] = machines
        return np.asarray(inertia * (self.agents["kind"] != "wind").to_numpy())

    def running_rates(self, t: int, output: Array) -> Array:
        """The polynomial costs, in $/h, of outputs with a column for each generator."""
        linear, quadratic = self._polynomials
        return np.asarray((linear[t] + quadratic * output) * output)

    def curve_rates(self, t: int, output: Array) -> Array | float:
        """The piecewise-linear costs, in $/h."""
        on = self.exposure.generators.on[t]
        intercepts, slopes = self._curves
        costs = (on * a + b * output for a, b in zip(intercepts, slopes, strict=True))
        return np.asarray(reduce(np.maximum, costs)) if len(slopes) else 0.0

    def storage_rates(self, discharge: Array, charge: Array) -> Array:
        costs = self._storage_costs
        return np.asarray(costs[0] * discharge + costs[1] * charge)

    @cached_property
    def _storage_costs(self) -> Array:
        return np.asarray(self.stored.scenario.storage[["discharge_cost", "charge_cost"]], float).T

    @cached_property
    def _polynomials(self) -> tuple[Array, Array]:
        scenario = self.stored.scenario
        return linear_costs(scenario).to_numpy(), scenario.generators["quadratic_cost"].to_numpy()

    @cached_property
    def _curves(self) -> Array:
        """Intercepts and slopes, by segment and generator. A short curve repeats its last."""
        scenario = self.stored.scenario
        lines = cost_lines(scenario.cost_curves)
        names = scenario.generators.index
        count = max((len(slopes) for _, slopes in lines.values()), default=0)
        table = np.zeros((2, count, len(names)))
        for name, curve in lines.items():
            padding = ((0, 0), (0, count - len(curve[0])))
            table[:, :, names.get_loc(name)] = np.pad(curve, padding, "edge")
        return table
