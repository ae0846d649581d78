"""RTS-GMLC's generators and their costs, from gen.csv."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.scenarios.importers.draft import Draft
from inertia_market.scenarios.importers.rts_gmlc.source import Source
from inertia_market.wording import listing

_THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")
PROFILED = {"HYDRO": "hydro", "ROR": "hydro", "PV": "solar", "RTPV": "solar", "CSP": "solar"}
_TYPES = (*_THERMAL, *PROFILED, "WIND", "STORAGE", "SYNC_COND")
_WARMTHS = ("Hot", "Warm", "Cold")
_NUMBERS = [
    "PMax MW",
    "PMin MW",
    "Min Down Time Hr",
    "Min Up Time Hr",
    "Ramp Rate MW/Min",
    *(f"Start Time {warmth} Hr" for warmth in _WARMTHS),
    *(f"Start Heat {warmth} MBTU" for warmth in _WARMTHS),
    "Non Fuel Start Cost $",
    "Non Fuel Shutdown Cost $",
    "Fuel Price $/MMBTU",
    "Output_pct_0",
    "HR_avg_0",
    "VOM",
    "Inertia MJ/MW",
    "Base MVA",
    "Pump Load MW",
    "Storage Roundtrip Efficiency",
]
_FURTHER_POINTS = [f"{name}_{n}" for n in range(1, 100) for name in ("Output_pct", "HR_incr")]
# Btu/kWh × MW is thousandths of an MMBtu an hour.
_HEAT_RATE_TO_MMBTU_PER_MWH = 1e-3
_CO2 = "Emissions CO2 Lbs/MMBTU"
_TONNES_PER_LB = 0.45359237e-3


def read_units(source: Source) -> pd.DataFrame:
    texts = ["GEN UID", "Bus ID", "Unit Type", "Category"]
    units = source.table("gen.csv", texts, _NUMBERS, [*_FURTHER_POINTS, _CO2])
    unknown = ~units["Unit Type"].isin(_TYPES)
    source.refuse("gen.csv", unknown, "Unit Type", f"unknown. Use one of {listing(_TYPES, 20)}.")
    unrated = (units["PMax MW"] <= 0) & (units["Unit Type"] != "SYNC_COND")
    source.refuse("gen.csv", unrated, "PMax MW", "it is not above 0. Raise it, or remove the unit.")
    return units


def add_generators(draft: Draft, source: Source, units: pd.DataFrame) -> None:
    thermal = units[units["Unit Type"].isin(_THERMAL)]
    profiled = units[units["Unit Type"].isin(PROFILED)]
    if thermal.empty:
        raise InputError(f"{source.path('gen.csv')}: it has no thermal unit. Add at least one.")
    points = pd.DataFrame(
        [point for _, unit in thermal.iterrows() for point in _cost_points(source, unit)],
        columns=["generator", "output_mw", "cost_per_h", "heat"],
    )
    draft.tables["cost_curves"] = points.drop(columns="heat").round(8)
    full = points.groupby("generator").last()
    heat_rate = thermal["GEN UID"].map(full["heat"] / full["output_mw"])
    emissions = (heat_rate * thermal.get(_CO2, 0) * _TONNES_PER_LB).round(6)
    draft.extend("generators", _thermal_rows(thermal).assign(emissions_t_per_mwh=emissions))
    draft.extend("generators", _profiled_rows(profiled))
    draft.tables["startup_costs"] = pd.DataFrame(
        [tier for _, unit in thermal.iterrows() for tier in _start_tiers(unit)],
        columns=["generator", "offline_h", "cost"],
    ).round(8)
    draft.notes += [
        "Inertia is per MW of PMax, as the data gives it.",
        "A start is hot, warm or cold once the unit has been off for that start time. In its "
        "first and last hour on, a unit gives at most an hour's ramp, or its minimum if more.",
        "The data has no state before the first hour, so that hour has no start-up costs or ramps.",
    ]
    _add_condensers(draft, units[units["Unit Type"] == "SYNC_COND"])
    if _CO2 in units:
        draft.notes.append(
            "A unit's emissions per MWh are its CO2 at full output. No carbon price is set, and "
            "other pollutants and units' outages are left out."
        )


def _add_condensers(draft: Draft, units: pd.DataFrame) -> None:
    """With no PMax, a condenser's inertia can only be on its MVA base."""
    stored = units["Inertia MJ/MW"] * units["Base MVA"]
    if len(idle := units.loc[stored == 0, "GEN UID"]):
        draft.notes.append(
            f"The synchronous condensers {listing(idle)} are left out: the data gives no inertia."
        )
    if len(spinning := units[stored != 0]):
        rows = _profiled_rows(spinning).assign(p_max_mw=0, inertia_s=0, technology="condenser")
        draft.extend("generators", rows.assign(inertia_mws=stored))
        draft.notes.append(
            f"The synchronous condensers {listing(spinning['GEN UID'])} are always on, at no cost, "
            "with their inertia on their MVA base."
        )


