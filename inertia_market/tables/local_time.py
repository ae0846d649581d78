"""Time stamps of a local clock, which skips an hour in spring and repeats one in autumn."""

from datetime import UTC, datetime, timezone, tzinfo

import pandas as pd

from inertia_market.tables.cells.packing import texts_of
from inertia_market.tables.numerals import pack
from inertia_market.tables.sheet import Sheet
from inertia_market.tables.stamps import has_zone, readings, time_stamps
from inertia_market.wording import fold


def named_zone(frame: pd.DataFrame) -> str | None:
    """The zone of a table's periods, if it has a name that says more than their offsets do."""
    columns = (values for name, values in frame.items() if fold(str(name)) == "period")
    zone = getattr(next(columns, frame.index).dtype, "tz", None)
    # The first is zoneinfo's name for it, and the second is pytz's.
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return None if name == "UTC" else name


def on_clock(stamp: datetime, zone: tzinfo | None) -> datetime:
    """As that zone's clock shows it. The offset is fixed, so that a repeated hour compares well."""
    if zone is None or stamp.tzinfo is None:
        return stamp
    offset = stamp.astimezone(zone).utcoffset()
    assert offset is not None
    return stamp.astimezone(timezone(offset))


def add_offsets(sheet: Sheet, zone: tzinfo, period_hours: float) -> bool:
    """End each of a series' stamps with its offset. False unless they are stamps without one."""
    header = [fold(name) for name in sheet.header]
    if sheet.broken or "period" not in header:
        return False
    at = header.index("period")
    labels = texts_of(sheet.columns[at])
    if has_zone(readings(labels[:1])[0]) is not False:
        return False
    if (stamps := time_stamps(labels, period_hours)) is None:
        return False
    # Of two equal stamps, the one that comes first in time is the one before the clocks go back.
    rising = stamps[0] <= stamps[-1]
    seen = pd.Index(stamps).duplicated(keep="first" if rising else "last").tolist()
    zoned = [s.replace(tzinfo=zone, fold=int(again)) for s, again in zip(stamps, seen, strict=True)]
    skipped = [
        n for n, stamp in enumerate(zoned) if stamp.astimezone(UTC).astimezone(zone) != stamp
    ]
    for n in sheet.few(skipped, "period"):
        sheet.complain(
            f"there is no '{labels[n]}' in {zone}, as the clocks went forward. Remove the row, or "
            "if the stamps are in UTC, end each with Z.",
            sheet.rows[n],
            "period",
        )
    sheet.broken |= bool(skipped)
    sheet.columns[at] = pack([stamp.isoformat(" ") for stamp in zoned])
    return True
