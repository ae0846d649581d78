"""Folders and workbooks that hold a study's tables and its summary."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from inertia_market.scenarios.files import list_folder
from inertia_market.scenarios.saving import FolderKind

_SUMMARY_FILE = "summary.json"


def study_folder(noun: str, tables: Sequence[str]) -> FolderKind:
    """The first table is one that no other kind of folder has."""
    files = [_SUMMARY_FILE, *(f"{table}.csv" for table in tables)]
    return FolderKind(noun, lambda folder: set(files[:2]) <= list_folder(folder).keys(), files)


def save_study(study: Any, kind: FolderKind, folder: str | PathLike[str], overwrite: bool) -> None:
    tables = {f: getattr(study, f.removesuffix(".csv")) for f in kind.files if f != _SUMMARY_FILE}
    contents = {file: table for file, table in tables.items() if table is not None}
    kind.save(Path(folder), contents | {_SUMMARY_FILE: study.summary}, overwrite)
