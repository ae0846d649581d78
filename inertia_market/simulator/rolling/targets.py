"""What a window leaves for the later ones: storage's level, and the rest of demand's energy.

A window that ends before the scenario does has limits and targets. Outside a limit, no later
schedule could meet what the scenario asks. A target is our own choice within the limits.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from inertia_market.numeric import Array
from inertia_market.scenarios.network import is_networked, line_limits, link_ranges
from inertia_market.scenarios.scenario import Scenario, by_period, outages, output_limits
from inertia_market.scenarios.window import State, Window, demand_left

# Stands for no limit in a product of matrices, where infinity times 0 would not be 0.
_UNLIMITED_MW = 1e15


class Targets:
    """Each method returns a window's table. `part` is the window as `cut` gives it."""

    def __init__(self, whole: Scenario) -> None:
        self.whole = whole
        self.hours = whole.settings.period_hours
        self._room = by_period(whole.demand_max, whole.demand["max_mw"]).to_numpy(dtype=float)

    def storage_limits(self, part: Scenario, window: Window) -> pd.DataFrame:
        return _ending(part.storage, self._lowest[window.end], self._highest[window.end])

    def storage_targets(self, part: Scenario, window: Window) -> pd.DataFrame:
        """Energy left at a window's end earns nothing in it, so without a floor it is spent.

        The floor lies on the straight way from the first level to the final one.
        """
        ceiling = self._highest_with_buyers[window.end]
        floor = np.minimum(self._line(window.end), self._fullest(part, window))
        return _ending(part.storage, floor.clip(self._lowest[window.end], ceiling), ceiling)

    def usual_levels(self, period: int) -> Array:
        """Where our targets would have storage as this period begins."""
        return self._line(period).clip(self._lowest[period], self._highest_with_buyers[period])

    def demand_limits(self, state: State | None, window: Window) -> pd.DataFrame:
        least, most = _energy_range(units := demand_left(self.whole, window, state))
        later = self.hours * self._room[window.end :].sum(axis=0)
        within = self.hours * self._room[window.start : window.end].sum(axis=0)
        least = (least - later).clip(0, within)
        return units.assign(energy_mwh=np.nan, energy_min_mwh=least, energy_max_mwh=most)

    def demand_least(self, state: State | None, window: Window) -> pd.DataFrame:
        """Demand leaves all it can for later, however highly it values energy."""
        units = self.demand_limits(state, window)
        return units.assign(energy_max_mwh=units["energy_min_mwh"].fillna(units["energy_max_mwh"]))

    def demand_targets(self, state: State | None, window: Window) -> pd.DataFrame:
        """Spread the energy that demand must still take over the periods that are left.

        It goes first where must-run output needs a buyer, then where there is power to spare.
        """
        owed, most = _energy_range(units := demand_left(self.whole, window, state))
        rest = self.hours * self._tiers[:, window.start :].sum(axis=1)
        within = self.hours * self._tiers[:, window.start : window.end].sum(axis=1)
        filled = (owed - (rest.cumsum(axis=0) - rest)).clip(0, rest)
        share = np.minimum((filled * _ratio(within, rest)).sum(axis=0), owed)
        is_exact = owed == most
        return units.assign(
            energy_mwh=np.where(is_exact, share, np.nan),
            energy_min_mwh=np.where(is_exact, np.nan, share),
            energy_max_mwh=np.where(is_exact, np.nan, most),
        )

    def _line(self, period: int) -> Array:
        first = _column(self.whole.storage, "energy_initial_mwh")
        least, most = _final_range(self.whole.storage)
        return np.asarray(first + (first.clip(least, most) - first) * period / len(self.whole.load))

    @cached_property
    def _tiers(self) -> Array:
        """Each demand's MW by period: for the must-run surplus, for spare power, and the rest."""
        whole = self.whole
        load = self.whole.load.to_numpy().sum(axis=1)
        supply = (output_limits(whole)[1].to_numpy() * ~outages(whole)[0]).sum(axis=1)
        supply += whole.wind_power.to_numpy(dtype=float).sum(axis=1)
        room = self._room * ~np.isnan(_energy_range(whole.demand)[0])
        part = _ratio(room, room.sum(axis=1, keepdims=True))
        surplus, spare = (
            (part * (power - load)[:, None]).clip(0, room) for power in (self._must_run, supply)
        )
        return np.array([surplus, spare - surplus, room - spare])

    @cached_property
    def _must_run(self) -> Array:
        """The least that the generators make together, by period."""
        least = output_limits(self.whole)[0].to_numpy() * ~outages(self.whole)[0]
        must_run = self.whole.generators["must_run"].to_numpy(dtype=bool)
        return np.asarray((least * must_run).sum(axis=1))

    @cached_property
    def _gain(self) -> Array:
        """The most MWh that each storage unit can gain in each period."""
        units = self.whole.storage
        inflow = by_period(self.whole.storage_inflow, 0 * units["efficiency"])
        charge = units["charge_max_mw"] * units["charge_efficiency"].fillna(units["efficiency"])
        return np.asarray(self.hours * (inflow + charge), dtype=float)

    @cached_property
    def _retained(self) -> Array:
        return np.asarray((1 - _column(self.whole.storage, "self_discharge_per_h")) ** self.hours)

    @cached_property
    def _lowest(self) -> Array:
        return self._working_back(_final_range(self.whole.storage)[0], self._gain)

    @cached_property
    def _highest(self) -> Array:
        return self._emptied_at(np.full(self._gain.shape, np.inf))

    @cached_property
    def _highest_with_buyers(self) -> Array:
        """The highest levels, if units with a capped end share the load above must-run output."""
        whole = self.whole
        units = self.whole.storage
        is_capped = _final_range(units)[1] < _column(units, "energy_max_mwh")
        rating = _column(units, "discharge_max_mw") * is_capped
        buyers = whole.load.to_numpy().sum(axis=1) - self._must_run
        outlet = buyers[:, None] * _ratio(rating, rating.sum(keepdims=True))
        if is_networked(whole):
            outlet = np.minimum(outlet, _bus_outlets(whole, units["bus"]))
        return self._emptied_at(outlet.clip(min=0))

    def _emptied_at(self, outlet_mw: Array) -> Array:
        units = self.whole.storage
        discharge = np.minimum(outlet_mw, _column(units, "discharge_max_mw"))
        drawn = self.hours * discharge / _column(units, "efficiency")
        return self._working_back(_final_range(units)[1], -drawn)

    def _working_back(self, final: Array, gain: Array) -> Array:
        """The level before each period, and after the last, from which `gain` leads to `final`."""
        empty, full = (_column(self.whole.storage, f"energy_{end}_mwh") for end in ("min", "max"))
        levels = [final]
        for gained in gain[::-1]:
            levels.append(((levels[-1] - gained) / self._retained).clip(empty, full))
        return np.array(levels[::-1])

    def _fullest(self, part: Scenario, window: Window) -> Array:
        level, full = (_column(part.storage, f"energy_{end}_mwh") for end in ("initial", "max"))
        for gained in self._gain[window.start : window.end]:
            level = np.minimum(level * self._retained + gained, full)
        return level


