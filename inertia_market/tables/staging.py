"""Putting files in place so that a failure changes nothing, and a kill is never mistaken.

New files are written in a staging folder's `new`. The old ones then move to its `old`, that is
renamed `replaced`, and the new ones move in. So at every moment, one of the two holds just the
files that the folder lacks to be whole.
"""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from inertia_market.errors import InputError

STAGING = ".saving-"
_OLD, _REPLACED, _NEW = "old", "replaced", "new"
_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def replace_file(target: Path, data: bytes) -> None:
    target = target.resolve()  # a link stays a link
    with _uninterrupted(), ExitStack() as undo:
        _make_folder(target.parent, undo)
        with tempfile.TemporaryDirectory(prefix=STAGING, dir=target.parent) as staging:
            draft = Path(staging) / "draft"
            _write_through(draft, data)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        undo.pop_all()


def replace_files(folder: Path, old: Iterable[Path], texts: Mapping[str, str]) -> None:
    """Remove the `old` files of the folder, and write these."""
    with _uninterrupted():
        with ExitStack() as undo:
            _make_folder(folder, undo)
            staging = Path(tempfile.mkdtemp(prefix=STAGING, dir=folder))
            undo.callback(_discard, staging)
            for name, text in texts.items():
                (staging / _NEW / name).parent.mkdir(parents=True, exist_ok=True)
                _write_through(staging / _NEW / name, text.encode())
            (staging / _OLD).mkdir()
            for path in reversed(_in_order(old)):
                _move(path, staging / _OLD / path.relative_to(folder), undo)
            _move(staging / _OLD, staging / _REPLACED, undo)
            _move_in(staging / _NEW, folder, undo)
            undo.pop_all()
        _discard(staging)


def check_complete(folder: Path, entries: Iterable[Path]) -> None:
    """Refuse to read a folder that lacks some of its files."""
    for staging in entries:
        if staging.name.startswith(STAGING) and (rest := _rest(staging)):
            version = "what it held before" if rest.name == _OLD else "what was being saved"
            raise InputError(
                f"{folder}: a save was cut short, so some of its files are missing. Save it again, "
                f"or get {version} by moving the files in {rest} into it."
            )


def recover_save(folder: Path) -> None:
    """Undo or finish a save that was killed."""
    for staging in folder.glob(f"{STAGING}*"):
        if rest := _rest(staging):
            with _uninterrupted(), ExitStack() as undo:
                _move_in(rest, folder, undo)
                undo.pop_all()
        if (staging / _NEW).is_dir():
            _discard(staging)


def _rest(staging: Path) -> Path | None:
    rest = staging / (_NEW if (staging / _REPLACED).is_dir() else _OLD)
    return rest if _files_in(rest) else None


def _files_in(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.is_symlink() or path.is_file()]


def _in_order(paths: Iterable[Path]) -> list[Path]:
    """Settings and summaries come last and leave first. So a copy made without the staging
    folder, which is hidden, cannot pass for whole either."""
    documents = (".toml", ".json")
    return sorted(paths, key=lambda p: (p.suffix.casefold() in documents, -len(p.parts), p.name))


def _move_in(source: Path, folder: Path, undo: ExitStack) -> None:
    for path in _in_order(_files_in(source)):
        _move(path, folder / path.relative_to(source), undo)


def _move(path: Path, target: Path, undo: ExitStack) -> None:
    _make_folder(target.parent, undo)
    undo.callback(path.replace(target).replace, path)


def _discard(staging: Path) -> None:
    """Should putting an old file back have failed, it survives in the staging folder."""
    if not _rest(staging):
        shutil.rmtree(staging, ignore_errors=True)


def _write_through(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())  # a network drive may say only now that it is full


def _make_folder(folder: Path, undo: ExitStack) -> None:
    absent = takewhile(lambda path: not path.exists(), (folder, *folder.parents))
    for path in reversed(list(absent)):
        path.mkdir(exist_ok=True)
        undo.callback(_remove_if_empty, path)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C and a polite kill wait, as they could fall between a step and its undoing."""
    in_main = threading.current_thread() is threading.main_thread()
    usual = {stop: signal.getsignal(stop) for stop in _STOPS if in_main}
    usual = {stop: handler for stop, handler in usual.items() if handler is not None}
    heard: list[int] = []
    for stop in usual:
        signal.signal(stop, lambda number, _: heard.append(number))
    try:
        yield
    finally:
        for stop, handler in usual.items():
            signal.signal(stop, handler)
        for number in heard:
            signal.raise_signal(number)
