"""The imbalance that is left when each generator must be wholly on or wholly off."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.numeric import Array
from inertia_market.operator.discovery.auctioneer import Auctioneer
from inertia_market.operator.discovery.ledger import INERTIA, Ledger
from inertia_market.resources.fleet import value_of
from inertia_market.solving.mip import Highs, MipRequest

_GAP = 0.01


def running_share(ledger: Ledger, weights: Array) -> Array:
    """By block: the weight of the answers in which the agent runs."""
    return np.asarray(ledger.membership @ (weights * ledger.running))


def least_imbalance(auctioneer: Auctioneer, slight: float, seconds: float) -> tuple[Array, bool]:
    """Demand less supply, when agents break their ties to suit the market; and whether it is least.

    Only answers within `slight` $/h of an agent's best are used. A surplus of inertia counts only
    where inertia has a price.
    """
    ledger, prices = auctioneer.ledger, auctioneer.best_prices
    losses = ledger.losses(prices)
    weights, miss = cp.Variable(len(losses)), cp.Variable(ledger.shape)
    on = cp.Variable(len(ledger.blocks))
    sold, imported, limits = auctioneer.delivery(weights)
    supply = sold + imported
    short = cp.multiply(1 / auctioneer.size, auctioneer.demand - supply)
    surplus_counts = np.ones(ledger.shape)
    surplus_counts[INERTIA] = prices[INERTIA] * auctioneer.size[INERTIA] > slight
    limits += [
        weights <= (losses <= slight),
        ledger.membership @ sparse.diags_array(1.0 * ledger.running) @ weights == on,
        miss >= short,
        miss >= -cp.multiply(surplus_counts, short),
    ]
    start = (running_share(ledger, auctioneer.mix.weights) > 0.5).astype(float)
    # Each node's size is its part of the whole load, and energy as a whole counts as one product.
    weight = np.ones(ledger.shape)
    weight[: len(auctioneer.grid.nodes)] /= len(auctioneer.grid.nodes)
    request = MipRequest(cp.sum(cp.multiply(weight, miss)), limits, on, _GAP, seconds, start)
    answer = Highs().solve(request)
    if answer.binary is None:
        return np.full(ledger.shape, np.nan), False
    imbalance = auctioneer.demand - value_of(supply)
    return np.where(surplus_counts, imbalance, imbalance.clip(min=0)), answer.status == "optimal"
