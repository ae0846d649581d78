"""One day's market before anyone has offered: the public rules, the grid, and each unit's truth."""

from functools import cached_property

from inertia_market.agents.price_takers import price_takers
from inertia_market.agents.price_takers.base import PriceTaker
from inertia_market.formulation.fleet import FleetModel
from inertia_market.formulation.technologies import model_fleets
from inertia_market.progress import Reporter, silent
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options
from inertia_market.scenarios.uncertainty import wind_errors
from inertia_market.simulator.market_inputs import engine_for, grid_of, private_data, public_rules


class DayMarket:
    def __init__(self, scenario: Scenario, options: Options, report: Reporter = silent) -> None:
        self.scenario = scenario
        self.options = options
        self.report = report
        self.errors = wind_errors(scenario)
        self.rules = public_rules(scenario, options, self.errors)
        self.grid = grid_of(scenario)
        self.engine = engine_for(options, report)
        self.truths = {terms.name: terms for terms in private_data(scenario)}

    @cached_property
    def true_models(self) -> list[FleetModel]:
        return model_fleets(list(self.truths.values()), self.rules)

    @cached_property
    def price_takers(self) -> dict[str, PriceTaker]:
        """Each unit with its true costs and limits."""
        return price_takers(list(self.truths.values()), self.rules, self.engine)
