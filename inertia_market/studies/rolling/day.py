"""What is kept of a cleared window: the tables and the money of its own day, and its verdict."""

from dataclasses import dataclass
from typing import TypedDict

import pandas as pd

from inertia_market.audit import shortfalls_of
from inertia_market.audit.chances import Chances
from inertia_market.audit.market_results import MarketResults
from inertia_market.numeric import tidy
from inertia_market.scenarios.checking.data_warnings import data_warnings
from inertia_market.scenarios.window import Window
from inertia_market.simulator.accounts import offered_costs
from inertia_market.simulator.floor import PlayedDay
from inertia_market.simulator.remarks import schedule_warnings
from inertia_market.simulator.summaries import SenseVerdict

_OUTDATED = (
    "It was saved by an earlier release, whose windows forgot what the rest of the run buys, and "
    "what storage holds from the day before. Use --overwrite to clear it again."
)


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
    # In $: how far its window's cost may lie above the least. None if there is no bound.
    unproven: float | None
    # Whether an earlier release cleared it, with less of the whole run in its window.
    is_outdated: bool
    offered_cost: float
    # The units whose limits, as the operator saw them, were not their true ones.
    changed: list[str]
    not_checked: list[str]
    agent_classes: dict[str, str]
    # In a run of stretches: the first day of its own, and whether it was cleared again for a join.
    stretch: int | None = None
    is_cleared_again: bool = False
    # Whether the state that it was cleared from differs, harmlessly, from the day before's end.
    follows_loosely: bool = False


def kept_day(played: PlayedDay, window: Window, is_outdated: bool) -> Day:
    result, accounts, book = played.find_result(), played.accounts, played.book
    options = book.market.options
    kept, market_results, money = accounts.scenario, accounts.market_results, accounts.money
    periods = kept.load.index
    shortfalls = shortfalls_of(kept, options, market_results)

    def rounded(amount: float) -> float:
        return float(tidy(amount, scale=100 * accounts.load_payment))

    summary: DaySummary = {
        "day": window.day,
        "first_period": periods[0],
        "last_period": periods[-1],
        "window_end": result.scenario.load.index[-1],
        "cost": rounded(accounts.total_cost),
        "load_payment": rounded(accounts.load_payment),
        "congestion_rent": rounded(accounts.congestion_rent),
        "make_whole": rounded(money["make_whole"].sum()),
        "window_cost": result.total_cost,
        "status": result.summary["status"],
        "gap": result.summary["gap"],
        "tolerance": result.summary["tolerance"],
        "equilibrium": result.summary["equilibrium"],
    }
    # Replace the warnings about the window's schedule with those about the kept periods.
    whole = result.scenario
    posted = played.market_results
    in_window = shortfalls_of(whole, options, posted) if shortfalls else {}
    stale = [*data_warnings(whole), *schedule_warnings(whole, posted, in_window)]
    stale += Chances(whole, posted).warnings(options)
    warnings = [warning for warning in result.summary["warnings"] if warning not in stale]
    warnings += schedule_warnings(kept, market_results, shortfalls)
    warnings += [_OUTDATED] * is_outdated
    bound = result.summary["lower_bound"]
    unproven = (
        None if bound is None else result.summary.get("offered_cost", result.total_cost) - bound
    )
    offered = None
    if book.changed:
        costs = pd.Series(offered_costs(book, played.market_results, played.kept_periods))
        beyond_truth = (costs - money["cost"]).drop(kept.demand.index).sum()
        offered = rounded(accounts.total_cost + beyond_truth)
    return Day(
        market_results,
        money,
        summary,
        warnings,
        unproven,
        is_outdated,
        offered_cost=summary["cost"] if offered is None else offered,
        changed=list(book.terms) if book.rules is not book.market.rules else book.changed,
        not_checked=result.summary.get("not_checked", []),
        agent_classes=result.summary.get("agent_classes", {}),
    )
