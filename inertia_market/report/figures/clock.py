"""The day and the time of day of each period, as the scenario's own clock shows them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from inertia_market.numeric import Array, clock_hours
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Settings
from inertia_market.scenarios.times import clock_times

# Not calendar's names, which change with the machine's language.
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# Runs of up to so many days are told by day, and by week.
_MOST_DAYS, _MOST_WEEKS_DAYS = 21, 84


@dataclass(frozen=True)
class Clock:
    """Without time stamps, a day is 24 hours, counted from the first period."""

    # By period: the local time, if the labels are time stamps.
    times: pd.DatetimeIndex | None
    # By period: the date as 2021-03-28, or else the day's number; and the hours since it began.
    days: pd.Index
    hours: Array

    @staticmethod
    def of(scenario: Scenario) -> "Clock":
        settings = scenario.settings
        return _clock(tuple(scenario.load.index), settings.period_hours, settings.time_zone)

    def spans(self) -> tuple[str, pd.Index]:
        """Month, or week or day for a short run; and the name of each period's."""
        count = self.days.nunique()
        if self.times is None:
            if count <= _MOST_DAYS:
                return "day", self.days
            return "week", ((self.days.astype(int) - 1) // 7 + 1).astype(str)
        if count > _MOST_WEEKS_DAYS:
            months = zip(self.times.month, self.times.year, strict=True)
            return "month", pd.Index([f"{MONTHS[month - 1]} {year}" for month, year in months])
        if count <= _MOST_DAYS:
            return "day", _dates_in_words(self.times)
        mondays = self.times.normalize() - pd.to_timedelta(self.times.day_of_week, unit="D")
        first = self.times.min().normalize()
        return "week", _dates_in_words(mondays.where(mondays >= first, first))


# Every figure of a page asks for it, and a year's stamps are slow to read.
@lru_cache(4)
def _clock(labels: tuple[str, ...], period_hours: float, time_zone: str | None) -> Clock:
    times = clock_times(labels, Settings(period_hours=period_hours, time_zone=time_zone))
    if times is not None:
        hours = (times - times.normalize()) / pd.Timedelta(hours=1)
        return Clock(times, times.strftime("%Y-%m-%d").rename("day"), hours.to_numpy())
    days, hours = np.divmod((np.arange(len(labels)) * clock_hours(period_hours)).round(6), 24)
    return Clock(None, pd.Index(days.astype(int) + 1, name="day").astype(str), hours)


def _dates_in_words(times: pd.DatetimeIndex) -> pd.Index:
    has_years = times.year.nunique() > 1
    dates = zip(times.day, times.month, times.year, strict=True)
    return pd.Index(
        [f"{day} {MONTHS[month - 1]}" + f" {year}" * has_years for day, month, year in dates]
    )
