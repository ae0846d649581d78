"""What a user asks of a search for a commitment, whichever engine makes it."""

from dataclasses import dataclass
from math import inf

from inertia_market.progress import Reporter, silent

# Solvers cannot tell smaller gaps from zero.
_FINEST_GAP = 1e-9


@dataclass(frozen=True)
class SolverOptions:
    """The search ends once nothing can be cheaper by the fraction `gap`, or by `absolute_gap`."""

    solver: str = "HIGHS"
    gap: float = 0.0
    seconds: float = inf
    report: Reporter = silent
    absolute_gap: float = 0.0

    def allowance(self, cost: float) -> float:
        """How far above the bound a schedule of about this cost may be."""
        return max(self.gap * abs(cost), self.absolute_gap, _FINEST_GAP * max(abs(cost), 1))


def relative_gap(cost: float, bound: float) -> float:
    if bound == -inf:
        return inf
    if cost - bound <= _FINEST_GAP * max(abs(cost), 1):
        return 0.0
    return (cost - bound) / (abs(cost) or abs(bound))
