"""The convex problem that is left once the commitment is fixed (18)."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import value_of
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import Schedule
from inertia_market.numeric import Array, Indices, tidy
from inertia_market.products.listed import column_of
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.exact.affine import UnknownAtomError
from inertia_market.solving.exact.compiling import Recompiler
from inertia_market.solving.exact.cut_pool import CutPool
from inertia_market.solving.exact.line_limits import LineLimits
from inertia_market.solving.exact.newton import solve_with_cuts
from inertia_market.solving.exact.program import Program
from inertia_market.solving.exact.resuming import ActiveSetWarmStart, is_like
from inertia_market.solving.exact.standard_form import Optimum, StandardForm
from inertia_market.solving.exact.ties import Ties
from inertia_market.solving.exact.ties.sums import Sum
from inertia_market.solving.exact.ties.trail import TieWarmStart

_NEARLY_FULL = 0.9
# If more limits than this have changed sides, further guesses seldom end well.
_FEW = 5
# Of a curved limit. No price turns on which of the equal schedules is chosen.
_TIE_TOLERANCE = 2e-8


class _Solved(NamedTuple):
    commitment: bytes
    optimum: Optimum
    start: ActiveSetWarmStart


class Dispatcher:
    """Compiles the market once, and solves it for any commitment."""

    def __init__(self, market: MarketProblem, earlier: "Dispatcher | None" = None) -> None:
        """The `earlier` one's last answer is a start, if only its numbers differ."""
        self.market = market
        self.held, self.program = _compiled(market, earlier)
        # Cuts close in on a curved limit, and where they end would turn on where they began.
        self._earlier = None if market.cuts else earlier
        # The cuts of the last solution. Each starts afresh, so that none depends on the one before.
        self.pool = CutPool(market.cuts)
        # Whether a solver failed in choosing the last awards among equal ones.
        self.undecided = False
        self._solved: _Solved | None = None
        self._trail: TieWarmStart | None = None

    @cached_property
    def recompiler(self) -> Recompiler:
        return Recompiler(self.program, self.market.models, self.market.operator_costs)

    def line_limits(self) -> LineLimits | None:
        grid = self.market.grid
        usable = grid.lines and grid.has_shift_factors
        return LineLimits(self.market, self.program.form) if usable else None

    def solve(self, commitment: Array) -> Optimum:
        if (commitment != commitment.clip(self.program.least, self.program.most)).any():
            raise InfeasibleError("A unit may not be on or off as the commitment has it.")
        if self._solved is None or self._solved.commitment != commitment.tobytes():
            form, self.pool = self.program.form, CutPool(self.market.cuts)
            b = form.b.copy()
            b[form.rows(self.held)] = commitment
            self._solved = None  # until the pool is that of a solution
            form, like = replace(form, b=b), self._earlier._solved if self._earlier else None
            optimum = None
            if like and is_like(form, like.optimum.form):
                is_near = like.commitment == commitment.tobytes()
                optimum = like.start.nearby(form, _FEW) if is_near else None
                optimum = optimum or like.start.anywhere(form)
            optimum = optimum or solve_with_cuts(form, self.pool, "dispatch the committed units")
            self._solved = _Solved(commitment.tobytes(), optimum, ActiveSetWarmStart(optimum))
        return self._solved.optimum

    def awards(self, optimum: Optimum) -> tuple[dict[str, Schedule], dict[str, Array]]:
        """Each agent's award, and each line's and link's flow."""
        market, grid = self.market, self.market.grid
        like = self._earlier._trail if self._earlier else None
        x, ties = _chosen(market, optimum, self.pool, self.line_limits(), like)
        self.undecided, self._trail = ties.undecided, ties.trail
        optimum.form.assign(market.variables(), x)
        awards: dict[str, Schedule] = {
            offer.name: schedule
            for model in market.models
            for offer, schedule in zip(
                model.fleet.offers, model.schedules(rounded=True), strict=True
            )
        }
        flows: dict[str, Array] = {}
        for names, amount in (
            (grid.lines, market.flows),
            (grid.links.names, market.transport.variables.get("links")),
        ):
            if amount is not None:
                flows |= zip(names, tidy(value_of(amount)), strict=True)
        return awards, flows


def _compiled(market: MarketProblem, earlier: Dispatcher | None) -> tuple[cp.Constraint, Program]:
    """What holds the commitment, and the program."""
    if earlier and earlier.market.requirements is market.requirements:
        with suppress(UnknownAtomError):
            return earlier.held, earlier.recompiler.program(market.models)
    held = market.commitment == 0
    return held, market.compiled([held])


def choose_schedule(
    market: MarketProblem, optimum: Optimum, pool: CutPool, lines: LineLimits | None = None
) -> Optimum:
    """One schedule among the cheapest, with the same duals and form.

    First the least response, and of what each technology spares, such as storage's inertia. Then
    the least sum of squares, so that identical units share their work evenly. With `lines`, only
    the limits that get in the way are stated, which is quicker.
    """
    form, (x, _) = optimum.form, _chosen(market, optimum, pool, lines)
    slack = np.where(np.arange(len(form.b)) < form.equalities, 0, form.b - form.A @ x)
    return replace(optimum, x=x, slack=slack.clip(min=0))


def _chosen(
    market: MarketProblem,
    optimum: Optimum,
    pool: CutPool,
    lines: LineLimits | None,
    like: TieWarmStart | None = None,
) -> tuple[Array, Ties]:
    """The schedule, and the ties that were last narrowed on the way to it."""
    form, pool, grown = optimum.form, CutPool(market.cuts, like=pool), optimum
    wanted = None if lines is None else lines.usage(optimum.x) > _NEARLY_FULL
    while True:
        if lines is None or wanted is None:
            ties = Ties.among_solutions(grown, like)
            x, crossed = _narrowed(market, ties, form), False
        else:
            ties = Ties.among_solutions(lines.restated(grown, wanted), like)
            ties.settled[lines.angles] = True
            x = lines.completed(_narrowed(market, ties, form))
            usage = np.where(wanted, 0, lines.usage(x))
            crossed, wanted = bool((usage > 1).any()), wanted | (usage > _NEARLY_FULL)
        matrix, limit = pool.broken(form, x, _TIE_TOLERANCE)
        if not (crossed or len(limit)):
            return x, ties
        y, slack = np.append(grown.y, 0 * limit), (limit - matrix @ optimum.x).clip(min=0)
        grown = Optimum(
            grown.form.with_rows(matrix, limit), optimum.x, y, np.append(grown.slack, slack)
        )


def _narrowed(market: MarketProblem, ties: Ties, form: StandardForm) -> Array:
    def every(variables: list[cp.Variable]) -> Indices:
        return np.concatenate([form.columns(variable).ravel() for variable in variables])

    named = [(name, v) for model in market.models for name, v in model.decisions.items()]
    responses = [v for name, v in named if name in map(column_of, market.rules.responses)]
    short = [variable for own in market.purchases for variable in own.short.values()]
    sums = [Sum(every(variables)) for variables in (short, responses) if variables]
    for model in market.models:
        for weights in model.secondary_objectives:
            secondary_objectives = np.array(
                [form.columns(model.decisions[name]) for name in weights]
            )
            sums.append(Sum(secondary_objectives, np.array(list(weights.values()))))
    ties.minimise(*sums, squares=every([variable for _, variable in named]))
    if "links" in market.transport.variables:
        ties.minimise(squares=every([market.transport.variables["links"]]))
    return ties.point[: len(form.q)]
