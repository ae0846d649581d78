"""What the audit reads, and how it writes down a breach. Arrays are periods × units."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from inertia_market.numeric import Array
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options
from inertia_market.simulator.posting import Posting
from inertia_market.wording import period_list, quantity

# A limit may be passed by this much of the size of the unit or the system.
_TOLERANCE = 1e-6


@dataclass
class Books:
    scenario: Scenario
    options: Options
    posting: Posting
    breaches: list[str] = field(default_factory=list)

    @property
    def corrected(self) -> bool:
        return self.options.formulation == "corrected"

    @property
    def error_mean(self) -> float:
        return float(self.scenario.wind["error_mean_mw"].sum())

    @property
    def error_variance(self) -> float:
        return float((self.scenario.wind["error_std_mw"] ** 2).sum())

    @property
    def buys_reserve(self) -> bool:
        return bool(self.error_mean or self.error_variance)

    @property
    def inertia_requirement(self) -> float:
        scenario = self.scenario
        ratings = (
            scenario.generators["p_max_mw"],
            scenario.storage["discharge_max_mw"],
            scenario.wind["p_max_mw"],
        )
        return scenario.settings.min_inertia_s * sum(float(rating.sum()) for rating in ratings)

    def awarded(self, column: str, units: pd.DataFrame) -> Array:
        return np.asarray(self.posting.awarded(column, units.index), dtype=float)

    def z(self, risks: pd.Series) -> Array:
        known = risks.astype(float).fillna(self.scenario.settings.risk)
        z = np.array([-NormalDist().inv_cdf(risk) for risk in known])
        return np.ceil(100 * z) / 100 if self.options.formulation == "paper-code" else z

    def margins(self, risks: pd.Series) -> tuple[Array, Array]:
        spread, mean = self.z(risks) * self.error_variance**0.5, self.error_mean
        if self.corrected:
            return (spread + mean).clip(min=0), (spread - mean).clip(min=0)
        return spread - mean, spread - mean

    def at_most_zero(
        self, subjects: Sequence[str], excess: Array, size: ArrayLike, fault: str, unit: str
    ) -> None:
        """Note each subject whose column of `excess` is ever above zero, or is not a number."""
        broken = ~(excess <= _TOLERANCE * np.maximum(np.abs(size), 1e-3))
        labels = list(self.scenario.load.index)
        for at in np.flatnonzero(broken.any(axis=0)).tolist():
            when = broken[:, at]
            amount = f"{quantity(excess[when, at].max())} {unit}".strip()
            self.breaches.append(
                f"{subjects[at]}: {fault} by {'up to ' if when.sum() > 1 else ''}{amount} in "
                f"{period_list(labels, when)}."
            )
