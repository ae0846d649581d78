"""A sweep's finished runs, each on disk as soon as it ends."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from inertia_market.errors import InputError
from inertia_market.tables.files import list_folder
from inertia_market.tables.saving import FolderKind, cannot_write
from inertia_market.tables.versions import FORMAT, check_format

JOURNAL = "runs.jsonl"
CSV_FILE = "results.csv"
PARQUET_FILE = "results.parquet"
SWEEP_FOLDER = FolderKind(
    "sweep", lambda folder: JOURNAL in list_folder(folder), [JOURNAL, CSV_FILE, PARQUET_FILE]
)
# If a worker failed to finish a run, the run's reason starts with the name of an exception.
_WORKERS_FAULT = re.compile(r"\w*(Worker|Error|Exception): ")


def is_finished(row: dict[str, Any]) -> bool:
    """A run whose market cannot clear is finished. A run whose worker died must be repeated."""
    return not _WORKERS_FAULT.match(str(row.get("reason")))


class Journal:
    """A line of JSON for each run, after a first that says which sweep they belong to."""

    def __init__(self, folder: Path, fingerprint: str, overwrite: bool) -> None:
        self.path = folder / JOURNAL
        header = json.dumps({"format": FORMAT, "sweep": fingerprint}) + "\n"
        if overwrite or not self.path.is_file():
            SWEEP_FOLDER.write(folder, {JOURNAL: header}, overwrite)
        try:
            with self.path.open("rb+") as file:
                if (first := file.readline()) != header.encode():
                    if version := re.match(rb'{"format": ([0-9]{1,9})', first):
                        check_format(int(version[1]), str(self.path))
                    raise InputError(
                        f"{folder}: it holds the runs of another sweep file or scenario. Choose "
                        "another folder, or start again with --overwrite."
                    )
                # An interruption may have left half a line, which the next run must not join.
                file.truncate(len(header) + sum(len(line) for line in file if line.endswith(b"\n")))
        except OSError as error:
            raise cannot_write(folder, error) from None

    def rows(self) -> Iterator[dict[str, Any]]:
        with self.path.open("rb") as file:
            next(file)
            for number, line in enumerate(file, start=2):
                try:
                    row = json.loads(line)
                    yield {"run": int(row["run"]), **row}
                except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
                    raise InputError(
                        f"{self.path}, line {number}: it is damaged. Delete the line, and that run "
                        "will be done again."
                    ) from None

    def add(self, row: dict[str, Any]) -> None:
        try:
            with self.path.open("ab") as file:
                file.write(json.dumps(row).encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise cannot_write(self.path.parent, error) from None
