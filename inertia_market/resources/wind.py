"""Wind farms."""

import cvxpy as cp
import numpy as np

from inertia_market.numeric import Array
from inertia_market.resources.fleet import Fleet, FleetModel, Lever, between
from inertia_market.resources.rules import MarketRules


def model_wind(fleet: Fleet, rules: MarketRules) -> FleetModel:
    """Output w, at no cost. Curtailing leaves the farm's error and inertia as they are."""
    output = fleet.variable()
    forecast = fleet["available"] * fleet["forecast_mw"]
    least = 0 if rules.formulation.curtails_wind else forecast
    return FleetModel(
        fleet,
        decisions={"energy_mw": output},
        limits={"forecast": between(least, output, forecast)},
        levers=[Lever("energy", "energy_mw", ("forecast",))],
        sells={"energy": output, "inertia": cp.Constant(_firm_inertia(fleet, rules))},
        linear_cost=cp.Constant(fleet.spread(0.0)),
    )


def _firm_inertia(fleet: Fleet, rules: MarketRules) -> Array:
    """The inertia, in MW·s, that the market counts on at the farm's own risk."""
    if not (rules.case.wind_inertia and rules.buys_inertia):
        return fleet.spread(0.0)
    mean_sign, spread_sign = rules.formulation.wind_inertia_signs
    constant = (
        fleet["forecast_inertia_s"]
        + mean_sign * fleet["inertia_error_mean_s"]
        + spread_sign * rules.inertia_quantile(fleet["risk"]) * fleet["inertia_error_std_s"]
    )
    if rules.formulation.keeps_chance_constraints:
        constant = np.maximum(constant, 0)
    return constant * fleet["p_max_mw"]
