"""Wind farms."""

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import ROOM_FOR_RESERVE, Fleet
from inertia_market.formulation.messages import cost_term
from inertia_market.formulation.rules import MarketRules
from inertia_market.formulation.units import BuiltInUnits
from inertia_market.numeric import Array


def model_wind(units: BuiltInUnits) -> None:
    """Output w, at no cost. Curtailing leaves the farm's error and inertia as they are."""
    fleet = units.fleet
    rules = units.rules
    forecast = units["available"] * units["forecast_mw"]
    firm = _firm_inertia(fleet, rules)
    least = 0 if rules.formulation.curtails_wind else forecast
    output = units.decision("energy_mw", least, forecast, "forecast")
    units.sell("energy", output)
    # A farm that asks a price for its inertia may sell less than it has.
    priced = fleet.optional(cost_term("inertia")) > 0
    if priced.any():
        lowest = np.where(priced, np.minimum(firm, 0), firm)
        units.sell("inertia", units.decision("inertia_mws", lowest, firm, "inertia limits"))
    else:
        units.sell("inertia", firm)
    units.offered["inertia"] = firm
    units.linked[:] = False
    if (responses := units.sell_responses()) is not None:
        units.limit("response within the forecast", output + responses <= forecast)
    # A farm that may not be curtailed has no room to sell.
    if rules.formulation.curtails_wind:
        _sell_reserve(units, output, output if responses is None else output + responses, forecast)


def _sell_reserve(
    units: BuiltInUnits, output: cp.Expression, with_responses: cp.Expression, forecast: Array
) -> None:
    """A share α, for which w + up·α ≤ forecast and w − down·α ≥ 0."""
    most = units["sells_reserve"] * units.rules.exposure(units.fleet.offers).required
    if not (sellers := most.any(axis=1)).any():
        return
    share = units.decision("reserve_share", 0, most, "share limits")
    units.sell("reserve", share)
    up, down = units.reserve_margins(units["risk"])
    highest = with_responses + cp.multiply(up, share)
    lowest = output - cp.multiply(down, share)
    room = highest[sellers] <= forecast[sellers], lowest[sellers] >= 0
    units.bound("energy_mw", ROOM_FOR_RESERVE, *room)


def _firm_inertia(fleet: Fleet, rules: MarketRules) -> Array:
    """Its term of (17g): the inertia, in MW·s, that the market counts on at the farm's own risk."""
    if not (rules.case.wind_inertia and rules.buys_inertia):
        return fleet.spread(0.0)
    mean_sign, spread_sign = rules.formulation.wind_inertia_signs
    constant = (
        fleet["forecast_inertia_s"]
        + mean_sign * fleet["inertia_error_mean_s"]
        + spread_sign * rules.quantile(fleet["risk"]) * fleet["inertia_error_std_s"]
    )
    if rules.formulation.keeps_chance_constraints:
        constant = np.maximum(constant, 0)
    return constant * fleet["p_max_mw"]
