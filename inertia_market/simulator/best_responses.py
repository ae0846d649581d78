"""Asking every unit for its best response: as it offered, and on its agent's own terms."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from inertia_market.agents.own_terms import own_responses
from inertia_market.agents.price_takers.base import PAID, SENSES, BestResponse
from inertia_market.agents.resource import ResourceAgent
from inertia_market.agents.user_classes import overrides
from inertia_market.formulation.messages import Outcome
from inertia_market.operator.settlement import Settlement
from inertia_market.products.listed import column_of
from inertia_market.simulator import equilibrium
from inertia_market.simulator.offer_book import OfferBook

# Gains are solved for to within this fraction of the equilibrium's tolerance.
GAIN_TOLERANCE_SHARE = 0.01
_BySense = Mapping[str, BestResponse]


@dataclass(frozen=True)
class Responses:
    """The tables are by agent and sense, and blank where an agent was not judged."""

    best: Mapping[str, _BySense]
    regrets: pd.DataFrame
    # The largest regret that counts as none.
    allowed: pd.DataFrame
    # The senses that were not judged for some agent that was asked, and why.
    unjudged: Collection[str] = ()
    unchecked: list[str] = field(default_factory=list)
    # The agents that believe their awards to be beyond their limits.
    doubters: list[str] = field(default_factory=list)


class Questioner:
    def __init__(
        self,
        book: OfferBook,
        outcome: Outcome,
        settlement: Settlement,
        tolerance: float,
        precision: float,
    ) -> None:
        self.book = book
        self.outcome = outcome
        self.tolerance = tolerance
        self.precision = precision
        self.senses = [s for s in SENSES if s != PAID or outcome.prices.commitment is not None]
        self.of_agent = dict.fromkeys(book.terms, tolerance)
        for name, revenue in settlement.revenue.items():
            if book.market.options.tolerance is None:
                turnover = max(sum(map(abs, revenue.values())), abs(settlement.offered_cost[name]))
                self.of_agent[name] = equilibrium.agent_tolerance(turnover, tolerance, precision)

    def as_offered(self) -> Responses:
        """These are what uplift, and the promise of a pricing rule, rest on."""
        quote, awards = self.outcome.prices.quote, self.outcome.awards
        best = {
            name: taker.respond(quote(taker.data), awards[name], self._accuracy(name))
            for name, taker in self.book.price_takers.items()
        }
        return Responses(best, *self._tables(best))

    def on_own_terms(
        self, as_offered: Responses, agents: Mapping[str, ResourceAgent], left_out: Collection[str]
    ) -> Responses:
        """The agents `left_out` are of classes that are not at hand."""
        book = self.book
        own = {
            name: own_responses(
                agent,
                book.market.truths[name],
                book.rules,
                self.outcome.prices.quote(book.terms[name]),
                self.outcome.awards[name],
                self._accuracy(name),
                book.market.engine,
            )
            for name, agent in agents.items()
            if name in book.changed or overrides(agent, "objective", "belief")
            if name not in left_out
        }
        if not (own or left_out):
            return as_offered
        best = {**as_offered.best, **{name: found.by_sense for name, found in own.items()}}
        best |= {name: {} for name in left_out}
        return Responses(
            best,
            *self._tables(best),
            unjudged={s for found in own.values() for s in self.senses if s not in found.by_sense},
            unchecked=[reason for found in own.values() for reason in found.unchecked],
            doubters=[name for name, found in own.items() if found.is_beyond_belief],
        )

    def _accuracy(self, name: str) -> float:
        return min(GAIN_TOLERANCE_SHARE * self.tolerance, self.of_agent[name] / 2)

    def _tables(self, best: Mapping[str, _BySense]) -> tuple[pd.DataFrame, pd.DataFrame]:
        prices = self.outcome.prices.by_place
        highest = {column_of(product): np.abs(price).max() for product, price in prices.items()}

        def figures(name: str, response: BestResponse | None) -> tuple[float, float]:
            if response is None:
                return np.nan, np.nan
            award = self.outcome.awards[name]
            moved = sum(
                p * np.abs(response.schedule[c] - award[c]).sum() for c, p in highest.items()
            )
            exposed = self.book.rules.period_hours * moved
            return response.regret, equilibrium.with_rounding(
                self.of_agent[name], self.tolerance, exposed, self.precision
            )

        found = [[figures(name, each.get(s)) for s in self.senses] for name, each in best.items()]
        regrets, allowed = (pd.DataFrame(t.T, list(best), self.senses) for t in np.transpose(found))
        return regrets, allowed
