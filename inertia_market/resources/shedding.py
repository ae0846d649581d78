"""Load that may be shed. It sells back energy that it has paid for, at the value of lost load."""

import cvxpy as cp

from inertia_market.resources.fleet import Fleet, FleetModel, Lever, between
from inertia_market.resources.rules import MarketRules


def model_shedding(fleet: Fleet, rules: MarketRules) -> FleetModel:
    shed = fleet.variable()
    return FleetModel(
        fleet,
        decisions={"energy_mw": shed},
        limits={"sheddable load": between(0, shed, fleet["available"] * fleet["load_mw"])},
        levers=[Lever("energy", "energy_mw", ("sheddable load",))],
        sells={"energy": shed},
        linear_cost=cp.multiply(fleet["value_of_lost_load"], shed),
    )
