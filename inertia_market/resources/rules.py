"""The market's public rules: all that an agent may know besides its own data and the prices."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from inertia_market.numeric import Array
from inertia_market.resources.distributions import WindError


@dataclass(frozen=True)
class Case:
    """Who may sell what besides the generators (Table IV)."""

    storage_reserve: bool
    storage_inertia: Literal["none", "fixed", "optimised"]
    wind_inertia: bool


CASES = {
    1: Case(storage_reserve=False, storage_inertia="none", wind_inertia=False),
    2: Case(storage_reserve=True, storage_inertia="none", wind_inertia=False),
    3: Case(storage_reserve=False, storage_inertia="fixed", wind_inertia=False),
    4: Case(storage_reserve=False, storage_inertia="optimised", wind_inertia=False),
    5: Case(storage_reserve=True, storage_inertia="optimised", wind_inertia=False),
    6: Case(storage_reserve=True, storage_inertia="optimised", wind_inertia=True),
}


@dataclass(frozen=True)
class Formulation:
    """The switches between the corrected model, the paper's (17) and its authors' code."""

    rounds_quantile_up: bool
    # Whether the margins, storage's opposite-direction terms and wind's floor at zero inertia
    # are those that the chance constraints (11) imply.
    keeps_chance_constraints: bool
    # What the energy of an inertial response, in MW·s, is divided by to give MWh.
    seconds_per_hour: float
    authors_storage_levels: bool
    # Wind's inertia constant is its forecast plus these multiples of μ and of z·σ.
    wind_inertia_signs: tuple[int, int]
    curtails_wind: bool


FORMULATIONS = {
    "corrected": Formulation(
        rounds_quantile_up=False,
        keeps_chance_constraints=True,
        seconds_per_hour=3600,
        authors_storage_levels=False,
        wind_inertia_signs=(-1, -1),
        curtails_wind=True,
    ),
    "paper": Formulation(
        rounds_quantile_up=False,
        keeps_chance_constraints=False,
        seconds_per_hour=1,
        authors_storage_levels=False,
        wind_inertia_signs=(-1, +1),
        curtails_wind=False,
    ),
    "paper-code": Formulation(
        rounds_quantile_up=True,
        keeps_chance_constraints=False,
        seconds_per_hour=1,
        authors_storage_levels=True,
        wind_inertia_signs=(+1, -1),
        curtails_wind=False,
    ),
}


@dataclass(frozen=True)
class MarketRules:
    """What the operator publishes before the market opens."""

    periods: tuple[str, ...]
    period_hours: float
    case: Case
    formulation: Formulation
    error: WindError
    # H_min·P_sys (17g) in each period, in MW·s.
    inertia_requirement: Array
    # In MW, by period.
    spinning_requirement: Array
    # The RoCoF and frequency-deviation limits, each divided by the nominal frequency.
    relative_rocof: float
    relative_deviation: float
    storage_fixed_inertia_s: float

    @property
    def reserve_requirement(self) -> Array:
        """What the shares must sum to (11l): 1, or 0 in a period with no uncertainty."""
        return np.where((self.error.mean != 0) | (self.error.std != 0), 1.0, 0.0)

    @property
    def services(self) -> dict[str, Array]:
        """What is required of each product but energy. Spinning reserve is there only if bought."""
        required = {"reserve": self.reserve_requirement, "inertia": self.inertia_requirement}
        if self.spinning_requirement.any():
            required["spinning"] = self.spinning_requirement
        return required

    @property
    def products(self) -> tuple[str, ...]:
        return ("energy", *self.services)

    @property
    def buys_inertia(self) -> bool:
        return bool(self.inertia_requirement.any())

    def inertia_quantile(self, risk: Array) -> Array:
        """z for a farm's error in its inertia constant."""
        return self._rounded(self.error.distribution.quantile(risk))

    def margins(self, risk: Array) -> tuple[Array, Array]:
        """The MW to keep free above and below the schedule, for the whole share."""
        mean, quantiles = self.error.mean, self.error.distribution.quantiles(risk)
        above, below = (self._rounded(z) * self.error.std for z in quantiles)
        if not self.formulation.keeps_chance_constraints:
            return above - mean, below - mean
        return np.maximum(above + mean, 0), np.maximum(below - mean, 0)

    def _rounded(self, z: Array) -> Array:
        # An exact 3 must not become 3.01 through its last binary digit.
        return np.ceil((z * 100).round(9)) / 100 if self.formulation.rounds_quantile_up else z
