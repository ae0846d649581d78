"""Storage, which gives virtual inertia by holding back power and energy."""

from dataclasses import replace
from operator import eq, ge, le

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.formulation.fleet import (
    Auxiliary,
    Constraints,
    Fleet,
    FleetModel,
    MarginalVariable,
    between,
)
from inertia_market.formulation.lags import lagged_sum, previous
from inertia_market.formulation.rules import MarketRules
from inertia_market.formulation.units import offered_responses
from inertia_market.numeric import Array
from inertia_market.products.listed import column_of

_FINAL_LEVELS = {"energy_final_mwh": eq, "energy_final_min_mwh": ge, "energy_final_max_mwh": le}


def model_storage(fleet: Fleet, rules: MarketRules) -> FleetModel:
    """Discharge d, charge c, shares α_d and α_c, inertia constant h and level e."""
    error = rules.exposure(fleet.offers)
    most_share = error.required * rules.case.storage_reserve
    least_constant, most_constant = _inertia_range(fleet, rules)

    discharge = fleet.variable("discharge_mw")
    charge = fleet.variable("charge_mw")
    discharge_share = fleet.variable("discharge_share")
    charge_share = fleet.variable("charge_share")
    constant = fleet.variable("inertia_s")
    level = fleet.variable("level_mwh")
    spill = fleet.variable("spill_mw") if fleet["inflow_mw"].any() else None

    expected_discharge = discharge + cp.multiply(error.mean, discharge_share)  # the mean of (3)
    expected_charge = charge + cp.multiply(error.mean, charge_share)  # the mean of (4)
    inertia = cp.multiply(fleet["discharge_max_mw"], constant)

    # Each rating covers the schedule, the inertial response (5) and the share of the error.
    inertial_power = 2 * rules.relative_rocof * inertia
    discharge_up, discharge_down = error.margins(fleet["risk"])
    charge_up, charge_down = error.margins(fleet["charge_risk"])
    peak_discharge = discharge + inertial_power + cp.multiply(discharge_up, discharge_share)
    peak_charge = charge + inertial_power + cp.multiply(charge_up, charge_share)
    if rules.formulation.keeps_chance_constraints:  # (11b) and (11c) imply these terms too
        peak_discharge += cp.multiply(discharge_down, charge_share)
        peak_charge += cp.multiply(charge_down, discharge_share)

    # The level leaves room, either way, for an inertial response and for any share held.
    margin = 2 * rules.relative_deviation / rules.formulation.seconds_per_hour * inertia
    held, holding = _held_for_share(fleet, rules, discharge_share + charge_share)
    if held is not None:
        margin += held
    if rules.storage_periods and fleet["held_mwh"].any():
        margin += fleet["held_mwh"]
    if rules.formulation.authors_storage_levels:
        level_limits = _authors_level_limits(fleet, level, margin)
        level_after = _level_after(fleet, rules, level, discharge, charge, spill)
    else:
        level_limits = [
            level <= fleet["energy_max_mwh"] - margin,  # (11e)
            level >= fleet["energy_min_mwh"] + margin,  # (11f)
        ]
        level_after = _level_after(fleet, rules, level, expected_discharge, expected_charge, spill)

    constraints: Constraints = {
        "least discharge": [discharge >= 0],  # (11g)
        "least charge": [charge >= 0],  # (11h)
        "discharge share limits": between(0, discharge_share, most_share),  # (11j)
        "charge share limits": between(0, charge_share, most_share),  # (11k)
        "inertia limits": between(least_constant, constant, most_constant),  # (11i)
        "discharge rating": [peak_discharge <= fleet["discharge_max_mw"]],  # (17d)
        "charge rating": [peak_charge <= fleet["charge_max_mw"]],  # (17e)
        "level limits": level_limits,
        "stored energy": [level == level_after, *_final_levels(fleet, level)],  # (17f)
        **holding,
    }
    if (error.mean < 0).any():
        # A negative mean error must not turn one direction into the other.
        constraints["least discharge"].append(expected_discharge >= 0)
        constraints["least charge"].append(expected_charge >= 0)
    if (fleet["available"] < 1).any():
        # Capacity that is withheld may still serve its inertia.
        for way, peak in (("discharge", peak_discharge), ("charge", peak_charge)):
            offered_mw = fleet["available"] * fleet[f"{way}_max_mw"]
            constraints[f"{way} rating"].append(peak - inertial_power <= offered_mw)

    # The expected cost (16) is c_d·(d + Mα_d) + c_c·(c + Mα_c).
    running_cost = cp.multiply(fleet["discharge_cost"], expected_discharge)
    running_cost += cp.multiply(fleet["charge_cost"], expected_charge)

    decisions = {
        "discharge_mw": discharge,
        "charge_mw": charge,
        "discharge_share": discharge_share,
        "charge_share": charge_share,
        "inertia_s": constant,
        "level_mwh": level,
    }
    ones = fleet.spread(1.0)
    secondary_objectives = [
        {"inertia_s": fleet["discharge_max_mw"]},
        # Free, lossless storage would otherwise charge and discharge at once for no reason.
        {"discharge_mw": ones, "charge_mw": ones},
        {"discharge_share": ones, "charge_share": ones},
    ]
    if spill is not None:
        decisions["spill_mw"] = spill
        constraints["inflow"] = between(0, spill, fleet["inflow_mw"])
        # Water is spilt as late as it can be, which is once the reservoir is full.
        secondary_objectives.append({"spill_mw": ones + np.linspace(1, 0, fleet.periods)})
    model = FleetModel(
        fleet,
        decisions,
        constraints,
        sells={
            "energy": discharge - charge,
            "reserve": discharge_share - charge_share,
            "inertia": inertia,
        },
        running_cost=running_cost,
        priced={"reserve": discharge_share + charge_share},
        offered={"inertia": most_constant * fleet["discharge_max_mw"]},
        auxiliaries=[] if held is None else [Auxiliary(held, np.arange(len(fleet.offers)))],
        marginal_variables=[
            MarginalVariable("energy", "discharge_mw", ("least discharge", "discharge rating")),
            MarginalVariable("energy", "charge_mw", ("least charge", "charge rating")),
            MarginalVariable("reserve", "discharge_share", ("discharge share limits",)),
            MarginalVariable("reserve", "charge_share", ("charge share limits",)),
            MarginalVariable("inertia", "inertia_s", ("inertia limits",)),
        ],
        linked=np.ones(len(fleet.offers), dtype=bool),
        secondary_objectives=secondary_objectives,
    )
    return _with_responses(model, rules, inertial_power, margin)


