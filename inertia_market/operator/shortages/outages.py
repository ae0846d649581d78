"""A quick proof that a large network cannot withstand its outages, from one period alone.

On the whole day the solver takes minutes to give up, and cannot say which lines are the reason.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from inertia_market.formulation.grid import Grid
from inertia_market.formulation.outages import Outages
from inertia_market.numeric import Array, Indices
from inertia_market.operator.shortages.elastic import NOISE
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.highs import Linear
from inertia_market.solving.exact.program import Program
from inertia_market.solving.exact.simplex import Simplex
from inertia_market.wording import listing, quantity

# With fewer outages and periods, the usual diagnosis is quick, and says more.
_MANY = 20_000
# Times the dearest cost. It only guides the choice of rows.
_PENALTY = 10
_MOST_NAMED = 5


def unavoidable_overloads(
    program: Program, outages: Outages, period_of: Indices, labels: tuple[str, ...]
) -> str | None:
    """Tries the period of highest load. `program` must leave the commitment open."""
    grid = outages.grid
    if grid.contingencies.size * len(labels) < _MANY:
        return None
    t = int(grid.load.sum(axis=0).argmax())
    whole = Linear.of(program.form).narrowed(program.on, program.least, program.most)
    first, last = whole.span(period_of)
    columns = np.flatnonzero(period_of == t)
    own = whole.part(np.flatnonzero((first == t) & (last == t)), columns)
    angles = np.searchsorted(columns, program.form.columns(outages.variables[0])[:, t])
    with suppress(InfeasibleError, SolverError):  # the outages are then not known to be the cause
        excess, flows = _least_overloads(own, angles, outages, t)
        if excess.sum() > NOISE * np.abs(grid.load[:, t]).sum():
            return _finding(grid, excess, flows, labels[t])
    return None


def _least_overloads(
    period: Linear, angles: Indices, outages: Outages, t: int
) -> tuple[Array, Array]:
    """By line: its excess in MW, where their sum is the least; and its flow."""
    grid, width = outages.grid, len(period.cost)
    lines, floating = grid.admittance.shape
    penalty = np.full(lines, _PENALTY * np.abs(period.cost).max())
    simplex = Simplex(
        replace(
            period,
            cost=np.append(period.cost, penalty),
            matrix=sparse.hstack(
                [period.matrix, sparse.csr_array((len(period.floor), lines))], "csr"
            ),
            lower=np.append(period.lower, np.zeros(lines)),
            upper=np.append(period.upper, np.full(lines, np.inf)),
        )
    )
    picked, known = sparse.eye_array(width + lines, format="csr"), set[tuple[float, ...]]()
    while True:
        simplex.solve()
        keys = outages.broken_in(t, simplex.x[angles])
        if not (fresh := sorted(set(map(tuple, keys.tolist())) - known)):
            break
        known.update(fresh)
        keys = np.array(fresh, dtype=np.intp)
        (matrix,), limit = outages.rows(keys)
        matrix = matrix[:, t * floating : (t + 1) * floating] @ picked[angles]
        simplex.add((sparse.csr_array(matrix - picked[width + keys[:, 1]]), limit))
    simplex.reprice(np.append(np.zeros(width), np.ones(lines)), 0)
    simplex.solve()
    return simplex.x[width:], grid.admittance @ simplex.x[angles] + grid.driven_flows


def _finding(grid: Grid, excess: Array, flows: Array, period: str) -> str:
    over = np.argsort(-excess, kind="stable")[: int((excess > NOISE * excess.sum()).sum())]
    named = []
    for line in over[:_MOST_NAMED]:
        after = flows[line] + grid.outage_factors[line] * flows[grid.contingencies]
        lost = grid.lines[grid.contingencies[np.abs(after).argmax()]]
        named.append(f"{grid.lines[line]} by {quantity(excess[line])} MW if {lost} tripped")
    more = [f"{len(over) - _MOST_NAMED} more"] * (len(over) > _MOST_NAMED)
    return (
        f"No dispatch withstands every outage in period {period}. Emergency limits would be "
        f"exceeded by at least {quantity(excess.sum())} MW in all, such as "
        f"{listing(named + more)}. In lines.csv, raise emergency_limit_mw or set contingency to "
        "false; or let load be shed with value_of_lost_load in [market]. Other periods were not "
        "tried."
    )
