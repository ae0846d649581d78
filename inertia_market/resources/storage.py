"""Storage, which gives virtual inertia by holding back power and energy."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.numeric import Array
from inertia_market.resources.fleet import Fleet, FleetModel, Lever, Limits, between
from inertia_market.resources.rules import MarketRules

_POWER_DECISIONS = ("discharge_mw", "charge_mw", "discharge_share", "charge_share")


def model_storage(fleet: Fleet, rules: MarketRules) -> FleetModel:
    """Discharge d, charge c, shares α_d and α_c, inertia constant h and level e; cost (16)."""
    decisions = {name: fleet.variable() for name in (*_POWER_DECISIONS, "inertia_s", "level_mwh")}
    discharge, charge, discharge_share, charge_share, constant, level = decisions.values()
    mean = fleet.spread(rules.error.mean)
    expected_discharge = discharge + cp.multiply(mean, discharge_share)
    expected_charge = charge + cp.multiply(mean, charge_share)
    inertia = cp.multiply(fleet["discharge_max_mw"], constant)
    largest_share = fleet.spread(rules.reserve_requirement * rules.case.storage_reserve)
    lowest_constant, highest_constant = _inertia_range(fleet, rules)
    authors_levels = rules.formulation.authors_storage_levels
    moved = (discharge, charge) if authors_levels else (expected_discharge, expected_charge)
    # A negative mean error must not turn one direction into the other.
    expected_floors = [expected_discharge >= 0, expected_charge >= 0] if (mean < 0).any() else []
    limits = {
        "least discharge": [discharge >= 0, *expected_floors[:1]],
        "least charge": [charge >= 0, *expected_floors[1:]],
        "discharge share limits": between(0, discharge_share, largest_share),
        "charge share limits": between(0, charge_share, largest_share),
        "inertia limits": between(lowest_constant, constant, highest_constant),
        **_power_limits(fleet, rules, decisions, inertia),
        "level limits": _level_limits(fleet, rules, level, inertia),
        "stored energy": _level_balance(fleet, rules, level, *moved),
    }
    return FleetModel(
        fleet,
        decisions,
        limits,
        sells={
            "energy": discharge - charge,
            "reserve": discharge_share - charge_share,
            "inertia": inertia,
        },
        levers=[
            Lever("energy", "discharge_mw", ("least discharge", "discharge rating")),
            Lever("energy", "charge_mw", ("least charge", "charge rating")),
            Lever("reserve", "discharge_share", ("discharge share limits",)),
            Lever("reserve", "charge_share", ("charge share limits",)),
            Lever("inertia", "inertia_s", ("inertia limits",)),
        ],
        linear_cost=cp.multiply(fleet["discharge_cost"], expected_discharge)
        + cp.multiply(fleet["charge_cost"], expected_charge),
        linked=np.ones(len(fleet.offers), dtype=bool),
        spared=[
            {"inertia_s": fleet["discharge_max_mw"]},
            # Free, lossless storage would otherwise charge and discharge at once for no reason.
            dict.fromkeys(_POWER_DECISIONS[:2], fleet.spread(1.0)),
            dict.fromkeys(_POWER_DECISIONS[2:], fleet.spread(1.0)),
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
) -> Limits:
    """Each rating covers the schedule, the inertial response and the share of the error."""
    headroom = 2 * rules.relative_rocof * inertia
    limits: Limits = {}
    for way, opposite, risk in (
        ("discharge", "charge", "risk"),
        ("charge", "discharge", "charge_risk"),
    ):
        up, down = rules.margins(fleet[risk])
        needed = decisions[f"{way}_mw"] + headroom + cp.multiply(up, decisions[f"{way}_share"])
        if rules.formulation.keeps_chance_constraints:
            needed += cp.multiply(down, decisions[f"{opposite}_share"])
        rating = fleet[f"{way}_max_mw"]
        limits[f"{way} rating"] = [needed <= rating]
        if (fleet["available"] < 1).any():
            limits[f"{way} rating"].append(needed - headroom <= fleet["available"] * rating)
    return limits


def _level_limits(
    fleet: Fleet, rules: MarketRules, level: cp.Variable, inertia: cp.Expression
) -> list[cp.Constraint]:
    """The level leaves room for the energy of an inertial response, either way."""
    margin = 2 * rules.relative_deviation / rules.formulation.seconds_per_hour * inertia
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
) -> list[cp.Constraint]:
    efficiency = fleet["efficiency"]
    first = np.arange(fleet.periods) == 0
    hours = fleet.spread(rules.period_hours)
    if rules.formulation.authors_storage_levels:
        hours[:, first] = 0  # their first level is the initial one, whatever the power
    before = level @ sparse.eye_array(fleet.periods, k=1) + fleet["energy_initial_mwh"] * first
    gained = cp.multiply(hours * efficiency, charge) - cp.multiply(hours / efficiency, discharge)
    limits: list[cp.Constraint] = [level == before + gained]
    final = fleet["energy_final_mwh"][:, -1]
    if (given := np.flatnonzero(~np.isnan(final))).size:
        limits.append(level[given, -1] == final[given])
    return limits
