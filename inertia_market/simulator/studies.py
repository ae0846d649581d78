"""Folders and workbooks that hold a study's tables and its summary."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from inertia_market.scenarios.files import list_folder
from inertia_market.scenarios.saving import FolderKind
from inertia_market.scenarios.scenario import SCENARIO_FOLDER, scenario_contents

SUMMARY_FILE, SCENARIO_COPY = "summary.json", "scenario"
_COPIED = [f"{SCENARIO_COPY}/{file}" for file in SCENARIO_FOLDER.files]


def study_folder(noun: str, tables: Sequence[str], *, with_scenario: bool = False) -> FolderKind:
    """The first table is one that no other kind of folder has."""
    files = [SUMMARY_FILE, *(f"{table}.csv" for table in tables), *_COPIED * with_scenario]
    return FolderKind(noun, lambda folder: set(files[:2]) <= list_folder(folder).keys(), files)


def save_study(study: Any, kind: FolderKind, folder: str | PathLike[str], overwrite: bool) -> None:
    files = [file for file in kind.files if file not in (SUMMARY_FILE, *_COPIED)]
    tables = {file: getattr(study, file.removesuffix(".csv")) for file in files}
    contents = {file: table for file, table in tables.items() if table is not None}
    if _COPIED[0] in kind.files:
        for file, content in scenario_contents(study.scenario).items():
            contents[f"{SCENARIO_COPY}/{file}"] = content
    kind.save(Path(folder), contents | {SUMMARY_FILE: study.summary}, overwrite)
