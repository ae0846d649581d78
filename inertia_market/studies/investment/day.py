"""One fleet on one day: cleared once, priced under each rule, and boiled down to a few numbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from inertia_market.audit import audit
from inertia_market.errors import ClearingError
from inertia_market.formulation.messages import Prices
from inertia_market.formulation.profit import ProfitProblem
from inertia_market.operator.settlement import Settlement, make_whole_of, settle
from inertia_market.operator.shortages.diagnosis import ShortageError
from inertia_market.scenarios.columns import copy_names
from inertia_market.scenarios.projects import built
from inertia_market.scenarios.run_options import Prepared
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options
from inertia_market.simulator.assessment import assess
from inertia_market.simulator.cleared_day import ClearedDay
from inertia_market.simulator.day_market import DayMarket
from inertia_market.simulator.model import MarketModel, floor_of
from inertia_market.solving import InfeasibleError, SolverError
from inertia_market.studies.investment.projects import Fleet, Projects
from inertia_market.studies.investment.year import Calendar

# Any rule's prices give the planner a bound. These have the least uplift, and so give the best.
BOUND_RULE = "convex-hull"
# Of the day's cost: by how much a copy's best profit may be missed.
_PROFIT_TOLERANCE = 1e-9


class Record(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Account(Record):
    """The money under one set of prices, in $. A list has the mean over each project's copies."""

    load_payment: float
    # All agents' losses, which make-whole payments would cover.
    losses: float
    revenue: list[float]
    inertia_revenue: list[float]
    loss: list[float]


class Cut(Record):
    """Any fleet costs at least `level`, less `best_profit` for each copy beyond this fleet's."""

    level: float
    best_profit: list[float]


class Cleared(Record):
    """Costs are in $, less demand's value."""

    cost: float
    lower_bound: float | None
    timed_out: bool
    shed_mwh: float
    shed_cost: float
    running_cost: list[float]
    accounts: dict[str, Account]
    cut: Cut | None


class Job(NamedTuple):
    fleet: Fleet
    day: int
    rules: tuple[str, ...]
    with_cut: bool


def account_name(rule: str, tariff: float | None) -> str:
    return rule if tariff is None else f"{rule} with a tariff of {tariff!r}"


@dataclass(frozen=True)
class Markets:
    """All that a worker needs to clear any fleet on any day. The scenario has no tariff."""

    calendar: Calendar
    projects: Projects
    options: Options
    # Each rule's account is also kept with these in place of inertia's price.
    tariffs: tuple[float, ...]

    def scenario_of(self, fleet: Fleet, day: int) -> Scenario:
        return built(self.calendar.market_on(day), self.projects.by_unit(fleet))


def clear_day(markets: Markets, job: Job) -> Cleared | None:
    """None if the market has no solution. A solver's failure is an error, and rules nothing out."""
    try:
        return _cleared(markets, job)
    except ShortageError:
        return None
    except ClearingError as error:
        fleet = markets.projects.words(job.fleet)
        raise ClearingError(f"On day {job.day}, with {fleet}: {error}") from None


def _priced(scenario: Scenario, options: Options, rules: Sequence[str]) -> dict[str, ClearedDay]:
    """The day under each rule, cleared once. What is short is not looked for, which takes long."""
    first, *others = rules
    market = Prepared(scenario, options.overridden({"pricing": first}))
    floor = floor_of(MarketModel(market, rng=0))
    day = floor.clear(floor.book(), None, explain=False)
    assert day.scheduled is not None
    return {first: day} | {
        rule: replace(day, clearing=floor.operator.price(day.scheduled, rule)) for rule in others
    }


