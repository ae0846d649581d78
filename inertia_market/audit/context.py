"""What the audit reads, and how it writes down a breach. Arrays are periods × units."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from inertia_market.audit.market_results import MarketResults
from inertia_market.numeric import Array
from inertia_market.products.listed import Listed, column_of
from inertia_market.products.register import products_of
from inertia_market.scenarios.inertia import buys_inertia
from inertia_market.scenarios.network import area_at
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options
from inertia_market.scenarios.uncertainty import FarmErrors, area_errors
from inertia_market.wording import period_list, quantity

# A limit may be passed by this much of the size of the unit or the system.
_TOLERANCE = 1e-6
_TEXTS = ["bus", "owner", "technology"]


@dataclass
class AuditContext:
    scenario: Scenario
    options: Options
    market_results: MarketResults
    # The relative tolerance for figures that were rounded, if larger than the usual one.
    precision: float = 0.0
    # The periods that began a clearing, in which a derating may come unforeseen.
    starts: Sequence[int] = (0,)
    # The units whose offers may let them sell less inertia than the scenario gives them.
    undersellers: Collection[str] = ()
    breaches: list[str] = field(default_factory=list)
    operator_costs: dict[str, Array] = field(default_factory=dict)
    shortfalls: dict[str, Array] = field(default_factory=dict)

    @property
    def corrected(self) -> bool:
        return self.options.formulation == "corrected"

    @cached_property
    def products(self) -> dict[str, Listed]:
        return products_of(self.scenario)

    @cached_property
    def errors(self) -> list[FarmErrors]:
        """The wind's errors, by synchronous area."""
        return area_errors(self.scenario)

    def error_at(self, units: pd.DataFrame) -> tuple[Array, Array]:
        """The mean and the deviation of the error in each unit's area."""
        moments = np.array([[area.system_mean, area.system_std] for area in self.errors])
        mean, std = moments[area_at(self.scenario, units["bus"])].transpose(1, 2, 0)
        return mean, std

    def buys_reserve(self, units: pd.DataFrame) -> Array:
        return np.asarray(1.0 * np.any(self.error_at(units), axis=0))

    @cached_property
    def buys_inertia(self) -> bool:
        return buys_inertia(self.scenario)

    def awarded(self, column: str, units: pd.DataFrame) -> Array:
        return self.market_results.amounts(column, units.index)

    def least_inertia(self, units: pd.DataFrame, usual: Array) -> Array:
        return np.where(units.index.isin(self.undersellers), np.minimum(usual, 0), usual)

    def held(self, units: pd.DataFrame, side: str) -> Array:
        """The room that units keep on this side of their output, not counting responses."""
        names = [
            n
            for n, product in self.products.items()
            if product.held == side and not product.response
        ]
        return self._total(names, units)

    def responses(self, units: pd.DataFrame) -> Array:
        return self._total(list(self.scenario.responses.index), units)

    def _total(self, products: list[str], units: pd.DataFrame) -> Array:
        none = np.zeros((len(self.scenario.load), len(units)))
        return sum((self.awarded(column_of(name), units) for name in products), none)

    def z(self, risks: pd.Series) -> Array:
        """The standard quantile for a farm's inertia, and for wind power unless it is empirical."""
        risk = self._risk(risks)
        uncertainty = self.scenario.settings.uncertainty
        if uncertainty.distribution == "chebyshev":
            return self._rounded(np.sqrt(1 / risk - 1))
        if uncertainty.distribution == "student-t":
            freedom = uncertainty.degrees_of_freedom
            return self._rounded(-stdtrit(freedom, risk) / np.sqrt(freedom / (freedom - 2)))
        return self._rounded(np.array([-NormalDist().inv_cdf(each) for each in risk]))

    def spreads(
        self, units: pd.DataFrame, column: str = "risk", additive: bool = False
    ) -> tuple[Array, Array]:
        """z·Σ, above and below. If `additive`, past errors give tail means and not quantiles."""
        above = below = self.z(units[column])
        if self.scenario.settings.uncertainty.distribution == "empirical":
            risk = self._risk(units[column])
            area = area_at(self.scenario, units["bus"])
            above, below = z = np.zeros((2, len(self.scenario.load), len(units)))
            for at, t in product(np.unique(area), range(len(self.scenario.load))):
                past = self.errors[at].standardised_history(t)
                in_area = area == at
                both_ways = np.array([past, -past])
                if additive:
                    z[:, t, in_area] = _tail_means(both_ways, risk[in_area])
                else:
                    z[:, t, in_area] = self._rounded(
                        np.quantile(both_ways, 1 - risk[in_area], axis=1).T
                    )
        return above * self.error_at(units)[1], below * self.error_at(units)[1]

    def margins(
        self, units: pd.DataFrame, column: str = "risk", additive: bool = False
    ) -> tuple[Array, Array]:
        above, below = self.spreads(units, column, additive)
        mean, _ = self.error_at(units)
        if self.corrected:
            return (above + mean).clip(min=0), (below - mean).clip(min=0)
        return above - mean, below - mean

    def _risk(self, risks: pd.Series) -> Array:
        return np.asarray(risks.astype(float).fillna(self.scenario.settings.risk))

    def _rounded(self, z: Array) -> Array:
        return np.ceil((100 * z).round(9)) / 100 if self.options.formulation == "paper-code" else z

    def at_most_zero(
        self, subjects: Sequence[str], excess: Array, size: ArrayLike, fault: str, unit: str
    ) -> None:
        """Note each subject whose column of `excess` is ever above zero, or is not a number."""
        broken = ~(excess <= max(self.precision, _TOLERANCE) * np.maximum(np.abs(size), 1e-3))
        labels = list(self.scenario.load.index)
        for at in np.flatnonzero(broken.any(axis=0)).tolist():
            when = broken[:, at]
            amount = f"{quantity(excess[when, at].max())} {unit}".strip()
            self.breaches.append(
                f"{subjects[at]}: {fault} by {'up to ' if when.sum() > 1 else ''}{amount} in "
                f"{period_list(labels, when)}."
            )


def _tail_means(samples: Array, risks: Array) -> Array:
    """By row of samples and by risk: the mean of that share of the largest."""
    counts = risks * samples.shape[1]
    weights = np.clip(counts - np.arange(samples.shape[1])[:, None], 0, 1) / counts
    return np.asarray(-np.sort(-samples, axis=1) @ weights)


def numbers_of(units: pd.DataFrame) -> dict[str, Array]:
    numbers = units.drop(columns=_TEXTS, errors="ignore")
    return dict(zip(numbers.columns, numbers.to_numpy(dtype=float).T, strict=True))


def outside(values: Array, low: Array | float, high: Array | float) -> Array:
    return np.maximum(low - values, values - high)
