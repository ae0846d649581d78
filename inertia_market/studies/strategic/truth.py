"""What awards made on false offers truly cost, and what part of them cannot be delivered."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from inertia_market.formulation.fleet import value_of
from inertia_market.formulation.messages import Outcome, Schedule
from inertia_market.formulation.technologies import model_fleets
from inertia_market.numeric import Array, tidy
from inertia_market.scenarios.uncertainty import wind_errors
from inertia_market.simulator.offer_book import OfferBook

# The mean of a normal error's shortfalls, counting its excesses as zero, per unit of deviation.
_MEAN_SHORTFALL = (2 * np.pi) ** -0.5


@dataclass(frozen=True)
class Truth:
    """The true costs and shortfalls of a day's awards, by agent. Arrays are by period."""

    cost: Mapping[str, float]
    period_costs: Mapping[str, Array]
    # MW that a farm is awarded above its true forecast, and MW·s awarded above what a unit has.
    power_lacking: Mapping[str, Array]
    inertia_lacking: Mapping[str, Array]
    # The expected MW of shortfall that a farm hid by understating its error.
    error_hidden: Mapping[str, Array]
    period_hours: float
    # What links and shortfalls cost, which falls on no agent; and what demand's awards are worth.
    other_cost: float
    demand_value: float

    @property
    def net_cost(self) -> float:
        """Cost less value, which the operator would minimise."""
        return sum(self.cost.values()) + self.other_cost

    @property
    def system_cost(self) -> float:
        return self.net_cost + self.demand_value

    def undelivered(self, units: Collection[str]) -> dict[str, float]:
        """In MWh, and in MW·s × hours."""
        parts = {
            "energy": (self.power_lacking, self.error_hidden),
            "inertia": (self.inertia_lacking,),
        }
        return {
            product: self.period_hours
            * float(sum(p[u].sum() for p in shortfalls for u in units if u in p))
            for product, shortfalls in parts.items()
        }


def truth_of(outcome: Outcome, book: OfferBook, other_cost: float) -> Truth:
    market = book.market
    models, rules = market.true_models, market.rules
    # By period and farm. A claimed forecast may move the deviation too, and that hides nothing.
    stated = (
        wind_errors(book.stated).std if book.stated is not market.scenario else market.errors.std
    )
    hidden_std = market.errors.std - stated * book.of_farms("error_scale")
    data = [offer for model in models for offer in model.fleet.offers]
    # A unit that was left out of the market has no award.
    nothing: Schedule = defaultdict(lambda: np.zeros(len(rules.periods)))
    awards = {offer.name: outcome.awards.get(offer.name, nothing) for offer in data}
    farms = [offer for offer in data if offer.kind == "wind"]
    power = {f.name: _excess(awards[f.name]["energy_mw"], f.terms["forecast_mw"]) for f in farms}
    missing = np.zeros(rules.error.mean.shape)
    for farm in farms:
        missing[rules.area_of[farm.bus]] += power[farm.name]
    if missing.any():
        # Overstated wind adds to the mean error, which the area's reserve covers at true cost.
        error = replace(rules.error, mean=rules.error.mean + missing)
        models = model_fleets(data, replace(rules, error=error))
    cost = {}
    inertia = {}
    for model in models:
        names = [offer.name for offer in model.fleet.offers]
        rates = model.cost_rates([awards[name] for name in names])
        # A machine has its inertia only while it runs.
        is_given = model.commitment is not None or "inertia" not in model.offered
        held = value_of(model.sells["inertia"]) if is_given else model.offered["inertia"]
        for name, rate, true_inertia in zip(names, rates, held, strict=True):
            cost[name] = rules.period_hours * rate
            inertia[name] = _excess(awards[name]["inertia_mws"], true_inertia)
    hidden = {
        f.name: _MEAN_SHORTFALL * std.clip(min=0)
        for f, std in zip(farms, hidden_std.T, strict=True)
    }
    totals = {name: float(by_period.sum()) for name, by_period in cost.items()}
    value = -sum(totals[offer.name] for offer in data if offer.kind == "demand")
    return Truth(totals, cost, power, inertia, hidden, rules.period_hours, other_cost, value)


def _excess(awarded: Array, there: Array | float) -> Array:
    return np.asarray(tidy((awarded - there).clip(min=0), 100 * np.abs(awarded).max()))
