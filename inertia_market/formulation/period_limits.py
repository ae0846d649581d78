"""What a plug-in's limits allow in each period, if those that link periods are left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from inertia_market.formulation.linear import LinearAmount
from inertia_market.numeric import Array, Mask

_ROUNDS = 6
_ROUNDING = 1e-12
_OPTIMAL, _INFEASIBLE = 0, 2


@dataclass(frozen=True)
class Limit:
    """The amount is at most 0, or exactly 0."""

    words: str
    amount: LinearAmount
    is_equation: bool


class NoScheduleError(Exception):
    """Some unit cannot keep its limits. The clearing will name it."""


class PeriodLimits:
    """No row joins two units or two periods, so one small problem answers for all of them.

    `on` is the least and the most of the commitment, if there is one.
    """

    def __init__(
        self,
        limits: Sequence[Limit],
        decisions: Sequence[cp.Variable],
        commitment: cp.Variable | None,
    ) -> None:
        self._decisions = decisions
        self._shape = decisions[0].shape
        self._is_commitment = np.repeat([d is commitment for d in decisions], decisions[0].size)
        rows = [LinearAmount.of(cp.Constant(np.array([-1.0]))).over(decisions)]
        for limit in limits:
            amount = limit.amount.only(np.flatnonzero(limit.amount.cells() >= 0)).over(decisions)
            rows += [amount, *[amount.times(-1)] * limit.is_equation]
        self._matrix = sparse.csr_array(sparse.vstack([amount.matrix for amount in rows]))
        self._most = -np.concatenate([amount.constants for amount in rows])

    def highest(self, amount: LinearAmount, on: Sequence[Array]) -> Array:
        """Exactly, by unit and period. All are infinite if any is."""
        linear = amount.over(self._decisions)
        # Without presolve, infeasible and unbounded are told apart.
        answer = linprog(
            -linear.matrix.sum(axis=0),
            self._matrix,
            self._most,
            bounds=np.column_stack(self._bounds(on)),
            method="highs-ds",
            options={"presolve": False},
        )
        if answer.status == _INFEASIBLE:
            raise NoScheduleError
        if answer.status != _OPTIMAL:
            return np.full(self._shape, np.inf)
        return self._by_unit(linear.matrix @ answer.x + linear.constants)

    def size(self, amounts: Sequence[LinearAmount], on: Sequence[Array]) -> list[list[Array]]:
        """About the least and the most of each amount; 0 and 1 where no end is found."""
        lower, upper = self._ranges(on)
        found = []
        for amount in amounts:
            matrix = amount.over(self._decisions).matrix
            rising, falling = matrix.maximum(0), matrix.minimum(0)
            ends = rising @ lower + falling @ upper, rising @ upper + falling @ lower
            ends = np.nan_to_num(ends + amount.constants, neginf=0, posinf=1)
            found.append([self._by_unit(end) for end in ends])
        return found

    def zero_when_off(self) -> Mask:
        """For each entry of the decisions, whether that is sure. Some that are may be missed."""
        if not self._is_commitment.any():
            return self._is_commitment
        lower, upper = self._ranges([np.zeros(self._shape)] * 2)
        return np.asarray((lower >= -_ROUNDING) & (upper <= _ROUNDING))

    def _ranges(self, on: Sequence[Array]) -> tuple[Array, Array]:
        """Bounds on the decisions' entries, by bound propagation."""
        lower, upper = self._bounds(on)
        entries = self._matrix.tocoo()
        row, column, slope = entries.row, entries.col, entries.data
        rising = slope > 0
        for _ in range(_ROUNDS):
            least = slope * np.where(rising, lower[column], upper[column])
            endless = ~np.isfinite(least)
            least[endless] = 0
            others = np.bincount(row, least)[row] - least - _ROUNDING * np.abs(least)
            known = (np.bincount(row, endless)[row] == endless) & ~self._is_commitment[column]
            bound = (self._most[row] - others) / slope
            np.minimum.at(upper, column[known & rising], bound[known & rising])
            np.maximum.at(lower, column[known & ~rising], bound[known & ~rising])
        return lower, upper

    def _bounds(self, on: Sequence[Array]) -> tuple[Array, Array]:
        lower, upper = (np.full(len(self._is_commitment), end) for end in (-np.inf, np.inf))
        for bounds, end in zip((lower, upper), on, strict=False):
            bounds[self._is_commitment] = end.ravel(order="F")
        return lower, upper

    def _by_unit(self, entries: Array) -> Array:
        return entries.reshape(self._shape, order="F")
