"""Nested settings as rows of a key and a value: frequency.nominal_hz, warnings[1]."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any
from urllib.parse import unquote

import pandas as pd

from inertia_market.errors import raise_problems
from inertia_market.wording import fold

# The key of an empty list, or of an empty object, ends like this.
_EMPTY_LIST = "[]"
_EMPTY_OBJECT = "[{}]"
_DEEPEST = 20


def pairs_table(values: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(_flattened(values, ""), columns=["key", "value"], dtype=object)


def _flattened(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        if key and not value:
            yield key + _EMPTY_OBJECT, None
        for name, inner in value.items():
            part = str(name).replace("%", "%25").replace(".", "%2E").replace("[", "%5B")
            yield from _flattened(inner, f"{key}.{part}" if key else part)
    elif isinstance(value, list | tuple):
        if not value:
            yield key + _EMPTY_LIST, None
        for number, inner in enumerate(value, start=1):
            yield from _flattened(inner, f"{key}[{number}]")
    else:
        yield key, value


def nested(place: str, pairs: Iterable[tuple[int, str, object]]) -> dict[str, Any]:
    """The inverse of `pairs_table`. A blank value is None."""
    values: dict[str, Any] = {}
    problems = []
    for row, key, value in pairs:
        if not key:
            if value is not None:
                problems.append(f"{place}, row {row}: the value has no key. Add one.")
            continue
        *parents, last = (part.strip() for part in key.replace("[", ".[").split(".", _DEEPEST))
        branch: Any = values
        for part in parents:
            branch = branch.setdefault(part, {}) if isinstance(branch, dict) else None
        if not isinstance(branch, dict) or fold(last) in map(fold, branch):
            problems.append(f"{place}, row {row}: {key} is already given above. Remove one.")
        else:
            branch[last] = value
    raise_problems(problems)
    return {unquote(key): _with_lists(value) for key, value in values.items()}


def _with_lists(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if list(value) == [_EMPTY_OBJECT]:
        return {}
    if all(key.startswith("[") for key in value):
        return [_with_lists(inner) for key, inner in value.items() if key != _EMPTY_LIST]
    return {unquote(key): _with_lists(inner) for key, inner in value.items()}
