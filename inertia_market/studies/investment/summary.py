"""The keys of an investment study's summary. Money is in $ a year, and `by unit` for one copy."""

from typing import TypedDict

from inertia_market.simulator.summaries import Heading

ByUnit = dict[str, float]
Built = dict[str, int]


class EveryDay(TypedDict):
    """A fleet on all the scenario's days. If some do not clear, there are no sums."""

    days_not_cleared: list[int]
    total_cost: float | None
    consumers_pay: float | None
    revenue: ByUnit
    profit: ByUnit
    # By what part of these the chosen days' figures are higher.
    cost_difference: float | None
    revenue_difference: ByUnit


class FleetSummary(TypedDict):
    """A figure by unit leaves out the projects that have no copy."""

    built: Built
    total_cost: float
    annual_cost: float
    # The part of the total cost by which the days' searches may have missed their optima.
    unproven: float
    shed_mwh: float
    shed_cost: float
    consumers_pay: float
    load_payment: float
    make_whole: float
    contracts: float
    # The agents' daily losses that nobody covers.
    uncovered_losses: float
    revenue: ByUnit
    inertia_revenue: ByUnit
    profit: ByUnit
    # The part of the revenue that comes on the best tenth of days.
    best_tenth_share: ByUnit
    every_day: EveryDay | None


class PlannerSummary(FleetSummary):
    status: str
    lower_bound: float | None
    gap: float | None
    fleets_tried: int
    missing_money: ByUnit
    missing_money_per_mws: ByUnit


class Loss(TypedDict):
    """A fleet's total cost less the planner's."""

    design_loss: float
    design_loss_shed_load: float
    design_loss_within_gaps: bool


class MarketSummary(FleetSummary, Loss):
    converged: bool
    cycle: list[Built] | None
    # The loss of a copy that stays only because the market cannot clear without it.
    needed: ByUnit
    # What a copy would make, at the prices after its entry, if there were one more.
    entry_profit: ByUnit
    pricing: str
    payments: str
    tariff: float | None


class WeightedDay(TypedDict):
    day: int
    weight: float


class ByDesign(TypedDict, total=False):
    designs: dict[str, MarketSummary]


class InvestmentSummary(Heading, Loss, ByDesign):
    payments: str
    options: dict[str, object]
    scenario_days: int
    days: list[WeightedDay]
    planner: PlannerSummary
    market: MarketSummary
    findings: list[str]
    not_checked: list[str]
    warnings: list[str]
