"""Array types, and the rounding of posted numbers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
# A number, one for each period, or None for a blank.
ColumnValue = float | tuple[float, ...] | None
Mask = NDArray[np.bool_]

_SIGNIFICANT_DIGITS = 11


def tidy(values: ArrayLike, scale: float = 1.0) -> Any:
    """Round away floating-point dust, so that 40 MW is not posted as 39.99999999999997.

    Digits are counted from the largest value, or from `scale` if that is larger.
    """
    array = np.asarray(values, dtype=float)
    largest = np.abs(array).max(initial=max(abs(scale), 1.0))
    return np.round(array, _SIGNIFICANT_DIGITS - int(np.ceil(np.log10(largest)))) + 0.0


def tidy_rows(rows: Array) -> Array:
    """As `tidy`, for each row along the last axis on its own."""
    largest = np.abs(rows).max(axis=-1, initial=1.0, keepdims=True)
    steps = 10.0 ** (_SIGNIFICANT_DIGITS - np.ceil(np.log10(largest)))
    return np.asarray(np.rint(rows * steps) / steps + 0.0)


def clock_hours(period_hours: float) -> float:
    """A period's length on the clock. Twenty minutes may have been typed as 0.3333 h, or 0.33."""
    minutes = round(60 * period_hours)
    typed = minutes and any(round(minutes / 60, places) == period_hours for places in range(3, 9))
    return minutes / 60 if typed or period_hours in (0.08, 0.17, 0.33, 0.67) else period_hours


def typing_slack(period_hours: float) -> float:
    """Spans that differ by fewer hours are the same, so that 0.667 h is two periods of 20 min."""
    return min(5e-4, 0.01 * period_hours)
