"""RENS and RINS: the MILP of a few binaries, with the rest fixed.

They prove nothing, but often find a commitment that closes the gap.
"""

import numpy as np

from inertia_market.numeric import Array, Mask
from inertia_market.solving.exact.mip import NO_HEURISTICS, MipRequest, solve_on_highs
from inertia_market.solving.fast.search_state import (
    SearchState,
    is_fractional,
    rounded_down_and_up,
)


def rens(search: SearchState, on: Array) -> None:
    """Berthold's relaxation enforced neighbourhood search: only fractional binaries are free."""
    if search.techniques.rens:
        search_between(search, *rounded_down_and_up(on))


def rins(search: SearchState, on: Array) -> None:
    """Danna, Rothberg and Le Pape's relaxation induced neighbourhood search.

    Binaries are free where the relaxation and the incumbent differ, and beside each start and stop.
    """
    if search.techniques.rins and (best := search.commitment) is not None:
        free = is_fractional(on) | (on.round() != best) | _beside_a_start_or_stop(best)
        search_between(search, np.where(free, 0, best), np.where(free, 1, best), from_best=True)


def search_between(search: SearchState, least: Array, most: Array, from_best: bool = False) -> None:
    relaxation = search.relaxation
    binaries = search.program.on
    techniques = search.techniques
    highs_options = {"mip_allow_restart": False} if from_best else NO_HEURISTICS
    for _ in range(techniques.neighbourhood_attempts):
        start = search.incumbent_solution() if from_best else None
        request = MipRequest(
            relaxation.simplex.problem.narrowed(binaries, least, most),
            binary=binaries,
            gap=techniques.neighbourhood_share * search.options.gap,
            seconds=search.seconds_left,
            start=start,
            # Past this bound nothing here can close the gap.
            enough=search.target,
            target=search.target,
            tolerance=search.tolerance,
            watch=lambda best, bound: search.report(best),
            highs_options={**highs_options, "mip_max_nodes": techniques.neighbourhood_nodes},
        )
        if (x := solve_on_highs(request).x) is None:
            return
        grown = relaxation.tighten(x)
        if not (grown or relaxation.tangents.count):  # x then keeps every row, at its true cost
            search.keep(x[binaries].round() + 0.0, search.program.form.objective(x))
        if not search.is_closed:
            search.attempt(x[binaries])
        if search.is_closed or not grown:
            return


def _beside_a_start_or_stop(on: Array) -> Mask:
    changes = np.pad(np.diff(on) != 0, ((0, 0), (1, 1)))
    return np.asarray(changes[:, 1:] | changes[:, :-1])
