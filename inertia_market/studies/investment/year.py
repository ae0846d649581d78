"""The year as days, each cleared alone, and the weights with which they stand for it."""

from collections.abc import Mapping

import numpy as np

from inertia_market.errors import InputError
from inertia_market.numeric import clock_hours
from inertia_market.scenarios.days import HOURS_A_YEAR, day_numbers, periods_a_day
from inertia_market.scenarios.editing import period_range
from inertia_market.scenarios.scenario import Scenario, scenario_of_clean, tables_of
from inertia_market.scenarios.window import FREE_END
from inertia_market.studies.investment.representative_days import representative_days

# By day, counted from 1: how many times a year it comes.
Weights = Mapping[int, float]


class Calendar:
    """A scenario's days. The last may be shorter than the others."""

    def __init__(self, scenario: Scenario) -> None:
        periods = scenario.load.index
        period_hours = scenario.settings.period_hours
        if (length := periods_a_day(len(periods), period_hours)) is None:
            raise InputError(
                f"scenario.toml, key period_hours: periods of {period_hours:g} h do not make up "
                "days. Use a length that divides 24 hours, or a horizon of one day at most."
            )
        self.length = length
        self.first_periods: list[str] = periods[::length].tolist()
        self.days = range(1, len(self.first_periods) + 1)
        self.hours = clock_hours(period_hours) * np.bincount(np.arange(len(periods)) // length)
        # Every day is cleared many times with one scenario, so it is freed of its links once.
        self.scenario = scenario if len(self.days) == 1 else _with_separate_days(scenario)

    def market_on(self, day: int) -> Scenario:
        """The day as a scenario, which still has the projects."""
        if len(self.days) == 1:
            return self.scenario
        return period_range(self.scenario, (day - 1) * self.length, day * self.length)

    def every_day(self) -> Weights:
        return self._for_a_year(dict.fromkeys(self.days, 1.0))

    def chosen_days(self, count: int | None) -> Weights:
        """So many days; or else those of day_weights.csv; or else all."""
        if count is not None:
            if count >= len(self.days):
                return self.every_day()
            return self._for_a_year(representative_days(self.scenario, self.length, count))
        if (table := self.scenario.day_weights).empty:
            return self.every_day()
        days = day_numbers(table["day"].tolist(), self.first_periods, self.scenario.settings.clock)
        pairs = zip(days, table["weight"], strict=True)
        return self._for_a_year({day: weight for day, weight in pairs if day and weight})

    def _for_a_year(self, weights: Weights) -> Weights:
        hours = sum(weight * self.hours[day - 1] for day, weight in weights.items())
        return {day: float(weights[day] * HOURS_A_YEAR / hours) for day in sorted(weights)}


def _with_separate_days(scenario: Scenario) -> Scenario:
    """With a free first commitment, and storage that ends where it began."""
    storage = scenario.storage
    tables = {
        "generators": scenario.generators.assign(
            initial_on_h=np.nan,
            initial_mw=np.nan,
            initial_up_mw=0.0,
            initial_down_mw=0.0,
            **FREE_END,
        ),
        "storage": storage.assign(
            energy_final_mwh=storage["energy_initial_mwh"].mask(storage["cyclic"].astype(bool)),
            energy_final_min_mwh=np.nan,
            energy_final_max_mwh=np.nan,
        ),
    }
    return scenario_of_clean(tables_of(scenario) | tables, scenario.settings)
