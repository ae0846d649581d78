"""A crash basis for the simplex method, from a guess at the prices.

Most iterations only find what each unit does at its prices, and each costs in proportion to the
whole market. So the units are solved alone first, and the whole then only corrects the prices.
"""

from contextlib import suppress
from dataclasses import replace

import highspy
import numpy as np

from inertia_market.numeric import Array, Indices
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.cores import on_all_cores
from inertia_market.solving.exact.highs import Linear
from inertia_market.solving.exact.scaling import Scaling
from inertia_market.solving.exact.simplex import DEVEX, Simplex
from inertia_market.solving.fast.unit_batches import UnitBatch, unit_batches


def crash_from_prices(
    balances: Indices,
    duals: Array,
    batch_columns: int,
    simplex: Simplex,
    loaded_rows: Indices,
    scaling: Scaling,
) -> None:
    """Leaves the problem as it was, with a basis that is optimal or nearly so, or with none.

    `balances` are the rows of the form that tie its units together, and `duals` a guess at theirs.
    """
    is_loaded = np.isin(balances, loaded_rows)
    shared = np.searchsorted(loaded_rows, balances[is_loaded])
    prices = -(duals * scaling.cost / scaling.rows[balances])[is_loaded]
    whole = simplex.problem
    cost = whole.cost - prices @ whole.matrix[shared]
    floor, ceiling = whole.floor[shared], whole.ceiling[shared]
    try:
        basis = _basis_of_units(replace(whole, cost=cost), shared, batch_columns)
    except (InfeasibleError, SolverError):  # only the whole problem may be called infeasible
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


def _basis_of_units(priced: Linear, shared: Indices, batch_columns: int) -> highspy.HighsBasis:
    columns = np.empty(len(priced.cost), object)
    rows = np.full(len(priced.floor), highspy.HighsBasisStatus.kBasic, object)

    def solve(batch: UnitBatch) -> None:
        simplex = batch.loaded(priced, tolerance=1e-9)
        simplex.solve()
        basis = simplex.solver.getBasis()
        columns[batch.columns] = basis.col_status
        rows[batch.rows] = basis.row_status

    on_all_cores(solve, unit_batches(priced, shared, batch_columns))
    basis = highspy.HighsBasis()
    basis.col_status = columns.tolist()
    basis.row_status = rows.tolist()
    basis.alien = False
    return basis
