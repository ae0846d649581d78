"""Load that may be shed. It sells back energy that it has paid for, at the value of lost load."""

import cvxpy as cp

from inertia_market.formulation.units import BuiltInUnits


def model_shedding(units: BuiltInUnits) -> None:
    shed = units.decision("energy_mw", 0, units["available"] * units["load_mw"], "sheddable load")
    units.sell("energy", shed)
    units.pay(cp.multiply(units["value_of_lost_load"], shed))
    units.linked[:] = False
