"""RENS: the MILP of a few binaries, with the rest fixed.

It proves nothing, but often finds a commitment that closes the gap.
"""

from inertia_market.numeric import Array
from inertia_market.solving.exact.mip import NO_HEURISTICS, MipRequest, solve_on_highs
from inertia_market.solving.fast.search_state import (
    SearchState,
    rounded_down_and_up,
)


def rens(search: SearchState, on: Array) -> None:
    """Berthold's relaxation enforced neighbourhood search: only fractional binaries are free."""
    if search.techniques.rens:
        search_between(search, *rounded_down_and_up(on))


def search_between(search: SearchState, least: Array, most: Array) -> None:
    relaxation = search.relaxation
    binaries = search.program.on
    techniques = search.techniques
    for _ in range(techniques.neighbourhood_attempts):
        request = MipRequest(
            relaxation.simplex.problem.narrowed(binaries, least, most),
            binary=binaries,
            gap=techniques.neighbourhood_share * search.options.gap,
            seconds=search.seconds_left,
            # Past this bound nothing here can close the gap.
            enough=search.target,
            target=search.target,
            tolerance=search.tolerance,
            watch=lambda best, bound: search.report(best),
            highs_options={**NO_HEURISTICS, "mip_max_nodes": techniques.neighbourhood_nodes},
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
