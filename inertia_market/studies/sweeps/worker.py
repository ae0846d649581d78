"""A run on a worker, whose threads may serve several sweeps, each with its own plug-ins."""

from typing import Any

from inertia_market.hooks import PluginSet, in_force
from inertia_market.scenarios.scenario import Scenario
from inertia_market.studies.sweeps.agent_classes import unpacked_classes
from inertia_market.studies.sweeps.parameters import Point
from inertia_market.studies.sweeps.point import run_point


def run_on_worker(
    shared: tuple[dict[str, Scenario], PluginSet, dict[str, bytes]], point: Point, draws: int
) -> dict[str, Any]:
    scenarios, plugins, classes = shared
    with in_force(plugins):
        return run_point(scenarios, point, draws, unpacked_classes(classes))
