"""The days of a rolling run as one set of tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Literal, TypedDict

import pandas as pd

from inertia_market.agents.price_takers.base import SENSES
from inertia_market.audit import Audit, audit
from inertia_market.audit.chances import Chances, WorstChance
from inertia_market.audit.market_results import MarketResults
from inertia_market.currency import uses_currency, with_currency
from inertia_market.display import notebook_html
from inertia_market.errors import ClearingError
from inertia_market.numeric import tidy
from inertia_market.scenarios.scenario import Scenario, agent_kinds
from inertia_market.scenarios.window import first_periods
from inertia_market.simulator.caveats import caveats
from inertia_market.simulator.convertible import Convertible
from inertia_market.simulator.costing import cost_of
from inertia_market.simulator.joined_tables import market_results_for
from inertia_market.simulator.remarks import further_totals, not_checked
from inertia_market.simulator.result import put_in_time_order
from inertia_market.simulator.rolling.plan import Plan
from inertia_market.simulator.summaries import (
    CostProof,
    FurtherTotals,
    Heading,
    RecordedOptions,
    heading_of,
    recorded_options,
)
from inertia_market.studies.rolling.day import Day, DaySummary
from inertia_market.wording import listing


class RollVerdict(TypedDict):
    holds: bool
    max_regret: float
    failing_days: list[int]


class RollSettlement(TypedDict):
    load_payment: float
    congestion_rent: float
    make_whole: float
    consumers_pay: float


class RollOptions(RecordedOptions):
    step: float
    look_ahead: float


class _OwnAgents(TypedDict, total=False):
    # By unit.
    agent_classes: dict[str, str]
    # The units whose offers were not the truth on every day.
    with_offers: list[str]


class Join(TypedDict):
    # The first day after it, and how many days just before it were cleared again.
    day: int
    cleared_again: int


class _Stretches(TypedDict, total=False):
    joins: list[Join]
    days_cleared_again: int


class RollSummary(Heading, FurtherTotals, _OwnAgents, _Stretches):
    status: str
    complete: bool
    total_cost: float
    offered_cost: float
    equilibrium: dict[str, RollVerdict | None]
    not_checked: list[str]
    settlement: RollSettlement
    options: RollOptions
    days: list[DaySummary]
    chances: dict[str, WorstChance | None]
    warnings: list[str]
    caveats: dict[str, str]


@dataclass(eq=False, kw_only=True, repr=False)
class RollingRun(Convertible):
    """The days of a long scenario, put together in the tables of a `Result`. `roll` gives one.

    Only the periods that each day keeps are here, and not its look-ahead.

    Attributes
    ----------
    scenario
        The scenario that was rolled.
    summary
        What `roll --json` prints.
    days
        A row of figures for each day.
    energy_price
        The price of energy in $/MWh, by period and bus. With no network, its one column is
        "system".
    service_prices
        The prices of reserve, inertia and any other product, by period.
    local_prices
        A table for each product whose price differs by bus or zone.
    commitment
        1 where a unit is on and 0 where it is off, by period and unit.
    commitment_price
        The price κ of being on, by period and unit. It is None where the pricing rule gives none.
    dispatch
        What each agent sells and does, with a row for each period and agent.
    flows
        The flow on each line or link, in MW by period.
    agents
        Each agent's money over the kept periods. Its `make_whole` adds up each day's loss.
    folder
        Where its days are saved as results, or None if `roll` had no `out`.

    Examples
    --------
    >>> import inertia_market as im
    >>> two_hours = im.load_scenario("illustrative").between(18, 19)
    >>> rolled = im.roll(two_hours, step=1, look_ahead=0)
    >>> rolled.energy_price["system"].round().to_dict()
    {'18': 15.0, '19': 12.0}
    """

    scenario: Scenario
    summary: RollSummary
    days: pd.DataFrame
    energy_price: pd.DataFrame
    service_prices: pd.DataFrame
    commitment: pd.DataFrame
    commitment_price: pd.DataFrame | None
    dispatch: pd.DataFrame
    flows: pd.DataFrame
    agents: pd.DataFrame
    local_prices: dict[str, pd.DataFrame] = field(default_factory=dict)
    folder: Path | None = None

    _repr_html_ = notebook_html

    def __post_init__(self) -> None:
        put_in_time_order(self)

    @uses_currency
    def __repr__(self) -> str:
        name = self.summary["scenario"]
        cost = with_currency(f"{self.total_cost:,.2f}")
        return f"<RollingRun {name!r}: days={len(self.days)}, {cost}>"

    @property
    def total_cost(self) -> float:
        """The expected cost of the kept periods, in $."""
        return float(self.summary["total_cost"])


def stitch(plan: Plan, days: Sequence[Day]) -> RollingRun:
    """`days` are the plan's first, or all of them."""
    scenario = first_periods(plan.market, plan.windows[len(days) - 1].kept_end)
    market_results = market_results_for(scenario, [day.market_results for day in days])
    agents = _agent_table(scenario, days)
    cost = cost_of(scenario, plan.options, market_results)
    audited = replace(_audit_of_joins(plan, days, scenario, market_results), cost=cost)
    entries = [day.summary for day in days]
    starts = [window.start for window in plan.windows[: len(days)]]
    totals = further_totals(scenario, market_results, audited)
    summary = _summary(plan, days, cost.total, Chances(scenario, market_results, starts), totals)
    summary["caveats"] = caveats(
        scenario, market_results, plan.options.case, _proof(days, cost.total), agents["profit"]
    )
    return RollingRun(
        scenario=scenario,
        summary=summary,
        days=day_table(entries),
        agents=agents,
        **vars(market_results),
    )


