"""Every limit, balance and cost, recomputed in NumPy from the scenario and the posted tables.

The operator and the agents share one statement of each technology, so they would agree on a mistake
in it. The audit shares none of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from inertia_market.audit.context import AuditContext
from inertia_market.audit.costs import ScheduleCost, schedule_cost
from inertia_market.audit.generators import audit_generators
from inertia_market.audit.market_results import MarketResults
from inertia_market.audit.security import audit_security
from inertia_market.audit.services import audit_services
from inertia_market.audit.system import audit_network
from inertia_market.audit.units import audit_demand, audit_shedding, audit_storage, audit_wind
from inertia_market.numeric import Array
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options

UNIT_CHECKS = (audit_generators, audit_storage, audit_wind, audit_demand, audit_shedding)
SYSTEM_CHECKS = (audit_network, audit_security, audit_services)


@dataclass(frozen=True)
class Audit:
    """A sentence for each limit or balance that is broken, and what the schedule costs."""

    breaches: list[str]
    cost: ScheduleCost
    # By product and period: the cost of links and shortfalls in $/h, and the amount that is short.
    operator_costs: dict[str, Array]
    shortfalls: dict[str, Array]

    @cached_property
    def costs(self) -> pd.Series:
        """Each agent's cost, in $."""
        return self.cost.agents.sum(skipna=False)

    @property
    def total_cost(self) -> float:
        return self.cost.total

    @property
    def demand_value(self) -> float:
        return self.cost.demand_value


def audit(
    scenario: Scenario,
    options: Options,
    market_results: MarketResults,
    precision: float = 0.0,
    starts: Sequence[int] = (0,),
) -> Audit:
    context = AuditContext(scenario, options, market_results, precision, starts)
    for check in (*UNIT_CHECKS, *SYSTEM_CHECKS):
        check(context)
    cost = schedule_cost(context)
    operator_rates = context.operator_costs | {
        "energy": cost.links / scenario.settings.period_hours
    }
    return Audit(context.breaches, cost, operator_rates, context.shortfalls)


def shortfalls_of(
    scenario: Scenario, options: Options, market_results: MarketResults
) -> dict[str, Array]:
    """Those of `audit`, without its checks."""
    return _with_shortfalls(scenario, options, market_results).shortfalls


def unchecked_cost(
    scenario: Scenario, options: Options, market_results: MarketResults
) -> ScheduleCost:
    """That of `audit`, without its checks."""
    return schedule_cost(_with_shortfalls(scenario, options, market_results))


def _with_shortfalls(
    scenario: Scenario, options: Options, market_results: MarketResults
) -> AuditContext:
    context = AuditContext(scenario, options, market_results)
    market = scenario.settings.market
    if market.inertia_shortfall_price or market.reserve_shortfall_price:
        audit_services(context)
    return context
