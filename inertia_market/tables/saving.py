"""Writing a folder or a workbook whole or not at all, without harm to what is there."""

import json
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import tomli_w

from inertia_market.errors import InputError
from inertia_market.tables.files import csv_text, list_folder, read_document, read_text
from inertia_market.tables.staging import STAGING, recover_save, replace_file, replace_files
from inertia_market.tables.versions import FORMAT, check_format
from inertia_market.tables.workbooks.naming import file_for, is_workbook, place_of, sheet_for
from inertia_market.tables.workbooks.pairs import pairs_table
from inertia_market.tables.workbooks.reading import noted_files
from inertia_market.tables.workbooks.writing import workbook_bytes
from inertia_market.wording import listing

__all__ = ["Contents", "FolderKind", "cannot_write", "file_texts", "replace_file"]

# By file's name: a table, or the nested values of a TOML or JSON file.
Contents: TypeAlias = Mapping[str, pd.DataFrame | Mapping[str, Any]]
# Lists the files that were saved beyond the kind's usual ones. A workbook has properties instead.
_NOTE = ".also-saved"
_PORTABLE_NAME = re.compile(r"(\w+/)?\w[^\0-\x1f/\\:*?\"<>|]*")


@dataclass(frozen=True)
class FolderKind:
    """A kind of folder that we write: how to recognise one, and the files that it may own.

    A save may hold other files too. It notes their names, so that the next one replaces them and
    still leaves the user's alone. `more_files` gives names that are the kind's whoever wrote them,
    but are known only at run time, such as a plug-in's table.
    """

    noun: str
    recognises: Callable[[Path], bool]
    files: Collection[str]
    more_files: Callable[[], Iterable[str]] = tuple

    def check_target(self, folder: Path, overwrite: bool) -> None:
        """Refuse a place that must not be written. Cheap, so call it before a long solve too."""
        try:
            if is_workbook(folder):
                self._check_workbook(folder, overwrite)
            else:
                self._check_folder(folder, overwrite)
        except OSError as error:
            raise cannot_write(folder, error) from None

    def save(self, target: Path, contents: Contents, overwrite: bool) -> None:
        """As a workbook if the name ends in .xlsx, and otherwise as a folder."""
        self.check_target(target, overwrite)
        try:
            if not is_workbook(target):
                return self.write(target, file_texts(contents), overwrite)
            # The settings or the summary come first, as the sheet that opens.
            files = sorted(contents, key=lambda file: ("/" in file, file.endswith(".csv")))
            sheets = [(sheet_for(file), _as_table(contents[file])) for file in files]
            unusual = self._unusual(target, files)
            data = workbook_bytes(target, sheets, unusual, _nearest_folder(target.parent))
            self.check_target(target, overwrite)
            replace_file(target, data)
        except OSError as error:
            raise cannot_write(target, error) from None

    def write(self, folder: Path, texts: Mapping[str, str], overwrite: bool) -> None:
        """Files that the kind does not own, such as a user's notes, stay where they are."""
        if is_workbook(folder):
            raise InputError(f"{folder}: this {self.noun} cannot be a workbook. Give a folder.")
        try:
            self._check_folder(folder, overwrite)
            old = self.files_in(folder)
            unusual = self._unusual(folder, texts)
            for path in set(_present(folder, unusual)) - set(old):
                raise InputError(
                    f"{path}: the new {self.noun} has a file of this name, and the old one did "
                    "not, so it is left alone. Move it, or choose another folder."
                )
            noted = [file for file in _noted(folder) if not self._within(file)] + unusual
            note = {_NOTE: "".join(f"{file}\n" for file in noted)} if noted else {}
            replace_files(folder, old, {**note, **texts})
        except OSError as error:
            raise cannot_write(folder, error) from None

    def files_in(self, folder: Path) -> list[Path]:
        """What a save would replace in this folder: every file in it that is not the user's."""
        return _present(folder, [*self._owned(folder), _NOTE])

    def _owned(self, target: Path) -> list[str]:
        return [*self.files, *self.more_files(), *filter(self._within, _noted(target))]

    def _within(self, file: str) -> bool:
        """A kind that is one part of a folder leaves the other parts' subfolders alone."""
        return any(Path(known).parent == Path(file).parent for known in self.files)

    def _unusual(self, target: Path, files: Collection[str]) -> list[str]:
        first: dict[str, str] = {}
        for file in files:
            if not _PORTABLE_NAME.fullmatch(file):
                raise InputError(f"{target}: no file can be called {file!r}. Rename what it holds.")
            if (twin := first.setdefault(file.casefold(), file)) != file:
                raise InputError(f"{target}: {twin} and {file} are one name. Rename either.")
        return [file for file in files if file not in self.files]

    def _check_folder(self, folder: Path, overwrite: bool) -> None:
        _check_writable(folder)
        if not folder.is_dir():
            return
        recover_save(folder)
        if not all(path.name.startswith(STAGING) for path in folder.iterdir()):
            if not self.recognises(folder):
                raise InputError(
                    f"{folder}: it holds files and is not a {self.noun}, so it is left alone. "
                    "Choose a new or empty folder."
                )
            self._check_asked(folder, "folder", overwrite)

    def _check_workbook(self, workbook: Path, overwrite: bool) -> None:
        _check_writable(workbook.parent)
        if workbook.suffix.casefold() != ".xlsx":
            raise InputError(f"{workbook}: only .xlsx workbooks are written. End the name so.")
        if not workbook.exists():
            return
        sheets = {}
        with suppress(InputError):
            sheets = list_folder(workbook) if self.recognises(workbook) else {}
        if not sheets:
            raise InputError(
                f"{workbook}: it exists and is not a {self.noun}, so it is left alone. "
                "Choose another name."
            )
        owned = {file_for(sheet_for(file)) for file in self._owned(workbook)}
        if others := [sheet.name for file, sheet in sheets.items() if file not in owned]:
            raise InputError(
                f"{workbook}: it has other sheets than a {self.noun}'s ({listing(others)}), so it "
                "is left alone. Choose another name."
            )
        self._check_asked(workbook, "name", overwrite)
        if not os.access(workbook, os.W_OK):
            raise InputError(f"{workbook}: it is read-only. Choose another name.")

    def _check_asked(self, target: Path, what: str, overwrite: bool) -> None:
        self._check_not_newer(target)
        if not overwrite:
            raise InputError(
                f"{target}: it already holds a {self.noun}. Choose another {what}, or replace it "
                "with --overwrite (overwrite=True in Python)."
            )

    def _check_not_newer(self, target: Path) -> None:
        """Refuse a folder of a newer format, whose files are unknown. A damaged one is allowed."""
        for file, path in list_folder(target).items():
            version = None
            if file in self.files and file.endswith((".toml", ".json")):
                with suppress(InputError):
                    version = read_document(path).get("format")
            if isinstance(version, int) and version > FORMAT:
                check_format(version, place_of(path))


