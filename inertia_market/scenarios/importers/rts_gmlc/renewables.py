"""The hourly limits of RTS-GMLC's solar and hydro."""

import pandas as pd

from inertia_market.scenarios.importers.draft import Draft
from inertia_market.scenarios.importers.rts_gmlc.source import Source
from inertia_market.scenarios.importers.rts_gmlc.storage import read_stores
from inertia_market.scenarios.importers.rts_gmlc.units import PROFILED


def add_series(
    draft: Draft, source: Source, units: pd.DataFrame, hours: pd.DatetimeIndex, must_take: bool
) -> None:
    units = units[units["GEN UID"].isin(draft.tables["generators"]["name"])]
    names = units["GEN UID"]
    kinds = units["Unit Type"]
    capped = (kinds.isin(PROFILED) & (kinds != "CSP")) | names.isin(source.files("PMax MW"))
    most = source.series("PMax MW", list(names[capped]), hours)
    floored = names.isin(source.files("PMin MW"))
    released = floored & kinds.isin(PROFILED) & (not must_take)
    least = source.series("PMin MW", list(names[floored & ~released]), hours)
    if kinds.isin(PROFILED).any():
        draft.notes.append(
            "Solar and hydro have their day-ahead series, with no errors or reservoirs. They and "
            "nuclear units sell no reserve. Hydro gives its inertia whenever it has water."
        )
    if released.any():
        draft.notes.append(
            "Hydro and rooftop solar may be curtailed, though the data fixes their output "
            "(--must-take). Otherwise light load may leave no room for the units that hold "
            "reserve and inertia."
        )
    for _, plant in units[(kinds == "CSP") & ~capped].iterrows():
        name = plant["GEN UID"]
        most[name] = _solar_heat(source, name, hours).clip(upper=plant["PMax MW"])
        draft.notes.append(
            f"{name} gives up to its solar inflow in each hour. Its heat store, minimum output "
            "and start-up cost are left out."
        )
    draft.tables |= {"generator_min": least, "generator_max": most}


def _solar_heat(source: Source, name: str, hours: pd.DatetimeIndex) -> pd.Series:
    """The pointer names the plant's store, but the file's column is named after the plant."""
    files = source.files("Natural_Inflow")
    stores = read_stores(source)
    for key in (name, *stores.loc[stores["GEN UID"] == name, "Storage"]):
        if key in files:
            return source.column(files[key], name, hours)
    return source.series("Natural_Inflow", [name], hours)[name]
