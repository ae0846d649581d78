"""What a case lacks for a market study, filled in with typical values."""

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.numeric import Array
from inertia_market.scenarios.curves import cost_lines
from inertia_market.scenarios.importers.draft import Draft, counted
from inertia_market.scenarios.importers.matpower.case import Case
from inertia_market.scenarios.importers.matpower.profile import Profile
from inertia_market.scenarios.importers.typical import (
    FREQUENCY_LIMITS,
    STORAGE_INERTIA_S,
    WIND_INERTIA_S,
    wind_inertia,
)

# Units are small, middling or large, and these ratings in MW part them.
_SIZES_MW = (100, 300)
_LEAST_TIME_H = (1, 4, 8)
_INERTIA_S = (3.5, 4, 5)
_CONVERTER_FUELS = ("wind", "solar", "ess")
_MINIMUM_OUTPUT = 0.3
_WIND_ERROR, _WIND_CORRELATION = 0.15, 0.5
_STORAGE_HOURS, _STORAGE_EFFICIENCY = 4, 0.92
# The requirement is this many seconds of the peak load, but leaves some machines free to stop.
_REQUIRED_S, _MOST_OF_ALL_INERTIA = 3, 0.8


def free_commitment(draft: Draft, case: Case) -> None:
    """Let the market commit the units. Dispatchable loads and condensers stay on."""
    units = draft.tables["generators"]
    free = (units["p_max_mw"] > 0) & (units["p_min_mw"] >= 0)
    costs, ramp_30 = case.gencost.loc[units.index], case.gen.loc[units.index, "ramp_30"]
    start = (costs["startup"] + costs["shutdown"]).where(free, 0)
    no_minimum, no_start = free & (units["p_min_mw"] == 0), free & (start == 0)
    least_time = np.where(free, _by_size(units, _LEAST_TIME_H), 0)
    ramp = (2 * ramp_30).where((ramp_30 > 0) & np.isfinite(ramp_30))
    draft.tables["generators"] = units.assign(
        must_run=~free,
        sells_reserve=free,
        p_min_mw=units["p_min_mw"].mask(no_minimum, (_MINIMUM_OUTPUT * units["p_max_mw"]).round(6)),
        startup_cost=start.mask(no_start, _full_output_cost(draft).clip(lower=0).round(2)),
        min_up_h=least_time,
        min_down_h=least_time,
        ramp_up_mw_per_h=ramp,
        ramp_down_mw_per_h=ramp,
    )
    draft.notes.append(
        f"The market commits {counted(free.sum(), 'generator')}, from a free first period. "
        f"Minimum up and down times are assumed: {_sizes_in_words(_LEAST_TIME_H, 'h')}. "
        "Ramps are twice ramp_30 an hour, where the case gives it."
    )
    if no_minimum.any():
        draft.notes.append(
            f"A minimum output of {_MINIMUM_OUTPUT:.0%} is assumed for the "
            f"{counted(no_minimum.sum(), 'generator')} with a Pmin of 0."
        )
    if no_start.any():
        draft.notes.append(
            "A start is assumed to cost an hour at full output for the "
            f"{counted(no_start.sum(), 'generator')} with no start-up cost."
        )
    if costs.loc[free, "shutdown"].any():
        draft.warnings.append("Shut-down costs are charged at each start, not at each stop.")


def _by_size(units: pd.DataFrame, values: tuple[float, ...]) -> Array:
    return np.asarray(np.take(values, np.digitize(units["p_max_mw"], _SIZES_MW)), dtype=float)


def _sizes_in_words(values: tuple[float, ...], unit: str) -> str:
    (small, middling, large), (low, high) = values, _SIZES_MW
    return f"{small} {unit} below {low} MW, {middling} {unit} below {high} MW, else {large} {unit}"


def _full_output_cost(draft: Draft) -> pd.Series:
    units = draft.tables["generators"]
    rating = units["p_max_mw"].set_axis(units["name"])
    on_curves = {
        name: (intercepts + slopes * rating[name]).max()
        for name, (intercepts, slopes) in cost_lines(draft.tables["cost_curves"]).items()
    }
    running = units["p_max_mw"] * (units["linear_cost"] + units["quadratic_cost"] * rating.array)
    return units["no_load_cost"] + running + units["name"].map(on_curves).fillna(0)


