"""Each line's margin for the wind's error and for the answer to it.

With g the flow of the shares, a line's flow changes by g·Ω, and by a part that no share can affect.
The margin is a convex function of g alone, so its tangents are linear constraints.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.special import ndtr

from inertia_market.formulation.grid import Grid
from inertia_market.formulation.lazy import MET, LazyConstraints, angles_behind, in_periods
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array, Indices

# The search starts with tangents at these angles from the first one found, in radians.
_NEIGHBOURS = np.array([0, -0.5, -0.2, 0.2, 0.5])
# A margin has a corner if the deviation that no share affects is below this part of the error's.
_CORNER = 1e-5
# The step in g to either side of a corner, in a margin that comes from past errors.
_HAIR = 1e-6
_NEGLIGIBLE_SHIFT = 1e-10


@dataclass(frozen=True)
class Curvature:
    """Second-order terms ½·weight·(matrix·x − centre)².

    A step of `unit` in matrix·x moves the tangent point by one radian.
    """

    matrix: sparse.csr_array
    centre: Array
    weight: Array
    unit: Array


class LineMargins(LazyConstraints):
    """A key is a direction (1 is backward), a line, a period, and where the tangent touches.

    That is the angle whose tangent is Σ·g/r; or g itself, where margins come from past errors.
    Arrays are by line and period.
    """

    name = "line margins"

    def __init__(self, rules: MarketRules, grid: Grid, variables: list[cp.Variable]) -> None:
        """`variables` are the angles, and the reserve moved if any is bought."""
        farms = rules.farms
        assert farms is not None
        self.grid = grid
        self.variables = variables
        self._local = rules.products["reserve"].local
        self._z = float(rules.quantile(np.array(rules.risk)))
        self._history = farms.history and cache(farms.history)
        self.is_curved = len(variables) > 1 and not self._history
        self._shift = grid.flows_of(grid.placement(farms.nodes).toarray())
        areas = [
            [rules.area_of[node] for node in nodes] for nodes in (grid.from_nodes, farms.nodes)
        ]
        self._in_area = 1.0 * np.equal.outer(*areas)
        self._carried = self._shift @ farms.shares.T
        self._mean, self._std = rules.error.mean[areas[0]], rules.error.std[areas[0]]
        self._bias = self._mean * self._carried - self._shift @ farms.mean.T
        spread = np.array(
            [((self._shift @ c) * self._shift).sum(axis=1) for c in farms.covariance]
        ).T
        rest = spread - (self._std * self._carried) ** 2
        self._rest = np.sqrt(np.where(rest > 1e-14 * spread, rest, 0))

    def values_at(self, flows: Mapping[str, Array], sold: Mapping[str, Array]) -> list[Array]:
        moved = (
            [sold["reserve"] - self._local]
            if self._local is not None and self.variables[1:]
            else []
        )
        return [angles_behind(self.grid, flows), *moved]

    def broken(self, values: Sequence[Array], tolerance: float) -> Array:
        grid = self.grid
        flows = grid.admittance @ values[0] + grid.driven_flows[:, None]
        g = grid.flows_of(values[1]) if values[1:] else np.zeros(flows.shape)
        room = grid.limit - np.stack([flows, -flows])
        # Prices turn on the margin, so an excess is measured against that where it is the smaller.
        limit = np.where(np.isfinite(room), np.maximum(np.abs(grid.limit), 1e-3), 1)
        if self._history:
            keys = self._broken_by_history(g, room + tolerance * limit)
            # Such a margin is straight in pieces, and the best schedule is often where two meet.
            return _either_side(keys) if tolerance == MET else keys
        mean = self._mean * g + self._bias
        spread = self._z * np.hypot(self._std * g, self._rest)
        size = limit if tolerance < 0 else np.clip(spread, 0.01 * limit, limit)
        passed = np.stack([spread + mean, spread - mean]) > room + tolerance * size
        _, line, period = (where := np.argwhere(passed)).T
        angle = np.arctan2(self._std * g, self._rest)[line, period, None]
        # A margin with a corner has only two tangents, one for each side.
        reach = np.where(self._rest > _CORNER * self._std, 1, 10)[line, period, None]
        beside = reach * _NEIGHBOURS if tolerance < 0 else 0
        angle = np.clip(angle + beside, -np.pi / 2, np.pi / 2)
        return np.column_stack([where.repeat(angle.shape[1], axis=0), angle.round(6).ravel()])

    def rows(self, keys: Array) -> tuple[list[sparse.csr_array], Array]:
        grid = self.grid
        way, line, period = keys[:, :3].astype(np.intp).T
        sign = 1 - 2 * way
        periods = self.variables[0].shape[1]
        slope, constant = self.tangents(keys)
        matrices = [in_periods(grid.admittance[line] * sign[:, None], period, periods)]
        if self.variables[1:]:
            distinct, which = np.unique(line, return_inverse=True)
            shift = grid.line_factors(distinct)
            shift[np.abs(shift) < _NEGLIGIBLE_SHIFT] = 0
            matrices.append(in_periods(shift[which] * slope[:, None], period, periods))
        return matrices, grid.limit[way, line, period] - sign * grid.driven_flows[line] - constant

    def cone_terms(self, keys: Array) -> tuple[Array, Array, Array, Array]:
        """(room, a, b, c) in each of these constraints: ±f + a·g + √((b·g)² + c²) ≤ room."""
        way, line, period = keys.astype(np.intp).T
        sign = 1 - 2 * way
        at = line, period
        driven = self.grid.driven_flows[line] + self._bias[at]
        room = self.grid.limit[way, line, period] - sign * driven
        return room, sign * self._mean[at], self._z * self._std[at], self._z * self._rest[at]

    def curvature_at(self, keys: Array, values: Sequence[Array]) -> tuple[Array, Curvature]:
        """The tangent points at these values, and the margins' curvature there for a dual of one.

        Its matrix is for the reserve moved, flattened a period at a time.
        """
        _, line, period = keys.astype(np.intp).T
        g = self.grid.flows_of(values[1])[line, period]
        std, rest = self._std[line, period], self._rest[line, period]
        size = np.hypot(std * g, rest).clip(min=1e-30)
        # The slope of the angle at which g touches. It is zero where the margin is straight,
        # and a corner needs no more than its two sides.
        turn = np.where(rest > _CORNER * std, std * rest / size**2, 0)
        shift = self.grid.line_factors(line)
        shift[np.abs(shift) < _NEGLIGIBLE_SHIFT] = 0
        matrix = in_periods(shift, period, values[1].shape[1])
        angle = np.arctan2(std * g, rest)
        unit = 1 / turn.clip(min=1e-30)
        # The second-order term is centred on the tangent point, which is rounded.
        centre = g + np.where(turn > 0, (angle.round(6) - angle) * unit, 0)
        return angle.round(6), Curvature(matrix, centre, self._z * size * turn**2, unit)

    def moved_to(self, keys: Array, moved: Array) -> Array:
        """The keys, with any tangent point that is very near this flow of reserve moved onto it."""
        _, line, period = keys[:, :3].astype(np.intp).T
        g = self.grid.flows_of(moved)[line, period]
        angle = np.arctan2(self._std[line, period] * g, self._rest[line, period])
        return np.column_stack(
            [keys[:, :3], np.where(abs(angle - keys[:, 3]) < 2e-5, angle, keys[:, 3])]
        )

    def tangents(self, keys: Array) -> tuple[Array, Array]:
        """The margin in the key's direction is at least slope·g + constant, in MW."""
        way, line, period = keys[:, :3].astype(np.intp).T
        point = keys[:, 3]
        sign = 1 - 2 * way
        at = line, period
        if not self._history:
            slope = sign * self._mean[at] + self._z * self._std[at] * np.sin(point)
            return slope, sign * self._bias[at] + self._z * self._rest[at] * np.cos(point)
        slope, constant = np.zeros((2, len(keys)))
        for t in np.unique(period):
            now = period == t
            slope[now], constant[now] = self._tail(t, line[now], sign[now], point[now])
        return slope, constant

    def _broken_by_history(self, g: Array, room: Array) -> Array:
        assert self._history
        keys = [np.zeros((0, 4))]
        share = _tail_share(self._z)
        for t in range(g.shape[1]):
            # No tail's mean is further out than this, which spares sorting most lines' samples.
            past = self._history(t)
            weights = self._weights(t, np.arange(len(g)), g[:, t])
            mean, covariance = weights @ past.mean(axis=0), np.atleast_2d(np.cov(past.T, ddof=0))
            variance = ((weights @ covariance) * weights).sum(axis=1).clip(min=0)
            furthest = np.outer([1, -1], mean) + np.sqrt(variance * (1 - share) / share)
            way, line = np.nonzero(furthest > room[:, :, t])
            point = g[line, t].round(9)
            slope, constant = self._tail(t, line, 1 - 2 * way, point)
            passed = slope * g[line, t] + constant > room[way, line, t]
            keys.append(np.column_stack([way, line, np.full(len(way), t), point])[passed])
        return np.concatenate(keys)

    def _weights(self, t: int, line: Indices, g: Array) -> Array:
        """The change in each line's flow for one MW of each farm's error."""
        return np.asarray(
            (g + self._carried[line, t])[:, None] * self._in_area[line] - self._shift[line]
        )

    def _tail(self, t: int, line: Indices, sign: Indices, g: Array) -> tuple[Array, Array]:
        """The tangent at g to the mean change in flow over the worst of the past errors."""
        assert self._history
        past = self._history(t)
        count = _tail_share(self._z) * len(past)
        whole = min(int(count), len(past) - 1)
        change = sign[:, None] * self._weights(t, line, g) @ past.T
        worst = np.argpartition(-change, whole, axis=1)[:, : whole + 1]
        errors = np.append(np.ones(whole), count - whole) @ past[worst] / count
        slope = sign * (errors * self._in_area[line]).sum(axis=1)
        return slope, sign * (errors * self._weights(t, line, 0 * g)).sum(axis=1)


def _either_side(keys: Array) -> Array:
    return np.concatenate([keys + np.array([0, 0, 0, step]) for step in (0, -_HAIR, _HAIR)])


@cache
def _tail_share(z: float) -> float:
    """β: the share of a normal distribution whose mean is z."""

    def mean_beyond(edge: float) -> float:
        return float(np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi) / ndtr(-edge))

    return 1.0 if z < 1e-9 else float(ndtr(-brentq(lambda edge: mean_beyond(edge) - z, -9, z)))
