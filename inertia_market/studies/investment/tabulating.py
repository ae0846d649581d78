"""The tables of an investment study."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import nan

import pandas as pd

from inertia_market.studies.investment.folder import TABLES
from inertia_market.studies.investment.ledger import Ledger
from inertia_market.studies.investment.outcomes import Outcome, cents, design_loss
from inertia_market.studies.investment.projects import Fleet, with_copies
from inertia_market.studies.investment.summary import FleetSummary

Row = dict[str, object]


def study_tables(
    planner: Outcome, outcomes: Mapping[str, Outcome], summaries: Mapping[str, FleetSummary]
) -> dict[str, pd.DataFrame]:
    """`outcomes` and `summaries` are by design, and the planner is among them."""
    invested = {name: outcome for name, outcome in outcomes.items() if outcome.investors}
    rows: dict[str, Iterable[Row]] = {
        "designs": (_design(name, outcomes[name], summaries[name], planner) for name in outcomes),
        "earnings": _by_design({n: _earnings(planner.ledger, summaries[n]) for n in outcomes}),
        "revenue_curves": _by_design(
            {n: _curves(o, planner.year.fleet) for n, o in invested.items()}
        ),
        "daily_revenue": _by_design({name: _days(outcome) for name, outcome in outcomes.items()}),
        "moves": _by_design({name: _moves(outcome) for name, outcome in invested.items()}),
        "fleets": _fleets(planner.ledger),
    }
    tables = {name: _table(rows[name], [column.name for column in TABLES[name]]) for name in TABLES}
    return tables | {"designs": tables["designs"].set_index("design")}


def _table(rows: Iterable[Row], columns: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=columns)


def _by_design(rows: Mapping[str, Iterable[Row]]) -> Iterator[Row]:
    return ({"design": name} | row for name, of_design in rows.items() for row in of_design)


def _design(name: str, outcome: Outcome, summary: FleetSummary, planner: Outcome) -> Row:
    model = outcome.investors
    return {
        "design": name,
        "outcome": "planned" if model is None else "cycle" if model.cycle else "equilibrium",
        **summary,
        **design_loss(outcome.year, planner.year),
    }


def _earnings(ledger: Ledger, summary: FleetSummary) -> Iterator[Row]:
    for unit, annual_cost in zip(ledger.projects.units, ledger.projects.annual_cost, strict=True):
        yield {
            "unit": unit,
            "built": summary["built"][unit],
            "annual_cost": annual_cost,
            "revenue": summary["revenue"].get(unit, nan),
            "inertia_revenue": summary["inertia_revenue"].get(unit, nan),
            "profit": summary["profit"].get(unit, nan),
            "best_tenth_share": summary["best_tenth_share"].get(unit, nan),
        }


def _curves(outcome: Outcome, planned: Fleet) -> Iterator[Row]:
    """Each project's copies vary, and the other projects have the planner's."""
    projects = outcome.ledger.projects
    for project, unit in enumerate(projects.units):
        for copies in range(1, projects.most[project] + 1):
            if year := outcome.ledger.years.get(with_copies(planned, project, copies)):
                yield {
                    "unit": unit,
                    "copies": copies,
                    "net_revenue": cents(outcome.design.net_revenue(year)[project]),
                    "annual_cost": projects.annual_cost[project],
                }


def _days(outcome: Outcome) -> Iterator[Row]:
    for project, unit in enumerate(outcome.ledger.projects.units):
        if outcome.year.fleet[project]:
            revenues = outcome.daily_revenue[:, project]
            for (day, weight), revenue in zip(outcome.days.items(), revenues, strict=True):
                yield {"unit": unit, "day": day, "revenue": cents(revenue), "weight": weight}


def _moves(outcome: Outcome) -> Iterator[Row]:
    for step, move in enumerate(outcome.investors.moves if outcome.investors else (), start=1):
        yield {"step": step, **move._asdict(), "profit": cents(move.profit)}


def _fleets(ledger: Ledger) -> Iterator[Row]:
    for number, fleet in enumerate(sorted([*ledger.years, *ledger.ruled_out]), start=1):
        year = ledger.years.get(fleet)
        figures = {
            "total_cost": cents(year.total_cost) if year else nan,
            "lower_bound": cents(year.total_cost - year.unproven) if year else nan,
            "fails_on_day": ledger.ruled_out.get(fleet, nan),
        }
        for unit, copies in ledger.projects.by_unit(fleet).items():
            yield {"fleet": number, "unit": unit, "copies": copies, **figures}
