"""Choosing a few days, with weights, whose hours are spread as the whole year's are.

A plain clustering gives typical days, and inertia earns in untypical hours. So each cluster's day
and all the weights are fitted to the year's duration curve of net load, with its tails.
"""

from collections.abc import Iterator

import numpy as np
from scipy.cluster.hierarchy import cut_tree, ward
from scipy.optimize import nnls

from inertia_market.numeric import Array, Indices
from inertia_market.scenarios.columns import SERIES_TABLES
from inertia_market.scenarios.scenario import Scenario

# The shares of the periods in the lowest, and the highest, parts of the net load that are fitted.
_TAILS = (0.01, 0.03, 0.1, 0.2, 0.3, 0.4, 0.5)
# How hard a weight is drawn to its cluster's size, and the weights' sum to the year's length.
_PULL_TO_SIZE = 0.05
_PULL_TO_YEAR = 10
_MOST_PASSES = 4


def representative_days(scenario: Scenario, length: int, count: int) -> dict[int, float]:
    """By day, counted from 1: how many of the scenario's days it stands for, at least itself."""
    features = _features(scenario, length)
    spread = features.std(axis=0)
    standardised = (features - features.mean(axis=0)) / np.where(spread > 1e-12, spread, 1)
    labels = cut_tree(ward(standardised), n_clusters=count).ravel()
    clusters = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    sizes = np.array([len(cluster) for cluster in clusters], dtype=float)
    chosen = np.array([_medoid(standardised, cluster) for cluster in clusters])
    weights, misfit = _fit(features[chosen], sizes)
    for _ in range(_MOST_PASSES):
        before = misfit
        for position, cluster in enumerate(clusters):
            for day in cluster:
                trial = chosen.copy()
                trial[position] = day
                trial_weights, trial_misfit = _fit(features[trial], sizes)
                if trial_misfit < misfit - 1e-12:
                    chosen, weights, misfit = trial, trial_weights, trial_misfit
        if misfit == before:
            break
    return dict(zip((chosen + 1).tolist(), weights.tolist(), strict=True))


def _features(scenario: Scenario, length: int) -> Array:
    """By day and feature: the day's share of the whole horizon's total."""
    by_period = np.column_stack(list(_by_period(scenario)))
    by_day = np.add.reduceat(by_period, np.arange(0, len(by_period), length))
    totals = by_day.sum(axis=0)
    return np.asarray(by_day[:, totals > 0] / totals[totals > 0])


def _by_period(scenario: Scenario) -> Iterator[Array]:
    """Amounts that are never negative. The first counts the periods."""
    totals = {name: getattr(scenario, name).to_numpy(float).sum(axis=1) for name in SERIES_TABLES}
    # Solar and run-of-river plants are generators with a series of their own.
    net_load = totals["load"] - totals["wind_power"] - totals["generator_max"]
    yield np.full(len(net_load), 1.0)
    for side in (net_load, -net_load):
        for level in np.quantile(side, _TAILS):
            yield (level - side).clip(min=0)
    for total in totals.values():
        yield total - total.min()


def _medoid(points: Array, cluster: Indices) -> int:
    distances = np.linalg.norm(points[cluster] - points[cluster].mean(axis=0), axis=1)
    return int(cluster[distances.argmin()])


def _fit(features: Array, sizes: Array) -> tuple[Array, float]:
    """Weights of at least 1 with which the chosen days' shares of each feature add up to 1."""
    emphasis = np.append(_PULL_TO_YEAR, np.ones(features.shape[1] - 1))
    matrix = np.vstack([(features * emphasis).T, np.diag(_PULL_TO_SIZE / sizes)])
    target = np.append(emphasis, np.full(len(sizes), _PULL_TO_SIZE))
    beyond_one, misfit = nnls(matrix, target - matrix.sum(axis=1), maxiter=100 * len(sizes))
    return 1 + beyond_one, float(misfit)
