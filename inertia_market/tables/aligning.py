"""Matching a table's rows and columns to the scenario's periods and names."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import pandas as pd

from inertia_market.tables.sheet import Sheet
from inertia_market.tables.stamps import Moment, as_serial_dates, has_zone, readings
from inertia_market.wording import fold, listing, suggestion

_ISO = "2025-10-26 02:00"


def align_columns(
    sheet: Sheet, table: pd.DataFrame, columns: pd.Index, noun: str, optional: Collection[str] = ()
) -> pd.DataFrame:
    """The table with these columns, in their order. `noun` names one; `optional` may be absent."""
    known = columns.tolist()
    if table.columns.tolist() == known:
        return table
    table = spelt_as(table, known)
    present = set(table.columns)
    optional = set(optional)
    for name in sheet.few(sorted(present - set(known))):
        sheet.complain(f"the scenario has no such {noun}. {suggestion(name, known)}", column=name)
    wanted = [name for name in known if name in present or name not in optional]
    if missing := [name for name in wanted if name not in present]:
        sheet.complain(f"there is no column for {listing(missing)}. Add one for each {noun}.")
    return table.reindex(columns=wanted)


def align_series(
    sheet: Sheet,
    table: pd.DataFrame,
    periods: pd.Index,
    columns: pd.Index,
    noun: str,
    optional: Collection[str] = (),
) -> pd.DataFrame:
    """As `align_columns`, and with exactly these periods as its rows, in their spelling."""
    table = align_columns(sheet, table, columns, noun, optional)
    if table.index.equals(periods):
        return table
    spelling = period_spelling(sheet, table.index.tolist(), periods.tolist())
    if spelling is None:
        return table.reindex(index=periods)
    sheet.respell_rows(spelling)
    table = table.rename(index=spelling)
    for period in sheet.few(table.index.difference(periods, sort=False)):
        problem = "load.csv has no such period. Label the periods as it does."
        sheet.complain(problem, sheet.row_of(period), "period")
    if len(missing := periods.difference(table.index, sort=False)):
        noun, verb = ("period", "is") if len(missing) == 1 else ("periods", "are")
        sheet.complain(f"{noun} {listing(missing)} of load.csv {verb} missing. Add a row for each.")
    return table.reindex(index=periods)


def period_spelling(
    sheet: Sheet, labels: Sequence[str], periods: Sequence[str]
) -> dict[str, str] | None:
    """Map each of these distinct labels that is a period spelt another way to that period.

    None, after a complaint, if there is no telling which period is meant.
    """
    if set(labels) <= set(periods):
        return {}
    ours, theirs = readings(periods), readings(labels)
    zoned = has_zone(ours[0]), has_zone(theirs[0])
    if set(zoned) == {True, False}:
        sheet.complain(
            f"'{labels[0]}' has {'a' if zoned[1] else 'no'} time zone, unlike '{periods[0]}' in "
            f"load.csv, so they cannot be matched. Give both an offset, as in {_ISO}+01:00.",
            column="period",
        )
        return None
    if None in zoned and zoned != (None, None):
        ours, theirs = [*map(as_serial_dates, ours)], [*map(as_serial_dates, theirs)]
    pairings = [_pairing(labels, reading, periods, other) for reading in theirs for other in ours]
    best = max(pairings, key=len)
    for rival in pairings:
        if len(rival) == len(best) and (unsure := [x for x in best if rival.get(x) != best[x]]):
            sheet.complain(
                f"'{unsure[0]}' or its period in load.csv could have the day or the month first. "
                f"Put the year first in both files, as in {_ISO}.",
                column="period",
            )
            return None
    first_label: dict[str, str] = {}
    for label in labels:
        if (twin := first_label.setdefault(best.get(label, label), label)) != label:
            sheet.complain(f"'{twin}' and '{label}' are one period. Remove one.", column="period")
            return None
    return best


def _pairing(
    labels: Sequence[str],
    moments: Sequence[Moment | None],
    periods: Sequence[str],
    period_moments: Sequence[Moment | None],
) -> dict[str, str]:
    def meanings(texts: Sequence[str], found: Sequence[Moment | None]) -> list[Moment | str]:
        return [text.casefold() if m is None else m for text, m in zip(texts, found, strict=True)]

    meant = meanings(periods, period_moments)
    count = Counter(meant)
    period_of = {m: period for m, period in zip(meant, periods, strict=True) if count[m] == 1}
    pairs = zip(labels, meanings(labels, moments), strict=True)
    return {label: period_of[meaning] for label, meaning in pairs if meaning in period_of}


def spelt_as(table: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """Headers with other capitals or spaces take the scenario's, where only one can be meant."""
    known = list(names)
    headers = table.columns.tolist()
    if set(headers) <= set(known):
        return table
    for loosely in (str.casefold, fold):
        known_count = Counter(map(loosely, known))
        header_count = Counter(map(loosely, headers))
        spelling = {
            folded: name
            for name in known
            if known_count[folded := loosely(name)] == header_count[folded] == 1
        }
        headers = [spelling.get(loosely(header), header) for header in headers]
    return table.set_axis(headers, axis="columns")
