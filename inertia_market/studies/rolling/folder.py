"""A rolling run's folder: what was asked for, each day as it finishes, and the stitched tables."""

import json
import operator
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

from inertia_market.agents.offer import Changes
from inertia_market.errors import InputError
from inertia_market.scenarios.loading import load_scenario
from inertia_market.scenarios.scenario import (
    Scenario,
)
from inertia_market.scenarios.window import Window
from inertia_market.simulator.folders import (
    COPIED_FILES,
    ROLLING_RECORD,
    SCENARIO_COPY,
    SUMMARY_FILE,
    copied_contents,
)
from inertia_market.simulator.posted_tables import read_commitment
from inertia_market.simulator.result import RESULT_FOLDER, TABLES, Result
from inertia_market.simulator.rolling.plan import Plan
from inertia_market.simulator.saved_offers import saved_offers
from inertia_market.simulator.stored import load_result
from inertia_market.studies.rolling.origin import Origin, origin_text, read_origin
from inertia_market.studies.rolling.resuming import differences, saved_day_fault
from inertia_market.studies.rolling.stitching import RollingRun
from inertia_market.tables.files import list_folder, read_text
from inertia_market.tables.saving import FolderKind, cannot_write
from inertia_market.tables.versions import FORMAT, check_format
from inertia_market.tables.workbooks.naming import is_workbook
from inertia_market.wording import listing

GIVEN_COMMITMENT = "given_commitment.csv"
_DAYS = "days"
# Only a run in stretches has these: the first at the top, and the second in each day's folder.
JOINED_RECORD = "joined.json"
_ORIGIN = "start.json"
_TABLES = ("days", *(table for table in TABLES if table != "deviations"))
_STITCHED = (SUMMARY_FILE, *(f"{table}.csv" for table in _TABLES))
_ASKED = (ROLLING_RECORD, GIVEN_COMMITMENT, *COPIED_FILES)
_START_AGAIN = "Choose another folder, or start again with --overwrite (overwrite=True in Python)."

# By path within a day's folder.
DayFiles = Mapping[str, bytes]


def is_rolling(folder: Path) -> bool:
    return ROLLING_RECORD in list_folder(folder)


def day_path(folder: Path, day: int) -> Path:
    return folder / _DAYS / f"{day:03}"


def finished_days(folder: Path, planned: Sequence[Window]) -> list[Window]:
    """The first days, as far as they are saved and make one schedule."""
    if (record := folder / JOINED_RECORD).is_file():
        planned = planned[: _read_joined(record)]
    return list(takewhile(lambda w: (day_path(folder, w.day) / SUMMARY_FILE).is_file(), planned))


def day_files(result: Result, origin: Origin | None) -> DayFiles:
    """A worker may share no disk with the folder, so it sends these."""
    try:
        with tempfile.TemporaryDirectory() as staging:
            result.save(staging)
            files = RESULT_FOLDER.files_in(Path(staging))
            saved = {file.relative_to(staging).as_posix(): file.read_bytes() for file in files}
    except OSError as error:
        raise cannot_write(Path(tempfile.gettempdir()), error) from None
    return saved if origin is None else saved | {_ORIGIN: origin_text(origin).encode()}


_WHOLE = FolderKind("rolling run", is_rolling, (*_ASKED, *_STITCHED, JOINED_RECORD))
_ENDING = FolderKind("rolling run", is_rolling, _STITCHED)


