"""Some periods' posted tables, cut from one result or joined from several."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
import pandas as pd

from inertia_market.audit.market_results import MarketResults, storage_columns
from inertia_market.products.listed import Listed
from inertia_market.products.register import products_of
from inertia_market.scenarios.scenario import Scenario, agent_kinds


class _Tables(Protocol):
    """The tables of a Result, a RollingRun or MarketResults."""

    @property
    def service_prices(self) -> pd.DataFrame: ...
    @property
    def commitment_price(self) -> pd.DataFrame | None: ...
    @property
    def local_prices(self) -> dict[str, pd.DataFrame]: ...


def market_results_for(scenario: Scenario, parts: Sequence[_Tables]) -> MarketResults:
    """The scenario's periods, out of the results that cover them.

    A part has no shedding at a bus with no load. A part from an earlier release may lack a product.
    """
    periods = scenario.load.index
    products = products_of(scenario)

    def joined(table: str) -> pd.DataFrame:
        return pd.concat([getattr(part, table) for part in parts])

    def local(name: str, places: Sequence[str]) -> pd.DataFrame:
        tables = [part.local_prices.get(name, part.service_prices[[]]) for part in parts]
        return pd.concat(tables).reindex(index=periods, columns=list(places)).fillna(0.0)

    prices = [f"{name}_price" for name in products if name != "energy"]
    has_kappa = parts[0].commitment_price is not None
    return MarketResults(
        energy_price=joined("energy_price").reindex(periods),
        service_prices=joined("service_prices").reindex(index=periods, columns=prices).fillna(0.0),
        commitment=joined("commitment").reindex(periods),
        commitment_price=joined("commitment_price").reindex(periods) if has_kappa else None,
        dispatch=_dispatch_for(scenario, products, joined("dispatch")),
        flows=joined("flows").reindex(periods),
        local_prices={
            name: local(name, product.places.names)
            for name, product in products.items()
            if product.has_local_prices
        },
    )


def _dispatch_for(
    scenario: Scenario, products: Mapping[str, Listed], given: pd.DataFrame
) -> pd.DataFrame:
    """A row for each period and agent, with 0 for what an agent has and the parts lack."""
    periods = scenario.load.index
    kinds = agent_kinds(scenario)
    sold = [product.column for product in products.values() if product.column]
    of_storage = storage_columns(scenario)
    labels = {
        "period": periods.repeat(len(kinds)),
        "agent": list(kinds) * len(periods),
        "kind": list(kinds.values()) * len(periods),
    }
    period = periods.get_indexer(given["period"])
    agent = pd.Index(list(kinds)).get_indexer(given["agent"])
    is_kept = (period >= 0) & (agent >= 0)
    rows = (period * len(kinds) + agent)[is_kept]
    is_storage = np.tile([kind == "storage" for kind in kinds.values()], len(periods))
    amounts = {}
    for column in dict.fromkeys([*sold, *of_storage, *given.columns.drop(list(labels))]):
        values = np.full(len(is_storage), np.nan)
        if column in given:
            values[rows] = given[column].to_numpy(dtype=float)[is_kept]
        is_due = (column in sold) | ((column in of_storage) & is_storage)
        amounts[column] = np.where(is_due & np.isnan(values), 0.0, values)
    return pd.DataFrame(labels | amounts)
