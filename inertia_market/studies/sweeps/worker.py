"""A run on a worker, whose threads may serve several sweeps, each with its own plug-ins."""

from typing import Any

from inertia_market.hooks import PluginSet, in_force
from inertia_market.scenarios.scenario import Scenario
from inertia_market.studies.sweeps.parameters import Point
from inertia_market.studies.sweeps.point import run_point


def run_on_worker(
    shared: tuple[dict[str, Scenario], PluginSet], point: Point, draws: int
) -> dict[str, Any]:
    scenarios, plugins = shared
    with in_force(plugins):
        return run_point(scenarios, point, draws)
