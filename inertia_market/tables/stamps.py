"""Period labels as moments, so that two spellings of one moment are one period."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from itertools import pairwise

# A time stamp; a time of day; or a plain number.
Moment = datetime | timedelta | float

# Not calendar's names, which change with the machine's language.
_YEAR = "january february march april may june july august september october november december"
_MONTHS = {name[:end]: n for n, name in enumerate(_YEAR.split(), start=1) for end in (3, 4, None)}
# Hours ahead of UTC. Abbreviations that stand for several zones, such as CST and IST, are left out.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"bst": 1}
_ZONES |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_CLOCK = re.compile(
    r"(?:^|[ t,]+)(?P<hour>\d\d?)(?=:| ?[ap]m)(?::(?P<minute>[0-5]\d))?"
    r"(?::(?P<second>[0-5]\d(?:\.\d+)?))? ?(?P<half>[ap]m)? ?(?P<zone>[a-z]{1,4})?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?)?(?: ?\[[\w/+-]+\])?$"
)
_DATE = re.compile(r"(\w+)[-/. ]+(\w+)[-/., ]+(\d+)")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_LONGEST_STAMP = 64
_HOUR = timedelta(hours=1)
# The whole years that pandas can hold in nanoseconds.
_YEARS = range(1678, 2262)


def readings(labels: Sequence[str]) -> list[list[Moment | None]]:
    """What the labels may mean, with None for a plain label.

    There are two readings where both day-first and month-first dates fit all of them.
    """
    first, second = ([_moment(label, order) for label in labels] for order in (True, False))
    fewest = min(first.count(None), second.count(None))
    both = [first] if first == second else [first, second]
    return [reading for reading in both if reading.count(None) == fewest]


def time_stamps(labels: Sequence[str], step_hours: float) -> list[datetime] | None:
    """None unless all are time stamps, all with a zone or all without, and read in one way."""
    usable = []
    for reading in readings(labels):
        stamps = [m for m in reading if isinstance(m, datetime) and m.year in _YEARS]
        if len(stamps) == len(reading) and len({stamp.tzinfo is None for stamp in stamps}) == 1:
            usable.append(stamps)
    if len(usable) > 1:
        # The day or the month may come first. The step can tell which, give or take a clock change.
        usable = [
            stamps
            for stamps in usable
            if all(abs((b - a) / _HOUR - step_hours) <= 1 for a, b in pairwise(stamps))
        ]
    return usable[0] if len(usable) == 1 else None


def period_label(given: object, periods: Sequence[str]) -> str:
    """The label of the one period that starts at this time stamp. Otherwise its own text."""
    if (text := str(given)) in periods:
        return text
    wanted = [moment for (moment,) in readings([text]) if isinstance(moment, datetime)]
    found = {
        label
        for reading in readings(periods)
        for label, moment in zip(periods, reading, strict=True)
        if moment in wanted
    }
    return found.pop() if len(found) == 1 else text


def as_serial_dates(reading: Sequence[Moment | None]) -> list[Moment | None]:
    """A spreadsheet that loses a date's format shows its count of days, such as 45956.5."""
    return [
        _SPREADSHEET_EPOCH + timedelta(minutes=round(moment * 1440))
        if isinstance(moment, float) and 20_000 < moment < 80_000
        else moment
        for moment in reading
    ]


def has_zone(reading: Sequence[Moment | None]) -> bool | None:
    """None if there are no time stamps."""
    zoned = [moment.tzinfo is not None for moment in reading if isinstance(moment, datetime)]
    return any(zoned) if zoned else None


def _moment(label: str, day_first: bool) -> Moment | None:
    if len(label) > _LONGEST_STAMP:
        return None
    if re.fullmatch(r"[0-9]{1,15}([.,][0-9]+)?", label):
        # Not 1.10, which may be a day and an hour, and then is not 1.1.
        padded = re.search(r"[.,][0-9]*[1-9]0+$", label) and len(label) < 7
        return None if padded else float(label.replace(",", "."))
    with suppress(ValueError):
        return datetime.fromisoformat(label)
    with suppress(ValueError, KeyError, OverflowError):
        return _stamp(" ".join(label.casefold().split()), day_first)
    return None


def _stamp(text: str, day_first: bool) -> Moment:
    clock = _CLOCK.search(text)
    if clock is None:
        return _day(text, day_first)
    hour = int(clock["hour"])
    if hour > (12 if clock["half"] else 24):
        raise ValueError(text)
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "pm")
    time = timedelta(
        hours=hour, minutes=int(clock["minute"] or 0), seconds=float(clock["second"] or 0)
    )
    zone = _zone(clock)
    if not clock.start() and zone is None:
        return time
    return (_day(text[: clock.start()], day_first) + time).replace(tzinfo=zone)


def _zone(clock: re.Match[str]) -> timezone | None:
    named = _ZONES[clock["zone"]] if clock["zone"] else None
    if not clock["sign"]:
        return None if named is None else timezone(timedelta(hours=named))
    if named:
        raise ValueError("an offset counts from UTC")
    offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
    return timezone(-offset if clock["sign"] == "-" else offset)


def _day(text: str, day_first: bool) -> datetime:
    if not (parts := _DATE.fullmatch(text)):
        raise ValueError(text)
    first, second, last = parts.groups()
    if len(first) == 4 and first.isdecimal():
        year, month, day = first, second, last
    elif first in _MONTHS or not (day_first or second in _MONTHS or "." in text):
        month, day, year = first, second, last
    else:
        day, month, year = first, second, last
    if len(year) not in (2, 4):
        raise ValueError(text)
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    return datetime(century + int(year), _MONTHS.get(month) or int(month), int(day))
