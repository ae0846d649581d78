"""Wind, storage, inertia and commitment that a source lacks, filled in with typical values."""

import re
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.numeric import Array
from inertia_market.scenarios.curves import cost_lines
from inertia_market.scenarios.examples.profiles import HOURS, wind_shape
from inertia_market.scenarios.importers.draft import Draft, check_amount, counted
from inertia_market.scenarios.importers.typical import (
    FREQUENCY_LIMITS,
    STORAGE_INERTIA_S,
    WIND_INERTIA_S,
    wind_inertia,
)
from inertia_market.scenarios.topology import islands

INVENTED = "an invented day"
# Total ratings, as fractions of the source's load, unless the user gives them.
_WIND_SHARE = 0.3
_STORAGE_SHARE = 0.05
# Units are small, middling or large, and these ratings in MW part them.
_SIZES_MW = (100, 300)
_LEAST_TIME_H = (1, 4, 8)
_INERTIA_S = (3.5, 4, 5)
_NO_MACHINE = re.compile(r"wind|solar|photovolt|batter|shedding|\b(ess|pv|load)\b", re.IGNORECASE)
_MINIMUM_OUTPUT = 0.3
_WIND_ERROR = 0.15
_WIND_CORRELATION = 0.5
_STORAGE_HOURS = 4
_STORAGE_EFFICIENCY = 0.92
# The inertia requirement is this many seconds of the peak load.
_REQUIRED_S = 3
# It is at most this fraction of all inertia, which leaves some machines free to stop.
_MOST_OF_ALL_INERTIA = 0.8


@dataclass(frozen=True)
class Fleets:
    """How many farms and storage units to add, and their total ratings."""

    wind_farms: int
    wind_mw: float | None
    storage_units: int
    storage_mw: float | None

    def __post_init__(self) -> None:
        for units, total in (("wind_farms", "wind_mw"), ("storage_units", "storage_mw")):
            check_amount(units, getattr(self, units), whole=True)
            if getattr(self, total) is not None:
                check_amount(total, getattr(self, total))
                if not getattr(self, units):
                    problem = f"--{total} is shared among --{units}, which is 0. Give that too."
                    raise InputError(problem.replace("_", "-"))

    def add_to(self, draft: Draft, load_mw: float, wind: pd.Series, wind_origin: str) -> None:
        """`wind` is the forecast by period, as a fraction of the rating."""
        if self.wind_farms:
            total = _WIND_SHARE * load_mw if self.wind_mw is None else self.wind_mw
            _add_wind(draft, int(self.wind_farms), total, wind, wind_origin)
        if self.storage_units:
            total = _STORAGE_SHARE * load_mw if self.storage_mw is None else self.storage_mw
            _add_storage(draft, int(self.storage_units), total)


def invented_wind(periods: pd.Index, period_hours: float) -> pd.Series:
    hours = HOURS[0] + np.arange(len(periods)) * period_hours
    return pd.Series(np.interp(hours, HOURS, wind_shape(), period=len(HOURS)).round(4), periods)


def is_machine(technology: pd.Series) -> pd.Series:
    """Whether a unit with this label turns with the grid."""
    return ~technology.map(_NO_MACHINE.search).astype(bool)


def assume_commitment(draft: Draft, free: pd.Series) -> None:
    """Let the market commit these generators, with typical values where they have none."""
    units = draft.tables["generators"]
    no_minimum = free & (units["p_min_mw"] == 0)
    no_start = free & ~units[["startup_cost", "shutdown_cost"]].any(axis=1)
    units["must_run"] &= ~free
    units["p_min_mw"] = units["p_min_mw"].mask(
        no_minimum, (_MINIMUM_OUTPUT * units["p_max_mw"]).round(6)
    )
    units["startup_cost"] = units["startup_cost"].mask(
        no_start, _full_output_cost(draft).clip(lower=0).round(2)
    )
    for column in ("min_up_h", "min_down_h"):
        units[column] = np.where(free, _by_size(units, _LEAST_TIME_H), units.get(column, 0))
    draft.notes.append(
        f"The market commits {counted(free.sum(), 'generator')}, from a free first period. "
        f"Minimum up and down times are assumed: {_sizes_in_words(_LEAST_TIME_H, 'h')}."
    )
    if no_minimum.any():
        draft.notes.append(
            f"A minimum output of {_MINIMUM_OUTPUT:.0%} is assumed for the "
            f"{counted(no_minimum.sum(), 'generator')} with a minimum of 0."
        )
    if no_start.any():
        draft.notes.append(
            "A start is assumed to cost an hour at full output for the "
            f"{counted(no_start.sum(), 'generator')} with no start-up cost."
        )


