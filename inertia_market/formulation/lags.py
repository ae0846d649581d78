"""Sums over earlier or later periods, for amounts with a row for each unit."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from inertia_market.numeric import Array, Indices, clock_hours, typing_slack

# A function of the unit, the period and the lag.
Weight = Callable[[Indices, Indices, Indices], Array]


def lagged_sum(
    amount: cp.Expression, first: ArrayLike, last: ArrayLike, weight: Weight | None = None
) -> cp.Expression:
    """Σ weight × amount[t − lag], from each unit's first lag to its last, within the horizon.

    A negative lag looks ahead.
    """
    units, periods = amount.shape
    cell = np.arange(units * periods)
    period, unit = np.divmod(cell, units)
    low = np.maximum(np.broadcast_to(first, units)[unit], period - periods + 1)
    high = np.minimum(np.broadcast_to(last, units)[unit], period)
    count = np.maximum(high - low + 1, 0)
    row = cell.repeat(count)
    lag = low[row] + np.arange(len(row)) - (count.cumsum() - count)[row]
    values = np.ones(len(row)) if weight is None else weight(unit[row], period[row], lag)
    matrix = sparse.csr_array((values, (row, row - lag * units)), (len(cell), len(cell)))
    matrix.eliminate_zeros()
    if not matrix.nnz:
        return cp.Constant(np.zeros(amount.shape))
    return cp.reshape(matrix @ cp.vec(amount, order="F"), amount.shape, order="F")


def previous(amount: cp.Expression) -> cp.Expression:
    """Zero in the first period."""
    return lagged_sum(amount, 1, 1)


def following(amount: cp.Expression) -> cp.Expression:
    """Zero in the last period."""
    return lagged_sum(amount, -1, -1)


def whole_periods(hours: Array, period_hours: float) -> Indices:
    """The fewest periods that last this long."""
    length = clock_hours(period_hours)
    return np.ceil((hours - typing_slack(length)) / length).clip(0, 1e9).astype(np.intp)
