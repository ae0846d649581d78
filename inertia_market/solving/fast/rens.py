"""Good commitments near a partial one. They prove nothing, but often close the gap."""

import numpy as np

from inertia_market.numeric import Array, Mask
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.exact.mip import NO_HEURISTICS, Highs, MipRequest
from inertia_market.solving.fast.search_state import SearchState, rounded_down_and_up

_MOST_ATTEMPTS = 3
# Of the gap. The best nearby need not be proven, only found.
_NEARBY_GAP = 0.1
# A sliver is less than this part of a unit; a large unit is at least this part of the largest.
_SLIVER, _LARGE = 0.25, 0.17
_BRIEF = NO_HEURISTICS | {"mip_max_nodes": 100}
_THOROUGH = {"mip_max_nodes": 100, "mip_allow_restart": False}


def without_slivers(search: SearchState, on: Array) -> Array:
    """The relaxation's commitment once no large unit, or one like it, may be on by a sliver.

    Rounding would start the whole unit for that sliver. This lets small units take its place.
    """
    program, relaxation, most = search.program, search.relaxation, search.program.most
    if relaxation.lazy_rows is not None:
        return on  # on a network these solves have not been found to pay
    size, kind = program.sizes[:, :1], program.kinds
    is_large = size > _LARGE * size[(program.least < most).any(axis=1)].max()
    for attempt in range(_MOST_ATTEMPTS):
        has_sliver = np.zeros((kind.max() + 1, on.shape[1]), dtype=bool)
        np.logical_or.at(
            has_sliver, kind, is_large & (on < _SLIVER) & (rounded_down_and_up(on)[1] > 0)
        )
        # The first solve is needed anyway, since `on` may break a minimum time.
        if attempt and not has_sliver.any():
            break
        most = np.where(has_sliver[kind] & (on < _SLIVER), 0, most)
        try:
            relaxation.solve(program.least, most, search.deadline)
        except InfeasibleError:
            break
        on = relaxation.x[program.on]
    return on


def rins(search: SearchState, on: Array) -> None:
    """Danna, Rothberg and Le Pape's RINS, with each start and stop free to move by a period."""
    if (best := search.commitment) is not None:
        free = (
            np.not_equal(*rounded_down_and_up(on)) | (on.round() != best) | _beside_a_switch(best)
        )
        rens(search, np.where(free, 0, best), np.where(free, 1, best), thorough=True)


def rens(search: SearchState, least: Array, most: Array, thorough: bool = False) -> None:
    """Solve the MILP of the switches that these leave free, as in Berthold's RENS.

    A thorough search starts from the best commitment.
    """
    relaxation, switches = search.relaxation, search.program.on
    for _ in range(_MOST_ATTEMPTS):
        start = search.best_solution() if thorough else None
        request = MipRequest(
            relaxation.simplex.problem.narrowed(switches, least, most),
            binary=switches,
            gap=_NEARBY_GAP * search.limits.gap,
            seconds=search.seconds_left,
            start=start,
            # Past this bound nothing here can close the gap.
            enough=search.target,
            target=search.target,
            tolerance=search.limits.tolerance,
            watch=lambda best, bound: search.report(best),
            highs_options=_THOROUGH if thorough else _BRIEF,
        )
        if (x := Highs().solve(request).x) is None:
            return
        grown = relaxation.tighten(x)
        if not (grown or relaxation.tangents.count):  # x then keeps every limit, at its true cost
            search.keep(x[switches].round() + 0.0, search.program.form.objective(x))
        if not search.is_closed:
            search.attempt(x[switches])
        if search.is_closed or not grown:
            return


def _beside_a_switch(on: Array) -> Mask:
    changes = np.pad(np.diff(on) != 0, ((0, 0), (1, 1)))
    return np.asarray(changes[:, 1:] | changes[:, :-1])
