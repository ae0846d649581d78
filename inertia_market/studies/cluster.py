"""Tasks on Dask, a few at a time, so that memory does not grow with the study."""

import gc
import itertools
import logging
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import dask.config
from distributed import Client, KilledWorker, LocalCluster

from inertia_market.currency import currency, currency_scope
from inertia_market.errors import ClearingError, InputError, warn
from inertia_market.hooks import PluginSet, in_force, plugins_in_force
from inertia_market.solving import using_cores

Task = TypeVar("Task")
Answer = TypeVar("Answer")
_CONNECT_SECONDS = 10
_PATIENT_SECONDS = 3
# Dask's profiler keeps an hour of call stacks, which is over a megabyte for each run.
_NO_PROFILER = {"distributed.worker.profile.enabled": False}
_TASKS_PER_THREAD = 2
_LEAST_TASKS = 8
# Building a market makes so many objects that Python would look for garbage all the time.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class WorkerDiedError(ClearingError):
    """Dask itself repeats a task whose worker dies, a few times. This is after the last."""


class ClusterLostError(ClearingError):
    """The scheduler no longer answers."""


class Cluster:
    def __init__(self, client: Client, packed: bytes, address: str) -> None:
        self._client = client
        self._address = address
        # Sent once, since the scheduler keeps what each task is given. As a task's own result it
        # can be made again when its worker dies, which scattered data cannot.
        self._shared = client.submit(pickle.loads, packed, pure=False)

    @property
    def threads(self) -> int:
        """How many tasks it can run at once, for now."""
        return _threads(self._client)

    def each(
        self, work: Callable[[Any, Task], Answer], tasks: Iterator[Task]
    ) -> Iterator[tuple[Task, Callable[[], Answer]]]:
        """Each task as it ends, with a call that gives its answer or raises its error.

        `tasks` is asked again after each, so an answer may lead to more of them.
        """
        client = self._client
        waiting: dict[Any, Task] = {}
        ended: SimpleQueue[Any] = SimpleQueue()
        while True:
            window = max(_TASKS_PER_THREAD * _threads(client), _LEAST_TASKS)
            for task in itertools.islice(tasks, max(window - len(waiting), 0)):
                # Pickled, since Dask would take a tuple apart.
                future = client.submit(
                    _on_worker, self._shared, pickle.dumps((work, task)), pure=False
                )
                waiting[future] = task
                future.add_done_callback(ended.put)
            if not waiting:
                return
            future = _next_ended(client, ended, self._address)
            yield waiting.pop(future), partial(_answer, future)


@contextmanager
def open_cluster(shared: object, workers: int, scheduler: str | None) -> Iterator[Cluster]:
    """Local processes, or else the scheduler's. Every task's work is given `shared` first."""
    # A scheduler's workers have a thread for each core that they may use.
    cores = 1 if scheduler else max((os.cpu_count() or 1) // max(workers, 1), 1)
    packed = pickle.dumps((shared, plugins_in_force(), currency(), cores))
    with _client(workers, scheduler) as client:
        yield Cluster(client, packed, scheduler or "ADDRESS")


def _on_worker(unpacked: tuple[object, PluginSet, str, int], packed_task: bytes) -> object:
    """A worker's threads may serve several studies, each with its own plug-ins and currency."""
    shared, plugins, label, cores = unpacked
    work, task = pickle.loads(packed_task)
    with in_force(plugins), currency_scope(label), using_cores(cores):
        return work(shared, task)


def _next_ended(client: Client, ended: SimpleQueue[Any], address: str) -> Any:
    """A cluster may start its workers only once it has work, so having none is no failure."""
    told = False
    while True:
        with suppress(Empty):
            return ended.get(timeout=_PATIENT_SECONDS)
        if not (_threads(client) or told):
            told = True
            warn(
                "The cluster has no workers, so the work is waiting for one. Start one with "
                f"'dask worker {address}', or stop with Ctrl-C and resume later."
            )


def _threads(client: Client) -> int:
    try:
        if client.status != "running":
            raise OSError("its scheduler does not answer")
        return sum(client.nthreads().values())
    except (CancelledError, OSError) as error:
        raise _lost(error) from None


def _answer(future: Any) -> Any:
    try:
        return future.result()
    except (CancelledError, OSError) as error:
        raise _lost(error) from None
    except KilledWorker:
        raise WorkerDiedError(
            "A worker died, perhaps for lack of memory. Use fewer --workers; with --out, the same "
            "command resumes."
        ) from None


def _lost(error: BaseException) -> ClearingError:
    return ClusterLostError(f"The cluster was lost ({error}). Run it again to resume.")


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
            client.run(gc.set_threshold, _OBJECTS_BETWEEN_COLLECTIONS)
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
