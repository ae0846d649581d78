"""What a summary says beside its verdict: further totals, warnings, and what was not checked."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from inertia_market.audit import Audit
from inertia_market.audit.market_results import MarketResults
from inertia_market.hooks import PricingRule, Technology, registered
from inertia_market.numeric import Array, tidy
from inertia_market.operator.agent import Clearing
from inertia_market.products.register import products_of
from inertia_market.scenarios.checking.data_warnings import data_warnings
from inertia_market.scenarios.checking.extremes import extreme_cell
from inertia_market.scenarios.checking.tables import shed_loads
from inertia_market.scenarios.network import area_at, splitting_lines
from inertia_market.scenarios.scenario import Scenario, units_of
from inertia_market.scenarios.settings import Options
from inertia_market.scenarios.uncertainty import area_errors, wind_errors
from inertia_market.simulator.link_remarks import link_warnings
from inertia_market.simulator.offer_book import OfferBook
from inertia_market.simulator.stand_ins import stand_in_warnings
from inertia_market.simulator.summaries import FurtherTotals, RunSummary
from inertia_market.solving import solver_warnings
from inertia_market.wording import dollars, listing, period_list, quantity


def further_totals(
    scenario: Scenario, market_results: MarketResults, found: Audit
) -> FurtherTotals:
    totals: FurtherTotals = {}
    hours = scenario.settings.period_hours
    units = scenario.generators
    if not scenario.demand.empty:
        welfare = tidy(found.demand_value - found.total_cost, found.demand_value)
        totals |= {"demand_value": found.demand_value, "welfare": float(welfare)}
    if units["emissions_t_per_mwh"].any():
        output, share = (
            market_results.awarded(c, units.index) for c in ("energy_mw", "reserve_share")
        )
        mean = np.array([area.system_mean for area in area_errors(scenario)])
        expected = output + mean[area_at(scenario, units["bus"])].T * share
        totals["emissions_t"] = float(tidy(hours * (expected @ units["emissions_t_per_mwh"]).sum()))
    if found.shortfalls:
        totals["shortfalls"] = {
            name: {
                period: amount
                for period, amount in zip(scenario.load.index, amounts.tolist(), strict=True)
                if amount
            }
            for name, amounts in found.shortfalls.items()
        }
    return totals


def not_checked(scenario: Scenario, pricing: str) -> list[str]:
    """The limits that this market has, or could have, and that its verdict does not cover."""
    security = scenario.settings.security
    units = scenario.generators
    errors = wind_errors(scenario)
    has_limits = scenario.lines["limit_mw"].notna().any() or not scenario.line_limit.columns.empty
    unsecured = {
        "the lines": has_limits and not security.lines,
        "the ramps": units.filter(like="ramp_").notna().any(axis=None) and not security.ramps,
        "storage's energy": len(scenario.storage) and not security.storage,
    }
    found = []
    if (errors.mean.any() or errors.std.any()) and any(unsecured.values()):
        limits = listing(words for words, is_open in unsecured.items() if is_open)
        found.append(f"{limits} after a wind error (--secure keeps them)")
    if has_limits and not security.outages:
        found.append("the loss of a line (--outages withstands it)")
    if kinds := [
        k for k, table in units_of(scenario).items() if len(table) and k in registered(Technology)
    ]:
        found.append(f"the model of {listing(kinds)}, to which the audit has no counterpart")
    if scenario.settings.market.inertia_tariff is not None or pricing in registered(PricingRule):
        found.append("whether the prices are their rule's, since it promises no equilibrium")
    return found


def run_warnings(
    scenario: Scenario,
    options: Options,
    clearing: Clearing,
    market_results: MarketResults,
    summary: RunSummary,
    audited: Audit,
) -> list[str]:
    has_searched = not summary["options"]["commitment_given"]
    return [
        *data_warnings(scenario),
        *(_search_warnings(scenario, summary, options) if has_searched else ()),
        *_hull_warnings(summary),
        *clearing.warnings,
        *schedule_warnings(scenario, market_results, audited.shortfalls),
        *_unused_warnings(scenario, options),
    ]


def offer_warnings(book: OfferBook) -> Iterator[str]:
    yield from mitigation_warnings(book.mitigated)
    if book.errors is not book.market.errors:
        yield (
            "The farms' offers misstate the wind's error, so reserve is bought for another error "
            "than the true one. Costs and chances are counted at the true one."
        )


def mitigation_warnings(mitigated: Mapping[str, Sequence[str]]) -> Iterator[str]:
    for key in sorted({key for keys in mitigated.values() for key in keys}):
        names = [name for name, keys in mitigated.items() if key in keys]
        change = "put back to the truth" if key == "mitigate_pivotal" else "lowered"
        yield f"{key}: the offer of {listing(names, len(names))} was {change}."


def schedule_warnings(
    scenario: Scenario, market_results: MarketResults, shortfalls: Mapping[str, Array]
) -> list[str]:
    """`shortfalls` are the audit's."""
    return [
        *_storage_warnings(scenario, market_results),
        *link_warnings(scenario, market_results),
        *stand_in_warnings(scenario, market_results),
        *_shedding_warnings(scenario, market_results),
        *_shortfall_warnings(scenario, shortfalls),
    ]


