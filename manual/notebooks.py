"""Executes the notebooks, which are stored without output. This is also their test."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
import plotly.io
from nbclient import execute
from nbformat import NotebookNode

from manual import ROOT

EXECUTED = ROOT / "build" / "notebooks"
FIGURE = "application/vnd.plotly.v1+json"


def executed() -> Path:
    """The folder of executed copies. One is kept until its notebook or the package changes."""
    sources = sorted((ROOT / "notebooks").glob("*.ipynb"))
    if {path.name for path in EXECUTED.glob("*")} - {path.name for path in sources}:
        shutil.rmtree(EXECUTED)
    EXECUTED.mkdir(parents=True, exist_ok=True)
    code = (path for path in (ROOT / "inertia_market").rglob("*.*") if path.suffix != ".pyc")
    changed = max(map(_modified, [*code, Path(__file__)]))
    stale = [s for s in sources if _modified(EXECUTED / s.name) < max(changed, _modified(s))]
    with ThreadPoolExecutor(2) as pool:
        # The later notebooks take longest.
        list(pool.map(_execute, reversed(stale)))
    return EXECUTED


def _modified(path: Path) -> float:
    return path.stat().st_mtime if path.exists() else 0


def _execute(path: Path) -> None:
    print(f"Running {path.name}", flush=True)
    notebook = nbformat.read(path, as_version=4)
    with TemporaryDirectory() as folder:
        execute(notebook, cwd=folder, timeout=600, store_widget_state=False)
    check_and_draw(path.name, notebook)
    nbformat.write(notebook, EXECUTED / path.name)


def check_and_draw(name: str, notebook: NotebookNode) -> None:
    """Refuses a notebook that warns or has no picture, and turns its figures into HTML."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    if warnings := [output.text for output in outputs if output.get("name") == "stderr"]:
        raise SystemExit(f"{name} warns: {''.join(warnings)}")
    figures = [output for output in outputs if FIGURE in output.get("data", {})]
    if not figures:
        raise SystemExit(f"{name} draws no picture.")
    for output in figures:
        drawn = plotly.io.to_html(
            output.data[FIGURE],
            config={"displaylogo": False},
            include_plotlyjs=False,
            full_html=False,
            default_height="450px",
            validate=False,
        )
        output.data = NotebookNode({"text/html": drawn})
