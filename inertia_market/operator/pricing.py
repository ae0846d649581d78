"""Pricing rules. Each names the convex problem whose duals are the prices."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import Prices
from inertia_market.hooks import PricingRule, in_label_order, plugin_error, registered
from inertia_market.numeric import Array
from inertia_market.operator.convex_hull import hull_by_columns, hull_of_each_period
from inertia_market.solving import Commitment, Engine, MarketSolution
from inertia_market.wording import suggestion

BUILT_IN_RULES = ("fixed", "relaxed", "convex-hull")


def priced(
    pricing: str, commitment: Commitment, dispatch: MarketSolution, engine: Engine
) -> MarketSolution:
    """The rule's problem, solved, for a market that has cleared."""
    market = dispatch.market
    rule = registered(PricingRule).get(pricing)
    # The paper's rule: the commitment is held where it cleared (18).
    if pricing == "fixed" or (rule is not None and rule.commitment is None):
        return dispatch
    guess = commitment.relaxed_prices or dispatch.solvers_prices.by_place
    if rule is not None:
        least, most = _range_of(rule, market, commitment.on)
        bounds = [market.commitment >= least, market.commitment <= most]
        return engine.relax(market, bounds, price_guess=guess)
    if needs_commitment(pricing, market):
        return hull_by_columns(market, commitment, engine, guess)
    return priced_alone(pricing, market, engine, guess)


def needs_commitment(pricing: str, market: MarketProblem) -> bool:
    """Column generation needs a commitment, to start from schedules that clear the market."""
    return bool(market.linked.any()) if pricing == "convex-hull" else pricing != "relaxed"


def priced_alone(
    pricing: str, market: MarketProblem, engine: Engine, guess: Mapping[str, Array] | None
) -> MarketSolution:
    """The problem of a rule that needs no commitment."""
    if pricing == "relaxed":
        return engine.relax(market, market.commitment_bounds(), price_guess=guess)
    return hull_of_each_period(market, engine, guess=guess)


def _range_of(rule: PricingRule, market: MarketProblem, on: Array) -> tuple[Array, Array]:
    assert rule.commitment is not None
    cleared = pd.DataFrame(on.T, market.rules.periods, market.committed_names)
    with _users_code(rule):
        ends = (
            np.broadcast_to(_by_generator(end, cleared), cleared.shape).T
            for end in rule.commitment(cleared)
        )
        least, most = (np.clip(end, *market.commitment_range) for end in ends)
        if not ((least <= on) & (on <= most)).all():
            raise ValueError("the range must hold the commitment that cleared")
    return least, most


def _by_generator(end: Any, cleared: pd.DataFrame) -> Array:
    """A Series is by generator, unless it has the periods' labels."""
    if not isinstance(end, pd.Series):
        return in_label_order(end, cleared.index, cleared.columns)
    if set(end.index) == set(cleared.index) != set(cleared.columns):
        return in_label_order(end, cleared.index)[:, None]
    return in_label_order(end, cleared.columns)


def adjusted(prices: Prices, pricing: str, periods: Sequence[str]) -> Prices:
    """The prices after any tariff, and whatever a plug-in's rule changes."""
    by_place = dict(prices.by_place)
    rule = registered(PricingRule).get(pricing)
    for name, product in prices.products.items():
        if product.tariff is not None:
            by_place[name] = np.full(by_place[name].shape, product.tariff)
    if rule is not None and rule.adjust is not None:
        tables = {
            name: pd.DataFrame(by_place[name].T, periods, product.places.names, copy=True)
            for name, product in prices.products.items()
        }
        with _users_code(rule):
            if (changed := rule.adjust(tables)) is None:
                raise InputError("adjust returns nothing. Return the tables that it changes")
            for name, table in (tables | dict(changed)).items():
                if name not in by_place:
                    cure = suggestion(str(name), by_place)
                    raise InputError(f"this market has no product '{name}'. {cure}")
                numbers = in_label_order(table, periods, prices.products[name].places.names)
                by_place[name] = np.broadcast_to(numbers.T, by_place[name].shape) + 0.0
                if not np.isfinite(by_place[name]).all():
                    raise ValueError(f"a price of {name} is not a number")
    return replace(prices, by_place=by_place)


@contextmanager
def _users_code(rule: PricingRule) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise plugin_error(f"The pricing rule '{rule.name}'", error) from error
