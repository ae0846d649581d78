"""A linear problem cut into its periods, with the rows that link them set aside."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices
from inertia_market.solving.exact.highs import Linear
from inertia_market.solving.exact.simplex import Simplex


@dataclass(frozen=True)
class Period:
    problem: Linear
    # The positions of its columns in the whole problem, and of its binaries among its columns.
    columns: Indices
    on: Indices
    # Its columns of the linking rows.
    links: sparse.csc_array


@dataclass(frozen=True)
class MasterSolution:
    """The weight of each pattern, the cost, and the duals of the linking rows."""

    weights: Array
    cost: float
    link_prices: Array


# A period's number, and one commitment of it.
Pattern = tuple[int, Array]


class Periods:
    """Only equations are set aside, so any prices on them give a bound."""

    def __init__(self, whole: Linear, period_of: Indices, on: Indices) -> None:
        matrix = whole.matrix
        first, last = whole.span(period_of)
        self.whole = whole
        self.linking = np.flatnonzero(first != last)
        assert (whole.floor == whole.ceiling)[self.linking].all()
        self.link_totals = whole.ceiling[self.linking]
        used = (np.bincount(matrix.indices, minlength=len(whole.cost)) > 0) | (whole.cost != 0)
        used[on] = True
        links = matrix[self.linking].tocsc()
        self.parts: list[Period] = []
        for period in range(on.shape[1]):
            rows = np.flatnonzero((first == period) & (last == period))
            columns = np.flatnonzero(used & (period_of == period))
            binaries = np.searchsorted(columns, on[:, period])
            self.parts.append(
                Period(whole.part(rows, columns), columns, binaries, links[:, columns])
            )

    def solve_master(self, patterns: list[Pattern], near: Array, deadline: float) -> MasterSolution:
        """The cheapest schedule if each period could be split among its patterns.

        Linking rows are elastic, which keeps their duals in a wide box around `near`. Raises
        InfeasibleError only if a period can follow none of its patterns.
        """
        copies = [_share_of(self.parts[period], on) for period, on in patterns]
        problems = [problem for problem, _ in copies]
        weights = np.cumsum([len(problem.cost) for problem in problems]) - 1
        links = len(near)
        width = weights[-1] + 1
        owners = [period for period, _ in patterns]
        sums = sparse.csr_array((np.ones(len(owners)), (owners, weights)), (len(self.parts), width))
        breach = sparse.hstack([sparse.eye_array(links), -sparse.eye_array(links)])
        blocks = [
            [sparse.hstack([part for _, part in copies]), breach],
            [sums, None],
            [sparse.block_diag([problem.matrix for problem in problems]), None],
        ]
        reach = np.abs(near).max(initial=0) or np.abs(self.whole.cost).max()
        totals = [self.link_totals, np.ones(len(self.parts))]
        simplex = Simplex(
            Linear(
                np.concatenate([*(p.cost for p in problems), reach + near, reach - near]),
                sparse.block_array(blocks, format="csr"),
                np.concatenate([*totals, *(p.floor for p in problems)]),
                np.concatenate([*totals, *(p.ceiling for p in problems)]),
                np.concatenate([*(p.lower for p in problems), np.zeros(2 * links)]),
                np.concatenate([*(p.upper for p in problems), np.full(2 * links, np.inf)]),
                self.whole.offset,
            )
        )
        simplex.solve(deadline)
        return MasterSolution(simplex.x[weights], simplex.value, simplex.row_duals[:links])


def _share_of(period: Period, on: Array) -> tuple[Linear, sparse.csc_array]:
    """The period under one commitment, with every constant scaled by a last column, its weight."""
    problem = period.problem
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[period.on] = upper[period.on] = on
    free = lower != upper
    fixed = np.where(free, 0, lower)
    lower = lower[free]
    upper = upper[free]
    floored, capped = (np.isfinite(end) & (end != 0) for end in (lower, upper))
    bounds = sparse.eye_array(len(lower), format="csr")
    limits = np.concatenate(
        [problem.ceiling - problem.matrix @ fixed, upper[capped], -lower[floored]]
    )
    rows = sparse.vstack([problem.matrix[:, free], bounds[capped], -bounds[floored]])
    floor = np.full(len(limits), -np.inf)
    floor[np.flatnonzero(problem.floor == problem.ceiling)] = 0
    share = Linear(
        np.append(problem.cost[free], problem.cost @ fixed),
        sparse.hstack([rows, -limits[:, None]], format="csr"),
        floor,
        np.zeros(len(limits)),
        np.append(np.where(lower < 0, -np.inf, 0), 0),
        np.append(np.where(upper > 0, np.inf, 0), np.inf),
    )
    links = sparse.hstack([period.links[:, free], (period.links @ fixed)[:, None]], format="csc")
    return share, links
