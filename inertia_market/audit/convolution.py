"""Sums and differences of past errors, whose shape is not that of one error."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr, ndtri

from inertia_market.numeric import Array

_LATTICE_POINTS = 1024
# Equally likely normal scores.
_SCORES = ndtri((np.arange(2000) + 0.5) / 2000)


@dataclass(frozen=True)
class Lattice:
    """A distribution on evenly spaced values. At first it is certain to be zero."""

    values: Array = field(default_factory=lambda: np.zeros(1))
    weights: Array = field(default_factory=lambda: np.ones(1))

    def plus(self, samples: Array, factor: float) -> "Lattice":
        """This times the factor, plus an independent draw from the samples."""
        values = factor * self.values
        lowest = values[0] + samples.min()
        step = (np.ptp(values) + np.ptp(samples)) / _LATTICE_POINTS
        if not step:
            return Lattice(np.array([lowest]))
        weights = np.convolve(
            _binned(values, self.weights, step), _binned(samples, 1 / len(samples), step)
        )
        # Without the far tails the lattice stays fine, however many periods are added.
        likely = np.flatnonzero(weights > 1e-12)
        kept = np.arange(likely[0], likely[-1] + 1)
        return Lattice(lowest + step * kept, weights[kept])

    def above(self, limit: float) -> float:
        return float(self.weights[self.values > limit].sum())

    def below(self, limit: float) -> float:
        return float(self.weights[self.values < limit].sum())


def _binned(values: Array, weights: Array | float, step: float) -> Array:
    """Each weight is split between the two nearest points, which keeps the mean."""
    whole, part = np.divmod((values - values.min()) / step, 1)
    below = whole.astype(np.intp)
    shares = np.append(weights * (1 - part), weights * part)
    return np.bincount(np.append(below, below + 1), shares).astype(float)


def change_beyond(earlier: Array, later: Array, rooms: Array, correlation: float) -> Array:
    """The chances that later − earlier rises by more than the first room, or falls by the second.

    Both are sorted samples, joined by a Gaussian copula with this correlation.
    """
    first = earlier[(ndtr(_SCORES) * len(earlier)).astype(np.intp)]
    not_above = np.searchsorted(later, first + rooms[0], side="right")
    below = np.searchsorted(later, first - rooms[1])
    scores = ndtri(np.array([not_above, below]) / len(later)) - correlation * _SCORES
    lower = ndtr(scores / max(np.sqrt(1 - correlation**2), 1e-9)).mean(axis=1)
    return np.array([1 - lower[0], lower[1]])
