"""Convex-hull prices. Where a generator's periods are linked, they come by column generation.

A column is one commitment that a unit could follow, with its output left free. A unit stays
relaxed until its commitment is fractional, since that takes fewer rounds. In the end every linked
unit gets columns, or a fractional schedule could rule out a valid price. So the last master problem
mixes feasible schedules, and costs no less than the hull. What the units' best responses would gain
at its prices bounds the difference.
"""

from collections.abc import Mapping
from dataclasses import replace
from time import monotonic

import numpy as np

from inertia_market.formulation.hull_master import HullMaster
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import COMMITTED, Prices
from inertia_market.formulation.perspective import Perspective
from inertia_market.formulation.profit import ProfitProblem
from inertia_market.numeric import Array
from inertia_market.progress import Progress
from inertia_market.solving import (
    Commitment,
    CutPool,
    Engine,
    MarketSolution,
    Responder,
    SolverError,
)

_INTEGRAL = 1e-7
# The prices are exact once all best responses together gain at most this fraction of the cost.
_EXACT = 1e-9
# Once they gain at most this fraction, the units that are still relaxed get their columns.
_NEAR = 1e-7
_MOST_SEEDS = 4
_NO_HULL = (
    "The solver could not find the convex hull of the quadratic costs, so these are priced as "
    "under --pricing relaxed, and the uplift may be above the least. Look for numbers of very "
    "different sizes in the scenario."
)


def hull_of_each_period(
    market: MarketProblem,
    engine: Engine,
    lazy_rows: CutPool | None = None,
    guess: Mapping[str, Array] | None = None,
) -> MarketSolution:
    """Relax with each quadratic cost q counted as q/u: the hull, if no unit links its periods."""
    perspective = Perspective(market)
    warnings = tuple[str, ...]()
    if perspective.is_needed:
        try:
            return engine.relax_in_perspective(market, perspective, lazy_rows)
        except SolverError:
            warnings = (_NO_HULL,)
    relaxed = engine.relax(market, market.commitment_bounds(), lazy_rows, guess)
    return replace(relaxed, warnings=warnings)


def hull_by_columns(
    market: MarketProblem, cleared: Commitment, engine: Engine, guess: Mapping[str, Array]
) -> MarketSolution:
    """If time runs out, the problem's `excess` says how far from the hull it may still be."""
    deadline = monotonic() + engine.options.seconds
    columns = _Columns(market, cleared.on, engine)
    pool = None
    while True:
        master = HullMaster(market.offers, market.rules, market.grid, columns.patterns)
        problem = replace(hull_of_each_period(master, engine, pool, guess), by_columns=True)
        pool = problem.pool
        prices = problem.solvers_prices
        guess = prices.by_place
        late = monotonic() > deadline
        scale = max(abs(problem.optimum.value), 1)
        relaxed = columns.still_relaxed(problem)
        fractional = {name: on for name, on in relaxed.items() if not _is_integral(on)}
        columns.take_in(fractional)
        excess = 0.0 if late else columns.improve(prices, _EXACT * scale)
        if excess <= _NEAR * scale:
            columns.take_in(relaxed)
        if fractional or (relaxed and not excess):
            continue
        # The posted duals cost more to find, so they are tried only when the solver's duals pass.
        if not excess and (not (excess := columns.improve(problem.posted, _EXACT * scale)) or late):
            return replace(problem, excess=excess) if excess else problem
        engine.options.report(Progress("finding the convex hull", excess / scale))


class _Columns:
    def __init__(self, market: MarketProblem, cleared: Array, engine: Engine) -> None:
        offers = market.committed_offers
        linked = [offer for offer, links in zip(offers, market.linked, strict=True) if links]
        self.offers = {offer.name: offer for offer in linked}
        self._new_responder = engine.responders([ProfitProblem(o, market.rules) for o in linked])
        self.cleared = dict(zip(market.committed_names, cleared, strict=True))
        self.patterns: dict[str, list[Array]] = {}
        self._responders: dict[str, Responder] = {}
        # By unit, the last prices at which it had no better column.
        self._priced_out_at: dict[str, Array] = {}

    def still_relaxed(self, problem: MarketSolution) -> dict[str, Array]:
        """The commitments of the linked units that have no columns."""
        master = problem.market
        optimum = problem.optimum
        states = optimum.x[optimum.form.stacked_columns(master.commitments)]
        return {
            name: on
            for name, on in zip(master.committed_names, states, strict=True)
            if name in self.offers and name not in self.patterns
        }

    def take_in(self, relaxed: Mapping[str, Array]) -> None:
        """Give columns to the units that have none, by rounding their relaxed commitments."""
        for name in [name for name in relaxed if name not in self.patterns]:
            responder = self._responders[name] = self._new_responder(name)
            known = self.patterns[name] = [self.cleared[name]]
            for pattern in _roundings(relaxed[name]):
                if not _is_among(pattern, known) and responder.can_follow(pattern):
                    known.append(pattern)

    def improve(self, prices: Prices, negligible: float) -> float:
        """Add the best responses that beat their unit's columns. Returns their gain, in $/h."""
        total = 0.0
        tolerance = negligible / len(self.offers)
        for name, patterns in self.patterns.items():
            responder = self._responders[name]
            quote = prices.quote(self.offers[name])
            faced = np.array(list(quote.products.values()))
            if np.array_equal(faced, self._priced_out_at.get(name, ())):
                continue
            best = responder.best_integral(quote, tolerance)
            self._priced_out_at[name] = faced
            if _is_among(best[COMMITTED], patterns):
                continue
            had = max(
                responder.profit(quote, responder.best_within(quote, on, on)) for on in patterns
            )
            if (gain := responder.profit(quote, best) - had) > tolerance:
                total += gain
                del self._priced_out_at[name]
                patterns.append(best[COMMITTED])
        return total


def _roundings(on: Array) -> Array:
    """A fractional commitment, rounded at several thresholds. It is often a mix of these."""
    levels = np.unique(np.append(on.round(6), 1.0))
    levels = levels[levels > 0]
    chosen = levels[np.linspace(0, len(levels) - 1, _MOST_SEEDS, dtype=int)]
    return (on.round(6) >= chosen[:, None]).astype(float)


def _is_integral(on: Array) -> bool:
    return bool(np.abs(on - on.round()).max() <= _INTEGRAL)


def _is_among(pattern: Array, known: list[Array]) -> bool:
    return any(np.array_equal(pattern, other) for other in known)
