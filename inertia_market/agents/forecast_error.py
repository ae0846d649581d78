"""The wind's error, as an agent sees it."""

from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from inertia_market.numeric import Array


@dataclass
class ForecastError:
    """The error of the wind's forecast in an agent's area, as `ResourceAgent.belief` is given it.

    The error is the forecast less what blows, so a positive one is a shortfall.

    Attributes
    ----------
    mean
        Its mean, in MW by period.
    std
        Its standard deviation, in MW by period.

    Examples
    --------
    >>> import numpy as np
    >>> import inertia_market as im
    >>> error = im.ForecastError(mean=np.array([0.5]), std=np.array([1.0]))
    >>> error.replace(std=2 * error.std)
    ForecastError(mean=array([0.5]), std=array([2.]))
    """

    mean: Array
    std: Array

    def replace(self, **changes: ArrayLike) -> "ForecastError":
        """Change the mean or the standard deviation.

        Parameters
        ----------
        **changes
            `mean` or `std`, each as a number or one number for each period.

        Returns
        -------
        ForecastError
            A changed copy.
        """
        return replace(self, **changes)  # type: ignore[arg-type]
