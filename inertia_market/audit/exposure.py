"""How a schedule's flows, ramps and storage levels move with the wind's errors.

Arrays have a row for each period. An error is the forecast less what blew, in MW.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from inertia_market.audit.market_results import MarketResults
from inertia_market.audit.system import flows_from
from inertia_market.numeric import Array, Indices, Mask
from inertia_market.scenarios import topology
from inertia_market.scenarios.network import area_at, line_limits
from inertia_market.scenarios.scenario import (
    Scenario,
    agent_buses,
    by_period,
    outages,
    output_limits,
)
from inertia_market.scenarios.uncertainty import FarmErrors, area_errors, wind_errors

# A limit counts as exceeded beyond this part of the unit's size, as in the audit.
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Exposure:
    """`days` are the periods in which the days of a rolled run start, each from its schedule."""

    scenario: Scenario
    market_results: MarketResults
    days: Sequence[int] = (0,)

    @cached_property
    def errors(self) -> FarmErrors:
        return wind_errors(self.scenario)

    @cached_property
    def areas(self) -> list[FarmErrors]:
        return area_errors(self.scenario, self.errors)

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """The mean and the deviation of each area's error."""
        mean = np.column_stack([area.system_mean for area in self.areas])
        return mean, np.column_stack([area.system_std for area in self.areas])

    @cached_property
    def farm_areas(self) -> Array:
        """The matrix that sums the farms' errors into each area's."""
        return np.eye(len(self.areas))[area_at(self.scenario, self.scenario.wind["bus"])]

    def awarded(self, column: str, units: pd.DataFrame | pd.Series) -> Array:
        return self.market_results.amounts(column, units.index)

    def risks(self, units: pd.DataFrame, column: str = "risk") -> Array:
        return np.asarray(units[column].astype(float).fillna(self.scenario.settings.risk))

    @cached_property
    def lines(self) -> "Lines":
        return Lines(self)

    @cached_property
    def generators(self) -> "Generators":
        return Generators(self)

    @cached_property
    def stores(self) -> "Stores":
        return Stores(self)

    @cached_property
    def farms(self) -> "Farms":
        return Farms(self)


class Lines:
    """The lines that have a limit. `rooms` are how far each flow may rise, and fall."""

    def __init__(self, exposure: Exposure) -> None:
        scenario = self.scenario = exposure.scenario
        forward, backward = line_limits(scenario)
        self.limited: Mask = np.isfinite(np.minimum(forward, backward).min(axis=0))
        self.names = scenario.lines.index[self.limited]
        self.promised = scenario.settings.security.lines
        flows = exposure.market_results.flows[self.names].to_numpy(dtype=float)
        slack = TOLERANCE * np.abs(flows).max(initial=1e-3)
        self.rooms = (
            forward[:, self.limited] - flows + slack,
            backward[:, self.limited] + flows + slack,
        )
        buses = pd.Series(agent_buses(scenario), dtype=object)
        shares = np.nan_to_num(exposure.awarded("reserve_share", buses))
        self.providers = buses[shares.any(axis=0)]
        self.shares = shares[:, shares.any(axis=0)]
        self._area: Indices = area_at(scenario, self.providers)
        self._farm_areas = exposure.farm_areas
        self._parts = np.array([area.shares for area in exposure.areas])
        self._at_providers, self._at_farms = np.split(
            self._shift_factors([*self.providers, *scenario.wind["bus"]]), [len(self.providers)]
        )

    def per_error(self, t: int) -> Array:
        """By farm and line: the change in flow for each MW that the farm is short."""
        shares = self.shares[t] * (self._area == np.arange(len(self._parts))[:, None])
        # The part of an error for which no reserve was bought stays at the farms' buses.
        left = (1 - shares.sum(axis=1, keepdims=True)) * self._parts[:, t]
        answers = shares @ self._at_providers + left @ self._at_farms
        return np.asarray(self._farm_areas @ answers - self._at_farms)

    def pushers(self, t: int, line: int) -> list[str]:
        """The providers whose shares do most to move this line's flow."""
        farms = (self._parts[:, t] @ self._at_farms[:, line])[self._area]
        push = np.abs(self.shares[t] * (self._at_providers[:, line] - farms))
        order = np.argsort(-push, kind="stable")[:3]
        return [self.providers.index[at] for at in order if push[at] > max(push.max() / 4, 1e-6)]

    def _shift_factors(self, buses: Sequence[str]) -> Array:
        lines = self.scenario.lines
        if not (self.limited.any() and len(buses)):
            return np.zeros((len(buses), len(self.names)))
        nodes = pd.Index(topology.nodes(lines))
        places, place = np.unique(nodes.get_indexer(buses), return_inverse=True)
        injections = np.asarray(places[:, None] == np.arange(len(nodes)), dtype=float)
        return flows_from(lines, injections)[:, self.limited][place]


