"""A scenario's periods as times."""

from collections.abc import Iterable

import pandas as pd

from inertia_market.errors import InputError
from inertia_market.scenarios.settings import Settings
from inertia_market.tables.local_time import on_clock
from inertia_market.tables.stamps import time_stamps


def period_times(periods: Iterable[object], settings: Settings) -> pd.DatetimeIndex | None:
    """None unless the labels are time stamps. With offsets, they are in `time_zone` or else UTC."""
    stamps = time_stamps([str(label) for label in periods], settings.period_hours)
    if stamps is None:
        return None
    if stamps[0].tzinfo is None:
        return pd.DatetimeIndex(stamps, name="period")
    return pd.to_datetime(stamps, utc=True).tz_convert(settings.time_zone or "UTC").rename("period")


def clock_times(periods: Iterable[object], settings: Settings) -> pd.DatetimeIndex | None:
    """With no zone, as the clock of `time_zone` shows them, or else that of each label."""
    stamps = time_stamps([str(label) for label in periods], settings.period_hours)
    if stamps is None:
        return None
    clock = settings.clock
    shown = [on_clock(stamp, clock).replace(tzinfo=None) for stamp in stamps]
    return pd.DatetimeIndex(shown, name="period")


def required_times(periods: pd.Index, settings: Settings) -> pd.DatetimeIndex:
    if (times := period_times(periods, settings)) is None:
        raise InputError(
            f"times: the periods, from '{periods[0]}' to '{periods[-1]}', cannot be read as time "
            "stamps of one kind. In load.csv, label each with the year first, as in "
            "2025-10-26 02:00+01:00."
        )
    return times
