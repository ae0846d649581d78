"""The market's public rules: all that an agent may know besides its own data and the prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from inertia_market.formulation.distributions import Farms, WindError
from inertia_market.formulation.messages import OfferTerms
from inertia_market.numeric import Array, Indices
from inertia_market.products.listed import Listed, Response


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
    products: Mapping[str, Listed]
    error: WindError
    # The synchronous area of each node.
    area_of: Mapping[str, int]
    # The RoCoF and frequency-deviation limits, each divided by the nominal frequency.
    relative_rocof: float
    relative_deviation: float
    storage_fixed_inertia_s: float
    # In MW: the loss that responses must answer in each area, whatever any unit makes.
    least_loss: float = 0.0
    lost_area: int = 0
    # What must hold after a wind error. Storage has the energy for its share of so many periods.
    secure_ramps: bool = False
    storage_periods: int = 0
    # The lines keep to this risk, if the farms are given.
    risk: float = 0.05
    farms: Farms | None = None

    @property
    def buys_inertia(self) -> bool:
        return self.products["inertia"].is_bought

    @property
    def responses(self) -> dict[str, Response]:
        return {name: listed.response for name, listed in self.products.items() if listed.response}

    def quantile(self, risk: Array) -> Array:
        """z for an error that is known by its mean and deviation alone."""
        return self._rounded(self.error.distributions[0].quantile(risk))

    def exposure(self, offers: Sequence[OfferTerms]) -> "Exposure":
        area = np.array([self.area_of[offer.bus] for offer in offers], dtype=np.intp)
        required = self.products["reserve"].floors[area]
        return Exposure(self, area, self.error.mean[area], self.error.std[area], required)

    def _rounded(self, z: Array) -> Array:
        # An exact 3 must not become 3.01 through its last binary digit.
        return np.ceil((z * 100).round(9)) / 100 if self.formulation.rounds_quantile_up else z


@dataclass(frozen=True)
class Exposure:
    """The error that some units share in, which is that of each one's area; by unit and period."""

    rules: MarketRules
    area: Indices
    mean: Array
    std: Array
    # 1 where there is an error to take a share of, and else 0.
    required: Array

    def spreads(self, risk: Array, additive: bool = False) -> tuple[Array, Array]:
        """z⁺·Σ and z⁻·Σ. A limit on several periods' errors needs them `additive`."""
        z = np.zeros((2, *risk.shape))
        for area in np.unique(self.area):
            in_area = self.area == area
            shape = self.rules.error.distributions[area]
            quantiles = shape.additive_quantiles if additive else shape.quantiles
            z[:, in_area] = quantiles(risk[in_area])
        above, below = self.rules._rounded(z) * self.std
        return above, below

    def margins(self, risk: Array, additive: bool = False) -> tuple[Array, Array]:
        """The paper's δ̂: the MW to keep free above and below the schedule, for a share of 1."""
        above, below = self.spreads(risk, additive)
        if not self.rules.formulation.keeps_chance_constraints:
            return above - self.mean, below - self.mean
        return np.maximum(above + self.mean, 0), np.maximum(below - self.mean, 0)
