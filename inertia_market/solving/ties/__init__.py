"""Choosing among equally good solutions, by one criterion after another."""

from dataclasses import replace
from typing import Self

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.adapters.interrupts import QUICK_ENTRIES
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.scaling import Scaling
from inertia_market.solving.standard_form import Optimum
from inertia_market.solving.ties.pinning import pinned
from inertia_market.solving.ties.pruning import Pruning
from inertia_market.solving.ties.steps import (
    ZERO_REDUCED_COST,
    LinearStep,
    SquaredStep,
    UnboundedError,
)
from inertia_market.solving.ties.trail import Part, Trail

# With more than this, finding what cannot move takes less time than it saves.
_MANY_ENTRIES = 2000
# A smaller dual, once scaled, is what is left of two equal costs.
_ROUNDING = 1e-10


class Ties:
    """A polyhedron of equally good points, and one of them. Each criterion narrows it.

    It is held as the steps δ from `point` with matrix·δ = 0, which keep the `signed` entries
    non-negative and leave the `settled` ones alone. The step δ = 0 is always allowed, so rounding
    in the solver's answer cannot make a later problem infeasible. Solvers see each entry divided
    by its `unit`.
    """

    def __init__(
        self, matrix: sparse.sparray, point: Array, unit: Array, signed: Mask, settled: Mask
    ) -> None:
        self.matrix = sparse.csr_array(matrix)
        self.matrix.eliminate_zeros()
        self.point = point.copy()
        self.unit = unit
        self.signed = signed
        self.settled = settled.copy()
        # Whether a solver failed on a criterion. The point is then as good, but not the rule's.
        self.undecided = False
        # Only a small problem leaves a trail.
        self.trail: Trail | None = None
        self._ahead: list[Part] = []

    @classmethod
    def among_solutions(cls, optimum: Optimum, like: Trail | None = None) -> Self:
        """All optimal x of a quadratic program. The point is x, then the slacks.

        `like` is the trail of such ties in an earlier problem. Its steps are tried first.
        """
        form, rows = optimum.form, len(optimum.y)
        trail = Trail.of(form, like, lambda: sparse.hstack([form.A, sparse.eye_array(rows)]))
        scaling = trail.scaling
        binding = (np.arange(rows) < form.equalities) | _binds(optimum, scaling, on_tie=False)
        return cls(
            trail.matrix,
            point=np.concatenate([optimum.x, optimum.slack]),
            unit=np.concatenate([scaling.columns, 1 / scaling.rows]),
            signed=np.repeat([False, True], [len(optimum.x), rows]),
            settled=np.concatenate([form.P.diagonal() > 0, binding]),
        )._following(trail)

    @classmethod
    def among_duals(cls, optimum: Optimum, like: Trail | None = None) -> Self:
        """All optimal y that leave the duals of any cones as they are."""
        form, row = optimum.form, np.arange(len(optimum.y))
        trail = Trail.of(form, like, lambda: form.A.T)
        in_cone = row >= form.equalities + form.inequalities
        signed = (row >= form.equalities) & ~in_cone
        slack = signed & ~_binds(optimum, trail.scaling, on_tie=True)
        unit = trail.scaling.rows / trail.scaling.cost
        return cls(trail.matrix, optimum.y, unit, signed, slack | in_cone)._following(trail)

    def _following(self, trail: Trail) -> Self:
        if trail.form.A.nnz < QUICK_ENTRIES:
            self.trail, self._ahead = replace(trail, parts=[]), trail.parts[::-1]
        return self

    def minimise(self, entries: Indices, weights: Array | float = 1.0) -> None:
        """Keep the points with the least weighted sum of these entries."""
        if self.settled[entries].all():
            return
        try:
            part, lowest = self._lowest(entries, weights)
        except (SolverError, UnboundedError):
            self.undecided = self.settled[entries] = True
            return
        self._move(part, lowest.step)
        free = part.free
        self.settled[free[(lowest.reduced_costs > ZERO_REDUCED_COST) & self.signed[free]]] = True

    def extent(self, entry: int) -> tuple[float, float]:
        """The least and the greatest value of one entry, which may be infinite."""
        ends = []
        for sign in (1, -1):
            try:
                part, lowest = self._lowest(np.array([entry]), sign)
            except UnboundedError:
                ends.append(-sign * np.inf)
            else:
                step = lowest.step[part.free == entry].sum()
                ends.append(self.point[entry] + self.unit[entry] * step)
        return float(ends[0]), float(ends[1])

    def minimise_magnitudes(self, entries: Indices) -> None:
        """Keep the points with the least sum of these entries' absolute values."""
        if not self.settled[entries].all():
            self._open_part(entries)
        entries = entries[~self.settled[entries]]
        if self.signed[entries].all():
            self.minimise(entries)
            return
        # Each entry becomes the difference of two non-negative ones, whose sum is minimised.
        size, count, whole = len(self.point), len(entries), self.matrix
        parts = size + np.arange(2 * count)
        arrays = (
            np.append(whole.data, np.tile([1.0, -1.0, 1.0], count)),
            np.append(whole.indices, np.column_stack([entries, parts[:count], parts[count:]])),
            np.append(whole.indptr, whole.nnz + 3 * np.arange(1, count + 1)),
        )
        self.matrix = sparse.csr_array(arrays, (whole.shape[0] + count, size + 2 * count))
        values = self.point[entries]
        self.point = np.concatenate([self.point, values.clip(min=0), (-values).clip(min=0)])
        self.unit = np.concatenate([self.unit, np.tile(self.unit[entries], 2)])
        self.signed = np.concatenate([self.signed, np.ones(2 * count, dtype=bool)])
        self.settled = np.concatenate([self.settled, np.zeros(2 * count, dtype=bool)])
        self.minimise(parts)

    def minimise_squares(self, entries: Indices, target: Array | float = 0.0) -> None:
        """Settle these entries at their least squared distance from `target`, which is unique."""
        if self.settled[entries].all():
            return
        weight, offset = np.zeros(len(self.point)), self.point.copy()
        weight[entries] = 1
        offset[entries] -= target
        part = self._open_part(entries)
        free, like = part.free, part.best if isinstance(part.best, SquaredStep) else None
        if (curvature := (weight * self.unit**2)[free]).any():
            floor, offset = self._floor(free), (offset / self.unit)[free]
            try:
                part.best = SquaredStep(curvature, offset, part.matrix, floor, like)
                self._move(part, part.best.step)
            except (InfeasibleError, SolverError):
                self.undecided = True
        self.settled[entries] = True

    def _lowest(self, entries: Indices, weights: Array | float) -> tuple[Part, LinearStep]:
        cost = np.zeros(len(self.point))
        cost[entries] = weights
        part = self._open_part(entries)
        free, like = part.free, part.best if isinstance(part.best, LinearStep) else None
        part.best = LinearStep((cost * self.unit)[free], part.matrix, self._floor(free), like)
        return part, part.best

    def _open_part(self, entries: Indices) -> Part:
        if self.trail is None:
            return self._new_part(entries)
        asked, before = entries.tobytes(), self.settled.tobytes()
        like = self._ahead.pop() if self._ahead else None
        if like and (like.asked, like.before) == (asked, before):
            part = replace(like)
            self.settled[:] = part.settled
        else:
            part = self._new_part(entries)
            part.asked, part.before, part.settled = asked, before, self.settled.copy()
            if like and part.has_entries_of(like):
                part.best = like.best
            else:
                self._ahead = []
        self.trail.parts.append(part)
        return part

    def _new_part(self, entries: Indices) -> Part:
        free, matrix = self._unsettled()
        if len(free) <= _MANY_ENTRIES:
            return Part(free, matrix, free, np.asarray)
        counted = np.zeros(len(self.point), dtype=bool)
        counted[entries] = True
        pruning = Pruning(matrix, self.signed[free], counted[free])
        kept, matrix = free[pruning.columns], pruning.matrix
        if len(kept) > _MANY_ENTRIES and (still := pinned(matrix)).any():
            self.settled[kept[still]] = True
            free, matrix = self._unsettled()
            pruning = Pruning(matrix, self.signed[free], counted[free])
            kept, matrix = free[pruning.columns], pruning.matrix
        return Part(kept, matrix, free, pruning.completed)

    def _unsettled(self) -> tuple[Indices, sparse.csr_array]:
        # On bare arrays, since SciPy's overhead would be most of a small market's time.
        whole = self.matrix
        row = np.arange(whole.shape[0]).repeat(np.diff(whole.indptr))
        column, value = whole.indices, whole.data
        while True:
            moves = ~self.settled[column]
            row, column, value = row[moves], column[moves], value[moves]
            movers = np.bincount(row, minlength=whole.shape[0])
            # An entry that is alone in an equation cannot move.
            if not (alone := movers[row] == 1).any():
                break
            self.settled[column[alone]] = True
        free, counts = np.flatnonzero(~self.settled), movers[movers > 0]
        value, starts = value * self.unit[column], np.append(0, counts.cumsum())
        value /= np.maximum.reduceat(np.abs(value), starts[:-1]).repeat(counts)
        place = np.cumsum(~self.settled)[column] - 1
        return free, sparse.csr_array((value, place, starts), (len(counts), len(free)))

    def _floor(self, free: Indices) -> Array:
        return np.where(self.signed, -self.point.clip(min=0) / self.unit, -np.inf)[free]

    def _move(self, part: Part, step: Array) -> None:
        self.point[part.moved] += part.completed(step) * self.unit[part.moved]


def _binds(optimum: Optimum, scaling: Scaling, *, on_tie: bool) -> Mask:
    """Which limits bind. `on_tie` decides for one with neither a slack nor a dual."""
    dual, slack = optimum.y * scaling.cost / scaling.rows, optimum.slack * scaling.rows
    return dual >= slack if on_tie else dual > slack.clip(min=_ROUNDING)
