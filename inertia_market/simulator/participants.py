"""A model's resource agents: making them, taking their offers, and telling them the outcome."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

import mesa

from inertia_market.agents.offer import Changes, Offer
from inertia_market.agents.price_takers.base import FREE
from inertia_market.agents.resource import DayOutcome, ResourceAgent
from inertia_market.agents.user_classes import (
    AgentClass,
    calling,
    classes_by_unit,
    make_agent,
    overrides,
    place_of,
)
from inertia_market.errors import InputError
from inertia_market.operator.shortages.diagnosis import ShortageError
from inertia_market.scenarios.scenario import Scenario, agent_kinds, firms
from inertia_market.simulator.day_market import DayMarket
from inertia_market.simulator.offer_book import OfferBook
from inertia_market.simulator.offer_validation import impossible, true_offers
from inertia_market.simulator.result import Result
from inertia_market.simulator.views import Posted, market_view
from inertia_market.wording import listing


class Participants:
    def __init__(
        self, model: mesa.Model, classes: Mapping[str, AgentClass], scenario: Scenario
    ) -> None:
        # A wrong name is refused now. Later, a unit may have been retired.
        classes_by_unit(classes, agent_kinds(scenario), firms(scenario))
        self._model = model
        self._classes = classes
        self.by_name: dict[str, ResourceAgent] = {}

    def enrol(self, today: Scenario) -> None:
        """Give each of today's units an agent and its truth. An agent with no unit leaves."""
        kinds = agent_kinds(today)
        owned = firms(today)
        truths = true_offers(today)
        given = {n: chosen for n, chosen in self._classes.items() if n in kinds or n in owned}
        classes = classes_by_unit(given, kinds, owned)
        for name in self.by_name.keys() - kinds.keys():
            self.by_name.pop(name).remove()
        for name, kind in kinds.items():
            if name in self.by_name:
                self.by_name[name].truth = truths[name]
            else:
                self.by_name[name] = make_agent(self._model, truths[name], kind, classes.get(name))

    def enrol_afresh(self, today: Scenario) -> None:
        """New agents, which remember nothing."""
        while self.by_name:
            self.by_name.popitem()[1].remove()
        self.enrol(today)

    def refuse_retirements(self, study: str) -> None:
        if names := self.retired():
            raise InputError(
                f"{listing(names)} left the model, and {study} keeps the same units throughout. "
                "Step a MarketModel yourself instead."
            )

    def retired(self) -> list[str]:
        """The units whose agents have been removed from the model."""
        present = self._model.agents
        return [name for name, agent in self.by_name.items() if agent not in present]

    def overriding(self, *methods: str) -> list[ResourceAgent]:
        return [agent for agent in self.by_name.values() if overrides(agent, *methods)]

    def offers(self, day: int, today: Scenario, yesterday: Posted | None) -> Changes:
        """The default offer is the truth, so only agents with their own are given a view."""
        made = {}
        for agent in self.overriding("offer"):
            with calling(agent, "offer"):
                offer: object = agent.offer(market_view(day, today, yesterday, [agent.name]))
                if not isinstance(offer, Offer):
                    raise InputError(
                        f"it returns {type(offer).__name__}, not an Offer. Return self.truth, or "
                        "what its replace, with_steps or misstated gives."
                    )
                if offer.name != agent.name:
                    raise InputError(
                        f"it returns the offer of {offer.name}. Start from self.truth."
                    )
            if offer.changes:
                made[agent.name] = offer.changes
        return made

    @contextmanager
    def blamed_for(self, made: Changes, market: DayMarket) -> Iterator[None]:
        """If an offer that no unit could keep to is why the market fails, say whose it is."""
        try:
            yield
        except (InputError, ShortageError):
            for name, changes in made.items():
                subject = f"{place_of(self.by_name[name], 'offer')}: the offer is impossible."
                try:
                    book = OfferBook(market, {name: changes})
                except InputError as error:
                    raise InputError(f"{subject} {error}") from None
                offered, true = ([terms[name]] for terms in (book.terms, market.truths))
                if impossible(offered, book.rules, market.engine) and not impossible(
                    true, market.rules, market.engine
                ):
                    raise InputError(
                        f"{subject} No schedule keeps to all of its limits. Offer wider ones."
                    ) from None
            raise

    def tell(
        self, posted: Posted, profits: Mapping[str, float], find_result: Callable[[], Result]
    ) -> None:
        for agent in self.overriding("observe"):
            name = agent.name
            outcome = DayOutcome(
                award=posted.award(name),
                prices=posted.prices([name]),
                profit=profits[name],
                _find_regret=partial(_regret, find_result, name),
            )
            with calling(agent, "observe"):
                agent.observe(outcome)


def _regret(find_result: Callable[[], Result], name: str) -> float:
    return float(find_result().agents.loc[name, f"regret_{FREE}"])
