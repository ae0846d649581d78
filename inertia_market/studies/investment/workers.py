"""Where the days are cleared: in this process, or on the Dask cluster that sweeps use."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING

from inertia_market.studies.investment.day import Cleared, Job, Markets, clear_day
from inertia_market.studies.investment.ledger import Runner
from inertia_market.studies.workers import check_workers, has_dask

if TYPE_CHECKING:
    from inertia_market.studies.cluster import Cluster

# Starting workers takes longer than a few days of a small market do.
_DAYS_IN_PROCESS = 7


def worker_count(workers: int | None, scheduler: str | None, days: int) -> int:
    """The local processes to start."""
    check_workers(workers, scheduler)
    if workers is None:
        return (os.cpu_count() or 1) if has_dask() and days > _DAYS_IN_PROCESS else 0
    return workers


@contextmanager
def open_runner(markets: Markets, workers: int, scheduler: str | None) -> Iterator[Runner]:
    """A cluster is started only once there is a day to clear, so a finished study starts none."""
    if not (workers or scheduler):
        yield lambda jobs: ((job, clear_day(markets, job)) for job in jobs)
        return
    from inertia_market.studies.cluster import open_cluster

    with ExitStack() as stack:

        @cache
        def cluster() -> "Cluster":
            return stack.enter_context(open_cluster(markets, workers, scheduler))

        def run(jobs: Iterator[Job]) -> Iterator[tuple[Job, Cleared | None]]:
            for job, answer in cluster().each(clear_day, jobs):
                yield job, answer()

        yield run
