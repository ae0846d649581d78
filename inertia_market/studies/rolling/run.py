"""A run over many days, from a scenario to its stitched tables."""

from os import PathLike
from pathlib import Path
from typing import Unpack

from inertia_market.errors import ClearingError
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import Prepared, RunOptions, prepared, takes_run_options
from inertia_market.scenarios.settings import parse_section
from inertia_market.scenarios.window import Pace
from inertia_market.simulator.model import MarketModel
from inertia_market.simulator.posted_tables import CommitmentSource, read_commitment
from inertia_market.simulator.rolling.plan import Plan
from inertia_market.studies.rolling.day import Day
from inertia_market.studies.rolling.folder import RollingFolder
from inertia_market.studies.rolling.playing import calendar_of, next_day, sparing_collections
from inertia_market.studies.rolling.side_by_side import in_stretches, why_in_order
from inertia_market.studies.rolling.stitching import RollingRun, stitch
from inertia_market.studies.workers import check_workers


@takes_run_options()
def roll(
    scenario: ScenarioSource,
    *,
    step: float | None = None,
    look_ahead: float | None = None,
    commitment: CommitmentSource | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> RollingRun:
    """Clear a long scenario day by day, each from the state in which the day before left it.

    With `workers` or `scheduler`, stretches of days are cleared side by side and then joined into
    one schedule. That needs the extra `sweep`, and a script that uses local processes must call it
    under `if __name__ == "__main__":`.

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
    workers
        How many local processes to use. By default, or with 0 or 1, the days are cleared in order
        in this process. So they are, with a warning, if demand has an amount to take over the run,
        or an agent may remember earlier days.
    scheduler
        The address of a Dask scheduler, to use its cluster instead.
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
        If a day has no schedule. The message names the day. Also if the cluster is lost.

    Examples
    --------
    >>> import inertia_market as im
    >>> two_hours = im.load_scenario("illustrative").between(18, 19)
    >>> rolled = im.roll(two_hours, step=1, look_ahead=0)
    >>> len(rolled.days), round(rolled.total_cost)
    (2, 626)
    """
    check_workers(workers, scheduler)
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
    plan = calendar_of(model).plan
    folder = None if out is None else RollingFolder(Path(out), plan, overwrite)
    is_asked = bool(scheduler or (workers or 0) > 1) and len(plan.windows) > 1
    reasons = why_in_order(model)
    warnings = [f"The days are cleared in order, since {why}." for why in reasons if is_asked]
    for warning in warnings:
        report(Progress(warning))
    with sparing_collections():
        if not reasons and (is_asked or (folder and folder.has_stretches)):
            days, error = in_stretches(model, folder, workers or 0, scheduler)
        else:
            days, error = _in_order(model, folder)
    if error is not None:
        if folder and days:
            folder.save_stitched(stitch(plan, days))
        raise ClearingError(_failure(plan, len(days), folder, error))
    report(Progress("putting the days together"))
    run = stitch(plan, days)
    run.summary["warnings"] += warnings
    if folder:
        folder.save_stitched(run)
        run.folder = folder.path.absolute()
    return run


def _in_order(
    model: MarketModel, folder: RollingFolder | None
) -> tuple[list[Day], ClearingError | None]:
    """The days as far as they clear, and why the next does not."""
    days: list[Day] = []
    try:
        while model.running:
            days.append(next_day(model, folder))
    except ClearingError as error:
        return days, error
    return days, None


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
