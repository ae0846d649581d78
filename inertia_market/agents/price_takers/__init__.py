"""Units that maximise expected profit at given prices: problems (42) and (43), solved."""

from collections.abc import Sequence
from functools import partial

from inertia_market.agents.price_takers.base import PriceTaker
from inertia_market.agents.price_takers.committed import CommittedTaker
from inertia_market.agents.price_takers.continuous import HorizonTaker, PeriodTaker
from inertia_market.formulation.messages import OfferTerms
from inertia_market.formulation.profit import ProfitProblem
from inertia_market.formulation.rules import MarketRules
from inertia_market.formulation.technologies import committed_kinds
from inertia_market.solving import Engine

_BY_KIND: dict[str, type[PriceTaker]] = {
    "wind": PeriodTaker,
    "load": PeriodTaker,
}


def price_takers(
    units: Sequence[OfferTerms], rules: MarketRules, engine: Engine
) -> dict[str, PriceTaker]:
    """Each can solve its own problem, and no other."""
    problems = [ProfitProblem(data, rules) for data in units]
    new_responder = engine.responders(problems)
    classes = _BY_KIND | dict.fromkeys(committed_kinds(units, rules), CommittedTaker)
    return {
        problem.offer.name: classes.get(problem.offer.kind, HorizonTaker)(
            problem, partial(new_responder, problem.offer.name)
        )
        for problem in problems
    }