def _by_size(units: pd.DataFrame, values: tuple[float, ...]) -> Array:
    return np.asarray(np.take(values, np.digitize(units["p_max_mw"], _SIZES_MW)), dtype=float)


def _sizes_in_words(values: tuple[float, ...], unit: str) -> str:
    small, middling, large = values
    low, high = _SIZES_MW
    return f"{small} {unit} below {low} MW, {middling} {unit} below {high} MW, else {large} {unit}"


def _full_output_cost(draft: Draft) -> pd.Series:
    units = draft.tables["generators"]
    curves = draft.tables.get("cost_curves")
    rating = units["p_max_mw"].set_axis(units["name"])
    on_curves = {
        name: (intercepts + slopes * rating[name]).max()
        for name, (intercepts, slopes) in ({} if curves is None else cost_lines(curves)).items()
    }
    running = units["p_max_mw"] * (units["linear_cost"] + units["quadratic_cost"] * rating.array)
    return units["no_load_cost"] + running + units["name"].map(on_curves).fillna(0)


def add_farms(draft: Draft, farms: pd.DataFrame, power: pd.DataFrame) -> str:
    """Give these farms typical errors, and return the sentence that says so."""
    draft.extend("wind", farms)
    for name, table in (("wind_power", power), ("wind_error_std", (_WIND_ERROR * power).round(4))):
        draft.tables[name] = pd.concat([draft.tables.get(name), table], axis=1)
    draft.settings["uncertainty"] = {"correlation": _WIND_CORRELATION}
    return (
        f"Errors are assumed normal, with a deviation of {_WIND_ERROR:.0%} of the forecast and a "
        f"correlation of {_WIND_CORRELATION}."
    )


def _add_wind(draft: Draft, number: int, total_mw: float, wind: pd.Series, origin: str) -> None:
    names = _unused_names(draft, "W", number)
    rating = round(total_mw / number, 4)
    errors = add_farms(
        draft,
        pd.DataFrame({"name": names, "bus": _sites(draft, number), "p_max_mw": rating}),
        pd.DataFrame(dict.fromkeys(names, rating * wind)).round(4),
    )
    draft.notes.append(
        f"Added at the best-connected buses: {counted(number, 'wind farm')} of {rating:g} MW, "
        f"with the forecast of {origin}. {errors}"
    )


def _add_storage(draft: Draft, number: int, total_mw: float) -> None:
    rating = round(total_mw / number, 4)
    energy = _STORAGE_HOURS * rating
    units = {
        "name": _unused_names(draft, "ES", number),
        "bus": _sites(draft, number),
        "discharge_max_mw": rating,
        "charge_max_mw": rating,
        "energy_min_mwh": 0,
        "energy_max_mwh": energy,
        "energy_initial_mwh": energy / 2,
        "energy_final_mwh": energy / 2,
        "efficiency": _STORAGE_EFFICIENCY,
    }
    draft.extend("storage", pd.DataFrame(units))
    draft.notes.append(
        f"Added at the best-connected buses: {counted(number, 'storage unit')} of {rating:g} MW "
        f"and {_STORAGE_HOURS} h, {_STORAGE_EFFICIENCY:.0%} efficient each way, half full at the "
        "start and at the end."
    )


