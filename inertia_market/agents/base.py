"""What every resource agent does: offer, and work out its best answer to the prices."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import cvxpy as cp
import mesa
import numpy as np

from inertia_market.agents.misstatement import Misstatement
from inertia_market.agents.price_taker import PriceTaker
from inertia_market.numeric import Array
from inertia_market.resources.fleet import FleetModel
from inertia_market.resources.messages import Answer, Offer, Quote, Schedule
from inertia_market.resources.rules import MarketRules
from inertia_market.resources.technologies import model_fleets
from inertia_market.solving.convex import solve_convex
from inertia_market.solving.standard_form import Optimum, StandardForm

FIXED, PAID, FREE = SENSES = ("fixed_commitment", "commitment_payment", "free_commitment")


@dataclass(frozen=True)
class BestResponse:
    """A most profitable schedule, and what it gains over the award in each period, in $."""

    schedule: Schedule
    gain: Array

    @property
    def regret(self) -> float:
        # Only an award that breaks the agent's limits can beat its best, and the audit says so.
        return max(float(self.gain.sum()), 0.0)


class ResourceAgent(mesa.Agent, ABC):
    """Knows its own data, the public rules and the prices quoted to it, and nothing else."""

    independent_periods: ClassVar[bool] = True

    def __init__(self, model: mesa.Model, data: Offer, rules: MarketRules) -> None:
        super().__init__(model)
        self.data, self.rules, self.misstatement = data, rules, Misstatement()
        self.problem: FleetModel = model_fleets([data], rules)[0]

    def offer(self) -> Offer:
        """What it tells the operator."""
        return self.misstatement.applied_to(self.data)

    @abstractmethod
    def respond(self, quote: Quote, award: Schedule, slight: float) -> Mapping[str, BestResponse]:
        """Its best response (42, 43) in each sense, keeping to the award where that is as good.

        A gain below `slight`, in $, still counts, but the schedule need not show how to get it.
        """

    def answers(self, quote: Quote) -> list[Answer]:
        """Its reply in price discovery. The best of these, period by period, is its choice."""
        return [self._price_taker.answer(quote)]

    @cached_property
    def _price_taker(self) -> PriceTaker:
        return PriceTaker(self.problem, self.rules, self.independent_periods, [])

    def cost(self, schedule: Schedule) -> Array:
        """Its true expected cost in each period, in $."""
        return np.asarray(self.rules.period_hours * self.problem.cost_rates([schedule])[0])

    def profit(self, quote: Quote, schedule: Schedule) -> Array:
        """In each period, in $, without any commitment payment."""
        revenue = quote.revenue(schedule, self.rules.period_hours)
        return np.asarray(sum(revenue.values()) - self.cost(schedule))

    def _maximise_profit(self, quote: Quote, *constraints: cp.Constraint) -> Optimum:
        problem = self.problem
        revenue = [problem.sells[product][0] @ price for product, price in quote.products.items()]
        form = StandardForm.of(
            problem.cost() - cp.sum(revenue), [*problem.constraints, *constraints]
        )
        return solve_convex(form, f"find the best response of {self.data.name}")

    def _schedule_at(self, form: StandardForm, x: Array) -> Schedule:
        form.assign(list(self.problem.decisions.values()), x)
        return self.problem.schedules()[0]


def period_by_period(award: Schedule, best: Schedule, gain: Array, slight: float) -> BestResponse:
    """The response of an agent whose periods are independent of each other."""
    leaves = gain > slight / len(gain)
    schedule = {name: np.where(leaves, values, award[name]) for name, values in best.items()}
    return BestResponse(schedule, gain.clip(min=0))
