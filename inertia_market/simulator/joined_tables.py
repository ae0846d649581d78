"""Some periods' posted tables, cut from one result or joined from several."""

from collections.abc import Sequence
from typing import Protocol

import pandas as pd

from inertia_market.audit.market_results import MarketResults, storage_columns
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
    kinds = agent_kinds(scenario)
    products = products_of(scenario)

    def joined(table: str) -> pd.DataFrame:
        return pd.concat([getattr(part, table) for part in parts])

    def local(name: str, places: Sequence[str]) -> pd.DataFrame:
        tables = [part.local_prices.get(name, part.service_prices[[]]) for part in parts]
        return pd.concat(tables).reindex(index=periods, columns=list(places)).fillna(0.0)

    rows = pd.MultiIndex.from_product([periods, list(kinds)], names=["period", "agent"])
    sold = [product.column for product in products.values() if product.column]
    dispatch = joined("dispatch").set_index(["period", "agent"]).drop(columns="kind")
    columns = list(dict.fromkeys([*sold, *storage_columns(scenario), *dispatch.columns]))
    dispatch = dispatch.reindex(index=rows, columns=columns).astype(float)
    dispatch = dispatch.fillna(dict.fromkeys(sold, 0.0)).reset_index()
    dispatch.insert(2, "kind", list(kinds.values()) * len(periods))
    stores = dispatch["kind"] == "storage"
    of_storage = list(storage_columns(scenario))
    dispatch.loc[stores, of_storage] = dispatch.loc[stores, of_storage].fillna(0.0)
    prices = [f"{name}_price" for name in products if name != "energy"]
    has_kappa = parts[0].commitment_price is not None
    return MarketResults(
        energy_price=joined("energy_price").reindex(periods),
        service_prices=joined("service_prices").reindex(index=periods, columns=prices).fillna(0.0),
        commitment=joined("commitment").reindex(periods),
        commitment_price=joined("commitment_price").reindex(periods) if has_kappa else None,
        dispatch=dispatch,
        flows=joined("flows").reindex(periods),
        local_prices={
            name: local(name, product.places.names)
            for name, product in products.items()
            if product.has_local_prices
        },
    )
