"""The options of a run, as every function that clears a market takes them."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypedDict, TypeVar

from inertia_market.hooks import Plugins, loaded_agent_classes
from inertia_market.scenarios.loading import ScenarioSource, scenario_from
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.projects import in_service
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import EngineName, FormulationName, Options

P = ParamSpec("P")
R = TypeVar("R")
# These options are short for keys of [security], so that a result's scenario carries them.
_SWITCHES = {"secure": ("lines", "storage", "ramps"), "outages": ("outages",)}


class RunOptions(TypedDict, total=False):
    """The options of a run, which the functions that clear a market take as keywords.

    An option that is left out, or None, comes from the scenario's settings, or else is the default.

    Attributes
    ----------
    case
        Who may sell what: one of the paper's cases, from 1 to 6. The default is 6.
    formulation
        "corrected", which is the default, "paper" or "paper-code".
    pricing
        The pricing rule: "fixed", which is the default, "relaxed", "convex-hull" or a plug-in's.
    secure
        Keep storage, ramps and lines within the risk too. By default it is off.
    outages
        Withstand the loss of any one line. By default it is off.
    gap
        Stop the search when (cost − lower bound) / cost is at most this. The default is 0.0001.
    time_limit
        Seconds for the search, by default 300. The best schedule so far is then priced, with the
        status "time_limit".
    solver
        Who searches for the commitment: "HIGHS", which is the default, or another mixed-integer
        solver that CVXPY finds.
    engine
        "fast", which is the default, or "reference", which hands each problem to CVXPY as it
        stands. That is far slower, and serves to check the fast one.
    tolerance
        The largest regret, in $, that counts as none. By default it follows the size of the
        market and of the agent.
    plugins
        A list of plug-ins for this call, in place of those that the scenario remembers or that are
        registered. An empty list means none.
    agent_classes
        Your own classes of agent, by the name of a unit or an owner. Each is a subclass of
        `ResourceAgent`, or a `functools.partial` of one. A unit's entry wins over its owner's.
    """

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
    """For a function with `**options: Unpack[RunOptions]`: its signature and help name each."""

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
        checked.__doc__ = _with_options(inspect.getdoc(function) or "", without)
        return uses_plugins(checked)

    return decorate


def _with_options(docstring: str, without: Collection[str]) -> str:
    """The docstring with a section on the options that are taken, before any examples."""
    described = inspect.cleandoc(RunOptions.__doc__ or "")
    entries = re.findall(r"^(\w+)((?:\n {4}.+)+)", described, re.MULTILINE)
    taken = [name + meaning for name, meaning in entries if name not in without]
    section = "\n".join(["Other Parameters", "----------------", *taken])
    before, heading, examples = docstring.partition("\n\nExamples\n")
    return f"{before}\n\n{section}{heading}{examples}".lstrip()


class Prepared(NamedTuple):
    """A checked scenario, with any security that was asked for; and how to run it."""

    scenario: Scenario
    options: Options


@uses_plugins
def prepared(
    source: ScenarioSource | Prepared, given: Mapping[str, Any], keep_projects: bool = False
) -> Prepared:
    """Each project becomes its copies in service, so nothing that clears a market meets one."""
    if isinstance(source, Prepared):
        return source
    scenario = scenario_from(source)
    if not keep_projects:
        scenario = in_service(scenario)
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
