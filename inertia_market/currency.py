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
# The attributes that lead to a scenario: a MarketModel's, a Result's and a Comparison's.
_HOLDERS = ("_market", "scenario", "results")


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


def currency_of(source: Any) -> str | None:
    """That of a scenario, a result or a study, or of the first of several. None for a path."""
    if source is None:
        return None
    if isinstance(source, Mapping):
        return currency_of(source.get("scenario", list(source.values())))
    if type(source) in (list, tuple):
        return next(filter(None, map(currency_of, source)), None)
    settings = getattr(source, "settings", None)
    if isinstance(label := getattr(settings, "currency", getattr(source, "_currency", None)), str):
        return label
    if found := currency_of([getattr(source, name, None) for name in _HOLDERS]):
        return found
    # Some studies keep no scenario, but only their summary.
    summary = getattr(source, "summary", None)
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
