"""Variable fixing before RENS: large units that the relaxation barely uses are fixed off.

Rounding would start a whole large unit for a small fraction of its capacity. This lets small units
take its place.
"""

import numpy as np

from inertia_market.numeric import Array
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.fast.search_state import SearchState, is_fractional


def with_near_zeros_fixed(search: SearchState, on: Array) -> Array:
    """The relaxation's commitment once large units that are nearly off have been fixed off.

    So are units like them, since the fraction would only move there.
    """
    program = search.program
    relaxation = search.relaxation
    techniques = search.techniques
    # On a network each solve adds lines, and costs more than it saves.
    if not techniques.variable_fixing or relaxation.lazy_rows is not None:
        return on
    size = program.sizes[:, :1]
    kind = search.kinds
    most = program.most
    is_large = size > techniques.large_unit * size[(program.least < most).any(axis=1)].max()
    for attempt in range(techniques.fixing_rounds):
        near_zero = on < techniques.near_zero
        is_barely_used = np.zeros((kind.max() + 1, on.shape[1]), dtype=bool)
        np.logical_or.at(is_barely_used, kind, is_large & near_zero & is_fractional(on))
        # The first solve is needed anyway, since `on` may break a minimum time.
        if attempt and not is_barely_used.any():
            break
        most = np.where(is_barely_used[kind] & near_zero, 0, most)
        try:
            relaxation.solve(program.least, most, search.deadline)
        except InfeasibleError:
            break
        on = relaxation.x[program.on]
    return on
