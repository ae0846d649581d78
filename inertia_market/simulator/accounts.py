"""Each agent's money, which needs no best response."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import pandas as pd

from inertia_market.audit.market_results import MarketResults
from inertia_market.operator.settlement import Settlement, make_whole_of, settle
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options
from inertia_market.scenarios.window import first_periods
from inertia_market.simulator.costing import cost_of
from inertia_market.simulator.joined_tables import market_results_for
from inertia_market.simulator.market_inputs import grid_of, private_data, public_rules
from inertia_market.simulator.offer_book import OfferBook
from inertia_market.simulator.result import Result
from inertia_market.simulator.translation import outcome_of


@dataclass(frozen=True)
class Accounts:
    """Of a day's kept periods. `money` is by agent, and sums are in $."""

    scenario: Scenario
    market_results: MarketResults
    money: pd.DataFrame
    total_cost: float
    load_payment: float
    congestion_rent: float

    @classmethod
    def of(cls, result: Result, market_results: MarketResults) -> Self:
        """Of all its periods."""
        totals = result.summary["settlement"]
        paid = totals["load_payment"], totals["congestion_rent"]
        return cls(result.scenario, market_results, result.agents, result.total_cost, *paid)


def accounts_of(book: OfferBook, market_results: MarketResults, periods: int) -> Accounts:
    """For the first so many periods of a cleared market."""
    options = book.market.options
    kept = first_periods(book.market.scenario, periods)
    tables = market_results_for(kept, [market_results])
    money, settled = money_of(kept, options, tables)
    money = with_offered_make_whole(money, book, market_results, periods)
    cost = cost_of(kept, options, tables).total
    return Accounts(kept, tables, money, cost, settled.load_payment, settled.congestion_rent)


def money_of(
    scenario: Scenario, options: Options, market_results: MarketResults
) -> tuple[pd.DataFrame, Settlement]:
    """Each agent's money and the whole settlement, as if every offer were true."""
    outcome = outcome_of(market_results, scenario)
    rules = public_rules(scenario, options)
    settled = settle(outcome, private_data(scenario), rules, grid_of(scenario))
    return money_table(settled, pd.Series(settled.offered_cost)), settled


def money_table(settlement: Settlement, costs: pd.Series) -> pd.DataFrame:
    revenue = pd.DataFrame(settlement.revenue).T.add_suffix("_revenue")
    return revenue.assign(
        cost=costs, profit=revenue.sum(axis=1) - costs, make_whole=pd.Series(settlement.make_whole)
    )


def with_offered_make_whole(
    money: pd.DataFrame, book: OfferBook, market_results: MarketResults, periods: int
) -> pd.DataFrame:
    """A make-whole payment covers the cost as offered. `money` is of the first `periods`."""
    if not book.changed:
        return money
    revenue = money["profit"] + money["cost"]
    owed = {
        name: make_whole_of(book.terms[name], cost, revenue[name])
        for name, cost in offered_costs(book, market_results, periods).items()
        if name in money.index
    }
    return money.assign(make_whole=pd.Series(owed))


def offered_costs(
    book: OfferBook, market_results: MarketResults, periods: int
) -> Mapping[str, float]:
    """By unit, in $ over the first `periods`."""
    outcome = outcome_of(market_results, book.market.scenario)
    grid = book.market.grid
    return settle(outcome, book.offers, book.rules, grid, book.models, periods).offered_cost