def _unused_names(draft: Draft, prefix: str, number: int) -> list[str]:
    taken = {name for table in draft.tables.values() for name in table.get("name", ())}
    names = (f"{prefix}{n}" for n in count(1))
    return list(islice((name for name in names if name not in taken), number))


def _sites(draft: Draft, number: int) -> list[str]:
    """The buses whose lines can carry the most, and among equals those with the most load."""
    lines = draft.tables["lines"]
    peak = draft.tables["load"].max()
    ends = lines.fillna({"limit_mw": np.inf}).melt("limit_mw", ["from_bus", "to_bus"])
    buses = pd.DataFrame({"room": ends.groupby("value")["limit_mw"].sum(), "load": peak})
    ranked = buses.fillna(0).sort_index().sort_values(["room", "load"], ascending=False).index
    return [ranked[n % len(ranked)] for n in range(number)]


def add_inertia(draft: Draft, spins: pd.Series) -> None:
    """Constants for the generators that spin and for wind and storage, and a requirement."""
    tables = draft.tables
    units = tables["generators"]
    units["inertia_s"] = np.where(spins, _by_size(units, _INERTIA_S), 0)
    rating = units["p_max_mw"].sum()
    assumed = [_sizes_in_words(_INERTIA_S, "s")]
    if "wind" in tables:
        ratings = tables["wind"].set_index("name")["p_max_mw"]
        shares = (tables["wind_power"] / ratings).fillna(0)
        tables["wind_inertia"] = wind_inertia(shares, WIND_INERTIA_S).round(4)
        rating += ratings.sum()
        assumed.append(f"for wind {WIND_INERTIA_S:g} s × (output / rating)^(2/3), with no error")
    if (storage := tables.get("storage")) is not None:
        given = storage.reindex(columns=["inertia_max_s"])["inertia_max_s"]
        storage["inertia_max_s"] = given.fillna(STORAGE_INERTIA_S)
        rating += storage["discharge_max_mw"].sum()
        assumed.append(f"for storage up to {STORAGE_INERTIA_S:g} s")
    zones = _synchronous_areas(draft)
    peak = tables["load"].T.groupby(zones).sum().max(axis=1)
    stored = (units["inertia_s"] * units["p_max_mw"]).groupby(units["bus"].map(zones)).sum()
    wanted = np.minimum(*(_REQUIRED_S * peak).align(_MOST_OF_ALL_INERTIA * stored, fill_value=0))
    if (wanted := wanted[wanted > 0]).empty:
        raise InputError(
            f"{draft.source}: it has no load, or no machine with inertia. Leave out --inertia."
        )
    draft.settings["frequency"] = dict(FREQUENCY_LIMITS)
    if zones.nunique() == 1:
        draft.settings["frequency"]["min_inertia_s"] = round(float(wanted.sum() / rating), 6)
    else:
        tables["inertia_requirement"] = pd.DataFrame(dict(wanted.round(4)), tables["load"].index)
        buses = tables.get("buses", pd.DataFrame({"name": zones.index}))
        tables["buses"] = buses.assign(zone=buses["name"].map(zones))
        draft.notes.append(
            "Inertia does not cross a link, so each synchronous area is a zone with its own part "
            "of the requirement."
        )
    draft.notes += [
        f"Inertia constants are assumed: {'; '.join(assumed)}.",
        f"An inertia requirement of {wanted.sum():,.0f} MW·s at "
        f"{FREQUENCY_LIMITS['nominal_hz']} Hz is assumed: {_REQUIRED_S} s of the peak load, or "
        f"{_MOST_OF_ALL_INERTIA:.0%} of all the machines' inertia if that is less.",
    ]


def _synchronous_areas(draft: Draft) -> pd.Series:
    """The name of each bus's area."""
    tables = draft.tables
    if tables["links"].empty:
        areas = [list({*tables["load"], *tables["generators"]["bus"]})]
    else:
        areas = islands(tables["lines"], tables["links"])
    return pd.Series({bus: f"area {n}" for n, area in enumerate(areas, 1) for bus in area})
