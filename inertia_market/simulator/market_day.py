"""One market day, from a scenario to a Result."""

from typing import Unpack

import numpy as np

from inertia_market.audit.chances import Chances
from inertia_market.audit.generators import commitment_breaches
from inertia_market.audit.market_results import MarketResults
from inertia_market.errors import ClearingError
from inertia_market.numeric import Array, tidy
from inertia_market.operator.agent import Clearing
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.scenarios.checking.extremes import extreme_cell
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import RunOptions, prepared, takes_run_options
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options
from inertia_market.simulator.assessment import Assessment, assess
from inertia_market.simulator.caveats import caveats
from inertia_market.simulator.model import MarketModel
from inertia_market.simulator.posted_tables import CommitmentSource, read_commitment
from inertia_market.simulator.remarks import further_totals, not_checked, run_warnings
from inertia_market.simulator.result import Result
from inertia_market.simulator.summaries import Reverified, RunSummary, heading_of, recorded_options
from inertia_market.simulator.translation import by_column, market_results_of
from inertia_market.solving import SolverError, relative_gap
from inertia_market.wording import dollars


@takes_run_options()
def run(
    scenario: ScenarioSource,
    *,
    commitment: CommitmentSource | None = None,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Clear the market, post prices, let every agent answer, and judge the equilibrium.

    `scenario` is a Scenario, a folder or a built-in name. An option left as None comes from the
    scenario's [run] section, or else is the default: case 6, "corrected", "fixed", a gap of 1e-4,
    300 seconds and HiGHS. `commitment`, a CSV file or a table of periods by generators, is taken
    as given. `tolerance` is the largest regret, in $, that counts as none. `progress` is called
    now and then with a Progress.

    Raises InputError for bad input, and ClearingError if there is no schedule to price.
    """
    return run_day(*prepared(scenario, options), commitment, progress or silent)


def run_day(
    scenario: Scenario, options: Options, commitment: CommitmentSource | None, report: Reporter
) -> Result:
    try:
        return result_of(cleared_model(scenario, options, commitment, report), scenario)
    except SolverError as error:
        raise SolverError(f"{error} {extreme_cell(scenario)}".strip()) from None


def cleared_model(
    scenario: Scenario, options: Options, commitment: CommitmentSource | None, report: Reporter
) -> MarketModel:
    model = MarketModel(scenario, options, given_commitment(commitment, scenario), report)
    model.step()
    return model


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


def result_of(model: MarketModel, scenario: Scenario) -> Result:
    model.report(Progress("asking the agents"))
    market_results = market_results_of(model.clearing.outcome, scenario)
    assessment = assess(model, scenario, market_results)
    _refuse_if_unsound(model.clearing, assessment)
    summary = _summary(model, scenario, market_results, assessment)
    summary["caveats"] = caveats(
        scenario, market_results, model.options.case, summary, assessment.agents["profit"]
    )
    chances = Chances(scenario, market_results)
    summary["chances"] = chances.worst()
    summary["warnings"] = run_warnings(scenario, model, market_results, summary, assessment)
    summary["warnings"] += chances.warnings(model.options)
    return Result(
        scenario=scenario,
        summary=summary,
        agents=assessment.agents,
        deviations=assessment.deviations,
        **vars(market_results),
    )


def _refuse_if_unsound(clearing: Clearing, assessment: Assessment) -> None:
    faults = list(assessment.breaches)
    audited = assessment.audited.total_cost - assessment.audited.demand_value
    if abs(clearing.cost - audited) > 1e-6 * max(
        assessment.agents["cost"].abs().sum(), abs(audited), 1
    ):
        faults.append(f"Its cost is {dollars(audited)}, not {dollars(clearing.cost)}.")
    if faults:
        raise SolverError(
            f"The solver's schedule fails the audit, so there is no result. {faults[0]} Look for "
            "numbers of very different sizes in the scenario."
        )


def _summary(
    model: MarketModel, scenario: Scenario, market_results: MarketResults, assessment: Assessment
) -> RunSummary:
    options = model.options
    clearing = model.clearing
    cost = assessment.audited.total_cost
    gap = relative_gap(clearing.cost, clearing.lower_bound)
    proven = np.isfinite(gap)
    return {
        **heading_of(scenario, options),
        "status": _status(clearing.timed_out, gap, options.gap),
        "total_cost": cost,
        **further_totals(scenario, market_results, assessment.audited),
        "lower_bound": (
            float(tidy(clearing.lower_bound + assessment.audited.demand_value)) if gap else cost
        )
        if proven
        else None,
        "gap": float(gap) if proven else None,
        "pricing_cost": float(tidy(clearing.pricing_cost)),
        "pricing_bound": float(tidy(clearing.pricing_cost - clearing.pricing_excess)),
        "tolerance": assessment.tolerance,
        "equilibrium": assessment.equilibrium,
        "not_checked": not_checked(scenario, options.pricing),
        "settlement": assessment.settlement,
        "options": recorded_options(options, model.commitment is not None),
        # `result_of` fills these in, from the figures above.
        "caveats": {},
        "chances": {},
        "warnings": [],
        # This adds no key. mypy wants every optional key accounted for in a dict that uses **.
        **Reverified(),
    }


def _status(timed_out: bool, gap: float, asked: float) -> str:
    return "time_limit" if timed_out else "optimal" if gap <= asked else "feasible"
