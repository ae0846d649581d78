"""The network in terms of injections, with only the limits that matter.

Few lines ever bind. So a solver starts from one balance for each island, and is given a line's
limit in a period, by shift factors, only when a schedule comes near it.
"""

import numpy as np
from scipy import sparse

from inertia_market.formulation.lazy import in_periods
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.network import DIRECTIONS
from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.exact.highs import Rows
from inertia_market.solving.exact.standard_form import Optimum, StandardForm

# A line may exceed its limit by this fraction, which is about the solvers' tolerance.
_WITHIN = 1e-7
_NEGLIGIBLE_SHIFT = 1e-9
# The worst overloads often relieve the rest, so at most this many a period are added at once.
_MOST_AT_ONCE = 15


class LineLimits:
    """Masks of limits are by direction, line and period."""

    def __init__(self, market: MarketProblem, form: StandardForm) -> None:
        self.grid = market.grid
        self._form = form
        balances = form.rows(market.balances["energy"])
        self.angles = form.columns(market.network.variables["angles"])
        not_angle = np.ones(len(form.q))
        not_angle[self.angles] = 0
        self._not_angles = sparse.diags_array(not_angle)
        # By period and node. The load includes what phase shifters would drive with equal angles.
        self._supply = sparse.csr_array(form.A[balances.T.ravel()] @ self._not_angles)
        self._load = form.b[balances]
        self._given = np.zeros((2, len(self.grid.lines), self._load.shape[1]), dtype=bool)
        limited = np.isfinite(self.grid.limit)
        self._size = np.where(limited, np.maximum(np.abs(self.grid.limit), 1e-3), 1)
        self._whole_rows = np.zeros(self._given.shape, dtype=np.intp)
        for direction, name in enumerate(DIRECTIONS):
            for limit in market.network.constraints.get(name, []):
                self._whole_rows[direction, limited[direction, :, 0]] = form.rows(limit)
        self._network_rows = np.append(balances, self._whole_rows[limited])

    def copper_plate(self, dropped: Indices) -> StandardForm:
        """The form with no lines, and without the `dropped` rows."""
        grid = self.grid
        periods = self._load.shape[1]
        islands = grid.placement(grid.references).T @ grid.placement(grid.islands)
        by_period = sparse.kron(sparse.eye_array(periods), islands, format="csr")
        plate = self._form.without(np.append(self._network_rows, dropped))
        return plate.with_rows(by_period @ self._supply, by_period @ self._load.T.ravel(), True)

    def completed(self, x: Array) -> Array:
        """The point `x`, with the angles that its injections cause."""
        injections = (self._supply @ x).reshape(self._load.shape[::-1]).T - self._load
        whole = x.copy()
        whole[self.angles] = self.grid.angles_of(injections)
        return whole

    def usage(self, x: Array) -> Array:
        """Each line's loading, by direction and period. It is 1 at the limit."""
        flows = (
            self.grid.admittance @ self.completed(x)[self.angles] + self.grid.driven_flows[:, None]
        )
        return np.asarray(1 + (np.stack([flows, -flows]) - self.grid.limit) / self._size)

    def without_angles(self, rows: Rows) -> Rows:
        """Substitute injections for the angles in these rows, each of which is in one period."""
        matrix, limit = rows
        floating, periods = self.angles.shape
        by_angle = matrix[:, self.angles.ravel(order="F")].tocoo()
        if not by_angle.nnz:
            return rows
        period = np.zeros(len(limit), dtype=np.intp)
        period[by_angle.row], node = np.divmod(by_angle.col, floating)
        in_period = sparse.csr_array((by_angle.data, (by_angle.row, node)), (len(limit), floating))
        shift = self.grid.by_injection(in_period)
        shift[np.abs(shift) < _NEGLIGIBLE_SHIFT] = 0
        weights = in_periods(shift, period, periods)
        rest = matrix @ self._not_angles
        return sparse.csr_array(
            rest + weights @ self._supply
        ), limit + weights @ self._load.T.ravel()

    def passed(self, x: Array, part: float = 1.0) -> Rows:
        """The rows not yet added for lines that `x` loads beyond this `part` of their limit."""
        usage = np.where(self._given, 0, self.usage(x))
        by_period = np.sort(usage.reshape(-1, usage.shape[-1]), axis=0)
        worst = by_period[-min(_MOST_AT_ONCE, len(by_period))] if part == 1 else 0
        wanted = (usage > part + _WITHIN) & (usage >= worst)
        self._given |= wanted
        return self._rows(wanted)

    def restated(self, whole: Optimum, wanted: Mask) -> Optimum:
        """The same optimum, on the copper plate with its cuts and the `wanted` line limits.

        The duals of the islands' balances are set to zero.
        """
        stated = len(self._form.b)
        form = self.copper_plate(np.zeros(0, np.intp))
        form = form.with_rows(*self.without_angles((whole.form.A[stated:], whole.form.b[stated:])))
        form = form.with_rows(*self._rows(wanted))
        kept = np.delete(np.arange(len(whole.y)), self._network_rows)
        rows = np.append(kept, self._whole_rows[wanted])
        balances = np.zeros(len(form.b) - len(rows))
        y, slack = (np.append(balances, values[rows]) for values in (whole.y, whole.slack))
        return Optimum(form, whole.x, y, slack)

    def _rows(self, wanted: Mask) -> Rows:
        rows = self._whole_rows[wanted]
        return self.without_angles((self._form.A[rows], self._form.b[rows]))
