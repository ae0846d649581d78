"""The currency in which money is shown: that of the scenario that a call works on.

It is only a label. Text asks for it here, so nothing has to hand it down.
"""

import inspect
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")
DEFAULT_CURRENCY = "$"
# The attributes that lead to a scenario: a Result's, a Comparison's and a MarketModel's.
_HOLDERS = ("scenario", "results", "_market")


@dataclass
class _Scope:
    # None while the call, given only a path, has not yet read its scenario.
    currency: str | None
    outer: "_Scope | None"


# Each thread and task has its own.
_SCOPE = ContextVar[_Scope | None]("currency", default=None)


def currency() -> str:
    """The symbol or code in force."""
    scope = _SCOPE.get()
    while scope is not None and scope.currency is None:
        scope = scope.outer
    return (scope and scope.currency) or DEFAULT_CURRENCY


def in_currency(label: str) -> str:
    """'Cost, $/MWh' as 'Cost, £/MWh'. Only for our own words: add users' text afterwards."""
    return label.replace(DEFAULT_CURRENCY, currency())


def with_currency(digits: str) -> str:
    """'£1,234' or 'CHF 1,234'."""
    label = currency()
    return f"{label}{'' if unicodedata.category(label[-1]) == 'Sc' else ' '}{digits}"


@contextmanager
def currency_scope(label: str | None = None) -> Iterator[None]:
    """This currency is in force for the block. With None, that of the first scenario it meets."""
    token = _SCOPE.set(_Scope(None, _SCOPE.get()))
    try:
        if label is not None:
            meet_currency(label)
        yield
    finally:
        _SCOPE.reset(token)


def meet_currency(label: str) -> None:
    """Gives a scenario's currency to the calls that still wait for one. No other is changed."""
    scope = _SCOPE.get()
    while scope is not None and scope.currency is None:
        scope.currency = label
        scope = scope.outer


def currency_of(source: object) -> str | None:
    """That of a scenario, a result or a study, or of the first of several. None for a path."""
    if isinstance(source, Mapping):
        source = source.get("scenario", list(source.values()))
    if type(source) in (list, tuple):
        return next(filter(None, map(currency_of, source)), None)  # type: ignore[call-overload]
    # Properties are left alone, since some are costly and some have effects.
    held = source._asdict() if hasattr(type(source), "_asdict") else getattr(source, "__dict__", {})  # type: ignore[attr-defined]
    if isinstance(label := getattr(held.get("settings"), "currency", held.get("_currency")), str):
        return label
    if found := currency_of([held[name] for name in _HOLDERS if name in held]):
        return found
    summary = held.get("summary")
    return str(summary.get("currency", DEFAULT_CURRENCY)) if isinstance(summary, dict) else None


def uses_currency(function: Callable[P, R]) -> Callable[P, R]:
    """Runs a function in the currency of its first argument. `uses_plugins` does this too."""
    position = int(function.__name__ == "__init__")
    name = list(inspect.signature(function).parameters)[position]

    @wraps(function)
    def scoped(*arguments: Any, **keywords: Any) -> R:
        source = arguments[position] if len(arguments) > position else keywords.get(name)
        with currency_scope(currency_of(source)):
            return function(*arguments, **keywords)

    return scoped
