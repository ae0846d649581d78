"""A start for the simplex method, from a guess at the prices.

Most iterations only find what each unit does at its prices, and each costs in proportion to the
whole market. So the units are solved alone first, and the whole then has only the prices to mend.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import highspy
import numpy as np

from inertia_market.numeric import Array, Indices
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.cores import on_all_cores
from inertia_market.solving.exact.highs import Linear, batches
from inertia_market.solving.exact.simplex import DEVEX, Simplex


class Guess(NamedTuple):
    """The rows of a form that tie its units together, and about their duals."""

    rows: Indices
    duals: Array


def start_from_prices(simplex: Simplex, shared: Indices, prices: Array) -> None:
    """Leaves the problem as it was, with a basis that is optimal or nearly so, or with none."""
    whole = simplex.problem
    cost = whole.cost - prices @ whole.matrix[shared]
    floor, ceiling = whole.floor[shared], whole.ceiling[shared]
    try:
        basis = _basis_of_units(replace(whole, cost=cost), shared)
    except (InfeasibleError, SolverError):  # only the whole may say so
        return
    simplex.solver.setBasis(basis)
    simplex.solver.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)
    # While the priced rows are met exactly, paying for them changes no optimum.
    simplex.reprice(cost, whole.offset)
    simplex.set_row_bounds(shared, np.where(prices == 0, floor, ceiling), ceiling)
    with suppress(InfeasibleError, SolverError):
        simplex.solve()
    simplex.reprice(whole.cost, whole.offset)
    simplex.set_row_bounds(shared, floor, ceiling)


def _basis_of_units(priced: Linear, shared: Indices) -> highspy.HighsBasis:
    own = np.delete(np.arange(len(priced.floor)), shared)
    columns = np.empty(len(priced.cost), object)
    rows = np.full(len(priced.floor), highspy.HighsBasisStatus.kBasic, object)

    def solve(batch: tuple[Indices, Indices]) -> None:
        simplex = Simplex(priced.part(own[batch[1]], batch[0]), tolerance=1e-9)
        simplex.solver.setOptionValue("presolve", "off")  # it would take longer than the solve
        simplex.solve()
        basis = simplex.solver.getBasis()
        columns[batch[0]], rows[own[batch[1]]] = basis.col_status, basis.row_status

    on_all_cores(solve, batches(priced.matrix[own]))
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status, basis.alien = columns.tolist(), rows.tolist(), False
    return basis
