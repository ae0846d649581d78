"""An outcome as the tables that users read and edit."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from inertia_market.numeric import Array
from inertia_market.products.register import products_of
from inertia_market.scenarios.network import is_networked
from inertia_market.scenarios.scenario import Scenario

SOLD_COLUMNS = ("energy_mw", "reserve_share", "inertia_mws")
STORAGE_COLUMNS = (
    "discharge_mw",
    "charge_mw",
    "discharge_share",
    "charge_share",
    "inertia_s",
    "level_mwh",
)


def services(scenario: Scenario) -> tuple[str, ...]:
    """The products besides energy."""
    return tuple(products_of(scenario))[1:]


def sold_columns(scenario: Scenario) -> tuple[str, ...]:
    return tuple(product.column for product in products_of(scenario).values() if product.column)


def storage_columns(scenario: Scenario) -> tuple[str, ...]:
    return (*STORAGE_COLUMNS, *["spill_mw"] * bool(scenario.storage_inflow.to_numpy().any()))


@dataclass(frozen=True, eq=False)
class MarketResults:
    """`dispatch` has each agent's row for one period after another. The rest are by period."""

    energy_price: pd.DataFrame
    service_prices: pd.DataFrame
    commitment: pd.DataFrame
    commitment_price: pd.DataFrame | None
    dispatch: pd.DataFrame
    flows: pd.DataFrame
    # By product whose price differs from place to place. Each is saved as NAME_price.csv.
    local_prices: dict[str, pd.DataFrame] = field(default_factory=dict)

    def awarded(self, column: str, agents: pd.Index) -> pd.DataFrame:
        """One column of the dispatch, with a row for each period and a column for each agent."""
        return pd.DataFrame(self.amounts(column, agents), self.commitment.index, agents)

    def amounts(self, column: str, agents: pd.Index) -> Array:
        """As `awarded`, without the labels."""
        wide = self.dispatch[column].to_numpy(dtype=float).reshape(len(self.commitment), -1)
        first_period = self.dispatch["agent"].array[: wide.shape[1]].tolist()
        position = dict(zip(first_period, range(wide.shape[1]), strict=True))
        return np.asarray(wide[:, [position[agent] for agent in agents.tolist()]])


def mean_energy_price(scenario: Scenario, prices: pd.DataFrame) -> float:
    """What load pays for an average MWh; with no load, the plain mean."""
    load = scenario.load
    paid = load * (prices[load.columns] if is_networked(scenario) else prices.to_numpy())
    total = load.to_numpy().sum()
    return float(paid.to_numpy().sum() / total if total else prices.to_numpy().mean())
