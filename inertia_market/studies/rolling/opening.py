"""A schedule to try against real time: a result's, a rolled run's, or a scenario's once run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from os import PathLike
from pathlib import Path
from typing import Any

from inertia_market.errors import InputError
from inertia_market.progress import Reporter
from inertia_market.scenarios.loading import load_scenario
from inertia_market.scenarios.scenario import Scenario, checked_copy
from inertia_market.scenarios.settings import Options, parse_section
from inertia_market.scenarios.window import Pace, Window, first_periods, uncycled, windows
from inertia_market.simulator.folders import ROLLING_RECORD, SCENARIO_COPY, SUMMARY_FILE
from inertia_market.simulator.joined_tables import market_results_for
from inertia_market.simulator.sources import Source, result_from
from inertia_market.simulator.stored import Stored
from inertia_market.studies.rolling.folder import day_path, is_rolling, read_options
from inertia_market.studies.rolling.stitching import RollingRun
from inertia_market.wording import listing

ScheduleSource = Source | RollingRun


@dataclass(frozen=True)
class Schedule:
    stored: Stored
    windows: list[Window]
    warnings: list[str]
    # The units of a rolled run whose offers were not the truth on every day.
    offers_by_day: Sequence[str] = ()

    @property
    def days(self) -> list[int]:
        """The period in which each day starts."""
        return [window.start for window in self.windows]


def schedule_from(
    source: ScheduleSource,
    options: Mapping[str, Any],
    progress: Reporter | None,
    solves_again: bool = False,
) -> Schedule:
    """`options` are those of `run`, and are for a scenario only.

    A study that `solves_again` may be given an engine in any case.
    """
    schedule = _opened(source, options, progress, solves_again)
    chosen = schedule.stored.options.overridden({"engine": options.get("engine")})
    return replace(schedule, stored=replace(schedule.stored, options=chosen))


def _opened(
    source: ScheduleSource,
    options: Mapping[str, Any],
    progress: Reporter | None,
    solves_again: bool,
) -> Schedule:
    is_folder = isinstance(source, str | PathLike) and Path(source).is_dir()
    if not (isinstance(source, RollingRun) or (is_folder and is_rolling(Path(str(source))))):
        result, warnings = result_from(source, options, progress, solves_again)
        stored = Stored.of(result)
        periods = len(stored.scenario.load)
        return Schedule(stored, [Window(1, 0, periods, periods)], warnings)
    if given := [
        name
        for name, value in options.items()
        if value is not None and not (solves_again and name == "engine")
    ]:
        raise InputError(f"A rolled run has its own {listing(given)}. Drop that, or roll it again.")
    if not isinstance(source, RollingRun):
        return _saved(Path(str(source)))
    scenario = checked_copy(source.scenario)
    run, pace = _choices(scenario, {**source.summary, **source.summary["options"]}, "summary")
    stored = Stored(scenario, run, market_results_for(scenario, [source]), dict(source.summary))
    return Schedule(stored, windows(scenario, pace), [], source.summary.get("with_offers", []))


def _saved(path: Path) -> Schedule:
    whole = load_scenario(path / SCENARIO_COPY)
    record = path / ROLLING_RECORD
    options, pace = _choices(whole, read_options(record), str(record))
    planned = windows(whole, pace)
    done = list(takewhile(lambda w: (day_path(path, w.day) / SUMMARY_FILE).is_file(), planned))
    if not done:
        raise InputError(f"{path}: this rolling run has no finished day. Roll it again to resume.")
    whole = uncycled(whole) if len(planned) > 1 else whole
    scenario = first_periods(whole, done[-1].kept_end)
    parts = []
    offering: dict[str, object] = {}
    for window in done:
        day = Stored.of(day_path(path, window.day))
        labels = whole.load.index
        if not day.scenario.load.index.equals(labels[window.start : window.end]):
            raise InputError(
                f"{day_path(path, window.day)}: its periods are not those of day {window.day}. "
                "Delete that folder, and roll again to resume."
            )
        kept = first_periods(day.scenario, window.kept_end - window.start)
        offering |= day.offers
        parts.append(market_results_for(kept, [day.market_results]))
    unfinished = f"The rolling run has only {len(done)} of its {len(planned)} days."
    stored = Stored(scenario, options, market_results_for(scenario, parts), {})
    return Schedule(
        stored, windows(scenario, pace), [unfinished] * (done != planned), list(offering)
    )


def _choices(scenario: Scenario, record: Mapping[str, Any], place: str) -> tuple[Options, Pace]:
    run, pace = ({k: record[k] for k in of.model_fields if k in record} for of in (Options, Pace))
    return scenario.settings.run.overridden(run, place), parse_section(Pace, pace, place)
