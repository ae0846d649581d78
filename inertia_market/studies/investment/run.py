"""An investment study, from a scenario with projects to an Investment."""

import hashlib
import json
import time
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Literal, Unpack

import numpy as np
from pydantic import Field

from inertia_market.errors import ClearingError, InputError
from inertia_market.hooks import loaded_files
from inertia_market.operator.pricing import BUILT_IN_RULES
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.scenarios.checking.data_warnings import data_warnings
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import RunOptions, prepared, takes_run_options
from inertia_market.scenarios.scenario import Scenario, scenario_files
from inertia_market.scenarios.settings import Number, Options, Section, WholeNumber, parse_section
from inertia_market.simulator.market_day import run_day
from inertia_market.simulator.remarks import not_checked
from inertia_market.simulator.summaries import heading_of
from inertia_market.solving import solver_warnings
from inertia_market.studies.investment.day import Markets
from inertia_market.studies.investment.designs import CONTRACTS, Design, all_designs
from inertia_market.studies.investment.findings import every_day_warnings, findings, on_the_days
from inertia_market.studies.investment.folder import INVESTMENT_FOLDER
from inertia_market.studies.investment.investors import InvestmentModel
from inertia_market.studies.investment.journal import open_journal
from inertia_market.studies.investment.ledger import Ledger
from inertia_market.studies.investment.outcomes import (
    Outcome,
    design_loss,
    market_summary,
    planner_summary,
)
from inertia_market.studies.investment.planner import Plan, Planner
from inertia_market.studies.investment.projects import Fleet, Projects, with_copies
from inertia_market.studies.investment.requirements import check_requirements
from inertia_market.studies.investment.study import Investment
from inertia_market.studies.investment.summary import ByDesign, FleetSummary, InvestmentSummary
from inertia_market.studies.investment.tabulating import study_tables
from inertia_market.studies.investment.workers import open_runner, worker_count
from inertia_market.studies.investment.year import Calendar
from inertia_market.tables.files import read_text
from inertia_market.tables.workbooks.naming import is_workbook

PLANNER, MARKET = "planner", "market"
_POINTS_ON_A_CURVE = 6


class Request(Section):
    payments: Literal["prices", "make-whole"] = "prices"
    by: Literal["design"] | None = None
    days: WholeNumber | None = Field(default=None, ge=1)
    check: bool = True
    planner_time: Number = Field(default=1800, ge=0)


