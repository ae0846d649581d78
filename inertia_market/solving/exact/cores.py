"""Many problems at once, since the solvers leave Python free while they work."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event
from typing import TypeVar

from inertia_market.solving.exact.interrupts import THREAD

# More threads would only wait for the interpreter's lock.
_MOST_THREADS = 8
_CORES = ContextVar[int | None]("cores", default=None)

Problem = TypeVar("Problem")
Answer = TypeVar("Answer")


@contextmanager
def using_cores(count: int) -> Iterator[None]:
    """For a task that shares the machine with others."""
    token = _CORES.set(count)
    try:
        yield
    finally:
        _CORES.reset(token)


def on_all_cores(solve: Callable[[Problem], Answer], problems: Sequence[Problem]) -> list[Answer]:
    """After an error or Ctrl-C, no more are begun, and any long solve is abandoned."""
    if (count := min(_CORES.get() or os.cpu_count() or 1, _MOST_THREADS, len(problems))) <= 1:
        return list(map(solve, problems))
    waiting = deque(enumerate(problems))
    answers = dict[int, Answer]()
    abandoned = Event()
    errors: list[Exception] = []

    def work() -> None:
        THREAD.abandoned = abandoned
        try:
            while not abandoned.is_set():
                try:
                    number, problem = waiting.popleft()
                except IndexError:
                    return
                answers[number] = solve(problem)
        except Exception as error:
            errors.append(error)
            abandoned.set()

    with ThreadPoolExecutor(count) as pool:
        try:
            for worker in [pool.submit(work) for _ in range(count)]:
                worker.result()
        finally:
            abandoned.set()
    if errors:
        raise errors[0]
    return [answers[number] for number in range(len(problems))]