class RollingFolder:
    """Opens the folder to resume it, or else starts it afresh."""

    def __init__(self, path: Path, plan: Plan, overwrite: bool) -> None:
        if is_workbook(path):
            raise InputError(f"{path}: each day is saved as it ends, so give --out a folder.")
        self.path = path
        self.plan = plan
        _WHOLE.check_target(path, overwrite=True)
        if not overwrite and path.is_dir() and is_rolling(path):
            self._check_same_run()
        else:
            self._start()

    def saved_day(
        self, day: int, expected: Scenario, made: Changes, classes: Mapping[str, str]
    ) -> Result | None:
        """The saved result, or None if there is none. Its market must be the one `expected`."""
        path = day_path(self.path, day)
        if not self.has_day(day):
            return None
        cure = "Delete that day's folder to have it cleared again."
        try:
            result = load_result(path)
        except InputError as error:
            raise InputError(f"{error}\nThe run cannot be resumed from day {day}. {cure}") from None
        if fault := saved_day_fault(result, expected, self.plan.options):
            raise InputError(f"{path}: {fault} {cure}")
        for key, today in (("agent_classes", classes), ("offers", saved_offers(made))):
            if result.summary.get(key, {}) != today:
                raise InputError(
                    f"{path}: it was cleared with other {key.replace('_', ' ')} than today's, so "
                    f"the run cannot be resumed. {_START_AGAIN}"
                )
        return result

    @property
    def has_stretches(self) -> bool:
        return (self.path / JOINED_RECORD).is_file()

    def has_day(self, day: int) -> bool:
        return (day_path(self.path, day) / SUMMARY_FILE).is_file()

    def origin(self, day: int) -> Origin | None:
        """None unless the day is saved, and was cleared in a run of stretches."""
        path = day_path(self.path, day) / _ORIGIN
        return read_origin(path, self.plan, day) if self.has_day(day) and path.is_file() else None

    def save_day(self, day: int, result: Result) -> None:
        with self._replacing(day) as staging:
            result.save(staging)

    def save_files(self, day: int, files: DayFiles) -> None:
        with self._replacing(day) as staging:
            (staging / SCENARIO_COPY).mkdir()
            for name, content in files.items():
                (staging / name).write_bytes(content)

    def save_joined(self, days: int) -> None:
        """Note how many of the first days are known to be one schedule."""
        draft = self.path / f".saving-{JOINED_RECORD}"
        try:
            draft.write_text(json.dumps({"days": days}) + "\n", encoding="utf-8")
            draft.replace(self.path / JOINED_RECORD)
        except OSError as error:
            raise cannot_write(self.path, error) from None

    @contextmanager
    def _replacing(self, day: int) -> Iterator[Path]:
        """The user's own files stay. The summary moves in last, so a day that has one is whole."""
        path = day_path(self.path, day)
        try:
            path.parent.mkdir(exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".saving-", dir=path.parent) as staging:
                yield Path(staging)
                _discard(path)
                (path / SCENARIO_COPY).mkdir(parents=True, exist_ok=True)
                files = [file for file in Path(staging).rglob("*") if file.is_file()]
                for file in sorted(files, key=lambda file: file.name == SUMMARY_FILE):
                    file.replace(path / file.relative_to(staging))
        except OSError as error:
            raise cannot_write(path, error) from None

    def save_stitched(self, run: RollingRun) -> None:
        tables = {f"{name}.csv": getattr(run, name) for name in _TABLES}
        contents = {file: table for file, table in tables.items() if table is not None}
        contents |= {f"{name}_price.csv": table for name, table in run.local_prices.items()}
        _ENDING.save(self.path, contents | {SUMMARY_FILE: run.summary}, overwrite=True)

    def _start(self) -> None:
        record = {"format": FORMAT, "options": self.plan.choices}
        contents = {ROLLING_RECORD: record, **copied_contents(self.plan.scenario)}
        if self.plan.commitment is not None:
            contents[GIVEN_COMMITMENT] = self.plan.commitment
        # The old days go first, so that they can never pass for the new run's.
        try:
            for day in sorted(self.path.glob(f"{_DAYS}/[0-9][0-9][0-9]*/"), reverse=True):
                _discard(day)
        except OSError as error:
            raise cannot_write(self.path, error) from None
        _WHOLE.save(self.path, contents, overwrite=True)

    def _check_same_run(self) -> None:
        plan = self.plan
        stored = read_options(self.path / ROLLING_RECORD)
        # More time must be allowed, or a day that found no schedule in time could never go on.
        changed = [
            f"{key.replace('_', '-')} was {stored[key]} and is now {value}"
            for key, value in plan.choices.items()
            if key not in ("time_limit", "engine") and stored.get(key, value) != value
        ]
        if changed:
            raise InputError(
                f"{self.path}: it was begun with other options ({'; '.join(changed)}), so it "
                f"cannot be resumed. {_START_AGAIN}"
            )
        if files := differences(load_scenario(self.path / SCENARIO_COPY), plan.scenario):
            raise InputError(
                f"{self.path}: it was begun with another scenario (see {listing(files)}), so it "
                f"cannot be resumed. {_START_AGAIN}"
            )
        if plan.commitment is not None and not plan.commitment.equals(
            read_commitment(self.path / GIVEN_COMMITMENT, plan.scenario)
        ):
            raise InputError(
                f"{self.path}: it was begun with another commitment, so it cannot be resumed. "
                f"{_START_AGAIN}"
            )


def read_options(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(read_text(path))
        check_format(record["format"], str(path))
        return dict(record["options"])
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"{path}: it is damaged. {_START_AGAIN}") from None


def _read_joined(path: Path) -> int:
    try:
        return max(operator.index(json.loads(read_text(path))["days"]), 0)
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"{path}: it is damaged. Roll again to have it written anew.") from None


def _discard(day: Path) -> None:
    """Files that the user put there, such as a report, stay."""
    for file in (day / SUMMARY_FILE, day / _ORIGIN, *RESULT_FOLDER.files_in(day)):
        file.unlink(missing_ok=True)
    for folder in (day / SCENARIO_COPY, day):
        with suppress(OSError):
            folder.rmdir()
