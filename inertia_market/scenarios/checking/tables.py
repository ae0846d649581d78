"""From sheets to clean tables: every check that makes a scenario wrong."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from inertia_market.errors import gathering
from inertia_market.scenarios.checking.checked_so_far import Draft, Sheets, Tables, record_tables
from inertia_market.scenarios.checking.generators import check_generators
from inertia_market.scenarios.checking.network import check_buses, check_network
from inertia_market.scenarios.checking.projects import check_day_weights, check_projects
from inertia_market.scenarios.checking.trading import (
    check_contracts,
    check_demand,
    check_responses,
    frequency_problems,
)
from inertia_market.scenarios.checking.wind import check_common_correlation, check_wind
from inertia_market.scenarios.columns import (
    POINT_TABLES,
    agent_tables,
    plugin_series,
    series_tables,
    unit_tables,
)
from inertia_market.scenarios.settings import Settings
from inertia_market.tables.local_time import add_offsets
from inertia_market.tables.sheet import Sheet, frame_of, raise_sheet_problems
from inertia_market.tables.totals import is_total, names_a_total

# In each table, the first column of a pair may not be above the second.
_ORDERED_COLUMNS = (
    ("generators", "p_min_mw", "p_max_mw"),
    ("links", "min_mw", "max_mw"),
    ("storage", "energy_min_mwh", "energy_max_mwh"),
    ("storage", "energy_min_mwh", "energy_initial_mwh"),
    ("storage", "energy_initial_mwh", "energy_max_mwh"),
    ("storage", "energy_min_mwh", "energy_final_mwh"),
    ("storage", "energy_final_mwh", "energy_max_mwh"),
    ("storage", "energy_final_min_mwh", "energy_final_max_mwh"),
    ("storage", "energy_final_min_mwh", "energy_final_mwh"),
    ("storage", "energy_final_mwh", "energy_final_max_mwh"),
    ("storage", "energy_final_min_mwh", "energy_max_mwh"),
    ("storage", "energy_min_mwh", "energy_final_max_mwh"),
    ("demand", "energy_min_mwh", "energy_max_mwh"),
    ("demand", "energy_min_mwh", "energy_mwh"),
    ("demand", "energy_mwh", "energy_max_mwh"),
)


def absent_sheet(source: str, table: str) -> Sheet:
    """What stands for an optional table that is not there."""
    header = [column.name for column in record_tables().get(table, ())] or ["period"]
    return Sheet(source, header, [""] * len(header))


def clean_tables(sheets: Sheets, settings: Settings, earlier: Sequence[str] = ()) -> Tables:
    """Typed tables, indexed by name or period; or an InputError that lists all that is wrong."""
    _read_local_stamps(sheets, settings)
    draft = Draft(sheets)
    problems = list(earlier)
    _check_not_empty(draft)
    _check_limits(draft)
    _check_names(draft, settings)
    _check_load_total(draft)
    check_buses(draft)
    check_wind(draft, settings.uncertainty)
    check_generators(draft, settings.market)
    for name in ("storage_inflow", "storage_held"):
        draft.align_to(name, "storage", "storage unit")
    for name, (technology, _) in plugin_series().items():
        draft.align_to(name, technology, f"unit in {technology}.csv")
    check_network(draft, settings)
    check_responses(draft)
    check_demand(draft, settings)
    check_contracts(draft)
    check_projects(draft, settings)
    check_day_weights(draft, settings)
    problems += frequency_problems(draft, settings)
    for key in ("correlation", "inertia_correlation"):
        with gathering(problems):
            correlation = getattr(settings.uncertainty, key)
            check_common_correlation(correlation, len(draft.farms), f"[uncertainty], key {key}")
    raise_sheet_problems(sheets.values(), problems)
    tables = dict(draft.series)
    for name in unit_tables():
        fields = draft.records[name]
        tables[name] = frame_of(fields, pd.Index(fields.pop("name").tolist(), name="name"))
    for name in POINT_TABLES:
        tables[name] = frame_of(draft.records[name], pd.RangeIndex(len(sheets[name].rows)))
    return tables


def shed_loads(load: pd.DataFrame, settings: Settings) -> dict[str, str]:
    """The name and the bus of each load that may be shed. Each is an agent of the kind "load"."""
    if settings.market.value_of_lost_load is None:
        return {}
    return {f"shed at {bus}": bus for bus in load.columns[(load.to_numpy() > 0).any(axis=0)]}


def _read_local_stamps(sheets: Sheets, settings: Settings) -> None:
    """Where load.csv has offsets of its own, another table's bare stamps could as well be UTC."""
    clock, hours = settings.clock, settings.period_hours
    if clock and add_offsets(sheets["load"], clock, hours):
        for name in series_tables():
            add_offsets(sheets[name], clock, hours)


def _check_not_empty(draft: Draft) -> None:
    for name, empty, needed in (
        ("generators", not draft.sheets["generators"].rows, "generator"),
        ("load", draft.series["load"].empty, "period and one bus"),
    ):
        if empty and draft.legible(name):
            draft.sheets[name].complain(f"it is empty. Give it at least one {needed}.")
            draft.sheets[name].broken = True


def _check_limits(draft: Draft) -> None:
    for name, low, high in _ORDERED_COLUMNS:
        sheet = draft.sheets[name]
        units = draft.records[name]
        both = f"{low} and {high}"
        for at, row in sheet.rows_where(units[low] > units[high], both):
            sheet.complain(
                f"{low} ({units[low][at]:g}) is above {high} ({units[high][at]:g}). "
                "Lower the first or raise the second.",
                row,
                both,
            )


def _check_names(draft: Draft, settings: Settings) -> None:
    listed_in: dict[str, str] = {}
    shed = shed_loads(draft.series["load"], settings)
    for name in agent_tables().values():
        sheet = draft.sheets[name]
        for row, agent in zip(sheet.rows, draft.records[name]["name"], strict=True):
            if agent and listed_in.setdefault(agent, name) != name:
                problem = f"the name is also in {draft.sheets[listed_in[agent]].source}."
                sheet.complain(f"{problem} Rename one.", row, "name")
            if agent in shed:
                sheet.complain("load that is shed goes by this name. Rename it.", row, "name")
    for name, columns in unit_tables().items():
        sheet = draft.sheets[name]
        for column in (column.name for column in columns if column.allowed is None):
            for row, text in zip(sheet.rows, draft.records[name][column], strict=True):
                # Names and buses become headers, beside the period column.
                if text.casefold() == "period" or "\n" in text or "\r" in text:
                    sheet.complain(f"{text!r} cannot head a column. Rename it.", row, column)


def _check_load_total(draft: Draft) -> None:
    """Without lines, every column is load whatever its header."""
    load = draft.series["load"]
    if draft.sheets["lines"].rows or draft.sheets["links"].rows:
        return
    for total in filter(names_a_total, load.columns.tolist()):
        parts = load.drop(columns=total)
        if is_total([*["part"] * parts.shape[1], total], np.column_stack([parts, load[total]])):
            problem = "it sums up the other columns, so the load would count twice. Remove it."
            draft.sheets["load"].complain(problem, column=total)
