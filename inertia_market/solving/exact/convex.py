"""Convex problems, on Clarabel."""

from collections.abc import Callable
from contextlib import suppress
from threading import Event
from typing import Any, Protocol

import clarabel
import numpy as np
from scipy import sparse

from inertia_market.numeric import Array
from inertia_market.solving.errors import SolverError
from inertia_market.solving.exact.fixing import Fixing
from inertia_market.solving.exact.highs import Rows
from inertia_market.solving.exact.interrupts import QUICK_ENTRIES, wait_for
from inertia_market.solving.exact.outliers import has_outliers, solve_without_outliers
from inertia_market.solving.exact.polish import polish
from inertia_market.solving.exact.scaling import Scaling
from inertia_market.solving.exact.standard_form import Optimum, StandardForm
from inertia_market.solving.exact.vertex import SimplexStart, solve_scaled

# Clarabel aims at the first tolerance, and its "almost solved" is made to mean the second.
_TOLERANCES = {
    "tol_gap_abs": 1e-11,
    "tol_gap_rel": 1e-11,
    "tol_feas": 1e-11,
    "reduced_tol_gap_abs": 1e-8,
    "reduced_tol_gap_rel": 1e-8,
    "reduced_tol_feas": 1e-8,
}
# Degenerate problems that stall under one linear-algebra setting usually finish under another.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {},
    {"static_regularization_constant": 1e-7, "equilibrate_enable": False},
    {"static_regularization_constant": 1e-10, "max_step_fraction": 0.95},
)
# Where the polish will make the answer exact, Clarabel's own refinement is a third of its time.
_UNREFINED = {"iterative_refinement_enable": False}
_SOLVED = "Solved", "AlmostSolved"


class Solve(Protocol):
    """`solve_exactly`, with an engine's choice of its keyword arguments."""

    def __call__(
        self, form: StandardForm, purpose: str, broken: Callable[[Array], Rows] | None = None
    ) -> Optimum: ...


def solve_exactly(
    form: StandardForm,
    purpose: str,
    broken: Callable[[Array], Rows] | None = None,
    *,
    presolve: bool = False,
    start: SimplexStart | None = None,
) -> Optimum:
    """A linear form goes to the simplex method, which needs no polish and is much quicker.

    `broken` gives the lazy rows that a point violates, each only once. They are added until
    there are none, and follow the other inequalities in the optimum's form. With `presolve`,
    fixed columns are taken out before Clarabel sees the problem.
    """
    if _is_linear(form) and not has_outliers(form):
        given: list[Rows] = []

        def noted(x: Array) -> Rows:
            assert broken is not None
            given.append(broken(x))
            return given[-1]

        with suppress(SolverError):
            return solve_scaled(form, noted if broken else None, start)
        for rows in given:
            form = form.with_rows(*rows)
    while True:
        if presolve:
            fixing = Fixing(form)
            optimum = fixing.completed(solve_convex(fixing.rest, purpose))
        else:
            optimum = solve_convex(form, purpose)
        if broken is None or not len((more := broken(optimum.x))[1]):
            return optimum
        form = form.with_rows(*more)


def solve_convex(
    form: StandardForm, purpose: str, *, scaled: bool = False, exact: bool = True
) -> Optimum:
    """Solve to optimality, or raise. `purpose` completes 'Clarabel could not ...'.

    `scaled` says that the rows and columns are already of natural size. Without `exact`, or with
    cones, the answer is left as an interior point.
    """

    def solve(part: StandardForm) -> Optimum:
        if part is not form and _is_linear(part):
            with suppress(SolverError):
                return solve_scaled(part)
        return _interior(part, purpose, scaled, exact)

    return solve_without_outliers(form, solve)


def _is_linear(form: StandardForm) -> bool:
    return not (form.cones or form.P.data.any())


def _interior(form: StandardForm, purpose: str, scaled: bool, exact: bool) -> Optimum:
    scaling = Scaling.of_cost(form) if scaled else Scaling.of(form)
    problem = scaling.apply(form)
    unpolished = None
    least_error = np.inf
    is_easy = exact and not form.cones and (scaled or form.A.nnz < QUICK_ENTRIES)
    for attempt in (_UNREFINED, *_ATTEMPTS) if is_easy else _ATTEMPTS:
        answer = _run_clarabel(problem, _TOLERANCES | attempt)
        status = str(answer.status)
        if status == "PrimalInfeasible":
            _confirm_feasible(form)
            continue
        point = _point(problem, answer)
        solved = status in _SOLVED
        best = polish(point) if exact and not form.cones else (point if solved else None)
        if best is not None:
            return scaling.undo(form, best)
        if solved and (error := _error_of(answer)) < least_error:
            unpolished = point
            least_error = error
        if status == "Solved" and form.A.nnz > QUICK_ENTRIES:
            break  # another attempt takes long, and seldom polishes where this did not
    if unpolished is not None:
        return scaling.undo(form, unpolished)
    _confirm_feasible(form)
    raise SolverError(
        f"Clarabel could not {purpose} (its status is {status}). "
        "Look for numbers of very different sizes in the scenario, or a limit that is barely met."
    )


def _error_of(answer: Any) -> float:
    gap = abs(answer.obj_val - answer.obj_val_dual) / max(abs(answer.obj_val), 1)
    return float(max(answer.r_prim, answer.r_dual, gap))


def _confirm_feasible(form: StandardForm) -> None:
    """Only the simplex method may say that there is no solution, by InfeasibleError."""
    solve_scaled(form.linear_part(np.zeros(len(form.q))))


def _point(form: StandardForm, answer: Any) -> Optimum:
    return Optimum(form, np.array(answer.x), np.array(answer.z), np.array(answer.s))


def _run_clarabel(form: StandardForm, options: dict[str, Any]) -> Any:
    solver = _loaded(form, options)
    if form.A.nnz < QUICK_ENTRIES:
        return solver.solve()
    abandoned = Event()
    solver.set_termination_callback(lambda info: abandoned.is_set())
    return wait_for(solver.solve, abandoned)


def _loaded(form: StandardForm, options: dict[str, Any]) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    for name, value in options.items():
        setattr(settings, name, value)
    cones = [
        clarabel.ZeroConeT(form.equalities),
        clarabel.NonnegativeConeT(form.inequalities),
        *(clarabel.SecondOrderConeT(size) for size in form.cones),
    ]
    upper = sparse.triu(form.P, format="csc")
    return clarabel.DefaultSolver(upper, form.q, form.A.tocsc(), form.b, cones, settings)
