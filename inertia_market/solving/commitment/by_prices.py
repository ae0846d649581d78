"""The search where very many units share a few rows, the balances.

Those rows make each simplex iteration touch every unit. At given prices they can be left out: the
units then answer one by one, and their answers are a bound. The next prices come from the market
in which only the switches that differ between a few answers are free, which is small.
"""

from dataclasses import replace
from math import inf

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices
from inertia_market.solving.adapters.highs import Linear
from inertia_market.solving.adapters.simplex import Simplex
from inertia_market.solving.commitment.incumbent import Standing, whole_range
from inertia_market.solving.commitment.neighbourhoods import search_near

_MOST_ROUNDS = 12
# Of the mean price: how far a price may move at first. And how much further once it has.
_FIRST_REACH, _GROWTH = 0.2, 5
# Of the gap. Prices that could raise the bound by no more than this are good enough.
_SETTLED = 0.4


def search_by_prices(standing: Standing) -> None:
    """Starts from the relaxation's last solution."""
    simplex, switches = standing.relaxation.simplex, standing.program.on
    whole = simplex.problem
    shared = np.flatnonzero(np.diff(whole.matrix.indptr) > len(switches) / 2)
    if not shared.size:
        return
    prices, on = simplex.row_duals[shared], simplex.x[switches]
    reach = np.full(len(shared), _FIRST_REACH * np.abs(prices).mean())
    allowance, cost, highest = standing.limits.allowance(standing.bound), inf, -inf
    for _ in range(_MOST_ROUNDS):
        with simplex.pricing(shared, prices):
            simplex.solve(standing.deadline, slight=allowance / 100)
            standing.prove(bound := simplex.value)
        if cost - standing.bound < _SETTLED * allowance:
            break
        answers = simplex.x[switches]
        if bound > highest:
            highest, best_prices, best_answers = bound, prices, answers
        # Answers to earlier, wilder prices would only slow the market down.
        down, up = whole_range(np.array([on, answers, best_answers]))
        least, most = down.min(axis=0), up.max(axis=0)
        market = _elastic(whole.narrowed(switches, least, most), shared, best_prices, reach)
        narrow = Simplex(market, held_back=simplex.held_back, watch=standing.report)
        narrow.solve(standing.deadline, slight=inf)
        broken = narrow.x[len(whole.cost) :].reshape(2, -1).max(axis=0) > 1e-6
        on, prices = narrow.x[switches], narrow.row_duals[shared]
        reach[broken] *= _GROWTH
        cost = inf if broken.any() else narrow.value
    standing.relaxed = on
    search_near(standing, *whole_range(on))
    if not standing.is_closed:  # it may break rows that were held back
        narrow.solve(standing.deadline, slight=allowance / 100)
        standing.relaxed = narrow.x[switches]
        search_near(standing, *whole_range(standing.relaxed))
    del narrow  # a larger MILP needs its memory
    if not standing.is_closed:
        search_near(standing, least, most)


def _elastic(problem: Linear, rows: Indices, prices: Array, reach: Array) -> Linear:
    """The rows may be broken either way, at a cost that keeps their prices within reach."""
    count = len(rows)
    breach = sparse.csr_array((np.ones(count), (rows, range(count))), (len(problem.floor), count))
    return replace(
        problem,
        cost=np.concatenate([problem.cost, reach + prices, reach - prices]),
        matrix=sparse.hstack([problem.matrix, breach, -breach], format="csr"),
        lower=np.append(problem.lower, np.zeros(2 * count)),
        upper=np.append(problem.upper, np.full(2 * count, inf)),
    )
