"""Waiting for a solver, which Python cannot interrupt, in a way that Ctrl-C can end."""

from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from threading import Event, Thread, local
from typing import TypeVar

# A convex problem with fewer nonzeros is solved too quickly to need a thread.
QUICK_ENTRIES = 30_000
_POLL_SECONDS = 0.2
# A solver that takes longer to notice is left to stop by itself.
_SECONDS_TO_STOP = 1.5

# In a worker of `on_all_cores`, `THREAD.abandoned` is the event that cancels its work.
THREAD = local()

T = TypeVar("T")


def wait_for(
    solve: Callable[[], T], abandoned: Event, watch: Callable[[], None] | None = None
) -> T:
    """Run `solve` in a thread. It should end soon after `abandoned` is set."""
    answer: Future[T] = Future()

    def work() -> None:
        try:
            answer.set_result(solve())
        except BaseException as error:
            answer.set_exception(error)

    # A daemon thread that comes back from a solver while Python shuts down aborts the process.
    thread = Thread(target=work, daemon=False)
    thread.start()
    try:
        while not wait([answer], _POLL_SECONDS).done:
            if getattr(THREAD, "abandoned", abandoned).is_set():
                raise CancelledError
            if watch:
                watch()
    finally:
        abandoned.set()
        thread.join(_SECONDS_TO_STOP)
    return answer.result()
