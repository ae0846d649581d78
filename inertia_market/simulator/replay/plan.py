"""A result's schedule and its units' data as arrays, with a row for each period."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from inertia_market.numeric import Array
from inertia_market.scenarios.settings import Frequency
from inertia_market.simulator.posting import SOLD_COLUMNS, STORAGE_COLUMNS
from inertia_market.simulator.stored import Stored

# A limit counts as passed beyond this part of the unit's size, as in the audit.
TOLERANCE = 1e-6
_WIND_INERTIA_CASE = 6

Columns = dict[str, Array]


@dataclass(frozen=True)
class Plan:
    """Each technology's data columns by unit, and its awards and `price` by period and unit."""

    stored: Stored
    generators: Columns
    storage: Columns
    wind: Columns

    @classmethod
    def of(cls, stored: Stored) -> Self:
        scenario = stored.scenario
        generators = _columns(stored, scenario.generators, SOLD_COLUMNS)
        generators["on"] = stored.posting.commitment[scenario.generators.index].to_numpy(float)
        storage = _columns(stored, scenario.storage, (*SOLD_COLUMNS, *STORAGE_COLUMNS))
        frequency = scenario.settings.frequency or Frequency(min_inertia_s=0)
        headroom = 2 * storage["inertia_mws"] * frequency.max_rocof_hz_per_s / frequency.nominal_hz
        storage["most_mw"] = storage["discharge_max_mw"] - headroom
        storage["least_mw"] = headroom - storage["charge_max_mw"]
        return cls(stored, generators, storage, _columns(stored, scenario.wind, SOLD_COLUMNS))

    @property
    def hours(self) -> float:
        return self.stored.scenario.settings.period_hours

    @property
    def wind_gives_inertia(self) -> bool:
        settings, case = self.stored.scenario.settings, self.stored.options.case
        return case == _WIND_INERTIA_CASE and settings.buys_inertia

    @property
    def firm_inertia(self) -> Array:
        """The generators' and storage's, in MW·s. A machine has its own even if unpaid."""
        machines = self.generators["on"] @ (
            self.generators["constant_s"] * self.generators["p_max_mw"]
        )
        return np.asarray(machines + self.storage["inertia_mws"].sum(axis=1))

    def revenue(self) -> Array:
        """Each agent's payment for its award, in $."""
        services = self.stored.posting.service_prices
        rates = [
            (units["price"] * units["energy_mw"]).sum(axis=0)
            + services["reserve_price"].to_numpy() @ units["reserve_share"]
            + services["inertia_price"].to_numpy() @ units["inertia_mws"]
            for units in (self.generators, self.storage, self.wind)
        ]
        return np.asarray(self.hours * np.concatenate(rates))


def _columns(stored: Stored, units: pd.DataFrame, awards: tuple[str, ...]) -> Columns:
    scenario, posting = stored.scenario, stored.posting
    numbers = (
        units.drop(columns=["bus", "owner", "technology"], errors="ignore")
        .rename(columns={"inertia_s": "constant_s"})
        .astype(float)
    )
    numbers = numbers.fillna(dict.fromkeys(("risk", "charge_risk"), scenario.settings.risk))
    buses = (
        list(posting.energy_price.columns) * len(units) if scenario.lines.empty else units["bus"]
    )
    return (
        {name: numbers[name].to_numpy() for name in numbers}
        | {name: posting.awarded(name, units.index).to_numpy() for name in awards}
        | {"price": posting.energy_price[list(buses)].to_numpy()}
    )