def _shortfall_warnings(scenario: Scenario, shortfalls: Mapping[str, Array]) -> Iterator[str]:
    for name, amounts in shortfalls.items():
        if amounts.any():
            product = products_of(scenario)[name]
            most = (
                f"{quantity(amounts.max())} {product.unit}"
                if product.unit
                else f"{100 * amounts.max():.3g}% of the wind's error"
            )
            yield (
                f"{product.words.capitalize()} goes short by up to {most}, in "
                f"{period_list(list(scenario.load.index), amounts > 0)}. The cost counts it at "
                f"{name}_shortfall_price."
            )


def _unused_warnings(scenario: Scenario, options: Options) -> Iterator[str]:
    """Warnings of inputs and options that have no effect."""
    lines = scenario.lines
    lost = scenario.settings.frequency_limits.lost_unit
    if scenario.settings.security.outages:
        for left_out, reason in (
            (splitting_lines(lines) & lines["contingency"], "it would split the network"),
            (~lines["contingency"], "contingency is false in lines.csv"),
        ):
            if left_out.any():
                names = listing(lines.index[left_out], 20)
                yield f"The loss of {names} is not withstood: {reason}."
        if lines.empty:
            yield "Outages change nothing, since the market has no lines."
    if lost in set(scenario.response_offers["agent"]):
        yield f"response_offers.csv: {lost} is the lost unit, so its offers are not taken."
    sellers = scenario.wind.index[scenario.wind["sells_reserve"].astype(bool)]
    if len(sellers) and options.formulation != "corrected":
        yield (
            f"wind.csv: sells_reserve has no effect for {listing(sellers)}, since the "
            f"{options.formulation} formulation curtails no wind. Use --formulation corrected."
        )
    for kind, table in units_of(scenario).items():
        if table.empty and kind in (scenario.settings.plugins or ()):
            yield f"The technology '{kind}' has no units. List them in {kind}.csv."


def _search_warnings(scenario: Scenario, summary: RunSummary, options: Options) -> Iterator[str]:
    gap = summary["gap"]
    margin = (
        "an unknown amount"
        if gap is None
        else f"up to {100 * gap:{',.0f' if gap >= 0.1 else '.2g'}}%"
    )
    of_solver = solver_warnings(options.solver)
    yield from of_solver
    if summary["status"] == "time_limit":
        yield (
            f"The search stopped at its time limit of {options.time_limit:g} s. Another commitment "
            f"may be cheaper by {margin}. Raise --time-limit to find out."
        )
    elif not of_solver and (gap is None or gap > options.gap):
        yield (
            f"The solver could not prove a gap of {options.gap:g}. Another commitment may be "
            f"cheaper by {margin}. {extreme_cell(scenario)}".strip()
        )


def _hull_warnings(summary: RunSummary) -> Iterator[str]:
    if excess := summary["pricing_cost"] - summary["pricing_bound"]:
        yield (
            "Time ran out before the convex-hull prices were exact. The uplift may be up to "
            f"{dollars(excess)} above the least. Raise --time-limit."
        )


def _shedding_warnings(scenario: Scenario, market_results: MarketResults) -> Iterator[str]:
    loads = pd.Index(list(shed_loads(scenario.load, scenario.settings)))
    shed = market_results.awarded("energy_mw", loads).sum(axis=1)
    if (short := shed > 1e-9 * scenario.load.abs().sum(axis=1)).any():
        yield (
            f"{quantity(scenario.settings.period_hours * shed.sum())} MWh of load is shed, in "
            f"{period_list(list(scenario.load.index), short)}. The cost counts it at its value."
        )


def _storage_warnings(scenario: Scenario, market_results: MarketResults) -> Iterator[str]:
    units = scenario.storage
    discharge, charge = (
        market_results.awarded(f"{w}_mw", units.index) for w in ("discharge", "charge")
    )
    both = np.minimum(discharge, charge) > 1e-6 * units["discharge_max_mw"]
    for name in units.index[both.any()]:
        yield (
            f"{name} charges and discharges at once in "
            f"{period_list(list(scenario.load.index), both[name])}. The model allows it, and it "
            "pays where energy is worth wasting; a real unit may not be able to."
        )
