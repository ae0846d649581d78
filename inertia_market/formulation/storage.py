"""Storage, which gives virtual inertia by holding back power and energy."""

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

_POWER_DECISIONS = ("discharge_mw", "charge_mw", "discharge_share", "charge_share")
_FINAL_LEVELS = {"energy_final_mwh": eq, "energy_final_min_mwh": ge, "energy_final_max_mwh": le}


def model_storage(fleet: Fleet, rules: MarketRules) -> FleetModel:
    """Discharge d, charge c, shares α_d and α_c, inertia constant h and level e; cost (16)."""
    decisions = {
        name: fleet.variable(name) for name in (*_POWER_DECISIONS, "inertia_s", "level_mwh")
    }
    discharge, charge, discharge_share, charge_share, constant, level = decisions.values()
    error = rules.exposure(fleet.offers)
    mean = error.mean
    expected_discharge = discharge + cp.multiply(mean, discharge_share)
    expected_charge = charge + cp.multiply(mean, charge_share)
    inertia = cp.multiply(fleet["discharge_max_mw"], constant)
    largest_share = error.required * rules.case.storage_reserve
    lowest_constant, highest_constant = _inertia_range(fleet, rules)
    authors_levels = rules.formulation.authors_storage_levels
    moved = (discharge, charge) if authors_levels else (expected_discharge, expected_charge)
    # A negative mean error must not turn one direction into the other.
    expected_floors = [expected_discharge >= 0, expected_charge >= 0] if (mean < 0).any() else []
    spill = fleet.variable("spill_mw") if fleet["inflow_mw"].any() else None
    held, holding = _held_for_share(fleet, rules, discharge_share + charge_share)
    margin = 2 * rules.relative_deviation / rules.formulation.seconds_per_hour * inertia
    margin = margin if held is None else margin + held
    if rules.storage_periods and fleet["held_mwh"].any():
        margin += fleet["held_mwh"]
    constraints = {
        "least discharge": [discharge >= 0, *expected_floors[:1]],  # (11g)
        "least charge": [charge >= 0, *expected_floors[1:]],  # (11h)
        "discharge share limits": between(0, discharge_share, largest_share),  # (11j)
        "charge share limits": between(0, charge_share, largest_share),  # (11k)
        "inertia limits": between(lowest_constant, constant, highest_constant),  # (11i)
        **_power_limits(fleet, rules, decisions, inertia),  # (17d), (17e)
        "level limits": _level_limits(fleet, rules, level, margin),  # (11e), (11f)
        "stored energy": _level_balance(fleet, rules, level, moved[0], moved[1], spill),  # (17f)
        **holding,
    }
    if spill is not None:
        decisions["spill_mw"], constraints["inflow"] = spill, between(0, spill, fleet["inflow_mw"])
    offered = offered_responses(fleet, rules)
    responses = {name: fleet.variable(column_of(name)) for name in offered}
    decisions |= {column_of(name): amount for name, amount in responses.items()}
    constraints |= {
        f"{name} offer": between(0, responses[name], most) for name, most in offered.items()
    }
    if responses:
        constraints |= _response_limits(fleet, rules, decisions, inertia, margin)
    # Water is spilt as late as it can be, which is once the reservoir is full.
    earliness = np.linspace(1, 0, fleet.periods)
    return FleetModel(
        fleet,
        decisions,
        constraints,
        sells={
            "energy": discharge - charge,
            "reserve": discharge_share - charge_share,
            "inertia": inertia,
            **responses,
        },
        priced={"reserve": discharge_share + charge_share},
        offered={"inertia": highest_constant * fleet["discharge_max_mw"], **offered},
        auxiliaries=[] if held is None else [Auxiliary(held, np.arange(len(fleet.offers)))],
        marginal_variables=[
            MarginalVariable("energy", "discharge_mw", ("least discharge", "discharge rating")),
            MarginalVariable("energy", "charge_mw", ("least charge", "charge rating")),
            MarginalVariable("reserve", "discharge_share", ("discharge share limits",)),
            MarginalVariable("reserve", "charge_share", ("charge share limits",)),
            MarginalVariable("inertia", "inertia_s", ("inertia limits",)),
            *(MarginalVariable(name, column_of(name), (f"{name} offer",)) for name in responses),
        ],
        running_cost=cp.multiply(fleet["discharge_cost"], expected_discharge)
        + cp.multiply(fleet["charge_cost"], expected_charge),  # (16)
        linked=np.ones(len(fleet.offers), dtype=bool),
        secondary_objectives=[
            {"inertia_s": fleet["discharge_max_mw"]},
            # Free, lossless storage would otherwise charge and discharge at once for no reason.
            dict.fromkeys(_POWER_DECISIONS[:2], fleet.spread(1.0)),
            dict.fromkeys(_POWER_DECISIONS[2:], fleet.spread(1.0)),
            *([] if spill is None else [{"spill_mw": fleet.spread(1.0) + earliness}]),
        ],
    )


def _inertia_range(fleet: Fleet, rules: MarketRules) -> tuple[Array, Array]:
    none = fleet.spread(0.0)
    if rules.case.storage_inertia == "none" or not rules.buys_inertia:
        return none, none
    if rules.case.storage_inertia == "fixed":
        fixed = np.minimum(fleet["inertia_max_s"], rules.storage_fixed_inertia_s)
        return fixed, fixed
    return none, fleet["inertia_max_s"]


