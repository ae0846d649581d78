"""The ways in which a solver gives no answer."""

from inertia_market.errors import ClearingError


class InfeasibleError(ClearingError):
    """The constraints have no solution."""


class SolverError(ClearingError):
    """A solver stopped without an answer."""


class OutOfTimeError(ClearingError):
    """The time limit came first."""


def no_schedule_in_time(seconds: float) -> ClearingError:
    return ClearingError(
        f"No schedule was found within the time limit of {seconds:g} s, so there are no prices. "
        "Raise --time-limit, or give a --commitment."
    )
