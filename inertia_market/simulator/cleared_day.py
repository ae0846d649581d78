"""A day that the operator has cleared, and the Result that judging it gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from inertia_market.agents.resource import ResourceAgent
from inertia_market.agents.user_classes import class_names
from inertia_market.audit.chances import Chances
from inertia_market.audit.costs import ScheduleCost
from inertia_market.audit.generators import commitment_breaches
from inertia_market.audit.market_results import MarketResults
from inertia_market.errors import ClearingError
from inertia_market.numeric import Array, tidy
from inertia_market.operator.agent import Clearing, Scheduled
from inertia_market.progress import Progress
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options
from inertia_market.simulator.assessment import Assessment, assess
from inertia_market.simulator.caveats import caveats
from inertia_market.simulator.costing import cost_of
from inertia_market.simulator.offer_book import OfferBook
from inertia_market.simulator.posted_tables import CommitmentSource, read_commitment
from inertia_market.simulator.remarks import (
    further_totals,
    not_checked,
    offer_warnings,
    run_warnings,
)
from inertia_market.simulator.result import Result
from inertia_market.simulator.saved_offers import saved_offers
from inertia_market.simulator.summaries import (
    CostProof,
    OwnAgents,
    Reverified,
    RunSummary,
    heading_of,
    recorded_options,
)
from inertia_market.simulator.translation import by_column, market_results_of
from inertia_market.solving import SolverError, relative_gap
from inertia_market.wording import dollars


@dataclass
class ClearedDay:
    book: OfferBook
    clearing: Clearing
    options: Options
    is_commitment_given: bool
    # With this the same schedule can be priced under another rule.
    scheduled: Scheduled | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def scenario(self) -> Scenario:
        return self.book.market.scenario

    @cached_property
    def market_results(self) -> MarketResults:
        return market_results_of(self.clearing.outcome, self.scenario)

    @cached_property
    def cost(self) -> ScheduleCost:
        return cost_of(self.scenario, self.options, self.market_results)


def given_commitment(
    source: CommitmentSource | None, scenario: Scenario
) -> dict[str, Array] | None:
    if source is None:
        return None
    table = read_commitment(source, scenario)
    if breaches := list(commitment_breaches(scenario, table)):
        raise ClearingError(
            "\n- ".join(["The given commitment cannot be followed.", *breaches[:10]])
        )
    return by_column(table)


@uses_plugins
def result_of(day: ClearedDay, agents: Mapping[str, ResourceAgent]) -> Result:
    scenario, options, market_results = day.scenario, day.options, day.market_results
    day.book.market.report(Progress("asking the agents"))
    assessment = assess(day.book, market_results, agents)
    _refuse_if_unsound(day.clearing, assessment)
    summary = _summary(day, assessment, _own_agents(day.book, agents))
    proof = CostProof(
        total_cost=assessment.as_offered.cost,
        lower_bound=summary["lower_bound"],
        tolerance=assessment.tolerance,
    )
    summary["caveats"] = caveats(
        scenario, market_results, options.case, proof, assessment.agents["profit"]
    )
    chances = Chances(scenario, market_results)
    summary["chances"] = chances.worst()
    summary["warnings"] = [
        *run_warnings(scenario, options, day.clearing, market_results, summary, assessment.audited),
        *offer_warnings(day.book),
        *assessment.beyond_limits,
        *chances.warnings(options),
        *day.warnings,
    ]
    return Result(
        scenario=scenario,
        summary=summary,
        agents=assessment.agents,
        deviations=assessment.deviations,
        **vars(market_results),
    )


def _refuse_if_unsound(clearing: Clearing, assessment: Assessment) -> None:
    faults = list(assessment.breaches)
    offered = assessment.as_offered
    audited = offered.cost - offered.value
    size = max(assessment.agents["cost"].abs().sum(), abs(offered.cost), offered.value, 1)
    if abs(clearing.cost - audited) > 1e-6 * size:
        faults.append(f"Its cost is {dollars(audited)}, not {dollars(clearing.cost)}.")
    if faults:
        raise SolverError(
            f"The solver's schedule fails the audit, so there is no result. {faults[0]} Look for "
            "numbers of very different sizes in the scenario."
        )


def _summary(day: ClearedDay, assessment: Assessment, own_agents: OwnAgents) -> RunSummary:
    scenario, options, clearing = day.scenario, day.options, day.clearing
    offered = assessment.as_offered
    gap = relative_gap(clearing.cost, clearing.lower_bound)
    bound = float(tidy(clearing.lower_bound + offered.value)) if gap else offered.cost
    proven = np.isfinite(gap)
    return {
        **heading_of(scenario, options),
        "status": _status(clearing.timed_out, gap, options.gap),
        "total_cost": assessment.audited.total_cost,
        "offered_cost": offered.cost,
        **further_totals(scenario, day.market_results, assessment.audited),
        "lower_bound": bound if proven else None,
        "gap": float(gap) if proven else None,
        "pricing_cost": float(tidy(clearing.pricing_cost)),
        "pricing_bound": float(tidy(clearing.pricing_cost - clearing.pricing_excess)),
        "tolerance": assessment.tolerance,
        "equilibrium": assessment.equilibrium,
        "not_checked": [*not_checked(scenario, options.pricing), *assessment.not_checked],
        "settlement": assessment.settlement,
        "options": recorded_options(options, day.is_commitment_given),
        **own_agents,
        # `result_of` fills these in, from the figures above.
        "caveats": {},
        "chances": {},
        "warnings": [],
        # This adds no key. mypy wants every optional key accounted for in a dict that uses **.
        **Reverified(),
    }


def _own_agents(book: OfferBook, agents: Mapping[str, ResourceAgent]) -> OwnAgents:
    found = OwnAgents()
    if names := class_names(agents):
        found["agent_classes"] = names
    if book.made:
        found["offers"] = saved_offers(book.made)
    if book.mitigated:
        found["mitigated"] = book.mitigated
    return found


def _status(timed_out: bool, gap: float, asked: float) -> str:
    return "time_limit" if timed_out else "optimal" if gap <= asked else "feasible"
