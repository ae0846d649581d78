"""Choosing the commitment: the market as the search sees it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices
from inertia_market.operator.dispatch import Dispatcher
from inertia_market.solving.highs import Rows
from inertia_market.solving.program import Program
from inertia_market.solving.search import Search
from inertia_market.solving.standard_form import Optimum
from inertia_market.solving.standing import SearchLimits

# Of a line's limit. The solvers' own tolerance is of this size.
_WITHIN = 1e-7
_NEGLIGIBLE_SHIFT = 1e-9
# The worst overloads often relieve the rest, so only so many a period are given out at once.
_MOST_AT_ONCE = 15


@dataclass(frozen=True)
class Scheduled:
    """The best commitment found, its dispatch, and a bound on the cost rate of any other."""

    commitment: Array
    dispatch: Optimum
    bound: float
    timed_out: bool = False


def schedule(dispatcher: Dispatcher, limits: SearchLimits, hint: Array | None = None) -> Scheduled:
    program, lines = dispatcher.program, None
    if dispatcher.market.grid.lines and dispatcher.market.grid.has_shift_factors:
        lines = LineLimits(dispatcher)
        program = lines.copper_plate
    else:
        program = replace(program, form=program.form.without(program.form.rows(dispatcher.held)))
    found = Search(program, limits, dispatcher.solve, lines, _periods(dispatcher)).run(hint)
    dispatch = dispatcher.solve(found.commitment)
    return Scheduled(found.commitment, dispatch, min(found.bound, dispatch.value), found.timed_out)


def _periods(dispatcher: Dispatcher) -> Indices | None:
    """Each column's period, unless a generator links them."""
    market, form, squares = dispatcher.market, dispatcher.program.form, dispatcher.program.squares
    if market.linked.any():
        return None
    period_of = np.zeros(len(form.q), dtype=np.intp)
    for variable in (*market.variables(), *(a.variable for a in market.generators.auxiliaries)):
        period_of[form.columns(variable)] = np.arange(variable.shape[1])
    period_of[squares.columns] = period_of[squares.switches]
    return period_of


class LineLimits:
    """Few lines ever bind. So the search starts from one balance for each island, and is given a
    line's limit in a period, in terms of the injections, only when a schedule comes near it.
    """

    def __init__(self, dispatcher: Dispatcher) -> None:
        market, form = dispatcher.market, dispatcher.program.form
        assert market.flows is not None
        self.grid, balances = market.grid, form.rows(market.requirements["energy"])
        not_angle = np.ones(len(form.q))
        not_angle[form.columns(*market.flows.variables())] = 0
        # By period and node. The load includes what phase shifters would drive with equal angles.
        self._supply = sparse.csr_array(form.A[balances.T.ravel()] @ sparse.diags_array(not_angle))
        self._load = form.b[balances]
        self._given = np.zeros((2, len(self.grid.lines), self._load.shape[1]), dtype=bool)
        islands = self.grid.placement(self.grid.references).T @ self.grid.placement(
            self.grid.islands
        )
        by_period = sparse.kron(sparse.eye_array(self._load.shape[1]), islands, format="csr")
        dropped = [form.rows(limit).ravel() for limit in (dispatcher.held, *market.line_limits)]
        plate = form.without(np.concatenate([balances.ravel(), *dropped]))
        plate = plate.with_rows(by_period @ self._supply, by_period @ self._load.T.ravel(), True)
        self.copper_plate: Program = replace(dispatcher.program, form=plate)

    def passed(self, x: Array, part: float = 1.0) -> Rows:
        grid, (nodes, periods) = self.grid, self._load.shape
        injections = (self._supply @ x).reshape(periods, nodes).T - self._load
        loading = (grid.flows_of(injections) + grid.driven_flows[:, None]) / grid.limit[:, None]
        usage = np.where(self._given, 0, np.stack([loading, -loading])).reshape(-1, periods)
        worst = np.sort(usage, axis=0)[-min(_MOST_AT_ONCE, len(usage))] if part == 1 else 0
        wanted = ((usage > part + _WITHIN) & (usage >= worst)).reshape(self._given.shape)
        self._given |= wanted
        backward, line, period = np.nonzero(wanted)
        sign, (distinct, which) = 1 - 2 * backward, np.unique(line, return_inverse=True)
        shift = grid.line_factors(distinct)[which] * sign[:, None]
        shift[np.abs(shift) < _NEGLIGIBLE_SHIFT] = 0
        columns = (period[:, None] * nodes + np.arange(nodes)).ravel()
        entries = shift.ravel(), columns, nodes * np.arange(len(line) + 1)
        weights = sparse.csr_array(entries, (len(line), periods * nodes))
        room = grid.limit[line] - sign * grid.driven_flows[line] + weights @ self._load.T.ravel()
        return sparse.csr_array(weights @ self._supply), room