class Generators:
    """`rise` and `fall` are the most that output may change into each period; `ramped` have one."""

    def __init__(self, exposure: Exposure) -> None:
        scenario = exposure.scenario
        units = exposure.scenario.generators
        self.names = units.index
        self.risk = exposure.risks(units)
        self.area = area_at(scenario, units["bus"])
        self.promised = scenario.settings.security.ramps
        self.on = exposure.market_results.commitment[units.index].to_numpy(dtype=float)
        self.output, self.share = (
            exposure.awarded(c, units) for c in ("energy_mw", "reserve_share")
        )
        least, most = (limit.to_numpy() for limit in output_limits(scenario))
        self.least, self.most = self.on * least, self.on * most
        reach = np.abs(self.output).max(axis=0)
        self.slack = TOLERANCE * np.maximum(reach, 1e-3 * reach.max(initial=1))

        def given(column: str) -> Array:
            return np.asarray(units[column], dtype=float)

        state = given("initial_on_h")
        on = self.on == 1
        was_on = np.vstack([np.where(np.isnan(state), on[0], state > 0), on[:-1]])
        self.initial = np.nan_to_num(given("initial_mw")) * (state > 0)
        self.change = np.diff(self.output, axis=0, prepend=self.initial[None])
        hours = scenario.settings.period_hours
        stays = on & was_on
        rise = np.where(stays, hours * given("ramp_up_mw_per_h"), given("startup_limit_mw"))
        fall = np.where(stays, hours * given("ramp_down_mw_per_h"), given("shutdown_limit_mw"))
        known = np.ones(on.shape, dtype=bool)
        known[0] = ~was_on[0] | ((state > 0) & ~np.isnan(given("initial_mw")))
        # A schedule is beyond a limit only where an outage has overridden it.
        self.rise = np.where(known & on & (self.change <= rise + self.slack), rise, np.inf)
        falls = known & was_on & ~outages(scenario)[0] & (-self.change <= fall + self.slack)
        self.fall = np.where(falls, fall, np.inf)
        self.ramped: Mask = np.asarray(np.isfinite(np.minimum(self.rise, self.fall)).any(axis=0))


class Farms:
    """The farms that sell reserve. A share moves how much of its forecast a farm lets through."""

    def __init__(self, exposure: Exposure) -> None:
        scenario = exposure.scenario
        units = scenario.wind[scenario.wind["sells_reserve"].astype(bool)]
        self.names = units.index
        self.risk = exposure.risks(units)
        self.area = area_at(scenario, units["bus"])
        self.output = exposure.awarded("energy_mw", units)
        self.share = exposure.awarded("reserve_share", units)
        self.most = scenario.wind_power[units.index].to_numpy(dtype=float)
        self.least = np.zeros(self.most.shape)
        self.slack = TOLERANCE * units["p_max_mw"].to_numpy(dtype=float).clip(min=1e-3)


