"""Synchronous generators, and solar and hydro plants, whose limits change by period."""

from collections.abc import Callable
from dataclasses import replace

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import (
    COMMITMENT_BOUNDS,
    Auxiliary,
    Charge,
    Fleet,
    FleetModel,
    MarginalVariable,
    Restating,
    Square,
)
from inertia_market.formulation.generators.cost_curve import curve_rates, model_curves
from inertia_market.formulation.generators.ramping import Output, Ramping
from inertia_market.formulation.generators.switching import (
    commitment_range,
    links_periods,
    model_switching,
    startup_rates,
)
from inertia_market.formulation.messages import COMMITTED, Offer, Schedule
from inertia_market.formulation.rules import MarketRules
from inertia_market.formulation.units import offered_responses
from inertia_market.numeric import Array
from inertia_market.products.listed import column_of

_CAPACITY = {"available", "least_mw"}
_OUTPUT_STOPS = ("maximum output", "minimum output", "ramp limits", "start-up and shut-down limits")


def model_generators(fleet: Fleet, rules: MarketRules) -> FleetModel:
    """The paper's generator, with whatever more of a full unit commitment the offers use."""
    (model, moving), hours = _running(fleet, rules), rules.period_hours
    on, is_linked = model.decisions[COMMITTED], links_periods(fleet, hours)
    linked, switching = np.flatnonzero(is_linked), None
    limits, auxiliaries, costs = dict(model.limits), [], []
    restatings = model.restatings
    if linked.size:
        # Ramps read the capacity too.
        restatings = [own for own in restatings or () if own.terms != _CAPACITY]
        switching = model_switching(fleet.only(linked), on[linked], hours)
        limits |= switching.limits | Ramping(switching, moving(fleet).only(linked), hours).limits()
        auxiliaries += [Auxiliary(a.variable, linked[a.units]) for a in switching.auxiliaries]
        costs.append(switching.cost)
    if curves := model_curves(fleet, rules, on, model.squares[0].base, linked, switching):
        limits["cost curve"] = curves.limits
        auxiliaries.append(curves.extra_cost)
        costs.append(cp.sum(curves.extra_cost.variable))

    def further_rates(offer: Offer, schedule: Schedule) -> Array:
        state = schedule[COMMITTED]
        expected = (
            schedule["energy_mw"]
            + rules.error.mean[rules.area_of[offer.bus]] * schedule["reserve_share"]
        )
        return startup_rates(offer, state, hours) + curve_rates(offer, state, expected)

    return replace(
        model,
        limits=limits,
        linked=is_linked,
        restatings=restatings,
        auxiliaries=auxiliaries,
        further_costs=costs,
        further_rates=further_rates if costs else None,
    )


def _running(fleet: Fleet, rules: MarketRules) -> tuple[FleetModel, Callable[[Fleet], Output]]:
    """Commitment u, output p, reserve share α and any room held; the expected cost (15)."""
    on, output, error = fleet.variable(), fleet.variable(), rules.exposure(fleet.offers)
    decisions = {COMMITTED: on, "energy_mw": output}
    inertia, (up, down) = fleet["inertia_mws"] * rules.buys_inertia, error.margins(fleet["risk"])
    sells: dict[str, cp.Expression] = {
        "energy": output,
        "reserve": cp.Constant(fleet.spread(0.0)),
        "inertia": cp.multiply(inertia, on),
    }
    marginal_variables = [
        MarginalVariable("energy", "energy_mw", _OUTPUT_STOPS),
        MarginalVariable("inertia", COMMITTED, (COMMITMENT_BOUNDS,)),
    ]
    limits: dict[str, list[cp.Constraint]] = {}
    highest: cp.Expression = output
    lowest, expected_output = highest, highest
    if error.required.any():
        sells["reserve"] = decisions["reserve_share"] = share = fleet.variable()
        highest, lowest = output + cp.multiply(up, share), output - cp.multiply(down, share)
        expected_output = output + cp.multiply(error.mean, share)
        largest_share = fleet["sells_reserve"] * error.required
        limits["share limits"] = [share >= 0, share <= cp.multiply(largest_share, on)]
        marginal_variables.append(MarginalVariable("reserve", "reserve_share", ("share limits",)))
    offered = offered_responses(fleet, rules)
    top: cp.Expression = output
    bottom, ramp_up, ramp_down = top, up, down
    if rules.secure_ramps and error.required.any():
        ramp_up, ramp_down = error.margins(fleet["risk"], additive=True)
        top, bottom = output + cp.multiply(ramp_up, share), output - cp.multiply(ramp_down, share)
    raised, secondary_objectives = top, []
    for name, product in rules.products.items():
        if product.held is None or (product.response and name not in offered):
            continue
        sells[name] = decisions[column_of(name)] = room = fleet.variable()
        highest, lowest = (
            (highest + room, lowest) if product.held == "above" else (highest, lowest - room)
        )
        words = f"{name} {'offer' if product.response else 'limits'}"
        limits[words] = [room >= 0]
        marginal_variables.append(MarginalVariable(name, column_of(name), (words,)))
        if product.response:
            limits[words].append(room <= cp.multiply(offered[name], on))
            continue
        if (barred := fleet["sells_reserve"] == 0).any():
            limits[words].append(room[barred] <= 0)
        # Unlike a governor's response, it is reached along the ramp.
        raised = raised + room if product.held == "above" else raised
        secondary_objectives.append({column_of(name): fleet.spread(1.0)})

    least_on, most_on = commitment_range(fleet, rules.period_hours)

    def moving(offers: Fleet) -> Output:
        # The paper's margins can be negative, and then let the schedule pass its limits.
        p_min, p_max = _capacity(offers)
        low = p_min + down.clip(max=0) - (ramp_down - down).clip(min=0)
        high = p_max - up.clip(max=0) + (ramp_up - up).clip(min=0)
        return Output(top, bottom, raised, low, high)

    def with_squares(model: FleetModel) -> FleetModel:
        weight = model.fleet["quadratic_cost"]
        squares = [Square(weight, expected_output, *_capacity(model.fleet))]
        if error.required.any():
            variance = weight * error.std**2
            squares.append(Square(variance, share, fleet.spread(0.0), fleet.spread(1.0)))
        return replace(model, squares=squares)

    def with_capacity(model: FleetModel) -> FleetModel:
        p_min, p_max = _capacity(model.fleet)
        limits = model.limits | {
            "maximum output": [highest <= cp.multiply(p_max, on)],
            "minimum output": [lowest >= cp.multiply(p_min, on)],
        }
        may_run = most_on * (p_min + down.clip(max=0) <= p_max - up.clip(max=0))
        return with_squares(replace(model, limits=limits, commitment_range=(least_on, may_run)))

    model = FleetModel(
        fleet,
        decisions,
        limits={"maximum output": [], "minimum output": [], **limits},
        marginal_variables=marginal_variables,
        sells=sells,
        charges=[Charge("no_load_cost", on), Charge("linear_cost", expected_output)],
        restatings=[
            Restating({"quadratic_cost"}, with_squares),
            Restating(_CAPACITY, with_capacity),
        ],
        secondary_objectives=secondary_objectives,
        offered={"inertia": inertia, **offered},
    )
    return with_capacity(model), moving


def _capacity(fleet: Fleet) -> tuple[Array, Array]:
    return fleet["least_mw"], fleet["available"] * fleet["most_mw"]
