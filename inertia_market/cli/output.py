"""Results go to standard output; progress, warnings and errors to standard error."""

import json
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

from rich.console import Console, RenderableType

from inertia_market.progress import Progress, Reporter
from inertia_market.report.terminal.style import gap_text, plain

_SECONDS_BETWEEN_LINES = 5
_PIPE_WIDTH = 100


def tell(message: str, style: str = "") -> None:
    Console(stderr=True, soft_wrap=True).print(plain(message, style))


def present(summary: Mapping[str, Any], view: RenderableType, as_json: bool) -> None:
    if as_json:
        sys.stdout.write(json.dumps(summary, indent=2, allow_nan=False) + "\n")
    else:
        Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH).print(view)
    for warning in summary["warnings"]:
        tell(f"Warning: {warning}", "yellow")


class Savable(Protocol):
    @property
    def summary(self) -> Mapping[str, Any]: ...

    def save(self, folder: Path, *, overwrite: bool) -> None: ...


def save_and_present(
    found: Savable, view: RenderableType, out: Path | None, overwrite: bool, as_json: bool
) -> None:
    try:
        if out is not None:
            found.save(out, overwrite=overwrite)
    finally:  # a full disk must not cost the user the answer
        present(found.summary, view, as_json)
    if not as_json:
        tell(f"\nSaved in {out}" if out else "\nAdd --out DIR to save every table.", "dim")


@contextmanager
def progress_display() -> Iterator[Reporter]:
    """A live line on a terminal. In a log, a line every few seconds of a long solve."""
    console = Console(stderr=True)
    began = time.monotonic()
    last_line = began

    def words(progress: Progress) -> str:
        gap = "" if progress.gap is None else f", gap {gap_text(progress.gap)}"
        return f"{time.monotonic() - began:.0f} s: {progress.stage}{gap}"

    def log(progress: Progress) -> None:
        nonlocal last_line
        if time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            tell(words(progress))

    if console.is_terminal:
        with console.status("reading the scenario") as status:
            yield lambda progress: status.update(plain(words(progress)))
    else:
        yield log
