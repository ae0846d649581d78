"""Between the messages that the agents exchange and the tables that users see."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from inertia_market.audit.market_results import (
    MarketResults,
    storage_columns,
)
from inertia_market.formulation.messages import COMMITTED, Outcome, Prices
from inertia_market.numeric import Array, tidy
from inertia_market.products.listed import column_of
from inertia_market.products.register import products_of
from inertia_market.scenarios.scenario import Scenario, agent_kinds


def market_results_of(outcome: Outcome, scenario: Scenario) -> MarketResults:
    kappa = outcome.prices.commitment
    awards = {name: outcome.awards[name] for name in agent_kinds(scenario)}
    committed = {name: a[COMMITTED].round() for name, a in awards.items() if COMMITTED in a}
    return MarketResults(
        *price_tables(outcome.prices, scenario),
        commitment=period_table(committed, committed, scenario).astype(int),
        commitment_price=period_table(kappa, committed, scenario) if kappa else None,
        dispatch=_dispatch_table(outcome, scenario),
        flows=period_table(outcome.flows, [*scenario.lines.index, *scenario.links.index], scenario),
        local_prices=local_price_tables(outcome.prices, scenario),
    )


def price_tables(prices: Prices, scenario: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The energy prices and the service prices."""
    others = {f"{product}_price": tidy(price) for product, price in prices.services.items()}
    energy = period_table(prices.energy, prices.energy, scenario)
    return energy, period_table(others, others, scenario)


def local_price_tables(prices: Prices, scenario: Scenario) -> dict[str, pd.DataFrame]:
    return {
        name: pd.DataFrame(prices.by_place[name].T, scenario.load.index, list(product.places.names))
        for name, product in prices.products.items()
        if product.has_local_prices
    }


def period_table(
    series: Mapping[str, Array], names: Iterable[str], scenario: Scenario
) -> pd.DataFrame:
    columns = list(names)
    periods = scenario.load.index
    values = np.reshape([series[name] for name in columns], (len(columns), len(periods)))
    return pd.DataFrame(values.T, periods, columns or None, dtype=float)


def outcome_of(market_results: MarketResults, scenario: Scenario) -> Outcome:
    agents = pd.Index(list(agent_kinds(scenario)))
    products = products_of(scenario)
    awards: dict[str, dict[str, Array]] = {name: {} for name in agents}
    for column in market_results.dispatch.columns.drop(["period", "agent", "kind"]):
        for award, values in zip(
            awards.values(), market_results.amounts(column, agents).T, strict=True
        ):
            if not np.isnan(values).any():
                award[column] = values
    for name, values in by_column(market_results.commitment).items():
        awards[name][COMMITTED] = values
    tables = {"energy": market_results.energy_price, **market_results.local_prices}
    kappa = market_results.commitment_price
    by_place = {}
    for name, product in products.items():
        table = tables[name] if name in tables else market_results.service_prices[[f"{name}_price"]]
        by_place[name] = table.to_numpy(dtype=float).T
        for agent, award in awards.items() if product.of else ():
            award[column_of(name)] = (
                -product.weights.get(agent, 0) * award[column_of(product.of or "")]
            )
    prices = Prices(products, by_place, None if kappa is None else by_column(kappa))
    return Outcome(prices, awards, by_column(market_results.flows))


def by_column(table: pd.DataFrame) -> dict[str, Array]:
    return dict(zip(table.columns, table.to_numpy(dtype=float).T, strict=True))


def _dispatch_table(outcome: Outcome, scenario: Scenario) -> pd.DataFrame:
    kinds = agent_kinds(scenario)
    periods = list(scenario.load.index)
    blank = np.full(len(periods), np.nan)
    products = outcome.prices.products.values()
    unsaved = {COMMITTED, *(column_of(product.name) for product in products if product.of)}
    columns = [
        *(product.column for product in products if product.column),
        *storage_columns(scenario),
    ]
    columns += [name for award in outcome.awards.values() for name in award if name not in unsaved]
    quantities = {
        column: np.array([outcome.awards[name].get(column, blank) for name in kinds]).T.ravel()
        for column in dict.fromkeys(columns)
    }
    labels = {
        "period": [period for period in periods for _ in kinds],
        "agent": list(kinds) * len(periods),
        "kind": list(kinds.values()) * len(periods),
    }
    return pd.DataFrame(labels | quantities)
