"""The operator's own pricing problem, for what explains its prices or is measured against them."""

from collections.abc import Mapping

from inertia_market.formulation.fleet import value_of
from inertia_market.numeric import Array
from inertia_market.progress import Progress, Reporter
from inertia_market.scenarios.run_options import Prepared
from inertia_market.simulator.model import MarketModel, floor_of
from inertia_market.simulator.offer_book import OfferBook
from inertia_market.solving import MarketSolution


def central_problem(
    book: OfferBook, commitment: Mapping[str, Array] | None, report: Reporter
) -> tuple[MarketSolution, dict[str, Array] | None]:
    """The problem, solved; and the commitment that it holds, if it holds one."""
    options = book.market.options
    model = MarketModel(Prepared(book.market.scenario, options), progress=report, rng=0)
    report(Progress("solving centrally"))
    problem = floor_of(model).operator.pricing_problem(
        book.offers, book.rules, options.pricing, commitment
    )
    if not problem.holds_commitment:
        return problem, None
    market = problem.market
    problem.optimum.form.assign(market.commitments, problem.optimum.x)
    held = value_of(market.commitment).round() + 0.0
    return problem, dict(zip(market.committed_names, held, strict=True))
