"""A study of a result also accepts a scenario, which is run first."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from inertia_market.errors import InputError
from inertia_market.progress import Reporter
from inertia_market.scenarios.scenario import Scenario
from inertia_market.simulator.market_day import run
from inertia_market.simulator.result import Result
from inertia_market.simulator.stored import ResultSource
from inertia_market.tables.files import list_folder
from inertia_market.tables.workbooks.naming import is_workbook
from inertia_market.wording import listing

Source = ResultSource | Scenario


def result_from(
    source: Source,
    options: Mapping[str, Any] | None = None,
    progress: Reporter | None = None,
    solves_again: bool = False,
) -> tuple[ResultSource, list[str]]:
    """The result, and the warnings of the run if there was one. `options` are those of `run`.

    A study that `solves_again` may be given an engine even with a result.
    """
    given = {name: value for name, value in (options or {}).items() if value is not None}
    if not isinstance(source, Scenario) and _is_result(source):
        if solves_again:
            given.pop("engine", None)
        if given:
            raise InputError(
                f"{source}: a result has its own {listing(given)}. Drop "
                f"{'that option' if len(given) == 1 else 'those options'}, or give a scenario."
            )
        return source, []
    assert not isinstance(source, Result)
    result = run(source, **given, progress=progress)
    return result, result.summary["warnings"]


def _is_result(source: ResultSource) -> bool:
    if not isinstance(source, str | PathLike):
        return True  # a Result, or a wrong type that `Stored.of` will refuse
    path = Path(source)
    entries = list_folder(path) if path.is_dir() or (is_workbook(path) and path.exists()) else {}
    return bool(entries.keys() & {"dispatch.csv", "energy_price.csv"})
