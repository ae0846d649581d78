"""Synchronous generators, and solar and hydro plants, whose limits change by period."""

from dataclasses import replace
from functools import partial

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import (
    COMMITMENT_BOUNDS,
    Auxiliary,
    Constraints,
    Fleet,
    FleetModel,
    MarginalVariable,
    Square,
    total,
)
from inertia_market.formulation.generators.cost_curve import curve_rates, model_curves
from inertia_market.formulation.generators.ramping import Ramping, ramped_output
from inertia_market.formulation.generators.switching import (
    commitment_range,
    links_periods,
    model_switching,
    startup_rates,
)
from inertia_market.formulation.messages import COMMITTED, OfferTerms, Schedule
from inertia_market.formulation.rules import MarketRules
from inertia_market.formulation.units import offered_responses
from inertia_market.numeric import Array
from inertia_market.products.listed import column_of

_OUTPUT_BOUNDS = (
    "maximum output",
    "minimum output",
    "ramp limits",
    "start-up and shut-down limits",
)


def model_generators(fleet: Fleet, rules: MarketRules) -> FleetModel:
    """The paper's generator, with whatever more of a full unit commitment the offers use."""
    return _with_unit_commitment(paper_generators(fleet, rules), rules)


def paper_generators(fleet: Fleet, rules: MarketRules) -> FleetModel:
    """Commitment u, output p and reserve share α, and any room held for other products."""
    error = rules.exposure(fleet.offers)
    up, down = error.margins(fleet["risk"])
    p_min = fleet["least_mw"]
    p_max = fleet["available"] * fleet["most_mw"]
    inertia = fleet["inertia_mws"] * rules.buys_inertia
    buys_reserve = bool(error.required.any())

    on = fleet.variable(COMMITTED)
    output = fleet.variable("energy_mw")
    share = fleet.variable("reserve_share") if buys_reserve else cp.Constant(fleet.spread(0.0))
    room, room_constraints = _room(fleet, rules, on)
    above = [held for name, held in room.items() if rules.products[name].held == "above"]
    below = [held for name, held in room.items() if rules.products[name].held == "below"]

    highest = total([output + cp.multiply(up, share), *above])
    lowest = output - total([cp.multiply(down, share), *below])
    constraints: Constraints = {
        "maximum output": [highest <= cp.multiply(p_max, on)],  # (17b)
        "minimum output": [lowest >= cp.multiply(p_min, on)],  # (17c)
    }
    if buys_reserve:
        most_share = cp.multiply(fleet["sells_reserve"] * error.required, on)
        constraints["share limits"] = [share >= 0, share <= most_share]  # (10h)

    # The expected cost (15) is c0·u + c1·(p + Mα) + c2·[(p + Mα)² + Σ²α²].
    expected_output = output + cp.multiply(error.mean, share)  # the mean of (2)
    c0, c1, c2 = (fleet[f"{term}_cost"] for term in ("no_load", "linear", "quadratic"))
    running_cost = cp.multiply(c0, on) + cp.multiply(c1, expected_output)
    squares = [Square(c2, expected_output, p_min, p_max)]
    if buys_reserve:
        squares.append(Square(c2 * error.std**2, share, fleet.spread(0.0), fleet.spread(1.0)))

    decisions = {COMMITTED: on, "energy_mw": output}
    marginal = [
        MarginalVariable("energy", "energy_mw", _OUTPUT_BOUNDS),
        MarginalVariable("inertia", COMMITTED, (COMMITMENT_BOUNDS,)),
    ]
    if isinstance(share, cp.Variable):
        decisions["reserve_share"] = share
        marginal.append(MarginalVariable("reserve", "reserve_share", ("share limits",)))
    for (name, held), bounds in zip(room.items(), room_constraints, strict=True):
        decisions[column_of(name)] = held
        marginal.append(MarginalVariable(name, column_of(name), (bounds,)))

    least_on, most_on = commitment_range(fleet, rules.period_hours)
    # The paper's margins can be negative, and then let the schedule pass its limits.
    can_run = p_min + down.clip(max=0) <= p_max - up.clip(max=0)
    return FleetModel(
        fleet,
        decisions,
        constraints | room_constraints,
        sells={"energy": output, "reserve": share, "inertia": cp.multiply(inertia, on), **room},
        running_cost=running_cost,
        squares=squares,
        marginal_variables=marginal,
        secondary_objectives=[
            {column_of(name): fleet.spread(1.0)} for name in room if name not in rules.responses
        ],
        commitment_range=(least_on, most_on * can_run),
        ratings=fleet["most_mw"].max(axis=1),
        offered={"inertia": inertia, **offered_responses(fleet, rules)},
    )


def _room(
    fleet: Fleet, rules: MarketRules, on: cp.Variable
) -> tuple[dict[str, cp.Variable], Constraints]:
    """The MW kept free for each product beyond the paper's: spinning reserve, responses, others."""
    offered = offered_responses(fleet, rules)
    barred = fleet["sells_reserve"] == 0
    room = {}
    constraints = {}
    for name, product in rules.products.items():
        if name in offered and product.held:
            room[name] = held = fleet.variable(column_of(name))
            constraints[f"{name} offer"] = [held >= 0, held <= cp.multiply(offered[name], on)]
        elif product.held and not product.response:
            room[name] = held = fleet.variable(column_of(name))
            constraints[f"{name} limits"] = [held >= 0]
            if barred.any():
                constraints[f"{name} limits"].append(held[barred] <= 0)
    return room, constraints


def _with_unit_commitment(model: FleetModel, rules: MarketRules) -> FleetModel:
    """Starts, minimum times, ramps and cost curves, for the units that have them."""
    fleet = model.fleet
    hours = rules.period_hours
    on = model.decisions[COMMITTED]
    is_linked = links_periods(fleet, hours)
    linked = np.flatnonzero(is_linked)
    constraints = dict(model.constraints)
    auxiliaries: list[Auxiliary] = []
    costs = []
    switching = model_switching(fleet.only(linked), on[linked], hours) if linked.size else None
    if switching:
        ramping = Ramping(switching, ramped_output(model, rules).only(linked), hours)
        constraints |= switching.constraints | ramping.constraints()
        auxiliaries += [Auxiliary(a.variable, linked[a.units]) for a in switching.auxiliaries]
        costs.append(switching.cost)
    if curves := model_curves(fleet, rules, on, model.squares[0].base, linked, switching):
        constraints["cost curve"] = curves.constraints
        auxiliaries.append(curves.extra_cost)
        costs.append(cp.sum(curves.extra_cost.variable))
    return replace(
        model,
        constraints=constraints,
        linked=is_linked,
        auxiliaries=auxiliaries,
        further_costs=costs,
        further_rates=partial(_start_and_curve_rates, rules) if costs else None,
    )


def _start_and_curve_rates(rules: MarketRules, offer: OfferTerms, schedule: Schedule) -> Array:
    on = schedule[COMMITTED]
    mean_error = rules.error.mean[rules.area_of[offer.bus]]
    expected_output = schedule["energy_mw"] + mean_error * schedule["reserve_share"]
    return startup_rates(offer, on, rules.period_hours) + curve_rates(offer, on, expected_output)