def _inertia_range(fleet: Fleet, rules: MarketRules) -> tuple[Array, Array]:
    none = fleet.spread(0.0)
    if rules.case.storage_inertia == "none" or not rules.buys_inertia:
        return none, none
    if rules.case.storage_inertia == "fixed":
        fixed = np.minimum(fleet["inertia_max_s"], rules.storage_fixed_inertia_s)
        return fixed, fixed
    return none, fleet["inertia_max_s"]


def _authors_level_limits(
    fleet: Fleet, level: cp.Variable, margin: cp.Expression
) -> list[cp.Constraint]:
    """(11e) and (11f) as the authors' code has them."""
    return [
        level <= fleet["energy_max_mwh"] - cp.multiply(fleet["efficiency"], margin),
        level >= fleet["energy_min_mwh"] - cp.multiply(1 / fleet["efficiency"], margin),
        level >= 0,
    ]


def _level_after(
    fleet: Fleet,
    rules: MarketRules,
    level: cp.Variable,
    discharge: cp.Expression,
    charge: cp.Expression,
    spill: cp.Variable | None,
) -> cp.Expression:
    """The right-hand side of (17f), with any self-discharge and inflow."""
    hours = fleet.spread(rules.period_hours)
    if rules.formulation.authors_storage_levels:
        hours[:, 0] = 0  # their first level is the initial one, whatever the power
    before = _level_before(fleet, level)
    if (leak := fleet["self_discharge_per_h"]).any():
        before = cp.multiply((1 - leak) ** hours, before)
    gained = cp.multiply(hours * fleet["charge_efficiency"], charge)
    gained -= cp.multiply(hours / fleet["efficiency"], discharge)
    if spill is not None:
        gained += cp.multiply(hours, fleet["inflow_mw"] - spill)
    after: cp.Expression = before + gained
    return after


