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


def add_network(draft: Draft, source: Source, emergency_rating: str) -> None:
    numbers = ["X", "Cont Rating", "Tr Ratio"]
    emergency = f"{emergency_rating} Rating"
    branches = source.table("branch.csv", ["UID", "From Bus", "To Bus"], numbers, [emergency])
    draft.tables["lines"] = _ends(branches).assign(
        reactance_pu=(branches["X"] * branches["Tr Ratio"].replace(0, 1)).round(12),
        limit_mw=branches["Cont Rating"],
        emergency_limit_mw=branches.get(emergency),
    )
    draft.notes.append(
        "Flows are lossless DC, within the continuous ratings. After a line's loss (--outages) "
        f"they may reach the {emergency_rating} ratings (--emergency-rating). Zones are the areas."
    )
    if source.path("dc_branch.csv").exists():
        links = source.table("dc_branch.csv", ["UID", "From Bus", "To Bus"], ["MW Load"])
        draft.tables["links"] = _ends(links).assign(max_mw=links["MW Load"].abs())
        draft.notes += [
            f"The DC line {name} may carry up to its set point of {power:g} MW either way, "
            "without losses."
            for name, power in links[["UID", "MW Load"]].to_numpy()
        ]
    buses = source.table("bus.csv", ["Bus ID", "Area"], optional=["lng", "lat"])
    buses = buses.rename(columns={"Bus ID": "name", "Area": "zone", "lng": "x", "lat": "y"})
    ends = pd.concat(draft.tables.get(name) for name in ("lines", "links"))
    draft.tables["buses"] = buses[buses["name"].isin([*ends["from_bus"], *ends["to_bus"]])]


def _ends(branches: pd.DataFrame) -> pd.DataFrame:
    columns = {"UID": "name", "From Bus": "from_bus", "To Bus": "to_bus"}
    return branches[list(columns)].rename(columns=columns)


def add_spinning_reserve(draft: Draft, source: Source, hours: pd.DatetimeIndex) -> None:
    table = source.table("reserves.csv", ["Reserve Product"], ["Requirement (MW)"])
    products = table.set_index("Reserve Product")["Requirement (MW)"]
    spins = products.index.str.startswith("Spin_Up")
    names = list(products.index[spins])
    files = source.files("Requirement")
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
