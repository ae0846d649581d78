"""What the market assumes of the wind's error."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from inertia_market.numeric import Array


class Distribution(ABC):
    """The shape of an error with mean 0 and deviation 1. Risks are by unit and period."""

    def quantiles(self, risk: Array) -> tuple[Array, Array]:
        """z⁺ and z⁻: the error is above z⁺, or below −z⁻, each with probability `risk`."""
        z = self.quantile(risk)
        return z, z

    def additive_quantiles(self, risk: Array) -> tuple[Array, Array]:
        """As `quantiles`, but their sum over periods bounds the quantile of the errors' sum."""
        return self.quantiles(risk)

    @abstractmethod
    def quantile(self, risk: Array) -> Array:
        """z for an error that is known by its mean and deviation alone."""


class Normal(Distribution):
    def quantile(self, risk: Array) -> Array:
        return np.asarray(-ndtri(risk))


@dataclass(frozen=True)
class StudentT(Distribution):
    freedom: float

    def quantile(self, risk: Array) -> Array:
        return np.asarray(-stdtrit(self.freedom, risk) * np.sqrt(1 - 2 / self.freedom))


class Chebyshev(Distribution):
    """Cantelli's one-sided bound, which holds whatever the shape."""

    def quantile(self, risk: Array) -> Array:
        return np.asarray(np.sqrt((1 - risk) / risk))


@dataclass(frozen=True)
class Empirical(Normal):
    """Past errors of power, by period. Inertia has no history, so its error stays normal."""

    samples: Sequence[Array]

    def quantiles(self, risk: Array) -> tuple[Array, Array]:
        by_period = list(zip(self.samples, risk.T, strict=True))
        above = np.array([np.quantile(past, 1 - risks) for past, risks in by_period])
        below = np.array([-np.quantile(past, risks) for past, risks in by_period])
        return above.T, below.T

    def additive_quantiles(self, risk: Array) -> tuple[Array, Array]:
        """Tail means (CVaR). Unlike quantiles, they are subadditive for any distribution."""
        by_period = list(zip(self.samples, risk.T, strict=True))
        above = np.array([_tail_means(past, risks) for past, risks in by_period])
        below = np.array([_tail_means(-past, risks) for past, risks in by_period])
        return above.T, below.T


def _tail_means(samples: Array, shares: Array) -> Array:
    """The mean of the largest share of the samples, for each of the `shares`."""
    running_sum = np.append(0, np.sort(samples)[::-1].cumsum())
    counts = shares * len(samples)
    return np.asarray(np.interp(counts, np.arange(len(running_sum)), running_sum) / counts)


@dataclass(frozen=True)
class WindError:
    """Each synchronous area's error Ω, by period: its mean M and standard deviation Σ, in MW."""

    mean: Array
    std: Array
    distributions: Sequence[Distribution]


@dataclass(frozen=True)
class Farms:
    """The errors farm by farm, which is what the lines feel. Arrays are by period first."""

    nodes: Sequence[str]
    mean: Array
    covariance: Array
    # d: each farm's part of its area's error.
    shares: Array
    # A period's past errors, with a row for each, where margins are taken from them.
    history: Callable[[int], Array] | None = None
