"""The examples' invented day: a windy night, a calm afternoon and an evening peak."""

import numpy as np
import pandas as pd

from inertia_market.numeric import Array

HOURS = np.arange(1, 25)


def _bump(centre: float, width: float) -> Array:
    distance = (HOURS - centre + 12) % 24 - 12
    return np.asarray(np.exp(-((distance / width) ** 2)))


def load_shape() -> Array:
    """Load as a fraction of its peak."""
    shape = 0.48 + 0.30 * _bump(9.5, 2.8) + 0.20 * _bump(14, 3) + 0.50 * _bump(19, 3.2)
    return np.asarray(shape / shape.max())


def wind_shape(delay_hours: float = 0) -> Array:
    """Wind power as a fraction of the rating. The same weather reaches some farms later."""
    return 0.16 + 0.56 * _bump(2 + delay_hours, 4.5) + 0.20 * _bump(11 + delay_hours, 2.5)


def wind_inertia_s(shape: Array) -> Array:
    """A rotor's energy grows as its speed squared, and its power as the speed cubed."""
    return np.asarray(8 * shape ** (2 / 3))


def hourly(columns: dict[str, Array]) -> pd.DataFrame:
    return pd.DataFrame(columns, index=pd.Index(HOURS, name="period")).round(2)
