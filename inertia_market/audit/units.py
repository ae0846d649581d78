"""The limits of storage, wind, demand and shed load."""

from functools import partial

import numpy as np
import pandas as pd

from inertia_market.audit.context import AuditContext, numbers_of, outside
from inertia_market.audit.market_results import SOLD_COLUMNS, storage_columns
from inertia_market.numeric import Array, Indices, clock_hours, typing_slack
from inertia_market.products.listed import column_of
from inertia_market.scenarios.checking.tables import shed_loads
from inertia_market.scenarios.inertia import forecast_inertia
from inertia_market.scenarios.scenario import by_period

_STORAGE_RESERVE_CASES = (2, 5, 6)
_FIXED_INERTIA_CASE = 3
_WIND_INERTIA_CASE = 6
# A matrix of all of a year's hours against each other would take 600 MB.
_PERIODS_AT_ONCE = 200


def audit_shedding(context: AuditContext) -> None:
    scenario = context.scenario
    buses = shed_loads(scenario.load, scenario.settings)
    units = pd.DataFrame(index=list(buses))
    check = partial(context.at_most_zero, list(buses))
    load = scenario.load[list(buses.values())].to_numpy().clip(min=0)
    shed, share, inertia = (context.awarded(column, units) for column in SOLD_COLUMNS)
    check(outside(shed, 0, load), load.max(axis=0), "energy_mw is out of range", "MW")
    check(np.abs(share) + np.abs(inertia), 1, "what it sells besides energy differs from 0", "")


def audit_demand(context: AuditContext) -> None:
    scenario = context.scenario
    units = context.scenario.demand
    if units.empty:
        return
    data = numbers_of(units)
    check = partial(context.at_most_zero, list(units.index))
    energy, share, inertia = (context.awarded(column, units) for column in SOLD_COLUMNS)
    taken = -energy
    most = by_period(scenario.demand_max, units["max_mw"]).to_numpy()
    size = most.max(axis=0)
    check(outside(taken, 0, most), size, "what it takes is out of range", "MW")
    check(np.abs(share) + np.abs(inertia), 1, "its reserve or inertia differs from 0", "")
    check(context.responses(units) - taken, size, "its responses are above what it takes", "MW")
    miss = np.zeros(taken.shape)
    total = scenario.settings.period_hours * taken.sum(axis=0)
    miss[-1] = np.nan_to_num(np.abs(total - data["energy_mwh"]))
    check(miss, np.maximum(total, size), "what it has taken differs from energy_mwh", "MWh")
    excess = np.fmax(data["energy_min_mwh"] - total, total - data["energy_max_mwh"])
    miss[-1] = np.nan_to_num(excess)
    fault = "what it has taken is outside energy_min_mwh to energy_max_mwh"
    check(miss, np.maximum(total, size), fault, "MWh")


def audit_wind(context: AuditContext) -> None:
    scenario = context.scenario
    formulation = context.options.formulation
    units = scenario.wind
    if units.empty:
        return
    data = numbers_of(units)
    check = partial(context.at_most_zero, list(units.index))
    output, share, inertia = (context.awarded(column, units) for column in SOLD_COLUMNS)
    forecast = scenario.wind_power.to_numpy(dtype=float)
    rating = data["p_max_mw"]
    check(
        output + context.responses(units) - forecast, rating, "output is above the forecast", "MW"
    )
    if context.corrected:
        check(-output, rating, "output is below 0", "MW")
    else:
        check(forecast - output, rating, "output may not be curtailed, but is", "MW")
    sells_reserve = data["sells_reserve"] * context.corrected
    check(np.abs(share) * (1 - sells_reserve), 1, "reserve_share differs from 0", "")
    if sells_reserve.any():
        up, down = context.margins(units)
        highest = output + context.responses(units) + up * share
        for excess, size, fault, unit in (
            (
                outside(share, 0, context.buys_reserve(units)),
                1,
                "reserve_share is out of range",
                "",
            ),
            (
                highest - forecast,
                rating,
                "output, with its reserve margin, is above the forecast",
                "MW",
            ),
            (down * share - output, rating, "output, less its reserve margin, is below 0", "MW"),
        ):
            check(excess * sells_reserve, size, fault, unit)
    constant = forecast_inertia(scenario).to_numpy(dtype=float)
    mean = data["inertia_error_mean_s"]
    spread = context.z(units["risk"]) * data["inertia_error_std_s"]
    firm = {
        "corrected": np.maximum(constant - mean - spread, 0),
        "paper": constant + spread - mean,
        "paper-code": constant - spread + mean,
    }[formulation]
    sells = context.options.case == _WIND_INERTIA_CASE and context.buys_inertia
    held = firm * rating * sells
    least = np.where(data["inertia_cost"] > 0, np.minimum(held, 0), held)
    least = context.least_inertia(units, least)
    check(outside(inertia, least, held), held, "inertia_mws differs from its firm inertia", "MW·s")


