"""Where to look next for the peak of a profit that is smooth in parts, with kinks and jumps."""

from collections.abc import Mapping
from math import inf

import numpy as np

from inertia_market.numeric import Array

# A parabola is trusted if it misses a fourth point by no more than this part of their spread.
_FITS = 0.02


def next_trial(profits: Mapping[float, float], finest: float) -> tuple[float | None, bool]:
    """The next place to try, or None; and whether the profit is smooth round the best so far.

    `profits` is by place, and minus infinity where the market cannot clear. Of equal profits the
    first counts as best. Places nearer than `finest` are treated as one.
    """
    best = max(profits, key=profits.__getitem__)
    places = [best]
    for place in profits:
        if min(abs(place - other) for other in places) > finest:
            places.append(place)
    x = np.sort(places)
    y = np.array([profits[place] for place in x])
    at = int(np.searchsorted(x, best))
    vertex = _vertex(x, y, at)
    if vertex is not None:
        return (vertex if np.abs(x - vertex).min() > finest else None), True
    sides = {
        way: _roughness(x, y, at, way)
        for way in (-1, 1)
        if 0 <= at + way < len(x) and abs(x[at + way] - best) > 4 * finest
    }
    if not sides:
        return None, len(x) == 1
    return float(best + x[at + max(sides, key=sides.__getitem__)]) / 2, False


def _vertex(x: Array, y: Array, at: int) -> float | None:
    """The top of the parabola through the best and its neighbours, if that can be trusted."""
    first = max(min(at - 1, len(x) - 3), 0)
    near = np.arange(first, min(first + 3, len(x)))
    if len(near) < 3 or not np.isfinite(y[near]).all():
        return None
    scale = np.ptp(x[near])
    u, v = (x - x[at]) / scale, y - y[at]
    curve = np.polyfit(u[near], v[near], 2)
    if outer := [place for place in (first - 1, first + 3) if 0 <= place < len(x)]:
        fourth = min(outer, key=lambda place: abs(u[place]))
        spread = np.ptp(np.polyval(curve, u[[*near, fourth]]))
        if abs(np.polyval(curve, u[fourth]) - v[fourth]) > _FITS * spread + 1e-9 * abs(y[at]):
            return None
    if curve[0] >= -1e-11 * abs(y[at]):
        return float(x[at])
    return float(np.clip(x[at] - scale * curve[1] / (2 * curve[0]), x[near[0]], x[near[-1]]))


def _roughness(x: Array, y: Array, at: int, way: int) -> float:
    """How far the line through two points on one side misses the best. A jump makes it large."""
    near, far = at + way, at + 2 * way
    if not np.isfinite(y[near]):
        return inf
    slope = 0.0
    if 0 <= far < len(x) and np.isfinite(y[far]):
        slope = (y[near] - y[far]) / (x[near] - x[far])
    return float(abs(y[near] + slope * (x[at] - x[near]) - y[at]))
