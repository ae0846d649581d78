"""One schedule among the cheapest, by the rule for ties.

First the least shortfall, then the least response, then each technology's secondary objectives.
Last comes the least sum of squares, so that identical units share their work evenly.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import value_of
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import Schedule
from inertia_market.numeric import Array, Indices, tidy
from inertia_market.products.listed import column_of
from inertia_market.solving.exact.cut_pool import CutPool
from inertia_market.solving.exact.line_limits import LineLimits
from inertia_market.solving.exact.solution import MarketSolution
from inertia_market.solving.exact.standard_form import Optimum, StandardForm
from inertia_market.solving.exact.ties import Ties
from inertia_market.solving.exact.ties.sums import Sum

_NEARLY_FULL = 0.9
# How far a curved constraint may be broken. No price depends on which tied schedule is chosen.
_TIE_TOLERANCE = 2e-8


@dataclass(frozen=True)
class Awards:
    schedules: dict[str, Schedule]
    # On each line and link.
    flows: dict[str, Array]
    # Whether a solver failed on a criterion. The schedule is then as cheap, but not the rule's.
    undecided: bool


def choose_awards(dispatch: MarketSolution, lines: LineLimits | None) -> Awards:
    """With `lines`, only the line limits that nearly bind are stated, which is quicker."""
    market = dispatch.market
    grid = dispatch.market.grid
    x, undecided = _chosen(dispatch, lines)
    dispatch.optimum.form.assign(market.variables(), x)
    schedules: dict[str, Schedule] = {
        offer.name: schedule
        for model in market.models
        for offer, schedule in zip(model.fleet.offers, model.schedules(rounded=True), strict=True)
    }
    flows: dict[str, Array] = {}
    for names, amount in (
        (grid.lines, market.flows),
        (grid.links.names, market.network.variables.get("links")),
    ):
        if amount is not None:
            flows |= zip(names, tidy(value_of(amount)), strict=True)
    return Awards(schedules, flows, undecided)


def choose_schedule(solution: MarketSolution) -> Optimum:
    """The chosen point, with the solution's duals and form."""
    form = solution.optimum.form
    x, _ = _chosen(solution, None)
    slack = np.where(np.arange(len(form.b)) < form.equalities, 0, form.b - form.A @ x)
    return replace(solution.optimum, x=x, slack=slack.clip(min=0))


def _chosen(solution: MarketSolution, lines: LineLimits | None) -> tuple[Array, bool]:
    """Moving among ties may break a lazy row. It is then added, and the choice is made again."""
    market = solution.market
    optimum = solution.optimum
    form = solution.optimum.form
    pool = CutPool(market.lazy, like=solution.pool)
    stated = None if lines is None else lines.usage(optimum.x) > _NEARLY_FULL
    while True:
        overloads = False
        if lines is None or stated is None:
            ties = Ties.among_solutions(optimum)
            x = _break_ties(market, ties, form)
        else:
            ties = Ties.among_solutions(lines.restated(optimum, stated))
            ties.settled[lines.angles] = True
            x = lines.completed(_break_ties(market, ties, form))
            usage = np.where(stated, 0, lines.usage(x))
            overloads = bool((usage > 1).any())
            stated = stated | (usage > _NEARLY_FULL)
        matrix, limit = pool.broken(form, x, _TIE_TOLERANCE)
        if not (overloads or len(limit)):
            return x, ties.undecided
        optimum = optimum.with_idle_rows(matrix, limit)


def _break_ties(market: MarketProblem, ties: Ties, form: StandardForm) -> Array:
    def columns(variables: Iterable[cp.Variable]) -> Indices:
        return np.concatenate([form.columns(variable).ravel() for variable in variables])

    named = [(name, v) for model in market.models for name, v in model.decisions.items()]
    shortfalls = [variable for purchase in market.purchases for variable in purchase.short.values()]
    responses = [v for name, v in named if name in map(column_of, market.rules.responses)]
    sums = [Sum(columns(variables)) for variables in (shortfalls, responses) if variables]
    for model in market.models:
        for weights in model.secondary_objectives:
            entries = np.array([form.columns(model.decisions[name]) for name in weights])
            sums.append(Sum(entries, np.array(list(weights.values()))))
    ties.minimise(*sums, squares=columns(variable for _, variable in named))
    if "links" in market.network.variables:
        ties.minimise(squares=columns([market.network.variables["links"]]))
    return ties.point[: len(form.q)]
