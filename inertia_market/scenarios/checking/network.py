"""Checks on lines, links, buses and zones."""

import numpy as np
import pandas as pd

from inertia_market.errors import gathering
from inertia_market.scenarios import topology
from inertia_market.scenarios.checking.checked_so_far import Draft, by_period
from inertia_market.scenarios.columns import agent_tables
from inertia_market.scenarios.settings import Settings
from inertia_market.tables.aligning import spelt_as
from inertia_market.tables.limits import check_cells
from inertia_market.wording import listing, suggestion

_BRANCHES = ("lines", "links")
_LINK_SERIES = ("link_min", "link_max")


def check_buses(draft: Draft) -> None:
    ends = [
        bus for t in _BRANCHES for end in ("from_bus", "to_bus") for bus in draft.records[t][end]
    ]
    if not ends or "" in ends:
        return
    for name in _BRANCHES:
        sheet = draft.sheets[name]
        branches = draft.records[name]
        for _, row in sheet.rows_where(branches["from_bus"] == branches["to_bus"]):
            problem = f"both ends are the same bus. Change one, or remove the {name[:-1]}."
            sheet.complain(problem, row, "from_bus and to_bus")
    buses = set(ends)

    def unknown(bus: str) -> str:
        nearest = suggestion(bus, topology.in_natural_order(buses))
        return f"no line reaches bus '{bus}'. Add one to lines.csv. Or: {nearest}"

    for name in (*agent_tables().values(), "contracts"):
        sheet = draft.sheets[name]
        located = draft.records[name]["bus"]
        lost = np.array([bool(bus) and bus not in buses for bus in located])
        for at, row in sheet.rows_where(lost, "bus"):
            sheet.complain(unknown(located[at]), row, "bus")
    draft.check_known("buses", "name", topology.in_natural_order(buses), "line or link to bus")
    sheet = draft.sheets["load"]
    load = draft.series["load"] = spelt_as(draft.series["load"], buses)
    for bus in sheet.few(sorted(set(load.columns.tolist()) - buses)):
        sheet.complain(unknown(bus), column=bus)
    # There is a price for every bus and period, whether or not it has load.
    with gathering(sheet.problems):
        check_cells(f"{sheet.source}, with a column for every bus", len(load), len(buses))


def check_network(draft: Draft, settings: Settings) -> None:
    """Check the network's tables. The series must have been aligned with the periods first."""
    draft.align_to("line_limit", "lines", "line")
    _check_branches(draft)
    for series in _LINK_SERIES:
        draft.align_to(series, "links", "link")
    if draft.sound("links", "load", *_LINK_SERIES):
        _check_link_series(draft)
    if draft.legible("buses"):
        places = list(
            dict.fromkeys([topology.SYSTEM, *filter(None, draft.records["buses"]["zone"])])
        )
        draft.align("inertia_requirement", pd.Index(places), "zone in buses.csv", places)
    sheet = draft.sheets["buses"]
    for _, row in sheet.rows_where(draft.records["buses"]["zone"] == topology.SYSTEM):
        sheet.complain("this name stands for all zones together. Rename the zone.", row, "zone")
    if draft.sound(*_BRANCHES):
        _check_islands(draft, settings)


def _check_branches(draft: Draft) -> None:
    sheet = draft.sheets["lines"]
    lines = draft.records["lines"]
    for _, row in sheet.rows_where(lines["reverse_limit_mw"] < -lines["limit_mw"]):
        problem = "no flow is within both. Raise one of them."
        sheet.complain(problem, row, "limit_mw and reverse_limit_mw")
    sheet = draft.sheets["links"]
    links = draft.records["links"]
    for wrong, column, problem in (
        (np.isin(links["name"], lines["name"]), "name", "a line has this name too. Rename one."),
        (
            (links["efficiency"] < 1) & (links["min_mw"] < 0),
            "min_mw and efficiency",
            "a link with losses runs one way. Clear min_mw, and add a link the other way.",
        ),
        (
            (links["max_mw"] < 0) & np.isnan(links["min_mw"]),
            "max_mw",
            "it is below 0, with no min_mw. Make it 0 or more.",
        ),
        (
            links["cost"] + links["reverse_cost"] < 0,
            "cost and reverse_cost",
            "their sum is below 0, so the link would earn by running both ways at once. Raise one.",
        ),
    ):
        for _, row in sheet.rows_where(wrong):
            sheet.complain(problem, row, column)


def _check_link_series(draft: Draft) -> None:
    if all(draft.series[name].columns.empty for name in _LINK_SERIES):
        return
    links = draft.frame("links").set_index("name")
    least = by_period(draft.series["link_min"], links["min_mw"])
    most = by_period(draft.series["link_max"], links["max_mw"])
    for wrong, problem in (
        (
            (least < 0) & (links["efficiency"] < 1),
            "a link with losses runs one way. Make it 0 or more, and add a link the other way.",
        ),
        (
            least.isna() & (most < 0),
            "it is below 0, with no min_mw. Make it 0 or more, or give the link a least flow.",
        ),
        (
            least > most,
            "the least flow ({least:g}) is above the most ({most:g}). Lower the first or raise "
            "the second.",
        ),
    ):
        for link in wrong.columns[wrong.any()]:
            period = wrong[link].idxmax()
            sheet = draft.sheets["link_min" if link in draft.series["link_min"] else "link_max"]
            limits = {"least": least.at[period, link], "most": most.at[period, link]}
            sheet.complain(problem.format(**limits), sheet.row_of(period), link)


def _check_islands(draft: Draft, settings: Settings) -> None:
    lines, links = (draft.records[name] for name in _BRANCHES)
    if len(areas := topology.islands(lines, links)) == 1:
        return
    if draft.sheets["links"].rows:
        _check_zones(draft, areas)
        return
    series = ("wind_errors", "wind_error_mean", "wind_error_std", "inertia_requirement")
    reserved = [draft.series[name].to_numpy() for name in series]
    reserved += [draft.records["wind"][column] for column in ("error_mean_mw", "error_std_mw")]
    if any(map(np.any, reserved)) or settings.buys_inertia:
        draft.sheets["lines"].complain(
            f"buses {listing(areas[-1])} form an island, but reserve and inertia are bought for "
            "one connected system. Connect them, or run each island as its own scenario."
        )


def _check_zones(draft: Draft, areas: list[list[str]]) -> None:
    area = {bus: n for n, members in enumerate(areas) for bus in members}
    buses = draft.frame("buses")
    spans = buses["name"].map(area).groupby(buses["zone"]).nunique()
    for zone in spans.index[spans > 1].intersection(draft.series["inertia_requirement"].columns):
        problem = (
            "only links join this zone's buses, and inertia does not cross one. Split the zone."
        )
        draft.sheets["inertia_requirement"].complain(problem, column=zone)