def _noted(target: Path) -> list[str]:
    if is_workbook(target):
        files = noted_files(target)
    else:
        files = read_text(target / _NOTE).split("\n") if (target / _NOTE).is_file() else []
    return list(filter(_PORTABLE_NAME.fullmatch, files))


def _present(folder: Path, files: Iterable[str]) -> list[Path]:
    """The paths that a reader would take for these files, such as Wind Power.CSV."""
    listed: dict[str, dict[str, Path]] = {}
    found = set()
    for file in files:
        inner, _, name = file.rpartition("/")
        if inner not in listed:
            listed[inner] = list_folder(folder / inner) if (folder / inner).is_dir() else {}
        found.add(listed[inner].get(name.casefold()))
    paths = sorted(filter(None, found))
    for path in filter(Path.is_dir, paths):
        raise InputError(f"{path}: this folder has the name of a file that is saved. Move it.")
    return paths


def file_texts(contents: Contents) -> dict[str, str]:
    texts = {}
    for file, content in contents.items():
        if isinstance(content, pd.DataFrame):
            texts[file] = csv_text(content)
        elif file.endswith(".toml"):
            texts[file] = tomli_w.dumps(content)
        else:
            texts[file] = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
    return texts


def _as_table(content: pd.DataFrame | Mapping[str, Any]) -> pd.DataFrame:
    return content if isinstance(content, pd.DataFrame) else pairs_table(content)


def _nearest_folder(folder: Path) -> Path:
    return next(path for path in (folder, *folder.absolute().parents) if path.exists())


def _check_writable(folder: Path) -> None:
    nearest = _nearest_folder(folder)
    if not nearest.is_dir():
        raise InputError(f"{nearest}: this is a file, not a folder. Choose another folder.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest}: you may not write here. Choose another folder.")


def cannot_write(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"{folder}: cannot write there ({error.strerror}); nothing was changed. "
        "Free some space, close any of its files that are open, or choose another place."
    )