def add_wind(draft: Draft, profile: Profile, farms: int, total_mw: float) -> None:
    names, rating = [f"W{n + 1}" for n in range(farms)], round(total_mw / farms, 4)
    power = pd.DataFrame(dict.fromkeys(names, rating * profile.wind)).round(4)
    draft.tables |= {
        "wind": pd.DataFrame({"name": names, "bus": _sites(draft, farms), "p_max_mw": rating}),
        "wind_power": power,
        "wind_error_std": (_WIND_ERROR * power).round(4),
    }
    draft.settings["uncertainty"] = {"correlation": _WIND_CORRELATION}
    draft.notes.append(
        f"Added at the best-connected buses: {counted(farms, 'wind farm')} of {rating:g} MW, with "
        f"the forecast of {profile.wind_origin}. Errors are assumed normal, with a deviation of "
        f"{_WIND_ERROR:.0%} of the forecast and a correlation of {_WIND_CORRELATION}."
    )


def add_storage(draft: Draft, count: int, total_mw: float) -> None:
    rating = round(total_mw / count, 4)
    energy = _STORAGE_HOURS * rating
    draft.tables["storage"] = pd.DataFrame(
        {
            "name": [f"ES{n + 1}" for n in range(count)],
            "bus": _sites(draft, count),
            "discharge_max_mw": rating,
            "charge_max_mw": rating,
            "energy_min_mwh": 0,
            "energy_max_mwh": energy,
            "energy_initial_mwh": energy / 2,
            "energy_final_mwh": energy / 2,
            "efficiency": _STORAGE_EFFICIENCY,
        }
    )
    draft.notes.append(
        f"Added at the best-connected buses: {counted(count, 'storage unit')} of {rating:g} MW "
        f"and {_STORAGE_HOURS} h, {_STORAGE_EFFICIENCY:.0%} efficient each way, half full at the "
        "start and at the end."
    )


def _sites(draft: Draft, count: int) -> list[str]:
    """The buses whose lines can carry the most, and among equals those with the most load."""
    lines, peak = draft.tables["lines"], draft.tables["load"].max()
    ends = lines.fillna({"limit_mw": np.inf}).melt("limit_mw", ["from_bus", "to_bus"])
    buses = pd.DataFrame({"room": ends.groupby("value")["limit_mw"].sum(), "load": peak})
    ranked = buses.fillna(0).sort_index().sort_values(["room", "load"], ascending=False).index
    return [ranked[n % len(ranked)] for n in range(count)]


def add_inertia(draft: Draft, profile: Profile) -> None:
    tables = draft.tables
    units = tables["generators"]
    spins = ~units["must_run"] & ~units["technology"].str.lower().isin(_CONVERTER_FUELS)
    units["inertia_s"] = np.where(spins, _by_size(units, _INERTIA_S), 0)
    rating, assumed = units["p_max_mw"].sum(), [_sizes_in_words(_INERTIA_S, "s")]
    if "wind" in tables:
        shares = pd.DataFrame(dict.fromkeys(tables["wind"]["name"], profile.wind))
        tables["wind_inertia"] = wind_inertia(shares, WIND_INERTIA_S).round(4)
        rating += tables["wind"]["p_max_mw"].sum()
        assumed.append(f"for wind {WIND_INERTIA_S:g} s × (output / rating)^(2/3), with no error")
    if "storage" in tables:
        tables["storage"]["inertia_max_s"] = STORAGE_INERTIA_S
        rating += tables["storage"]["discharge_max_mw"].sum()
        assumed.append(f"for storage up to {STORAGE_INERTIA_S:g} s")
    wanted = min(
        _REQUIRED_S * tables["load"].sum(axis=1).max(),
        _MOST_OF_ALL_INERTIA * (units["inertia_s"] * units["p_max_mw"]).sum(),
    )
    if wanted <= 0:
        raise InputError(
            f"{draft.source}: it has no load, or no machine with inertia. Leave out --inertia."
        )
    constant = round(float(wanted / rating), 6)
    draft.settings["frequency"] = {"min_inertia_s": constant} | FREQUENCY_LIMITS
    draft.notes += [
        f"Inertia constants are assumed: {'; '.join(assumed)}.",
        f"An inertia requirement of {constant * rating:,.0f} MW·s at "
        f"{FREQUENCY_LIMITS['nominal_hz']} Hz is assumed: {_REQUIRED_S} s of the peak load, or "
        f"{_MOST_OF_ALL_INERTIA:.0%} of all the machines' inertia if that is less.",
    ]
