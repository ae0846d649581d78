"""Opening a rolling run's folder, finished or not, without clearing anything."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, cast

from pydantic import BaseModel, ConfigDict, ValidationError

from inertia_market.errors import ClearingError, InputError
from inertia_market.hooks import Plugins
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.window import Window
from inertia_market.simulator.floor import PlayedDay
from inertia_market.simulator.folders import ROLLING_RECORD, SUMMARY_FILE
from inertia_market.simulator.posted_tables import (
    REQUIRED_POSTED,
    posted_tables,
    read_commitment,
    read_market_results,
)
from inertia_market.simulator.rolling.plan import Plan
from inertia_market.simulator.stored import Stored, load_result, read_agents
from inertia_market.studies.rolling.day import Day, kept_day
from inertia_market.studies.rolling.folder import GIVEN_COMMITMENT, JOINED_RECORD, day_path
from inertia_market.studies.rolling.opening import SavedRoll, is_rolled
from inertia_market.studies.rolling.resuming import saved_day_fault
from inertia_market.studies.rolling.stitching import RollingRun, RollSummary, day_table, stitch
from inertia_market.tables.files import list_folder, read_document, read_sheet
from inertia_market.tables.versions import FORMAT, check_format

_PUT_TOGETHER_AGAIN = f"Delete {SUMMARY_FILE} to have the days put together again."
_LOOSE_DAYS = (
    "whether each day's regrets were judged from the very state that the day before left, since "
    "the run is in stretches (roll says so when it ends)"
)
_CLEAR_AGAIN = "Delete that day's folder, and roll again to resume."


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _DayVerdict(_Strict):
    holds: bool
    max_regret: float


class _RunVerdict(_DayVerdict):
    failing_days: list[int]


class _Payments(_Strict):
    load_payment: float
    congestion_rent: float
    make_whole: float


class _Settlement(_Payments):
    consumers_pay: float


class _Pace(_Strict):
    step: float
    look_ahead: float


class _Entry(_Payments):
    day: int
    first_period: str
    last_period: str
    cost: float
    window_cost: float
    status: str
    gap: float | None
    equilibrium: dict[str, _DayVerdict | None]


class _Summary(_Strict):
    """The keys that the views of a rolling run read."""

    scenario: str
    case: int
    formulation: str
    pricing: str
    complete: bool
    total_cost: float
    offered_cost: float
    equilibrium: dict[str, _RunVerdict | None]
    not_checked: list[str]
    settlement: _Settlement
    options: _Pace
    days: list[_Entry]
    warnings: list[str]
    caveats: dict[str, str]


@uses_plugins
def load_rolling_run(
    folder: str | PathLike[str],
    *,
    progress: Reporter | None = None,
    plugins: Plugins | None = None,
) -> RollingRun:
    """Open the folder of a rolling run as it stands. Nothing is cleared, and nothing is written.

    A run that was stopped gives the days that it finished, and its summary's `complete` is False.

    Parameters
    ----------
    folder
        A folder that `roll` wrote.
    progress
        A function that is called now and then with a `Progress`.
    plugins
        The plug-ins that the run needs, in place of the registered ones. It remembers them.

    Returns
    -------
    RollingRun
        The days' kept periods, put together.

    Raises
    ------
    InputError
        If the folder is not a rolling run's, has no finished day, or has a file that is wrong.

    Examples
    --------
    >>> import inertia_market as im
    >>> two_hours = im.load_scenario("illustrative").between(18, 19)
    >>> _ = im.roll(two_hours, step=1, look_ahead=0, out="rolled")
    >>> round(im.load_rolling_run("rolled").total_cost)
    626
    """
    path = Path(folder)
    if not is_rolled(path):
        raise InputError(
            f"{path}: this is not a rolling run's folder, which has a {ROLLING_RECORD}. Give one "
            "that 'roll --out' wrote, or open a single result with load_result."
        )
    saved = SavedRoll.at(path)
    summary = _saved_summary(saved)
    # A run that was resumed and stopped again has more days than its tables.
    if summary is not None and len(summary["days"]) >= len(saved.done):
        run = _from_tables(saved, summary)
    else:
        run = _from_days(saved, progress or silent)
        if (path / JOINED_RECORD).is_file():
            run.summary["not_checked"].append(_LOOSE_DAYS)
    return replace(run, folder=path.absolute())


def _saved_summary(saved: SavedRoll) -> RollSummary | None:
    """None if there is none, or it lacks keys, as that of an earlier release does."""
    if (file := list_folder(saved.path).get(SUMMARY_FILE)) is None:
        return None
    summary: dict[str, Any] = read_document(file)
    check_format(summary.get("format", FORMAT), str(file))
    try:
        days = [entry.day for entry in _Summary.model_validate(summary).days]
    except ValidationError as error:
        if not (wrong := [each for each in error.errors() if each["type"] != "missing"]):
            return None
        key = ".".join(map(str, wrong[0]["loc"]))
        raise InputError(f"{file}, key {key}: it is damaged. {_PUT_TOGETHER_AGAIN}") from None
    if not days or days != [window.day for window in saved.planned[: len(days)]]:
        raise InputError(f"{file}, key days: they are not this run's. {_PUT_TOGETHER_AGAIN}")
    return cast(RollSummary, summary)


def _from_tables(saved: SavedRoll, summary: RollSummary) -> RollingRun:
    scenario = saved.first_days(len(summary["days"]))
    files = list_folder(saved.path)
    for table in (*REQUIRED_POSTED, "agents"):
        if f"{table}.csv" not in files:
            raise InputError(
                f"{saved.path / table}.csv: the file is missing. {_PUT_TOGETHER_AGAIN}"
            )
    sheets = {
        table: read_sheet(files[f"{table}.csv"], ["period"])
        for table in posted_tables(scenario)
        if f"{table}.csv" in files
    }
    agents = read_agents(files["agents.csv"], scenario)
    return RollingRun(
        scenario=scenario,
        summary=summary,
        days=day_table(summary["days"]),
        agents=agents.loc[:, ~agents.columns.str.startswith("regret_")],
        **vars(read_market_results(sheets, scenario)),
    )


def _from_days(saved: SavedRoll, report: Reporter) -> RollingRun:
    done = saved.require_days()
    given = None
    if saved.is_commitment_given:
        given = read_commitment(saved.path / GIVEN_COMMITMENT, saved.scenario)
    plan = Plan(saved.scenario, saved.options, saved.pace, given)

    def stitched(is_outdated: bool) -> RollingRun:
        days = []
        for window in done:
            report(Progress(f"reading day {window.day} of {len(done)}"))
            days.append(_saved_day(saved, window, is_outdated))
        return stitch(plan, days)

    try:
        return stitched(is_outdated=False)
    except ClearingError:
        pass  # Days do not say which release saved them, and an earlier one's are excused more.
    try:
        return stitched(is_outdated=True)
    except ClearingError as error:
        raise InputError(f"{saved.path}: {error} Roll it again to resume.") from None


def _saved_day(saved: SavedRoll, window: Window, is_outdated: bool) -> Day:
    path = day_path(saved.path, window.day)
    result = load_result(path)
    saved.check_periods(window, result.scenario)
    if fault := saved_day_fault(result, result.scenario, saved.options):
        raise InputError(f"{path}: {fault} {_CLEAR_AGAIN}")
    stored = Stored.of(result)
    kept = window.kept_end - window.start
    played = PlayedDay(stored.book, stored.market_results, kept, lambda: result)
    return kept_day(played, window, is_outdated)
