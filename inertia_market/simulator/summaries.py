"""The keys of the summaries of `run` and `verify`. At run time each is a plain dict."""

from typing import Any, NotRequired, TypedDict

from inertia_market.audit.chances import WorstChance
from inertia_market.currency import DEFAULT_CURRENCY
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options
from inertia_market.tables.versions import FORMAT

# A table's row in JSON. Its columns depend on the market's products.
Row = dict[str, str | float | None]


class Heading(TypedDict):
    """The keys with which the summary of one market starts."""

    format: int
    scenario: str
    case: int
    formulation: str
    pricing: str
    # Absent where it is $.
    currency: NotRequired[str]


def heading_of(scenario: Scenario, options: Options) -> Heading:
    heading: Heading = {
        "format": FORMAT,
        "scenario": scenario.settings.name,
        "case": options.case,
        "formulation": options.formulation,
        "pricing": options.pricing,
    }
    if scenario.settings.currency != DEFAULT_CURRENCY:
        heading["currency"] = scenario.settings.currency
    return heading


class SenseVerdict(TypedDict):
    """Whether the equilibrium holds in one sense."""

    holds: bool
    max_regret: float
    total_regret: float
    failures: list[str]


class SettlementTotals(TypedDict):
    load_payment: float
    congestion_rent: float
    make_whole: float
    # Older saved results lack it.
    consumers_pay: NotRequired[float]
    uplift: float
    lost_opportunity_cost: float
    surplus_payment: float
    rent_forgone: float


class FurtherTotals(TypedDict, total=False):
    """Each key is present only in a market that has what it counts."""

    demand_value: float
    welfare: float
    emissions_t: float
    # By product and period.
    shortfalls: dict[str, dict[str, float]]


class CostProof(TypedDict):
    """A cost, its proven lower bound, and the largest regret that counts as none."""

    total_cost: float
    lower_bound: float | None
    tolerance: float


class RecordedOptions(TypedDict):
    gap: float
    time_limit: float
    solver: str
    # Older saved results lack it.
    engine: NotRequired[str]
    tolerance: float | None
    commitment_given: bool


def recorded_options(options: Options, commitment_given: bool) -> RecordedOptions:
    return {
        "gap": options.gap,
        "time_limit": options.time_limit,
        "solver": options.solver,
        "engine": options.engine,
        "tolerance": options.tolerance,
        "commitment_given": commitment_given,
    }


class AuditVerdict(TypedDict):
    passed: bool
    failures: list[str]


class JudgedSummary(Heading):
    """The keys that the summaries of `run` and `verify` share."""

    total_cost: float
    tolerance: float
    # By sense. None where the sense was not tested.
    equilibrium: dict[str, SenseVerdict | None]
    # Older saved results lack it.
    not_checked: NotRequired[list[str]]
    settlement: SettlementTotals
    warnings: list[str]


class Reverified(TypedDict, total=False):
    """The keys that a result gains when a report verifies it again."""

    problems: list[str]
    audit: AuditVerdict


class OwnAgents(TypedDict, total=False):
    """Each is by unit, and is present only where it has an entry."""

    agent_classes: dict[str, str]
    # The calls that made each offer from the truth, before any rule on offers.
    offers: dict[str, list[dict[str, dict[str, Any]]]]
    # The keys of [market] that changed each offer.
    mitigated: dict[str, list[str]]


class RunSummary(JudgedSummary, FurtherTotals, OwnAgents, Reverified):
    status: str
    lower_bound: float | None
    gap: float | None
    options: RecordedOptions
    # Older saved results lack these five. The bound and the gap belong to the offered cost.
    offered_cost: NotRequired[float]
    pricing_cost: NotRequired[float]
    pricing_bound: NotRequired[float]
    caveats: NotRequired[dict[str, str]]
    chances: NotRequired[dict[str, WorstChance | None]]


class VerifySummary(JudgedSummary):
    passed: bool
    problems: list[str]
    audit: AuditVerdict
    deviations: list[Row]
