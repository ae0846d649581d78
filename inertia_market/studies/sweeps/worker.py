"""A run on a worker, which has its sweep's plug-ins only for as long as the run lasts."""

import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, get_args

import cloudpickle

from inertia_market import hooks
from inertia_market.errors import InputError
from inertia_market.scenarios.scenario import Scenario
from inertia_market.studies.sweeps.parameters import Point
from inertia_market.studies.sweeps.point import run_point

_CURE = "Give its file with --plugin, or run with --workers 0."
# The register is the whole process's, and a worker's threads may serve several sweeps.
_turn = threading.Condition()
_running: list[dict[str, bytes]] = []
_workers_plugins: list[hooks.Plugin] = []


def packed_plugins() -> dict[str, bytes]:
    """The registered plug-ins, pickled with their code unless a worker can import it."""
    packed = {}
    for plugin in _registered():
        try:
            packed[plugin.name] = cloudpickle.dumps(plugin)
        except Exception as error:
            raise InputError(
                f"The plug-in '{plugin.name}' cannot be sent to a worker ({error}). {_CURE}"
            ) from None
    return packed


def run_on_worker(
    shared: tuple[dict[str, Scenario], dict[str, bytes]], point: Point, draws: int
) -> dict[str, Any]:
    scenarios, plugins = shared
    with _having(plugins):
        return run_point(scenarios, point, draws)


@contextmanager
def _having(packed: dict[str, bytes]) -> Iterator[None]:
    with _turn:
        _turn.wait_for(lambda: all(other == packed for other in _running))
        if not _running:
            plugins = [_unpacked(name, data) for name, data in packed.items()]
            _workers_plugins[:] = _registered()
            _register_only(plugins)
        _running.append(packed)
    try:
        yield
    finally:
        with _turn:
            _running.pop()
            if not _running:
                _register_only(_workers_plugins)
                _turn.notify_all()


def _unpacked(name: str, data: bytes) -> Any:
    try:
        return pickle.loads(data)
    except Exception as error:
        raise InputError(f"A worker cannot load the plug-in '{name}' ({error}). {_CURE}") from None


def _registered() -> list[hooks.Plugin]:
    return [one for kind in get_args(hooks.Plugin) for one in hooks.registered(kind).values()]


def _register_only(plugins: list[hooks.Plugin]) -> None:
    hooks.unregister()
    hooks.register(*plugins)
