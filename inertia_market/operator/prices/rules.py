"""Pricing rules. Each names the convex problem whose duals are the prices."""

from collections.abc import Callable, Iterator, Sequence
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
from inertia_market.operator.prices.hull_columns import hull_by_columns
from inertia_market.solving.exact.dispatch import Dispatcher
from inertia_market.solving.exact.relaxed import perspective_problem, relaxed_problem
from inertia_market.solving.exact.solution import MarketSolution
from inertia_market.solving.fast.engine import Scheduled
from inertia_market.solving.fast.search_state import SolverOptions
from inertia_market.wording import suggestion

Rule = Callable[[Dispatcher, Scheduled, SolverOptions], MarketSolution]


def _ranged(rule: PricingRule) -> Rule:
    def problem(dispatcher: Dispatcher, found: Scheduled, limits: SolverOptions) -> MarketSolution:
        market = dispatcher.market
        if rule.commitment is None:
            held, pool = [dispatcher.held], dispatcher.pool
            return MarketSolution(market, found.dispatch, held, pool, holds_commitment=True)
        cleared = pd.DataFrame(found.commitment.T, market.rules.periods, market.generator_names)
        with _users_code(rule):
            ends = (
                np.broadcast_to(_by_generator(end, cleared), cleared.shape).T
                for end in rule.commitment(cleared)
            )
            least, most = (np.clip(end, *market.commitment_range) for end in ends)
            if not ((least <= found.commitment) & (found.commitment <= most)).all():
                raise ValueError("the range must hold the commitment that cleared")
        return relaxed_problem(market, (least, most), near=found.rough_duals(market))

    return problem


def _by_generator(end: Any, cleared: pd.DataFrame) -> Array:
    """A Series is by generator, unless it has the periods' labels."""
    if not isinstance(end, pd.Series):
        return in_label_order(end, cleared.index, cleared.columns)
    if set(end.index) == set(cleared.index) != set(cleared.columns):
        return in_label_order(end, cleared.index)[:, None]
    return in_label_order(end, cleared.columns)


def _hull(dispatcher: Dispatcher, found: Scheduled, limits: SolverOptions) -> MarketSolution:
    if dispatcher.market.linked.any():
        return hull_by_columns(dispatcher.market, found, limits)
    return perspective_problem(dispatcher.market, near=found.rough_duals(dispatcher.market))


PRICING_RULES: dict[str, Rule] = {
    # The paper's rule: the commitment is held where it cleared (18).
    "fixed": _ranged(PricingRule("fixed")),
    "relaxed": _ranged(PricingRule("relaxed", commitment=lambda cleared: (0, 1))),
    "convex-hull": _hull,
}


def pricing_rules() -> dict[str, Rule]:
    """With those of any plug-ins."""
    return PRICING_RULES | {name: _ranged(rule) for name, rule in registered(PricingRule).items()}


def adjusted(prices: Prices, pricing: str, periods: Sequence[str]) -> Prices:
    """After any tariff, and whatever a plug-in's rule changes."""
    by_place, rule = dict(prices.by_place), registered(PricingRule).get(pricing)
    for name, product in prices.products.items():
        if product.tariff is not None:
            by_place[name] = np.full(by_place[name].shape, product.tariff)
    if rule is not None and rule.adjust is not None:
        tables = {
            name: pd.DataFrame(by_place[name].T, periods, own.places.names, copy=True)
            for name, own in prices.products.items()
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


def needs_commitment(pricing: str, market: MarketProblem) -> bool:
    """Column generation starts from one, since it needs schedules that clear the market."""
    return bool(market.linked.any()) if pricing == "convex-hull" else pricing != "relaxed"


def relaxed_or_hull(pricing: str, market: MarketProblem, guess: Prices | None) -> MarketSolution:
    """The problem of a rule that needs no commitment."""
    near = None if guess is None else market.duals_of(guess)
    return (relaxed_problem if pricing == "relaxed" else perspective_problem)(market, near=near)
