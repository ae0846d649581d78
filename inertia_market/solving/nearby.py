"""Good commitments near a partial one. They prove nothing, but often close the gap."""

from inertia_market.numeric import Array
from inertia_market.solving.mip import NO_HEURISTICS, Highs, MipRequest
from inertia_market.solving.standing import Standing

_MOST_ATTEMPTS = 3
# Of the gap. The best nearby need not be proven, only found.
_NEARBY_GAP = 0.1
_BRIEF = NO_HEURISTICS | {"mip_max_nodes": 500}


def search_near(standing: Standing, least: Array, most: Array) -> None:
    """Solve the MILP of the switches that these leave free, as in Berthold's RENS."""
    relaxation, switches = standing.relaxation, standing.program.on
    for _ in range(_MOST_ATTEMPTS):
        request = MipRequest(
            relaxation.simplex.problem.narrowed(switches, least, most),
            binary=switches,
            gap=_NEARBY_GAP * standing.limits.gap,
            seconds=standing.seconds_left,
            target=standing.target,
            watch=lambda best, bound: standing.report(best),
            highs_options=_BRIEF,
        )
        if (x := Highs().solve(request).x) is None:
            return
        grown = relaxation.tighten(x)
        standing.attempt(x[switches])
        if standing.is_closed or not grown:
            return
