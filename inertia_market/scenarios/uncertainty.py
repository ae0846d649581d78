"""The statistics of the farms' forecast errors, from whatever the scenario gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.scenarios.network import area_at, areas_of
from inertia_market.scenarios.scenario import Scenario

# Farms that cancel exactly leave this much of their errors as rounding.
_CANCELLED = 1e-7


@dataclass(frozen=True)
class FarmErrors:
    """`mean` and `std` are in MW, by period and farm. Each period has a forecast `level`."""

    mean: Array
    std: Array
    level: Indices
    # By level: the farms' correlations, and their standardised past errors, a row for each sample.
    correlation: Sequence[Array]
    history: Sequence[Array]

    @property
    def system_mean(self) -> Array:
        total = self.mean.sum(axis=1)
        return np.where(np.abs(total) > _CANCELLED * np.abs(self.mean).sum(axis=1), total, 0.0)

    @property
    def system_std(self) -> Array:
        pairs = zip(self.std, self.level, strict=True)
        total = np.sqrt(np.array([s @ self.correlation[n] @ s for s, n in pairs]).clip(min=0))
        return np.where(total > _CANCELLED * self.std.sum(axis=1), total, 0.0)

    def of_farms(self, chosen: Mask) -> "FarmErrors":
        """The same errors, with those of all other farms set to zero."""
        return replace(self, mean=self.mean * chosen, std=self.std * chosen)

    def covariance(self, period: int) -> Array:
        std = self.std[period]
        return np.asarray(self.correlation[self.level[period]] * np.outer(std, std))

    @property
    def shares(self) -> Array:
        """d, by period and farm: each one's part of the system's error. They sum to 1, or are 0."""
        with_total = np.array([self.covariance(t).sum(axis=1) for t in range(len(self.std))])
        varies, biased = (total[:, None] != 0 for total in (self.system_std, self.system_mean))
        parts = np.where(varies, with_total, self.mean * biased)
        total = parts.sum(axis=1, keepdims=True)
        return np.asarray(np.divide(parts, total, np.zeros(parts.shape), where=varies | biased))

    def past_errors(self, period: int) -> Array:
        """The history's rows in MW, with this period's means and deviations."""
        return np.asarray(self.mean[period] + self.history[self.level[period]] * self.std[period])

    def standardised_history(self, period: int) -> Array:
        """The system's past errors at this period's level, with mean 0 and deviation 1."""
        return _standardised(self.history[self.level[period]] @ self.std[period])


def wind_errors(scenario: Scenario, total_forecast: Array | None = None) -> FarmErrors:
    """A farm's own series comes first, then the history, then its row of wind.csv.

    `total_forecast` replaces the scenario's own, as when a farm misstates its forecast.
    """
    farms = scenario.wind.index
    periods = len(scenario.load)
    if scenario.wind_errors.empty:
        level = np.zeros(periods, dtype=np.intp)
        samples: list[Array] = []
        mean, std = (
            np.zeros((periods, 1)) + scenario.wind[column].to_numpy(dtype=float)
            for column in ("error_mean_mw", "error_std_mw")
        )
    else:
        level, samples = _levels(scenario, total_forecast)
        mean = np.array([past.mean(axis=0) for past in samples])[level]
        std = np.array([past.std(axis=0, ddof=1) for past in samples])[level]
    for values, series in ((mean, scenario.wind_error_mean), (std, scenario.wind_error_std)):
        values[:, farms.get_indexer(series.columns)] = series.to_numpy(dtype=float)
    history = [_standardised(past) for past in samples]
    return FarmErrors(mean, std, level, _correlations(scenario, history), history)


def area_errors(scenario: Scenario, errors: FarmErrors | None = None) -> list[FarmErrors]:
    """The wind errors of each synchronous area."""
    errors = errors or wind_errors(scenario)
    area = area_at(scenario, scenario.wind["bus"])
    return [errors.of_farms(area == number) for number in range(len(areas_of(scenario)))]


def common_correlation(correlation: float, farms: int) -> Array:
    return np.where(np.eye(farms), 1.0, correlation)


def _levels(scenario: Scenario, today: Array | None) -> tuple[Indices, list[Array]]:
    """Split the history into equal parts by total forecast, and find each period's part."""
    errors = scenario.wind_errors.to_numpy()
    count = scenario.settings.uncertainty.forecast_levels
    today = scenario.wind_power.sum(axis=1).to_numpy() if today is None else today
    if count == 1:
        return np.zeros(len(today), dtype=np.intp), [errors]
    past = scenario.wind_past_forecasts.sum(axis=1).to_numpy()
    ordered = np.sort(past)
    edges: list[float] = []
    # Equal forecasts stay together, and a part needs two samples to have a deviation.
    for edge in ordered[len(past) * np.arange(1, count) // count]:
        below = (past < edge) & (past >= max(edges, default=-np.inf))
        if below.sum() >= 2 and (past >= edge).sum() >= 2:
            edges.append(edge)
    part = np.searchsorted(edges, past, side="right")
    samples = [errors[part == n] for n in range(len(edges) + 1)]
    return np.searchsorted(edges, today, side="right"), samples


def _correlations(scenario: Scenario, history: list[Array]) -> list[Array]:
    common = scenario.settings.uncertainty.correlation
    farms = len(scenario.wind)
    if not scenario.wind_correlation.empty:
        given = scenario.wind_correlation.to_numpy()
    elif common is not None or not history:
        given = common_correlation(common or 0.0, farms)
    else:
        return [np.where(np.eye(farms), 1.0, z.T @ z / (len(z) - 1)) for z in history]
    return [given] * max(len(history), 1)


def _standardised(samples: Array) -> Array:
    centred = samples - samples.mean(axis=0)
    std = samples.std(axis=0, ddof=1)
    varies = std > _CANCELLED * np.abs(samples).max(axis=0)
    return np.asarray(np.divide(centred, std, np.zeros_like(centred), where=varies))
