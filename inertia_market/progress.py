"""What a long computation tells its caller along the way."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """Where a run has got to. The function that you give as `progress` is called with one.

    Attributes
    ----------
    stage
        What is being done, in a few words.
    gap
        The search's gap so far, as a fraction. It is None until there is both a schedule and a
        bound.

    Examples
    --------
    >>> import inertia_market as im
    >>> steps = []
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> result = im.run(hour, progress=steps.append)
    >>> print(steps[0].gap)
    None
    """

    stage: str
    gap: float | None = None


Reporter = Callable[[Progress], None]


def silent(progress: Progress) -> None:
    """The reporter that tells nobody."""
