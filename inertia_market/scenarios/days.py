"""The days into which a long horizon is cut, and the names by which a user may mean one."""

import math
import re
from collections.abc import Sequence

from inertia_market.numeric import clock_hours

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


def day_numbers(names: Sequence[str], first_periods: Sequence[str]) -> list[int | None]:
    """A day goes by its number from 1, its first period's label, or that label's date."""
    by_label: dict[str, int] = {}
    for number, label in enumerate(first_periods, start=1):
        by_label.setdefault(label, number)
        by_label.setdefault(re.split("[ T]", label)[0], number)

    def number_of(name: str) -> int | None:
        if not (whole := re.fullmatch(r"([0-9]{1,6})([.,]0*)?", name)):
            return by_label.get(name) or by_label.get(re.sub("[ T]00:00(:00)?$", "", name))
        return int(whole[1]) if 1 <= int(whole[1]) <= len(first_periods) else None

    return [number_of(name) for name in names]
