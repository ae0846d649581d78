"""One day of a rolling run, asked for by its number or its date."""

from collections.abc import Sequence
from datetime import date, datetime
from numbers import Integral
from os import PathLike
from pathlib import Path

import numpy as np

from inertia_market.errors import InputError
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.times import clock_times
from inertia_market.scenarios.window import Window
from inertia_market.simulator.result import Result
from inertia_market.simulator.stored import load_result
from inertia_market.studies.rolling.folder import day_path
from inertia_market.studies.rolling.opening import SavedRoll
from inertia_market.studies.rolling.stitching import RollingRun

DayChoice = int | str | date
_FLAG = "--day (day in Python)"


def saved_day(source: RollingRun | str | PathLike[str], day: DayChoice) -> tuple[Result, Window]:
    """The result of the day's window, look-ahead included."""
    if not isinstance(source, RollingRun):
        saved = SavedRoll.at(Path(source))
    elif source.folder is None:
        raise InputError(
            f"{_FLAG}: this run was rolled with no folder, so it kept no day's result. Roll it "
            "with out=DIR. The whole run's report shows each day's prices and schedule without one."
        )
    else:
        saved = SavedRoll.at(source.folder)
    window = _chosen(saved.scenario, saved.planned, day)
    path = day_path(saved.path, window.day)
    if not saved.has(window):
        raise InputError(f"{path}: day {window.day} is not saved. Roll it again to resume.")
    result = load_result(path)
    saved.check_periods(window, result.scenario)
    if isinstance(source, RollingRun) and result.total_cost != source.days["window_cost"].get(
        window.day
    ):
        raise InputError(
            f"{path}: it is not this run's day {window.day}, so the folder has changed since. "
            "Give the folder itself."
        )
    return result, window


def _chosen(scenario: Scenario, planned: Sequence[Window], day: DayChoice) -> Window:
    text = str(day.date() if isinstance(day, datetime) else day).strip()
    if isinstance(day, Integral | str) and text.removeprefix("-").isdecimal():
        if not 1 <= int(text) <= len(planned):
            raise InputError(f"{_FLAG}: there is no day {text}. Give one from 1 to {len(planned)}.")
        return planned[int(text) - 1]
    numbers = f"a number from 1 to {len(planned)}"
    if (times := clock_times(scenario.load.index, scenario.settings)) is None:
        raise InputError(
            f"{_FLAG}: this run's periods have no dates. Give {numbers}, not '{text}'."
        )
    choices = f"{numbers}, or a date from {times.min().date()} to {times.max().date()}"
    try:
        is_on_date = times.date == date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{_FLAG}: '{text}' is not a day. Give {choices}.") from None
    if not is_on_date.any():
        raise InputError(f"{_FLAG}: no period is on {text}. Give {choices}.")
    # A day need not start at midnight, so it is the one with most of that date's periods.
    return planned[int(np.argmax([is_on_date[w.start : w.kept_end].sum() for w in planned]))]
