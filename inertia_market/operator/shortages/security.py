"""Which rule of security stops a market from clearing, and the most that it could have."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from inertia_market.formulation.grid import Grid
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import OfferTerms
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array
from inertia_market.operator.shortages.elastic import ElasticMarket
from inertia_market.operator.shortages.remedies import needed
from inertia_market.wording import listing

_HALVINGS = 9


def security_findings(
    market: MarketProblem, commitment: Array | None, deadline: float
) -> Iterator[str]:
    """Each cure is named only after the market has been cleared with it."""
    rules = market.rules
    grid = market.grid
    offers = market.offers
    intact = replace(grid, contingencies=grid.contingencies[:0])
    without = {
        "lines": replace(rules, farms=None) if rules.farms else None,
        "ramps": replace(rules, secure_ramps=False) if rules.secure_ramps else None,
        "storage": replace(rules, storage_periods=0) if rules.storage_periods else None,
    }
    plain = replace(rules, farms=None, secure_ramps=False, storage_periods=0)

    def clears(
        rules: MarketRules = rules, grid: Grid = grid, offers: Sequence[OfferTerms] = offers
    ) -> bool:
        if time.monotonic() > deadline:
            return False
        elastic = ElasticMarket(MarketProblem(offers, rules, grid), commitment, deadline)
        met = [total <= 0 for total in elastic.totals.values()]
        return elastic.least(elastic.totals["energy"], [*elastic.constraints, *met]).x is not None

    if not (any(without.values()) or grid.contingencies.size) or not clears(plain, intact):
        return
    if grid.contingencies.size and clears(grid=intact):
        lost = [grid.lines[at] for at in grid.contingencies]
        lost = needed([], lost, lambda names: clears(grid=_not_losing(grid, names)))
        yield (
            f"It cannot withstand the loss of {listing(lost)}. It clears, and withstands every "
            "other outage, if contingency is false there in lines.csv."
        )
    if rules.farms or grid.contingencies.size:
        limited = [
            grid.lines[at]
            for at in np.flatnonzero(np.isfinite(grid.emergency_limit).any(axis=(0, 2)))
        ]
        if limited and clears(grid=_unlimited(grid, limited)):
            lines = needed([], limited, lambda names: clears(grid=_unlimited(grid, names)))
            yield f"Line {listing(lines)} cannot carry the security asked for. Raise its limit."
    if enough := [key for key, lesser in without.items() if lesser and clears(lesser)]:
        stores = [offer.name for offer in offers if offer.kind == "storage"]
        why = f" ({listing(stores)} can back too little reserve with energy)" * (
            "storage" in enough
        )
        yield f"It clears with {' or '.join(enough)} left out of [security]{why}."
    if any(without.values()):
        yield _least_risk(
            rules, lambda risk: clears(replace(rules, risk=risk), offers=_at_risk(offers, risk))
        )


def _least_risk(rules: MarketRules, clears: Callable[[float], bool]) -> str:
    low, high = rules.risk, 0.5
    if not clears(high):
        return "It clears without security against wind errors, and with it at no risk up to 50%."
    for _ in range(_HALVINGS):
        middle = ceil(500 * (low + high)) / 1000
        low, high = (low, middle) if middle == high or clears(middle) else (middle, high)
    return (
        f"The highest security that it can reach keeps each limit {1 - high:.1%} of the time: set "
        f"risk = {high:g}."
    )


def _at_risk(offers: Sequence[OfferTerms], risk: float) -> list[OfferTerms]:
    keys = ("risk", "charge_risk")
    return [
        replace(
            o, terms={**o.terms, **{k: np.maximum(o.terms[k], risk) for k in keys if k in o.terms}}
        )
        for o in offers
    ]


def _not_losing(grid: Grid, names: Sequence[str]) -> Grid:
    return replace(
        grid, contingencies=grid.contingencies[~np.isin(grid.lines, names)[grid.contingencies]]
    )


def _unlimited(grid: Grid, names: Sequence[str]) -> Grid:
    lifted = np.isin(grid.lines, names)[:, None]
    usual, brief = (np.where(lifted, np.inf, limit) for limit in (grid.limit, grid.emergency_limit))
    return replace(grid, limit=usual, emergency_limit=brief)
