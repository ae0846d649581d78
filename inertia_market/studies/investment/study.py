"""What `invest` returns, and opening one that was saved."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import cast

import pandas as pd

from inertia_market.currency import meet_currency
from inertia_market.display import notebook_html
from inertia_market.errors import InputError, raise_problems
from inertia_market.scenarios.loading import load_scenario
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.scenario import Scenario
from inertia_market.simulator.folders import SCENARIO_COPY, SUMMARY_FILE, save_study
from inertia_market.studies.investment.folder import INVESTMENT_FOLDER, TABLES, is_investment
from inertia_market.studies.investment.projects import fleet_words
from inertia_market.studies.investment.summary import InvestmentSummary
from inertia_market.tables.files import list_folder, read_document, read_sheet
from inertia_market.tables.versions import FORMAT, check_format
from inertia_market.tables.workbooks.naming import place_in, place_of

_AGAIN = "Run the same invest command again, which clears no day twice."


@dataclass(eq=False, kw_only=True, repr=False)
class Investment:
    """The planner's fleet beside the market's: a pandas table for each CSV file, and the summary.

    Money is in $ a year.

    Attributes
    ----------
    scenario
        The scenario, with its projects.
    summary
        What `--json` prints: the `planner`, the `market`, the `design_loss` and any `designs`.
    designs
        For the planner and each design: the total cost, the loss, and what consumers pay.
    earnings
        By design and project: the copies built, and a copy's revenue and profit.
    revenue_curves
        By design and project: a copy's revenue less its running cost, against the copies built.
    daily_revenue
        By design and project: a copy's revenue on each day, in $, with the day's weight.
    moves
        Each decision of an investor, in order.
    fleets
        Every fleet that was tried, with a row for each project.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> units = {"name": ["Old", "New"], "linear_cost": [50, 10], "p_max_mw": [100, 40]}
    >>> town = im.Scenario(
    ...     generators=pd.DataFrame(units).assign(bus="town", p_min_mw=0),
    ...     load=pd.DataFrame({"period": [1], "town": [70]}),
    ...     projects=pd.DataFrame({"unit": ["New"], "annual_cost": 5e6, "most": 2}),
    ... )
    >>> study = im.invest(town)
    >>> study.save("long-run")
    >>> study.designs["total_cost"].to_dict()
    {'planner': 16132000.0, 'market': 21644000.0}
    """

    scenario: Scenario
    summary: InvestmentSummary
    designs: pd.DataFrame
    earnings: pd.DataFrame
    revenue_curves: pd.DataFrame
    daily_revenue: pd.DataFrame
    moves: pd.DataFrame
    fleets: pd.DataFrame
    _repr_html_ = notebook_html

    def __repr__(self) -> str:
        planned = fleet_words(self.summary["planner"]["built"])
        return f"<Investment {self.summary['scenario']!r}: the planner has {planned}>"

    @uses_plugins
    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write a folder, or a workbook if the name ends in .xlsx.

        Parameters
        ----------
        folder
            Where to write every table, the summary and a copy of the scenario.
        overwrite
            Whether to replace a study that is there.

        Raises
        ------
        InputError
            If the place cannot be written, or holds something that must not be replaced.
        """
        save_study(self, INVESTMENT_FOLDER, folder, overwrite)


def investment_from(source: object) -> Investment:
    """The study itself, or the one in a folder or workbook as it stands."""
    if isinstance(source, Investment):
        return source
    if not (isinstance(source, str | PathLike) and is_investment(Path(source))):
        given = source if isinstance(source, str | PathLike) else f"A {type(source).__name__}"
        raise InputError(f"{given} is no study of investment. Give what invest returns or saves.")
    path = Path(source)
    entries = list_folder(path)
    for file in (SUMMARY_FILE, *(f"{name}.csv" for name in TABLES)):
        if file not in entries:
            raise InputError(f"{place_in(path, file)}: the file is missing. {_AGAIN}")
    summary = _read_summary(entries[SUMMARY_FILE])
    tables = {}
    for name, columns in TABLES.items():
        sheet = read_sheet(entries[f"{name}.csv"], [columns[0].name])
        tables[name] = sheet.records(columns).reset_index(drop=True)
        raise_problems(sheet.problems)
    tables["designs"] = tables["designs"].set_index("design")
    scenario = load_scenario(entries.get(SCENARIO_COPY, path))
    meet_currency(scenario.settings.currency)
    return Investment(scenario=scenario, summary=summary, **tables)


def _read_summary(path: Path) -> InvestmentSummary:
    """Only the keys that a report shows are checked."""
    summary = read_document(path)
    check_format(summary.get("format", FORMAT), place_of(path))
    for key in ("findings", "not_checked", "warnings"):
        sentences = summary.get(key)
        if not (isinstance(sentences, list) and all(isinstance(s, str) for s in sentences)):
            raise InputError(f"{place_of(path)}, key {key}: it must list sentences. {_AGAIN}")
    return cast(InvestmentSummary, summary)
