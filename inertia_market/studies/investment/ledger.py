"""Each fleet's year, from days that are cleared once, whoever asks for them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from inertia_market.numeric import Array
from inertia_market.operator.pricing import BUILT_IN_RULES
from inertia_market.progress import Progress, Reporter
from inertia_market.studies.investment.day import Account, Cleared, Job, Markets
from inertia_market.studies.investment.journal import Entry, Journal
from inertia_market.studies.investment.projects import Fleet
from inertia_market.studies.investment.requirements import check_requirements
from inertia_market.studies.investment.year import Weights

# Does the jobs in any order, and takes each from the iterator only when it is about to start.
Runner = Callable[[Iterator[Job]], Iterable[tuple[Job, Cleared | None]]]
# A bound for each day is tighter than their sum, but hundreds would slow the planner's problem.
_MOST_CUTS = 24


@dataclass(frozen=True)
class Year:
    """A fleet's weighted days, in $ a year. An array by project is for one copy."""

    fleet: Fleet
    annual_cost: float
    # The days' costs less demand's value; and what no schedule of this fleet goes below.
    operating_cost: float
    operating_bound: float
    days_timed_out: int
    shed_mwh: float
    shed_cost: float
    running_cost: Array
    accounts: Mapping[str, Account]
    # By group of days, and then by project.
    cut_levels: Array
    cut_slopes: Array

    @property
    def total_cost(self) -> float:
        return self.annual_cost + self.operating_cost

    @property
    def unproven(self) -> float:
        """By how much the days' searches may have missed their optima."""
        return self.operating_cost - self.operating_bound


class Ledger:
    def __init__(
        self,
        markets: Markets,
        weights: Weights,
        rules: tuple[str, ...],
        journal: Journal,
        runner: Runner,
        report: Reporter,
    ) -> None:
        """Every fleet is priced under the `rules` on each of the days with `weights`."""
        self.markets = markets
        self.projects = markets.projects
        self.weights = weights
        # The fleets that have been asked for in this study: those that clear, and a day on which
        # each of the others does not.
        self.years: dict[Fleet, Year] = {}
        self.ruled_out: dict[Fleet, int] = {}
        self.stage = Progress("clearing")
        self._rules = rules
        self._journal = journal
        self._runner = runner
        self._report = report

    def year(self, fleet: Fleet) -> Year | None:
        """None if the fleet cannot clear on some day."""
        self.clear([fleet])
        return self.years.get(fleet)

    def clear(self, fleets: Iterable[Fleet]) -> None:
        new = [f for f in dict.fromkeys(fleets) if f not in self.years and f not in self.ruled_out]
        # A day that has ruled out one fleet is the likeliest to rule out the next.
        days = list(dict.fromkeys([*self.ruled_out.values(), *self.weights]))
        for fleet in new:
            check_requirements(self.markets, fleet)
        self._run([Job(fleet, day, self._rules, True) for fleet in new for day in days], True)
        for fleet in new:
            if fleet not in self.ruled_out:
                self.years[fleet] = self.weighted(fleet, self.weights)

    def clears_on(self, fleet: Fleet, day: int) -> bool:
        self._run([Job(fleet, day, self._rules, True)], True)
        return fleet not in self.ruled_out

    def clear_every_day(self, rules: Mapping[Fleet, tuple[str, ...]]) -> None:
        days = self.markets.calendar.days
        self._run([Job(fleet, day, rules[fleet], False) for fleet in rules for day in days], False)

    def day(self, fleet: Fleet, day: int) -> Cleared | None:
        """One that has been asked for."""
        entry = self._journal.get(fleet, day)
        assert entry is not None
        return entry.cleared

    def weighted(self, fleet: Fleet, weights: Weights) -> Year:
        """The year of days that have all been asked for, and have cleared."""
        days = [cleared for day in weights if (cleared := self.day(fleet, day))]
        times = np.array(list(weights.values()))
        names = reduce(set.intersection, (set(day.accounts) for day in days))
        levels, slopes = _grouped_cuts(days, times, len(fleet))
        return Year(
            fleet=fleet,
            annual_cost=float(self.projects.annual_cost @ fleet),
            operating_cost=float(times @ [day.cost for day in days]),
            operating_bound=float(times @ [_bound_of(day) for day in days]),
            days_timed_out=sum(day.timed_out for day in days),
            shed_mwh=float(times @ [day.shed_mwh for day in days]),
            shed_cost=float(times @ [day.shed_cost for day in days]),
            running_cost=times @ [day.running_cost for day in days],
            accounts={n: _total([day.accounts[n] for day in days], times) for n in names},
            cut_levels=levels,
            cut_slopes=slopes,
        )

    def _run(self, jobs: Sequence[Job], rules_out: bool) -> None:
        """With `rules_out`, a fleet's first day that cannot clear is its last."""
        waiting = []
        for job in jobs:
            entry = self._journal.get(job.fleet, job.day)
            if entry is None or not _covers(entry.cleared, job):
                waiting.append(_widened(job, entry))
            elif rules_out and entry.cleared is None:
                self.ruled_out.setdefault(job.fleet, job.day)
        if not (waiting := [job for job in waiting if job.fleet not in self.ruled_out]):
            return
        done = len(jobs) - len(waiting)
        self._tell(done, len(jobs))
        for job, cleared in self._runner(job for job in waiting if job.fleet not in self.ruled_out):
            self._journal.add(Entry(fleet=job.fleet, day=job.day, cleared=cleared))
            if rules_out and cleared is None:
                self.ruled_out.setdefault(job.fleet, job.day)
            done += 1
            self._tell(done, len(jobs))

    def _tell(self, done: int, count: int) -> None:
        tried = len(self.years) + len(self.ruled_out)
        words = f"{self.stage.stage}: {done} of {count} days, after {tried} fleets"
        self._report(Progress(words, self.stage.gap))


def _covers(cleared: Cleared | None, job: Job) -> bool:
    if cleared is None:
        return True
    return set(job.rules) <= cleared.accounts.keys() and not (job.with_cut and cleared.cut is None)


def _widened(job: Job, earlier: Entry | None) -> Job:
    """A day that is cleared again replaces its entry, so it must give all that the entry gave."""
    if earlier is None or earlier.cleared is None:
        return job
    rules = [rule for rule in BUILT_IN_RULES if rule in earlier.cleared.accounts]
    return job._replace(
        rules=tuple(dict.fromkeys([*job.rules, *rules])),
        with_cut=job.with_cut or earlier.cleared.cut is not None,
    )


def _bound_of(day: Cleared) -> float:
    bounds = [day.lower_bound, None if day.cut is None else day.cut.level]
    return min(max((bound for bound in bounds if bound is not None), default=-np.inf), day.cost)


def _grouped_cuts(days: Sequence[Cleared], times: Array, projects: int) -> tuple[Array, Array]:
    """No groups if some day was cleared without its cut."""
    cuts = [day.cut for day in days if day.cut is not None]
    if len(cuts) < len(days):
        return np.zeros(0), np.zeros((0, projects))
    count = min(len(days), _MOST_CUTS)
    groups = np.eye(count)[np.arange(len(days)) * count // len(days)].T * times
    return groups @ [cut.level for cut in cuts], groups @ [cut.best_profit for cut in cuts]


def _total(accounts: Sequence[Account], times: Array) -> Account:
    return Account(
        **{
            field: (times @ [getattr(account, field) for account in accounts]).tolist()
            for field in Account.model_fields
        }
    )
