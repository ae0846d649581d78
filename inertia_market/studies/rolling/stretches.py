"""Clearing stretches of days side by side, and joining them into one schedule.

Each piece of work is a generator that yields a day to clear and is sent the answer. What it asks
for never depends on how fast the others get on, so a run can be repeated.
"""

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from inertia_market.errors import ClearingError
from inertia_market.numeric import clock_hours
from inertia_market.progress import Progress, Reporter
from inertia_market.scenarios.window import State
from inertia_market.simulator.rolling.handover import guessed_state
from inertia_market.simulator.rolling.joins import KeptDay, has_served, states_meet
from inertia_market.simulator.rolling.plan import Plan
from inertia_market.studies.rolling.day import Day
from inertia_market.studies.rolling.folder import RollingFolder
from inertia_market.studies.rolling.jobs import Answer, Cleared, Job
from inertia_market.studies.rolling.origin import Origin
from inertia_market.studies.rolling.playing import Link

Work = Generator[Job, Answer, None]
# Does several pieces of work side by side, and returns when all have ended.
Runner = Callable[[Iterable[Work]], None]

# Days that are cleared again for a join share one window, which gets hard as it grows.
_MOST_HELD_DAYS = 3
# Shortages whose costs differ by this part of the days' cost are equal.
_SHORTAGE_TOLERANCE = 1e-7


