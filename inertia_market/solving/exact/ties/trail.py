"""How a problem's ties were narrowed, for one with other numbers to follow while it can.

Linear criteria end on a face, where certain entries are zero. The reduced costs that prove it best
do not depend on the point. So if that face still has a point, it is still the best, and one small
problem on it takes the place of them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.errors import InfeasibleError, SolverError
from inertia_market.solving.exact.convex import solve_convex
from inertia_market.solving.exact.resuming import ActiveSetWarmStart
from inertia_market.solving.exact.scaling import Scaling
from inertia_market.solving.exact.standard_form import StandardForm
from inertia_market.solving.exact.ties.polyhedron import Polyhedron
from inertia_market.solving.exact.ties.squares import squares_form
from inertia_market.solving.exact.ties.sums import Sum, Sums


@dataclass(frozen=True)
class Leg:
    """Linear criteria on the `counted` entries, and then a sum of squares.

    It serves ties that stand as its own did `before`, but for their numbers.
    """

    before: Polyhedron
    after: Polyhedron
    counted: Indices
    sums: Sums | None
    zeroed: Indices
    squared: Indices

    def lead(self, ties: Polyhedron) -> bool:
        """Narrow the ties on the same face. False if it has no point, or the sums are quicker."""
        if not (self.squared.size and self._face and self._face.move(ties)):
            return False
        after = self.after
        ties.unit[:], ties.signed[:], ties.settled[:] = after.unit, after.signed, after.settled
        return True

    def sums_for(self, ties: Polyhedron) -> Sums | None:
        return self.sums if ties.matrix is self.before.matrix else None

    @cached_property
    def _face(self) -> "_Face | None":
        try:
            return _Face(self)
        except (InfeasibleError, SolverError):
            return None


@dataclass(frozen=True)
class TieWarmStart:
    form: StandardForm
    scaling: Scaling
    matrix: sparse.csr_array
    # By their criteria, and how the ties stood before them.
    legs: dict[bytes, Leg] = field(default_factory=dict)


def keys_of(
    ties: Polyhedron, sums: Sequence[Sum], squared: Indices, followed: TieWarmStart
) -> tuple[list[bytes], Leg | None]:
    """Those of a leg from here, and the one that is followed if it has any of them."""
    asked = [np.asarray(part).tobytes() for own in (*sums, [squared]) for part in own]

    def key() -> bytes:
        state = (moves := ~ties.settled), moves & ties.signed, moves & (ties.unit < 0)
        return b"|".join([np.packbits(state).tobytes(), *asked])

    if (keys := [key()])[0] not in followed.legs:
        ties.settle_the_lone()  # they may differ only in what could not move anyway
        keys.append(key())
    return keys, followed.legs.get(keys[-1])


class _Face:
    """The least sum of squares on a leg's face, for the scaled entries and not their steps."""

    def __init__(self, leg: Leg) -> None:
        start = replace(leg.before.copy(), unit=leg.after.unit, signed=leg.after.signed)
        whole = self._whole = start.matrix
        row = np.arange(whole.shape[0]).repeat(np.diff(whole.indptr))
        # An equation that has a slack, which no criterion counts, binds nothing else.
        is_slack = (np.bincount(whole.indices, minlength=whole.shape[1]) == 1) & ~start.signed
        is_slack[start.settled] = is_slack[leg.counted] = is_slack[leg.squared] = False
        slack = np.flatnonzero(is_slack[whole.indices])
        self._loose, first = np.unique(row[slack], return_index=True)
        self._slack = slack[first]
        binds = ~np.isin(np.arange(whole.shape[0]), self._loose)
        # The numbers on which the proof rests.
        self._used: Mask = binds[row] & ~start.settled[whole.indices]
        start.matrix, start.settled[is_slack] = whole[binds], True
        self._free, self._matrix = start.unsettled()
        self._unit, self._kept = start.unit[self._free], ~np.isin(self._free, leg.zeroed)
        kept = self._free[self._kept]
        curvature = np.isin(kept, leg.squared) * start.unit[kept] ** 2
        floor, matrix = np.where(start.signed[kept], 0, -np.inf), self._matrix[:, self._kept]
        self._form = squares_form(curvature, 0 * curvature, matrix, floor)
        self._resumption = None
        if len(kept):
            best = solve_convex(self._through(start.point), "follow the ties", scaled=True)
            self._resumption = ActiveSetWarmStart(best, scaled=True)

    def move(self, ties: Polyhedron) -> bool:
        whole, point = ties.matrix, ties.point
        if whole is not self._whole and (whole.data != self._whole.data)[self._used].any():
            return False
        found, step = np.zeros(len(self._free)), np.zeros(len(point))
        if self._free.size:
            if not (best := self._resumption and self._resumption.nearby(self._through(point))):
                return False
            found[self._kept] = best.x
        step[self._free] = found * self._unit - point[self._free]
        step[whole.indices[self._slack]] = -(whole @ step)[self._loose] / whole.data[self._slack]
        point += step
        return True

    def _through(self, point: Array) -> StandardForm:
        form = self._form
        level = self._matrix @ (point[self._free] / self._unit)
        return replace(form, b=np.concatenate([level, form.b[form.equalities :]]))
