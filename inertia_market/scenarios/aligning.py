"""Matching a table's rows and columns to the scenario's periods and names."""

from collections import Counter
from collections.abc import Collection, Iterable

import pandas as pd

from inertia_market.scenarios.sheet import Sheet
from inertia_market.wording import listing, suggestion


def align_columns(
    sheet: Sheet, table: pd.DataFrame, columns: pd.Index, noun: str, optional: Collection[str] = ()
) -> pd.DataFrame:
    """The table with these columns, in their order. `noun` names one; `optional` may be absent."""
    table = spelt_as(table, columns)
    for name in table.columns.difference(columns):
        sheet.complain(f"the scenario has no such {noun}. {suggestion(name, columns)}", column=name)
    wanted = [name for name in columns if name in table or name not in optional]
    if missing := [name for name in wanted if name not in table]:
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
    """The same, with exactly these periods as its rows."""
    table = align_columns(sheet, table, columns, noun, optional)
    for period in table.index.difference(periods, sort=False):
        problem = "load.csv has no such period. Label the periods as it does."
        sheet.complain(problem, sheet.row_of(period), "period")
    if len(missing := periods.difference(table.index, sort=False)):
        sheet.complain(f"period {listing(missing)} of load.csv is missing. Add a row for each.")
    return table.reindex(index=periods)


def spelt_as(table: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """Headers in another letter case take the scenario's spelling, where only one can be meant."""
    known = list(names)
    known_count = Counter(name.casefold() for name in known)
    header_count = Counter(header.casefold() for header in table.columns)
    spelling = {
        folded: name
        for name in known
        if known_count[folded := name.casefold()] == header_count[folded] == 1
    }
    return table.rename(columns=lambda header: spelling.get(header.casefold(), header))
