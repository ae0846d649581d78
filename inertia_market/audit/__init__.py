"""Every limit, balance and cost, recomputed in NumPy from the scenario and the posted tables.

The operator and the agents share one statement of each technology, so they would agree on a mistake
in it. The audit shares none of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from inertia_market.audit.books import Books
from inertia_market.audit.costs import ScheduleCost, schedule_cost
from inertia_market.audit.generators import audit_generators
from inertia_market.audit.posting import Posting
from inertia_market.audit.security import audit_security
from inertia_market.audit.services import audit_services
from inertia_market.audit.system import audit_network
from inertia_market.audit.units import audit_demand, audit_shedding, audit_storage, audit_wind
from inertia_market.numeric import Array, tidy
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options

_CHECKS = (
    audit_generators,
    audit_storage,
    audit_wind,
    audit_demand,
    audit_shedding,
    audit_network,
    audit_security,
    audit_services,
)


@dataclass(frozen=True)
class Audit:
    """A sentence for each limit or balance that is broken, and each agent's cost in $."""

    breaches: list[str]
    costs: pd.Series
    # By product and period: what links and shortfalls cost in $/h, and how far it goes short.
    own_costs: dict[str, Array]
    shortfalls: dict[str, Array]
    scenario: Scenario
    cost: ScheduleCost

    @property
    def total_cost(self) -> float:
        """In $. Demand's value is not taken off it."""
        own = self.scenario.settings.period_hours * sum(r.sum() for r in self.own_costs.values())
        return float(tidy(self.costs.drop(self.scenario.demand.index).sum() + own))

    @property
    def demand_value(self) -> float:
        return float(tidy(-self.costs[self.scenario.demand.index].sum()))


def audit(
    scenario: Scenario,
    options: Options,
    posting: Posting,
    precision: float = 0.0,
    starts: Sequence[int] = (0,),
) -> Audit:
    books = Books(scenario, options, posting, precision, starts)
    for check in _CHECKS:
        check(books)
    cost = schedule_cost(books)
    operator_rates = books.own_costs | {"energy": cost.links / scenario.settings.period_hours}
    costs = cost.agents.sum(skipna=False)
    return Audit(books.breaches, costs, operator_rates, books.shortfalls, scenario, cost)
