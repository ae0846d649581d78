"""The one gate that all offers pass, and what the operator sees beyond it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from inertia_market.agents.misstatement import KNOWN_KINDS, absent, cost_terms
from inertia_market.agents.offer import Change, Changes, NewColumns, columns_of
from inertia_market.agents.price_takers import price_takers
from inertia_market.agents.price_takers.base import PriceTaker
from inertia_market.formulation.fleet import Fleet, FleetModel
from inertia_market.formulation.messages import OfferTerms, cost_term
from inertia_market.formulation.rules import MarketRules
from inertia_market.formulation.technologies import model_fleets
from inertia_market.numeric import Array, ColumnValue
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.uncertainty import FarmErrors, wind_errors
from inertia_market.scenarios.unit_columns import with_columns
from inertia_market.simulator.day_market import DayMarket
from inertia_market.simulator.market_inputs import private_data, public_rules
from inertia_market.simulator.offer_caps import capped
from inertia_market.simulator.pivotal import pivotal_units

# The terms that a column sets, where they have other names than its own.
_TERMS_OF = {
    "p_min_mw": ("least_mw",),
    "p_max_mw": ("most_mw", "available"),
    "inertia_s": ("inertia_mws", "forecast_inertia_s"),
    "startup_cost": ("startup_costs",),
    "reserve_cost": (cost_term("reserve"),),
    "inertia_cost": (cost_term("inertia"),),
}
_PIVOTAL = "mitigate_pivotal"
_ByUnit = tuple[tuple[str, tuple[tuple[str, ColumnValue], ...]], ...]


class OfferBook:
    """`made` are the offers as the agents made them, and `terms` what the market's rules leave.

    `mitigated` has, by unit, the keys of [market] that changed its offer. The units left `without`
    trade nothing. Raises InputError if an offer's columns do not make a valid unit.
    """

    def __init__(
        self, market: DayMarket, made: Changes | None = None, without: Collection[str] = ()
    ) -> None:
        self.market = market
        self.made = {name: changes for name, changes in (made or {}).items() if changes}
        settings, truths = market.scenario.settings.market, market.truths
        pivotal = pivotal_units(market) if settings.mitigate_pivotal and self.made else frozenset()
        self.mitigated = {
            name: [_PIVOTAL]
            for name, changes in self.made.items()
            if name in pivotal and _departs(market, name, changes)
        }
        allowed = {name: changes for name, changes in self.made.items() if name not in pivotal}
        self.stated, stated_terms = _stated(market, _columns_by_unit(allowed))
        self.terms = dict(truths)
        for name, changes in allowed.items():
            offer = _applied(changes, stated_terms[name], market.rules.periods)
            for product, cap in (settings.offer_cap or {}).items():
                if (lowered := capped(offer, truths[name], product, cap)) is not offer:
                    self.mitigated.setdefault(name, []).append(f"offer_cap.{product}")
                    offer = lowered
            self.terms[name] = offer
        # The units whose offers the operator sees as other than the truth.
        self.changed = list(allowed)
        gone = [self.terms.pop(name) for name in without]
        self.terms |= {offer.name: absent(offer) for offer in gone if offer.kind in KNOWN_KINDS}

    @property
    def offers(self) -> list[OfferTerms]:
        return list(self.terms.values())

    @cached_property
    def errors(self) -> FarmErrors:
        """The wind's errors as the farms claim them. They are the market's own if that is all."""
        true = self.market.errors
        if self.market.scenario.wind.index.intersection(self.changed).empty:
            return true
        # The forecast decides which past errors count.
        errors = wind_errors(self.stated, self.of_farms("forecast_mw").sum(axis=1))
        errors = replace(errors, std=errors.std * self.of_farms("error_scale"))
        parts = ("mean", "std", "level")
        is_true = all(np.array_equal(getattr(errors, p), getattr(true, p)) for p in parts)
        return true if is_true else errors

    @cached_property
    def rules(self) -> MarketRules:
        """Requirements rest on the true fleet, so that no offer can lower them."""
        market = self.market
        if self.errors is market.errors:
            return market.rules
        return public_rules(market.scenario, market.options, self.errors)

    @cached_property
    def models(self) -> list[FleetModel]:
        return model_fleets(self.offers, self.rules) if self.changed else self.market.true_models

    @cached_property
    def price_takers(self) -> dict[str, PriceTaker]:
        """Each unit as the operator takes it to be."""
        names = self.changed if self.rules is self.market.rules else self.terms
        if not names:
            return self.market.price_takers
        offered = price_takers([self.terms[n] for n in names], self.rules, self.market.engine)
        return self.market.price_takers | offered

    @property
    def has_true_limits(self) -> bool:
        """Whether the offers differ from the truth in nothing but their costs."""
        return self.errors is self.market.errors and all(
            offer.kind in KNOWN_KINDS and self.departures(offer.name).keys() <= cost_terms(offer)
            for offer in (self.terms[name] for name in self.changed)
        )

    def of_farms(self, term: str) -> Array:
        """One term of the farms' offers, by period and farm."""
        farms = [self.terms[farm] for farm in self.market.scenario.wind.index]
        return Fleet(farms, len(self.market.rules.periods))[term].T

    def departures(self, name: str) -> dict[str, Array | float]:
        """The terms in which a unit's offer differs from its truth."""
        return _differences(self.terms[name], self.market.truths[name])


def _columns_by_unit(made: Changes) -> _ByUnit:
    columns = {name: tuple(columns_of(changes).items()) for name, changes in made.items()}
    return tuple((name, values) for name, values in columns.items() if values)


def _stated(market: DayMarket, columns: _ByUnit) -> tuple[Scenario, Mapping[str, OfferTerms]]:
    """The scenario with the offers' columns, and its units' terms."""
    return _with_columns(market.scenario, columns) if columns else (market.scenario, market.truths)


@lru_cache(2)
def _with_columns(scenario: Scenario, columns: _ByUnit) -> tuple[Scenario, dict[str, OfferTerms]]:
    """A search clears the same columns again with one misstatement after another."""
    stated = with_columns(scenario, {name: dict(values) for name, values in columns})
    return stated, {terms.name: terms for terms in private_data(stated)}


def _applied(changes: Sequence[Change], stated: OfferTerms, periods: Sequence[str]) -> OfferTerms:
    """`stated` has all the new columns. One that is set after another change overrides it."""
    offer = stated
    for change in changes:
        if not isinstance(change, NewColumns):
            offer = change.applied_to(offer, periods)
        elif offer is not stated:
            names = {t for column, _ in change.values for t in (column, *_TERMS_OF.get(column, ()))}
            again = {term: stated.terms[term] for term in names & stated.terms.keys()}
            offer = replace(offer, terms={**offer.terms, **again})
    return offer


def _departs(market: DayMarket, name: str, changes: Sequence[Change]) -> bool:
    _, stated = _stated(market, _columns_by_unit({name: tuple(changes)}))
    offer = _applied(changes, stated[name], market.rules.periods)
    return bool(_differences(offer, market.truths[name]))


def _differences(offer: OfferTerms, truth: OfferTerms) -> dict[str, Array | float]:
    def is_same(first: Array | float, second: Array | float) -> bool:
        if np.ndim(first) and np.ndim(second):
            return np.array_equal(first, second, equal_nan=True)
        return bool(np.all((first == second) | (np.isnan(first) & np.isnan(second))))

    return {t: v for t, v in offer.terms.items() if not is_same(v, truth.terms.get(t, 0.0))}
