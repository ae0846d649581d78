"""Array types, and the rounding of posted numbers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_SIGNIFICANT_DIGITS = 11


def tidy(values: ArrayLike, scale: float = 1.0) -> Any:
    """Round away floating-point dust, so that 40 MW is not posted as 39.99999999999997.

    Digits are counted from the largest value, or from `scale` if that is larger.
    """
    array = np.asarray(values, dtype=float)
    largest = np.abs(array).max(initial=max(abs(scale), 1.0))
    return np.round(array, _SIGNIFICANT_DIGITS - int(np.ceil(np.log10(largest)))) + 0.0
