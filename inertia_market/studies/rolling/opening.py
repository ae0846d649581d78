"""A schedule to try against real time: a result's, a rolled run's, or a scenario's once run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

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
from inertia_market.studies.rolling.folder import day_path, finished_days, is_rolling, read_options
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


@dataclass(frozen=True)
class SavedRoll:
    """What a folder's run was asked to do, and how far it got."""

    path: Path
    scenario: Scenario
    options: Options
    pace: Pace
    is_commitment_given: bool

    @classmethod
    def at(cls, path: Path) -> Self:
        scenario = load_scenario(path / SCENARIO_COPY)
        record = read_options(path / ROLLING_RECORD)
        options, pace = _choices(scenario, record, str(path / ROLLING_RECORD))
        return cls(path, scenario, options, pace, bool(record.get("commitment_given")))

    @cached_property
    def planned(self) -> list[Window]:
        return windows(self.scenario, self.pace)

    def has(self, window: Window) -> bool:
        return (day_path(self.path, window.day) / SUMMARY_FILE).is_file()

    @cached_property
    def done(self) -> list[Window]:
        return finished_days(self.path, self.planned)

    def require_days(self) -> list[Window]:
        if not self.done:
            raise InputError(
                f"{self.path}: this rolling run has no finished day. Roll it again to resume."
            )
        return self.done

    def first_days(self, count: int) -> Scenario:
        """The scenario as it is rolled, to the end of so many days."""
        whole = uncycled(self.scenario) if len(self.planned) > 1 else self.scenario
        return first_periods(whole, self.planned[count - 1].kept_end)

    def check_periods(self, window: Window, saved: Scenario) -> None:
        """A day before a join may look less far ahead, so only its kept periods are compared."""
        kept = self.scenario.load.index[window.start : window.kept_end]
        if not saved.load.index[: len(kept)].equals(kept):
            raise InputError(
                f"{day_path(self.path, window.day)}: its periods are not those of day "
                f"{window.day}. Delete that folder, and roll again to resume."
            )


def is_rolled(source: object) -> bool:
    """Whether it is a rolled run, or the folder of one."""
    if isinstance(source, str | PathLike):
        return Path(source).is_dir() and is_rolling(Path(source))
    return isinstance(source, RollingRun)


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
    if not (isinstance(source, RollingRun) or is_rolled(source)):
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
    return schedule_of(source)


def schedule_of(run: RollingRun) -> Schedule:
    scenario = checked_copy(run.scenario)
    options, pace = _choices(scenario, {**run.summary, **run.summary["options"]}, "summary")
    stored = Stored(scenario, options, market_results_for(scenario, [run]), dict(run.summary))
    return Schedule(stored, windows(scenario, pace), [], run.summary.get("with_offers", []))


def _saved(path: Path) -> Schedule:
    saved = SavedRoll.at(path)
    done = saved.require_days()
    scenario = saved.first_days(len(done))
    parts = []
    offering: dict[str, object] = {}
    for window in done:
        day = Stored.of(day_path(path, window.day))
        saved.check_periods(window, day.scenario)
        kept = first_periods(day.scenario, window.kept_end - window.start)
        offering |= day.offers
        parts.append(market_results_for(kept, [day.market_results]))
    unfinished = f"The rolling run has only {len(done)} of its {len(saved.planned)} days."
    stored = Stored(scenario, saved.options, market_results_for(scenario, parts), {})
    return Schedule(
        stored,
        windows(scenario, saved.pace),
        [unfinished] * (done != saved.planned),
        list(offering),
    )


def _choices(scenario: Scenario, record: Mapping[str, Any], place: str) -> tuple[Options, Pace]:
    run, pace = ({k: record[k] for k in of.model_fields if k in record} for of in (Options, Pace))
    return scenario.settings.run.overridden(run, place), parse_section(Pace, pace, place)
