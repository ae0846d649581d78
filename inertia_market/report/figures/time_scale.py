"""A long rolled run is drawn day by day, since its periods would be finer than a pixel."""

from collections.abc import Iterable
from typing import TypeVar

import pandas as pd

from inertia_market.report.figures.clock import Clock
from inertia_market.scenarios.scenario import Scenario
from inertia_market.studies.rolling.stitching import RollingRun

# A month of hours.
_MOST_PERIODS = 744
_Table = TypeVar("_Table", pd.DataFrame, pd.Series)


def is_long(run: object) -> bool:
    return isinstance(run, RollingRun) and len(run.scenario.load) > _MOST_PERIODS


class TimeScale:
    """One scale for all the runs of a figure."""

    def __init__(self, runs: Iterable[object]) -> None:
        self.is_daily = any(map(is_long, runs))

    def title(self, words: str, daily: str = "daily means") -> str:
        return f"{words}: {daily}" if self.is_daily else words

    def pooled(self, table: _Table, scenario: Scenario, how: str = "mean") -> _Table:
        """A table by period, as it is drawn."""
        return by_day(table, Clock.of(scenario), how) if self.is_daily else table


def by_day(table: _Table, clock: Clock, how: str = "mean") -> _Table:
    return table.set_axis(clock.days).groupby(level=0, sort=False).agg(how)