def day_table(entries: Sequence[DaySummary]) -> pd.DataFrame:
    return pd.DataFrame(map(_flattened, entries)).astype({"gap": float}).set_index("day")


def _proof(days: Sequence[Day], cost: float) -> CostProof:
    """The cost less the sum of the windows' gaps. This is no lower bound on the whole run."""
    unproven = [day.unproven for day in days if day.unproven is not None]
    return {
        "total_cost": cost,
        "lower_bound": cost - sum(unproven) if len(unproven) == len(days) else None,
        "tolerance": max(day.summary["tolerance"] for day in days),
    }


def _audit_of_joins(
    plan: Plan, days: Sequence[Day], scenario: Scenario, market_results: MarketResults
) -> Audit:
    """Each window was audited alone. Only an audit of the whole sees the joins between them."""
    is_outdated = any(day.is_outdated for day in days)
    if scenario.settings.security.storage and (is_outdated or not plan.held_periods):
        scenario = scenario.with_settings(security={"storage": False})
    starts = [window.start for window in plan.windows if window.start < len(scenario.load)]
    audited = audit(scenario, plan.options, market_results, starts=starts)
    # An outdated day has a warning of its own for these.
    excused = (": inertia_", "the energy for its responses") * is_outdated
    faults = [f for f in audited.breaches if not any(words in f for words in excused)]
    # Each day was held to its own offers, which the whole scenario does not have.
    untrue = _with_offers(days)
    faults = [f for f in faults if not f.startswith(tuple(f"{name}: " for name in untrue))]
    if faults and len(untrue) < len(agent_kinds(scenario)):
        raise ClearingError(f"Put together, the days fail the audit. {faults[0]}")
    return audited


def _own_agents(days: Sequence[Day]) -> _OwnAgents:
    found = _OwnAgents()
    if classes := days[0].agent_classes:
        found["agent_classes"] = classes
    if names := _with_offers(days):
        found["with_offers"] = names
    return found


def _stretches(days: Sequence[Day]) -> _Stretches:
    if all(day.stretch is None for day in days):
        return {}
    joins = []
    again = 0
    for before, day in pairwise(days):
        again = (again + 1) * before.is_cleared_again
        if (day.stretch or 1) != (before.stretch or 1):
            joins.append(Join(day=day.summary["day"], cleared_again=again))
            again = 0
    return {"joins": joins, "days_cleared_again": sum(day.is_cleared_again for day in days)}


