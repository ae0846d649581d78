"""An agent's best response on its own terms: its true limits, its objective and its belief."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real

import cvxpy as cp
import numpy as np

from inertia_market.agents.forecast_error import ForecastError
from inertia_market.agents.plan import OwnProblem, Plan
from inertia_market.agents.price_takers import price_takers
from inertia_market.agents.price_takers.base import (
    FIXED,
    FREE,
    PAID,
    SENSES,
    BestResponse,
    PriceTaker,
)
from inertia_market.agents.resource import ResourceAgent
from inertia_market.agents.user_classes import calling, overrides, place_of
from inertia_market.errors import InputError
from inertia_market.formulation.fleet import total, value_of
from inertia_market.formulation.messages import COMMITTED, OfferTerms, Quote, Schedule
from inertia_market.formulation.profit import ProfitProblem
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array
from inertia_market.solving import (
    Engine,
    InfeasibleError,
    SolverError,
    can_solve,
    solve_as_stated,
)

# An award is within its limits if a schedule that is lies this near, as a part of its size.
_NEAR = 1e-6
_INTEGRAL = 1e-7
# The part of its gain that an agent is shown giving up, to stay nearer to its award.
_TIE_BREAK = 1e-4


@dataclass(frozen=True)
class OwnResponses:
    """A sense that could not be judged is missing from `by_sense`, and `unchecked` says why."""

    by_sense: Mapping[str, BestResponse]
    unchecked: list[str] = field(default_factory=list)
    is_beyond_belief: bool = False


class _UnsolvedError(Exception):
    """Says why a free commitment could not be chosen."""


def own_responses(
    agent: ResourceAgent,
    truth: OfferTerms,
    rules: MarketRules,
    quote: Quote,
    award: Schedule,
    tolerance: float,
    engine: Engine,
) -> OwnResponses:
    """`rules` are the operator's. Raises InputError for a mistake in the agent's class."""
    believed = _believed(agent, truth, rules)
    is_beyond = believed is not rules and not _is_within_limits(award, truth, believed)
    taker = price_takers([truth], believed, engine)[truth.name]
    problem = _own_problem(agent, truth, believed, quote)
    if problem is None:
        return OwnResponses(taker.respond(quote, award, tolerance), [], is_beyond)
    search = _Search(agent, problem, taker, quote, award, tolerance, engine)
    return replace(search.responses(), is_beyond_belief=is_beyond)


def _believed(agent: ResourceAgent, truth: OfferTerms, rules: MarketRules) -> MarketRules:
    area = rules.area_of[truth.bus]
    mean, std = rules.error.mean.copy(), rules.error.std.copy()
    with calling(agent, "belief"):
        belief = agent.belief(ForecastError(mean[area].copy(), std[area].copy()))
        try:
            mean[area], std[area] = _moments(belief)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(
                "it must return a mean and a std, each a number or one for each of the "
                f"{len(rules.periods)} periods. Try: return error.replace(std=2 * error.std)"
            ) from None
        if not (np.isfinite([mean, std]).all() and (std >= 0).all()):
            raise InputError("its mean and std must be finite, and its std not below 0.")
    if np.array_equal([mean, std], [rules.error.mean, rules.error.std]):
        return rules
    return replace(rules, error=replace(rules.error, mean=mean, std=std))


def _moments(belief: ForecastError | Mapping[str, Array] | Sequence[Array]) -> Sequence[Array]:
    if isinstance(belief, Mapping):
        return belief["mean"], belief["std"]
    return belief if isinstance(belief, Sequence) else (belief.mean, belief.std)


def _is_within_limits(award: Schedule, truth: OfferTerms, rules: MarketRules) -> bool:
    unit = ProfitProblem(truth, rules)
    on = award.get(COMMITTED, np.zeros(0))
    constraints = [*unit.model.all_constraints, *unit.commitment_between(on, on)]
    distance = cp.Variable(nonneg=True)
    for name, decision in unit.model.decisions.items():
        size = max(np.abs(award[name]).max(), 1)
        constraints.append(cp.abs(decision[0] - award[name]) <= size * distance)
    try:
        return solve_as_stated(cp.Problem(cp.Minimize(distance), constraints)) <= _NEAR
    except InfeasibleError:
        return False


def _own_problem(
    agent: ResourceAgent, truth: OfferTerms, rules: MarketRules, quote: Quote
) -> OwnProblem | None:
    """None if the agent maximises its expected profit."""
    if not overrides(agent, "objective"):
        return None
    plan = Plan(truth, rules, quote)
    expected_profit = plan.profit
    with calling(agent, "objective"):
        objective: object = agent.objective(plan)
        if objective is expected_profit:
            return None
        if isinstance(objective, Real):
            objective = cp.Constant(float(objective))
        if not isinstance(objective, cp.Expression):
            raise InputError(
                f"it returns {type(objective).__name__}, not a CVXPY expression. Return one, such "
                "as plan.profit."
            )
        if objective.size != 1:
            raise InputError(
                f"it returns {objective.size} values, not one for the day. Add them with cp.sum."
            )
        if not objective.is_concave():
            raise InputError(
                "it is not concave by CVXPY's rules, so no best response can be proven. Subtract "
                "convex penalties from plan.profit, and never multiply two decisions."
            )
    return OwnProblem(plan, cp.sum(objective))


@dataclass
class _Search:
    agent: ResourceAgent
    problem: OwnProblem
    taker: PriceTaker
    quote: Quote
    award: Schedule
    tolerance: float
    engine: Engine

    def responses(self) -> OwnResponses:
        self.at_award = self._value_at_award()
        on = self.award.get(COMMITTED, np.zeros(0))
        try:
            self.held = self._best(on)
        except InfeasibleError:  # the award is beyond its limits, and the result says so
            self.held = BestResponse(self.award, np.zeros(1), is_for_the_day=True)
        if self.problem.unit.model.commitment is None:
            return OwnResponses(dict.fromkeys(SENSES, self.held))
        found = {FIXED: self.held}
        try:
            if self.quote.commitment is not None:
                found[PAID] = self._best_free(self.taker.rules.period_hours * self.quote.commitment)
            found[FREE] = self._best_free(np.zeros(len(on)))
        except _UnsolvedError as reason:
            whose = f"{self.agent.name} would rather switch on or off"
            return OwnResponses({FIXED: self.held}, [f"whether {whose}, since {reason}"])
        return OwnResponses(found)

    def _value_at_award(self) -> float:
        """With any variables of the user's own, such as CVaR's threshold, at their best."""
        problem = self.problem
        problem.unit.model.cost_rates([self.award])  # this gives each decision its award
        problem.switching_cost.value = np.zeros(())
        missing = value_of(problem.profit) - self.taker.profit(self.quote, self.award).sum()
        problem.switching_cost.value = missing / self.taker.rules.period_hours
        known = {v.id for v in (problem.switching_cost, *problem.unit.model.decisions.values())}
        variables = problem.objective.variables()
        held = [v == v.value for v in variables if v.id in known]
        try:
            if len(held) < len(variables):
                value = self._solved(cp.Problem(cp.Maximize(problem.objective), held))
            else:
                with np.errstate(all="ignore"):
                    value = float(value_of(problem.objective))
        except (InfeasibleError, SolverError):
            value = np.nan
        if not np.isfinite(value):
            raise InputError(
                f"{place_of(self.agent, 'objective')}: it has no finite value at the award. Make "
                "it defined for every schedule, and bounded in any variable of your own."
            )
        return value

    def _maximising(self, least: Array, most: Array, payment: Array | None = None) -> cp.Problem:
        """With the commitment between these. Its `payment`, κ·u, is outside the objective."""
        problem, parameters = self._compiled_once
        values = (least, most, np.zeros(len(least)) if payment is None else payment)
        for parameter, value in zip(parameters, values, strict=False):
            parameter.value = np.asarray(value, dtype=float)
        return problem

    @cached_property
    def _compiled_once(self) -> tuple[cp.Problem, list[cp.Parameter]]:
        """Compiling takes far longer than solving, so what differs between senses is parameters."""
        objective, constraints = self.problem.objective, self.problem.constraints
        if (commitment := self.problem.unit.model.commitment) is None:
            return cp.Problem(cp.Maximize(objective), constraints), []
        on = commitment[0]
        least, most, payment = parameters = [cp.Parameter(on.shape) for _ in range(3)]
        paid = objective + (on - self.award[COMMITTED]) @ payment
        return cp.Problem(cp.Maximize(paid), [*constraints, on >= least, on <= most]), parameters

    def _best(self, on: Array, payment: Array | None = None) -> BestResponse:
        """With this commitment. Of several best schedules, it is one that changes what pays."""
        problem, model = self._maximising(on, on, payment), self.problem.unit.model
        gain = self._solved(problem) - self.at_award
        if gain <= self.tolerance:
            return BestResponse(self.award, np.array([gain]), is_for_the_day=True)
        best = model.schedules()[0]
        moves = [
            cp.mean(cp.abs(decision[0] - self.award[name]))
            / np.abs([best[name], self.award[name]]).max(initial=1)
            for name, decision in model.decisions.items()
        ]
        nearest = problem.objective.expr - _TIE_BREAK * gain * total(moves)
        with suppress(SolverError):
            self._solved(cp.Problem(cp.Maximize(nearest), problem.constraints))
            best = model.schedules()[0]
        return BestResponse(best, np.array([gain]), is_for_the_day=True)

    def _best_free(self, payment: Array) -> BestResponse:
        model = self.problem.unit.model
        assert model.commitment is not None
        assert model.commitment_range is not None
        least, most = map(np.ravel, model.commitment_range)
        awarded = self.award[COMMITTED]
        if np.array_equal([least, most], [awarded, awarded]):
            return self.held
        try:
            # The relaxation is a bound, and often spares the search.
            relaxed = self._maximising(least, most, payment)
            bound = self._solved(relaxed) - self.at_award
            if bound <= self.held.regret + self.tolerance:
                return self.held
            on = value_of(model.commitment)[0]
            if np.abs(on - on.round()).max() > _INTEGRAL:
                integral = [*relaxed.constraints, self.problem.unit.integrality()]
                search = cp.Problem(relaxed.objective, integral)
                if not can_solve(search, self.engine.options.solver):
                    raise _UnsolvedError("its objective then needs SCIP (pip install pyscipopt)")
                self._solved(search)
            on = value_of(model.commitment)[0].round() + 0.0
            if np.array_equal(on, awarded):
                return self.held
            # A mixed-integer solver's own values are too rough for a regret, or to rule out `held`.
            return max(self.held, self._best(on, payment), key=lambda found: found.regret)
        except InfeasibleError:
            return self.held
        except SolverError as error:
            reason = str(error).partition(". ")[0].rstrip(".")
            raise _UnsolvedError(f"its objective could not be maximised ({reason})") from None

    def _solved(self, problem: cp.Problem) -> float:
        # CVXPY 1.9 cannot compile `cvar` of an expression that already has a value.
        for variable in problem.variables():
            variable.value = None
        return solve_as_stated(problem, self.engine.options.solver, self.engine.options.seconds)