class Stretches:
    """`links` are the days that are cleared already, by number."""

    def __init__(
        self, plan: Plan, links: dict[int, Link], folder: RollingFolder | None, report: Reporter
    ) -> None:
        self._plan = plan
        self._links = links
        self._folder = folder
        self._report = report
        self._count = len(plan.windows)
        # By day: the state from which it failed, and why.
        self._failed: dict[int, tuple[State | None, ClearingError]] = {}
        # By first day after a join: the end before it that could not be held.
        self._unheld: dict[int, State] = {}
        self._note_joined(self._meeting_after(0))

    def finish(self, firsts: Sequence[int], run: Runner) -> tuple[list[Day], ClearingError | None]:
        """The days as far as they clear, and why the next does not. `firsts` begin stretches."""
        self._tell_progress()
        missing = [day for day in range(1, self._count + 1) if day not in self._links]
        starts = [day for day in missing if day in firsts or day == 1 or day - 1 in self._links]
        run([self._stretch(day, firsts) for day in starts])
        if not self._is_stuck():
            joins = [day for day in sorted(self._links) if self._is_open_join(day)]
            # Each leaves alone the first day after the join before it, so they cannot collide.
            run([self._hold(day, day - last - 1) for last, day in pairwise([0, *joins])])
        run([self._in_order(exactly=False)])
        if self._joined < self._count and not self._is_plain():
            # A join may have left the state in which a day fails, so do without held ends.
            run([self._in_order(exactly=True)])
        days = [
            replace(self._links[day].day, follows_loosely=not self._meets(day))
            for day in range(1, self._joined + 1)
        ]
        return days, self._failed[len(days) + 1][1] if len(days) < self._count else None

    def _stretch(self, first: int, firsts: Sequence[int]) -> Work:
        """The missing days from `first` on, up to the next stretch."""
        if first in firsts:
            guess = guessed_state(self._plan, self._plan.windows[first - 2].start)
            start = yield Job(Origin(first - 1, guess, first), is_run_up=True)
            if not isinstance(start, State):
                return
            origin = Origin(first, start, first)
        else:
            origin = self._after(first - 1)
        while not self._is_stuck() and (yield from self._clear(origin)):
            origin = self._after(origin.day)
            if origin.day > self._count or origin.day in firsts or origin.day in self._links:
                return

    def _hold(self, day: int, most_days: int) -> Work:
        """Clear the fewest days before `day` again that let them end as it starts."""
        later = self._kept(self._links[day])
        self._report(Progress(f"joining the stretches before day {day}"))
        # A day that goes short may do so only because of how its stretch began.
        if not self._is_shorter([self._links[day]], []):
            for first in range(day - 1, day - 1 - min(most_days, _MOST_HELD_DAYS), -1):
                if first not in self._links:
                    break
                if found := (yield from self._held_days(first, day, later)):
                    for cleared in found:
                        self._keep(cleared)
                    return
        self._unheld[day] = self._links[day - 1].end

    def _held_days(
        self, first: int, day: int, later: KeptDay
    ) -> Generator[Job, Answer, list[Cleared]]:
        """The days from `first` up to `day`, each with a window to the join; or else none."""
        old = [self._links[number] for number in range(first, day)]
        origin = replace(old[0].origin, is_cleared_again=True, held_end=later.held_end)
        if not self._has_time(origin, day):
            return []
        found = []
        for _ in old:
            answer = yield Job(origin)
            if not isinstance(answer, Cleared):
                return []
            found.append(answer)
            origin = replace(origin, day=origin.day + 1, start=answer.link.end)
        new = [cleared.link for cleared in found]
        return found if later.can_follow(new[-1].end) and not self._is_shorter(new, old) else []

    def _has_time(self, origin: Origin, day: int) -> bool:
        """Whether the hours on or off that `day` starts with can still be reached."""
        wanted = self._links[day].origin.start
        assert wanted is not None
        assert origin.held_end is not None
        if origin.start is None:
            return True
        periods = origin.held_end.period - self._plan.windows[origin.day - 1].start
        hours = periods * clock_hours(self._plan.market.settings.period_hours)
        sign = np.sign(wanted.on_h)
        longest = sign * (hours + (sign * origin.start.on_h).clip(lower=0))
        reached = sign * np.minimum(longest.abs(), wanted.on_h.abs())
        return bool(has_served(self._plan.market, reached, wanted.on_h).all())

    def _in_order(self, exactly: bool) -> Work:
        """Go through the days, and clear any that is missing or cannot follow the one before.

        `exactly` keeps only the days that a run in order would have.
        """
        last_join = 0
        for day in range(1, self._count + 1):
            if not exactly and self._is_open_join(day):
                if self._unheld.get(day) is not self._links[day - 1].end:
                    # Once the days are carried on past a join, only the last is tried again.
                    is_carried_on = day - 1 in self._unheld
                    yield from self._hold(day, 1 if is_carried_on else day - last_join - 1)
                fits = not self._is_open_join(day)
            else:
                fits = day in self._links and (not exactly or self._is_plain_day(day))
            if not fits:
                origin = replace(self._after(day - 1), is_cleared_again=day in self._links)
                if not (yield from self._clear(origin)):
                    self._note_joined(day - 1)
                    return
            last_join = last_join if self._meets(day) else day
            if day > self._joined:
                self._note_joined(day)

    def _clear(self, origin: Origin) -> Generator[Job, Answer, bool]:
        failed = self._failed.get(origin.day)
        if failed is not None and failed[0] is origin.start:
            return False
        answer = yield Job(origin)
        if isinstance(answer, ClearingError):
            self._failed[origin.day] = origin.start, answer
            return False
        assert isinstance(answer, Cleared)
        # A worker's copy of the state would take as much memory again.
        self._keep(replace(answer, link=replace(answer.link, origin=origin)))
        return True

    def _keep(self, cleared: Cleared) -> None:
        day = cleared.link.origin.day
        if self._joined >= day:
            self._note_joined(day - 1)
        if self._folder is not None and cleared.files is not None:
            self._folder.save_files(day, cleared.files)
        self._links[day] = cleared.link
        if (joined := self._meeting_after(self._joined)) > self._joined:
            self._note_joined(joined)
        self._tell_progress()

    def _meeting_after(self, day: int) -> int:
        """The last of the days after this one that each start as the one before ends."""
        while day + 1 in self._links and self._meets(day + 1):
            day += 1
        return day

    def _note_joined(self, days: int) -> None:
        """So many of the first days are known to be one schedule."""
        self._joined = days
        if self._folder is not None:
            self._folder.save_joined(days)

    def _tell_progress(self) -> None:
        self._report(Progress(f"{len(self._links)} of {self._count} days cleared"))

    def _after(self, day: int) -> Origin:
        """How the next day goes on from this one."""
        if day == 0:
            return Origin(1, None, 1)
        link = self._links[day]
        return Origin(day + 1, link.end, link.origin.stretch)

    def _kept(self, link: Link) -> KeptDay:
        return KeptDay(self._plan, link.origin.day, link.origin.start, link.day.market_results)

    def _meets(self, day: int) -> bool:
        start = self._links[day].origin.start
        return start is None or states_meet(self._plan.market, self._links[day - 1].end, start)

    def _is_open_join(self, day: int) -> bool:
        if not (day in self._links and day - 1 in self._links) or self._meets(day):
            return False
        return not self._kept(self._links[day]).can_follow(self._links[day - 1].end)

    def _is_plain_day(self, day: int) -> bool:
        return self._links[day].origin.held_end is None and self._meets(day)

    def _is_plain(self) -> bool:
        return all(map(self._is_plain_day, range(1, self._joined + 1)))

    def _is_stuck(self) -> bool:
        """Whether a day fails that follows on from day 1. The later ones are then of no use."""
        return self._joined + 1 in self._failed and (
            self._failed[self._joined + 1][0] is self._after(self._joined).start
        )

    def _is_shorter(self, links: Sequence[Link], others: Sequence[Link]) -> bool:
        """Whether these days shed or go short by more than the others."""
        ours, theirs = (sum(self._kept(k).shortage_cost for k in each) for each in (links, others))
        size = sum(abs(link.day.summary["cost"]) for link in links)
        return ours > theirs + _SHORTAGE_TOLERANCE * max(size, 1)
