"""One unit's problem (42, 43), solved at one quote after another."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from copy import copy
from typing import Self

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.formulation.messages import COMMITTED, Quote, Schedule
from inertia_market.formulation.profit import ProfitProblem
from inertia_market.numeric import Array
from inertia_market.products.listed import column_of
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.exact.convex import solve_convex
from inertia_market.solving.exact.standard_form import StandardForm
from inertia_market.solving.exact.ties import Ties

_INTEGRAL = 1e-9


class Responder(ABC):
    """Money is a sum of rates in $/h. If the unit is `paid`, κ·u counts as profit."""

    problem: ProfitProblem
    decisions: Collection[str]
    links_periods: bool
    # The least and the most that its commitment may be in each period. Empty if it has none.
    least: Array
    most: Array

    @abstractmethod
    def cost_rate(self, schedule: Schedule) -> Array:
        """By period, of any schedule, feasible or not."""

    @abstractmethod
    def with_output(self, period: int, mw: float) -> Self:
        """The same unit, held to this output in one period."""

    @abstractmethod
    def _best(self, quote: Quote, least: Array, most: Array, paid: bool) -> tuple[Schedule, float]:
        """The best schedule with the commitment between these, and its profit."""

    @abstractmethod
    def _best_commitment(self, quote: Quote, tolerance: float, paid: bool) -> Array:
        """Of zeros and ones. No other earns more by the tolerance."""

    def with_commitment(self, least: Array, most: Array) -> Self:
        narrower = copy(self)
        narrower.least, narrower.most = least, most
        return narrower

    def best_within(self, quote: Quote, least: Array, most: Array, paid: bool = False) -> Schedule:
        """The commitment may be fractional. Raises InfeasibleError if none fits."""
        if (least > self.most).any() or (most < self.least).any():
            raise InfeasibleError(f"{self.problem.offer.name} may not have this commitment.")
        return self._best(quote, least, most, paid)[0]

    def best_relaxed(self, quote: Quote) -> Schedule:
        """For a unit with no commitment, this is its best of all."""
        return self.relaxed_profit(quote)[0]

    def relaxed_profit(self, quote: Quote, paid: bool = False) -> tuple[Schedule, float]:
        """The best schedule that may be partly on, and its profit."""
        if (self.least > self.most).any():
            raise InfeasibleError(f"{self.problem.offer.name} must be both on and off.")
        return self._best(quote, self.least, self.most, paid)

    def best_integral(
        self, quote: Quote, tolerance: float, paid: bool = False, known: Schedule | None = None
    ) -> Schedule:
        """With the unit on or off in each period. No schedule earns more by the tolerance.

        A `known` schedule is given back if it is that good.
        """
        relaxed, most_profit = self.relaxed_profit(quote, paid)
        if COMMITTED not in relaxed:
            return relaxed
        rounded = relaxed[COMMITTED].round() + 0.0
        if (np.abs(relaxed[COMMITTED] - rounded) < _INTEGRAL).all():
            return {**relaxed, COMMITTED: rounded}
        if known is not None and self.profit(quote, known, paid) >= most_profit - tolerance:
            return known
        on = self._best_commitment(quote, tolerance, paid)
        return {**self.best_within(quote, on, on, paid), COMMITTED: on}

    def best_nearest_to(self, award: Schedule, quote: Quote) -> Schedule:
        """Of the best responses of a unit with no commitment, one that changes only what pays."""
        model = self.problem.model
        sold = cp.vec(cp.vstack(list(model.sells.values())), order="C")
        as_awarded = sold == np.ravel([award[column_of(product)] for product in model.sells])
        form = StandardForm.of(-self.problem.profit(quote), [*model.all_constraints, as_awarded])
        # Each of those rows gets a column for the change. Several responses may be equally near,
        # and the order of rows and columns then decides which one is written.
        rows = form.rows(as_awarded)
        changes = len(form.q) + np.arange(rows.size)
        with_changes = sparse.hstack([form.A[rows], -sparse.eye_array(rows.size)])
        widened = form.without(rows).widened(rows.size)
        form = widened.with_rows(with_changes, form.b[rows], equal=True)
        ties = Ties.among_solutions(solve_convex(form, self.purpose))
        ties.minimise_magnitudes(changes)
        form.assign(list(model.decisions.values()), ties.point)
        return model.schedules()[0]

    def can_follow(self, on: Array | None = None) -> bool:
        """Whether it can keep its constraints with this commitment, or else with any."""
        rules = self.problem.rules
        free = Quote(dict.fromkeys(rules.products, np.zeros(len(rules.periods))))
        try:
            if on is None:
                self.best_integral(free, np.inf)
            else:
                self.best_within(free, on, on)
        except InfeasibleError:
            return False
        return True

    def output_range(self, period: int) -> tuple[float, float]:
        """The least and the most MW, with the commitment relaxed."""
        model = self.problem.model
        output = model.sells["energy"][0, period]
        bounds = self.problem.commitment_between(self.least, self.most)
        form = StandardForm.of(output, [*model.all_constraints, *bounds])
        purpose = f"find the range of {self.problem.offer.name}"
        low, high = (
            sign * solve_convex(form.linear_part(sign * form.q), purpose).value + form.offset
            for sign in (1, -1)
        )
        return low, high

    def profit(self, quote: Quote, schedule: Schedule, paid: bool = False) -> float:
        rates = sum(quote.revenue(schedule, 1).values()) - self.cost_rate(schedule)
        if paid and quote.commitment is not None:
            rates += quote.commitment * schedule[COMMITTED]
        return float(np.sum(rates))

    @property
    def purpose(self) -> str:
        return f"find the best response of {self.problem.offer.name}"
