"""One day of a MarketModel, cleared again and again with misstatements on top of its offers."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from math import inf
from typing import Any, Literal, NotRequired, TypedDict, cast

import numpy as np
import pandas as pd
from pydantic import Field

from inertia_market.agents.misstatement import Departure, Profile
from inertia_market.agents.offer import Change
from inertia_market.errors import InputError
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import COMMITTED, OfferTerms
from inertia_market.numeric import Array
from inertia_market.operator.agent import Clearing
from inertia_market.operator.settlement import Settlement, settle
from inertia_market.operator.shortages.diagnosis import ShortageError, unmeetable
from inertia_market.products.listed import column_of
from inertia_market.progress import Reporter, silent
from inertia_market.scenarios.checking.data_warnings import data_warnings
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.network import nodal_load, node_at, nodes_of
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.run_options import Prepared, prepared
from inertia_market.scenarios.scenario import Scenario, agent_kinds, firms
from inertia_market.scenarios.settings import Number, Options, Section, parse_section
from inertia_market.simulator.cleared_day import ClearedDay, given_commitment, result_of
from inertia_market.simulator.equilibrium import default_tolerance
from inertia_market.simulator.model import MarketModel, floor_of
from inertia_market.simulator.offer_book import OfferBook
from inertia_market.simulator.posted_tables import CommitmentSource
from inertia_market.simulator.remarks import mitigation_warnings
from inertia_market.simulator.result import Result
from inertia_market.simulator.stored import Stored
from inertia_market.simulator.summaries import Heading, heading_of
from inertia_market.simulator.translation import market_results_of, price_tables
from inertia_market.simulator.views import Posted
from inertia_market.studies.real_time import winds_for
from inertia_market.studies.strategic.outturn import outturn
from inertia_market.studies.strategic.truth import Truth, truth_of
from inertia_market.wording import listing, suggestion

PaymentName = Literal["prices", "make-whole", "pay-as-bid", "two-settlement", "vcg"]
_DAYS_REMEMBERED = 512
# Each agent's own changes to its truth.
_Standing = tuple[tuple[str, tuple[Change, ...]], ...]


class Terms(Section):
    payments: PaymentName = "prices"
    energy_penalty: Number = Field(default=0, ge=0)
    inertia_penalty: Number = Field(default=0, ge=0)


class _RealTimeDays(TypedDict):
    # Only under two-settlement payments.
    real_time_days: NotRequired[int]


class StudyHeading(Heading, _RealTimeDays):
    """The keys with which each strategic study's summary starts."""

    payments: PaymentName
    energy_penalty: float
    inertia_penalty: float


@dataclass(frozen=True)
class Day:
    profile: Profile
    cleared: ClearedDay
    settlement: Settlement
    truth: Truth
    # The schedule's true cost less value, as expected the day before.
    planned_cost: float
    # By agent, where there are two settlements. Then `truth` has the costs really met.
    real_time_revenue: Mapping[str, float]

    @property
    def offers(self) -> Mapping[str, OfferTerms]:
        return self.cleared.book.terms

    @property
    def clearing(self) -> Clearing:
        return self.cleared.clearing

    @property
    def unproven(self) -> float:
        """By how many $ another schedule might be cheaper."""
        return max(self.clearing.cost - self.clearing.lower_bound, 0.0)

    @property
    def commitment(self) -> dict[str, Array]:
        awards = self.clearing.outcome.awards
        return {name: award[COMMITTED] for name, award in awards.items() if COMMITTED in award}

    def commits_as(self, other: "Day") -> bool:
        theirs = other.commitment
        return all(np.array_equal(on, theirs[name]) for name, on in self.commitment.items())


