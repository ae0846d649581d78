"""Posted tables that anyone may have edited, checked against their scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from inertia_market.audit.market_results import (
    MarketResults,
    services,
    sold_columns,
    storage_columns,
)
from inertia_market.audit.system import power_flow
from inertia_market.errors import InputError, raise_problems
from inertia_market.products.register import products_of
from inertia_market.scenarios.network import nodes_of
from inertia_market.scenarios.scenario import Scenario, agent_kinds
from inertia_market.simulator.market_inputs import committed_units
from inertia_market.tables.aligning import align_series, period_spelling
from inertia_market.tables.column import ANY, Column
from inertia_market.tables.files import read_sheet, table_in
from inertia_market.tables.sheet import Sheet, raise_sheet_problems
from inertia_market.wording import fold, listing, suggestion

CommitmentSource: TypeAlias = pd.DataFrame | str | PathLike[str]
REQUIRED_POSTED = ("energy_price", "service_prices", "commitment", "dispatch")
POSTED = (*REQUIRED_POSTED, "commitment_price", "flows")

# Other tools write a binary's 1 as 0.9999999.
_INTEGRALITY_TOLERANCE = 1e-5


def posted_tables(scenario: Scenario) -> list[str]:
    local = [name for name, product in products_of(scenario).items() if product.has_local_prices]
    return [*POSTED, *(f"{name}_price" for name in local)]


def read_commitment(source: CommitmentSource, scenario: Scenario) -> pd.DataFrame:
    if isinstance(source, str | PathLike):
        sheet = read_sheet(table_in(Path(source), "commitment"), ["period"])
    else:
        sheet = Sheet.of_frame("commitment", source, "period")
    commitment = _commitment(sheet, scenario, _committed(scenario))
    raise_problems(sheet.problems)
    return commitment.astype(int)


def read_market_results(sheets: Mapping[str, Sheet], scenario: Scenario) -> MarketResults:
    """Without a sheet of flows, they are worked out from the awards."""
    local = {
        f"{n}_price": product.places
        for n, product in products_of(scenario).items()
        if product.has_local_prices
    }
    committed = _committed(scenario)
    columns = {
        "energy_price": (nodes_of(scenario), "bus"),
        "service_prices": ([f"{name}_price" for name in services(scenario)], "service price"),
        "commitment_price": committed,
        "flows": ([*scenario.lines.index, *scenario.links.index], "line"),
        **{name: (places.names, places.kind) for name, places in local.items()},
    }
    needed = [*local, *["flows"] * (not scenario.links.empty)]
    raise_problems(
        [f"{n}.csv is missing. This market's result needs one." for n in needed if n not in sheets]
    )
    series = {
        name: _series(sheets[name], scenario, pd.Index(names), noun)
        for name, (names, noun) in columns.items()
        if name in sheets and len(names)
    }
    commitment = _commitment(sheets["commitment"], scenario, committed)
    dispatch = _dispatch(sheets["dispatch"], scenario)
    raise_sheet_problems(sheets.values())
    market_results = MarketResults(
        energy_price=series["energy_price"],
        service_prices=series["service_prices"],
        commitment=commitment.astype(int),
        commitment_price=series.get("commitment_price"),
        dispatch=dispatch,
        flows=series.get("flows", pd.DataFrame({}, scenario.load.index, dtype=float)),
        local_prices={name.removesuffix("_price"): series[name] for name in local},
    )
    if "flows" in series or scenario.lines.empty:
        return market_results
    try:
        return replace(market_results, flows=power_flow(scenario, market_results))
    except RuntimeError:
        raise InputError(
            "flows.csv is missing, and the lines' reactances cancel, so the awards do not settle "
            "the flows. Add the file."
        ) from None


def named_records(sheet: Sheet, columns: Sequence[Column]) -> pd.DataFrame:
    """Read only these columns. One named after a user's product keeps its capitals and spaces."""
    folded = [replace(column, name=fold(column.name)) for column in columns]
    return sheet.only(folded).records(folded).set_axis([column.name for column in columns], axis=1)


def _series(sheet: Sheet, scenario: Scenario, columns: pd.Index, noun: str) -> pd.DataFrame:
    table = sheet.series(ANY)
    if sheet.broken:
        return table
    return align_series(sheet, table, scenario.load.index, columns, noun)


def _committed(scenario: Scenario) -> tuple[pd.Index, str]:
    """The units that are on or off, and what to call one."""
    units = committed_units(scenario)
    return units, "generator" if len(units) == len(
        scenario.generators
    ) else "unit with a commitment"


def _commitment(sheet: Sheet, scenario: Scenario, committed: tuple[pd.Index, str]) -> pd.DataFrame:
    table = _series(sheet.switches(), scenario, *committed)
    if not sheet.problems:
        values = table.to_numpy()
        between = np.minimum(np.abs(values), np.abs(values - 1)) > _INTEGRALITY_TOLERANCE
        for row, column in sheet.few(np.argwhere(between).tolist()):
            problem = f"{values[row, column]:g} is not allowed. Make it 0 (off) or 1 (on)."
            sheet.complain(problem, sheet.row_of(table.index[row]), table.columns[column])
    return table.round()


def _dispatch(sheet: Sheet, scenario: Scenario) -> pd.DataFrame:
    columns: tuple[Column, ...] = (
        Column("period"),
        Column("agent"),
        Column("kind", blank=np.nan),
        *(Column(name, ANY) for name in sold_columns(scenario)),
        *(Column(name, ANY, np.nan) for name in storage_columns(scenario)),
    )
    kinds = agent_kinds(scenario)
    if set(kinds.values()) & set(scenario.settings.plugins or ()):  # its decisions may be any
        usual = {fold(column.name) for column in columns}
        columns += tuple(
            Column(name, ANY, np.nan) for name in sheet.header if fold(name) not in usual
        )
    table = named_records(sheet, columns)
    if sheet.problems:
        return table
    periods = scenario.load.index
    spelling = period_spelling(sheet, table["period"].unique().tolist(), periods.tolist())
    if spelling is None:
        return table
    table["period"] = [spelling.get(label, label) for label in table["period"].tolist()]
    for column, known in (("period", list(periods)), ("agent", list(kinds))):
        unknown = table.loc[~table[column].isin(known), column].drop_duplicates()
        for row, label in sheet.few(list(unknown.items()), column):
            problem = f"the scenario has no {column} '{label}'. {suggestion(label, known)}"
            sheet.complain(problem, row, column)
    for row in sheet.few(table.index[table.duplicated(["period", "agent"])]):
        sheet.complain("this period and agent already have a row. Remove one.", row)
    wanted = pd.MultiIndex.from_product([periods, list(kinds)], names=["period", "agent"])
    missing = wanted.difference(pd.MultiIndex.from_frame(table[["period", "agent"]]), sort=False)
    if len(missing):
        gaps = listing(f"{agent} in period {period}" for period, agent in missing)
        sheet.complain(f"there is no row for {gaps}. Give every agent one in every period.")
    table["kind"] = table["agent"].map(kinds)
    is_storage = table["kind"] == "storage"
    for column in storage_columns(scenario):
        if len(blank := table.index[is_storage & table[column].isna()]):
            sheet.complain("blank. Fill it in on every row of storage.", blank[0], column)
    if sheet.problems:
        return table
    ordered = table.set_index(["period", "agent"]).reindex(wanted).reset_index()
    return ordered.infer_objects()
