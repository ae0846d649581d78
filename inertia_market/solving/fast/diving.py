"""A commitment made whole step by step, large units first, with the relaxation solved after each.

Rounding all at once can only start the units that are partly on. Here any other may stand in.
"""

from collections.abc import Iterator
from contextlib import suppress
from math import inf

import numpy as np

from inertia_market.numeric import Array
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.exact.program import Program
from inertia_market.solving.fast.search_state import SearchState, rounded_down_and_up

_MOST_STEPS = 80
# Of the largest unit. Smaller ones are left partly on.
_SMALL = 0.1
# Of the gap. A step that adds less to the cost is taken with no look at the others.
_SLIGHT = 0.02
_MOSTLY, _SAME = 0.55, 1e-6


def dived(search: SearchState, on: Array) -> Array:
    """The relaxation's commitment once only small units are partly on, or no step is left."""
    program, relaxation = search.program, search.relaxation
    ends, cost = (program.least, program.most), search.bound
    slight = _SLIGHT * search.limits.allowance(cost)
    small = _SMALL * program.sizes[(program.least < program.most).any(axis=1), 0].max()
    for _ in range(_MOST_STEPS):
        partly = program.sizes[:, :1] * np.not_equal(*rounded_down_and_up(on))
        if partly.max() < small:
            break
        best = inf, ends, on
        for narrower in _steps(program, on, partly, *ends):
            with suppress(InfeasibleError):
                value = relaxation.solve(*narrower, search.deadline, slight=slight)
                best = (value, narrower, relaxation.x[program.on]) if value < best[0] else best
            if best[0] < cost + slight:
                break
        if best[0] == inf:
            break
        cost, ends, on = best
    with suppress(InfeasibleError):  # so far it may have broken a minimum time
        relaxation.solve(*ends, search.deadline)
        return relaxation.x[program.on]
    return on


def _steps(
    program: Program, on: Array, partly: Array, least: Array, most: Array
) -> Iterator[tuple[Array, Array]]:
    """Narrower ranges for the largest kind that is `partly` on, the likeliest first."""
    unit, period = np.unravel_index(partly.argmax(), on.shape)
    kind = (program.kinds == program.kinds[unit])[:, None]
    undecided = kind & (partly > 0)
    stretch = np.cumsum(~undecided.any(axis=0))  # the same along each run of such periods
    near = undecided & (stretch == stretch[period])
    keenest, highest = (on * near).max(axis=1).argmax(), float(on[near].max())
    start = np.zeros_like(near)
    start[keenest] = near[keenest] & (on[keenest] > min(highest, 0.5) - _SAME)
    # The fraction would only move to a unit like it, so those must stay off too.
    idle = kind & (on < max(on[near].min(), 0.5 - 2 * _SAME) + _SAME) & (least == 0)
    stop = idle & (idle & near).any(axis=0)
    if (mostly := undecided & (on >= _MOSTLY)).any() and (mostly != start).any():
        yield np.where(mostly, 1, least), most
    either = [(np.where(start, 1, least), most), (least, np.where(stop, 0, most))]
    yield from either if highest >= 0.5 else reversed(either)