def audit_storage(context: AuditContext) -> None:
    units = context.scenario.storage
    if units.empty:
        return
    data = numbers_of(units)
    award = {
        name: context.awarded(name, units)
        for name in (*SOLD_COLUMNS, *storage_columns(context.scenario))
    }
    for way in ("discharge", "charge"):
        award[f"mean_{way}"] = (
            award[f"{way}_mw"] + context.error_at(units)[0] * award[f"{way}_share"]
        )
    for audit_part in (_storage_sales, _storage_power, _storage_level):
        audit_part(context, data, award)


def _storage_sales(context: AuditContext, data: dict[str, Array], award: dict[str, Array]) -> None:
    check = partial(context.at_most_zero, list(context.scenario.storage.index))
    case = context.options.case
    rating = data["discharge_max_mw"]
    size = np.maximum(rating, data["charge_max_mw"])
    energy = award["energy_mw"] - award["discharge_mw"] + award["charge_mw"]
    check(np.abs(energy), size, "energy_mw differs from discharge_mw less charge_mw", "MW")
    share = award["reserve_share"] - award["discharge_share"] + award["charge_share"]
    check(np.abs(share), 1, "reserve_share differs from discharge_share less charge_share", "")
    inertia = award["inertia_s"] * rating
    fault = "inertia_mws differs from inertia_s × discharge_max_mw"
    check(np.abs(award["inertia_mws"] - inertia), np.maximum(inertia, rating), fault, "MW·s")
    largest_share = context.buys_reserve(context.scenario.storage) * (
        case in _STORAGE_RESERVE_CASES
    )
    for column in ("discharge_share", "charge_share"):
        check(outside(award[column], 0, largest_share), 1, f"{column} is out of range", "")
    highest = data["inertia_max_s"] * (case >= _FIXED_INERTIA_CASE and context.buys_inertia)
    lowest = 0 * highest
    if case == _FIXED_INERTIA_CASE:
        lowest = highest = highest.clip(
            max=context.scenario.settings.market.storage_fixed_inertia_s
        )
    lowest = context.least_inertia(context.scenario.storage, lowest)
    excess = outside(award["inertia_s"], lowest, highest)
    check(excess, np.maximum(highest, 1), "inertia_s is out of range", "s")


def _storage_power(context: AuditContext, data: dict[str, Array], award: dict[str, Array]) -> None:
    units = context.scenario.storage
    frequency = context.scenario.settings.frequency_limits
    check = partial(context.at_most_zero, list(units.index))
    size = np.maximum(data["discharge_max_mw"], data["charge_max_mw"])
    inertia = award["inertia_s"] * data["discharge_max_mw"]
    headroom = 2 * inertia * frequency.max_rocof_hz_per_s / frequency.nominal_hz
    for way, other, risk in (
        ("discharge", "charge", "risk"),
        ("charge", "discharge", "charge_risk"),
    ):
        up, down = context.margins(units, risk)
        power = award[f"{way}_mw"]
        margin = up * award[f"{way}_share"] + context.corrected * down * award[f"{other}_share"]
        fault = f"{way}_mw, with its reserve and inertia margins, is above {way}_max_mw"
        check(power + headroom + margin - data[f"{way}_max_mw"], size, fault, "MW")
        least = np.minimum(power, award[f"mean_{way}"])
        check(-least, size, f"{way}_mw, scheduled or expected, is below 0", "MW")
        if way == "discharge":
            response = context.responses(units)
            net = (
                award["energy_mw"]
                + headroom
                + up * award["discharge_share"]
                + down * award["charge_share"]
            )
            fault = "its responses, with its output and margins, are above discharge_max_mw"
            check((net + response - data["discharge_max_mw"]) * (response > 0), size, fault, "MW")