@takes_run_options()
def invest(
    scenario: ScenarioSource,
    *,
    payments: str | None = None,
    by: str | None = None,
    days: int | None = None,
    check: bool = True,
    planner_time: float | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> Investment:
    """Find the cheapest fleet of the scenario's projects, and the one that its prices bring about.

    The options of a run apply to each day, but `tolerance` is the largest yearly profit or loss
    that moves no investor. Offers are true, so `agent_classes` is refused.

    Parameters
    ----------
    scenario
        A Scenario with projects, its folder or workbook, or "low-inertia-year".
    payments
        "prices" (the default), or "make-whole", which also covers each agent's loss on each day.
    by
        "design" sets the ways of paying for inertia side by side.
    days
        How many days to choose to stand for the year. By default those of the scenario's
        `day_weights`, or else all.
    check
        Whether the final fleets are also cleared on the days that were not chosen.
    planner_time
        The seconds after which the planner stops with its best fleet so far. By default 1800.
    out
        A folder in which each day is saved as it ends, so that the same call resumes.
    overwrite
        Whether to discard what `out` holds.
    workers
        The local processes that clear the days, or 0 for this one. By default there is one for each
        core, if Dask is installed and the scenario is longer than a week.
    scheduler
        The address of a Dask cluster to use instead.
    progress
        A function that is called now and then with a Progress.
    **options
        The options of a run (`RunOptions`), for each day.

    Returns
    -------
    Investment
        The planner's fleet and the market's, with their costs and profits.

    Raises
    ------
    InputError
        If the input is wrong, or the scenario has no projects.
    ClearingError
        If no fleet clears, or a solver fails on some day.

    Examples
    --------
    A second new plant would save more than it costs, but it would also bring the price down.

    >>> import pandas as pd
    >>> import inertia_market as im
    >>> units = {"name": ["Old", "New"], "linear_cost": [50, 10], "p_max_mw": [100, 40]}
    >>> town = im.Scenario(
    ...     generators=pd.DataFrame(units).assign(bus="town", p_min_mw=0),
    ...     load=pd.DataFrame({"period": [1], "town": [70]}),
    ...     projects=pd.DataFrame({"unit": ["New"], "annual_cost": 5e6, "most": 2}),
    ... )
    >>> summary = im.invest(town).summary
    >>> summary["planner"]["built"], summary["market"]["built"]
    ({'New': 2}, {'New': 1})
    """
    given = {"payments": payments, "by": by, "days": days, "planner_time": planner_time}
    given = {name: value for name, value in given.items() if value is not None}
    request = parse_section(Request, given | {"check": check}, "invest")
    market, chosen = prepared(scenario, options, keep_projects=True)
    markets = _markets(market, chosen)
    local_workers = worker_count(workers, scheduler, len(markets.calendar.days))
    target = None if out is None else Path(out)
    # A workbook cannot hold the days as they end, so it is only saved.
    folder = None if target is None or is_workbook(target) else target
    if target is not None and folder is None:
        INVESTMENT_FOLDER.check_target(target, overwrite)
    weights = markets.calendar.chosen_days(request.days)
    rules = tuple(dict.fromkeys([*BUILT_IN_RULES, chosen.pricing]))
    with (
        open_journal(folder, _fingerprint(market, chosen), overwrite) as journal,
        open_runner(markets, local_workers, scheduler) as runner,
    ):
        ledger = Ledger(markets, weights, rules, journal, runner, progress or silent)
        study = _study(ledger, market, chosen, request)
    if target is not None:
        study.save(target, overwrite=overwrite or folder is not None)
    return study


def _markets(scenario: Scenario, options: Options) -> Markets:
    projects = Projects.of(scenario)
    if options.agent_classes:
        raise InputError(
            "invest cannot take agent_classes, since the planner's bound needs true offers and "
            "plain profits. Leave them out, and give a fleet from scenario.built to run."
        )
    tariff = scenario.settings.market.inertia_tariff
    untariffed = (
        scenario.with_settings(market={"inertia_tariff": None}) if tariff is not None else scenario
    )
    markets = Markets(
        calendar=Calendar(untariffed),
        projects=projects,
        # The bound needs exact best responses, whatever the investors overlook.
        options=options.model_copy(update={"tolerance": None}),
        tariffs=tuple({0.0, tariff or 0.0}),
    )
    for fleet in (tuple(0 for _ in projects.most), projects.most):
        check_requirements(markets, fleet)
    return markets


def _fingerprint(scenario: Scenario, options: Options) -> str:
    """Changes whenever a day that was cleared might no longer be the day that is asked for."""
    clearing = options.model_dump(exclude={"pricing", "tolerance"})
    files = scenario_files(scenario.with_tables(projects=None, day_weights=None))
    # A copy's annual cost and `most` change no day, so a user may try others at no cost.
    projects = scenario.projects[["unit", "in_service"]].to_numpy().tolist()
    parts = [clearing, files, projects, *map(read_text, loaded_files())]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _study(ledger: Ledger, scenario: Scenario, options: Options, request: Request) -> Investment:
    tariff = scenario.settings.market.inertia_tariff
    asked = Design(options.pricing, tariff, request.payments == "make-whole")
    designs = all_designs(asked) if request.by else {MARKET: asked}
    planner = Planner(ledger, options.gap)
    start = _starting_fleet(ledger, planner, request)
    investors = {
        design: _invested(ledger, design, name, start, options)
        for name, design in designs.items()
        if name != CONTRACTS
    }
    plan = _plan_with_curves(ledger, planner, time.monotonic() + request.planner_time)
    checked = request.check and ledger.weights != ledger.markets.calendar.every_day()

    def outcome_of(name: str, design: Design) -> Outcome:
        if name in (PLANNER, CONTRACTS):
            return Outcome(ledger, design, plan.year, checked, has_contracts=name == CONTRACTS)
        model = investors[design]
        return Outcome(ledger, design, ledger.years[model.fleet], checked, model)

    outcomes = {name: outcome_of(name, d) for name, d in {PLANNER: asked, **designs}.items()}
    if checked:
        ledger.stage = Progress("checking every day")
        ledger.clear_every_day(_rules_by_fleet(outcomes))
    planned = planner_summary(outcomes[PLANNER], plan)
    markets = {name: market_summary(outcomes[name], plan.year) for name in designs}
    as_asked = next(name for name, design in designs.items() if design == asked)
    fleets: dict[str, FleetSummary] = {PLANNER: planned, **markets}
    summary: InvestmentSummary = {
        **heading_of(scenario, options),
        "payments": request.payments,
        "options": options.model_dump(exclude={"case", "formulation", "pricing"})
        | request.model_dump(exclude={"payments"}),
        "scenario_days": len(ledger.markets.calendar.days),
        "days": [{"day": day, "weight": round(w, 6)} for day, w in ledger.weights.items()],
        "planner": planned,
        "market": markets[as_asked],
        **(ByDesign(designs=markets) if request.by else ByDesign()),
        **design_loss(outcomes[as_asked].year, plan.year),
        "findings": [
            *findings(planned, markets),
            " ".join(on_the_days(len(ledger.weights), len(ledger.markets.calendar.days), fleets)),
        ],
        "not_checked": list(_not_checked(ledger, request)),
        "warnings": [
            *data_warnings(scenario),
            *solver_warnings(options.solver),
            *_search_warnings(ledger, plan, start, request),
            *(w for name, fleet in fleets.items() for w in every_day_warnings(name, fleet)),
        ],
    }
    tables = study_tables(outcomes[PLANNER], outcomes, fleets)
    return Investment(scenario=scenario, summary=summary, **tables)


def _starting_fleet(ledger: Ledger, planner: Planner, request: Request) -> Fleet:
    """The fleet in service. If that cannot clear it has no prices, so the planner's stands in."""
    ledger.stage = Progress("the fleet in service")
    if ledger.year(ledger.projects.in_service):
        return ledger.projects.in_service
    if plan := planner.plan(time.monotonic() + request.planner_time):
        return plan.year.fleet
    fleet = max(ledger.ruled_out, key=sum)
    day = ledger.ruled_out[fleet]
    reason = ""
    try:
        run_day(ledger.markets.scenario_of(fleet, day), ledger.markets.options, None, silent)
    except ClearingError as error:
        reason = str(error)
    raise ClearingError(
        f"No fleet clears. Raise most in projects.csv, or add a project. With "
        f"{ledger.projects.words(fleet)}, on day {day}: {reason}"
    )


def _invested(
    ledger: Ledger, design: Design, name: str, start: Fleet, options: Options
) -> InvestmentModel:
    ledger.stage = Progress("the investors" if name == MARKET else f"the investors, under {name}")
    model = InvestmentModel(ledger, design, start, options.tolerance)
    model.run_model()
    return model


def _plan_with_curves(ledger: Ledger, planner: Planner, deadline: float) -> Plan:
    """The revenue curves run through the planner's fleet, and one of theirs may be cheaper yet."""
    while True:
        plan = planner.plan(deadline)
        assert plan is not None
        tried = len(ledger.years)
        ledger.stage = Progress("revenue against copies")
        for project, most in enumerate(ledger.projects.most):
            for copies in np.unique(np.linspace(1, most, min(most, _POINTS_ON_A_CURVE)).round()):
                if time.monotonic() < deadline:
                    ledger.clear([with_copies(plan.year.fleet, project, int(copies))])
        if len(ledger.years) == tried:
            return plan


def _rules_by_fleet(outcomes: Mapping[str, Outcome]) -> dict[Fleet, tuple[str, ...]]:
    rules: dict[Fleet, tuple[str, ...]] = {}
    for outcome in outcomes.values():
        fleet = outcome.year.fleet
        rules[fleet] = tuple(dict.fromkeys([*rules.get(fleet, ()), outcome.design.pricing]))
    return rules


def _not_checked(ledger: Ledger, request: Request) -> Iterator[str]:
    calendar = ledger.markets.calendar
    if len(ledger.weights) < len(calendar.days):
        if request.check:
            yield "other fleets than the final ones on the days that were not chosen"
        else:
            yield "any fleet on the days that were not chosen"
    if len(calendar.days) > 1:
        yield "what links one day to the next, such as start-ups at midnight and stored energy"
    yield "other equilibria, which another fleet in service or a move of several copies might reach"
    yield from not_checked(calendar.scenario, BUILT_IN_RULES[0])


def _search_warnings(ledger: Ledger, plan: Plan, start: Fleet, request: Request) -> Iterator[str]:
    if start != ledger.projects.in_service:
        day = ledger.ruled_out[ledger.projects.in_service]
        yield (
            f"The fleet in service cannot clear on day {day}, so it has no prices. The investors "
            "start from the planner's fleet instead."
        )
    if plan.timed_out:
        yield (
            f"The planner stopped at its time limit of {request.planner_time:g} s, so another "
            "fleet may be cheaper. Raise --planner-time; with --out, it goes on from here."
        )
    if timed_out := sum(year.days_timed_out for year in ledger.years.values()):
        yield f"The search stopped at --time-limit in {timed_out} of the days that were cleared."