def _with_offers(days: Sequence[Day]) -> list[str]:
    return list(dict.fromkeys(name for day in days for name in day.changed))


def _not_checked(plan: Plan, days: Sequence[Day]) -> list[str]:
    found = not_checked(plan.scenario, plan.options.pricing)
    found += [words for day in days for words in day.not_checked if "objective" in words]
    if names := _with_offers(days):
        found.append(f"the joins between days for {listing(names)}, since offers are by day")
    if loose := [day.summary["day"] for day in days if day.follows_loosely]:
        found.append(
            f"the regrets of day{'s' * (len(loose) > 1)} {listing(loose)} from the very state that "
            "the day before left, since they were judged from the one in which their stretch began"
        )
    return list(dict.fromkeys(found))


def _agent_table(scenario: Scenario, days: Sequence[Day]) -> pd.DataFrame:
    kinds = agent_kinds(scenario)
    last = ["cost", "profit", "make_whole"]
    table = pd.concat([day.money for day in days]).groupby(level=0).sum()
    table = table.loc[list(kinds), [*table.columns.drop(last), *last]]
    table[:] = tidy(table, scale=100 * table.abs().to_numpy().max())
    table.insert(0, "kind", list(kinds.values()))
    return table.rename_axis("agent")


def _summary(
    plan: Plan, days: Sequence[Day], cost: float, chances: Chances, totals: FurtherTotals
) -> RollSummary:
    entries = [day.summary for day in days]

    def total(*keys: Literal["load_payment", "congestion_rent", "make_whole"]) -> float:
        return float(tidy(sum(entry[key] for entry in entries for key in keys)))

    statuses = {entry["status"] for entry in entries}
    return {
        **heading_of(plan.scenario, plan.options),
        "status": next(s for s in ("time_limit", "feasible", "optimal") if s in statuses),
        "complete": len(days) == len(plan.windows),
        "total_cost": cost,
        "offered_cost": float(tidy(cost + sum(d.offered_cost - d.summary["cost"] for d in days))),
        "equilibrium": {sense: _verdict(entries, sense) for sense in SENSES},
        "not_checked": _not_checked(plan, days),
        "settlement": {
            "load_payment": total("load_payment"),
            "congestion_rent": total("congestion_rent"),
            "make_whole": total("make_whole"),
            "consumers_pay": total("load_payment", "make_whole"),
        },
        "options": {
            "step": plan.pace.step,
            "look_ahead": plan.pace.look_ahead,
            **recorded_options(plan.options, plan.commitment is not None),
        },
        "days": entries,
        "chances": chances.worst(),
        "warnings": [*plan.warnings, *_warnings_by_day(days), *chances.warnings(plan.options)],
        # `stitch` fills this in.
        "caveats": {},
        **totals,
        **_own_agents(days),
        **_stretches(days),
    }


def _verdict(entries: Sequence[DaySummary], sense: str) -> RollVerdict | None:
    verdicts = {
        entry["day"]: verdict for entry in entries if (verdict := entry["equilibrium"][sense])
    }
    if len(verdicts) < len(entries):
        return None
    failing = [day for day, verdict in verdicts.items() if not verdict["holds"]]
    worst = max(verdict["max_regret"] for verdict in verdicts.values())
    return {"holds": not failing, "max_regret": worst, "failing_days": failing}


def _warnings_by_day(days: Sequence[Day]) -> list[str]:
    when: dict[str, list[int]] = {}
    for day in days:
        for warning in day.warnings:
            when.setdefault(warning, []).append(day.summary["day"])
    return [
        f"Day{'s' * (len(numbers) > 1)} {listing(numbers)}: {warning}"
        for warning, numbers in when.items()
    ]


def _flattened(entry: DaySummary) -> dict[str, object]:
    row = {key: value for key, value in entry.items() if key != "equilibrium"}
    for sense, verdict in entry["equilibrium"].items():
        row[f"holds_{sense}"] = verdict["holds"] if verdict else None
        row[f"max_regret_{sense}"] = verdict["max_regret"] if verdict else float("nan")
    return row
