"""The Result of a run, and its folder."""

from dataclasses import dataclass, field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from inertia_market.audit.market_results import MarketResults
from inertia_market.display import notebook_html
from inertia_market.scenarios.scenario import Scenario
from inertia_market.simulator.convertible import Convertible
from inertia_market.simulator.folders import ROLLING_RECORD, SUMMARY_FILE, save_study, study_folder
from inertia_market.simulator.summaries import RunSummary
from inertia_market.tables.files import list_folder

TABLES = (*(table.name for table in fields(MarketResults)[:-1]), "agents", "deviations")


def _is_result(folder: Path) -> bool:
    """A rolling run has these files too, beside days that a result would leave stale."""
    files = list_folder(folder).keys()
    return {SUMMARY_FILE, "dispatch.csv"} <= files and ROLLING_RECORD not in files


RESULT_FOLDER = replace(study_folder("result", TABLES, with_scenario=True), recognises=_is_result)


@dataclass(eq=False, kw_only=True, repr=False)
class Result(Convertible):
    """A cleared market: a pandas table for each CSV file of a result folder, and its summary.

    `agents` is indexed by agent. `dispatch` and `deviations` have plain rows. The other tables are
    indexed by period. `commitment_price` is None where the prices come with no κ.
    `local_prices` has a table for each product whose price differs by bus or zone.
    """

    scenario: Scenario
    summary: RunSummary
    energy_price: pd.DataFrame
    service_prices: pd.DataFrame
    commitment: pd.DataFrame
    commitment_price: pd.DataFrame | None
    dispatch: pd.DataFrame
    flows: pd.DataFrame
    agents: pd.DataFrame
    deviations: pd.DataFrame
    local_prices: dict[str, pd.DataFrame] = field(default_factory=dict)
    _repr_html_ = notebook_html

    def __post_init__(self) -> None:
        put_in_time_order(self)

    def __repr__(self) -> str:
        summary = self.summary
        return f"<Result {summary['scenario']!r}: case {summary['case']}, ${self.total_cost:,.2f}>"

    @property
    def total_cost(self) -> float:
        """The expected cost of the schedule, in $."""
        return float(self.summary["total_cost"])

    @property
    def reserve_price(self) -> pd.DataFrame | None:
        """By period and bus, where lines are secured or links divide the system."""
        return self.local_prices.get("reserve")

    @reserve_price.setter
    def reserve_price(self, table: pd.DataFrame) -> None:
        self.local_prices["reserve"] = table

    @property
    def inertia_price(self) -> pd.DataFrame | None:
        """By period and zone, where zones have floors or links divide the system."""
        return self.local_prices.get("inertia")

    @inertia_price.setter
    def inertia_price(self, table: pd.DataFrame) -> None:
        self.local_prices["inertia"] = table

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write a result folder, or a workbook if the name ends in .xlsx.

        One that is there is replaced only with `overwrite`.
        """
        save_study(self, RESULT_FOLDER, folder, overwrite)


def put_in_time_order(result: Any) -> None:
    """For a Result, or a rolling run, which has most of the same tables."""
    periods = result.scenario.load.index
    for name in set(TABLES) & vars(result).keys():
        setattr(result, name, in_time_order(getattr(result, name), periods))
    result.local_prices = {n: in_time_order(t, periods) for n, t in result.local_prices.items()}


def in_time_order(table: pd.DataFrame | None, periods: pd.Index) -> pd.DataFrame:
    """Where text would sort period 10 before period 2, the labels become ordered categories."""
    if table is None or periods.is_monotonic_increasing:
        return table
    order = pd.CategoricalDtype(list(periods), ordered=True)
    if table.index.name == "period" and table.index.isin(periods).all():
        return table.set_axis(table.index.astype(order))
    if "period" in table and table["period"].isin(periods).all():
        return table.astype({"period": order})
    return table