class Stores:
    """Storage. Methods take and give arrays with a row for each day and a column for each unit."""

    def __init__(self, exposure: Exposure) -> None:
        scenario = exposure.scenario
        units = exposure.scenario.storage
        settings = scenario.settings
        self.days = exposure.days
        self.names = units.index
        self.hours = settings.period_hours
        self.area = area_at(scenario, units["bus"])
        self.risks = exposure.risks(units), exposure.risks(units, "charge_risk")

        def given(column: str) -> Array:
            return np.asarray(units[column], dtype=float)

        def awarded(column: str) -> Array:
            return exposure.awarded(column, units)

        self.output = awarded("energy_mw")
        self.share = awarded("reserve_share")
        self.discharge, self.charge = awarded("discharge_mw"), awarded("charge_mw")
        self.shares = awarded("discharge_share"), awarded("charge_share")
        self.level = awarded("level_mwh")
        frequency = settings.frequency_limits
        headroom = 2 * awarded("inertia_mws") * frequency.max_rocof_hz_per_s / frequency.nominal_hz
        self.most = given("discharge_max_mw") - headroom
        self.least = headroom - given("charge_max_mw")
        self.lowest, self.highest = given("energy_min_mwh"), given("energy_max_mwh")
        self.slack = TOLERANCE * np.maximum(self.highest, given("discharge_max_mw")).clip(min=1e-3)
        self.efficiency = given("efficiency")
        self.charge_efficiency = np.asarray(
            units["charge_efficiency"].fillna(units["efficiency"]), dtype=float
        )
        self._kept = (1 - given("self_discharge_per_h")) ** self.hours
        first = np.where(given("cyclic") > 0, self.level[-1], given("energy_initial_mwh"))
        self.before = np.vstack([first, self.level[:-1]])
        none = pd.Series(0.0, units.index)
        self._inflow = self.hours * by_period(scenario.storage_inflow, none).to_numpy()
        mean = exposure.moments[0][:, self.area]
        expected = self.gain(
            self.discharge + mean * self.shares[0], self.charge + mean * self.shares[1]
        )
        self._unspilt = (self.level - self._kept * self.before - expected).clip(0, self._inflow)
        security = settings.security
        longest = np.diff([*self.days, len(self.level)]).max()
        covered = np.ceil((security.storage_hours or np.inf) / self.hours - 1e-3)
        self.secured = security.storage
        self.promised = security.storage and covered >= longest

    def powers(self, t: int, net: Array) -> tuple[Array, Array]:
        """A real unit moves its net power. It charges and discharges at once only as scheduled."""
        both = np.minimum(self.discharge[t], self.charge[t])
        return net.clip(min=0) + both, (-net).clip(min=0) + both

    def gain(self, discharge: Array, charge: Array) -> Array:
        gained = self.charge_efficiency * charge - discharge / self.efficiency
        return np.asarray(self.hours * gained)

    def carried(self, t: int) -> Array:
        """The part of a departure from the schedule that lasts into this period."""
        return np.asarray(self._kept * (t not in self.days))

    def unspilt_level(self, t: int, level: Array, gain: Array) -> Array:
        """At the period's end, from that at its start, with the spill as scheduled."""
        start = self._kept * self.before[t] + self.carried(t) * (level - self.before[t])
        return np.asarray(start + gain + self._unspilt[t])

    def spill_range(self, t: int) -> tuple[Array, Array]:
        """How much less, and how much more, a reservoir could spill."""
        return self._inflow[t] - self._unspilt[t], self._unspilt[t]

    def next_level(self, t: int, level: Array, gain: Array) -> Array:
        """A reservoir changes its spill to stay in range, as far as that goes."""
        level = self.unspilt_level(t, level, gain)
        less, more = self.spill_range(t)
        return np.asarray(level + (level.clip(self.lowest, self.highest) - level).clip(-more, less))

    def followed(self, t: int, level: Array, error: Array) -> Array:
        """The next level of units that follow their shares wherever those lead."""
        net = self.output[t] + self.share[t] * error
        return self.next_level(t, level, self.gain(*self.powers(t, net)))
