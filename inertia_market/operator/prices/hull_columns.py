"""Exact convex-hull prices where a generator's periods are linked, by column generation.

A column is one commitment that a unit could follow, with its output left free. A unit stays
relaxed until it is partly on, since that takes fewer rounds. In the end every one gets columns, or
a price could be ruled out by a schedule that is partly on. So the last master problem is a mix of
true schedules, and its cost is no less than the hull's. What the units' best responses would gain
at its prices says how much less the hull's can be.
"""

from collections.abc import Mapping
from dataclasses import replace
from time import monotonic

import numpy as np

from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import COMMITTED, Prices
from inertia_market.numeric import Array
from inertia_market.progress import Progress
from inertia_market.solving.exact.relaxed import perspective_problem
from inertia_market.solving.exact.solution import MarketSolution
from inertia_market.solving.fast.engine import Scheduled
from inertia_market.solving.fast.responder import Responder
from inertia_market.solving.fast.search_state import SolverOptions
from inertia_market.solving.fast.unit_problem import unit_problems

_WHOLE = 1e-7
# Of the cost. The prices are exact once the best responses gain no more, together.
_EXACT = 1e-9
# Of the cost. With no more to gain, the units that are still relaxed get their columns.
_NEAR = 1e-7
_MOST_SEEDS = 4


def hull_by_columns(
    market: MarketProblem, found: Scheduled, limits: SolverOptions
) -> MarketSolution:
    """If time runs out, the problem's `excess` says how far from the hull it may still be."""
    deadline = monotonic() + limits.seconds
    columns, pool, near = _Columns(market, found.commitment), None, found.rough_duals(market)
    if found.relaxed is not None:
        columns.hold(dict(zip(market.generator_names, found.relaxed.on, strict=True)))
    while True:
        idle = columns.idle()
        offers = [offer for offer in market.offers if offer.name not in idle]
        master = MarketProblem(offers, market.rules, market.grid, columns.patterns)
        problem = replace(perspective_problem(master, pool, near), by_columns=True)
        pool, duals = problem.pool, problem.optimum.y
        near = {name: duals[rows] for name, rows in problem.rows.items()}
        late, scale = monotonic() > deadline, max(abs(problem.optimum.value), 1)
        relaxed = columns.still_relaxed(problem)
        partly_on = {name: on for name, on in relaxed.items() if not _is_integral(on)}
        columns.take_in(partly_on)
        excess = 0.0 if late else columns.improve(problem.prices(duals), _EXACT * scale)
        if excess <= _NEAR * scale:
            columns.take_in(relaxed)
        if partly_on or (relaxed and not excess):
            continue
        # The posted duals cost more to find, so they are tried only once the solver's own pass.
        if not excess and (not (excess := columns.improve(problem.posted, _EXACT * scale)) or late):
            return replace(problem, excess=excess) if excess else problem
        limits.report(Progress("finding the convex hull", excess / scale))


class _Columns:
    def __init__(self, market: MarketProblem, cleared: Array) -> None:
        offers = market.generators.fleet.offers
        linked = [offer for offer, links in zip(offers, market.linked, strict=True) if links]
        self.problems = unit_problems(linked, market.rules)
        self.cleared = dict(zip(market.generator_names, cleared, strict=True))
        self.patterns: dict[str, list[Array]] = {}
        # The units whose one column is the commitment that cleared.
        self._held: set[str] = set()
        self._responders: dict[str, Responder] = {}
        # By unit, the last prices at which it had nothing to add.
        self._content: dict[str, Array] = {}

    def still_relaxed(self, problem: MarketSolution) -> dict[str, Array]:
        """The commitments of the linked units that have no columns."""
        master, optimum = problem.market, problem.optimum
        states = optimum.x[optimum.form.columns(master.commitment)]
        return {
            name: on
            for name, on in zip(master.generator_names, states, strict=True)
            if name in self.problems and name not in self.patterns
        }

    def hold(self, relaxed: Mapping[str, Array]) -> None:
        """A unit that the relaxation commits as it cleared stays so, until it would rather not."""
        self._held = {
            name
            for name in self.problems
            if np.abs(relaxed[name] - self.cleared[name]).max() < _WHOLE
        }
        self.take_in({name: self.cleared[name] for name in self.problems if name in self._held})

    def idle(self) -> set[str]:
        """Units held off all day at no cost, but for one, since the master needs a generator."""
        off = [name for name in sorted(self._held) if not self.cleared[name].any()]
        return {name for name in off[1:] if not self.problems[name].offer.terms["shutdown_cost"]}

    def take_in(self, relaxed: Mapping[str, Array]) -> None:
        """Give columns to the units that have none, from their partial commitments."""
        for name in [name for name in relaxed if name not in self.patterns]:
            responder = self._responders[name] = Responder(self.problems[name])
            known = self.patterns[name] = [self.cleared[name]]
            for pattern in _roundings(relaxed[name]):
                if not _is_among(pattern, known) and responder.can_follow(pattern):
                    known.append(pattern)

    def improve(self, prices: Prices, negligible: float) -> float:
        """Add the best responses that beat their unit's columns. Returns their gain, in $/h."""
        total, slight = 0.0, negligible / len(self.problems)
        for name, patterns in list(self.patterns.items()):
            responder, quote = self._responders[name], prices.quote(self.problems[name].offer)
            faced = np.array(list(quote.products.values()))
            if np.array_equal(faced, self._content.get(name, ())):
                continue
            best, self._content[name] = responder.best_integral(quote, slight), faced
            if _is_among(best[COMMITTED], patterns):
                continue
            had = max(
                responder.profit(quote, responder.best_within(quote, on, on)) for on in patterns
            )
            if (gain := responder.profit(quote, best) - had) > slight:
                total += gain
                del self._content[name]
                # Relaxed, it reaches in one round what columns would in many.
                if name in self._held:
                    self._held.remove(name)
                    del self.patterns[name]
                else:
                    patterns.append(best[COMMITTED])
        return total


def _roundings(on: Array) -> Array:
    """Of a partial commitment at several levels. Their mix is often just it."""
    levels = np.unique(np.append(on.round(6), 1.0))
    levels = levels[levels > 0]
    chosen = levels[np.linspace(0, len(levels) - 1, _MOST_SEEDS, dtype=int)]
    return (on.round(6) >= chosen[:, None]).astype(float)


def _is_integral(on: Array) -> bool:
    return bool(np.abs(on - on.round()).max() <= _WHOLE)


def _is_among(pattern: Array, known: list[Array]) -> bool:
    return any(np.array_equal(pattern, other) for other in known)
