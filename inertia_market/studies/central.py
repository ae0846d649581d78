"""The operator's own pricing problem, for what explains its prices or is measured against them."""

from collections.abc import Mapping

from inertia_market.formulation.fleet import value_of
from inertia_market.numeric import Array
from inertia_market.progress import Progress, Reporter
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options
from inertia_market.simulator.model import MarketModel
from inertia_market.solving import MarketSolution


def central_problem(
    scenario: Scenario, options: Options, commitment: Mapping[str, Array] | None, report: Reporter
) -> tuple[MarketSolution, dict[str, Array] | None]:
    """The problem, solved; and the commitment that it holds, if it holds one."""
    model = MarketModel(scenario, options, commitment, report)
    report(Progress("solving centrally"))
    problem = model.operator.pricing_problem(
        model.offers(), model.rules, options.pricing, commitment
    )
    if not problem.holds_commitment:
        return problem, None
    market = problem.market
    problem.optimum.form.assign(market.commitments, problem.optimum.x)
    held = value_of(market.commitment).round() + 0.0
    return problem, dict(zip(market.committed_names, held, strict=True))
