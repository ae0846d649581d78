"""Choosing among equally good solutions, by one criterion after another."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.interrupts import QUICK_ENTRIES
from inertia_market.solving.exact.scaling import Scaling
from inertia_market.solving.exact.standard_form import Optimum
from inertia_market.solving.exact.ties.polyhedron import Polyhedron
from inertia_market.solving.exact.ties.squares import least_squares, squares_form
from inertia_market.solving.exact.ties.sums import NO_ENTRIES, Sum, Sums, UnboundedError

# A smaller dual, once scaled, is only the rounding error between two equal costs.
_ROUNDING = 1e-10


class Ties(Polyhedron):
    """Equally good points, and one of them. Each criterion narrows them."""

    # Whether a solver failed on a criterion. The point is then as good, but not the rule's.
    undecided = False

    @classmethod
    def among_solutions(cls, optimum: Optimum) -> Self:
        """All optimal x of a quadratic program. The point is x, then the slacks."""
        form = optimum.form
        scaling = Scaling.of(optimum.form)
        is_equation = np.arange(len(form.b)) < form.equalities
        binding = is_equation | _binds(optimum, scaling, on_tie=False)
        return cls(
            _without_zeros(_beside_slacks(form.A)),
            point=np.concatenate([optimum.x, optimum.slack]),
            unit=np.concatenate([scaling.columns, 1 / scaling.rows]),
            signed=np.arange(len(form.q) + len(form.b)) >= len(form.q),
            settled=np.concatenate([form.P.diagonal() > 0, binding]),
        )

    @classmethod
    def among_duals(cls, optimum: Optimum) -> Self:
        """All optimal y that leave the duals of any cones as they are."""
        form = optimum.form
        scaling = Scaling.of(optimum.form)
        row = np.arange(len(form.b))
        in_cone = row >= form.equalities + form.inequalities
        signed = (row >= form.equalities) & ~in_cone
        slack = signed & ~_binds(optimum, scaling, on_tie=True)
        matrix = _without_zeros(form.A.T.tocsr())
        unit = scaling.rows / scaling.cost
        return cls(matrix, optimum.y.copy(), unit, signed, slack | in_cone)

    def minimise(self, *sums: Sum, squares: Indices = NO_ENTRIES) -> None:
        """Keep the points with the least of each sum in turn; then settle the `squares` too."""
        if self.matrix.nnz < QUICK_ENTRIES:
            self._lower(sums)
        else:
            for criterion in sums:  # each depends on a small part of a large problem
                self._lower([criterion])
        self.minimise_squares(squares)

    def minimise_magnitudes(self, entries: Indices) -> None:
        """For the last criterion. Its optimum need not be unique, so the method is fixed."""
        self._lower([Sum(entries, absolute=True)], presolve=True)

    def minimise_squares(self, entries: Indices, target: Array | float = 0.0) -> None:
        """Settle these entries at their least squared distance from `target`, which is unique."""
        if self.settled[entries].all():
            return
        self.settle_pinched()
        weight = np.zeros(len(self.point))
        offset = self.point.copy()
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
                step = stated.best()[0][stated.part.free == entry].sum()
            except UnboundedError:
                ends.append(-sign * np.inf)
            else:
                ends.append(self.point[entry] + self.unit[entry] * step)
        return float(ends[0]), float(ends[1])

    def _lower(self, sums: Sequence[Sum], presolve: bool = False) -> None:
        sums = [criterion for criterion in sums if not self.settled[criterion.entries].all()]
        try:
            if sums:
                Sums(self, sums, presolve).lower()
        except (SolverError, UnboundedError):
            if len(sums) == 1:
                self.undecided = self.settled[sums[0].entries] = True
                return
            for criterion in sums:
                self._lower([criterion])


def _without_zeros(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.eliminate_zeros()
    return matrix


def _beside_slacks(matrix: sparse.csr_array) -> sparse.csr_array:
    height, width = matrix.shape
    ends = matrix.indptr[1:]
    columns = np.insert(matrix.indices, ends, width + np.arange(height))
    arrays = np.insert(matrix.data, ends, 1.0), columns, matrix.indptr + np.arange(height + 1)
    return sparse.csr_array(arrays, (height, width + height))


def _binds(optimum: Optimum, scaling: Scaling, *, on_tie: bool) -> Mask:
    """Which constraints bind. `on_tie` decides for one with neither a slack nor a dual."""
    dual, slack = optimum.y * scaling.cost / scaling.rows, optimum.slack * scaling.rows
    return dual >= slack if on_tie else dual > np.maximum(slack, _ROUNDING)
