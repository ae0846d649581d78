"""Warnings of periods whose labels do not keep step with `period_hours`."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise

from inertia_market.scenarios.scenario import Scenario
from inertia_market.tables.stamps import readings

# Twenty minutes may be typed as 0.3333 h.
_TYPED_HOURS = 1e-3


def period_spacing(scenario: Scenario) -> Iterator[str]:
    labels = list(scenario.load.index)
    hours, zone = scenario.settings.period_hours, scenario.settings.time_zone
    is_counted = all(label.isdecimal() for label in labels)
    if is_counted and any(int(first) > int(second) for first, second in pairwise(labels)):
        yield "load.csv: the periods are not in rising order. Time runs down the rows."
    found = [] if is_counted else readings(labels)
    stamped = [[m for m in reading if isinstance(m, datetime)] for reading in found]
    stamped = [stamps for stamps in stamped if len(stamps) == len(labels)]
    zoned = [stamp.tzinfo is not None for stamp in stamped[0]] if stamped else []
    if len(set(zoned)) > 1:
        yield (
            f"load.csv: period {labels[zoned.index(True)]} has a time zone and "
            f"{labels[zoned.index(False)]} has none, so their order and spacing are not checked. "
            "Give every stamp an offset."
        )
        return
    if zone and not any(zoned):
        yield (
            f"scenario.toml: time_zone is {zone}, but the periods cannot be read as time stamps, "
            "so it is not used. Label them as in 2025-10-26 02:00, or remove the key."
        )
    steps = [[(b - a).total_seconds() / 3600 for a, b in pairwise(stamps)] for stamps in stamped]
    uneven = [
        [n for n, step in enumerate(each) if abs(step - hours) > _TYPED_HOURS * hours]
        for each in steps
    ]
    if uneven and all(uneven):
        # Where the day or the month could come first, the reading that keeps step is the one meant.
        wrong, meant = max(zip(uneven, steps, strict=True), key=lambda pair: pair[0][0])
        at = wrong[0]
        cure = _cure(meant, at, zoned[0])
        if len(wrong) > 1 and len(set(meant)) > 1:
            cure += f". In all, {len(wrong):,} rows are out of step"
        yield (
            f"load.csv: period {labels[at + 1]} starts {meant[at]:g} h after the row before, but "
            f"period_hours is {hours:g}, which is used. {cure}."
        )


def _cure(steps: Sequence[float], at: int, has_offsets: bool) -> str:
    if steps[at] > 0 and 2 * steps.count(steps[at]) > len(steps):
        return f"Set period_hours in scenario.toml to {steps[at]:g}"
    if min(steps) < 0 and has_offsets:
        return "Sort the rows by time, and not as text: time runs down the rows"
    if steps[at] == 0:
        return "The two are one moment, so remove one"
    if has_offsets:
        return "Look for a missing row, or a wrong offset"
    return (
        "Look for a row out of place, or a clock change with no offset such as +01:00. For local "
        "time, set time_zone in scenario.toml"
    )
