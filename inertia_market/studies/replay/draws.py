"""Days of wind errors, drawn or taken from a history."""

from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import ndtr

from inertia_market.errors import InputError, raise_problems
from inertia_market.numeric import Array, Indices
from inertia_market.scenarios.checking.wind import check_common_correlation
from inertia_market.scenarios.inertia import forecast_inertia
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Number, Section, WholeNumber, parse_section
from inertia_market.scenarios.uncertainty import FarmErrors, common_correlation, wind_errors
from inertia_market.tables.aligning import align_columns, align_series
from inertia_market.tables.column import ANY, NOT_NEGATIVE
from inertia_market.tables.files import list_folder, read_farm_sheet, table_in
from inertia_market.tables.limits import MOST_DRAWS
from inertia_market.tables.sheet import Sheet
from inertia_market.tables.workbooks.naming import is_workbook

HistorySource: TypeAlias = pd.DataFrame | str | PathLike[str]
DistributionName = Literal["normal", "student-t", "empirical"]
# Days are replayed this many at a time, so that memory does not grow with their number.
BATCH = 4096
_DEFAULT_DRAWS = 10_000


class Sampling(Section):
    draws: WholeNumber = Field(ge=2, le=MOST_DRAWS)
    seed: WholeNumber = Field(ge=0)
    distribution: DistributionName
    degrees_of_freedom: Number = Field(gt=2)
    correlation: Number | None = Field(ge=-1, le=1)
    inertia_correlation: Number = Field(ge=-1, le=1)
    # The correlation of an error in power with that of an hour before.
    persistence: Number = Field(default=0, ge=0, le=1)


def sampling_for(scenario: Scenario, given: dict[str, Any], history_rows: int | None) -> Sampling:
    assumed = scenario.settings.uncertainty
    defaults = {
        "draws": history_rows or _DEFAULT_DRAWS,
        # Chebyshev's bound is not a distribution that can be drawn from.
        "distribution": "normal" if assumed.distribution == "chebyshev" else assumed.distribution,
        "degrees_of_freedom": assumed.degrees_of_freedom,
        "correlation": None,
        "inertia_correlation": assumed.inertia_correlation,
    }
    chosen = {key: value for key, value in given.items() if value is not None}
    sampling = parse_section(Sampling, {"seed": 0} | defaults | chosen, "options")
    if sampling.correlation is not None and (history_rows or sampling.distribution == "empirical"):
        raise InputError(
            "Past errors have a correlation of their own. Drop the correlation option."
        )
    if history_rows and "distribution" in chosen:
        raise InputError("A history takes the place of a distribution. Give one or the other.")
    if history_rows and sampling.persistence:
        raise InputError("A history's errors last as long as they did. Drop persistence.")
    return sampling


@dataclass(frozen=True)
class History:
    """Past errors by row and farm; and the farms' total forecast for each row, if it is known."""

    errors: Array
    forecasts: Array | None

    def __len__(self) -> int:
        return len(self.errors)


def read_history(source: HistorySource, scenario: Scenario) -> History:
    """Read past errors. Their forecasts are in a table beside them, or else in the scenario."""
    errors = _past_table(source, "wind_errors", scenario)
    forecasts = scenario.wind_past_forecasts
    beside = None if isinstance(source, pd.DataFrame) else _forecasts_beside(Path(source))
    if beside and scenario.settings.uncertainty.forecast_levels > 1:
        forecasts = _past_table(beside, "wind_past_forecasts", scenario)
    if not forecasts.index.equals(errors.index):
        # Row numbers say nothing of which hour is meant.
        named = forecasts.index.is_unique and not all(
            str(label).isdecimal() for label in errors.index
        )
        forecasts = forecasts.reindex(errors.index) if named else forecasts.iloc[:0]
    known = (
        len(forecasts) == len(errors) and not forecasts.empty and forecasts.notna().all(axis=None)
    )
    return History(errors.to_numpy(float), forecasts.sum(axis=1).to_numpy(float) if known else None)


