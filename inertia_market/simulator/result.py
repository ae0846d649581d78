"""The Result of a run, and its folder."""

from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from inertia_market.scenarios.files import list_folder
from inertia_market.scenarios.saving import FolderKind
from inertia_market.scenarios.scenario import SCENARIO_FOLDER, Scenario, scenario_contents
from inertia_market.simulator.posting import Posting

SUMMARY_FILE, SCENARIO_COPY = "summary.json", "scenario"
TABLES = (*(field.name for field in fields(Posting)), "agents", "deviations")
RESULT_FOLDER = FolderKind(
    "result",
    recognises=lambda folder: {SUMMARY_FILE, "dispatch.csv"} <= list_folder(folder).keys(),
    files=[
        SUMMARY_FILE,
        *(f"{table}.csv" for table in TABLES),
        *(f"{SCENARIO_COPY}/{file}" for file in SCENARIO_FOLDER.files),
    ],
)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """A cleared market: a pandas table for each CSV file of a result folder, and its summary.

    `agents` is indexed by agent. `dispatch` and `deviations` have plain rows. The other tables are
    indexed by period. `commitment_price` is None where the prices come with no κ.
    """

    scenario: Scenario
    summary: dict[str, Any]
    energy_price: pd.DataFrame
    service_prices: pd.DataFrame
    commitment: pd.DataFrame
    commitment_price: pd.DataFrame | None
    dispatch: pd.DataFrame
    flows: pd.DataFrame
    agents: pd.DataFrame
    deviations: pd.DataFrame

    def __repr__(self) -> str:
        summary = self.summary
        return f"<Result {summary['scenario']!r}: case {summary['case']}, ${self.total_cost:,.2f}>"

    @property
    def total_cost(self) -> float:
        """The expected cost of the schedule, in $."""
        return float(self.summary["total_cost"])

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write a result folder, or a workbook if the name ends in .xlsx.

        One that is there is replaced only with `overwrite`.
        """
        tables = {name: getattr(self, name) for name in TABLES}
        contents = {f"{name}.csv": table for name, table in tables.items() if table is not None}
        for file, content in scenario_contents(self.scenario).items():
            contents[f"{SCENARIO_COPY}/{file}"] = content
        RESULT_FOLDER.save(Path(folder), contents | {SUMMARY_FILE: self.summary}, overwrite)
