"""An outcome as the tables that users read and edit."""

from dataclasses import dataclass

import pandas as pd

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
SERVICE_COLUMNS = ("reserve_price", "inertia_price")


@dataclass(frozen=True, eq=False)
class Posting:
    """`dispatch` has a row for each period and agent; the other tables are indexed by period."""

    energy_price: pd.DataFrame
    service_prices: pd.DataFrame
    commitment: pd.DataFrame
    commitment_price: pd.DataFrame | None
    dispatch: pd.DataFrame
    flows: pd.DataFrame

    def awarded(self, column: str, agents: pd.Index) -> pd.DataFrame:
        """One column of the dispatch, with a row for each period and a column for each agent."""
        wide = self.dispatch.pivot(index="period", columns="agent", values=column)
        return wide.reindex(index=self.commitment.index, columns=agents).astype(float)


def mean_energy_price(scenario: Scenario, prices: pd.DataFrame) -> float:
    """What load pays for an average MWh; with no load, the plain mean."""
    load = scenario.load
    paid = load * (prices.to_numpy() if scenario.lines.empty else prices[load.columns])
    total = load.to_numpy().sum()
    return float(paid.to_numpy().sum() / total if total else prices.to_numpy().mean())
