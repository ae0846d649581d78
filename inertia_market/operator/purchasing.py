"""The operator's best response: how much less it could pay for what it needs, at posted prices."""

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import total, value_of
from inertia_market.formulation.floors import Floors
from inertia_market.formulation.network import Network
from inertia_market.formulation.purchase import Position, Requirement
from inertia_market.numeric import Array
from inertia_market.solving import CutPool, Engine, InfeasibleError, best_flows, solve_until


def forgone(
    requirement: Requirement, position: Position, engine: Engine, tolerance: float
) -> Array:
    """The saving forgone, in $/h by period. A total below the tolerance counts as none."""
    if isinstance(requirement, Floors) and requirement.leaves_no_choice:
        return _paid_for_surplus(requirement, position)
    if isinstance(requirement, Network) and requirement.is_alike_in_every_period:
        return _rent_forgone(requirement, position)
    purchase = requirement.purchase()
    prices = position.outcome.prices.by_place
    paid = sum(
        (prices[name] * position.sold[name]).sum(axis=0) + position.operator_costs.get(name, 0)
        for name in requirement.products
    )
    payments = [cp.sum(cp.multiply(prices[n], q), axis=0) for n, q in purchase.amounts.items()]
    outlay = total([*payments, *purchase.costs])
    constraints = [*purchase.all_constraints, *requirement.safety_bounds(purchase, position)]
    form = engine.compile(cp.sum(outlay), constraints)
    pool = CutPool(purchase.lazy)
    pool.take_those_met(position.outcome.flows, position.sold)
    no_saving = float(np.sum(paid)) - tolerance
    try:
        x = solve_until(no_saving, form, pool, "find the best purchase", engine.solve)
    except InfeasibleError:  # nothing on offer would do, which the audit reports
        return np.zeros(np.shape(paid))
    form.assign(outlay.variables(), x)
    return np.asarray((paid - value_of(outlay)).clip(min=0) * (form.objective(x) < no_saving))


def _paid_for_surplus(floors: Floors, position: Position) -> Array:
    product = floors.product
    surplus = (position.sold[product.name] - product.floors).clip(min=0) * product.may_exceed
    return np.asarray((position.outcome.prices.by_place[product.name] * surplus).sum(axis=0))


def _rent_forgone(network: Network, position: Position) -> Array:
    grid = network.grid
    outcome = position.outcome
    spread = -grid.incidence.T @ outcome.prices.by_place["energy"]
    if not spread.any():
        return np.zeros(grid.load.shape[1])
    flows = np.array([outcome.flows[line] for line in grid.lines])
    best = best_flows(grid, spread, network.ample_flow(position))
    return np.asarray((spread * (best - flows)).sum(axis=0).clip(min=0))
