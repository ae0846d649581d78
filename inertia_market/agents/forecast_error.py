"""The wind's error, as an agent sees it."""

from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from inertia_market.numeric import Array


@dataclass
class ForecastError:
    """The `mean` and `std` of the wind's error in the agent's area, in MW by period.

    The error is the forecast less what blows, so a positive one is a shortfall.
    """

    mean: Array
    std: Array

    def replace(self, **changes: ArrayLike) -> "ForecastError":
        """A copy with another `mean` or `std`: a number, or one for each period."""
        return replace(self, **changes)  # type: ignore[arg-type]
