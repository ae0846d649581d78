"""Which plug-ins a call has: those it is given, else its scenario's, else the registered ones."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from inertia_market.currency import uses_currency
from inertia_market.hooks import PluginSet, in_force

P = ParamSpec("P")
R = TypeVar("R")
# The attributes that lead to plug-ins: a Comparison's, a Result's and a Scenario's.
_HOLDERS = ("results", "scenario", "_plugins")


def uses_plugins(function: Callable[P, R]) -> Callable[P, R]:
    """Runs a function with the plug-ins that its first argument remembers in force.

    That argument is a Scenario, or something with a `scenario`. If the function declares `plugins`,
    any that are given are in force instead, and the function itself is not handed them.
    That argument's currency is in force too.
    """
    parameters = inspect.signature(function).parameters
    position = int(function.__name__ == "__init__")
    name = list(parameters)[position]
    takes_plugins = "plugins" in parameters

    @wraps(function)
    def scoped(*arguments: Any, **keywords: Any) -> R:
        given = keywords.pop("plugins", None) if takes_plugins else None
        if given is None:
            source = arguments[position] if len(arguments) > position else keywords.get(name)
            plugins = remembered_plugins(source)
        else:
            plugins = PluginSet(given)
            arguments = _remembering(arguments, plugins)
            if name in keywords:
                keywords[name] = _remembering(keywords[name], plugins)
        with in_force(plugins):
            return function(*arguments, **keywords)

    return uses_currency(scoped)


def remembered_plugins(source: object) -> PluginSet | None:
    """None if it was made without `plugins=`."""
    inner = (
        source.get("scenario") if isinstance(source, dict) else getattr(source, "scenario", None)
    )
    for holder in (source, inner):
        if isinstance(plugins := getattr(holder, "_plugins", None), PluginSet):
            return plugins
    return None


def _remembering(source: Any, plugins: PluginSet) -> Any:
    """The source, or else a copy with these plug-ins in place of any that it remembers."""
    if isinstance(source, PluginSet):
        return plugins
    if type(source) in (list, tuple):
        changes = _changes(enumerate(source), plugins)
        parts = (changes.get(at, part) for at, part in enumerate(source))
        return type(source)(parts) if changes else source
    if isinstance(source, Mapping):
        changes = _changes(source.items(), plugins)
        return {**source, **changes} if changes else source
    attributes = getattr(source, "__dict__", {}).items()
    if changes := _changes((pair for pair in attributes if pair[0] in _HOLDERS), plugins):
        source = copy(source)
        vars(source).update(changes)
    return source


def _changes(parts: Iterable[tuple[Any, Any]], plugins: PluginSet) -> dict[Any, Any]:
    return {key: new for key, old in parts if (new := _remembering(old, plugins)) is not old}
