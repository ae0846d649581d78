"""What a figure may be given: one result, or several with a label each."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TypeVar

import pandas as pd

from inertia_market.currency import meet_currency
from inertia_market.errors import InputError
from inertia_market.simulator.result import Result
from inertia_market.simulator.stored import ResultSource, load_result
from inertia_market.studies.comparison import Comparison
from inertia_market.studies.rolling.folder import day_path
from inertia_market.studies.rolling.loading import load_rolling_run
from inertia_market.studies.rolling.opening import is_rolled
from inertia_market.studies.rolling.stitching import RollingRun
from inertia_market.tables.stamps import period_label
from inertia_market.wording import listing, suggestion

# Both have the posted tables and the agents' money.
Cleared = Result | RollingRun
ClearedSource = ResultSource | RollingRun
Runs = ClearedSource | Comparison | Mapping[str, ClearedSource]
_Run = TypeVar("_Run", bound=Cleared)


def one_run(source: object) -> Cleared:
    if isinstance(source, str | PathLike):
        source = load_rolling_run(source) if is_rolled(source) else load_result(source)
    if not isinstance(source, Cleared):
        raise InputError(
            f"This figure cannot draw a {type(source).__name__}. Give one Result or RollingRun."
        )
    meet_currency(source.scenario.settings.currency)
    return source


def one_result(source: object, figure: str) -> Result:
    """For a figure of what agents would rather do, which is asked of each window alone."""
    if is_rolled(source) or not isinstance(found := one_run(source), Result):
        raise InputError(
            f"{figure} cannot draw a rolled run, since each day is tested for equilibrium in its "
            f"own window. {give_a_day(source)}"
        )
    return found


def give_a_day(rolled: object) -> str:
    folder = rolled.folder if isinstance(rolled, RollingRun) else Path(str(rolled))
    if folder is None:
        return "Roll it with out=DIR, and give one day's result, such as DIR/days/001."
    return f"Give one day's result, such as {day_path(folder, 1)}."


def period_in(periods: pd.Index, period: object) -> str:
    if (label := period_label(period, list(periods))) not in periods:
        raise InputError(f"There is no period '{label}'. {suggestion(label, periods)}")
    return label


def labelled(source: object) -> dict[str, Cleared]:
    """A lone result has a blank label."""
    if isinstance(source, Comparison):
        return {label_of(source, key): result for key, result in source.results.items()}
    if isinstance(source, Mapping):
        if not source:
            raise InputError("There are no results to draw. Give at least one.")
        return in_one_currency({str(label): one_run(each) for label, each in source.items()})
    return {"": one_run(source)}


def in_one_currency(runs: dict[str, _Run]) -> dict[str, _Run]:
    """Sums in different currencies must not share an axis or a row."""
    label_in = {run.scenario.settings.currency: label for label, run in reversed(runs.items())}
    if len(label_in) > 1:
        each = listing(f"'{label}' is in {money}" for money, label in label_in.items())
        raise InputError(
            f"Results in different currencies cannot be compared: {each}. Show each alone, or give "
            "their scenarios the same currency."
        )
    return runs


def studies_in(source: object, study: type) -> Mapping[str, object]:
    """Studies or results, by label."""
    if isinstance(source, study):
        return {"": source}
    if isinstance(source, Mapping) and source:
        return {str(label): each for label, each in source.items()}
    return labelled(source)


def label_of(comparison: Comparison, key: int | str) -> str:
    """Words that can stand alone, and in a sentence."""
    if comparison.table.index.name == "security":
        return {"none": "Unsecured", "all": "Fully secure"}.get(str(key), f"Secure {key}")
    return key if isinstance(key, str) else f"Case {key}"


def headings(runs: Mapping[str, object]) -> list[str]:
    return [] if list(runs) == [""] else list(runs)
