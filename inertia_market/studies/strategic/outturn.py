"""What awards made on false offers really earn and cost, once the day is played out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from inertia_market.agents.misstatement import Profile
from inertia_market.audit.costs import cost_of_links
from inertia_market.formulation.messages import Offer
from inertia_market.numeric import Array
from inertia_market.simulator.stored import Stored
from inertia_market.studies.real_time import play_out
from inertia_market.studies.strategic.truth import Truth

# In real time the actual wind replaces these claims. A firm's offered costs and limits still hold.
_FOUND_OUT = ("forecast_mw", "error_scale")


def outturn(
    stored: Stored, profile: Profile, truth: Truth, winds: Sequence[Array]
) -> tuple[Truth, dict[str, float]]:
    """The truth with the costs really met, and each agent's real-time revenue, on average."""

    def offered(true_offer: Offer, periods: Sequence[str]) -> Offer:
        if true_offer.name not in profile:
            return true_offer
        false = profile[true_offer.name].applied_to(true_offer, periods)
        found_out = {
            term: true_offer.terms[term] for term in _FOUND_OUT if term in true_offer.terms
        }
        return replace(false, terms={**false.terms, **found_out})

    days = play_out(stored, winds, offered)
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
