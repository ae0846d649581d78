"""The files of an investment study."""

from dataclasses import replace
from math import nan
from pathlib import Path

from inertia_market.simulator.folders import SUMMARY_FILE, study_folder
from inertia_market.tables.column import ANY, NOT_NEGATIVE, Column
from inertia_market.tables.files import list_folder
from inertia_market.tables.workbooks.naming import is_workbook

JOURNAL = "days.jsonl"


def _columns(texts: str, numbers: str, optional: str = "") -> tuple[Column, ...]:
    return (
        *(Column(name) for name in texts.split()),
        *(Column(name, ANY) for name in numbers.split()),
        *(Column(name, ANY, nan) for name in optional.split()),
    )


TABLES = {
    "designs": _columns(
        "design outcome",
        "total_cost design_loss design_loss_shed_load unproven consumers_pay uncovered_losses",
    ),
    "earnings": _columns(
        "design unit", "built annual_cost", "revenue inertia_revenue profit best_tenth_share"
    ),
    "revenue_curves": _columns("design unit", "copies net_revenue annual_cost"),
    "daily_revenue": (*_columns("design unit", "day revenue"), Column("weight", NOT_NEGATIVE)),
    "moves": _columns("design unit action", "step profit"),
    "fleets": _columns("unit", "fleet copies", "total_cost lower_bound fails_on_day"),
}


def is_investment(path: Path) -> bool:
    """Finished or not."""
    if not (path.is_dir() or (is_workbook(path) and path.exists())):
        return False
    files = list_folder(path).keys()
    return JOURNAL in files or {SUMMARY_FILE, "designs.csv"} <= files


INVESTMENT_FOLDER = replace(
    study_folder("study of investment", list(TABLES), with_scenario=True), recognises=is_investment
)
# Starting afresh also discards the days that were cleared.
RESUMABLE_FOLDER = replace(INVESTMENT_FOLDER, files=[*INVESTMENT_FOLDER.files, JOURNAL])