def _common_columns(units: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "name": units["GEN UID"],
            "bus": units["Bus ID"],
            "p_max_mw": units["PMax MW"],
            "inertia_s": units["Inertia MJ/MW"],
        }
    )


def _thermal_rows(units: pd.DataFrame) -> pd.DataFrame:
    ramp = (60 * units["Ramp Rate MW/Min"]).round(8)
    first_hour = np.maximum(ramp, units["PMin MW"]).clip(upper=units["PMax MW"])
    return _common_columns(units).assign(
        p_min_mw=units["PMin MW"],
        linear_cost=0,
        min_up_h=units["Min Up Time Hr"],
        min_down_h=units["Min Down Time Hr"],
        ramp_up_mw_per_h=ramp,
        ramp_down_mw_per_h=ramp,
        startup_limit_mw=first_hour,
        shutdown_limit_mw=first_hour,
        shutdown_cost=units["Non Fuel Shutdown Cost $"],
        must_run=False,
        sells_reserve=units["Unit Type"] != "NUCLEAR",
        technology=units["Category"].str.lower(),
    )


def _profiled_rows(units: pd.DataFrame) -> pd.DataFrame:
    return _common_columns(units).assign(
        p_min_mw=0,
        linear_cost=units["VOM"],
        must_run=True,
        sells_reserve=False,
        technology=units["Unit Type"].map(PROFILED),
    )


def _cost_points(source: Source, unit: pd.Series) -> Iterator[tuple[str, float, float, float]]:
    """The first heat rate is an average from no output; each later one is incremental."""
    output = heat = 0.0
    for at in range(len(unit.filter(like="Output_pct_"))):
        column = f"HR_incr_{at}" if at else "HR_avg_0"
        share = unit.get(f"Output_pct_{at}", np.nan)
        rate = unit.get(column, np.nan)
        if np.isnan(share) and np.isnan(rate):
            continue
        step = share * unit["PMax MW"] - output
        if np.isnan(rate) or not (step > 0 or at == 0):
            raise InputError(
                f"{source.path('gen.csv')}, row {unit.name}, columns Output_pct_{at} and {column}: "
                "give both or neither, and let the outputs rise."
            )
        output, heat = output + step, heat + step * rate * _HEAT_RATE_TO_MMBTU_PER_MWH
        yield (
            unit["GEN UID"],
            output,
            heat * unit["Fuel Price $/MMBTU"] + output * unit["VOM"],
            heat,
        )


def _start_tiers(unit: pd.Series) -> list[tuple[str, float, float]]:
    """Of the tiers that begin together, or within the least time off, only the coldest applies."""
    other_costs = unit["Non Fuel Start Cost $"]
    heats = {
        max(unit[f"Start Time {warmth} Hr"], unit["Min Down Time Hr"]): unit[
            f"Start Heat {warmth} MBTU"
        ]
        for warmth in _WARMTHS
    }
    offline = [unit["Min Down Time Hr"], *list(heats)[1:]]
    return [
        (unit["GEN UID"], hours, heat * unit["Fuel Price $/MMBTU"] + other_costs)
        for hours, heat in zip(offline, heats.values(), strict=True)
    ]
