"""The ways in which a solver gives no answer."""

from inertia_market.errors import ClearingError


class InfeasibleError(ClearingError):
    """The constraints have no solution."""


class SolverError(ClearingError):
    """A solver stopped without an answer."""


class OutOfTimeError(ClearingError):
    """The time limit came first."""