def _forecasts_beside(path: Path) -> Path | None:
    whole = path.is_dir() or is_workbook(path)
    if not (whole or path.name.casefold() == "wind_errors.csv"):
        return None
    return list_folder(path if whole else path.parent).get("wind_past_forecasts.csv")


def _sheet(source: HistorySource, table: str, scenario: Scenario) -> Sheet:
    if isinstance(source, str | PathLike):
        return read_farm_sheet(table_in(Path(source), table), list(scenario.wind.index))
    return Sheet.of_frame("history" if table == "wind_errors" else "actual", source, "period")


def _past_table(source: HistorySource, name: str, scenario: Scenario) -> pd.DataFrame:
    sheet = _sheet(source, name, scenario)
    farms = scenario.wind.index
    table = sheet.by_farm(list(farms), ANY)
    if not sheet.broken:
        table = align_columns(sheet, table, farms, "wind farm")
        if len(table) < 2:
            sheet.complain("it has fewer than 2 rows. Give one for each past period.")
    raise_problems(sheet.problems)
    return table


def read_actual(source: HistorySource | None, scenario: Scenario) -> Array:
    """The MW that blew, by period and farm: from a table like wind_actual.csv, or that itself."""
    if source is None:
        if scenario.wind_actual.empty and len(scenario.wind):
            raise InputError(
                "The scenario has no wind_actual.csv. Add one in the form of wind_power.csv, with "
                "the MW that blew."
            )
        return np.asarray(scenario.wind_actual, dtype=float).reshape(scenario.wind_power.shape)
    sheet = _sheet(source, "wind_actual", scenario)
    table = sheet.series(NOT_NEGATIVE)
    if not sheet.broken:
        table = align_series(sheet, table, scenario.load.index, scenario.wind.index, "wind farm")
    raise_problems(sheet.problems)
    return np.asarray(table, dtype=float)


class Actual:
    """The one path of wind that blew. What inertia the farms had is not known."""

    count = 1

    def __init__(self, scenario: Scenario, blew: Array) -> None:
        self._errors = scenario.wind_power.to_numpy(float) - blew

    def batches(self) -> Iterator[range]:
        yield range(1)

    def power_errors(self, days: range, period: int) -> Array:
        return np.asarray(self._errors[period, None])

    def inertia_constants(self, days: range, period: int) -> None:
        return None


