"""What is kept of a cleared window: the tables and the money of its own day, and its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypedDict

import pandas as pd

from inertia_market.audit import audit
from inertia_market.audit.chances import Chances
from inertia_market.audit.context import AuditContext
from inertia_market.audit.market_results import MarketResults, storage_columns
from inertia_market.numeric import tidy
from inertia_market.products.register import products_of
from inertia_market.scenarios.checking.data_warnings import data_warnings
from inertia_market.scenarios.scenario import Scenario, agent_kinds
from inertia_market.scenarios.window import State, Window, first_periods
from inertia_market.simulator.assessment import money_of
from inertia_market.simulator.costing import cost_of
from inertia_market.simulator.remarks import schedule_warnings
from inertia_market.simulator.result import Result
from inertia_market.simulator.summaries import SenseVerdict
from inertia_market.studies.rolling.handover import state_after
from inertia_market.studies.rolling.request import Plan

_OUTDATED = (
    "It was saved by an earlier release, whose windows forgot what the rest of the run buys, and "
    "what storage holds from the day before. Use --overwrite to clear it again."
)


class _Tables(Protocol):
    """The tables of a Result, a RollingRun or MarketResults."""

    @property
    def service_prices(self) -> pd.DataFrame: ...
    @property
    def commitment_price(self) -> pd.DataFrame | None: ...
    @property
    def local_prices(self) -> dict[str, pd.DataFrame]: ...


class DaySummary(TypedDict):
    day: int
    first_period: str
    last_period: str
    window_end: str
    cost: float
    load_payment: float
    congestion_rent: float
    make_whole: float
    # The rest are those of the whole window, look-ahead included.
    window_cost: float
    status: str
    gap: float | None
    tolerance: float
    equilibrium: dict[str, SenseVerdict | None]


@dataclass(frozen=True)
class Day:
    """`money` is by agent, and `summary` is the day's entry in that of the run."""

    market_results: MarketResults
    money: pd.DataFrame
    summary: DaySummary
    warnings: list[str]
    state: State
    # In $: how far its window's cost may lie above the least. None if there is no bound.
    unproven: float | None
    # Whether an earlier release cleared it, with less of the whole run in its window.
    is_outdated: bool


def kept_day(
    result: Result, window: Window, plan: Plan, before: State | None, is_outdated: bool
) -> Day:
    options = plan.options
    kept = first_periods(result.scenario, window.kept_end - window.start)
    market_results = market_results_for(kept, [result])
    periods = kept.load.index
    money, settled = money_of(kept, options, market_results)
    audited = audit(kept, options, market_results)

    def rounded(amount: float) -> float:
        return float(tidy(amount, scale=100 * settled.load_payment))

    summary: DaySummary = {
        "day": window.day,
        "first_period": periods[0],
        "last_period": periods[-1],
        "window_end": result.scenario.load.index[-1],
        "cost": rounded(cost_of(kept, options, market_results).total),
        "load_payment": rounded(settled.load_payment),
        "congestion_rent": rounded(settled.congestion_rent),
        "make_whole": rounded(money["make_whole"].sum()),
        "window_cost": result.total_cost,
        "status": result.summary["status"],
        "gap": result.summary["gap"],
        "tolerance": result.summary["tolerance"],
        "equilibrium": result.summary["equilibrium"],
    }
    # Replace the warnings about the window's schedule with those about the kept periods.
    whole = result.scenario
    posted = market_results_for(result.scenario, [result])
    shortfalls = audit(whole, options, posted).shortfalls if audited.shortfalls else {}
    stale = [*data_warnings(whole), *schedule_warnings(whole, posted, shortfalls)]
    stale += Chances(whole, posted).warnings(options)
    warnings = [warning for warning in result.summary["warnings"] if warning not in stale]
    warnings += schedule_warnings(kept, market_results, audited.shortfalls)
    state = state_after(AuditContext(kept, options, market_results), before, plan.held_periods)
    warnings += [_OUTDATED] * is_outdated
    bound = result.summary["lower_bound"]
    unproven = None if bound is None else result.total_cost - bound
    return Day(market_results, money, summary, warnings, state, unproven, is_outdated)


def market_results_for(scenario: Scenario, parts: Sequence[_Tables]) -> MarketResults:
    """The scenario's periods, out of the results that cover them.

    A part has no shedding at a bus with no load. A part from an earlier release may lack a product.
    """
    periods = scenario.load.index
    kinds = agent_kinds(scenario)
    products = products_of(scenario)

    def joined(table: str) -> pd.DataFrame:
        return pd.concat([getattr(part, table) for part in parts])

    def local(name: str, places: Sequence[str]) -> pd.DataFrame:
        tables = [part.local_prices.get(name, part.service_prices[[]]) for part in parts]
        return pd.concat(tables).reindex(index=periods, columns=list(places)).fillna(0.0)

    rows = pd.MultiIndex.from_product([periods, list(kinds)], names=["period", "agent"])
    sold = [product.column for product in products.values() if product.column]
    dispatch = joined("dispatch").set_index(["period", "agent"]).drop(columns="kind")
    columns = list(dict.fromkeys([*sold, *storage_columns(scenario), *dispatch.columns]))
    dispatch = dispatch.reindex(index=rows, columns=columns).astype(float)
    dispatch = dispatch.fillna(dict.fromkeys(sold, 0.0)).reset_index()
    dispatch.insert(2, "kind", list(kinds.values()) * len(periods))
    stores = dispatch["kind"] == "storage"
    of_storage = list(storage_columns(scenario))
    dispatch.loc[stores, of_storage] = dispatch.loc[stores, of_storage].fillna(0.0)
    prices = [f"{name}_price" for name in products if name != "energy"]
    has_kappa = parts[0].commitment_price is not None
    return MarketResults(
        energy_price=joined("energy_price").reindex(periods),
        service_prices=joined("service_prices").reindex(index=periods, columns=prices).fillna(0.0),
        commitment=joined("commitment").reindex(periods),
        commitment_price=joined("commitment_price").reindex(periods) if has_kappa else None,
        dispatch=dispatch,
        flows=joined("flows").reindex(periods),
        local_prices={
            name: local(name, product.places.names)
            for name, product in products.items()
            if product.has_local_prices
        },
    )
