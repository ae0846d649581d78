"""What a long computation tells its caller along the way."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """Where a run has got to. `gap` is None until there is both a schedule and a bound."""

    stage: str
    gap: float | None = None


Reporter = Callable[[Progress], None]


def silent(progress: Progress) -> None:
    """The reporter that tells nobody."""