class Draws:
    """A day from a history is a run of its rows, wrapping round. Ask for periods in their order."""

    def __init__(self, scenario: Scenario, sampling: Sampling, history: History | None) -> None:
        self.sampling = sampling
        self.history = history
        self.errors = wind_errors(scenario)
        self.farms = len(scenario.wind)
        self.rng = np.random.default_rng(sampling.seed)
        if sampling.distribution == "empirical" and history is None and not self.errors.history:
            raise InputError("The scenario has no wind_errors.csv to draw from. Give a history.")
        for key in ("correlation", "inertia_correlation"):
            check_common_correlation(getattr(sampling, key), self.farms, f"options, key {key}")
        correlations = self.errors.correlation
        if sampling.correlation is not None:
            correlations = [common_correlation(sampling.correlation, self.farms)] * len(
                correlations
            )
        self._mixing = [_square_root(matrix) for matrix in correlations]
        self._inertia_mixing = _square_root(
            common_correlation(sampling.inertia_correlation, self.farms)
        )
        wind = scenario.wind
        self._mean_constant = (forecast_inertia(scenario) - wind["inertia_error_mean_s"]).to_numpy(
            float
        )
        self._constant_std = wind["inertia_error_std_s"].to_numpy(float)
        self.count = sampling.draws if history is None else min(sampling.draws, len(history))
        self._first_rows = self.rng.permutation(0 if history is None else len(history))
        self._rows = [] if history is None else _rows_by_period(scenario, self.errors, history)
        self._lasting = sampling.persistence**scenario.settings.period_hours
        self._scores = self._scale = np.zeros(0)

    @property
    def matches_levels(self) -> bool:
        """Whether each period has a history's rows of its own forecast level alone."""
        rows = len(self.history or ())
        return len(self.errors.correlation) == 1 or all(
            len(of_period) < rows for of_period in self._rows
        )

    def batches(self) -> Iterator[range]:
        for start in range(0, self.count, BATCH):
            yield range(start, min(start + BATCH, self.count))

    def power_errors(self, days: range, period: int) -> Array:
        """Forecast less actual, in MW, by day and farm."""
        if self.history is not None:
            rows = self._rows[period]
            at = self._first_rows[days.start : days.stop] * len(rows) // len(self.history) + period
            return np.asarray(self.history.errors[rows[at % len(rows)]])
        level = self.errors.level[period]
        if self._lasting:
            standardised = self._persistent(len(days), period)
        elif self.sampling.distribution == "empirical":
            standardised = self.rng.choice(self.errors.history[level], len(days))
        else:
            standardised = self._standardised(len(days), self._mixing[level])
        return np.asarray(self.errors.mean[period] + self.errors.std[period] * standardised)

    def inertia_constants(self, days: range, period: int) -> Array:
        """In s, by day and farm, and never below zero."""
        errors = self._constant_std * self._standardised(len(days), self._inertia_mixing)
        return np.asarray((self._mean_constant[period] - errors).clip(min=0))

    def _persistent(self, days: int, period: int) -> Array:
        """Normal scores follow an autoregression, and each period keeps its own distribution."""
        fresh = self.rng.standard_normal((days, self.farms))
        level = self.errors.level[period]
        if period:
            fresh = self._lasting * self._scores + np.sqrt(1 - self._lasting**2) * fresh
        elif self.sampling.distribution == "student-t":
            freedom = self.sampling.degrees_of_freedom
            self._scale = np.sqrt((freedom - 2) / self.rng.chisquare(freedom, (days, 1)))
        self._scores = fresh
        if self.sampling.distribution == "empirical":
            past = self.errors.history[level]
            rank = (ndtr(fresh[:, 0]) * len(past)).astype(int).clip(max=len(past) - 1)
            return np.asarray(past[np.argsort(past @ self.errors.std[period])[rank]])
        return np.asarray(fresh @ self._mixing[level] * (self._scale if self._scale.size else 1))

    def _standardised(self, days: int, mixing: Array) -> Array:
        errors = self.rng.standard_normal((days, self.farms)) @ mixing
        if self.sampling.distribution == "student-t":
            # One scale for all the farms makes their sum Student's t too.
            freedom = self.sampling.degrees_of_freedom
            errors *= np.sqrt((freedom - 2) / self.rng.chisquare(freedom, (days, 1)))
        return errors


def _rows_by_period(scenario: Scenario, errors: FarmErrors, history: History) -> list[Indices]:
    """For each period, the history's rows of its forecast level, or all rows if none match."""
    every = np.arange(len(history))
    level = errors.level
    if history.forecasts is None or scenario.settings.uncertainty.forecast_levels == 1:
        return [every] * len(level)
    # The levels are the scenario's own, so each starts at the least of its past forecasts.
    past = np.sort(scenario.wind_past_forecasts.sum(axis=1).to_numpy())
    edges = past[np.cumsum([len(part) for part in errors.history[:-1]], dtype=np.intp)]
    of_row = np.searchsorted(edges, history.forecasts, side="right")
    rows = {n: every[of_row == n] for n in set(level)}
    return [rows[n] if len(rows[n]) else every for n in level]


def _square_root(correlation: Array) -> Array:
    """Unlike Cholesky's factor, this exists for farms that move exactly together."""
    values, vectors = np.linalg.eigh(correlation)
    return np.asarray((vectors * np.sqrt(values.clip(min=0))) @ vectors.T)
