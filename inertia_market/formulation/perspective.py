"""Quadratic costs in perspective form, x²/u: as cones, or as local squares."""

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import value_of
from inertia_market.formulation.market import MarketProblem
from inertia_market.numeric import Array

_OFF = 1e-6
_AMPLE = 16


class Perspective:
    """Stands a variable t ≥ x²/u in for each squared term, with x scaled to about [0, 1]."""

    def __init__(self, market: MarketProblem) -> None:
        # Units that are never off keep their squares as they are.
        others = [model.quadratic_cost() for model in market.models if model.commitment is None]
        self.objective = sum(others, market.linear_cost())
        paid = [(m, s) for m in market.committed_models for s in m.squares if s.weight.any()]
        squares = [square for _, square in paid]
        self.is_needed = bool(squares)
        if not squares:
            return
        weight, low, high = (
            np.concatenate([getattr(square, part)[square.weight > 0] for square in squares])
            for part in ("weight", "low", "high")
        )
        size = np.maximum(np.abs(low), np.abs(high))
        size[size == 0] = 1
        # A rating far above any load is a placeholder, and says nothing of the output's size.
        usual = max(np.abs(market.grid.load).sum(axis=0).max(), 1)
        size[size > _AMPLE * usual] = usual
        self._x = cp.hstack([square.base[square.weight > 0] for square in squares]) / size
        self._on = cp.hstack([model.switch_of(square)[square.weight > 0] for model, square in paid])
        self._t = cp.Variable(len(size))
        self._weight = weight * size**2
        self._linear_cost = self.objective
        self.objective = self.objective + self._weight @ self._t

    def cones(self) -> list[cp.Constraint]:
        """With 0 ≤ u ≤ 1, these make each unit its convex hull."""
        if not self.is_needed:
            return []
        return [cp.SOC(self._t + self._on, cp.vstack([2 * self._x, self._t - self._on]), axis=0)]

    def tangent_points(self, duals: Array) -> Array:
        """x/u, even where u is 0, from the duals of a problem whose last rows are the `cones`."""
        outer, middle, inner = duals[-3 * len(self._weight) :].reshape(-1, 3).T
        return np.asarray(-middle / (outer + inner))

    def expansion(self, point: Array) -> cp.Expression:
        """The cost to second order, round x = point·u and the present values of u."""
        on = value_of(self._on)
        point = point.round(9)  # a coefficient of mere rounding would upset the scaling
        curvature = self._weight / np.where(on > _OFF, np.maximum(on, 1e-3), 1)
        tangent = cp.multiply(2 * point, self._x) - cp.multiply(point**2, self._on)
        away = cp.multiply(np.sqrt(curvature), self._x - cp.multiply(point, self._on))
        cost: cp.Expression = self._linear_cost + self._weight @ tangent + cp.sum_squares(away)
        return cost

    def moved_points(self, point: Array) -> Array:
        """x/u at the present values, or `point` where the unit is off."""
        on = value_of(self._on)
        return np.where(on > _OFF, value_of(self._x) / np.maximum(on, _OFF), point)
