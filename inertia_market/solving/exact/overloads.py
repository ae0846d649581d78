"""The least by which one period's outages must overload the lines, whatever the commitment."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.outages import Outages
from inertia_market.numeric import Array, Indices
from inertia_market.solving.exact.compiling import column_periods
from inertia_market.solving.exact.highs import Linear
from inertia_market.solving.exact.program import Program
from inertia_market.solving.exact.simplex import Simplex

# An overload's penalty, as a multiple of the largest cost. It only guides which rows are added.
_PENALTY = 10


def least_overloads(
    market: MarketProblem, program: Program, outages: Outages, t: int
) -> tuple[Array, Array]:
    """By line: its excess in MW, where their sum is the least; and its flow."""
    whole = Linear.of(program.form).narrowed(program.on, program.least, program.most)
    period_of = column_periods(market, program)
    first, last = whole.span(period_of)
    columns = np.flatnonzero(period_of == t)
    period = whole.part(np.flatnonzero((first == t) & (last == t)), columns)
    angles = np.searchsorted(columns, program.form.columns(outages.variables[0])[:, t])
    return _with_penalties(period, angles, outages, t)


def _with_penalties(
    period: Linear, angles: Indices, outages: Outages, t: int
) -> tuple[Array, Array]:
    grid = outages.grid
    width = len(period.cost)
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
    picked = sparse.eye_array(width + lines, format="csr")
    known = set[tuple[float, ...]]()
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
