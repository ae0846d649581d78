"""Constraints that are curved, or many and seldom binding. Their rows are added when broken."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.formulation.fleet import total
from inertia_market.formulation.grid import Grid
from inertia_market.numeric import Array, Indices

# Tolerances, as parts of a limit. A MILP solver sees no smaller excess than the first, and prices
# need the second. The third is negative, and so also finds the constraints that only just bind.
ROUGH, EXACT, MET = 1e-7, 1e-10, -1e-5


class LazyConstraints(ABC):
    """A family of constraints. Each has a key, such as a line, a period and a tangent point."""

    name: str
    variables: list[cp.Variable]

    @abstractmethod
    def broken(self, values: Sequence[Array], tolerance: float) -> Array:
        """The keys of the rows that the variables' values exceed by this part of the limit.

        A negative tolerance also finds the rows that nearly bind, and their neighbours.
        """

    @abstractmethod
    def rows(self, keys: Array) -> tuple[list[sparse.csr_array], Array]:
        """A matrix for each variable, flattened a period at a time; and the upper bounds."""

    def constraint(self, keys: Array) -> cp.Constraint:
        matrices, most = self.rows(keys)
        pairs = zip(matrices, self.variables, strict=True)
        used = total([matrix @ cp.vec(variable, order="F") for matrix, variable in pairs])
        constraint: cp.Constraint = used <= most
        return constraint

    def seeds(self) -> Array:
        """The keys of rows to start with."""
        return np.zeros((0, 0))

    def most_urgent(self, keys: Array) -> Array:
        """Of broken rows, those to give first to a solver that each row slows down."""
        return keys

    def values_at(self, flows: Mapping[str, Array], sold: Mapping[str, Array]) -> list[Array]:
        """The variables' values in a posted outcome, or none if it does not show them."""
        return []


def angles_behind(grid: Grid, flows: Mapping[str, Array]) -> Array:
    undriven = np.array([flows[line] for line in grid.lines]) - grid.driven_flows[:, None]
    return grid.angles_of(grid.incidence @ undriven)


def in_periods(
    weights: Array | sparse.sparray, period: Array | Indices, periods: int
) -> sparse.csr_array:
    """Rows of weights on a variable's entries, each moved to its period."""
    entries = sparse.coo_array(weights)
    height, width = entries.shape
    columns = period[entries.row].astype(np.intp) * width + entries.col
    return sparse.csr_array((entries.data, (entries.row, columns)), (height, width * periods))
