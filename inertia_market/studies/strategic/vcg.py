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
    """`payments` has a row for each firm. A pivotal firm's is infinite, and null in `summary`."""

    summary: VcgSummary
    payments: pd.DataFrame

    _repr_html_ = notebook_html

    def __repr__(self) -> str:
        return f"<VcgPayments to {len(self.payments)} firms>"

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the table as a CSV file. An earlier study is replaced only with `overwrite`."""
        save_study(self, VCG_FOLDER, folder, overwrite)


@takes_run_options("tolerance")
def vcg_payments(
    scenario: ScenarioSource,
    *,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> VcgPayments:
    """Pay each firm its cost plus what it saves the system, beside what the prices pay it."""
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