def _storage_level(context: AuditContext, data: dict[str, Array], award: dict[str, Array]) -> None:
    check = partial(context.at_most_zero, list(context.scenario.storage.index))
    level = award["level_mwh"]
    efficiency = data["efficiency"]
    capacity = data["energy_max_mwh"]
    margin = level_margin(context)
    scenario = context.scenario
    hours = np.full((len(level), 1), context.scenario.settings.period_hours)
    charging = np.where(np.isnan(data["charge_efficiency"]), efficiency, data["charge_efficiency"])
    if context.options.formulation == "paper-code":
        floor = (data["energy_min_mwh"] - margin / efficiency).clip(min=0)
        ceiling = capacity - efficiency * margin
        stored = charging * award["charge_mw"] - award["discharge_mw"] / efficiency
        hours[0] = 0
    else:
        floor, ceiling = data["energy_min_mwh"] + margin, capacity - margin
        stored = charging * award["mean_charge"] - award["mean_discharge"] / efficiency
    size = np.maximum(capacity, data["discharge_max_mw"])
    margins = (
        "margins for inertia and its share"
        if scenario.settings.security.storage
        else "inertia margin"
    )
    check(
        outside(level, floor, ceiling),
        size,
        f"level_mwh, with its {margins}, is out of range",
        "MWh",
    )
    if "spill_mw" in award:
        inflow = by_period(scenario.storage_inflow, 0 * scenario.storage["efficiency"]).to_numpy()
        check(outside(award["spill_mw"], 0, inflow), size, "spill_mw is out of range", "MW")
        stored = stored + inflow - award["spill_mw"]
    before = np.vstack(
        [np.where(data["cyclic"], level[-1], data["energy_initial_mwh"]), level[:-1]]
    )
    drift = level - before * (1 - data["self_discharge_per_h"]) ** hours - hours * stored
    check(np.abs(drift), size, "level_mwh differs from what its charging gives", "MWh")
    needed = np.zeros(level.shape)
    for name, duration in scenario.responses["duration_h"].items():
        needed += duration * context.awarded(column_of(name), scenario.storage) / efficiency
    spare = np.minimum(
        level - margin, before - np.vstack([data["initial_margin_mwh"], margin[:-1]])
    )
    excess = (data["energy_min_mwh"] + needed - spare) * (needed > 0)
    check(excess, size, "its level is short of the energy for its responses", "MWh")
    miss = np.zeros_like(level)
    miss[-1] = np.nan_to_num(np.abs(level[-1] - data["energy_final_mwh"]))
    check(miss, size, "level_mwh differs from energy_final_mwh", "MWh")
    least, most = data["energy_final_min_mwh"], data["energy_final_max_mwh"]
    miss[-1] = np.nan_to_num(np.fmax(least - level[-1], level[-1] - most))
    check(miss, size, "level_mwh is outside energy_final_min_mwh to energy_final_max_mwh", "MWh")


def level_margin(context: AuditContext) -> Array:
    """The MWh that storage keeps clear of each limit, for its inertia and for its shares."""
    scenario = context.scenario
    units = context.scenario.storage
    frequency = scenario.settings.frequency_limits
    inertia = context.awarded("inertia_s", units) * units["discharge_max_mw"].to_numpy(dtype=float)
    margin = 2 * inertia * frequency.max_deviation_hz / frequency.nominal_hz
    margin /= 3600 if context.corrected else 1
    if not scenario.settings.security.storage:
        return np.asarray(margin)
    earlier = by_period(scenario.storage_held, 0 * units["efficiency"]).to_numpy(dtype=float)
    return np.asarray(margin + earlier + held_for_shares(context, np.arange(len(margin))))


def held_for_shares(context: AuditContext, periods: Indices) -> Array:
    """The MWh that secure storage holds for its shares in these periods, which may be later."""
    settings = context.scenario.settings
    units = context.scenario.storage
    shares = context.awarded("discharge_share", units) + context.awarded("charge_share", units)
    spreads = [context.spreads(units, risk, additive=True) for risk in ("risk", "charge_risk")]
    spread = np.max(spreads, axis=(0, 1))
    length = clock_hours(settings.period_hours)
    window = (settings.security.storage_hours or np.inf) - typing_slack(length)
    drawn = spread.clip(min=0) * shares * settings.period_hours
    held = []
    for some in np.array_split(periods, 1 + len(periods) // _PERIODS_AT_ONCE):
        ago = np.subtract.outer(some, np.arange(len(shares))) * length
        held.append(((ago == 0) | ((ago > 0) & (ago < window))) @ drawn)
    return np.asarray(np.vstack(held) / units["efficiency"].to_numpy(dtype=float))
