"""What a schedule costs. Every command adds it up here."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from inertia_market.audit.context import AuditContext, numbers_of
from inertia_market.audit.generators import startup_costs
from inertia_market.audit.market_results import SOLD_COLUMNS
from inertia_market.numeric import Array, tidy
from inertia_market.products.listed import column_of
from inertia_market.scenarios.checking.tables import shed_loads
from inertia_market.scenarios.curves import cost_lines
from inertia_market.scenarios.network import link_costs
from inertia_market.scenarios.scenario import Scenario, linear_costs


@dataclass(frozen=True, eq=False)
class ScheduleCost:
    """In $, by period. `agents` has a column for each, in which demand's is minus its value."""

    scenario: Scenario
    agents: pd.DataFrame
    links: Array
    shortfalls: Array

    @property
    def by_period(self) -> pd.Series:
        """The cost of each period, before demand's value is subtracted."""
        sellers = self.agents.drop(columns=self.scenario.demand.index)
        return sellers.sum(axis=1, skipna=False) + self.links + self.shortfalls

    @property
    def total(self) -> float:
        return float(tidy(self.by_period.sum(skipna=False)))

    @property
    def of_no_agent(self) -> float:
        return float(self.links.sum() + self.shortfalls.sum())

    @property
    def demand_value(self) -> float:
        return float(tidy(-self.agents[self.scenario.demand.index].to_numpy().sum()))


def schedule_cost(context: AuditContext) -> ScheduleCost:
    """Call this after the audit has noted the shortfalls. A plug-in's units are left out."""
    scenario = context.scenario
    hours = context.scenario.settings.period_hours
    shedding = pd.DataFrame(index=list(shed_loads(scenario.load, scenario.settings)))
    kinds = (
        (scenario.generators, _generator_rates),
        (scenario.storage, _storage_rates),
        (scenario.wind, _wind_rates),
        (scenario.demand, _demand_rates),
        (shedding, _shedding_rates),
    )
    names = pd.Index([name for units, _ in kinds for name in units.index])
    rates = np.hstack([rates_of(context, units) for units, rates_of in kinds if len(units)])
    for response in scenario.responses.index:
        _, price = response_offers(scenario, response, names)
        rates += price * context.market_results.awarded(column_of(response), names).to_numpy()
    return ScheduleCost(
        scenario,
        agents=pd.DataFrame(hours * rates, scenario.load.index, names),
        links=cost_of_links(scenario, context.market_results.flows),
        shortfalls=hours * sum(context.operator_costs.values(), np.zeros(len(rates))),
    )


def cost_of_links(scenario: Scenario, flows: pd.DataFrame) -> Array:
    """In $, for each row of `flows`, which has a column of MW for each link."""
    sent = flows[scenario.links.index].to_numpy(float)
    forward, backward = link_costs(scenario)
    rates = sent.clip(min=0) @ forward + (-sent).clip(min=0) @ backward
    return np.asarray(scenario.settings.period_hours * rates)


def response_offers(scenario: Scenario, response: str, agents: pd.Index) -> Array:
    """Two rows: the most MW that each agent offers, and its price. The lost unit offers none."""
    offers = scenario.response_offers
    lost = scenario.settings.frequency_limits.lost_unit
    offers = offers[(offers["response"] == response) & (offers["agent"] != lost)]
    by_agent = offers.set_index("agent")[["max_mw", "cost"]].reindex(agents, fill_value=0.0)
    return np.asarray(by_agent, dtype=float).T


def _generator_rates(context: AuditContext, units: pd.DataFrame) -> Array:
    scenario = context.scenario
    data = numbers_of(units)
    on = context.market_results.commitment[units.index].to_numpy()
    output, share, inertia = (context.awarded(column, units) for column in SOLD_COLUMNS)
    mean, std = context.error_at(units)
    mean_output = output + mean * share
    return np.asarray(
        data["no_load_cost"] * on
        + linear_costs(scenario).to_numpy() * mean_output
        + data["reserve_cost"] * share
        + data["inertia_cost"] * inertia
        + data["quadratic_cost"] * (mean_output**2 + (std * share) ** 2)
        + _curve_rates(scenario, on, mean_output)
        + startup_costs(scenario, on) / scenario.settings.period_hours
    )


def _curve_rates(scenario: Scenario, on: Array, output: Array) -> Array:
    cost = np.zeros(output.shape)
    for name, (intercepts, slopes) in cost_lines(scenario.cost_curves).items():
        at = scenario.generators.index.get_loc(name)
        lines = on[:, at, None] * intercepts + output[:, at, None] * slopes
        cost[:, at] = lines.max(axis=1)
    return cost


def _storage_rates(context: AuditContext, units: pd.DataFrame) -> Array:
    data = numbers_of(units)
    mean, _ = context.error_at(units)
    rates = data["inertia_cost"] * context.awarded("inertia_mws", units)
    for way in ("discharge", "charge"):
        power, share = (context.awarded(f"{way}_{part}", units) for part in ("mw", "share"))
        rates += data[f"{way}_cost"] * (power + mean * share) + data["reserve_cost"] * share
    return rates


def _wind_rates(context: AuditContext, units: pd.DataFrame) -> Array:
    return numbers_of(units)["inertia_cost"] * context.awarded("inertia_mws", units)


def _demand_rates(context: AuditContext, units: pd.DataFrame) -> Array:
    data = numbers_of(units)
    taken = -context.awarded("energy_mw", units)
    return data["slope"] * taken**2 / 2 - data["value"] * taken


def _shedding_rates(context: AuditContext, units: pd.DataFrame) -> Array:
    value = context.scenario.settings.market.value_of_lost_load or 0.0
    return value * context.awarded("energy_mw", units)
