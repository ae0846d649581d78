"""RTS-GMLC's storage, from gen.csv and storage.csv."""

import numpy as np
import pandas as pd

from inertia_market.scenarios.importers.draft import Draft
from inertia_market.scenarios.importers.rts_gmlc.source import Source

_MWH_PER_GWH = 1000


def read_stores(source: Source) -> pd.DataFrame:
    volumes = ["Max Volume GWh", "Initial Volume GWh"]
    stores = source.table("storage.csv", ["GEN UID", "Storage", "position"], volumes)
    return stores[stores["position"] == "head"].drop_duplicates("GEN UID")


def add_storage(draft: Draft, source: Source, units: pd.DataFrame, inertia_s: float) -> None:
    units = units[units["Unit Type"] == "STORAGE"]
    if units.empty:
        return
    stores = read_stores(source).set_index("GEN UID")
    unlisted = ~units["GEN UID"].isin(stores.index)
    source.refuse("gen.csv", unlisted, "GEN UID", "storage.csv has no head row for it. Add one.")
    percent = units["Storage Roundtrip Efficiency"]
    impossible = (percent <= 1) | (percent > 100)
    source.refuse("gen.csv", impossible, str(percent.name), "give a percentage, such as 85.")
    initial = _MWH_PER_GWH * units["GEN UID"].map(stores["Initial Volume GWh"])
    draft.tables["storage"] = pd.DataFrame(
        {
            "name": units["GEN UID"],
            "bus": units["Bus ID"],
            "discharge_max_mw": units["PMax MW"],
            "charge_max_mw": units["Pump Load MW"],
            "energy_min_mwh": 0,
            "energy_max_mwh": _MWH_PER_GWH * units["GEN UID"].map(stores["Max Volume GWh"]),
            "energy_initial_mwh": initial,
            "energy_final_mwh": initial,
            "efficiency": np.sqrt(percent / 100),
            "discharge_cost": units["VOM"],
            "inertia_max_s": inertia_s,
        }
    )
    draft.notes.append(
        "Storage loses as much in charging as in discharging, and must end at its first level. "
        f"The data gives it no inertia: up to {inertia_s:g} s is assumed (--storage-inertia)."
    )
