"""Dantzig–Wolfe decomposition by period, where only storage links the periods.

With a price on stored energy each period is a small MILP, and their bounds add up to a bound for
the day. The best mix of the periods' answers gives the next prices. Two rounds are usually enough.
"""

from dataclasses import replace

import numpy as np

from inertia_market.numeric import Array, Indices
from inertia_market.solving.errors import InfeasibleError, OutOfTimeError
from inertia_market.solving.exact.cores import on_all_cores
from inertia_market.solving.exact.mip import SMALL_MILP, MipAnswer, MipRequest, solve_on_highs
from inertia_market.solving.fast.neighbourhood_search import rens
from inertia_market.solving.fast.period_blocks import Pattern, Period, Periods
from inertia_market.solving.fast.search_state import SearchState, rounded_down_and_up


def dantzig_wolfe(search: SearchState, period_of: Indices, on: Array, duals: Array) -> None:
    """Starts from the relaxation's commitment `on` and row duals."""
    relaxation, binaries = search.relaxation, search.program.on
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
        answers, count = x[binaries].round() + 0.0, len(patterns)
        patterns += _new(list(enumerate(answers.T)), patterns)
        if grown := relaxation.tighten(x):
            periods = Periods(relaxation.simplex.problem, period_of, binaries)
        search.attempt(answers)
        if search.is_closed or not (grown or periods.linking.size):
            return
        if not periods.linking.size:
            continue
        try:
            mix = periods.best_mix(patterns, prices, search.deadline)
        except InfeasibleError:  # a line's limit has just ruled out all of a period's patterns
            continue
        # No prices can prove more than the mix costs.
        left = (mix.cost - search.bound) / search.gap_allowed
        stalled = not grown and (len(patterns) == count or left < search.techniques.periods_share)
        _round_off(search, patterns, mix.weights, thoroughly=stalled or left < 1)
        if search.is_closed or (stalled and left < 2 * search.techniques.periods_share):
            return
        prices = mix.link_prices
        # The first patterns only made a start, and each one kept slows the next mix.
        if not round_number:
            patterns = [p for at, p in enumerate(patterns) if at >= count or mix.weights[at] > 0]


def _solve_each(search: SearchState, periods: Periods, prices: Array) -> Array | None:
    """Raises the bound. Returns the periods' answers side by side, if each has one."""
    slack = search.techniques.periods_share * search.gap_allowed / len(periods.parts)
    options = SMALL_MILP | {"mip_abs_gap": slack}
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

    answers = on_all_cores(solve, periods.parts)
    bounds = sum(answer.bound for answer in answers)
    search.prove(bounds + float(prices @ periods.link_totals) + periods.whole.offset)
    x = np.zeros(len(periods.whole.cost))
    for part, answer in zip(periods.parts, answers, strict=True):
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
    """Try each period's heaviest pattern; and then anything that the mix's patterns allow."""
    heaviest, mean = np.zeros((2, *search.program.on.shape))
    for at in np.argsort(weights, kind="stable"):
        period, on = patterns[at]
        heaviest[:, period] = on
        mean[:, period] += weights[at] * on
    search.attempt(heaviest)
    if thoroughly and not search.is_closed:
        rens(search, mean)
