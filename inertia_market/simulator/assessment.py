"""Judging an outcome, whoever made it: the audit, the settlement and the equilibrium check."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from inertia_market.agents.base import FREE, PAID, SENSES, BestResponse
from inertia_market.audit import Audit, audit
from inertia_market.audit.market_results import MarketResults
from inertia_market.formulation.messages import Outcome
from inertia_market.formulation.purchase import Requirement
from inertia_market.formulation.requirements import requirements_of
from inertia_market.formulation.technologies import model_fleets
from inertia_market.numeric import Array, tidy
from inertia_market.operator import purchasing
from inertia_market.operator.settlement import Settlement, position_of, settle
from inertia_market.products.listed import column_of
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options
from inertia_market.simulator import equilibrium
from inertia_market.simulator.costing import with_plugin_costs
from inertia_market.simulator.market_inputs import grid_of, private_data, public_rules
from inertia_market.simulator.model import MarketModel
from inertia_market.simulator.plugin_units import check_plugin_units
from inertia_market.simulator.regrets import deviation_table
from inertia_market.simulator.summaries import SenseVerdict, SettlementTotals
from inertia_market.simulator.translation import outcome_of
from inertia_market.wording import dollars

# Gains are solved for to within this fraction of the equilibrium's tolerance.
_GAIN_TOLERANCE_SHARE = 0.01
# At this scale, `tidy` rounds to cents.
_COARSEST = 1e9


@dataclass(frozen=True)
class Assessment:
    audited: Audit
    tolerance: float
    # By agent and sense: the largest regret that counts as none.
    allowed: pd.DataFrame
    breaches: list[str]
    wrong_signs: list[str]
    equilibrium: dict[str, SenseVerdict | None]
    settlement: SettlementTotals
    agents: pd.DataFrame
    deviations: pd.DataFrame


def assess(
    model: MarketModel, scenario: Scenario, market_results: MarketResults, precision: float = 0.0
) -> Assessment:
    """Everything is worked out from the posted tables, so it is what a reader of them would get.

    `precision` is the part of its size by which a figure that was rounded may be off.
    """
    outcome = outcome_of(market_results, scenario)
    offers = model.offers()
    rules = model.rules
    audited = audit(scenario, model.options, market_results, precision)
    fleets = model_fleets(offers, rules)
    hours = rules.period_hours
    grid = model.operator.grid
    check_plugin_units(fleets, outcome, rules, audited, precision)
    audited = replace(audited, cost=with_plugin_costs(audited.cost, fleets, outcome))
    size = max(abs(audited.total_cost), audited.demand_value)
    tolerance = model.options.tolerance or equilibrium.default_tolerance(size, precision)
    settlement = settle(outcome, offers, rules, grid, fleets)
    costs = pd.Series(
        {name: agent.cost(outcome.awards[name]).sum() for name, agent in model.resources.items()}
    )
    breaches = audited.breaches + _cost_disagreements(costs, audited.costs, precision)
    senses = [sense for sense in SENSES if sense != PAID or outcome.prices.commitment is not None]
    responses, allowed = _best_responses(model, outcome, settlement, tolerance, precision)
    agents = _agent_table(model, settlement, costs, responses, senses)
    position = position_of(outcome, fleets, audited.operator_costs)
    forgone = {
        requirement: hours
        * purchasing.forgone(
            requirement, position, model.engine, _GAIN_TOLERANCE_SHARE * tolerance / hours
        )
        for requirement in requirements_of(rules, grid)
    }
    wrong_signs = list(equilibrium.sign_failures(outcome.prices, rules.periods))
    shared = [
        *breaches,
        *wrong_signs,
        *equilibrium.operator_failures(forgone, rules.periods, tolerance),
    ]
    return Assessment(
        audited=audited,
        tolerance=tolerance,
        allowed=allowed,
        breaches=breaches,
        wrong_signs=wrong_signs,
        equilibrium=dict.fromkeys(SENSES)
        | {s: equilibrium.verdict(agents[f"regret_{s}"], shared, allowed[s]) for s in senses},
        settlement=_totals(settlement, forgone, agents),
        agents=agents,
        deviations=deviation_table(responses, outcome, rules.periods, allowed[senses]),
    )


def money_of(
    scenario: Scenario, options: Options, market_results: MarketResults
) -> tuple[pd.DataFrame, Settlement]:
    """Each agent's money and the whole settlement, without solving for best responses."""
    outcome = outcome_of(market_results, scenario)
    rules = public_rules(scenario, options)
    settled = settle(outcome, private_data(scenario), rules, grid_of(scenario))
    return _money_table(settled, pd.Series(settled.offered_cost)), settled


def _money_table(settlement: Settlement, costs: pd.Series) -> pd.DataFrame:
    revenue = pd.DataFrame(settlement.revenue).T.add_suffix("_revenue")
    return revenue.assign(
        cost=costs, profit=revenue.sum(axis=1) - costs, make_whole=pd.Series(settlement.make_whole)
    )


def _best_responses(
    model: MarketModel, outcome: Outcome, settlement: Settlement, tolerance: float, precision: float
) -> tuple[Mapping[str, Mapping[str, BestResponse]], pd.DataFrame]:
    """The best responses; and the largest regret that counts as none, by agent and sense."""
    by_agent = dict.fromkeys(model.resources, tolerance)
    for name, revenue in settlement.revenue.items() if model.options.tolerance is None else ():
        turnover = max(sum(map(abs, revenue.values())), abs(settlement.offered_cost[name]))
        by_agent[name] = equilibrium.agent_tolerance(turnover, tolerance, precision)
    responses = model.responses(
        outcome,
        {name: min(_GAIN_TOLERANCE_SHARE * tolerance, by_agent[name] / 2) for name in by_agent},
    )
    highest = {column_of(n): np.abs(prices).max() for n, prices in outcome.prices.by_place.items()}

    def allowed(name: str, best: BestResponse) -> float:
        award = outcome.awards[name]
        moved = sum(
            price * np.abs(best.schedule[c] - award[c]).sum() for c, price in highest.items()
        )
        return equilibrium.with_rounding(
            by_agent[name], tolerance, model.rules.period_hours * moved, precision
        )

    table = {
        name: {sense: allowed(name, best) for sense, best in by_sense.items()}
        for name, by_sense in responses.items()
    }
    return responses, pd.DataFrame.from_dict(table, orient="index")


def _cost_disagreements(counted: pd.Series, audited: pd.Series, precision: float) -> list[str]:
    differs = ~np.isclose(counted, audited[counted.index], rtol=max(precision, 1e-9), atol=1e-6)
    return [
        f"{name}: it counts a cost of {dollars(counted[name])}, and the audit "
        f"{dollars(audited[name])}."
        for name in counted.index[differs]
    ]


def _agent_table(
    model: MarketModel,
    settlement: Settlement,
    costs: pd.Series,
    responses: Mapping[str, Mapping[str, BestResponse]],
    senses: list[str],
) -> pd.DataFrame:
    table = _money_table(settlement, costs)
    money = list(table.columns)
    for sense in senses:
        table[f"regret_{sense}"] = [responses[name][sense].regret for name in table.index]
    # Posted prices and awards are rounded, so round away the noise in the sums of their products.
    table[:] = tidy(table, scale=_rounding(table.abs().to_numpy().max()))
    table = table.reindex(columns=[*money, *(f"regret_{sense}" for sense in SENSES)])
    table.insert(0, "kind", [model.resources[name].data.kind for name in table.index])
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
