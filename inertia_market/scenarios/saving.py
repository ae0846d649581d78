"""Writing a folder whole or not at all, without harm to what is there."""

import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from inertia_market.errors import InputError


@dataclass(frozen=True)
class FolderKind:
    """A kind of folder that we write: how to recognise one, and every file it may own."""

    noun: str
    recognises: Callable[[Path], bool]
    files: Collection[str]

    def check_target(self, folder: Path, overwrite: bool) -> None:
        """Refuse a folder that must not be written. Cheap, so call it before a long solve too."""
        try:
            nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
            occupied = folder.is_dir() and any(folder.iterdir())
        except OSError as error:
            raise cannot_write(folder, error) from None
        if not nearest.is_dir():
            raise InputError(f"{nearest}: this is a file, not a folder. Choose another folder.")
        if not os.access(nearest, os.W_OK):
            raise InputError(f"{nearest}: you may not write here. Choose another folder.")
        if occupied and not self.recognises(folder):
            raise InputError(
                f"{folder}: it holds files and is not a {self.noun}, so it is left alone. "
                "Choose a new or empty folder."
            )
        if occupied and not overwrite:
            raise InputError(
                f"{folder}: it already holds a {self.noun}. Choose another folder, or replace it "
                "with --overwrite (overwrite=True in Python)."
            )

    def write(self, folder: Path, texts: Mapping[str, str], overwrite: bool) -> None:
        """Files that the kind does not own, such as a user's notes, stay where they are."""
        self.check_target(folder, overwrite)
        try:
            with ExitStack() as undo:
                if not folder.exists():
                    folder.mkdir(parents=True)
                    undo.callback(shutil.rmtree, folder, ignore_errors=True)
                staging = Path(tempfile.mkdtemp(prefix=".saving-", dir=folder))
                undo.callback(_discard_if_emptied, staging)
                self._swap_in(folder, staging, texts, undo)
                undo.pop_all()
            shutil.rmtree(staging, ignore_errors=True)
        except OSError as error:
            raise cannot_write(folder, error) from None

    def _swap_in(
        self, folder: Path, staging: Path, texts: Mapping[str, str], undo: ExitStack
    ) -> None:
        for number, text in enumerate(texts.values()):
            (staging / f"new-{number}").write_text(text, encoding="utf-8", newline="")
        old = [
            path
            for path in (*folder.glob("*"), *folder.glob("*/*"))
            if path.relative_to(folder).as_posix().casefold() in self.files
        ]
        for number, path in enumerate(old):
            undo.callback(path.replace(staging / f"old-{number}-{path.name}").replace, path)
        for number, name in enumerate(texts):
            (folder / name).parent.mkdir(exist_ok=True)
            undo.callback((staging / f"new-{number}").replace(folder / name).unlink)


def _discard_if_emptied(staging: Path) -> None:
    """Should putting an old file back have failed, it survives in the staging folder."""
    with suppress(OSError):
        for path in staging.glob("new-*"):
            path.unlink()
        staging.rmdir()


def cannot_write(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"{folder}: cannot write there ({error.strerror}); nothing was changed. "
        "Free some space, close any of its files that are open, or choose another folder."
    )
