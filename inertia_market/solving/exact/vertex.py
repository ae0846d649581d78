"""A linear form, solved once by the simplex method."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from inertia_market.numeric import Array
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.exact.bounding import Bounding
from inertia_market.solving.exact.highs import Linear, Rows
from inertia_market.solving.exact.scaling import Scaling, scaled_rows
from inertia_market.solving.exact.simplex import Simplex
from inertia_market.solving.exact.standard_form import Optimum, StandardForm
from inertia_market.solving.fast.crash_basis import Guess, start_from_prices

# Of the size of a row's terms. A smaller slack is rounding.
_BINDING = 1e-10
# The simplex method takes an iteration for each angle, and interior points are then quicker.
_LARGE_NETWORK = 10_000
# With fewer entries, the whole is solved as soon as its parts.
_WORTH_A_START = 30_000


def solve_scaled(
    form: StandardForm, broken: Callable[[Array], Rows] | None = None, guess: Guess | None = None
) -> Optimum:
    """A vertex and its duals, for a form with no quadratic cost or cones.

    `broken` gives further rows that a point does not keep. The optimum's form ends with them.
    """
    scaling, factors = Scaling.of(form), list[Array]()

    def further(x: Array) -> Rows:
        nonlocal form
        assert broken is not None
        rows = broken(x * scaling.columns)
        form, (scaled, by) = form.with_rows(*rows), scaled_rows(rows, scaling.columns)
        factors.append(by)
        return scaled

    if guess:
        guess = Guess(guess.rows, guess.duals * scaling.cost / scaling.rows[guess.rows])
    vertex = _vertex(scaling.apply(form), further if broken else None, guess)
    return replace(scaling, rows=np.concatenate([scaling.rows, *factors])).undo(form, vertex)


def _floating_columns(problem: Linear) -> int:
    """How many are like a network's angles: with no bound or cost, and in several equations."""
    equations = problem.matrix[problem.floor == problem.ceiling]
    uses = np.bincount(equations.indices, minlength=len(problem.cost))
    free = np.isinf(problem.lower) & np.isinf(problem.upper) & (problem.cost == 0)
    return int((free & (uses > 1)).sum())


def _vertex(
    form: StandardForm, broken: Callable[[Array], Rows] | None, guess: Guess | None
) -> Optimum:
    bounding = Bounding(form)
    simplex = Simplex(bounding.problem, tolerance=1e-9)
    if _floating_columns(simplex.problem) > _LARGE_NETWORK:
        simplex.solver.setOptionValue("solver", "ipx")  # which ends at a vertex too
    elif guess and form.A.nnz > _WORTH_A_START:
        stays = np.isin(guess.rows, bounding.kept)
        rows = np.searchsorted(bounding.kept, guess.rows[stays])
        start_from_prices(simplex, rows, -guess.duals[stays])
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
    y = bounding.duals(simplex.row_duals, simplex.reduced_costs, slack)
    return Optimum(form, x, y, slack)
