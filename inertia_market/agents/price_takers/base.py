"""What every price taker does: work out its best answer to the prices."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inertia_market.formulation.messages import COMMITTED, Answer, Quote, Schedule
from inertia_market.formulation.profit import ProfitProblem
from inertia_market.numeric import Array
from inertia_market.products.listed import column_of
from inertia_market.solving import Responder

FIXED, PAID, FREE = SENSES = ("fixed_commitment", "commitment_payment", "free_commitment")


@dataclass(frozen=True)
class BestResponse:
    """A most profitable schedule, and what it gains over the award in each period, in $."""

    schedule: Schedule
    gain: Array
    # Whether `gain` is one figure for the day, as it is in an agent's own objective.
    is_for_the_day: bool = False

    @property
    def regret(self) -> float:
        # Only an award that breaks the agent's limits can beat its best, and the audit says so.
        return max(float(self.gain.sum()), 0.0)


class PriceTaker(ABC):
    """Knows its own data, the public rules and the prices quoted to it, and nothing else."""

    def __init__(self, problem: ProfitProblem, new_responder: Callable[[], Responder]) -> None:
        """`problem` is its (42) or (43), and a responder solves that at any prices."""
        self.data, self.rules = problem.offer, problem.rules
        # A responder holds a loaded solver, so one that is made for a single answer is not kept.
        self.new_responder = new_responder

    @property
    def independent_periods(self) -> bool:
        return not self._responder.links_periods

    @abstractmethod
    def respond(
        self, quote: Quote, award: Schedule, tolerance: float
    ) -> Mapping[str, BestResponse]:
        """Its best response (42, 43) in each sense, keeping to the award where that is as good.

        A gain below `tolerance`, in $, still counts, but the schedule need not show how to get it.
        """

    def answers(self, quote: Quote) -> list[Answer]:
        """Its candidate schedules in price discovery. It chooses the best in each period."""
        return [self._answer(quote, self._responder.best_relaxed(quote))]

    def most_relaxed_profit(self, quote: Quote) -> float:
        """Its highest profit, in $, if its commitment could be fractional."""
        return self.rules.period_hours * self._responder.relaxed_profit(quote)[1]

    def cost(self, schedule: Schedule) -> Array:
        """Its true expected cost in each period, in $."""
        return self.rules.period_hours * self._responder.cost_rate(schedule)

    def profit(self, quote: Quote, schedule: Schedule) -> Array:
        """In each period, in $, without any commitment payment."""
        revenue = quote.revenue(schedule, self.rules.period_hours)
        return np.asarray(sum(revenue.values()) - self.cost(schedule))

    @cached_property
    def _responder(self) -> Responder:
        """Kept between the rounds of price discovery."""
        return self.new_responder()

    def _answer(self, quote: Quote, schedule: Schedule) -> Answer:
        sold = {product: schedule[column_of(product)] for product in quote.products}
        running = schedule.get(COMMITTED, 0.0)
        return Answer(sold, self.profit(quote, schedule), self.independent_periods, running)


def period_by_period(
    award: Schedule, best: Schedule, gain: Array, tolerance: float
) -> BestResponse:
    """The response of an agent whose periods are independent of each other."""
    leaves = gain > tolerance / len(gain)
    schedule = {name: np.where(leaves, values, award[name]) for name, values in best.items()}
    return BestResponse(schedule, gain.clip(min=0))
