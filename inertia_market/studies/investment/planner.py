"""The planner's fleet, of least total cost, and a proof of how far from the least it can be.

Cost is not convex in the copies, so no walk downhill would do. Each fleet that is cleared bounds
the cost of all the others, and the fleet whose bound is least is cleared next.
"""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Mask
from inertia_market.progress import Progress
from inertia_market.solving import CutPool, relative_gap, solve_milp
from inertia_market.studies.investment.idling import can_stand_idle
from inertia_market.studies.investment.ledger import Ledger, Year
from inertia_market.studies.investment.projects import Fleet, with_copies

# Costs that differ by this part are the same.
_ROUNDING = 1e-9
_MASTER_SECONDS = 120


@dataclass(frozen=True)
class Plan:
    year: Year
    # No fleet has a lower total cost.
    lower_bound: float
    timed_out: bool


class Planner:
    def __init__(self, ledger: Ledger, gap: float) -> None:
        self.ledger = ledger
        self.gap = gap
        self.idle = can_stand_idle(ledger.markets, ledger.weights)

    def plan(self, deadline: float) -> Plan | None:
        """None if no fleet clears. Time is not counted out until one has."""
        ledger = self.ledger
        while True:
            fleet, untried_bound = _least_bound(ledger, self.idle)
            if ledger.years:
                best = _cheapest(ledger.years.values())
                bounds = [year.total_cost - year.unproven for year in ledger.years.values()]
                lower_bound = min(untried_bound, *bounds)
                size = abs(best.annual_cost) + abs(best.operating_cost)
                slack = min(best.unproven, self.gap * abs(best.total_cost)) + _ROUNDING * size
                closed = untried_bound >= best.total_cost - slack
                if closed or fleet is None or time.monotonic() >= deadline:
                    return Plan(best, lower_bound, timed_out=not closed)
                ledger.stage = Progress("the planner", relative_gap(best.total_cost, lower_bound))
            elif fleet is None:
                return None
            if ledger.year(fleet) is None:
                self._rule_out_more(fleet)

    def _rule_out_more(self, fleet: Fleet) -> None:
        """Bisect for a larger fleet that fails on the same day, and so rules out all below it."""
        room = self.idle * np.subtract(self.ledger.projects.most, fleet)
        project = int(room.argmax())
        day = self.ledger.ruled_out[fleet]
        fails = fleet[project]
        clears = fails + int(room[project]) + 1
        while clears - fails > 2:
            middle = (fails + clears) // 2
            if self.ledger.clears_on(with_copies(fleet, project, middle), day):
                clears = middle
            else:
                fails = middle


def _cheapest(years: Iterable[Year]) -> Year:
    """Of fleets that cost the same, the one with the fewest copies."""
    by_size = sorted(years, key=lambda year: (sum(year.fleet), year.fleet))
    least = min(year.total_cost for year in by_size)
    return next(year for year in by_size if year.total_cost <= least + _ROUNDING * abs(least))


class _Copies:
    """The fleet as binaries: each says whether a project has at least so many copies."""

    def __init__(self, most: Fleet) -> None:
        self.project = np.repeat(np.arange(len(most)), most)
        self.number = np.concatenate([np.arange(1, count + 1) for count in most])
        self.has = cp.Variable(len(self.project))
        self.by_project = sparse.eye_array(len(most), format="csc")[:, self.project]
        self.counts = self.by_project @ self.has
        later = np.flatnonzero(self.number > 1)
        self.constraints = [self.has >= 0, self.has <= 1]
        if len(later):
            self.constraints.append(self.has[later] <= self.has[later - 1])

    def departures(self, fleets: list[Fleet], unless_fewer: Mask) -> cp.Expression:
        """From each fleet: the projects with more copies, or fewer where that is not excused."""
        counts = np.array(fleets)[:, self.project]
        more = self.number == counts + 1
        fewer = (self.number == counts) & ~unless_fewer[self.project]
        signs = sparse.csr_array(1.0 * more - fewer)
        departures: cp.Expression = signs @ self.has + fewer.sum(axis=1)
        return departures

    def fleet(self) -> Fleet:
        return tuple(round(count) for count in (self.by_project @ self.has.value).tolist())


def _least_bound(ledger: Ledger, idle: Mask) -> tuple[Fleet | None, float]:
    """Of the fleets that are neither tried nor ruled out: one whose bound is least, and that."""
    projects = ledger.projects
    if not any(projects.most):
        tried = ledger.years or ledger.ruled_out
        return (None, inf) if tried else (projects.most, -inf)
    copies = _Copies(projects.most)
    constraints = [*copies.constraints]
    if ledger.ruled_out:
        constraints.append(copies.departures(list(ledger.ruled_out), idle) >= 1)
    if not ledger.years:  # there is no bound yet, and the largest fleet is the likeliest to clear
        fleet, _ = _solved(-cp.sum(copies.has), constraints, copies)
        return fleet, -inf
    years = list(ledger.years.values())
    fleets = np.array(list(ledger.years))
    # Money is counted from the best fleet's cuts, in a unit that keeps the solver's numbers near 1.
    best = _cheapest(years)
    origin = best.cut_levels
    unit = max(1e-3 * (abs(best.operating_cost) + best.annual_cost), 1.0)
    slopes = np.array([year.cut_slopes for year in years]) / unit
    levels = (np.array([year.cut_levels for year in years]) - origin) / unit
    at_no_copies = levels + np.einsum("fgp,fp->fg", slopes, fleets)
    operating = cp.Variable(len(origin))
    counts = cp.Variable(len(projects.most))
    each_group = sparse.vstack([sparse.eye_array(len(origin))] * len(years))
    # A fleet's own bound holds for smaller ones too, and falls to a harmless level for any other.
    own_bounds = (np.array([year.operating_bound for year in years]) - origin.sum()) / unit
    harmless: Array = at_no_copies.sum(axis=1) - slopes.sum(axis=1).clip(min=0) @ projects.most
    falls = cp.multiply(
        (own_bounds - harmless).clip(min=0), copies.departures([*ledger.years], idle)
    )
    constraints += [
        counts == copies.counts,
        each_group @ operating + slopes.reshape(-1, slopes.shape[2]) @ counts
        >= at_no_copies.ravel(),
        cp.sum(operating) + falls >= own_bounds,
        copies.departures([*ledger.years], np.zeros_like(idle)) >= 1,
    ]
    total = projects.annual_cost / unit @ counts + cp.sum(operating)
    fleet, bound = _solved(total, constraints, copies)
    return fleet, float(unit * bound + origin.sum())


def _solved(
    cost: cp.Expression, constraints: list[cp.Constraint], copies: _Copies
) -> tuple[Fleet | None, float]:
    deadline = time.monotonic() + _MASTER_SECONDS
    answer = solve_milp(cost, constraints, [copies.has], CutPool([]), gap=0, deadline=deadline)
    if answer.status == "infeasible":
        return None, inf
    return (None if answer.x is None else copies.fleet()), answer.bound
