"""What awards made on false offers really earn and cost, once the day is played out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from inertia_market.audit.costs import cost_of_links
from inertia_market.numeric import Array
from inertia_market.progress import silent
from inertia_market.simulator.stored import Stored
from inertia_market.studies.real_time.payments import played
from inertia_market.studies.strategic.truth import Truth


def outturn(stored: Stored, truth: Truth, winds: Sequence[Array]) -> tuple[Truth, dict[str, float]]:
    """The truth with the costs really met, and each agent's real-time revenue, on average."""
    days = list(played(stored, winds, None, silent))
    money = pd.concat([day.money[["real_time_revenue", "cost"]] for day in days])
    revenue, cost = (column for _, column in money.groupby(level=0).mean().items())
    known = list(truth.cost)
    links = np.mean([cost_of_links(stored.scenario, day.flows).sum() for day in days])
    shortfalls = (
        truth.other_cost - cost_of_links(stored.scenario, stored.market_results.flows).sum()
    )
    real = replace(
        truth,
        cost=cost[known].to_dict(),
        other_cost=float(links + shortfalls + cost.drop(known).sum()),
        demand_value=float(-cost[stored.scenario.demand.index].sum()),
    )
    return real, revenue.to_dict()
