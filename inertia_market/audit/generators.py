"""Each generator's limits."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from inertia_market.audit.context import AuditContext, numbers_of, outside
from inertia_market.audit.market_results import SOLD_COLUMNS
from inertia_market.numeric import Array, Mask, clock_hours, typing_slack
from inertia_market.scenarios.inertia import stored_energy
from inertia_market.scenarios.scenario import Scenario, outages, output_limits
from inertia_market.wording import period_list


def audit_generators(context: AuditContext) -> None:
    scenario = context.scenario
    units = context.scenario.generators
    data = numbers_of(units)
    check = partial(context.at_most_zero, list(units.index))
    on = context.market_results.commitment[units.index].to_numpy()
    output, share, inertia = (context.awarded(column, units) for column in SOLD_COLUMNS)
    room = context.held(units, "above")
    up, down = context.margins(units)
    p_min, p_max = (limit.to_numpy() for limit in output_limits(scenario))
    size = np.maximum(data["p_max_mw"], np.maximum(p_max, np.abs(p_min)).max(axis=0))
    # A condenser has no size of its own, yet its figures are rounded as the others' are.
    size = np.maximum(size, 1e-3 * np.abs(up).max(axis=0) + 1e-5 * np.abs(output).max())
    above, below = (
        output + up * share + room + context.responses(units) - p_max,
        p_min - output + down * share + context.held(units, "below"),
    )
    check(above * on, size, "output, with its reserve margin, is above p_max_mw", "MW")
    check(below * on, size, "output, less its reserve margin, is below p_min_mw", "MW")
    check(np.abs(output) * (1 - on), size, "it is off, but its output differs from 0", "MW")
    selling = (
        on * data["sells_reserve"] * (units.index != scenario.settings.frequency_limits.lost_unit)
    )
    check(
        outside(share, 0, selling * context.buys_reserve(units)),
        1,
        "reserve_share is out of range",
        "",
    )
    for product in context.products.values():
        if product.held and product.column:
            most = np.where(on if product.response else selling, np.inf, 0)
            excess = outside(context.awarded(product.column, units), 0, most)
            check(excess, size, f"{product.column} is out of range", "MW")
    held = stored_energy(scenario).to_numpy() * context.buys_inertia
    miss = outside(inertia, context.least_inertia(units, held * on), held * on)
    check(miss, held, "inertia_mws differs from what it has", "MW·s")
    moved = share * scenario.settings.security.ramps
    ramp_up, ramp_down = context.margins(units, additive=True)
    highest, lowest = output + ramp_up * moved, output - ramp_down * moved
    for excess, fault in _ramp_excesses(context, data, on, highest, lowest, room):
        check(np.nan_to_num(excess), size, fault, "MW")
    context.breaches.extend(commitment_breaches(scenario, context.market_results.commitment))


def commitment_breaches(scenario: Scenario, commitment: pd.DataFrame) -> Iterator[str]:
    units = scenario.generators
    labels = list(scenario.load.index)
    on = commitment[units.index].to_numpy() == 1
    was_on, lasted = _states_before(scenario, on)
    length = clock_hours(scenario.settings.period_hours)
    out, _ = outages(scenario)
    up, down = (units[c].to_numpy() - typing_slack(length) for c in ("min_up_h", "min_down_h"))
    must_stay_off = ~was_on & (lasted < down)
    period = np.arange(len(on))[:, None]
    last_outage = np.maximum.accumulate(np.where(out, period, -np.inf))
    tripped = (period - last_outage + 0.5) * length < lasted
    tripped |= (last_outage >= 0) & (lasted > period * length)
    final = units["final_on_h"].to_numpy(dtype=float)
    is_held = (len(on) - 1 - period) * length < np.abs(final) - typing_slack(length)
    for broken, fault in (
        (is_held & (on != (final > 0)), "it does not keep to final_on_h"),
        (units["must_run"].to_numpy() & ~(on | out | must_stay_off), "it must run, but is off"),
        (was_on & ~on & (lasted < up) & ~tripped, "it stops before min_up_h has passed"),
        (must_stay_off & on, "it starts before min_down_h has passed"),
    ):
        for at in np.flatnonzero(broken.any(axis=0)):
            yield f"{units.index[at]}: {fault} in {period_list(labels, broken[:, at])}."


def startup_costs(scenario: Scenario, on: Array) -> Array:
    """The costs of starts and stops, in $, by period and unit."""
    units = scenario.generators
    was_on, lasted = _states_before(scenario, on == 1)
    cost = np.zeros(on.shape) + units["startup_cost"].to_numpy()
    tiers = scenario.startup_costs.sort_values("offline_h")
    is_first = ~tiers["generator"].duplicated()
    columns = units.index.get_indexer(tiers["generator"])
    for at, first, hours, dollars in zip(
        columns, is_first, tiers["offline_h"], tiers["cost"], strict=True
    ):
        cost[
            first | (lasted[:, at] >= hours - typing_slack(scenario.settings.period_hours)), at
        ] = dollars
    return np.asarray(cost * on * ~was_on + units["shutdown_cost"].to_numpy() * (1 - on) * was_on)


def _states_before(scenario: Scenario, on: Mask) -> tuple[Mask, Array]:
    """As each period begins: whether each unit is on, and for how many hours it has been so."""
    initial = scenario.generators["initial_on_h"].to_numpy()
    hours = clock_hours(scenario.settings.period_hours)
    was_on = np.vstack([np.where(np.isnan(initial), on[0], initial > 0), on[:-1]])
    lasted = np.empty(on.shape)
    lasted[0] = np.nan_to_num(np.abs(initial), nan=np.inf)
    for t in range(1, len(on)):
        lasted[t] = hours + np.where(was_on[t] == was_on[t - 1], lasted[t - 1], 0)
    return was_on, lasted


def _ramp_excesses(
    context: AuditContext,
    data: dict[str, Array],
    on: Array,
    highest: Array,
    lowest: Array,
    room: Array,
) -> Iterator[tuple[Array, str]]:
    """Each ramp limit's excess in MW. It is NaN with no limit, or no earlier output."""
    scenario = context.scenario
    starts = list(context.starts)
    hours = scenario.settings.period_hours
    was_on, _ = _states_before(scenario, on == 1)
    initial = np.where(data["initial_on_h"] > 0, data["initial_mw"], np.nan)
    initial_high = initial + scenario.settings.security.ramps * data["initial_up_mw"]
    initial_low = initial - scenario.settings.security.ramps * data["initial_down_mw"]
    raised = highest + room
    stays_on = on * was_on
    in_service = ~outages(scenario)[0]
    raised_before = np.vstack([initial_high, raised[:-1]])
    rise = raised - np.vstack([initial_low, lowest[:-1]])
    yield stays_on * (rise - hours * data["ramp_up_mw_per_h"]), "output rises past ramp_up_mw_per_h"
    fall = np.vstack([initial_high, highest[:-1]]) - lowest
    allowed = np.zeros(fall.shape) + hours * data["ramp_down_mw_per_h"]
    derated = fall + lowest - output_limits(scenario)[1].to_numpy()
    allowed[starts] = np.maximum(allowed, derated)[starts]
    yield stays_on * in_service * (fall - allowed), "output falls past ramp_down_mw_per_h"
    yield on * ~was_on * (raised - data["startup_limit_mw"]), "it starts above startup_limit_mw"
    yield (
        (1 - on) * was_on * in_service * (raised_before - data["shutdown_limit_mw"]),
        "it stops from above shutdown_limit_mw",
    )
    ends_on = on * (np.arange(len(on)) == len(on) - 1)[:, None]
    yield ends_on * (data["final_min_mw"] - lowest), "it ends below final_min_mw"
    yield ends_on * (highest - data["final_max_mw"]), "it ends above final_max_mw"
    yield (
        ends_on * data["final_stop"] * (raised - data["shutdown_limit_mw"]),
        "with final_stop, it ends above shutdown_limit_mw",
    )
