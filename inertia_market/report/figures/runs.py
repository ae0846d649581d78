"""What a figure may be given: one result, or several with a label each."""

from collections.abc import Mapping
from os import PathLike

import pandas as pd

from inertia_market.currency import meet_currency
from inertia_market.errors import InputError
from inertia_market.simulator.result import Result
from inertia_market.simulator.stored import ResultSource, load_result
from inertia_market.studies.comparison import Comparison
from inertia_market.wording import listing, suggestion

Runs = ResultSource | Comparison | Mapping[str, ResultSource]


def one_result(source: object) -> Result:
    if isinstance(source, str | PathLike):
        source = load_result(source)
    if not isinstance(source, Result):
        raise InputError(f"This figure cannot draw a {type(source).__name__}. Give one Result.")
    meet_currency(source.scenario.settings.currency)
    return source


def period_in(periods: pd.Index, period: object) -> str:
    if (label := str(period)) not in periods:
        raise InputError(f"There is no period '{label}'. {suggestion(label, periods)}")
    return label


def labelled(source: object) -> dict[str, Result]:
    """A lone result has a blank label."""
    if isinstance(source, Comparison):
        return {label_of(source, key): result for key, result in source.results.items()}
    if isinstance(source, Mapping):
        if not source:
            raise InputError("There are no results to draw. Give at least one.")
        return in_one_currency({str(label): one_result(each) for label, each in source.items()})
    return {"": one_result(source)}


def in_one_currency(runs: dict[str, Result]) -> dict[str, Result]:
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
