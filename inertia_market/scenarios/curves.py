"""Piecewise-linear cost curves."""

import numpy as np
import pandas as pd

from inertia_market.numeric import Array


def convex_corners(output: Array, cost: Array) -> tuple[Array, Array]:
    """The corners of the highest convex curve that is nowhere above the points."""
    kept: list[tuple[float, float]] = []
    for x, y in sorted(zip(output.tolist(), cost.tolist(), strict=True)):
        while len(kept) > 1:
            (x0, y0), (x1, y1) = kept[-2:]
            if (y1 - y0) * (x - x1) < (y - y1) * (x1 - x0) - 1e-12 * abs(y * (x - x0)):
                break
            kept.pop()
        kept.append((x, y))
    corners = np.array(kept)
    return corners[:, 0], corners[:, 1]


def cost_lines(curves: pd.DataFrame) -> dict[str, tuple[Array, Array]]:
    """By generator: the intercepts and slopes of the lines whose maximum is its cost in $/h."""
    lines = {}
    output, cost = (curves[column].to_numpy(dtype=float) for column in ("output_mw", "cost_per_h"))
    for name, rows in curves.groupby("generator", sort=False).indices.items():
        x, y = convex_corners(output[rows], cost[rows])
        slope = np.diff(y) / np.diff(x) if len(x) > 1 else np.zeros(1)
        lines[name] = (y[: len(slope)] - slope * x[: len(slope)], slope)
    return lines
