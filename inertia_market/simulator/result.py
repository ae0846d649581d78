"""The Result of a run, and its folder."""

from dataclasses import dataclass, field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from inertia_market.audit.market_results import MarketResults
from inertia_market.currency import uses_currency, with_currency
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

    `run` and `load_result` give one. Names, buses and periods are text, and periods sort in order
    of time.

    Attributes
    ----------
    scenario
        The `Scenario` that was cleared.
    summary
        What summary.json holds: the options, the cost, the verdict on the equilibrium, the
        settlement and the warnings.
    energy_price
        The price of energy in $/MWh, by period and bus. With no network, its one column is
        "system".
    service_prices
        The prices of reserve, inertia and any other product, by period.
    local_prices
        A table for each product whose price differs by bus or zone.
    commitment
        1 where a unit is on and 0 where it is off, by period and unit.
    commitment_price
        The price κ of being on, by period and unit. It is None where the pricing rule gives none.
    dispatch
        What each agent sells and does, with a row for each period and agent.
    flows
        The flow on each line or link, in MW by period.
    agents
        Each agent's revenue, cost, profit, make-whole payment and regrets, in $, by agent.
    deviations
        What each agent with a regret would rather do, in plain rows.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> result = im.run(hour)
    >>> result.commitment.loc["19"].to_dict()
    {'G1': 1, 'G2': 1, 'G3': 0, 'G4': 0}
    >>> result.summary["equilibrium"]["fixed_commitment"]["holds"]
    True
    >>> result.save("hour")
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

    @uses_currency
    def __repr__(self) -> str:
        summary = self.summary
        cost = with_currency(f"{self.total_cost:,.2f}")
        return f"<Result {summary['scenario']!r}: case {summary['case']}, {cost}>"

    @property
    def total_cost(self) -> float:
        """The expected cost of the schedule, in $."""
        return float(self.summary["total_cost"])

    @property
    def reserve_price(self) -> pd.DataFrame | None:
        """The price of reserve by period and bus, or None if it is the same everywhere.

        It differs by bus where lines are secured or links divide the system.
        """
        return self.local_prices.get("reserve")

    @reserve_price.setter
    def reserve_price(self, table: pd.DataFrame) -> None:
        self.local_prices["reserve"] = table

    @property
    def inertia_price(self) -> pd.DataFrame | None:
        """The price of inertia by period and zone, or None if it is the same everywhere.

        It differs by zone where zones have floors or links divide the system.
        """
        return self.local_prices.get("inertia")

    @inertia_price.setter
    def inertia_price(self, table: pd.DataFrame) -> None:
        self.local_prices["inertia"] = table

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the result, with its scenario, whole or not at all. `load_result` opens it again.

        Parameters
        ----------
        folder
            The folder to write, or a workbook if the name ends in .xlsx.
        overwrite
            Replace a saved result that is already there. Any other folder with files is left alone.

        Raises
        ------
        InputError
            If something is there that may not be replaced, or the files cannot be written.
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
