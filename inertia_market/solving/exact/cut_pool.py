"""The rows of the lazy constraints that have been added so far."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby
from operator import itemgetter

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.formulation.lazy import EXACT, MET, LazyConstraints
from inertia_market.formulation.line_margins import Curvature, LineMargins
from inertia_market.numeric import Array
from inertia_market.solving.exact.highs import Rows
from inertia_market.solving.exact.standard_form import Optimum, StandardForm

# A constraint binds if its dual is above this fraction of the largest.
_BINDS = 1e-7
# An older tangent within this many radians of the newest one is dropped.
_NEAR = 0.02
# Tangents this many radians to either side of the optimum keep the tie-break on the curve.
_BESIDE = 2e-4


@dataclass(frozen=True)
class Touching:
    """A point that is about optimal, the keys of some curved constraints, and their duals there."""

    x: Array
    keys: Array = field(default_factory=lambda: np.zeros((0, 0)))
    duals: Array = field(default_factory=lambda: np.zeros(0))


class CutPool:
    """The lazy rows added so far, in order. They can be stated in any form with their variables."""

    def __init__(
        self,
        families: Sequence[LazyConstraints],
        like: "CutPool | None" = None,
        urgent_only: bool = False,
    ) -> None:
        """`like` is a pool of the same market, stated afresh, whose rows this one starts with."""
        self.families = families
        self._urgent_only = urgent_only
        self.curved = next(
            (f for f in families if isinstance(f, LineMargins) and f.is_curved), None
        )
        self._given: list[tuple[int, Array]] = []
        self._known: set[tuple[float, ...]] = set()
        for at, keys in (
            like._given if like is not None else enumerate(family.seeds() for family in families)
        ):
            self._take(at, keys)

    def __len__(self) -> int:
        return len(self._known)

    def constraints(self) -> list[cp.Constraint]:
        return list(self.named_constraints().values())

    def named_constraints(self) -> dict[str, cp.Constraint]:
        """One constraint for each family that has rows."""
        keys: dict[int, list[Array]] = {}
        for at, batch in self._given:
            keys.setdefault(at, []).append(batch)
        return {
            self.families[at].name: self.families[at].constraint(np.concatenate(batches))
            for at, batches in keys.items()
        }

    def rows(self, form: StandardForm) -> Rows:
        return self._stated(form, self._given)

    def broken(
        self,
        form: StandardForm,
        x: Array,
        tolerance: float = EXACT,
        but: LazyConstraints | None = None,
    ) -> Rows:
        """Add and return the new rows that `x` violates. The family `but` is skipped."""
        known = len(self._given)
        self.take_broken(lambda variable: x[form.columns(variable)], tolerance, but)
        return self._stated(form, self._given[known:])

    def take_broken(
        self,
        value_of: Callable[[cp.Variable], Array],
        tolerance: float,
        but: LazyConstraints | None = None,
    ) -> None:
        for at, family in enumerate(self.families):
            if family is not but:
                keys = family.broken(list(map(value_of, family.variables)), tolerance)
                self._take(at, family.most_urgent(keys) if self._urgent_only else keys)

    def take_all(self, other: "CutPool") -> None:
        for at, keys in other._given:
            self._take(at, keys)

    def take_those_met(self, flows: Mapping[str, Array], sold: Mapping[str, Array]) -> None:
        """Add the rows that bind in an outcome. If it is optimal, they suffice to prove that."""
        for at, family in enumerate(self.families):
            if values := family.values_at(flows, sold):
                self._take(at, family.broken(values, MET))

    def watching(self, form: StandardForm) -> Callable[[Array], Rows] | None:
        return (lambda x: self.broken(form, x)) if self.families else None

    def with_duals(
        self, form: StandardForm, y: Array
    ) -> Iterator[tuple[LazyConstraints, Array, Array]]:
        """Each batch's family, keys and duals, in a form whose last inequalities are these rows."""
        first = form.equalities + form.inequalities - len(self._known)
        for at, keys in self._given:
            yield self.families[at], keys, y[first : first + len(keys)]
            first += len(keys)

    def binding(self, optimum: Optimum) -> Touching:
        """The curved constraints that have rows, with the sum of those rows' duals."""
        batches = self.with_duals(optimum.form, optimum.y)
        if not (curved := [(keys, y) for family, keys, y in batches if family is self.curved]):
            return Touching(optimum.x)
        keys, y = map(np.concatenate, zip(*curved, strict=True))
        curved_keys, which = np.unique(keys[:, :-1], axis=0, return_inverse=True)
        duals = np.bincount(which.ravel(), y, len(curved_keys)).astype(float)
        return Touching(optimum.x, curved_keys, duals)

    def recentre(self, form: StandardForm, touching: Touching) -> Curvature | None:
        """Give each binding curved constraint a tangent at the point, in place of any near it."""
        if (found := self._tangents(form, touching)) is None:
            return None
        curved, new, curvature = found
        given = self._given
        self._given = []
        self._known = set()
        points = {(curved, *key[:-1]): key[-1] for key in new.tolist()}
        for at, keys in given:
            touches = [points.get((at, *key[:-1]), np.inf) for key in keys.tolist()]
            self._take(at, keys[np.abs(keys[:, -1] - touches) > _NEAR])
        self._take(curved, new)
        return curvature if len(curvature.weight) else None

    def flank(self, form: StandardForm, optimum: Optimum) -> Rows:
        """Add tangents on both sides of the optimum, for each curved constraint that binds."""
        known = len(self._given)
        if found := self._tangents(form, self.binding(optimum)):
            at, keys, _ = found
            for step in (-_BESIDE, _BESIDE):
                self._take(at, np.column_stack([keys[:, :-1], keys[:, -1] + step]))
        return self._stated(form, self._given[known:])

    def _tangents(
        self, form: StandardForm, touching: Touching
    ) -> tuple[int, Array, Curvature] | None:
        """The curved family's index, the keys of its tangents at the point, and the curvature."""
        binds = touching.duals > _BINDS * touching.duals.max(initial=0)
        if self.curved is None or not binds.any():
            return None
        curved_keys = touching.keys[binds]
        columns = [form.columns(variable) for variable in self.curved.variables]
        points, curvature = self.curved.curvature_at(
            curved_keys, [touching.x[where] for where in columns]
        )
        weight = curvature.weight * touching.duals[binds]
        matrix = curvature.matrix @ form.picking(columns[-1].ravel(order="F"))
        is_curved = weight > 0
        curvature = Curvature(
            matrix[is_curved],
            curvature.centre[is_curved],
            weight[is_curved],
            curvature.unit[is_curved],
        )
        return self.families.index(self.curved), np.column_stack([curved_keys, points]), curvature

    def _take(self, at: int, keys: Array) -> None:
        fresh = [
            key for key in dict.fromkeys((at, *k) for k in keys.tolist()) if key not in self._known
        ]
        if fresh:
            self._known.update(fresh)
            self._given.append((at, np.array(fresh)[:, 1:]))

    def _stated(self, form: StandardForm, batches: Sequence[tuple[int, Array]]) -> Rows:
        if not batches:
            return _no_rows(len(form.q))
        matrices = []
        limits = []
        for at, run in groupby(batches, key=itemgetter(0)):
            parts, limit = self.families[at].rows(np.concatenate([keys for _, keys in run]))
            columns = [form.columns(v).ravel(order="F") for v in self.families[at].variables]
            matrices.append(sparse.hstack(parts) @ form.picking(np.concatenate(columns)))
            limits.append(limit)
        matrix = sparse.vstack(matrices, format="csr")
        matrix.eliminate_zeros()
        return matrix, np.concatenate(limits)


@lru_cache(8)
def _no_rows(width: int) -> Rows:
    return sparse.csr_array((0, width)), np.zeros(0)
