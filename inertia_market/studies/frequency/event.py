"""A sudden loss, and what a schedule has to meet it. Arrays are by period and synchronous area."""

from copy import copy
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from inertia_market.errors import InputError
from inertia_market.numeric import Array, tidy
from inertia_market.products.listed import column_of
from inertia_market.scenarios.inertia import (
    area_ratings,
    forecast_inertia,
    inertia_floors,
    stored_energy,
    zone_floors,
)
from inertia_market.scenarios.network import area_at, area_names
from inertia_market.scenarios.settings import Name, Number, Section
from inertia_market.simulator.market_inputs import public_rules
from inertia_market.simulator.stored import Stored
from inertia_market.studies.frequency.swing import Governors, Responses
from inertia_market.studies.replay.schedule import Plan
from inertia_market.wording import suggestion

EventName = Literal["generation", "load"]
WindInertia = Literal["expected", "low", "bought"]


class Asked(Section):
    loss_mw: Number | None = Field(gt=0)
    lost: EventName
    wind_inertia: WindInertia | None
    lost_unit: Name | None
    area: Name | None


class Event:
    """`unit` is the generator that trips, if one is known. `areas` are those to simulate."""

    def __init__(self, stored: Stored, asked: Asked) -> None:
        scenario = self.scenario = stored.scenario
        self.asked = asked
        self.limits = scenario.settings.frequency_limits
        self.plan = Plan.of(stored)
        self.falls = asked.lost == "generation"
        # Responses only add power, so they are no answer to a loss of load.
        self.responds = self.falls and not scenario.responses.empty
        self.wind_inertia = asked.wind_inertia or ("bought" if self.responds else "expected")
        self.unit = (asked.lost_unit or self.limits.lost_unit) if self.falls else None
        self.area_names = area_names(scenario)
        self.ratings = area_ratings(scenario)
        agents = self.plan.agents
        self._area = area_at(scenario, agents["bus"])
        # The matrix that sums by area the agents that are left.
        self._left = np.eye(len(self.area_names))[self._area] * (agents.index != self.unit)[:, None]
        self.areas = self._chosen_areas()

    def _chosen_areas(self) -> list[int]:
        asked = self.asked
        names = self.area_names
        units = self.scenario.generators.index
        if asked.area is not None and asked.area not in names:
            raise InputError(
                f"No synchronous area is called '{asked.area}'. {suggestion(asked.area, names)}"
            )
        if asked.lost_unit is None:
            return [at for at, name in enumerate(names) if asked.area in (None, name)]
        if not self.falls:
            raise InputError("A lost unit is a loss of generation. Drop --lost-unit, or --lost.")
        if asked.lost_unit not in units:
            raise InputError(
                f"No generator is called '{asked.lost_unit}'. {suggestion(asked.lost_unit, units)}"
            )
        area = self._area_of(asked.lost_unit)
        if asked.area not in (None, names[area]):
            raise InputError(f"{asked.lost_unit} is in the area {names[area]}. Drop --area.")
        return [area]

    def _area_of(self, agent: str) -> int:
        return int(self._area[self.plan.agents.index.get_loc(agent)])

    @cached_property
    def loss(self) -> Array:
        asked = self.asked
        limits = self.limits
        loss = np.zeros((len(self.scenario.load), len(self.area_names)))
        if asked.loss_mw:
            return loss + asked.loss_mw
        if not asked.lost_unit:
            loss += limits.largest_loss_mw or 0
        if unit := asked.lost_unit or limits.lost_unit:
            made = self.plan.exposure.awarded("energy_mw", self.plan.agents.loc[[unit]])[:, 0]
            loss[:, self._area_of(unit)] = np.maximum(loss[:, self._area_of(unit)], made)
        elif not limits.largest_loss_mw:
            loss = 2 * self._required() * limits.max_rocof_hz_per_s / limits.nominal_hz
            if not loss[:, self.areas].any():
                raise InputError(
                    "The scenario has no largest loss or inertia requirement. Give --loss MW, or "
                    "--lost-unit NAME."
                )
        return np.asarray(tidy(loss))

    def _required(self) -> Array:
        scenario = self.scenario
        zones = zone_floors(self.scenario)
        buses = [scenario.buses.index[scenario.buses["zone"] == zone][0] for zone in zones]
        in_zones = zones.to_numpy(float) @ np.eye(len(self.area_names))[area_at(scenario, buses)]
        return np.asarray(np.maximum(inertia_floors(scenario), in_zones))

    @cached_property
    def inertia(self) -> Array:
        """In MW·s. Machines have theirs even if unpaid, as has a lost unit that does not trip."""
        plan = self.plan
        with_lost_unit = copy(self.scenario)
        with_lost_unit.settings = with_lost_unit.settings.model_copy(update={"frequency": None})
        by_agent = plan.non_wind_inertia.copy()
        kinds = plan.agents["kind"]
        by_agent[:, kinds == "generator"] = plan.exposure.generators.on * stored_energy(
            with_lost_unit
        )
        by_agent[:, kinds == "wind"] = plan.wind_gives_inertia * self._farms_inertia()
        return np.asarray(tidy(by_agent @ self._left))

    def _farms_inertia(self) -> Array:
        """A farm has no more than it physically has, whatever the formulation credits it with."""
        scenario = self.scenario
        wind = self.plan.wind
        constants = forecast_inertia(scenario).to_numpy(float) - wind["inertia_error_mean_s"]
        if self.wind_inertia != "expected":
            z = public_rules(scenario, self.plan.stored.options).quantile(wind["risk"])
            constants -= z * wind["inertia_error_std_s"]
        there = constants.clip(min=0) * wind["p_max_mw"]
        if self.wind_inertia == "bought":
            there = self.plan.exposure.awarded("inertia_mws", scenario.wind).clip(0, there)
        return np.asarray(there)

    def answer(self, t: int, area: int) -> Responses | Governors:
        if self.responds:
            shapes = self.scenario.responses[["delay_s", "ramp_s"]].to_numpy(float).T
            return Responses(self._bought[:, t, area], *shapes)
        units = self.plan.exposure.generators
        ratings = self.scenario.generators["p_max_mw"]
        running = (units.on[t] > 0) & (units.area == area) & (units.names != self.unit)
        rooms = np.array([units.most[t] - units.output[t], units.output[t] - units.least[t]])
        ahead, back = rooms.clip(min=0)[:: 1 if self.falls else -1, running]
        return Governors(
            ratings.to_numpy(float)[running], ahead, back, self.ratings[area], self.limits
        )

    @cached_property
    def _bought(self) -> Array:
        """By response, period and area."""
        plan = self.plan
        names = self.scenario.responses.index
        sold = [plan.exposure.awarded(column_of(name), plan.agents) for name in names]
        return np.asarray(np.nan_to_num(sold).clip(min=0) @ self._left)
