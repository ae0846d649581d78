"""The keys of a replay's summary. At run time it is a plain dict."""

from typing import NotRequired, TypedDict

from inertia_market.simulator.summaries import Heading, Row


class WorstLimit(TypedDict):
    """The limit of one kind that is exceeded most often."""

    limit: str
    subject: str
    period: str
    rate: float
    promised: float | None
    # The rate's confidence interval.
    low: float
    high: float
    broken: bool
    # Only a replay of the wind that blew has these counts.
    pooled: NotRequired[int]
    exceeded: NotRequired[int]
    exceeded_elsewhere: NotRequired[int]


class UnbalancedEnergy(TypedDict):
    mean_short_mwh: float
    mean_surplus_mwh: float
    worst_rate: float
    worst_period: str


class ReplayCost(TypedDict):
    expected: float
    mean: float
    std: float
    standard_error: float


class ReplaySummary(Heading):
    draws: int
    seed: int
    distribution: str
    degrees_of_freedom: float
    correlation: float | None
    inertia_correlation: float
    persistence: float
    days: int
    assumed_distribution: str
    policy: str
    wind_paid_for: str
    days_out_of_balance: float
    periods_out_of_balance: float
    causes: dict[str, float]
    days_overloaded: float
    periods_overloaded: float
    # These two are by kind of limit.
    violation_rates: dict[str, float]
    limits: dict[str, WorstLimit | None]
    unchecked_units: list[str]
    promise_kept: bool
    unbalanced_energy: UnbalancedEnergy
    storage: list[Row]
    cost: ReplayCost
    profits: list[Row]
    warnings: list[str]
    headline: list[str]
