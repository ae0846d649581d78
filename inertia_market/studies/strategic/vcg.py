"""Vickrey-Clarke-Groves payments: what it would cost to make the truth everyone's best offer."""

from dataclasses import dataclass
from math import isfinite
from os import PathLike
from typing import Unpack

import numpy as np
import pandas as pd

from inertia_market.display import notebook_html
from inertia_market.progress import Progress, Reporter
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import RunOptions, takes_run_options
from inertia_market.simulator.folders import save_study, study_folder
from inertia_market.simulator.summaries import Row
from inertia_market.studies.strategic.exchange import StudyHeading, open_exchange
from inertia_market.tables.files import json_rows

VCG_FOLDER = study_folder("study of VCG payments", ["payments"])


class VcgSummary(StudyHeading):
    total_market_payment: float
    # None if any firm is pivotal.
    total_vcg_payment: float | None
    link_cost: float
    premium_to_non_pivotal: float
    pivotal: list[str]
    firms: list[Row]
    warnings: list[str]


@dataclass(eq=False, kw_only=True, repr=False)
class VcgPayments:
    """What each firm would be paid under Vickrey-Clarke-Groves. `vcg_payments` gives one.

    Attributes
    ----------
    summary
        What `vcg --json` prints, with the totals. An infinite payment is None here.
    payments
        A row for each firm, with its `cost`, `market_payment` and `vcg_payment` in $.
        `gap_allowance` is how far the searches' gaps could move the payment. A `pivotal` firm's
        payment is infinite.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> unit = {"bus": 1, "p_min_mw": 0, "p_max_mw": 5, "linear_cost": 1, "quadratic_cost": 0.5}
    >>> buyer = {"name": "D", "bus": 1, "max_mw": 10, "value": 30, "slope": 4}
    >>> duopoly = im.Scenario(
    ...     generators=pd.DataFrame([{"name": "A", **unit}, {"name": "B", **unit}]),
    ...     demand=pd.DataFrame([buyer]),
    ...     load=pd.DataFrame({"1": [0]}, index=[1]),
    ... )
    >>> found = im.vcg_payments(duopoly)
    >>> found.payments["pivotal"].to_dict()
    {'A': False, 'B': False, 'D': False}
    >>> found.save("vcg")
    """

    summary: VcgSummary
    payments: pd.DataFrame

    _repr_html_ = notebook_html

    def __repr__(self) -> str:
        return f"<VcgPayments to {len(self.payments)} firms>"

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the summary, and the tables as CSV files.

        Parameters
        ----------
        folder
            The folder to write, or a workbook if the name ends in .xlsx.
        overwrite
            Replace a saved study that is already there. Any other folder with files is left alone.

        Raises
        ------
        InputError
            If something is there that may not be replaced, or the files cannot be written.
        """
        save_study(self, VCG_FOLDER, folder, overwrite)


@takes_run_options("tolerance")
def vcg_payments(
    scenario: ScenarioSource,
    *,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> VcgPayments:
    """Pay each firm its cost plus what it saves the system, beside what the prices pay it.

    Under these Vickrey-Clarke-Groves payments, no firm gains by misstating its costs. Their
    difference from what the prices pay is the cost of truthfulness. The market is cleared once more
    without each firm.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or a built-in example's name.
    progress
        A function that is called now and then with a `Progress`.
    **options
        The options of a run (`RunOptions`). One that is left out comes from the scenario, or else
        has its default.

    Returns
    -------
    VcgPayments
        Both payments for each firm.

    Raises
    ------
    InputError
        If the scenario or an option is wrong.
    ClearingError
        If the market cannot clear with every firm in it.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> unit = {"bus": 1, "p_min_mw": 0, "p_max_mw": 5, "linear_cost": 1, "quadratic_cost": 0.5}
    >>> buyer = {"name": "D", "bus": 1, "max_mw": 10, "value": 30, "slope": 4}
    >>> duopoly = im.Scenario(
    ...     generators=pd.DataFrame([{"name": "A", **unit}, {"name": "B", **unit}]),
    ...     demand=pd.DataFrame([buyer]),
    ...     load=pd.DataFrame({"1": [0]}, index=[1]),
    ... )
    >>> firm = im.vcg_payments(duopoly).payments.loc["A"]
    >>> round(firm["market_payment"]), round(firm["vcg_payment"])
    (14, 19)
    """
    exchange = open_exchange(scenario, options, {"payments": "vcg"}, None, progress)
    day = exchange.day({})
    rows = {}
    for firm, units in exchange.firms_named(None).items():
        exchange.tell(Progress(f"clearing without {firm}"))
        payment = exchange.payment(day, units)
        pivotal = not isfinite(payment)
        rows[firm] = {
            "cost": sum(day.truth.cost[unit] for unit in units),
            "market_payment": sum(sum(day.settlement.revenue[unit].values()) for unit in units),
            "vcg_payment": payment,
            "gap_allowance": day.unproven + (0 if pivotal else exchange.day({}, units).unproven),
            "pivotal": pivotal,
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("firm").round(6)
    bounded = table[~table["pivotal"]]
    summary: VcgSummary = {
        **exchange.heading(),
        "total_market_payment": float(table["market_payment"].sum()),
        "total_vcg_payment": None if table["pivotal"].any() else float(table["vcg_payment"].sum()),
        "link_cost": round(day.settlement.link_cost, 6),
        "premium_to_non_pivotal": float((bounded["vcg_payment"] - bounded["market_payment"]).sum()),
        "pivotal": list(table.index[table["pivotal"]]),
        "firms": json_rows(table.replace(np.inf, np.nan).reset_index()),
        "warnings": exchange.warnings(),
    }
    return VcgPayments(summary=summary, payments=table)