class Exchange:
    # Whether to diagnose the shortage when false offers cannot clear. A search skips that work.
    explains_false_offers = False

    @uses_plugins
    def __init__(
        self,
        scenario: Scenario,
        options: Options,
        terms: Terms,
        commitment: CommitmentSource | None = None,
        report: Reporter = silent,
    ) -> None:
        self.commitment = given_commitment(commitment, scenario)
        self._model = MarketModel(Prepared(scenario, options), rng=0)
        self._floor = floor_of(self._model)
        self.market = self._floor.today
        self.options = options
        self.rules = self.market.rules
        self.scenario = scenario
        self.terms = terms
        self.tell = report
        self.timed_out = False
        self._mitigated: dict[str, list[str]] = {}
        self._remarks: dict[str, None] = {}
        self._known = {name: (name,) for name in agent_kinds(scenario)} | firms(scenario)
        held = scenario.contracts
        self._contracts = list(
            zip(
                held["owner"],
                node_at(scenario, held["bus"]),
                held["mw"],
                held["strike"],
                strict=True,
            )
        )
        self._remembered = lru_cache(_DAYS_REMEMBERED)(self._play)
        self.begin_day(1, None)

    def __deepcopy__(self, memo: object) -> "Exchange":
        """Shared, not copied: no day depends on earlier days, and solvers cannot be copied."""
        if self.options.agent_classes:  # their offers may change from day to day
            kind, given, kept = self.__reduce__()
            vars(fresh := kind(*given)).update(kept)
            return cast(Exchange, fresh)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """For the same reasons, a pickled exchange is opened afresh."""
        kept = {"commitment", "winds", "explains_false_offers", "standing"} & vars(self).keys()
        given = (self.scenario, self.options, self.terms)
        return Exchange, given, {name: vars(self)[name] for name in kept}

    @cached_property
    def winds(self) -> list[Array]:
        """For two settlements: the wind that blew, or else drawn days, the same for every offer."""
        return winds_for(self.scenario)

    @uses_plugins
    def restart(self, seed: int) -> None:
        """With new agents, which remember nothing and draw from this seed."""
        if self.options.agent_classes:
            self._model.rng = np.random.default_rng(seed)
            self._model.random.seed(int(seed))
            self._floor.participants.enrol_afresh(self.scenario)

    @uses_plugins
    def begin_day(self, number: int, yesterday: Day | None) -> None:
        """Take the agents' own offers. These stand under whatever is misstated today."""
        participants = self._floor.participants
        made = participants.offers(number, self.scenario, self.posted(yesterday))
        self.standing: _Standing = tuple(made.items())
        with participants.blamed_for(made, self.market):
            OfferBook(self.market, made)

    @uses_plugins
    def end_day(self, day: Day | None) -> None:
        """Tell the agents what was really played. None is a day that could not clear."""
        participants = self._floor.participants
        if not self.options.agent_classes:
            return
        if day is not None and (posted := self.posted(day)):
            told = participants.overriding("observe")
            profits = {agent.name: self.profit(day, [agent.name]) for agent in told}
            participants.tell(posted, profits, cache(partial(self.result, day)))
        self._model.agents.do("step")
        participants.refuse_retirements("a strategic study")

    def remembering_classes(self) -> list[str]:
        agents = self._floor.participants.overriding("observe", "step")
        return sorted({type(agent).__name__ for agent in agents})

    def posted(self, day: Day | None) -> Posted | None:
        if day is None:
            return None
        return Posted(day.clearing.outcome, day.offers, self.scenario.load.index)

    def result(self, day: Day) -> Result:
        """With the equilibrium check, which nothing else here needs."""
        return result_of(replace(day.cleared), self._floor.participants.by_name)

    def day(self, profile: Profile, without: Collection[str] = ()) -> Day:
        """Raises ShortageError if these offers cannot clear the market."""
        lies = tuple(
            sorted((n, m) for n, m in profile.items() if m.departures() and n not in without)
        )
        found = self._remembered(self.standing, lies, frozenset(without))
        if isinstance(found, ShortageError):
            raise found.with_traceback(None)
        return found

    def held(self, profile: Profile, like: Day) -> Day:
        """Clear with the commitment of `like`. Raises ShortageError if that is infeasible."""
        return self._cleared(profile, frozenset(), like.commitment)

    def clears_without(self, units: Collection[str]) -> bool:
        try:
            self.day({}, without=units)
        except ShortageError:
            return False
        return True

    def pivotal_for(self, units: Collection[str]) -> list[str] | None:
        """The products for which these units are pivotal. None if the market clears anyway."""
        if self.clears_without(units):
            return None
        offers = list(self.offered({}, units).values())
        return unmeetable(
            MarketProblem(offers, self.rules, self.market.grid), self.options.time_limit
        )

    def sold(self, day: Day, unit: str, product: str) -> Array:
        """By period, in the product's own unit."""
        return day.clearing.outcome.awards[unit][column_of(product)]

    def payment(self, day: Day, units: Collection[str]) -> float:
        """What a firm is paid, in $. Under VCG it is infinite for a pivotal firm."""
        settlement = day.settlement
        rule = self.terms.payments
        if rule == "vcg":
            others = day.clearing.cost - sum(settlement.offered_cost[unit] for unit in units)
            try:
                return self.day(day.profile, without=units).clearing.cost - others
            except ShortageError:
                return inf
        return self.market_payment(day, units)

    def market_payment(self, day: Day, units: Collection[str]) -> float:
        """What a firm is paid, in $, except that under VCG it is taken at the posted prices."""
        return sum(self._paid(day, unit) for unit in units)

    def load_payment(self, day: Day) -> float:
        settlement = day.settlement
        beyond = sum(self._paid(day, u) - sum(r.values()) for u, r in settlement.revenue.items())
        # With no prices there is no rent: load pays just what the agents get, and for the links.
        rent = settlement.congestion_rent - settlement.link_cost
        rent *= self.terms.payments == "pay-as-bid"
        shed = sum(paid for n, paid in day.real_time_revenue.items() if n not in day.offers)
        return settlement.load_payment + beyond + shed - rent

    def consumers_pay(self, day: Day) -> float:
        """What load pays, and the make-whole payments where the rule has not covered them."""
        is_covered = self.terms.payments in ("make-whole", "pay-as-bid")
        return self.load_payment(day) + sum(day.settlement.make_whole.values()) * (not is_covered)

    def penalty(self, day: Day, units: Collection[str]) -> float:
        energy, inertia = day.truth.undelivered(units).values()
        return self.terms.energy_penalty * energy + self.terms.inertia_penalty * inertia

    def profit(self, day: Day, units: Collection[str]) -> float:
        cost = sum(day.truth.cost[unit] for unit in units)
        income = self.payment(day, units) + float(self.contract_income(day, units).sum())
        return income - cost - self.penalty(day, units)

    def period_profits(self, day: Day, units: Collection[str]) -> Array:
        """A firm's profit in each period at the posted prices, whatever the payment rule is."""
        outcome = day.clearing.outcome
        profits = self.contract_income(day, units)
        for unit in units:
            quote = outcome.prices.quote(day.offers[unit])
            revenue = quote.revenue(outcome.awards[unit], self.rules.period_hours)
            profits = profits + sum(revenue.values()) - day.truth.period_costs[unit]
        return profits

    def contract_income(self, day: Day, units: Collection[str]) -> Array:
        """In $ by period, from the contracts of each holder whose units are all among these."""
        energy = day.clearing.outcome.prices.energy
        rates = np.zeros(len(self.rules.periods))
        for holder, node, mw, strike in self._contracts:
            if set(self._known[holder]) <= set(units):
                rates += (strike - energy[node]) * mw
        return self.rules.period_hours * rates

    def prices(self, day: Day) -> pd.DataFrame:
        """Each product's price by period. The energy price is the plain mean over the buses."""
        energy, services = price_tables(day.clearing.outcome.prices, self.scenario)[:2]
        return pd.concat([energy.mean(axis=1).rename("energy_price"), services], axis=1)

    def mean_price(self, day: Day) -> float:
        """What load and demand pay for an average MWh; if they take nothing, the plain mean."""
        nodes = nodes_of(self.scenario)
        taken = nodal_load(self.scenario).T.copy()
        for name in self.scenario.demand.index:
            taken[nodes.index(day.offers[name].bus)] -= self.sold(day, name, "energy")
        prices = [day.clearing.outcome.prices.energy[node] for node in nodes]
        return float(np.average(prices, weights=taken if taken.sum() else None))

    def noise(self, *days: Day) -> float:
        """The largest gain, in $, that the solver's gaps on these days could explain."""
        return self._tolerance(days[0]) + sum(day.unproven for day in days)

    def swap(self, before: Day, after: Day, units: Collection[str]) -> float:
        """The part of a gain that the operator's choice among schedules of equal cost explains.

        It is what the firm would gain if, on the offers made before, it got the later schedule.
        """
        noise = self.noise(before, after)
        other = before
        if abs(after.planned_cost - before.planned_cost) > noise:
            return 0.0
        if not after.commits_as(before):
            try:
                other = self.held(before.profile, after)
            except ShortageError:
                return 0.0
        if other.clearing.cost > before.clearing.cost + noise or self.terms.payments == "vcg":
            return 0.0
        return self.profit(other, units) - self.profit(before, units)

    def gain(self, before: Day, after: Day, units: Collection[str]) -> tuple[float, float, bool]:
        """The gain, the part of it that is a swap, and whether the rest is within the gap."""
        gain = self.profit(after, units) - self.profit(before, units)
        noise = self.noise(before, after)
        swap = self.swap(before, after, units) if noise < abs(gain) < inf else 0.0
        return round(gain, 6) + 0.0, round(swap, 6) + 0.0, abs(gain - swap) <= noise

    def offered(self, profile: Profile, without: Collection[str] = ()) -> dict[str, OfferTerms]:
        """What the operator would see, once the market's rules on offers have had their say."""
        return self._book(profile, without).terms

    def firms_named(self, names: Iterable[str] | str | None) -> dict[str, tuple[str, ...]]:
        """The units of each firm or single unit named; by default, every firm."""
        if names is None:
            return firms(self.scenario)
        known = self._known
        chosen = [names] if isinstance(names, str) else list(names)
        for name in chosen:
            if name not in known:
                raise InputError(
                    f"No unit or owner is called '{name}'. {suggestion(str(name), known)}"
                )
        if not chosen:
            raise InputError("No agent is named. Name a unit or an owner.")
        return {name: known[name] for name in chosen}

    def players(self, names: Iterable[str] | str | None) -> dict[str, tuple[str, ...]]:
        """Firms that play against each other; by default, those with a generator."""
        owned = self.firms_named(names)
        if names is None:
            generators = set(self.scenario.generators.index)
            owned = {name: units for name, units in owned.items() if generators & set(units)}
        counts = Counter(unit for units in owned.values() for unit in units)
        if twice := [unit for unit, count in counts.items() if count > 1]:
            raise InputError(f"{listing(twice)} is named both alone and by its owner. Drop one.")
        return owned

    def heading(self) -> StudyHeading:
        real_time: _RealTimeDays = {}
        if self.terms.payments == "two-settlement":
            real_time["real_time_days"] = len(self.winds)
        return {
            **heading_of(self.scenario, self.options),
            "payments": self.terms.payments,
            "energy_penalty": self.terms.energy_penalty,
            "inertia_penalty": self.terms.inertia_penalty,
            **real_time,
        }

    def warnings(self) -> list[str]:
        late = (
            "A search stopped at its time limit, so gains may be due to that. Raise --time-limit."
        )
        remarks = list(self._remarks)[:3]
        mitigated = [
            f"In what was tried, {words}" for words in mitigation_warnings(self._mitigated)
        ]
        return [*data_warnings(self.scenario), *[late] * self.timed_out, *remarks, *mitigated]

    def _paid(self, day: Day, unit: str) -> float:
        settlement = day.settlement
        rule = self.terms.payments
        at_prices = sum(settlement.revenue[unit].values())
        if rule != "pay-as-bid":
            at_prices += day.real_time_revenue.get(unit, 0.0)
            return at_prices + settlement.make_whole[unit] * (rule == "make-whole")
        # A self-committed unit always runs, so its pay is capped at what the prices would give.
        insists = np.any(day.offers[unit].terms["self_commit"])
        return min(settlement.offered_cost[unit], at_prices if insists else inf)

    def _tolerance(self, day: Day) -> float:
        return self.options.tolerance or default_tolerance(day.clearing.cost)

    def _play(
        self, standing: _Standing, lies: tuple[tuple[str, Departure], ...], without: frozenset[str]
    ) -> Day | ShortageError:
        truthful = self._remembered(standing, (), frozenset()) if lies or without else None
        explain = self.explains_false_offers or truthful is None
        try:
            day = self._cleared(dict(lies), without, self.commitment, explain)
        except ShortageError as error:
            return error.with_traceback(None)
        return self._unswapped(day, truthful) if isinstance(truthful, Day) and not without else day

    def _unswapped(self, day: Day, truthful: Day) -> Day:
        """Keep the truthful day's commitment, unless the false offers make another cheaper.

        Otherwise identical units could swap on a tie, or anywhere within the search's gap.
        """
        saving = truthful.planned_cost - day.planned_cost
        if abs(saving) > self.noise(truthful) or day.commits_as(truthful):
            return day
        try:
            kept = self.held(day.profile, truthful)
        except ShortageError:
            return day
        if kept.clearing.cost > day.clearing.cost + max(saving, 0) + self._tolerance(truthful):
            return day
        clearing = replace(kept.clearing, lower_bound=day.clearing.lower_bound)
        return replace(kept, cleared=replace(day.cleared, clearing=clearing))

    def _book(self, profile: Profile, without: Collection[str]) -> OfferBook:
        made = dict(self.standing)
        made |= {n: (*made.get(n, ()), lie) for n, lie in profile.items() if lie.departures()}
        return OfferBook(self.market, made, without)

    def _cleared(
        self,
        profile: Profile,
        without: frozenset[str],
        commitment: Mapping[str, Array] | None,
        explain: bool = False,
    ) -> Day:
        book = self._book(profile, without)
        standing = {} if without else dict(self.standing)
        with self._floor.participants.blamed_for(standing if not profile else {}, self.market):
            cleared = self._floor.clear(book, commitment, explain)
        clearing = cleared.clearing
        self.timed_out |= clearing.timed_out
        self._remarks |= dict.fromkeys(clearing.warnings)
        self._mitigated |= book.mitigated
        assert cleared.scheduled is not None
        models = cleared.scheduled.dispatch.market.models
        cleared.scheduled = None  # it holds matrices, and hundreds of days are remembered
        settlement = settle(clearing.outcome, book.offers, book.rules, self.market.grid, models)
        other_cost = clearing.cost - sum(settlement.offered_cost.values())
        other_cost *= abs(other_cost) > 1e-9 * abs(clearing.cost)
        truth = truth_of(clearing.outcome, book, other_cost)
        real = truth
        revenue = dict[str, float]()
        if self.terms.payments == "two-settlement" and not without:
            market_results = market_results_of(clearing.outcome, self.scenario)
            stored = Stored(self.scenario, self.options, market_results, {}, book.made)
            real, revenue = outturn(stored, truth, self.winds)
        return Day(profile, cleared, settlement, real, truth.net_cost, revenue)


@uses_plugins
def open_exchange(
    scenario: ScenarioSource,
    options: Mapping[str, object],
    terms: Mapping[str, object],
    commitment: CommitmentSource | None,
    progress: Reporter | None,
) -> Exchange:
    """`options` are those of a run, and `terms` the fields of Terms."""
    checked = parse_section(Terms, terms, "options")
    return Exchange(*prepared(scenario, options), checked, commitment, progress or silent)
