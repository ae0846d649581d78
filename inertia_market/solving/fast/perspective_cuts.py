"""Perspective cuts (Frangioni and Gentile): quadratic costs from below, by tangents to x²/u."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices
from inertia_market.solving.exact.highs import Linear, Rows
from inertia_market.solving.exact.program import Program
from inertia_market.solving.fast.options import FastOptions

# A tangent this near an earlier one would add less than its square to the bound.
_DISTINCT = 1e-6
_OFF = 1e-4


class PerspectiveCuts:
    """A further column t stands for each square, with x scaled to about [0, 1].

    t ≥ 2·x̄·x − x̄²·u never overstates the cost, so a bound found with such rows is proven.
    """

    def __init__(self, program: Program, techniques: FastOptions) -> None:
        self.squares = squares = program.squares
        self.count = len(squares.columns)
        self._first = len(program.form.q)
        self._size: Array = np.maximum(np.abs(squares.low), np.abs(squares.high))
        self._size[self._size == 0] = 1
        self._weight = program.form.P.diagonal()[squares.columns] / 2 * self._size**2
        # A row for each round: where each square's tangent touches, or NaN if it got none.
        self._touching: Array = np.zeros((0, self.count))
        # A small market's search adds tangents as it goes, and is quicker with one to start from.
        is_large = self.count > techniques.few_squares
        self._seeds = np.linspace(0, 1, techniques.seed_tangents) if is_large else np.ones(1)

    def added_to(self, problem: Linear) -> Linear:
        if not self.count:
            return problem
        matrix = problem.matrix
        squares = self.squares
        shape = matrix.shape[0], self._first + self.count
        wider = replace(
            problem,
            cost=np.concatenate([problem.cost, self._weight]),
            matrix=sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape),
            lower=np.concatenate([problem.lower, np.zeros(self.count)]),
            upper=np.concatenate([problem.upper, np.full(self.count, np.inf)]),
        )
        seeds = squares.low + self._seeds[:, None] * (squares.high - squares.low)
        return wider.with_rows(self._at(np.where(seeds != 0, seeds / self._size, np.nan)))

    def touching(self, x: Array, allowance: float | None = None) -> Rows:
        """Tangents at x. With an allowance, only where x understates the cost by more than that."""
        on = x[self.squares.binaries]
        point = x[self.squares.columns] / self._size / np.where(on > _OFF, on, np.nan)
        if allowance is not None:
            short = np.nan_to_num(self._weight * (point**2 * on - x[self._first :]))
            point[(short <= allowance / max(self.count, 1)) | (short.sum() <= allowance)] = np.nan
        point[(np.abs(self._touching - point) < _DISTINCT).any(axis=0)] = np.nan
        point[np.abs(point) < _DISTINCT] = np.nan
        return self._at(point[None])

    def _at(self, points: Array) -> Rows:
        known = ~np.isnan(points)
        if known.any():
            self._touching = np.vstack([self._touching, points])
        square: Indices = np.nonzero(known)[1]
        point = points[known]
        squares = self.squares
        columns = squares.columns[square], squares.binaries[square], self._first + square
        values = 2 * point / self._size[square], -(point**2), -np.ones(len(point))
        entries = np.column_stack(values).ravel(), np.column_stack(columns).ravel()
        shape = len(point), self._first + self.count
        matrix = sparse.csr_array((*entries, 3 * np.arange(len(point) + 1)), shape)
        return matrix, np.zeros(len(point))
