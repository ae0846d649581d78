"""Loading a linear problem into HiGHS."""

import highspy
from scipy import sparse

from inertia_market.numeric import Array


def load_highs(
    cost: Array, matrix: sparse.sparray, rows: tuple[Array, Array], columns: tuple[Array, Array]
) -> highspy.Highs:
    """A silent solver that holds: minimise cost·x, with matrix·x and x between their bounds."""
    by_column = sparse.csc_array(matrix)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = by_column.shape
    model.col_cost_ = cost
    model.row_lower_, model.row_upper_ = rows
    model.col_lower_, model.col_upper_ = columns
    model.a_matrix_.start_ = by_column.indptr
    model.a_matrix_.index_ = by_column.indices
    model.a_matrix_.value_ = by_column.data
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.passModel(model)
    return solver
