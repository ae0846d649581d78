"""Processor time of runs that go at once on one core, so that a busy machine slows all alike.

It needs Linux.
"""

import math
import multiprocessing
import os
import resource
import signal
import sys
import time
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection
from typing import NamedTuple


class Timed(NamedTuple):
    seconds: float
    cost: float | None = None
    was_stopped: bool = False

    def ratio_to(self, first: "Timed") -> str:
        return f"{'over ' * self.was_stopped}{self.seconds / first.seconds:.2f}"

    def agrees_with(self, other: "Timed", gap: float) -> bool:
        if self.cost is None or other.cost is None:
            return True
        return math.isclose(self.cost, other.cost, rel_tol=gap)


def side_by_side(works: Sequence[Callable[[], float | None]], patience: float) -> list[Timed]:
    """The others are stopped once they have taken about `patience` times as long as the first."""
    context, running = multiprocessing.get_context("fork"), []
    core = max(os.sched_getaffinity(0))
    for work in works:
        receiver, sender = context.Pipe(duplex=False)
        process = context.Process(target=_time, args=(work, core, sender))
        process.start()
        sender.close()
        running.append((process, receiver))
    found: list[Timed] = []
    limit = math.inf
    for process, receiver in running:
        process.join()
        if process.exitcode not in (0, -signal.SIGKILL) or (process.exitcode and not found):
            sys.exit("A run failed.")
        found.append(Timed(limit, was_stopped=True) if process.exitcode else receiver.recv())
        if len(found) == 1:
            limit = math.ceil(patience * found[0].seconds)
            for other, _ in running[1:]:
                resource.prlimit(other.pid, resource.RLIMIT_CPU, (limit, limit))
    return found


def _time(work: Callable[[], float | None], core: int, sender: Connection) -> None:
    os.sched_setaffinity(0, {core})
    began = time.process_time()
    cost = work()
    sender.send(Timed(time.process_time() - began, cost))
