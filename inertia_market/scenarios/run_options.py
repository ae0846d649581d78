"""The options of a run, as every function that clears a market takes them."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypedDict, TypeVar

from inertia_market.hooks import Plugins, loaded_agent_classes
from inertia_market.scenarios.loading import ScenarioSource, scenario_from
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import EngineName, FormulationName, Options

P = ParamSpec("P")
R = TypeVar("R")
# These options are short for keys of [security], so that a result's scenario carries them.
_SWITCHES = {"secure": ("lines", "storage", "ramps"), "outages": ("outages",)}


class RunOptions(TypedDict, total=False):
    """An option that is left out, or None, comes from the scenario, or else is the default."""

    case: int | None
    formulation: FormulationName | None
    pricing: str | None
    secure: bool | None
    outages: bool | None
    gap: float | None
    time_limit: float | None
    solver: str | None
    engine: EngineName | None
    tolerance: float | None
    plugins: Plugins | None
    agent_classes: Mapping[str, Callable[..., Any]] | None


def takes_run_options(*without: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """For a function with `**options: Unpack[RunOptions]`: its signature names each of them."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        declared = inspect.signature(function)
        *named, _ = declared.parameters.values()
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in RunOptions.__annotations__.items()
            if name not in without
        ]
        whole = declared.replace(parameters=[*named, *shared])

        @wraps(function)
        def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
            for name in keywords.keys() - whole.parameters.keys():
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {name!r}"
                )
            return function(*arguments, **keywords)

        checked.__signature__ = whole  # type: ignore[attr-defined]
        return uses_plugins(checked)

    return decorate


class Prepared(NamedTuple):
    """A checked scenario, with any security that was asked for; and how to run it."""

    scenario: Scenario
    options: Options


@uses_plugins
def prepared(source: ScenarioSource | Prepared, given: Mapping[str, Any]) -> Prepared:
    if isinstance(source, Prepared):
        return source
    scenario = scenario_from(source)
    security = {
        key: given[switch]
        for switch, keys in _SWITCHES.items()
        for key in keys
        if given.get(switch) is not None
    }
    if security:
        scenario = scenario.with_settings(security=security)
    rest = {name: value for name, value in given.items() if name not in _SWITCHES}
    if rest.get("agent_classes") is None:
        rest["agent_classes"] = loaded_agent_classes()
    return Prepared(scenario, scenario.settings.run.overridden(rest))
