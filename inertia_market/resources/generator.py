"""Synchronous generators."""

import cvxpy as cp
import numpy as np

from inertia_market.resources.fleet import COMMITMENT_LIMITS, Fleet, FleetModel, Lever, Square
from inertia_market.resources.messages import COMMITTED
from inertia_market.resources.rules import MarketRules


def model_generators(fleet: Fleet, rules: MarketRules) -> FleetModel:
    """Commitment u, output p and reserve share α, with the expected cost (15)."""
    on, output, share = fleet.variable(), fleet.variable(), fleet.variable()
    p_min, p_max = fleet["p_min_mw"], fleet["available"] * fleet["p_max_mw"]
    up, down = rules.margins(fleet["risk"])
    expected_output = output + cp.multiply(fleet.spread(rules.error.mean), share)
    inertia = fleet["inertia_s"] * fleet["p_max_mw"] * rules.buys_inertia
    largest_share = fleet.spread(rules.reserve_requirement)
    quadratic_cost = fleet["quadratic_cost"]
    return FleetModel(
        fleet,
        decisions={COMMITTED: on, "energy_mw": output, "reserve_share": share},
        limits={
            "maximum output": [output + cp.multiply(up, share) <= cp.multiply(p_max, on)],
            "minimum output": [output - cp.multiply(down, share) >= cp.multiply(p_min, on)],
            "share limits": [share >= 0, share <= cp.multiply(largest_share, on)],
        },
        levers=[
            Lever("energy", "energy_mw", ("maximum output", "minimum output")),
            Lever("reserve", "reserve_share", ("share limits",)),
            Lever("inertia", COMMITTED, (COMMITMENT_LIMITS,)),
        ],
        sells={"energy": output, "reserve": share, "inertia": cp.multiply(inertia, on)},
        linear_cost=cp.multiply(fleet["no_load_cost"], on)
        + cp.multiply(fleet["linear_cost"], expected_output),
        squares=[
            Square(quadratic_cost, expected_output, p_min, p_max),
            Square(quadratic_cost * rules.error.std**2, share, np.zeros_like(up), np.ones_like(up)),
        ],
    )
