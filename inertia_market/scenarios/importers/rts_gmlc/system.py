"""RTS-GMLC's network, load and spinning reserve."""

import pandas as pd

from inertia_market.scenarios.columns import SPINNING_COLUMN
from inertia_market.scenarios.importers.draft import Draft
from inertia_market.scenarios.importers.rts_gmlc.source import Source
from inertia_market.wording import listing


def add_load(draft: Draft, source: Source, hours: pd.DatetimeIndex) -> None:
    buses = source.table("bus.csv", ["Bus ID", "Area"], ["MW Load", "MW Shunt G"])
    source.refuse("bus.csv", buses["Bus ID"].duplicated(), "Bus ID", "repeated. Make it unique.")
    loaded = buses[buses["MW Load"] != 0].set_index("Bus ID")
    areas = loaded["Area"]
    by_area = source.series("MW Load", list(areas.unique()), hours)
    shares = loaded["MW Load"] / loaded["MW Load"].groupby(areas).transform("sum")
    load = by_area[list(areas)].set_axis(loaded.index, axis=1) * shares
    for bus, shunt in buses.loc[buses["MW Shunt G"] != 0, ["Bus ID", "MW Shunt G"]].to_numpy():
        load[bus] = load.get(bus, 0) + shunt
    draft.tables["load"] = load.round(6)
    draft.notes.append("Each area's day-ahead load is shared among its buses as in bus.csv.")


def add_network(draft: Draft, source: Source) -> None:
    numbers = ["X", "Cont Rating", "Tr Ratio"]
    branches = source.table("branch.csv", ["UID", "From Bus", "To Bus"], numbers)
    draft.tables["lines"] = pd.DataFrame(
        {
            "name": branches["UID"],
            "from_bus": branches["From Bus"],
            "to_bus": branches["To Bus"],
            "reactance_pu": (branches["X"] * branches["Tr Ratio"].replace(0, 1)).round(12),
            "limit_mw": branches["Cont Rating"],
        }
    )
    draft.notes.append(
        "Flows are lossless DC, within the continuous ratings. Outages and emissions are left out."
    )
    if source.path("dc_branch.csv").exists():
        links = source.table("dc_branch.csv", ["UID", "From Bus", "To Bus"], ["MW Load"])
        draft.warnings += [
            f"The DC line {name} of {power:g} MW between buses {start} and {end} is left out, "
            "since the market has no controllable lines."
            for name, start, end, power in links.to_numpy()
        ]


def add_spinning_reserve(draft: Draft, source: Source, hours: pd.DatetimeIndex) -> None:
    table = source.table("reserves.csv", ["Reserve Product"], ["Requirement (MW)"])
    products = table.set_index("Reserve Product")["Requirement (MW)"]
    spins = products.index.str.startswith("Spin_Up")
    names, files = list(products.index[spins]), source.files("Requirement")
    if names:
        if all(name in files and files[name].exists() for name in names):
            total = source.series("Requirement", names, hours).sum(axis=1)
            origin = "their day-ahead series"
        else:
            total = pd.Series(products[spins].sum(), hours)
            origin = f"{total.iloc[0]:g} MW from reserves.csv, as their series are not there"
        draft.tables["spinning_reserve"] = total.round(6).to_frame(SPINNING_COLUMN)
        draft.notes.append(
            f"{listing(names)} are added into one spinning reserve for the whole system, with no "
            f"response time: {origin}."
        )
    if not spins.all():
        draft.notes.append(
            f"{listing(products.index[~spins])} are left out. The reserve for wind errors takes "
            "their place."
        )
