"""A linear form, solved once by the simplex method."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from inertia_market.numeric import Array, Indices
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.exact.highs import Linear, Rows, single_entries
from inertia_market.solving.exact.scaling import Scaling, scaled_rows
from inertia_market.solving.exact.simplex import Simplex
from inertia_market.solving.exact.standard_form import Optimum, StandardForm

# A slack below this fraction of the size of its row's terms is rounding.
_BINDING = 1e-10
# With more angles than this, interior points are quicker: simplex takes an iteration for each.
_LARGE_NETWORK = 10_000

# Sets a starting basis. It is given the solver, the form's rows that it holds, and the scaling.
SimplexStart = Callable[[Simplex, Indices, Scaling], None]


def solve_scaled(
    form: StandardForm,
    broken: Callable[[Array], Rows] | None = None,
    start: SimplexStart | None = None,
) -> Optimum:
    """A vertex and its duals, for a form with no quadratic cost or cones.

    `broken` gives the lazy rows that a point violates. The optimum's form ends with them.
    """
    scaling = Scaling.of(form)
    factors = list[Array]()

    def further(x: Array) -> Rows:
        nonlocal form
        assert broken is not None
        rows = broken(x * scaling.columns)
        form = form.with_rows(*rows)
        scaled, by = scaled_rows(rows, scaling.columns)
        factors.append(by)
        return scaled

    scaled_form = scaling.apply(form)
    simplex = Simplex(Linear.of(scaled_form), tolerance=1e-9)
    if _floating_columns(simplex.problem) > _LARGE_NETWORK:
        simplex.solver.setOptionValue("solver", "ipx")  # which ends at a vertex too
    elif start:
        start(simplex, Linear.rows_kept_of(scaled_form), scaling)
    vertex = _vertex(scaled_form, simplex, further if broken else None)
    return replace(scaling, rows=np.concatenate([scaling.rows, *factors])).undo(form, vertex)


def _floating_columns(problem: Linear) -> int:
    """Count the columns like a network's angles: no bound, no cost, and in several equations."""
    equations = problem.matrix[problem.floor == problem.ceiling]
    uses = np.bincount(equations.indices, minlength=len(problem.cost))
    free = np.isinf(problem.lower) & np.isinf(problem.upper) & (problem.cost == 0)
    return int((free & (uses > 1)).sum())


def _vertex(
    stated: StandardForm, simplex: Simplex, broken: Callable[[Array], Rows] | None
) -> Optimum:
    form = stated
    try:
        simplex.solve()
    except InfeasibleError:  # presolve has tolerances of its own
        simplex.solver.setOptionValue("solver", "choose")
        simplex.solver.setOptionValue("presolve", "off")
        simplex.solver.clearSolver()
        simplex.solve()
    simplex.solver.setOptionValue("solver", "choose")
    while broken and len((more := broken(simplex.x))[1]):
        form = form.with_rows(*more)
        simplex.add(more)
        simplex.solve()
    x = simplex.x
    slack = form.b - form.A @ x
    slack[slack <= _BINDING * (1 + abs(form.A) @ np.abs(x))] = 0
    slack[: form.equalities] = 0
    return Optimum(form, x, _duals(stated, simplex, slack), slack)


def _duals(stated: StandardForm, simplex: Simplex, slack: Array) -> Array:
    """The duals of the stated rows, some of which HiGHS took as bounds, and of any added rows."""
    y = np.zeros(len(slack))
    added = np.arange(len(stated.b), len(y))
    y[np.append(Linear.rows_kept_of(stated), added)] = -simplex.row_duals
    # A column's reduced cost goes to one of the rows that became its bound.
    rows, columns, coefficient = single_entries(stated)
    dual = -simplex.reduced_costs[columns] / coefficient
    binds = np.flatnonzero((rows < stated.equalities) | ((dual > 0) & (slack[rows] == 0)))
    chosen = binds[np.unique(columns[binds], return_index=True)[1]]
    y[rows[chosen]] = dual[chosen]
    y[stated.equalities :] = np.where(slack > 0, 0, y.clip(min=0))[stated.equalities :]
    return y