def _bus_outlets(scenario: Scenario, buses: pd.Series) -> Array:
    """The MW that each bus's own load, lines and links can take from it, by period."""
    outlets = scenario.load.reindex(columns=buses, fill_value=0.0).to_numpy(dtype=float, copy=True)
    least, most = link_ranges(scenario)
    for branches, limits in (
        (scenario.lines, line_limits(scenario)),
        (scenario.links, (most, -least)),
    ):
        for end, limit in zip(("from_bus", "to_bus"), limits, strict=True):
            leaves = np.equal.outer(branches[end].to_numpy(), buses.to_numpy())
            outlets += np.minimum(limit, _UNLIMITED_MW) @ leaves
    return np.asarray(outlets)


def _final_range(units: pd.DataFrame) -> tuple[Array, Array]:
    exact = units["energy_final_mwh"]
    least, most = (
        exact.fillna(units[f"energy_final_{end}_mwh"]).fillna(units[f"energy_{end}_mwh"])
        for end in ("min", "max")
    )
    empty, full = _column(units, "energy_min_mwh"), _column(units, "energy_max_mwh")
    return np.asarray(least, float).clip(empty, full), np.asarray(most, float).clip(empty, full)


def _ending(units: pd.DataFrame, least: Array, most: Array) -> pd.DataFrame:
    return units.assign(
        energy_final_mwh=np.nan,
        energy_final_min_mwh=np.where(least > units["energy_min_mwh"], least, np.nan),
        energy_final_max_mwh=np.where(most < units["energy_max_mwh"], most, np.nan),
    )


def _energy_range(units: pd.DataFrame) -> tuple[Array, Array]:
    """The least and the most MWh that each demand takes in all, or NaN if it has no limit."""
    least, most = (units["energy_mwh"].fillna(units[f"energy_{end}_mwh"]) for end in ("min", "max"))
    return least.to_numpy(dtype=float), most.to_numpy(dtype=float)


def _column(units: pd.DataFrame, name: str) -> Array:
    return np.asarray(units[name], dtype=float)


def _ratio(part: Array, total: Array) -> Array:
    return np.asarray(np.divide(part, total, np.zeros(part.shape), where=total > 0))
