"""Making agents from a user's classes, and saying which class and method a mistake is in."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import mesa

from inertia_market.agents.offer import Offer
from inertia_market.agents.resource import (
    DemandAgent,
    GeneratorAgent,
    ResourceAgent,
    StorageAgent,
    WindAgent,
)
from inertia_market.errors import InputError
from inertia_market.wording import suggestion

# A subclass of ResourceAgent, or a `functools.partial` of one.
AgentClass = Callable[..., Any]
_BUILT_IN = {each.kind: each for each in (GeneratorAgent, StorageAgent, WindAgent, DemandAgent)}


def classes_by_unit(
    given: Mapping[str, AgentClass], kinds: Mapping[str, str], owned: Mapping[str, tuple[str, ...]]
) -> dict[str, AgentClass]:
    """A unit's own entry wins over its owner's. Raises InputError for a name or class unfit."""
    units = {unit: (unit,) for of_owner in owned.values() for unit in of_owner}
    known = {**units, **owned}
    chosen: dict[str, AgentClass] = {}
    for name in sorted(given, key=lambda name: name in units and name not in owned):
        if name not in known:
            cure = suggestion(str(name), known)
            raise InputError(f"agent_classes: no unit or owner is called '{name}'. {cure}")
        chosen |= dict.fromkeys(known[name], given[name])
    for unit, factory in chosen.items():
        found = class_of(factory)
        wanted = _BUILT_IN.get(kinds[unit], ResourceAgent).__name__
        if not (isinstance(found, type) and issubclass(found, ResourceAgent)):
            raise InputError(
                f"agent_classes: {unit} is given {getattr(found, '__name__', found)!r}. Give a "
                f"subclass of {wanted}, or a functools.partial of one."
            )
        if found.kind not in (None, kinds[unit]):
            raise InputError(
                f"agent_classes: {found.__name__} is for a {found.kind} unit, and {unit} is a "
                f"{kinds[unit]} unit. Give {unit} a subclass of {wanted}, or subclass "
                "ResourceAgent, which suits every kind."
            )
    return chosen


def class_of(factory: AgentClass) -> Any:
    return factory.func if isinstance(factory, partial) else factory


def class_names(agents: Mapping[str, ResourceAgent]) -> dict[str, str]:
    """By unit, for the agents of a user's own classes."""
    ours = (ResourceAgent, *_BUILT_IN.values())
    return {name: type(agent).__name__ for name, agent in agents.items() if type(agent) not in ours}


def make_agent(
    model: mesa.Model, truth: Offer, kind: str, factory: AgentClass | None
) -> ResourceAgent:
    """The agent has its `name` and `truth` before its own `__init__` runs."""
    bound = partial(factory or _BUILT_IN.get(kind, ResourceAgent))
    agent: ResourceAgent = object.__new__(class_of(bound))
    agent.name = truth.name
    agent.truth = truth
    start = partial(class_of(bound).__init__, agent, *bound.args, model, **bound.keywords)
    with calling(agent, "__init__"):
        try:
            inspect.signature(start.func).bind(*start.args, **start.keywords)
        except TypeError as error:
            raise InputError(
                f"{error}. It is given the model; give it anything else with functools.partial."
            ) from None
        start()
        if "model" not in vars(agent):
            raise InputError("it must call super().__init__(model).")
    return agent


def overrides(agent: ResourceAgent, *methods: str) -> bool:
    """Whether any of these methods is the user's own."""
    return any(
        getattr(getattr(agent, name), "__func__", None) is not getattr(ResourceAgent, name)
        for name in methods
    )


def place_of(agent: ResourceAgent, method: str) -> str:
    return f"{type(agent).__name__}.{method}, for {agent.name}"


@contextmanager
def calling(agent: ResourceAgent, method: str) -> Iterator[None]:
    """Our own messages gain the class and the method. Any other exception keeps its traceback."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place_of(agent, method)}: {error}") from None
    except Exception as error:
        error.add_note(f"It was raised in {place_of(agent, method)}.")
        raise
