"""Good commitments near a partial one. They prove nothing, but often close the gap."""

from typing import Any

import numpy as np

from inertia_market.numeric import Array, Mask
from inertia_market.solving.adapters.mip import NO_HEURISTICS, Highs, MipRequest
from inertia_market.solving.commitment.incumbent import Standing, whole_range

_MOST_ATTEMPTS = 3
# Of the gap. The best nearby need not be proven, only found.
_NEARBY_GAP = 0.1
_BRIEF = NO_HEURISTICS | {"mip_max_nodes": 100}
_ROOT_ONLY = NO_HEURISTICS | {"mip_max_nodes": 1}
_THOROUGH = {"mip_max_nodes": 100, "mip_allow_restart": False}


def search_partial_units(standing: Standing, on: Array) -> None:
    """Each unit that is partly on at any time is free all day, so that like units can swap runs."""
    least, most = whole_range(on)
    free = (least < most).any(axis=1, keepdims=True)
    search_near(standing, least * ~free, np.maximum(most, free), _ROOT_ONLY)


def search_round_the_best(standing: Standing, on: Array) -> None:
    """Danna, Rothberg and Le Pape's RINS, with each start and stop free to move by a period."""
    if (best := standing.commitment) is not None:
        free = np.not_equal(*whole_range(on)) | (on.round() != best) | _beside_a_switch(best)
        search_near(standing, np.where(free, 0, best), np.where(free, 1, best), _THOROUGH)


def search_near(
    standing: Standing, least: Array, most: Array, options: dict[str, Any] = _BRIEF
) -> None:
    """Solve the MILP of the switches that these leave free, as in Berthold's RENS.

    A thorough search starts from the best commitment.
    """
    relaxation, switches = standing.relaxation, standing.program.on
    for _ in range(_MOST_ATTEMPTS):
        start = standing.best_solution() if options is _THOROUGH else None
        request = MipRequest(
            relaxation.simplex.problem.narrowed(switches, least, most),
            binary=switches,
            gap=_NEARBY_GAP * standing.limits.gap,
            seconds=standing.seconds_left,
            start=start,
            # Past this bound nothing here can close the gap.
            enough=standing.target,
            target=standing.target,
            tolerance=standing.limits.tolerance,
            watch=lambda best, bound: standing.report(best),
            highs_options=options,
        )
        if (x := Highs().solve(request).x) is None:
            return
        grown = relaxation.tighten(x)
        if not (grown or relaxation.tangents.count):  # x then keeps every limit, at its true cost
            standing.keep(x[switches].round() + 0.0, standing.program.form.objective(x))
        if not standing.is_closed:
            standing.attempt(x[switches])
        if standing.is_closed or not grown:
            return


def _beside_a_switch(on: Array) -> Mask:
    changes = np.pad(np.diff(on) != 0, ((0, 0), (1, 1)))
    return np.asarray(changes[:, 1:] | changes[:, :-1])
