"""The days that have been cleared, each on disk as soon as it ends. Memory holds only an index."""

import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pydantic import ValidationError

from inertia_market.errors import InputError
from inertia_market.studies.investment.day import Cleared, Record
from inertia_market.studies.investment.folder import JOURNAL, RESUMABLE_FOLDER
from inertia_market.studies.investment.projects import Fleet
from inertia_market.tables.saving import cannot_write
from inertia_market.tables.versions import FORMAT, check_format


class Entry(Record):
    fleet: Fleet
    day: int
    # None if the market has no solution.
    cleared: Cleared | None


class Journal:
    """A line of JSON for each fleet and day. A later line replaces an earlier one."""

    def __init__(self, file: IO[bytes], folder: Path | None) -> None:
        """Reads on from the file's position. Without a `folder`, the file is a temporary one."""
        self._file = file
        self._folder = folder
        self._offsets: dict[tuple[Fleet, int], int] = {}
        end = file.tell()
        for number, line in enumerate(iter(file.readline, b""), start=2):
            if not line.endswith(b"\n"):
                break  # an interruption left half a line, which the next must not join
            try:
                entry = Entry.model_validate_json(line)
            except ValidationError:
                raise InputError(
                    f"{file.name}, line {number}: it is damaged. Delete the line, and that day "
                    "will be cleared again."
                ) from None
            self._offsets[entry.fleet, entry.day] = end
            end += len(line)
        file.truncate(end)

    def get(self, fleet: Fleet, day: int) -> Entry | None:
        if (offset := self._offsets.get((fleet, day))) is None:
            return None
        self._file.seek(offset)
        return Entry.model_validate_json(self._file.readline())

    def add(self, entry: Entry) -> None:
        try:
            offset = self._file.seek(0, os.SEEK_END)
            self._file.write(entry.model_dump_json().encode() + b"\n")
            self._file.flush()
            if self._folder is not None:
                os.fsync(self._file.fileno())
        except OSError as error:
            if self._folder is None:
                raise
            raise cannot_write(self._folder, error) from None
        self._offsets[entry.fleet, entry.day] = offset


@contextmanager
def open_journal(folder: Path | None, fingerprint: str, overwrite: bool) -> Iterator[Journal]:
    """The first line says which market the days belong to."""
    if folder is None:
        with tempfile.TemporaryFile() as scratch:
            yield Journal(scratch, None)
        return
    path = folder / JOURNAL
    header = json.dumps({"format": FORMAT, "investment": fingerprint}) + "\n"
    if overwrite or not path.is_file():
        RESUMABLE_FOLDER.write(folder, {JOURNAL: header}, overwrite)
    try:
        file = path.open("rb+")
    except OSError as error:
        raise cannot_write(folder, error) from None
    with file:
        if (first := file.readline()) != header.encode():
            if version := re.match(rb'{"format": ([0-9]{1,9})', first):
                check_format(int(version[1]), str(path))
            raise InputError(
                f"{folder}: it holds the days of another scenario, or of other options. Choose "
                "another folder, or start again with --overwrite."
            )
        yield Journal(file, folder)
