"""A sweep's agent classes: which of them each run has, and how they reach a worker."""

import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from inertia_market.agents.user_classes import classes_by_unit
from inertia_market.errors import InputError
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.scenario import Scenario, agent_kinds, firms

# By unit or owner.
AgentClasses = Mapping[str, Callable[..., Any]]
_CURE = "Give its file with --plugin, or run with --workers 0."


def check_classes(
    classes: AgentClasses, scenarios: Iterable[Scenario], axes: Mapping[str, Sequence[Any]]
) -> None:
    """Each must fit one of the scenarios, or have a name that the sweep's edits bring."""
    copies = [copy for value in axes.get("with_copy", ()) for copy in value]
    brought = {name for copy in copies for name in (copy.name, copy.changes.get("owner"))}
    brought |= {owner for key, axis in axes.items() if key.endswith(".owner") for owner in axis}
    for name in [name for name in classes if name not in brought]:
        faults = [_fault(scenario, {name: classes[name]}) for scenario in scenarios]
        if all(faults):
            raise InputError(faults[0])


@uses_plugins
def _fault(scenario: Scenario, classes: AgentClasses) -> str:
    try:
        classes_by_unit(classes, agent_kinds(scenario), firms(scenario))
    except InputError as error:
        return str(error)
    return ""


@uses_plugins
def classes_in(scenario: Scenario, classes: AgentClasses) -> AgentClasses:
    """A run may have retired a unit, or never have had it."""
    present = {name for owner, units in firms(scenario).items() for name in (owner, *units)}
    return {name: chosen for name, chosen in classes.items() if name in present}


def packed_classes(classes: AgentClasses) -> dict[str, bytes]:
    """Pickled with their code, unless a worker can import it."""
    import cloudpickle

    packed = {}
    for name, chosen in classes.items():
        try:
            packed[name] = cloudpickle.dumps(chosen)
        except Exception as error:
            raise InputError(
                f"agent_classes: the class of {name} cannot be sent to a worker ({error}). {_CURE}"
            ) from None
    return packed


def unpacked_classes(packed: Mapping[str, bytes]) -> AgentClasses:
    classes = {}
    for name, data in packed.items():
        try:
            classes[name] = pickle.loads(data)
        except Exception as error:
            raise InputError(
                f"agent_classes: a worker cannot load the class of {name} ({error}). {_CURE}"
            ) from None
    return classes