def _level_before(fleet: Fleet, level: cp.Variable) -> cp.Expression:
    """As each period begins. A cyclic unit starts the horizon at the level at which it ends it."""
    is_first = np.arange(fleet.periods) == 0
    cyclic = fleet["cyclic"]
    before: cp.Expression = level @ sparse.eye_array(fleet.periods, k=1)
    if cyclic.any():
        before += cp.multiply(cyclic, level @ sparse.eye_array(fleet.periods, k=1 - fleet.periods))
    with_initial: cp.Expression = before + fleet["energy_initial_mwh"] * is_first * (1 - cyclic)
    return with_initial


def _final_levels(fleet: Fleet, level: cp.Variable) -> list[cp.Constraint]:
    constraints = []
    for term, compare in _FINAL_LEVELS.items():
        final = fleet[term][:, -1]
        if (given := np.flatnonzero(~np.isnan(final))).size:
            constraints.append(compare(level[given, -1], final[given]))
    return constraints


def _held_for_share(
    fleet: Fleet, rules: MarketRules, shares: cp.Expression
) -> tuple[cp.Variable | None, Constraints]:
    """The MWh that the latest periods' errors could take. Errors persist, so deviations add."""
    error = rules.exposure(fleet.offers)
    if not (rules.storage_periods and rules.case.storage_reserve and error.std.any()):
        return None, {}
    spreads = [error.spreads(fleet[risk], additive=True) for risk in ("risk", "charge_risk")]
    spread = np.max(spreads, axis=(0, 1))
    drawn = cp.multiply(spread.clip(min=0) * rules.period_hours / fleet["efficiency"], shares)
    # As a running total, so that only equations link the periods.
    held = fleet.variable("held_mwh")
    window = rules.storage_periods
    running_total = previous(held) + drawn - lagged_sum(drawn, window, window)
    return held, {"energy held for its share": [held == running_total]}


def _with_responses(
    model: FleetModel, rules: MarketRules, inertial_power: cp.Expression, margin: cp.Expression
) -> FleetModel:
    """Frequency responses, which the paper lacks. A charging unit can also respond by stopping."""
    fleet = model.fleet
    if not (offered := offered_responses(fleet, rules)):
        return model
    responses = {name: fleet.variable(column_of(name)) for name in offered}
    sellers = np.flatnonzero(np.any(list(offered.values()), axis=(0, 2)))
    up, down = rules.exposure(fleet.offers).margins(fleet["risk"])
    power = model.sells["energy"] + inertial_power
    power += cp.multiply(up, model.decisions["discharge_share"])
    power += cp.multiply(down, model.decisions["charge_share"])
    floor: cp.Expression = cp.Constant(fleet["energy_min_mwh"])
    for name, response in responses.items():
        power += response
        floor += cp.multiply(rules.responses[name].duration_h / fleet["efficiency"], response)

    constraints = dict(model.constraints)
    for name, most in offered.items():
        constraints[f"{name} offer"] = between(0, responses[name], most)
    rating = fleet["discharge_max_mw"]
    constraints["power for response"] = [power[sellers] <= rating[sellers]]
    if (fleet["available"] < 1).any():
        excess = power - inertial_power - fleet["available"] * rating
        constraints["power for response"].append(excess[sellers] <= 0)
    # The energy must be there both as the period ends and as it begins.
    level = model.decisions["level_mwh"]
    margin_before = previous(margin) + fleet["initial_margin_mwh"] * (np.arange(fleet.periods) == 0)
    constraints["energy for response"] = [
        (floor + margin - level)[sellers] <= 0,
        (floor + margin_before - _level_before(fleet, level))[sellers] <= 0,
    ]
    return replace(
        model,
        decisions={**model.decisions, **{column_of(name): responses[name] for name in offered}},
        constraints=constraints,
        sells={**model.sells, **responses},
        offered={**model.offered, **offered},
        marginal_variables=[
            *model.marginal_variables,
            *(MarginalVariable(name, column_of(name), (f"{name} offer",)) for name in offered),
        ],
    )
