"""Whether a run can be cleared in stretches, where they begin, and who clears their days."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import cache, partial
from typing import TYPE_CHECKING

import mesa

from inertia_market.errors import ClearingError
from inertia_market.progress import Progress
from inertia_market.scenarios.window import DEMAND_AMOUNTS
from inertia_market.simulator.model import MarketModel, floor_of
from inertia_market.studies.rolling.day import Day
from inertia_market.studies.rolling.folder import RollingFolder
from inertia_market.studies.rolling.jobs import Answer, Job, Workshop, answer_of
from inertia_market.studies.rolling.origin import Origin
from inertia_market.studies.rolling.playing import Link, calendar_of, link_from
from inertia_market.studies.rolling.stretches import Stretches, Work
from inertia_market.wording import listing

if TYPE_CHECKING:
    from inertia_market.studies.cluster import Cluster

# A shorter stretch would spend longer on its run-up and its join than it saves.
_LEAST_DAYS = 2
# With two stretches for each worker, one that is slow leaves no worker idle. It is worth the
# further joins if each still has this many days.
_LEAST_DAYS_TO_SHARE = 30


def why_in_order(model: MarketModel) -> list[str]:
    """What a day takes from all the days before it, so that no stretch can start without them."""
    floor = floor_of(model)
    amounts = calendar_of(model).plan.market.demand[DEMAND_AMOUNTS].notna()
    reasons = []
    if amounts.any(axis=None):
        columns, buyers = amounts.columns[amounts.any()], amounts.index[amounts.any(axis=1)]
        reasons.append(
            f"what is left of {listing(columns)} for {listing(buyers)} depends on every earlier day"
        )
    units = floor.participants.by_name.values()
    remembering = [
        *floor.participants.overriding("offer", "observe"),
        *(agent for agent in units if type(agent).step is not mesa.Agent.step),
        *(agent for agent in model.agents if agent is not floor.operator and agent not in units),
    ]
    if classes := list(dict.fromkeys(type(agent).__name__ for agent in remembering)):
        reasons.append(
            f"agents with their own offer, observe or step ({listing(classes)}) may remember "
            "earlier days"
        )
    return reasons


def in_stretches(
    model: MarketModel, folder: RollingFolder | None, workers: int, scheduler: str | None
) -> tuple[list[Day], ClearingError | None]:
    """The days as far as they clear, and why the next does not."""
    plan, report = calendar_of(model).plan, floor_of(model).report
    days = len(plan.windows)
    links: dict[int, Link] = {}
    in_order = 0 if folder is None else _last_saved_in_order(folder, days)
    try:
        for day in range(1, days + 1):
            if day <= in_order:
                origin = Origin(day, links[day - 1].end if day > 1 else None, 1)
                links[day] = link_from(model, origin, folder)
            elif folder is not None and (saved := folder.origin(day)) is not None:
                links[day] = link_from(model, saved, folder)
    except ClearingError as error:
        return [link.day for link in links.values() if link.origin.day <= in_order], error
    workers = min(workers, (days - in_order) // _LEAST_DAYS)
    if scheduler is None and workers <= 1:
        here = partial(_run_here, model, folder is not None)
        return Stretches(plan, links, folder, report).finish([], here)
    from inertia_market.studies.cluster import open_cluster

    with ExitStack() as stack:

        @cache
        def cluster() -> "Cluster":
            """It is started only once there is a day to clear, so a finished run starts none."""
            report(Progress("reaching the cluster" if scheduler else "starting the workers"))
            workshop = Workshop(plan, saves=folder is not None)
            return stack.enter_context(open_cluster(workshop, workers, scheduler))

        # A cluster that has no workers yet may start them once it has work.
        threads = (cluster().threads or 2) if scheduler and len(links) < days else workers
        firsts = first_days(in_order, days, threads)
        return Stretches(plan, links, folder, report).finish(firsts, partial(_run_on, cluster))


def first_days(done: int, days: int, workers: int) -> list[int]:
    """The day on which each stretch but the first begins, of those after the first `done`."""
    left = days - done
    shares = 2 if workers > 1 and left >= 2 * workers * _LEAST_DAYS_TO_SHARE else 1
    stretches = min(shares * workers, left // _LEAST_DAYS)
    # Every later stretch has its run-up to clear too, so the first gets any day that is over.
    return [days + 1 - left * later // stretches for later in range(stretches - 1, 0, -1)]


def _last_saved_in_order(folder: RollingFolder, days: int) -> int:
    """Such a day has no note of its start, which only the days before it can give."""
    saved = (day for day in range(days, 0, -1) if folder.has_day(day))
    return next((day for day in saved if folder.origin(day) is None), 0)


def _run_here(model: MarketModel, saves: bool, works: Iterable[Work]) -> None:
    for work in works:
        with suppress(StopIteration):
            job = next(work)
            while True:
                job = work.send(answer_of(model, job, saves))


class _Waiting(deque[tuple[int, Job]]):
    """An iterator that goes on again once it has been given more."""

    def __iter__(self) -> Iterator[tuple[int, Job]]:
        return self

    def __next__(self) -> tuple[int, Job]:
        if not self:
            raise StopIteration
        return self.popleft()


def _run_on(cluster: Callable[[], "Cluster"], works: Iterable[Work]) -> None:
    """A day at a time, so that whichever worker is free takes the next of any stretch."""
    numbered = list(works)
    waiting = _Waiting()
    for number, work in enumerate(numbered):
        with suppress(StopIteration):
            waiting.append((number, next(work)))
    if not waiting:
        return
    for (number, _), answer in cluster().each(_clear, waiting):
        with suppress(StopIteration):
            waiting.append((number, numbered[number].send(answer())))


def _clear(workshop: Workshop, task: tuple[int, Job]) -> Answer:
    return workshop.clear(task[1])
