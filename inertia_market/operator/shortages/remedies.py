"""What would end a shortage other than more supply. Each remedy is tried before it is named."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from math import ceil, floor, log10, nan

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import value_of
from inertia_market.formulation.market import MarketProblem
from inertia_market.numeric import Array
from inertia_market.operator.shortages.elastic import NOISE, ElasticMarket
from inertia_market.wording import listing, quantity

# Kinds of limit on a generator, and the values of its terms that lift each.
_LIFTED = {
    "the ramp limits": {"ramp_up_mw_per_h": nan, "ramp_down_mw_per_h": nan},
    "the start-up and shut-down limits": {"startup_limit_mw": nan, "shutdown_limit_mw": nan},
    "the minimum up and down times": {"min_up_h": 0.0, "min_down_h": 0.0},
    "the final state": {
        "final_on_h": nan,
        "final_min_mw": nan,
        "final_max_mw": nan,
        "final_stop": 0.0,
    },
    "must_run": {"must_run": 0.0},
}


def remedies(
    market: MarketProblem, commitment: Array | None, product: str, deadline: float
) -> Iterator[str]:
    """Changes that would each, alone, let `product` and those before it be met."""
    if commitment is not None and can_meet(market, None, product, deadline):
        yield "choosing another commitment"
    if raises := _line_raises(market, commitment, product, deadline):
        yield f"raising limit_mw of {listing(raises)}"
    if widened := _links_to_widen(market, commitment, product, deadline):
        yield f"widening the limits of {listing(widened)}"
    for words, lifted in _LIFTED.items():
        if names := _units_to_free(market, commitment, product, deadline, lifted):
            yield f"lifting {words} of {listing(names)}"


def can_meet(
    market: MarketProblem, commitment: Array | None, product: str, deadline: float
) -> bool:
    elastic = ElasticMarket(market, commitment, deadline)
    constraints = [*elastic.constraints, *elastic.meeting(product)]
    return elastic.least(elastic.totals[product], constraints).x is not None


def _line_raises(
    market: MarketProblem, commitment: Array | None, product: str, deadline: float
) -> list[str]:
    grid = market.grid
    limited = np.flatnonzero(np.isfinite(grid.limit).all(axis=(0, 2)))
    if not limited.size or market.network.lazy or time.monotonic() > deadline:
        return []
    unlimited = replace(grid, limit=np.full(grid.limit.shape, np.inf))
    opened = MarketProblem(market.offers, market.rules, unlimited)
    assert opened.flows is not None
    elastic = ElasticMarket(opened, commitment, deadline)
    extra = cp.Variable((len(limited), 1))
    forward, backward = (
        limit[limited] + extra @ np.ones((1, limit.shape[1])) for limit in grid.limit
    )
    within = [opened.flows[limited] <= forward, opened.flows[limited] >= -backward, extra >= 0]
    constraints = [*elastic.constraints, *elastic.meeting(product), *within]
    if elastic.least(cp.sum(extra), constraints).x is None:
        return []
    return [
        f"line {grid.lines[at]} by {quantity(_rounded_up(amount))} MW"
        for at, amount in zip(limited, value_of(extra).ravel(), strict=True)
        if amount > NOISE * grid.limit[:, at].max()
    ]


def _links_to_widen(
    market: MarketProblem, commitment: Array | None, product: str, deadline: float
) -> list[str]:
    grid = market.grid
    links = market.grid.links
    if not links.names or time.monotonic() > deadline:
        return []
    ample = 2 * np.abs(grid.load).sum(axis=0).max() / links.efficiency.min()
    least = np.where(links.efficiency[:, None] < 1, 0, links.least - ample)
    wide = replace(grid, links=replace(links, least=least, most=links.most + ample))
    opened = MarketProblem(market.offers, market.rules, wide)
    elastic = ElasticMarket(opened, commitment, deadline)
    extra = cp.Variable((len(least), 1))
    sent = opened.network.variables["links"]
    room = extra @ np.ones((1, least.shape[1]))
    within = [sent <= links.most + room, sent >= links.least - room, extra >= 0]
    constraints = [*elastic.constraints, *elastic.meeting(product), *within]
    if elastic.least(cp.sum(extra), constraints).x is None:
        return []
    return [
        f"link {name} by {quantity(_rounded_up(amount))} MW"
        for name, amount in zip(links.names, value_of(extra).ravel(), strict=True)
        if amount > NOISE * max(ample, 1)
    ]


def _rounded_up(amount: float) -> float:
    """Round up to four digits, so that the figure shown is enough."""
    step = 10.0 ** (floor(log10(amount)) - 3)
    return step * ceil(amount / step - NOISE)


def _units_to_free(
    market: MarketProblem,
    commitment: Array | None,
    product: str,
    deadline: float,
    lifted: Mapping[str, float],
) -> list[str]:
    def is_enough(names: list[str]) -> bool:
        if time.monotonic() > deadline:
            return False
        offers = [
            replace(offer, terms={**offer.terms, **lifted}) if offer.name in names else offer
            for offer in market.offers
        ]
        freed = MarketProblem(offers, market.rules, market.grid)
        return can_meet(freed, commitment, product, deadline)

    held = [
        offer.name
        for offer in market.generators.fleet.offers
        if not all(np.array_equal(offer.terms[t], x, equal_nan=True) for t, x in lifted.items())
    ]
    return needed([], held, is_enough) if held and is_enough(held) else []


def needed(kept: list[str], names: list[str], is_enough: Callable[[list[str]], bool]) -> list[str]:
    """A minimal subset of `names` that is enough together with `kept`, found by bisection."""
    if len(names) == 1:
        return names
    first, second = names[: len(names) // 2], names[len(names) // 2 :]
    for half in (first, second):
        if is_enough(kept + half):
            return needed(kept, half, is_enough)
    first = needed(kept + second, first, is_enough)
    return first + needed(kept + first, second, is_enough)
