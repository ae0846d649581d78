"""Fractional diving: binaries are fixed step by step, with the relaxation solved after each.

Large units come first. RENS can only start the units that are fractional, whereas here any other
may stand in.
"""

from collections.abc import Iterator
from contextlib import suppress
from math import inf

import numpy as np

from inertia_market.numeric import Array
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.fast.search_state import SearchState, is_fractional

_SAME = 1e-6


def dive(search: SearchState, on: Array) -> Array:
    """The relaxation's commitment once only small units are partly on, or no step is left."""
    program, relaxation = search.program, search.relaxation
    techniques = search.techniques
    ends, cost = (program.least, program.most), search.bound
    tolerance = techniques.dive_share * search.options.allowance(cost)
    small = (
        techniques.dive_small_unit
        * program.sizes[(program.least < program.most).any(axis=1), 0].max()
    )
    for _ in range(techniques.dive_steps):
        fractional = program.sizes[:, :1] * is_fractional(on)
        if fractional.max() < small:
            break
        best = inf, ends, on
        for narrower in _steps(search, on, fractional, *ends):
            with suppress(InfeasibleError):
                value = relaxation.solve(*narrower, search.deadline, tolerance=tolerance)
                best = (value, narrower, relaxation.x[program.on]) if value < best[0] else best
            if best[0] < cost + tolerance:
                break
        if best[0] == inf:
            break
        cost, ends, on = best
    with suppress(InfeasibleError):  # so far it may have broken a minimum time
        relaxation.solve(*ends, search.deadline)
        return relaxation.x[program.on]
    return on


def _steps(
    search: SearchState, on: Array, fractional: Array, least: Array, most: Array
) -> Iterator[tuple[Array, Array]]:
    """Narrower ranges for the largest kind that is `fractional`, the likeliest first."""
    unit, period = np.unravel_index(fractional.argmax(), on.shape)
    kind = (search.kinds == search.kinds[unit])[:, None]
    undecided = kind & (fractional > 0)
    stretch = np.cumsum(~undecided.any(axis=0))  # the same along each run of such periods
    near = undecided & (stretch == stretch[period])
    most_on, highest = (on * near).max(axis=1).argmax(), float(on[near].max())
    start = np.zeros_like(near)
    start[most_on] = near[most_on] & (on[most_on] > min(highest, 0.5) - _SAME)
    # The fraction would only move to a unit like it, so those must stay off too.
    idle = kind & (on < max(on[near].min(), 0.5 - 2 * _SAME) + _SAME) & (least == 0)
    stop = idle & (idle & near).any(axis=0)
    if (mostly := undecided & (on >= search.techniques.dive_mostly_on)).any() and (
        mostly != start
    ).any():
        yield np.where(mostly, 1, least), most
    either = [(np.where(start, 1, least), most), (least, np.where(stop, 0, most))]
    yield from either if highest >= 0.5 else reversed(either)
