"""From sheets to clean tables: every check that makes a scenario wrong."""

from collections.abc import Mapping

import pandas as pd

from inertia_market.errors import raise_problems
from inertia_market.scenarios import topology
from inertia_market.scenarios.aligning import spelt_as
from inertia_market.scenarios.columns import (
    AGENT_TABLES,
    FARM_TABLES,
    POINT_TABLES,
    REQUIRED_TABLES,
    SERIES_TABLES,
    UNIT_TABLES,
)
from inertia_market.scenarios.generator_checks import check_generators
from inertia_market.scenarios.settings import Settings
from inertia_market.scenarios.sheet import Sheet
from inertia_market.scenarios.wind_checks import check_wind
from inertia_market.wording import listing, suggestion

Sheets = Mapping[str, Sheet]
Tables = dict[str, pd.DataFrame]

_RECORDS = UNIT_TABLES | POINT_TABLES
# In each table, the first column of a pair may not be above the second.
_ORDERED_COLUMNS = (
    ("generators", "p_min_mw", "p_max_mw"),
    ("storage", "energy_min_mwh", "energy_max_mwh"),
    ("storage", "energy_min_mwh", "energy_initial_mwh"),
    ("storage", "energy_initial_mwh", "energy_max_mwh"),
    ("storage", "energy_min_mwh", "energy_final_mwh"),
    ("storage", "energy_final_mwh", "energy_max_mwh"),
)


def absent_sheet(source: str, table: str) -> Sheet:
    """What stands for an optional table that is not there."""
    header = [column.name for column in _RECORDS[table]] if table in _RECORDS else ["period"]
    return Sheet(source, pd.DataFrame(columns=header, dtype=object))


def clean_tables(sheets: Sheets, settings: Settings) -> Tables:
    """Typed tables, indexed by name or period; or an InputError that lists what is wrong."""
    tables = {name: sheets[name].records(columns) for name, columns in _RECORDS.items()}
    tables |= {name: sheets[name].series(allowed) for name, allowed in SERIES_TABLES.items()}
    farms = list(tables["wind"]["name"])
    tables |= {name: sheets[name].by_farm(farms, allowed) for name, allowed in FARM_TABLES.items()}
    _check_limits(sheets, tables)
    # Faults within a table would show again, confusingly, as faults between tables.
    _raise_problems(sheets)
    _check_not_empty(sheets, tables)
    _check_names(sheets, tables)
    _check_buses(sheets, tables)
    check_wind(sheets, tables, settings.uncertainty)
    check_generators(sheets, tables, settings.market)
    _check_shed_names(sheets, tables, settings)
    _check_islands(sheets["lines"], tables, settings)
    _raise_problems(sheets)
    for name in UNIT_TABLES:
        table = tables[name].infer_objects()
        tables[name] = table.set_axis(pd.Index(list(table.pop("name")), name="name"))
    for name in POINT_TABLES:
        tables[name] = tables[name].infer_objects().reset_index(drop=True)
    return tables


def _raise_problems(sheets: Sheets) -> None:
    raise_problems([problem for sheet in sheets.values() for problem in sheet.problems])


def _check_limits(sheets: Sheets, tables: Tables) -> None:
    for name, low, high in _ORDERED_COLUMNS:
        table = tables[name]
        for row, unit in table[table[low] > table[high]].iterrows():
            sheets[name].complain(
                f"{low} ({unit[low]:g}) is above {high} ({unit[high]:g}). "
                "Lower the first or raise the second.",
                row,
                f"{low} and {high}",
            )


def _check_not_empty(sheets: Sheets, tables: Tables) -> None:
    for name in REQUIRED_TABLES:
        if tables[name].empty:
            needed = "generator" if name == "generators" else "period and one bus"
            sheets[name].complain(f"it is empty. Give it at least one {needed}.")


def _check_names(sheets: Sheets, tables: Tables) -> None:
    listed_in: dict[str, str] = {}
    for name in AGENT_TABLES.values():
        for row, agent in tables[name]["name"].items():
            if listed_in.setdefault(agent, name) != name:
                problem = f"the name is also in {sheets[listed_in[agent]].source}. Rename one."
                sheets[name].complain(problem, row, "name")
    for name, columns in UNIT_TABLES.items():
        for column in (column.name for column in columns if column.allowed is None):
            for row, text in tables[name][column].items():
                # Names and buses become headers, beside the period column.
                if text.casefold() == "period" or "\n" in text or "\r" in text:
                    sheets[name].complain(f"{text!r} cannot head a column. Rename it.", row, column)


def _check_shed_names(sheets: Sheets, tables: Tables, settings: Settings) -> None:
    taken = shed_loads(tables["load"], settings)
    for name in AGENT_TABLES.values():
        for row in tables[name].index[tables[name]["name"].isin(taken)]:
            sheets[name].complain("load that is shed goes by this name. Rename it.", row, "name")


def shed_loads(load: pd.DataFrame, settings: Settings) -> dict[str, str]:
    """The name and the bus of each load that may be shed. Each is an agent of the kind "load"."""
    if settings.market.value_of_lost_load is None:
        return {}
    return {f"shed at {bus}": bus for bus in load.columns[(load > 0).any()]}


def _check_buses(sheets: Sheets, tables: Tables) -> None:
    lines = tables["lines"]
    if lines.empty:
        return
    for row in lines.index[lines["from_bus"] == lines["to_bus"]]:
        problem = "both ends are the same bus. Change one, or remove the line."
        sheets["lines"].complain(problem, row, "from_bus and to_bus")
    buses = topology.nodes(lines)

    def unknown(bus: str) -> str:
        return f"no line reaches bus '{bus}'. Add one to lines.csv. Or: {suggestion(bus, buses)}"

    for name in AGENT_TABLES.values():
        located = tables[name]["bus"]
        for row, bus in located[~located.isin(buses)].items():
            sheets[name].complain(unknown(bus), row, "bus")
    tables["load"] = spelt_as(tables["load"], buses)
    for bus in tables["load"].columns.difference(buses):
        sheets["load"].complain(unknown(bus), column=bus)


def _check_islands(sheet: Sheet, tables: Tables, settings: Settings) -> None:
    errors = [tables[name] for name in ("wind_errors", "wind_error_mean", "wind_error_std")]
    errors.append(tables["wind"][["error_mean_mw", "error_std_mw"]])
    uncertain = any(table.to_numpy().any() for table in errors)
    spins = settings.market.spinning_reserve_mw or tables["spinning_reserve"].to_numpy().any()
    islands = topology.islands(tables["lines"])
    if len(islands) > 1 and (uncertain or spins or settings.buys_inertia):
        sheet.complain(
            f"buses {listing(islands[-1])} form an island, but reserve and inertia are bought for "
            "one connected system. Connect them, or run each island as its own scenario."
        )
