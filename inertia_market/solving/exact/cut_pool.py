"""Limits that are curved, or many and seldom binding. Their rows are added when broken."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.formulation.grid import Grid
from inertia_market.numeric import Array, Indices
from inertia_market.solving.exact.highs import Rows
from inertia_market.solving.exact.standard_form import Optimum, StandardForm

# Of a limit's size. The search's solvers see no smaller excess; prices need a far smaller one.
ROUGH, EXACT = 1e-7, 1e-10
# The tolerance that finds the limits which only just bind.
MET = -1e-5
# Of the largest dual.
_BINDS = 1e-7
# Of where a tangent touches. One this near the newest is dropped; one at the second distance keeps
# ties from leaving the limit; and a Newton step as small as the third is the last.
_NEAR, _BESIDE, _REACHED = 0.02, 2e-4, 1e-5


@dataclass(frozen=True)
class Curvature:
    """Costs of ½·weight·(matrix·x − centre)². A step of `unit` moves the point of touch by one."""

    matrix: sparse.csr_array
    centre: Array
    weight: Array
    unit: Array

    def is_reached(self, x: Array) -> bool:
        return bool((np.abs(self.matrix @ x - self.centre) <= _REACHED * self.unit).all())


@dataclass(frozen=True)
class Touching:
    """A point that is about optimal, some curved limits, and their duals there."""

    x: Array
    limits: Array = field(default_factory=lambda: np.zeros((0, 0)))
    duals: Array = field(default_factory=lambda: np.zeros(0))


class LazyConstraints(ABC):
    """A row is known by its key, a few numbers such as a line, a period and where it touches."""

    variables: list[cp.Variable]
    # If so, a key is that of a limit and then where the row touches it. One family at most is.
    is_curved = False

    def with_cones(self, form: StandardForm, limits: Array) -> StandardForm:
        """These curved limits exactly, as cones of three rows. The first has the limit's dual."""
        raise NotImplementedError

    def curvature_at(self, limits: Array, values: Sequence[Array]) -> tuple[Array, Curvature]:
        """Where the values touch these limits, and the bends there for a dual of one.

        The matrix is for the last variable, flattened a period at a time.
        """
        raise NotImplementedError

    def values_at(self, flows: Mapping[str, Array], sold: Mapping[str, Array]) -> list[Array]:
        """The variables' values in an outcome, or none if it does not show them."""
        return []

    def sparingly(self, keys: Array) -> Array:
        """Of broken rows, those to give first to a solver for which each row is dear."""
        return keys

    def seeds(self) -> Array:
        """The keys of rows to start with."""
        return np.zeros((0, 0))

    @abstractmethod
    def broken(self, values: Sequence[Array], tolerance: float) -> Array:
        """The keys of rows that the variables' values pass by this part of the limit's size.

        With a negative tolerance, those that they come so near to, and their neighbours.
        """

    @abstractmethod
    def rows(self, keys: Array) -> tuple[list[sparse.csr_array], Array]:
        """A matrix for each variable, flattened a period at a time; and the upper limits."""