def _power_limits(
    fleet: Fleet, rules: MarketRules, decisions: dict[str, cp.Variable], inertia: cp.Expression
) -> Constraints:
    """Each rating covers the schedule, the inertial response and the share of the error."""
    headroom = 2 * rules.relative_rocof * inertia
    constraints: Constraints = {}
    for way, opposite, risk in (
        ("discharge", "charge", "risk"),
        ("charge", "discharge", "charge_risk"),
    ):
        up, down = rules.exposure(fleet.offers).margins(fleet[risk])
        needed = decisions[f"{way}_mw"] + headroom + cp.multiply(up, decisions[f"{way}_share"])
        if rules.formulation.keeps_chance_constraints:
            needed += cp.multiply(down, decisions[f"{opposite}_share"])
        rating = fleet[f"{way}_max_mw"]
        constraints[f"{way} rating"] = [needed <= rating]
        if (fleet["available"] < 1).any():
            constraints[f"{way} rating"].append(needed - headroom <= fleet["available"] * rating)
    return constraints


def _level_limits(
    fleet: Fleet, rules: MarketRules, level: cp.Variable, margin: cp.Expression
) -> list[cp.Constraint]:
    """The level leaves room, either way, for an inertial response and for any share held."""
    lowest, highest = fleet["energy_min_mwh"], fleet["energy_max_mwh"]
    if rules.formulation.authors_storage_levels:
        efficiency = fleet["efficiency"]
        return [
            level <= highest - cp.multiply(efficiency, margin),
            level >= lowest - cp.multiply(1 / efficiency, margin),
            level >= 0,
        ]
    return [level <= highest - margin, level >= lowest + margin]


def _level_balance(
    fleet: Fleet,
    rules: MarketRules,
    level: cp.Variable,
    discharge: cp.Expression,
    charge: cp.Expression,
    spill: cp.Variable | None,
) -> list[cp.Constraint]:
    first = np.arange(fleet.periods) == 0
    hours = fleet.spread(rules.period_hours)
    if rules.formulation.authors_storage_levels:
        hours[:, first] = 0  # their first level is the initial one, whatever the power
    before = _level_before(fleet, level)
    if (leak := fleet["self_discharge_per_h"]).any():
        before = cp.multiply((1 - leak) ** hours, before)
    gained = cp.multiply(hours * fleet["charge_efficiency"], charge)
    gained -= cp.multiply(hours / fleet["efficiency"], discharge)
    if spill is not None:
        gained += cp.multiply(hours, fleet["inflow_mw"] - spill)
    constraints: list[cp.Constraint] = [level == before + gained]
    for term, holds in _FINAL_LEVELS.items():
        final = fleet[term][:, -1]
        if (given := np.flatnonzero(~np.isnan(final))).size:
            constraints.append(holds(level[given, -1], final[given]))
    return constraints


def _level_before(fleet: Fleet, level: cp.Variable) -> cp.Expression:
    """As each period begins. A cyclic unit starts the horizon at the level at which it ends it."""
    first, cyclic = np.arange(fleet.periods) == 0, fleet["cyclic"]
    before: cp.Expression = level @ sparse.eye_array(fleet.periods, k=1)
    if cyclic.any():
        before += cp.multiply(cyclic, level @ sparse.eye_array(fleet.periods, k=1 - fleet.periods))
    whole: cp.Expression = before + fleet["energy_initial_mwh"] * first * (1 - cyclic)
    return whole


def _held_for_share(
    fleet: Fleet, rules: MarketRules, shares: cp.Expression
) -> tuple[cp.Variable | None, Constraints]:
    """The MWh that the latest periods' errors could take. Deviations add, since errors last."""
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


def _response_limits(
    fleet: Fleet,
    rules: MarketRules,
    decisions: dict[str, cp.Variable],
    inertia: cp.Expression,
    margin: cp.Expression,
) -> Constraints:
    """A unit that is charging can respond by stopping, too. It has the energy all period long."""
    offered, level = offered_responses(fleet, rules), decisions["level_mwh"]
    sellers = np.flatnonzero(np.any(list(offered.values()), axis=(0, 2)))
    up, down = rules.exposure(fleet.offers).margins(fleet["risk"])
    power = decisions["discharge_mw"] - decisions["charge_mw"] + 2 * rules.relative_rocof * inertia
    power += cp.multiply(up, decisions["discharge_share"])
    power += cp.multiply(down, decisions["charge_share"])
    floor: cp.Expression = cp.Constant(fleet["energy_min_mwh"])
    for name in offered:
        power += decisions[column_of(name)]
        drawn = rules.responses[name].duration_h / fleet["efficiency"]
        floor += cp.multiply(drawn, decisions[column_of(name)])
    margin_before = previous(margin) + fleet["initial_margin_mwh"] * (np.arange(fleet.periods) == 0)
    rating, part = fleet["discharge_max_mw"], fleet["available"]
    within = [power[sellers] <= rating[sellers]]
    if (part < 1).any():
        # What is withheld may still serve its inertia.
        within.append((power - 2 * rules.relative_rocof * inertia - part * rating)[sellers] <= 0)
    return {
        "power for response": within,
        "energy for response": [
            (floor + margin - level)[sellers] <= 0,
            (floor + margin_before - _level_before(fleet, level))[sellers] <= 0,
        ],
    }
