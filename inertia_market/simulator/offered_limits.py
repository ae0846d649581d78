"""The limits in an offer book, put back into tables so that the audit can hold awards to them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from inertia_market.audit.claims import Claims
from inertia_market.formulation.messages import COMMITTED, OfferTerms, Outcome, most_term
from inertia_market.products.listed import column_of
from inertia_market.scenarios.scenario import Scenario, scenario_of_clean, tables_of
from inertia_market.simulator.offer_book import OfferBook
from inertia_market.wording import period_list

# In a series a limit of 0 is an outage, and a unit that withholds all its power still turns.
_LEAST_LIMIT_MW = 1e-9
_TOLERANCE = 1e-6
_Tables = dict[str, pd.DataFrame]


def claims_of(book: OfferBook) -> Claims:
    true = book.market.scenario
    errors: _Tables = {}
    if book.errors is not book.market.errors:
        for name, values in (("mean", book.errors.mean), ("std", book.errors.std)):
            errors[f"wind_error_{name}"] = pd.DataFrame(values, true.load.index, true.wind.index)
    offered = {name: table.copy() for name, table in tables_of(book.stated).items()}
    for name in book.changed:
        _enter_limits(book.terms[name], set(book.departures(name)), offered)
    forecast = {"wind_power": pd.DataFrame(book.of_farms("forecast_mw"), true.load.index)}
    forecast["wind_power"].columns = true.wind.index
    return Claims(
        offered=_unchecked(true, offered | errors),
        system=_unchecked(true, errors | forecast),
        true_units=_unchecked(true, errors),
        changed=book.changed,
    )


def _unchecked(scenario: Scenario, tables: _Tables) -> Scenario:
    """A misstatement may claim what no scenario could hold, such as a forecast above the rating."""
    return scenario_of_clean(tables_of(scenario) | tables, scenario.settings)


def _enter_limits(offer: OfferTerms, changed: set[str], tables: _Tables) -> None:
    """Storage's inertia has no series, so its highest claim stands for every period."""
    name, terms = offer.name, offer.terms
    if offer.kind == "generator":
        if changed & {"available", "most_mw", "least_mw"} and np.any(terms["most_mw"]):
            floor = _LEAST_LIMIT_MW * (np.asarray(terms["most_mw"]) > 0)
            tables["generator_max"][name] = np.maximum(terms["available"] * terms["most_mw"], floor)
            tables["generator_min"][name] = terms["least_mw"]
        if "inertia_mws" in changed:
            tables["generator_inertia"][name] = terms["inertia_mws"]
    elif offer.kind == "storage":
        tables["storage"].loc[name, "inertia_max_s"] = np.max(terms["inertia_max_s"])
    elif offer.kind == "wind":
        tables["wind_power"][name] = terms["available"] * terms["forecast_mw"]
        tables["wind_inertia"][name] = terms["forecast_inertia_s"]
        tables["wind"].loc[name, "turbine_mw"] = np.nan
    elif offer.kind == "demand":
        tables["demand_max"][name] = terms["available"] * terms["max_mw"]


def further_breaches(book: OfferBook, outcome: Outcome, precision: float) -> Iterator[str]:
    """Of the limits that a misstatement can set and no table can hold."""
    for name in book.changed:
        offer, award = book.terms[name], outcome.awards[name]
        terms = offer.terms
        most = {column_of(r): terms.get(most_term(r), 0.0) for r in book.rules.responses}
        if offer.kind == "storage":
            for way in ("discharge", "charge"):
                most[f"{way}_mw"] = terms["available"] * terms[f"{way}_max_mw"]
        slack = max(precision, _TOLERANCE)
        faults = {
            f"{column} is above its offer": award[column] > limit + slack * np.maximum(limit, 1)
            for column, limit in most.items()
            if offer.kind in ("generator", "storage", "wind", "demand")
        }
        if offer.kind == "generator":
            can_run = terms["available"] * terms["most_mw"] >= terms["least_mw"]
            insists = terms["self_commit"] * (1 - terms["forced_off"]) * can_run
            faults["it is off though it self-commits"] = award[COMMITTED] < insists
        for fault, when in faults.items():
            if when.any():
                yield f"{name}: {fault} in {period_list(book.rules.periods, when)}."
