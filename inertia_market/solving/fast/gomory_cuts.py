"""Gomory's mixed-integer cuts: rows that cut off a fractional vertex, and no integral commitment.

On a small market a few rounds of them usually close the gap, in a fraction of a MILP's time.
"""

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices
from inertia_market.solving.exact.highs import Rows
from inertia_market.solving.exact.simplex import Simplex

_ZERO = 1e-11
# A cut is dropped if an entry is below this fraction of its largest.
_SPREAD = 1e-8
# Each cut is loosened by this fraction of its terms, against rounding errors.
_SAFETY = 1e-9


def gomory_cuts(
    simplex: Simplex, binaries: Indices, period_of: Indices | None, away: float
) -> Rows:
    """Cuts at the last vertex, for the binaries that are more than `away` from 0 and 1.

    They use only the root's bounds, so they hold in every branch. Given each column's period, a cut
    uses only the rows of its binary's period, which keeps it sparse.
    """
    problem = simplex.problem
    x = simplex.x
    count = len(simplex.x)
    fractional = binaries[np.abs(x[binaries] - x[binaries].round()) > away]
    # Each row's value counts as one more column, so that every sum of rows is an equation to zero.
    weights = simplex.rows_isolating(fractional)
    if period_of is not None:
        first, last = problem.span(period_of)
        weights *= (first == last) & (first == period_of[fractional, None])
    sums = np.hstack([weights @ problem.matrix, -weights])
    # No row of another period has the binary, so its coefficient is not zero.
    sums /= sums[np.arange(len(fractional)), fractional, None]
    sums[np.arange(len(fractional)), fractional] = 0
    used = np.flatnonzero((np.abs(sums) > _ZERO).any(axis=0))
    sums = np.where(np.abs(sums[:, used]) > _ZERO, sums[:, used], 0)
    value = np.append(x, problem.matrix @ x)[used]
    lower = np.append(problem.lower, problem.floor)[used]
    upper = np.append(problem.upper, problem.ceiling)[used]
    # In distances z ≥ 0 from the nearer bound, each equation is: binary + slope·z = level.
    sign = np.where(value - lower <= upper - value, 1.0, -1.0)
    bound = np.where(sign > 0, lower, upper)
    unbounded = np.isinf(bound)
    bound[unbounded] = 0
    slope = sums * sign
    fraction = (-sums @ bound)[:, None] % 1
    usable = ~sums[:, unbounded].any(axis=1) & (np.abs(fraction[:, 0] - 0.5) < 0.5 - away / 2)
    slope, fraction = slope[usable], fraction[usable]
    integer = np.isin(used, binaries)
    slope[:, integer] %= 1
    slope[:, integer] -= slope[:, integer] > fraction
    # The cut is Σ gain·z ≥ 1.
    gain = np.where(slope > 0, slope / fraction, slope / (fraction - 1)) * sign * (lower < upper)
    of_rows = used >= count
    cuts = -gain[:, of_rows] @ problem.matrix[used[of_rows] - count]
    cuts[:, used[~of_rows]] -= gain[:, ~of_rows]
    return _cleaned(cuts, -1 - gain @ bound, x)


def _cleaned(cuts: Array, limit: Array, x: Array) -> Rows:
    """The cuts that x breaks and that are numerically safe, scaled to a largest entry of one."""
    largest = np.abs(cuts).max(axis=1, initial=_ZERO)
    cuts, limit = cuts / largest[:, None], limit / largest
    cuts[np.abs(cuts) < _ZERO / 100] = 0
    limit += _SAFETY * (np.abs(cuts) @ np.abs(x) + np.abs(limit))
    sound = ~((cuts != 0) & (np.abs(cuts) < _SPREAD)).any(axis=1) & (cuts @ x > limit + 1e-6)
    return sparse.csr_array(cuts[sound]), limit[sound]
