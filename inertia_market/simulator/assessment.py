"""Judging an outcome, whoever made it: the audit, the settlement and the equilibrium check."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from inertia_market.agents.price_takers.base import FREE, SENSES
from inertia_market.agents.resource import ResourceAgent
from inertia_market.audit import Audit, audit
from inertia_market.audit.claims import breaches_of_offers, breaches_of_truth
from inertia_market.audit.context import AuditContext
from inertia_market.audit.market_results import MarketResults
from inertia_market.formulation.messages import Outcome
from inertia_market.formulation.profit import ProfitProblem
from inertia_market.formulation.purchase import Requirement
from inertia_market.formulation.requirements import requirements_of
from inertia_market.hooks import Technology, registered
from inertia_market.numeric import Array, tidy
from inertia_market.operator import purchasing
from inertia_market.operator.settlement import Settlement, position_of, settle
from inertia_market.simulator import equilibrium
from inertia_market.simulator.accounts import money_table
from inertia_market.simulator.best_responses import GAIN_TOLERANCE_SHARE, Questioner, Responses
from inertia_market.simulator.costing import with_plugin_costs
from inertia_market.simulator.offer_book import OfferBook
from inertia_market.simulator.offered_limits import claims_of, further_breaches
from inertia_market.simulator.plugin_units import check_plugin_units
from inertia_market.simulator.regrets import deviation_table
from inertia_market.simulator.summaries import SenseVerdict, SettlementTotals
from inertia_market.simulator.translation import outcome_of
from inertia_market.wording import dollars, listing

# At this scale, `tidy` rounds to cents.
_COARSEST = 1e9


@dataclass(frozen=True)
class AsOffered:
    """The figures that rest on the offers. With true offers and plain agents, they are the same."""

    # In $: the schedule's cost, and demand's value.
    cost: float
    value: float
    profits: pd.Series
    responses: Responses
    equilibrium: dict[str, SenseVerdict | None]


@dataclass(frozen=True)
class Assessment:
    audited: Audit
    tolerance: float
    breaches: list[str]
    wrong_signs: list[str]
    equilibrium: dict[str, SenseVerdict | None]
    settlement: SettlementTotals
    agents: pd.DataFrame
    deviations: pd.DataFrame
    as_offered: AsOffered
    # A sentence for each award that its agent could not keep to, in truth or by its own belief.
    beyond_limits: list[str]
    not_checked: list[str]


def assess(
    book: OfferBook,
    market_results: MarketResults,
    agents: Mapping[str, ResourceAgent],
    left_out: Collection[str] = (),
    precision: float = 0.0,
) -> Assessment:
    """Everything is worked out from the posted tables, so it is what a reader of them would get.

    The agents `left_out` get no verdict. `precision` is the part of its size by which a figure
    that was rounded may be off.
    """
    market, rules = book.market, book.rules
    outcome = outcome_of(market_results, market.scenario)
    audited, beyond_truth = _audited(book, market_results, outcome, precision)
    settlement = settle(outcome, book.offers, rules, market.grid, book.models)
    offered_cost, offered_value = _offered_totals(book, settlement, audited)
    size = max(abs(audited.total_cost), audited.demand_value, abs(offered_cost), offered_value)
    tolerance = market.options.tolerance or equilibrium.default_tolerance(size, precision)
    costs = pd.Series({n: t.cost(outcome.awards[n]).sum() for n, t in market.price_takers.items()})
    breaches = audited.breaches + _cost_disagreements(costs, audited.costs, precision)

    questioner = Questioner(book, outcome, settlement, tolerance, precision)
    as_offered = questioner.as_offered()
    own = questioner.on_own_terms(as_offered, agents, left_out)
    money = money_table(settlement, costs)
    table, offered_table = (_agent_table(book, money, each) for each in (own, as_offered))

    forgone = _forgone_by_operator(book, outcome, audited, tolerance)
    wrong_signs = list(equilibrium.sign_failures(outcome.prices, rules.periods))
    shared = [
        *breaches,
        *wrong_signs,
        *equilibrium.operator_failures(forgone, rules.periods, tolerance),
    ]
    impossible = {
        name: f"{name}'s award is beyond its true limits: {fault}"
        for name, fault in beyond_truth.items()
    }
    for name in own.doubters:
        impossible.setdefault(name, f"{name} believes that its award is beyond its limits.")
    judged = [sentence for name, sentence in impossible.items() if name not in left_out]
    return Assessment(
        audited=audited,
        tolerance=tolerance,
        breaches=breaches,
        wrong_signs=wrong_signs,
        equilibrium=_verdicts(table, own, [*shared, *judged]),
        settlement=_totals(settlement, forgone, offered_table),
        agents=table,
        deviations=deviation_table(own.best, outcome, rules.periods, own.allowed),
        as_offered=AsOffered(
            offered_cost,
            offered_value,
            profits=money["profit"] + costs - pd.Series(settlement.offered_cost),
            responses=as_offered,
            equilibrium=_verdicts(offered_table, as_offered, shared),
        ),
        beyond_limits=list(impossible.values()),
        not_checked=[*own.unchecked, *_left_out_words(left_out)],
    )


def _audited(
    book: OfferBook, market_results: MarketResults, outcome: Outcome, precision: float
) -> tuple[Audit, dict[str, str]]:
    """Costs are true, and limits are as offered. Also, by unit, a true limit that is broken."""
    market = book.market
    audited = audit(market.scenario, market.options, market_results, precision)
    beyond_truth = {}
    # Awards within the true limits need no second audit if those are the limits offered.
    if book.changed and (audited.breaches or not book.has_true_limits):
        context = AuditContext(market.scenario, market.options, market_results, precision)
        claims = claims_of(book)
        breaches = [
            *breaches_of_offers(context, claims),
            *further_breaches(book, outcome, precision),
        ]
        beyond_truth = breaches_of_truth(context, claims)
        beyond_truth |= _plugins_beyond_truth(book, outcome, audited, precision)
        audited = replace(audited, breaches=breaches)
    check_plugin_units(book.models, outcome, book.rules, audited, precision)
    cost = with_plugin_costs(audited.cost, market.true_models, outcome)
    return replace(audited, cost=cost), beyond_truth


def _plugins_beyond_truth(
    book: OfferBook, outcome: Outcome, audited: Audit, precision: float
) -> dict[str, str]:
    found = {}
    for name in book.changed:
        taker = book.market.price_takers[name]
        if taker.data.kind in registered(Technology):
            alone = replace(audited, breaches=[])
            model = ProfitProblem(taker.data, book.rules).model
            check_plugin_units([model], outcome, book.rules, alone, precision)
            if alone.breaches:
                found[name] = alone.breaches[0].replace("The ", "the ", 1)
    return found


def _offered_totals(book: OfferBook, settlement: Settlement, audited: Audit) -> tuple[float, float]:
    if not book.changed:
        return audited.total_cost, audited.demand_value
    costs = pd.Series(settlement.offered_cost)
    buyers = book.market.scenario.demand.index
    cost = costs.drop(buyers).sum() + audited.cost.of_no_agent
    return float(tidy(cost)), float(tidy(-costs[buyers].sum()))


def _forgone_by_operator(
    book: OfferBook, outcome: Outcome, audited: Audit, tolerance: float
) -> dict[Requirement, Array]:
    """In $ by period: what the operator would save by buying other amounts at these prices."""
    hours = book.rules.period_hours
    position = position_of(outcome, book.models, audited.operator_costs)
    accuracy = GAIN_TOLERANCE_SHARE * tolerance / hours
    return {
        requirement: hours * purchasing.forgone(requirement, position, book.market.engine, accuracy)
        for requirement in requirements_of(book.rules, book.market.grid)
    }


def _verdicts(
    agents: pd.DataFrame, responses: Responses, failures: list[str]
) -> dict[str, SenseVerdict | None]:
    return dict.fromkeys(SENSES) | {
        sense: equilibrium.verdict(agents[f"regret_{sense}"].fillna(0), failures, allowed)
        for sense, allowed in responses.allowed.items()
        if sense not in responses.unjudged
    }


def _left_out_words(names: Collection[str]) -> list[str]:
    words = (
        f"the regrets of {listing(names)}, whose classes a result does not hold (give them with "
        "--plugin FILE, or agent_classes= in Python)"
    )
    return [words] * bool(names)


def _cost_disagreements(counted: pd.Series, audited: pd.Series, precision: float) -> list[str]:
    differs = ~np.isclose(counted, audited[counted.index], rtol=max(precision, 1e-9), atol=1e-6)
    return [
        f"{name}: it counts a cost of {dollars(counted[name])}, and the audit "
        f"{dollars(audited[name])}."
        for name in counted.index[differs]
    ]


def _agent_table(book: OfferBook, money: pd.DataFrame, responses: Responses) -> pd.DataFrame:
    table = money.join(responses.regrets.add_prefix("regret_"))
    # Posted prices and awards are rounded, so round away the noise in the sums of their products.
    rounded = tidy(table.fillna(0), scale=_rounding(table.abs().max(axis=None)))
    table[:] = np.where(table.isna(), np.nan, rounded)
    table = table.reindex(columns=[*money.columns, *(f"regret_{sense}" for sense in SENSES)])
    table.insert(0, "kind", [book.terms[name].kind for name in table.index])
    return table.set_axis(pd.Index(list(table.index), name="agent"))


def _rounding(largest: float) -> float:
    """The scale for `tidy`, which keeps the cents of even the largest sums."""
    return min(100 * abs(largest), _COARSEST)


def _totals(
    settlement: Settlement, forgone: Mapping[Requirement, Array], agents: pd.DataFrame
) -> SettlementTotals:
    def rounded(amount: float) -> float:
        return float(tidy(amount, scale=_rounding(settlement.load_payment)))

    def forgone_in(account: str) -> float:
        return sum(
            amounts.sum()
            for requirement, amounts in forgone.items()
            if requirement.account == account
        )

    make_whole = agents["make_whole"].sum()
    lost_opportunity = agents[f"regret_{FREE}"].sum()
    surplus_payment = forgone_in("surplus_payment")
    rent_forgone = forgone_in("rent_forgone")
    return {
        "load_payment": rounded(settlement.load_payment),
        "congestion_rent": rounded(settlement.congestion_rent),
        "make_whole": rounded(make_whole),
        "consumers_pay": rounded(settlement.load_payment + make_whole),
        "uplift": rounded(lost_opportunity + surplus_payment + rent_forgone),
        "lost_opportunity_cost": rounded(lost_opportunity),
        "surplus_payment": rounded(surplus_payment),
        "rent_forgone": rounded(rent_forgone),
    }
