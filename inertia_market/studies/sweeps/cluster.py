"""Runs on Dask, a few at a time, so that memory does not grow with the sweep."""

import itertools
import logging
import pickle
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

import dask.config
from distributed import Client, KilledWorker, LocalCluster

from inertia_market.errors import ClearingError, InputError, warn
from inertia_market.hooks import plugins_in_force
from inertia_market.studies.sweeps.agent_classes import packed_classes
from inertia_market.studies.sweeps.grid import SweepPlan
from inertia_market.studies.sweeps.parameters import Point
from inertia_market.studies.sweeps.point import failure
from inertia_market.studies.sweeps.worker import run_on_worker

_CONNECT_SECONDS = 10
_PATIENT_SECONDS = 3
_AGAIN = "It is tried again when the sweep is resumed."
# Dask's profiler keeps an hour of call stacks, which is over a megabyte for each run.
_NO_PROFILER = {"distributed.worker.profile.enabled": False}
_RUNS_PER_THREAD = 2
_LEAST_RUNS = 8


def on_cluster(
    plan: SweepPlan,
    points: Iterator[tuple[int, Point]],
    workers: int,
    scheduler: str | None,
) -> Iterator[tuple[int, Point, dict[str, Any]]]:
    """Each run as it ends. Dask itself repeats a run whose worker dies, a few times."""
    packed = pickle.dumps((plan.scenarios, plugins_in_force(), packed_classes(plan.agent_classes)))
    with _client(workers, scheduler) as client:
        # Sent once, since the scheduler keeps what each task is given. As a task's own result it
        # can be made again when its worker dies, which scattered data cannot.
        shared = client.submit(pickle.loads, packed, pure=False)
        waiting: dict[Any, tuple[int, Point]] = {}
        ended: SimpleQueue[Any] = SimpleQueue()
        while True:
            window = max(_RUNS_PER_THREAD * _threads(client), _LEAST_RUNS)
            for number, point in itertools.islice(points, max(window - len(waiting), 0)):
                future = client.submit(run_on_worker, shared, point, plan.file.draws, pure=False)
                waiting[future] = number, point
                future.add_done_callback(ended.put)
            if not waiting:
                return
            future = _next_ended(client, ended, scheduler or "ADDRESS")
            yield *waiting.pop(future), _row(future)


def _next_ended(client: Client, ended: SimpleQueue[Any], address: str) -> Any:
    """A cluster may start its workers only once it has work, so having none is no failure."""
    told = False
    while True:
        with suppress(Empty):
            return ended.get(timeout=_PATIENT_SECONDS)
        if not (_threads(client) or told):
            told = True
            warn(
                "The cluster has no workers, so the sweep is waiting for one. Start one with "
                f"'dask worker {address}', or stop with Ctrl-C and resume later."
            )


def _threads(client: Client) -> int:
    try:
        if client.status != "running":
            raise OSError("its scheduler does not answer")
        return sum(client.nthreads().values())
    except (CancelledError, OSError) as error:
        raise _lost(error) from None


def _row(future: Any) -> dict[str, Any]:
    try:
        return dict(future.result())
    except (CancelledError, OSError) as error:
        raise _lost(error) from None
    except InputError:  # a plug-in that no run can have
        raise
    except KilledWorker:
        return failure(f"KilledWorker: its worker died, perhaps for lack of memory. {_AGAIN}")
    except Exception as error:  # whatever one run does, the rest must go on
        return failure(f"WorkerError: {type(error).__name__}: {error}. {_AGAIN}")


def _lost(error: BaseException) -> ClearingError:
    return ClearingError(f"The cluster was lost ({error}). Run it again to resume.")


@contextmanager
def _client(workers: int, scheduler: str | None) -> Iterator[Client]:
    if scheduler is None:
        with _deaf_to_ctrl_c(), dask.config.set(_NO_PROFILER):
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                silence_logs=logging.CRITICAL,
            )
        with cluster, Client(cluster, set_as_default=False) as client:
            yield client
        return
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler '{scheduler}': cannot connect ({error}). Give the address that "
            "'dask scheduler' prints."
        ) from None
    with client:
        yield client


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Ignore Ctrl-C while workers start. They inherit that, and we then close them quietly."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
