"""A sweep's runs on Dask. Whatever one run does, the rest go on."""

from collections.abc import Callable, Iterator
from typing import Any

from inertia_market.errors import InputError
from inertia_market.scenarios.scenario import Scenario
from inertia_market.studies.cluster import ClusterLostError, WorkerDiedError, open_cluster
from inertia_market.studies.sweeps.agent_classes import packed_classes, unpacked_classes
from inertia_market.studies.sweeps.grid import SweepPlan
from inertia_market.studies.sweeps.parameters import Point
from inertia_market.studies.sweeps.point import failure, run_point

_AGAIN = "It is tried again when the sweep is resumed."


def on_cluster(
    plan: SweepPlan,
    points: Iterator[tuple[int, Point]],
    workers: int,
    scheduler: str | None,
) -> Iterator[tuple[int, Point, dict[str, Any]]]:
    """Each run as it ends."""
    shared = plan.scenarios, plan.file.draws, packed_classes(plan.agent_classes)
    with open_cluster(shared, workers, scheduler) as cluster:
        for (number, point), answer in cluster.each(_run, points):
            yield number, point, _row(answer)


def _run(
    shared: tuple[dict[str, Scenario], int, dict[str, bytes]], run: tuple[int, Point]
) -> dict[str, Any]:
    scenarios, draws, classes = shared
    return run_point(scenarios, run[1], draws, unpacked_classes(classes))


def _row(answer: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    try:
        return answer()
    except (ClusterLostError, InputError):  # the second is a plug-in that no run can have
        raise
    except WorkerDiedError:
        return failure(f"KilledWorker: its worker died, perhaps for lack of memory. {_AGAIN}")
    except Exception as error:
        return failure(f"WorkerError: {type(error).__name__}: {error}. {_AGAIN}")
