"""What agents are shown of the market. All of it is copied, so that none can change the market."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from inertia_market.agents.learning import MarketView
from inertia_market.formulation.messages import OfferTerms, Outcome
from inertia_market.numeric import Array
from inertia_market.products.listed import column_of
from inertia_market.scenarios.scenario import Scenario


@dataclass(frozen=True)
class Posted:
    """A day's prices and awards. Its kept `periods` may be fewer than the outcome has."""

    outcome: Outcome
    offers: Mapping[str, OfferTerms]
    periods: pd.Index

    def award(self, unit: str) -> pd.DataFrame:
        return self.table(self.outcome.awards[unit])

    def prices(self, units: Collection[str]) -> pd.DataFrame:
        """By product, as quoted to these units on average."""
        quotes = [self.outcome.prices.quote(self.offers[unit]).products for unit in units]
        return self.table({p: np.mean([quote[p] for quote in quotes], axis=0) for p in quotes[0]})

    def table(self, columns: Mapping[str, Array]) -> pd.DataFrame:
        values = np.array(list(columns.values()))[:, : len(self.periods)]
        return pd.DataFrame(values.T, self.periods, list(columns))


def market_view(
    day: int, today: Scenario, yesterday: Posted | None, units: Collection[str]
) -> MarketView:
    view = MarketView(day=day, load=today.load.copy(), wind=today.wind_power.copy())
    if yesterday is None:
        return view
    outcome, periods = yesterday.outcome, yesterday.periods
    view = replace(view, energy_price=yesterday.table(outcome.prices.energy))
    if not yesterday.offers.keys() >= set(units):  # a unit that is new today
        return view
    sold = {
        product: np.ravel(
            [outcome.awards[u][column_of(product)][: len(periods)] for u in units], "F"
        )
        for product in outcome.prices.products
    }
    rows = pd.MultiIndex.from_product([periods, list(units)], names=["period", "unit"])
    return replace(view, prices=yesterday.prices(units), awards=pd.DataFrame(sold, rows))
