"""Dantzig–Wolfe decomposition by period, where only storage links the periods.

With a price on stored energy each period is a small MILP, and their bounds add up to a bound for
the day. The master problem, a convex combination of the periods' solutions, gives the next prices.
Two rounds are usually enough.
"""

from dataclasses import replace

import numpy as np

from inertia_market.numeric import Array, Indices
from inertia_market.solving.errors import InfeasibleError, OutOfTimeError
from inertia_market.solving.exact.cores import on_all_cores
from inertia_market.solving.exact.mip import SMALL_MILP, MipAnswer, MipRequest, solve_on_highs
from inertia_market.solving.fast.period_blocks import Pattern, Period, Periods
from inertia_market.solving.fast.rens import rens
from inertia_market.solving.fast.search_state import SearchState, rounded_down_and_up


def dantzig_wolfe(search: SearchState, period_of: Indices, on: Array, duals: Array) -> None:
    """Starts from the relaxation's commitment `on` and row duals."""
    relaxation = search.relaxation
    binaries = search.program.on
    search.attempt(rounded_down_and_up(on)[1])
    if search.is_closed:
        return
    periods = Periods(relaxation.simplex.problem, period_of, binaries)
    prices = duals[periods.linking]
    known = rounded_down_and_up(on)[1] if search.commitment is None else search.commitment
    patterns: list[Pattern] = list(enumerate(known.T))
    for round_number in range(search.techniques.dantzig_wolfe_rounds):
        if (x := _solve_each(search, periods, prices)) is None or search.is_closed:
            return
        solutions = x[binaries].round() + 0.0
        count = len(patterns)
        patterns += _new(list(enumerate(solutions.T)), patterns)
        if grown := relaxation.tighten(x):
            periods = Periods(relaxation.simplex.problem, period_of, binaries)
        search.attempt(solutions)
        if search.is_closed or not (grown or periods.linking.size):
            return
        if not periods.linking.size:
            continue
        try:
            master = periods.solve_master(patterns, prices, search.deadline)
        except InfeasibleError:  # a line's limit has just ruled out all of a period's patterns
            continue
        # No prices can prove more than the master's cost.
        share_left = (master.cost - search.bound) / search.gap_allowed
        stalled = not grown and (
            len(patterns) == count or share_left < search.techniques.periods_share
        )
        _round_off(search, patterns, master.weights, thoroughly=stalled or share_left < 1)
        if search.is_closed or (stalled and share_left < search.techniques.master_share):
            return
        prices = master.link_prices
        # The initial patterns only made the master feasible, and each one kept slows it.
        if not round_number:
            patterns = [p for at, p in enumerate(patterns) if at >= count or master.weights[at] > 0]


def _solve_each(search: SearchState, periods: Periods, prices: Array) -> Array | None:
    """Solve each period's subproblem, and raise the bound. None if one gave no solution."""
    absolute_gap = search.techniques.periods_share * search.gap_allowed / len(periods.parts)
    options = SMALL_MILP | {"mip_abs_gap": absolute_gap}
    options["mip_feasibility_tolerance"] = search.tolerance

    def solve(part: Period) -> MipAnswer:
        problem = replace(part.problem, cost=part.problem.cost - prices @ part.links)
        seconds = search.seconds_left
        answer = solve_on_highs(MipRequest(problem, part.on, 0, seconds, highs_options=options))
        if answer.status == "infeasible":
            raise InfeasibleError("No commitment meets every requirement.")
        if answer.status == "time_limit":
            raise OutOfTimeError("The time limit was reached.")
        return answer

    solutions = on_all_cores(solve, periods.parts)
    bounds = sum(answer.bound for answer in solutions)
    search.prove(bounds + float(prices @ periods.link_totals) + periods.whole.offset)
    x = np.zeros(len(periods.whole.cost))
    for part, answer in zip(periods.parts, solutions, strict=True):
        if answer.x is None:
            return None
        x[part.columns] = answer.x
    return x


def _new(candidates: list[Pattern], known: list[Pattern]) -> list[Pattern]:
    seen = {(period, on.tobytes()) for period, on in known}
    return [(period, on) for period, on in candidates if (period, on.tobytes()) not in seen]


def _round_off(
    search: SearchState, patterns: list[Pattern], weights: Array, *, thoroughly: bool
) -> None:
    """Try each period's heaviest pattern; and then anything that the master's patterns allow."""
    heaviest, mean = np.zeros((2, *search.program.on.shape))
    for at in np.argsort(weights, kind="stable"):
        period, on = patterns[at]
        heaviest[:, period] = on
        mean[:, period] += weights[at] * on
    search.attempt(heaviest)
    if thoroughly and not search.is_closed:
        rens(search, mean)
