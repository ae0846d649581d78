"""What an agent would earn at the posted prices, for each output that it could choose."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from inertia_market.currency import currency
from inertia_market.display import notebook_html
from inertia_market.errors import InputError
from inertia_market.formulation.messages import Schedule
from inertia_market.hooks import Plugins
from inertia_market.numeric import Array, tidy
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.simulator.day_market import DayMarket
from inertia_market.simulator.stored import ResultSource, Stored
from inertia_market.simulator.translation import outcome_of
from inertia_market.solving import InfeasibleError, Responder
from inertia_market.tables.stamps import period_label
from inertia_market.wording import suggestion

# The most steps along a curve. There are fewer where each may need a search over commitments.
_STEPS, _SEARCHED_STEPS = 41, 16
# The ends of the range are known only to rounding, so outputs are tried this far inside them.
_INSIDE = 1e-9
# A search stops this near the best profit, in $/h.
_PROFIT_TOLERANCE = 1e-4


@dataclass(eq=False, kw_only=True, repr=False)
class ProfitCurve:
    """An agent's profit against its output in one period. `profit_curve` gives one.

    What demand takes is a negative output, and its profit is the value to it less what it pays.

    Attributes
    ----------
    agent
        The agent's name.
    period
        The period's label.
    points
        The `profit` in $ at each `output_mw`, and whether the unit is then `running`.
    award_mw
        The output that the agent was awarded.
    award_profit
        The profit of that award, counted in the same way.
    whole_horizon
        True where storage, starts, minimum times or ramps link the agent's periods. Profits are
        then over all periods, and otherwise the period's own.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> curve = im.profit_curve(im.run(hour), "G1", 19)
    >>> round(curve.award_mw), round(curve.award_profit), curve.whole_horizon
    (10, 60, False)
    """

    agent: str
    period: str
    points: pd.DataFrame
    award_mw: float
    award_profit: float
    whole_horizon: bool
    _currency: str = field(default_factory=currency, init=False)

    _repr_html_ = notebook_html

    def __repr__(self) -> str:
        return f"<ProfitCurve of {self.agent} in period {self.period}>"


class _OutputChoice:
    """One agent of a result, free to choose its output in one period."""

    def __init__(self, result: ResultSource, agent: str, period: object) -> None:
        stored = Stored.of(result)
        agents = DayMarket(stored.scenario, stored.options).price_takers
        periods = list(stored.scenario.load.index)
        if agent not in agents:
            raise InputError(f"No agent is called '{agent}'. {suggestion(str(agent), agents)}")
        self.period = period_label(period, periods)
        if self.period not in periods:
            raise InputError(f"There is no period '{period}'. {suggestion(self.period, periods)}")
        outcome = outcome_of(stored.market_results, stored.scenario)
        self.agent = agents[agent]
        self.at = periods.index(self.period)
        self.award = outcome.awards[agent]
        self.quote = outcome.prices.quote(self.agent.data)
        self.responder = self.agent.new_responder()
        self.has_commitment = bool(self.responder.least.size)
        self.searches = self.has_commitment and not self.agent.independent_periods

    def curve(self, *also_mw: float) -> ProfitCurve:
        rows = [(output, profit, True) for output, profit in sorted(self._running(also_mw))]
        if self.has_commitment:
            with suppress(InfeasibleError):  # it must run
                rows.insert(0, (0.0, self._best(self._committed(0))[1], False))
        points = pd.DataFrame(rows, columns=["output_mw", "profit", "running"])
        points[["output_mw", "profit"]] = points[["output_mw", "profit"]].round(6) + 0.0
        return ProfitCurve(
            agent=self.agent.data.name,
            period=self.period,
            points=points.drop_duplicates(["output_mw", "running"], ignore_index=True),
            award_mw=float(self.award["energy_mw"][self.at]),
            award_profit=round(self._profit(self.award), 6) + 0.0,
            whole_horizon=not self.agent.independent_periods,
        )

    def _running(self, also_mw: tuple[float, ...]) -> list[tuple[float, float]]:
        try:
            running = self._committed(1)
            points = [self._best(running)]
        except InfeasibleError:  # it must stay off
            return []
        low, high = running.output_range(self.at)
        steps = _round_steps(low, high, _SEARCHED_STEPS if self.searches else _STEPS)
        outputs = {*steps, *tidy([low, high])}
        outputs |= {mw for mw in (self.award["energy_mw"][self.at], *also_mw) if low <= mw <= high}
        margin = _INSIDE * max(high - low, 0)
        for output in outputs:
            pinned = running.with_output(self.at, min(max(output, low + margin), high - margin))
            with suppress(InfeasibleError):  # it needs a fractional commitment in other periods
                points.append((output, self._best(pinned)[1]))
        return points

    def _committed(self, state: int) -> Responder:
        """The agent's problem with its commitment in the period fixed to `state`."""
        responder = self.responder
        if not self.has_commitment:
            return responder
        if not responder.least[self.at] <= state <= responder.most[self.at]:
            raise InfeasibleError(f"{self.agent.data.name} may not switch in this period.")
        # Periods that are not linked to this one do not count, so they need no search.
        least = responder.least.copy()
        most = np.copy(responder.most if self.searches else responder.least)
        least[self.at] = most[self.at] = state
        return responder.with_commitment(least, most)

    def _best(self, responder: Responder) -> tuple[float, float]:
        """The output and the profit of the most profitable schedule."""
        schedule = responder.best_integral(self.quote, _PROFIT_TOLERANCE)
        return float(schedule["energy_mw"][self.at]), self._profit(schedule)

    def _profit(self, schedule: Schedule) -> float:
        profit = self.agent.profit(self.quote, schedule)
        return float(profit[self.at] if self.agent.independent_periods else profit.sum())


def _round_steps(low: float, high: float, most: int) -> Array:
    """Multiples of 1, 2 or 5 × a power of ten, so that the outputs are ones a person would try."""
    if high - low < 1e-6:
        return np.empty(0)
    least = (high - low) / most
    power = 10 ** np.floor(np.log10(least))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= least)
    return np.asarray(tidy(step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)))


@uses_plugins
def profit_curve(
    result: ResultSource, agent: str, period: str | int, *, plugins: Plugins | None = None
) -> ProfitCurve:
    """Find an agent's best profit at the posted prices, at each output it could have in a period.

    At each output the agent makes the best of its other decisions, such as its reserve share and,
    where periods are linked, what it does in the others. No commitment price is paid.

    Parameters
    ----------
    result
        A `Result`, or its folder or workbook.
    agent
        The agent's name.
    period
        The period's label.
    plugins
        Plug-ins for this call, in place of the remembered or registered ones.

    Returns
    -------
    ProfitCurve
        The points of the curve, and the agent's award.

    Raises
    ------
    InputError
        If the result cannot be read, or it has no such agent or period.

    Examples
    --------
    G2 loses money on its award, and would do best by staying off.

    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> curve = im.profit_curve(im.run(hour), "G2", 19)
    >>> round(curve.award_profit), round(curve.points["profit"].max())
    (-50, 0)
    """
    return _OutputChoice(result, agent, period).curve()


@uses_plugins
def curve_through(result: ResultSource, agent: str, period: str, output_mw: float) -> ProfitCurve:
    """The same curve with a point at this output, if the agent can reach it."""
    return _OutputChoice(result, agent, period).curve(output_mw)