class CutPool:
    """The rows given out so far, in order. It can state them in any form that has the variables."""

    def __init__(
        self,
        families: Sequence[LazyConstraints],
        like: "CutPool | None" = None,
        sparing: bool = False,
    ) -> None:
        """`like` is a pool of the same market, stated afresh, whose rows this one starts with."""
        self.families, self._sparing = families, sparing
        self.curved = next((family for family in families if family.is_curved), None)
        self._given: list[tuple[int, Array]] = []
        self._known: set[tuple[float, ...]] = set()
        for at, keys in like._given if like else enumerate(own.seeds() for own in families):
            self._take(at, keys)

    def rows(self, form: StandardForm) -> Rows:
        return self._stated(form, self._given)

    def broken(
        self,
        form: StandardForm,
        x: Array,
        tolerance: float = EXACT,
        but: LazyConstraints | None = None,
    ) -> Rows:
        """Rows that were not given before, of any family `but` this."""
        known = len(self._given)
        for at, family in enumerate(self.families):
            if family is not but:
                values = [x[form.columns(variable)] for variable in family.variables]
                keys = family.broken(values, tolerance)
                self._take(at, family.sparingly(keys) if self._sparing else keys)
        return self._stated(form, self._given[known:])

    def take_those_met(self, flows: Mapping[str, Array], sold: Mapping[str, Array]) -> None:
        """The rows that bind in an outcome. If it is the best at some prices, they prove that."""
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
        """The curved limits that have rows, with the sum of those rows' duals."""
        batches = self.with_duals(optimum.form, optimum.y)
        if not (own := [(keys, y) for family, keys, y in batches if family is self.curved]):
            return Touching(optimum.x)
        keys, y = map(np.concatenate, zip(*own, strict=True))
        limits, which = np.unique(keys[:, :-1], axis=0, return_inverse=True)
        duals = np.bincount(which.ravel(), y, len(limits)).astype(float)
        return Touching(optimum.x, limits, duals)

    def recentre(self, form: StandardForm, touching: Touching) -> Curvature | None:
        """Give each curved limit that binds a tangent at the point, in place of any near it."""
        if (found := self._tangents(form, touching)) is None:
            return None
        (curved, new, curvature), given = found, self._given
        self._given, self._known = [], set()
        points = {(curved, *key[:-1]): key[-1] for key in new.tolist()}
        for at, keys in given:
            touches = [points.get((at, *key[:-1]), np.inf) for key in keys.tolist()]
            self._take(at, keys[np.abs(keys[:, -1] - touches) > _NEAR])
        self._take(curved, new)
        return curvature if len(curvature.weight) else None

    def flank(self, form: StandardForm, optimum: Optimum) -> Rows:
        """Tangents just either side of where the optimum touches each curved limit that binds."""
        known = len(self._given)
        if found := self._tangents(form, self.binding(optimum)):
            at, keys, _ = found
            for step in (-_BESIDE, _BESIDE):
                self._take(at, np.column_stack([keys[:, :-1], keys[:, -1] + step]))
        return self._stated(form, self._given[known:])

    def _tangents(
        self, form: StandardForm, touching: Touching
    ) -> tuple[int, Array, Curvature] | None:
        """The curved family's number, the keys at which the point touches, and the bends there."""
        binds = touching.duals > _BINDS * touching.duals.max(initial=0)
        if self.curved is None or not binds.any():
            return None
        limits = touching.limits[binds]
        columns = [form.columns(variable) for variable in self.curved.variables]
        points, curvature = self.curved.curvature_at(
            limits, [touching.x[where] for where in columns]
        )
        weight = curvature.weight * touching.duals[binds]
        matrix, bent = curvature.matrix @ form.picking(columns[-1].ravel(order="F")), weight > 0
        curvature = Curvature(
            matrix[bent], curvature.centre[bent], weight[bent], curvature.unit[bent]
        )
        return self.families.index(self.curved), np.column_stack([limits, points]), curvature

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
        matrices, limits = [], []
        for at, keys in batches:
            parts, limit = self.families[at].rows(keys)
            columns = [form.columns(v).ravel(order="F") for v in self.families[at].variables]
            matrices.append(sparse.hstack(parts) @ form.picking(np.concatenate(columns)))
            limits.append(limit)
        matrix = sparse.vstack(matrices, format="csr")
        matrix.eliminate_zeros()
        return matrix, np.concatenate(limits)


@lru_cache(8)
def _no_rows(width: int) -> Rows:
    return sparse.csr_array((0, width)), np.zeros(0)


def angles_behind(grid: Grid, flows: Mapping[str, Array]) -> Array:
    undriven = np.array([flows[line] for line in grid.lines]) - grid.driven_flows[:, None]
    return grid.angles_of(grid.incidence @ undriven)


def in_periods(
    weights: Array | sparse.sparray, period: Array | Indices, periods: int
) -> sparse.csr_array:
    """Rows of weights on a variable's entries, each moved to its own period."""
    entries = sparse.coo_array(weights)
    height, width = entries.shape
    columns = period[entries.row].astype(np.intp) * width + entries.col
    return sparse.csr_array((entries.data, (entries.row, columns)), (height, width * periods))
