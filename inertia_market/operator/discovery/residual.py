"""The imbalance that is left when each generator must have an integral commitment."""

import time

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.formulation.fleet import value_of
from inertia_market.numeric import Array
from inertia_market.operator.discovery.auctioneer import Auctioneer
from inertia_market.operator.discovery.ledger import Ledger
from inertia_market.solving import solve_milp

_GAP = 0.01
# A fraction of a product's typical size. The prices are too rough to detect a smaller imbalance.
_NEGLIGIBLE = 1e-3


def running_share(ledger: Ledger, weights: Array) -> Array:
    """By agent and period: the weight of the answers in which it runs."""
    return np.asarray(ledger.running @ weights).reshape(-1, ledger.shape[1])


def least_imbalance(auctioneer: Auctioneer, tolerance: float, seconds: float) -> Array | None:
    """Demand less supply, when agents break their ties to suit the market; None if time runs out.

    No agent, nor the operator, gives up more than `tolerance` $/h against its best answer. A
    surplus that is allowed counts only where it has a price.
    """
    ledger = auctioneer.ledger
    prices = auctioneer.best_prices
    size = auctioneer.size
    weights = cp.Variable(len(ledger.cost))
    miss = cp.Variable(ledger.shape)
    on = cp.Variable(ledger.running.shape[0])
    sold, constraints = auctioneer.delivery(weights)
    short = cp.multiply(1 / size, auctioneer.taken - sold)
    surplus_counts = 1.0 * (~auctioneer.may_exceed[:, None] | (prices * size > tolerance))
    constraints += [
        ledger.membership @ sparse.diags_array(ledger.losses(prices) / tolerance) @ weights <= 1,
        ledger.running @ weights == on,
        miss >= short,
        miss >= -cp.multiply(surplus_counts, short),
    ]
    outlay = cp.sum(cp.multiply(prices, auctioneer.taken)) + auctioneer.operator_cost
    if outlay.variables():
        constraints.append(outlay <= auctioneer.best_outlay + tolerance)
    # A node's size is its part of the whole load, and energy as a whole counts as one product.
    weight = np.ones(ledger.shape)
    weight[auctioneer.rows["energy"]] /= len(auctioneer.grid.nodes)
    objective = cp.sum(cp.multiply(weight, miss))
    constraints += [on >= 0, on <= 1]
    deadline = time.monotonic() + seconds
    if (
        solve_milp(objective, constraints, [on], auctioneer.pool, gap=_GAP, deadline=deadline).x
        is None
    ):
        return None
    relative = value_of(short)
    counted = (np.abs(relative) > _NEGLIGIBLE) & ((relative > 0) | (surplus_counts == 1))
    return np.where(counted, relative * size, 0.0)
