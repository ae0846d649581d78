"""The phases of a market day, which `MarketModel.step` takes in turn.

A study that asks what else might have happened takes the offers once, and clears them many times.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import mesa

from inertia_market.agents.offer import Changes
from inertia_market.audit.market_results import MarketResults
from inertia_market.numeric import Array
from inertia_market.operator.agent import Operator
from inertia_market.progress import Progress, Reporter
from inertia_market.scenarios.run_options import Prepared
from inertia_market.scenarios.scenario import Scenario
from inertia_market.simulator.accounts import Accounts, accounts_of
from inertia_market.simulator.calendar import SameDay
from inertia_market.simulator.cleared_day import ClearedDay, result_of
from inertia_market.simulator.day_market import DayMarket
from inertia_market.simulator.offer_book import OfferBook
from inertia_market.simulator.participants import Participants
from inertia_market.simulator.result import Result
from inertia_market.simulator.stored import Stored
from inertia_market.simulator.translation import outcome_of
from inertia_market.simulator.views import Posted


@dataclass(frozen=True)
class PlayedDay:
    """Of a window, the first `kept_periods` count. `find_result` makes the equilibrium check."""

    book: OfferBook
    market_results: MarketResults
    kept_periods: int
    find_result: Callable[[], Result]

    @cached_property
    def accounts(self) -> Accounts:
        return accounts_of(self.book, self.market_results, self.kept_periods)

    @cached_property
    def posted(self) -> Posted:
        scenario = self.book.market.scenario
        periods = scenario.load.index[: self.kept_periods]
        return Posted(outcome_of(self.market_results, scenario), self.book.terms, periods)


class TradingFloor:
    """Carries the messages between the operator and the resource agents, who never meet."""

    # The latest day that was cleared, with its schedule.
    cleared: ClearedDay

    def __init__(
        self, model: mesa.Model, market: Prepared, calendar: SameDay, report: Reporter
    ) -> None:
        self.options = market.options
        self.calendar = calendar
        self.report = report
        self.participants = Participants(model, market.options.agent_classes, market.scenario)
        self.yesterday: PlayedDay | None = None
        # Given today's offers, it may return a saved result, which is then not cleared again.
        self.recall: Callable[[Changes], Result | None] = lambda made: None
        self.open(market.scenario)
        self.operator = Operator(model, self.today.grid, self.today.engine)

    def open(self, market: Scenario) -> None:
        """Publish the next day's market, and give each agent its truth."""
        scenario = self.calendar.open(market)
        self.today = DayMarket(scenario, self.options, self.calendar.reporter(self.report))
        self.participants.enrol(scenario)

    def ask_for_offers(self) -> Changes:
        is_needed = self.yesterday is not None and self.participants.overriding("offer")
        posted = self.yesterday.posted if self.yesterday and is_needed else None
        return self.participants.offers(self.calendar.days_played + 1, self.today.scenario, posted)

    def book(self) -> OfferBook:
        """Today's offers, for a study that clears them in its own way."""
        made = self.ask_for_offers()
        with self.participants.blamed_for(made, self.today):
            return OfferBook(self.today, made)

    def play(self) -> PlayedDay:
        made = self.ask_for_offers()
        kept = self.calendar.kept_periods()
        if (saved := self.recall(made)) is not None:
            stored = Stored.of(saved)
            return PlayedDay(stored.book, stored.market_results, kept, lambda: saved)
        with self.participants.blamed_for(made, self.today):
            self.cleared = day = self.calendar.cleared(partial(self._clear_window, made))
        judge = partial(result_of, day, dict(self.participants.by_name))
        return PlayedDay(day.book, day.market_results, kept, cache(judge))

    def clear(
        self, book: OfferBook, commitment: Mapping[str, Array] | None, explain: bool = True
    ) -> ClearedDay:
        """Without `explain`, a ShortageError does not say what is short."""
        operator = self.operator
        operator.grid, operator.engine = book.market.grid, book.market.engine
        scheduled = operator.clear(book.offers, book.rules, commitment, explain)
        clearing = operator.price(scheduled, self.options.pricing)
        return ClearedDay(book, clearing, self.options, commitment is not None, scheduled)

    def repriced(self, pricing: str) -> Result:
        """The latest day's offers and schedule, under another rule's prices."""
        day = self.cleared
        assert day.scheduled is not None
        self.report(Progress(f"setting {pricing} prices"))
        clearing = self.operator.price(day.scheduled, pricing)
        options = self.options.overridden({"pricing": pricing})
        return result_of(
            replace(day, clearing=clearing, options=options), self.participants.by_name
        )

    def _clear_window(self, made: Changes, scenario: Scenario) -> ClearedDay:
        market = self.today
        if scenario is not market.scenario:
            market = DayMarket(scenario, self.options, market.report)
        commitment = self.calendar.held_commitment(scenario)
        return self.clear(OfferBook(market, made), commitment, self.calendar.explains_shortage)
