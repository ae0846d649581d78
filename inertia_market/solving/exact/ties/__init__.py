"""Choosing among equally good solutions, by one criterion after another."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.interrupts import QUICK_ENTRIES
from inertia_market.solving.exact.resuming import is_like
from inertia_market.solving.exact.scaling import Scaling
from inertia_market.solving.exact.standard_form import Optimum, StandardForm
from inertia_market.solving.exact.ties.polyhedron import Polyhedron
from inertia_market.solving.exact.ties.squares import least_squares, squares_form
from inertia_market.solving.exact.ties.sums import NO_ENTRIES, Sum, Sums, UnboundedError, entries_of
from inertia_market.solving.exact.ties.trail import Leg, TieWarmStart, keys_of

# A smaller dual, once scaled, is what is left of two equal costs.
_ROUNDING = 1e-10


class Ties(Polyhedron):
    """Equally good points, and one of them. Each criterion narrows them."""

    # Whether a solver failed on a criterion. The point is then as good, but not the rule's.
    undecided = False
    # Only a small problem leaves a trail, or follows one.
    trail: TieWarmStart | None = None
    _followed: TieWarmStart | None = None

    @classmethod
    def among_solutions(cls, optimum: Optimum, like: TieWarmStart | None = None) -> Self:
        """All optimal x of a quadratic program. The point is x, then the slacks.

        `like` is the trail of such ties in an earlier problem, which is tried first.
        """
        form, rows = optimum.form, len(optimum.y)
        trail = _trail(form, like, _beside_slacks)
        scaling = trail.scaling
        binding = (np.arange(rows) < form.equalities) | _binds(optimum, scaling, on_tie=False)
        return cls(
            trail.matrix,
            point=np.concatenate([optimum.x, optimum.slack]),
            unit=np.concatenate([scaling.columns, 1 / scaling.rows]),
            signed=np.arange(len(optimum.x) + rows) >= len(optimum.x),
            settled=np.concatenate([form.P.diagonal() > 0, binding]),
        )._following(trail)

    @classmethod
    def among_duals(cls, optimum: Optimum, like: TieWarmStart | None = None) -> Self:
        """All optimal y that leave the duals of any cones as they are."""
        form, row = optimum.form, np.arange(len(optimum.y))
        trail = _trail(form, like, lambda matrix: matrix.T.tocsr())
        in_cone = row >= form.equalities + form.inequalities
        signed = (row >= form.equalities) & ~in_cone
        slack = signed & ~_binds(optimum, trail.scaling, on_tie=True)
        unit = trail.scaling.rows / trail.scaling.cost
        return cls(trail.matrix, optimum.y.copy(), unit, signed, slack | in_cone)._following(trail)

    def _following(self, trail: TieWarmStart) -> Self:
        if trail.form.A.nnz < QUICK_ENTRIES:
            self.trail, self._followed = replace(trail, legs={}), trail
        return self

    def minimise(self, *sums: Sum, squares: Indices = NO_ENTRIES) -> None:
        """Keep the points with the least of each sum in turn; then settle the `squares` too."""
        if self.trail is None or self._followed is None:
            for own in sums:  # each depends on a small part of a large problem
                self._lower([own])
            self.minimise_squares(squares)
            return
        keys, known = keys_of(self, sums, squares, self._followed)
        if known is None or not known.lead(self):
            before = self.copy()
            stated, zeroed = self._lower(sums, known.sums_for(self) if known else None)
            self.minimise_squares(squares)
            known = Leg(before, self.copy(), entries_of(sums), stated, zeroed, squares)
        if not self.undecided:
            self.trail.legs.update(dict.fromkeys(keys, known))

    def minimise_magnitudes(self, entries: Indices) -> None:
        """As the last criterion. Several points may be left, so it is always solved one way."""
        self._lower([Sum(entries, absolute=True)], presolve=True)

    def minimise_squares(self, entries: Indices, target: Array | float = 0.0) -> None:
        """Settle these entries at their least squared distance from `target`, which is unique."""
        if self.settled[entries].all():
            return
        weight, offset = np.zeros(len(self.point)), self.point.copy()
        weight[entries] = 1
        offset[entries] -= target
        part = self.part(entries)
        if (curvature := (weight * self.unit**2)[free := part.free]).any():
            form = squares_form(
                curvature, (offset / self.unit)[free], part.matrix, self.floor(free)
            )
            try:
                self.move(part, least_squares(form).x)
            except (InfeasibleError, SolverError):
                self.undecided = True
        self.settled[entries] = True

    def extent(self, entry: int) -> tuple[float, float]:
        """The least and the greatest value of one entry, which may be infinite."""
        ends = []
        for sign in (1, -1):
            stated = Sums(self, [Sum(np.array([entry]), sign)])
            try:
                step = stated.best(self)[0][stated.part.free == entry].sum()
            except UnboundedError:
                ends.append(-sign * np.inf)
            else:
                ends.append(self.point[entry] + self.unit[entry] * step)
        return float(ends[0]), float(ends[1])

    def _lower(
        self, sums: Sequence[Sum], stated: Sums | None = None, presolve: bool = False
    ) -> tuple[Sums | None, Indices]:
        """The sums as they were stated, and the entries that are then held at zero."""
        if not (sums := [own for own in sums if not self.settled[own.entries].all()]):
            return None, NO_ENTRIES
        try:
            stated = stated or Sums(self, sums, presolve)
            return stated, stated.lower(self)
        except (SolverError, UnboundedError):
            if len(sums) > 1:
                return None, np.concatenate([self._lower([own])[1] for own in sums])
            self.undecided = self.settled[sums[0].entries] = True
            return None, NO_ENTRIES


def _trail(
    form: StandardForm,
    like: TieWarmStart | None,
    equations: Callable[[sparse.csr_array], sparse.csr_array],
) -> TieWarmStart:
    """The one that it is `like`, if that suits the form, or else an empty one."""
    is_alike = like is not None and is_like(form, like.form)
    if like and is_alike and form.A.data.tobytes() == like.form.A.data.tobytes():
        return like
    matrix = equations(form.A)
    matrix.eliminate_zeros()
    if like and is_alike:
        return TieWarmStart(form, like.scaling, matrix, like.legs)
    return TieWarmStart(form, Scaling.of(form), matrix)


def _beside_slacks(matrix: sparse.csr_array) -> sparse.csr_array:
    (height, width), ends = matrix.shape, matrix.indptr[1:]
    columns = np.insert(matrix.indices, ends, width + np.arange(height))
    arrays = np.insert(matrix.data, ends, 1.0), columns, matrix.indptr + np.arange(height + 1)
    return sparse.csr_array(arrays, (height, width + height))


def _binds(optimum: Optimum, scaling: Scaling, *, on_tie: bool) -> Mask:
    """Which limits bind. `on_tie` decides for one with neither a slack nor a dual."""
    dual, slack = optimum.y * scaling.cost / scaling.rows, optimum.slack * scaling.rows
    return dual >= slack if on_tie else dual > np.maximum(slack, _ROUNDING)
