"""What an agent would earn at the posted prices, for each output that it could choose."""

from contextlib import suppress
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
import pandas as pd

from inertia_market.agents.base import ResourceAgent
from inertia_market.errors import InputError
from inertia_market.numeric import Array, tidy
from inertia_market.resources.messages import COMMITTED, Quote, Schedule
from inertia_market.simulator.model import MarketModel
from inertia_market.simulator.stored import ResultSource, Stored
from inertia_market.simulator.translation import outcome_of
from inertia_market.solving.convex import InfeasibleError, solve_convex
from inertia_market.solving.standard_form import StandardForm
from inertia_market.wording import suggestion

_POINTS = 41
# The ends of the range are known only to rounding, so outputs are tried this far inside them.
_INSIDE = 1e-9


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ProfitCurve:
    """`points` has the `profit` at each `output_mw`, and whether the unit is then `running`.

    The profit is the period's own. Where the agent's periods are linked, as storage's are, it is
    that of the `whole_horizon`. `award_profit` is counted in the same way.
    """

    agent: str
    period: str
    points: pd.DataFrame
    award_mw: float
    award_profit: float
    whole_horizon: bool

    def __repr__(self) -> str:
        return f"<ProfitCurve of {self.agent} in period {self.period}>"


class _OwnChoice:
    """One agent of a result, free to choose its output in one period."""

    def __init__(self, result: ResultSource, agent: str, period: object) -> None:
        stored = Stored.of(result)
        agents = MarketModel(stored.scenario, stored.options).resources
        periods = list(stored.scenario.load.index)
        if agent not in agents:
            raise InputError(f"No agent is called '{agent}'. {suggestion(str(agent), agents)}")
        self.period = str(period)
        if self.period not in periods:
            raise InputError(f"There is no period '{period}'. {suggestion(self.period, periods)}")
        outcome = outcome_of(stored.posting, stored.scenario)
        self.agent: ResourceAgent = agents[agent]
        self.at = periods.index(self.period)
        self.award: Schedule = outcome.awards[agent]
        self.quote: Quote = outcome.prices.quote(self.agent.data)

    def curve(self) -> ProfitCurve:
        rows = [(output, profit, True) for output, profit in self._running()]
        if self.agent.problem.commitment is not None:
            with suppress(InfeasibleError):  # it must run, or may not stop for this period alone
                rows.insert(0, (0.0, self._best(self._most_profit(self._limits(0)))[1], False))
        points = pd.DataFrame(rows, columns=["output_mw", "profit", "running"])
        return ProfitCurve(
            agent=self.agent.data.name,
            period=self.period,
            points=points.round(6).drop_duplicates(["output_mw", "running"], ignore_index=True),
            award_mw=float(self.award["energy_mw"][self.at]),
            award_profit=round(self._profit(self.award), 6) + 0.0,
            whole_horizon=not self.agent.independent_periods,
        )

    def _running(self) -> list[tuple[float, float]]:
        output = self.agent.problem.sells["energy"][0, self.at]
        limits = self._limits(1)
        try:
            best = self._best(self._most_profit(limits))
        except InfeasibleError:  # it may not start for this period alone
            return []
        low, high = (
            sign * solve_convex(StandardForm.of(sign * output, limits), self._purpose).value
            for sign in (1, -1)
        )
        margin = _INSIDE * (high - low)
        # One compiled problem serves every output: only the pin's right-hand side changes.
        chosen = cp.Variable()
        pin = chosen == 1
        form = self._most_profit([*limits, output == chosen, pin])

        def pinned(value: float) -> tuple[float, float]:
            b = form.b.copy()
            b[form.rows(pin)] *= np.clip(value, low + margin, high - margin)
            return value, self._best(replace(form, b=b))[1]

        outputs = {*_round_steps(low, high), *tidy([low, high])}
        if low <= (awarded := self.award["energy_mw"][self.at]) <= high:
            outputs.add(awarded)
        return sorted([best, *map(pinned, outputs)])

    def _limits(self, running: int) -> list[cp.Constraint]:
        """In the other periods a generator is on or off as awarded."""
        problem = self.agent.problem
        if problem.commitment is None:
            return problem.constraints
        on = np.array(self.award[COMMITTED], dtype=float)
        on[self.at] = running
        return [*problem.constraints, problem.commitment == on[None]]

    def _most_profit(self, limits: list[cp.Constraint]) -> StandardForm:
        problem = self.agent.problem
        revenue = [problem.sells[name][0] @ price for name, price in self.quote.products.items()]
        return StandardForm.of(problem.cost() - cp.sum(revenue), limits)

    def _best(self, form: StandardForm) -> tuple[float, float]:
        """The output and the profit at the form's optimum."""
        problem = self.agent.problem
        form.assign(list(problem.decisions.values()), solve_convex(form, self._purpose).x)
        (schedule,) = problem.schedules()
        return float(schedule["energy_mw"][self.at]), self._profit(schedule)

    def _profit(self, schedule: Schedule) -> float:
        profit = self.agent.profit(self.quote, schedule)
        return float(profit[self.at] if self.agent.independent_periods else profit.sum())

    @property
    def _purpose(self) -> str:
        return f"trace the profit of {self.agent.data.name}"


def _round_steps(low: float, high: float) -> Array:
    """Multiples of 1, 2 or 5 × a power of ten, so that the outputs are ones a person would try."""
    if high - low < 1e-6:
        return np.empty(0)
    least = (high - low) / _POINTS
    power = 10 ** np.floor(np.log10(least))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= least)
    return np.asarray(tidy(step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)))


def profit_curve(result: ResultSource, agent: str, period: str | int) -> ProfitCurve:
    """An agent's best profit at the posted prices, for each output it could choose in a period.

    At each output the agent makes the best of its other decisions, such as its reserve share. In
    the other periods a generator stays on or off as awarded. No commitment price is paid.
    """
    return _OwnChoice(result, agent, period).curve()
