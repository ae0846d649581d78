"""A run over many days, from a scenario to its stitched tables."""

from os import PathLike
from pathlib import Path
from typing import Unpack

from inertia_market.errors import ClearingError
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import RunOptions, prepared, takes_run_options
from inertia_market.scenarios.settings import parse_section
from inertia_market.scenarios.window import Pace
from inertia_market.simulator.posted_tables import CommitmentSource, read_commitment
from inertia_market.studies.rolling.folder import RollingFolder
from inertia_market.studies.rolling.model import RollingModel
from inertia_market.studies.rolling.request import Plan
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

    A day keeps `step` hours, by default 24, and is cleared with `look_ahead` hours more, by default
    12. The other options are those of `run`, and apply to each window. With `out`, each day is
    saved as it ends, and days that the folder already holds are not cleared again unless
    `overwrite` discards them.

    Raises InputError for bad input, and ClearingError, naming the day, if one has no schedule.
    """
    market, chosen = prepared(scenario, options)
    report = progress or silent
    hours = {"step": step, "look_ahead": look_ahead}
    pace = parse_section(Pace, {k: v for k, v in hours.items() if v is not None}, "options")
    given = None if commitment is None else read_commitment(commitment, market)
    plan = Plan(market, chosen, pace, given)
    folder = None if out is None else RollingFolder(Path(out), plan, overwrite)
    model = RollingModel(plan, folder, report)
    try:
        while model.running:
            model.step()
    except ClearingError as error:
        if folder and model.days:
            folder.save_stitched(stitch(plan, model.days))
        raise ClearingError(_failure(model, error)) from None
    report(Progress("putting the days together"))
    run = stitch(plan, model.days)
    if folder:
        folder.save_stitched(run)
    return run


def _failure(model: RollingModel, error: ClearingError) -> str:
    done = len(model.days)
    lines = [f"{model.plan.describe(model.plan.windows[done])}: {error}"]
    if done:
        earlier = "Day 1 is" if done == 1 else f"Days 1 to {done} are"
        lines.append(
            "If the state that the day before left is the cause, a longer --look-ahead may help. "
            + (
                f"{earlier} kept in {model.folder.path}."
                if model.folder
                else "Add --out DIR (out= in Python) to keep the days before this one."
            )
        )
    return "\n".join(lines)
