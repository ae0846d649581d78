"""What a real day costs, by the same sums as the day-ahead schedule."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from inertia_market.audit.context import AuditContext
from inertia_market.audit.costs import ScheduleCost, schedule_cost
from inertia_market.formulation.messages import OfferTerms, Outcome
from inertia_market.formulation.rules import MarketRules
from inertia_market.formulation.technologies import model_fleets
from inertia_market.hooks import Technology, registered
from inertia_market.numeric import Array
from inertia_market.scenarios.scenario import Scenario
from inertia_market.simulator.costing import cost_of, with_plugin_costs
from inertia_market.simulator.market_inputs import private_data
from inertia_market.simulator.stored import Stored
from inertia_market.simulator.translation import market_results_of

# In $/MWh, where the scenario gives none.
_LEAST_VALUE_OF_LOST_LOAD = 10_000.0


def value_of_lost_load(scenario: Scenario) -> float:
    """The scenario's value, or else a default that is raised so that no offer is dearer."""
    given = scenario.settings.market.value_of_lost_load
    return given or max(_LEAST_VALUE_OF_LOST_LOAD, *map(_dearest_mwh, private_data(scenario)))


def _dearest_mwh(offer: OfferTerms) -> float:
    terms = offer.terms
    if offer.kind == "generator":
        rise = 2 * terms["quadratic_cost"] * terms["most_mw"]
        return float(np.max(terms["linear_cost"] + rise) + np.max(terms["curve_slopes"], initial=0))
    term = {"storage": "discharge_cost", "demand": "value"}.get(offer.kind)
    return float(terms[term]) if term else 0.0


class _RealTimeContext(AuditContext):
    """Real outputs already include the wind's error, so a share adds only its reserve cost."""

    def error_at(self, units: pd.DataFrame) -> tuple[Array, Array]:
        none = np.zeros((len(self.scenario.load), len(units)))
        return none, none


class RealCosts:
    """`scenario` is the real-time one. What went short a day ahead stays short, at its price."""

    def __init__(
        self, stored: Stored, scenario: Scenario, truth: Sequence[OfferTerms], rules: MarketRules
    ) -> None:
        self._scenario = scenario
        self._options = stored.options
        self._shortfalls = cost_of(
            stored.scenario, stored.options, stored.market_results
        ).shortfalls
        plug_ins = [offer for offer in truth if offer.kind in registered(Technology)]
        no_error = replace(rules.error, mean=0 * rules.error.mean, std=0 * rules.error.std)
        self._plug_ins = model_fleets(plug_ins, replace(rules, error=no_error))

    def of(self, day: Outcome) -> ScheduleCost:
        context = _RealTimeContext(
            self._scenario, self._options, market_results_of(day, self._scenario)
        )
        cost = with_plugin_costs(schedule_cost(context), self._plug_ins, day)
        return replace(cost, shortfalls=self._shortfalls)
