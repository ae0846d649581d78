"""A run over many days, from a scenario to its stitched tables."""

import gc
from os import PathLike
from pathlib import Path
from typing import Unpack

from inertia_market.agents.offer import Changes
from inertia_market.agents.user_classes import class_names
from inertia_market.errors import ClearingError, InputError
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import Prepared, RunOptions, prepared, takes_run_options
from inertia_market.scenarios.settings import parse_section
from inertia_market.scenarios.window import Pace
from inertia_market.simulator.calendar import Rolling
from inertia_market.simulator.model import MarketModel, floor_of
from inertia_market.simulator.posted_tables import CommitmentSource, read_commitment
from inertia_market.simulator.result import Result
from inertia_market.simulator.rolling.plan import Plan
from inertia_market.studies.rolling.day import Day, kept_day
from inertia_market.studies.rolling.folder import RollingFolder
from inertia_market.studies.rolling.resuming import is_outdated
from inertia_market.studies.rolling.stitching import RollingRun, stitch


@takes_run_options()
def roll(
    scenario: ScenarioSource,
    *,
    step: float | None = None,
    look_ahead: float | None = None,
    commitment: CommitmentSource | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> RollingRun:
    """Clear a long scenario day by day, each from the state in which the day before left it.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or a built-in example's name.
    step
        The hours that each day keeps. By default there are 24.
    look_ahead
        The further hours with which each day is cleared. By default there are 12.
    commitment
        Which units are on, to be taken as given: a CSV file, or a table of 1 and 0 by period and
        unit. By default the operator chooses.
    out
        A folder in which each day is saved as it ends. Days that it already holds are not cleared
        again, so the same call resumes a run that was stopped.
    overwrite
        Discard the days that `out` holds, and start afresh.
    progress
        A function that is called now and then with a `Progress`.
    **options
        The options of a run (`RunOptions`). They apply to each day with its look-ahead.

    Returns
    -------
    RollingRun
        The days' kept periods, put together.

    Raises
    ------
    InputError
        If the scenario or an option is wrong, or `out` holds something else than this run.
    ClearingError
        If a day has no schedule. The message names the day.

    Examples
    --------
    >>> import inertia_market as im
    >>> two_hours = im.load_scenario("illustrative").between(18, 19)
    >>> rolled = im.roll(two_hours, step=1, look_ahead=0)
    >>> len(rolled.days), round(rolled.total_cost)
    (2, 626)
    """
    market, chosen = prepared(scenario, options)
    report = progress or silent
    hours = {"step": step, "look_ahead": look_ahead}
    pace = parse_section(Pace, {k: v for k, v in hours.items() if v is not None}, "options")
    given = None if commitment is None else read_commitment(commitment, market)
    model = MarketModel(
        Prepared(market, chosen),
        step_hours=pace.step,
        look_ahead=pace.look_ahead,
        commitment=given,
        progress=report,
        rng=0,
    )
    plan = _calendar(model).plan
    folder = None if out is None else RollingFolder(Path(out), plan, overwrite)
    days: list[Day] = []
    try:
        while model.running:
            days.append(_next_day(model, plan, folder))
    except ClearingError as error:
        if folder and days:
            folder.save_stitched(stitch(plan, days))
        raise ClearingError(_failure(plan, len(days), folder, error)) from None
    report(Progress("putting the days together"))
    run = stitch(plan, days)
    if folder:
        folder.save_stitched(run)
        run.folder = folder.path.absolute()
    return run


def _calendar(model: MarketModel) -> Rolling:
    calendar = floor_of(model).calendar
    assert isinstance(calendar, Rolling)
    return calendar


def _next_day(model: MarketModel, plan: Plan, folder: RollingFolder | None) -> Day:
    floor, calendar = floor_of(model), _calendar(model)
    window = calendar.window
    calendar.reporter(floor.report)(Progress("starting"))
    saved = None

    def recall(made: Changes) -> Result | None:
        nonlocal saved
        classes = class_names(floor.participants.by_name)
        saved = folder.saved_day(window.day, calendar.part, made, classes) if folder else None
        return saved

    floor.recall = recall
    model.step()
    floor.participants.refuse_retirements("roll")
    if model.market is not plan.scenario:
        raise InputError("An agent changed model.market, which roll keeps. Step a MarketModel.")
    if folder and saved is None:
        folder.save_day(window.day, model.result)
    assert floor.yesterday is not None
    is_old = saved is not None and is_outdated(saved.scenario, calendar.part)
    day = kept_day(floor.yesterday, window, is_old)
    # A day's problems refer to each other, and Python is slow to look for such garbage.
    gc.collect()
    return day


def _failure(plan: Plan, done: int, folder: RollingFolder | None, error: ClearingError) -> str:
    lines = [f"{plan.describe(plan.windows[done])}: {error}"]
    if done:
        earlier = "Day 1 is" if done == 1 else f"Days 1 to {done} are"
        lines.append(
            "If the state that the day before left is the cause, a longer --look-ahead may help. "
            + (
                f"{earlier} kept in {folder.path}."
                if folder
                else "Add --out DIR (out= in Python) to keep the days before this one."
            )
        )
    return "\n".join(lines)
