"""A scenario from RTS-GMLC, the 2019 update of the IEEE Reliability Test System."""

from datetime import date, datetime
from os import PathLike
from pathlib import Path

import pandas as pd

from inertia_market.errors import InputError
from inertia_market.scenarios.importers.draft import Draft, check_amount, check_choice
from inertia_market.scenarios.importers.imported import ImportedScenario
from inertia_market.scenarios.importers.rts_gmlc.frequency import add_responses, require_inertia
from inertia_market.scenarios.importers.rts_gmlc.renewables import add_series
from inertia_market.scenarios.importers.rts_gmlc.source import Source
from inertia_market.scenarios.importers.rts_gmlc.storage import add_storage
from inertia_market.scenarios.importers.rts_gmlc.system import (
    add_load,
    add_network,
    add_spinning_reserve,
)
from inertia_market.scenarios.importers.rts_gmlc.units import (
    add_generators,
    read_units,
)
from inertia_market.scenarios.importers.rts_gmlc.wind import add_wind
from inertia_market.scenarios.importers.typical import (
    STORAGE_INERTIA_S,
    WIND_INERTIA_S,
)

_STAMP = "%Y-%m-%dT%H:%M"


def import_rts_gmlc(
    source: str | PathLike[str],
    *,
    start: str | date | None = None,
    days: int = 1,
    largest_loss: float | None = None,
    wind_inertia: float = WIND_INERTIA_S,
    storage_inertia: float = STORAGE_INERTIA_S,
    must_take: bool = False,
    hold_out: bool = False,
    responses: bool = False,
    emergency_rating: str = "STE",
) -> ImportedScenario:
    """Make a scenario from some days of the RTS-GMLC test system.

    Parameters
    ----------
    source
        The data's folder RTS_Data.
    start
        The first day, such as "2020-07-15". By default it is the data's first.
    days
        How many days to read.
    largest_loss
        The sudden loss, in MW, that inertia must cover. By default it is the largest thermal unit.
    wind_inertia
        The inertia constant of wind farms, in s, which the data does not give.
    storage_inertia
        The same for storage.
    must_take
        Forbid curtailing hydro and rooftop solar.
    hold_out
        Fit the wind's errors on the other days alone.
    responses
        Let units offer frequency responses. The loss is then that of the largest unit, and at least
        `largest_loss`.
    emergency_rating
        "STE" or "LTE": the rating that limits a line after an outage.

    Returns
    -------
    ImportedScenario
        The scenario, with notes on what was assumed or left out.

    Raises
    ------
    InputError
        If the source cannot be read or stated as a scenario, or an option is wrong.

    Examples
    --------
    With the data's folder RTS_Data in the current folder:

    >>> import inertia_market as im
    >>> summary = im.import_rts_gmlc("RTS_Data", start="2020-07-15").summary
    >>> summary["periods"], summary["buses"]
    (24, 73)
    """
    check_amount("days", days, least=1, whole=True)
    check_amount("largest_loss", 0 if largest_loss is None else largest_loss)
    check_amount("wind_inertia", wind_inertia)
    check_amount("storage_inertia", storage_inertia)
    emergency_rating = check_choice("emergency_rating", emergency_rating, ("STE", "LTE"))
    data = Source(Path(source))
    hours = _hours(data, start, int(days))
    draft = Draft(Path(source), {"name": f"rts-gmlc-{hours[0]:%Y-%m-%d}"})
    units = read_units(data)
    add_load(draft, data, hours)
    add_network(draft, data, emergency_rating)
    add_generators(draft, data, units)
    add_series(draft, data, units, hours, must_take)
    add_storage(draft, data, units, storage_inertia)
    add_wind(draft, data, units, hours, wind_inertia, hold_out)
    add_spinning_reserve(draft, data, hours)
    (add_responses if responses else require_inertia)(draft, largest_loss)
    for table in draft.tables.values():
        if isinstance(table.index, pd.DatetimeIndex):
            table.index = pd.Index(table.index.strftime(_STAMP), name="period")
    return draft.finished()


def _hours(data: Source, start: str | date | None, days: int) -> pd.DatetimeIndex:
    known = data.series("MW Load", list(data.files("MW Load"))).index
    if known.empty:
        raise InputError(f"{data.folder}: timeseries_pointers.csv gives no MW Load. Restore it.")
    earliest, latest = known[0].date(), known[-1].date()
    first = earliest if start is None else _day(start)
    if first < earliest or (latest - first).days + 1 < days:
        raise InputError(
            f"{data.folder}: its series run from {earliest} to {latest}, which does not cover "
            f"--start {first} with --days {days}. Choose days within them."
        )
    return pd.date_range(first, periods=24 * days, freq="h")


def _day(start: str | date) -> date:
    if isinstance(start, date):
        return start.date() if isinstance(start, datetime) else start
    try:
        return date.fromisoformat(str(start).strip())
    except ValueError:
        raise InputError(
            f"--start (start in Python): '{start}' is not a date. Write it as year-month-day, "
            "such as 2020-07-15."
        ) from None
