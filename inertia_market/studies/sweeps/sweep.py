"""A sweep from its file to its table."""

import json
import os
from collections.abc import Generator, Iterator
from contextlib import closing
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from inertia_market.currency import DEFAULT_CURRENCY
from inertia_market.errors import InputError
from inertia_market.hooks import Plugins
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.studies.sweeps.agent_classes import AgentClasses
from inertia_market.studies.sweeps.grid import SweepPlan, SweepSource
from inertia_market.studies.sweeps.journal import CSV_FILE, PARQUET_FILE, Journal, is_finished
from inertia_market.studies.sweeps.parameters import Point, shown
from inertia_market.studies.sweeps.point import run_point
from inertia_market.tables.files import csv_text
from inertia_market.tables.saving import cannot_write


@uses_plugins
def sweep(
    file: SweepSource,
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Reporter | None = None,
    agent_classes: AgentClasses | None = None,
    plugins: Plugins | None = None,
) -> pd.DataFrame:
    """Run a grid or a sample of parameters, and give a row of figures for each run.

    It needs the extra `sweep`. A script that uses local processes must call it under
    `if __name__ == "__main__":`.

    Parameters
    ----------
    file
        A sweep's TOML file, or a dict of the same keys, whose `scenario` may also be a `Scenario`.
    out
        A folder for results.csv and results.parquet. Each run is saved as it ends, and runs that
        the folder already holds are not repeated. Without a folder, nothing is saved.
    workers
        How many local processes to use. By default there is one for each core. With 0, the runs are
        done in this process.
    scheduler
        The address of a Dask scheduler, to use its cluster instead.
    overwrite
        Discard the runs that `out` holds, and start afresh.
    progress
        A function that is called now and then with a `Progress`.
    agent_classes
        Your own classes of agent, by unit or owner. Each run has those of the units and owners that
        are in it.
    plugins
        Plug-ins for this call, in place of the remembered or registered ones.

    Returns
    -------
    pandas.DataFrame
        A row for each run, with its parameters, `status` and figures. A run that fails has the
        status "failed" and a `reason`, and raises no error. If any scenario's currency is not $,
        each row has its `currency`.

    Raises
    ------
    InputError
        If the extra is not installed, the file or an option is wrong, or `out` holds another sweep.
    ClearingError
        If the scheduler is lost. The sweep can then be resumed.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> study = {"scenario": hour, "draws": 100, "parameters": {"case": [1, 6]}}
    >>> im.sweep(study, workers=0)["total_cost"].round().tolist()
    [500.0, 249.0]
    """
    if missing := [name for name in ("distributed", "pyarrow") if find_spec(name) is None]:
        raise InputError(
            f"Sweeps need {missing[0]}. Install it: pip install 'inertia-market[sweep]'"
        )
    if workers is not None and (scheduler is not None or workers < 0):
        raise InputError("workers: give 0 or more, and none with a scheduler, which has its own.")
    plan = SweepPlan.read(file, agent_classes)
    currencies = {name: each.settings.currency for name, each in plan.scenarios.items()}
    report = progress or silent
    journal = None if out is None else Journal(Path(out), plan.fingerprint, overwrite)
    rows = {row["run"]: row for row in journal.rows() if is_finished(row)} if journal else {}
    left = ((n, point) for n, point in enumerate(plan.points(), start=1) if n not in rows)
    count = min((os.cpu_count() or 1) if workers is None else workers, plan.size - len(rows))
    report(Progress(f"{len(rows)} of {plan.size} runs done"))
    if len(rows) < plan.size:
        with closing(_runs(plan, left, count, scheduler)) as runs:
            for number, point, found in runs:
                row = {"run": number, **shown(point), "status": "", "reason": None} | found
                if set(currencies.values()) != {DEFAULT_CURRENCY}:
                    row["currency"] = currencies[point.get("scenario", "")]
                rows[number] = json.loads(json.dumps(row))  # as it would be read back
                if journal and is_finished(row):
                    journal.add(row)
                report(Progress(f"{len(rows)} of {plan.size} runs done"))
    table = pd.DataFrame([rows[number] for number in sorted(rows)]).set_index("run")
    if out is not None:
        _write(table, Path(out))
    return table


def _runs(
    plan: SweepPlan, points: Iterator[tuple[int, Point]], workers: int, scheduler: str | None
) -> Generator[tuple[int, Point, dict[str, Any]], None, None]:
    if workers or scheduler:
        from inertia_market.studies.sweeps.cluster import on_cluster

        yield from on_cluster(plan, points, workers, scheduler)
    else:
        for number, point in points:
            yield (
                number,
                point,
                run_point(plan.scenarios, point, plan.file.draws, plan.agent_classes),
            )


def _write(table: pd.DataFrame, folder: Path) -> None:
    """Replace each results file atomically. Both can be rebuilt from the journal."""
    draft = folder / ".results-draft"
    try:
        draft.write_text(csv_text(table), encoding="utf-8", newline="")
        draft.replace(folder / CSV_FILE)
        table.reset_index().to_parquet(draft, index=False)
        draft.replace(folder / PARQUET_FILE)
    except OSError as error:
        raise cannot_write(folder, error) from None
    finally:
        draft.unlink(missing_ok=True)
