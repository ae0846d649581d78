"""The days into which a long horizon is cut, and the names by which a user may mean one."""

import math
import re
from collections.abc import Sequence
from datetime import date, datetime, time, tzinfo

from inertia_market.numeric import clock_hours
from inertia_market.tables.local_time import on_clock
from inertia_market.tables.stamps import readings

HOURS_A_DAY = 24
HOURS_A_YEAR = 8760
# Twenty minutes may be typed as 0.3333 h.
_TYPED_HOURS = 1e-3


def periods_a_day(periods: int, period_hours: float) -> int | None:
    """None if a longer horizon has no whole number. A period above 24 hours is a day of its own."""
    hours = clock_hours(period_hours)
    if periods * hours <= HOURS_A_DAY * (1 + _TYPED_HOURS):
        return periods
    if hours >= HOURS_A_DAY:
        return 1
    count = round(HOURS_A_DAY / hours)
    return count if math.isclose(count * hours, HOURS_A_DAY, rel_tol=_TYPED_HOURS) else None


def day_numbers(
    names: Sequence[str], first_periods: Sequence[str], clock: tzinfo | None = None
) -> list[int | None]:
    """A day goes by its number from 1, its first period's label, or that label's date."""
    by_label = {label: number for number, label in enumerate(first_periods, start=1)}
    by_stamp = _days_by_stamp(names, first_periods, clock)
    by_date: dict[str, int] = {}
    for label, number in by_label.items():
        by_date.setdefault(re.split("[ T]", label)[0], number)

    def number_of(name: str) -> int | None:
        if whole := re.fullmatch(r"([0-9]{1,6})([.,]0*)?", name):
            return int(whole[1]) if 1 <= int(whole[1]) <= len(first_periods) else None
        as_spelt = by_date.get(re.sub("[ T]00:00(:00)?$", "", name))
        return by_label.get(name) or by_stamp.get(name, as_spelt)

    return [number_of(name) for name in names]


def _days_by_stamp(
    names: Sequence[str], first_periods: Sequence[str], clock: tzinfo | None
) -> dict[str, int | None]:
    """For the names that are dates or time stamps, however spelt, and can mean only one thing."""
    count = len(first_periods)
    meanings: dict[str, set[int | None]] = {}
    for reading in readings([*first_periods, *names]):
        starts = [on_clock(m, clock) for m in reading[:count] if isinstance(m, datetime)]
        if len(starts) < count:
            continue
        days: dict[date, int] = {}
        for number, start in enumerate(starts, start=1):
            # Once the clocks go back, a day that began at midnight begins on the evening before.
            unshifted = on_clock(start, starts[0].tzinfo)
            days.setdefault(max(start.date(), unshifted.date()), number)
            days[start] = number
        for name, moment in zip(names, reading[count:], strict=True):
            if isinstance(moment, datetime):
                of_date = days.get(moment.date()) if moment.time() == time() else None
                meanings.setdefault(name, set()).add(days.get(moment, of_date))
    return {name: found.pop() for name, found in meanings.items() if len(found) == 1}