def _cleared(markets: Markets, job: Job) -> Cleared:
    with_projects = markets.calendar.market_on(job.day)
    fleet = markets.projects.by_unit(job.fleet)
    priced = _priced(built(with_projects, fleet), markets.options, job.rules)
    copies = [copy_names(unit, count) for unit, count in fleet.items()]
    accounts = {}
    for rule, day in priced.items():
        book = day.book
        settled = settle(
            day.clearing.outcome, book.offers, book.rules, book.market.grid, book.models
        )
        for tariff in (None, *markets.tariffs):
            accounts[account_name(rule, tariff)] = _account(day, settled, tariff, copies)
    # The schedule and its costs are the same under every rule, so the last will do.
    cut = _cut(priced[BOUND_RULE], with_projects, markets.projects) if job.with_cut else None
    if cut is None:
        _refuse(audit(day.scenario, day.options, day.market_results).breaches)
    clearing = day.clearing
    loads = [offer.name for offer in book.offers if offer.kind == "load"]
    shed_mw = sum(clearing.outcome.awards[name]["energy_mw"].sum() for name in loads)
    return Cleared(
        cost=clearing.cost,
        lower_bound=clearing.lower_bound if np.isfinite(clearing.lower_bound) else None,
        timed_out=clearing.timed_out,
        shed_mwh=book.rules.period_hours * shed_mw,
        shed_cost=sum(settled.offered_cost[name] for name in loads),
        running_cost=_means(settled.offered_cost, copies),
        accounts=accounts,
        cut=cut,
    )


def _account(
    day: ClearedDay, settled: Settlement, tariff: float | None, copies: list[list[str]]
) -> Account:
    """A tariff leaves the schedule and the other prices as they are."""
    awards = day.clearing.outcome.awards
    at_price = {name: by_product["inertia"] for name, by_product in settled.revenue.items()}
    for_inertia = at_price
    if tariff is not None:
        rate = tariff * day.book.rules.period_hours
        for_inertia = {name: rate * awards[name]["inertia_mws"].sum() for name in at_price}
    revenue = {
        name: sum(by_product.values()) - at_price[name] + for_inertia[name]
        for name, by_product in settled.revenue.items()
    }
    loss = {
        name: make_whole_of(offer, settled.offered_cost[name], revenue[name])
        for name, offer in day.book.terms.items()
    }
    return Account(
        load_payment=settled.load_payment - sum(at_price.values()) + sum(for_inertia.values()),
        losses=sum(loss.values()),
        revenue=_means(revenue, copies),
        inertia_revenue=_means(for_inertia, copies),
        loss=_means(loss, copies),
    )


def _means(amounts: Mapping[str, float], copies: list[list[str]]) -> list[float]:
    return [sum(amounts[name] for name in names) / max(len(names), 1) for names in copies]


def _cut(day: ClearedDay, with_projects: Scenario, projects: Projects) -> Cut:
    """The Lagrangian bound at the posted prices, which is linear in the copies."""
    found = assess(day.book, day.market_results, {})
    _refuse(found.breaches)
    # A project with no copy in the market answers too, from the tables that hold one of each.
    market = DayMarket(with_projects, day.options)
    prices = Prices(market.rules.products, day.clearing.outcome.prices.by_place)
    tolerance = _PROFIT_TOLERANCE * max(abs(day.clearing.cost), 1)
    return Cut(
        level=day.clearing.cost - found.settlement["uplift"],
        best_profit=list(_best_profits(market, projects.units, prices, tolerance)),
    )


def _best_profits(
    market: DayMarket, units: Sequence[str], prices: Prices, tolerance: float
) -> Iterator[float]:
    """Each unit's, in $, when it is free to switch."""
    hours = market.rules.period_hours
    problems = [ProfitProblem(market.truths[unit], market.rules) for unit in units]
    responder_of = market.engine.responders(problems)
    for unit in units:
        responder = responder_of(unit)
        quote = prices.quote(market.truths[unit])
        try:
            best = responder.best_integral(quote, tolerance / hours)
        except InfeasibleError:
            yield 0.0  # no fleet with such a unit clears, so any slope gives a true bound
        else:
            yield hours * responder.profit(quote, best)


def _refuse(breaches: Sequence[str]) -> None:
    if breaches:
        raise SolverError(
            f"The solver's schedule fails the audit, so there is no result. {breaches[0]} Look "
            "for numbers of very different sizes in the scenario."
        )
