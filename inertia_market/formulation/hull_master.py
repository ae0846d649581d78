"""The master problem of convex-hull pricing by column generation."""

from collections.abc import Mapping, Sequence

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import Fleet, gather
from inertia_market.formulation.grid import Grid
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import Offer
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array


class HullMaster(MarketProblem):
    """A generator that has `patterns` of commitment is a mix of copies of itself, one for each."""

    def __init__(
        self,
        offers: Sequence[Offer],
        rules: MarketRules,
        grid: Grid,
        patterns: Mapping[str, Sequence[Array]],
    ) -> None:
        self._patterns = patterns
        super().__init__(offers, rules, grid)

    def commitment_bounds(self) -> list[cp.Constraint]:
        if not self._patterns:
            return super().commitment_bounds()
        least, most = self.commitment_range
        on = self.commitment
        copied = np.isin(self.generator_names, list(self._patterns))
        names, unit = np.unique(np.array(self.generator_names)[copied], return_inverse=True)
        followed = np.concatenate([self._patterns[name] for name in names])
        relaxed = [on[~copied] >= least[~copied], on[~copied] <= most[~copied]]
        return [
            *([] if copied.all() else relaxed),
            on[copied] == cp.multiply(followed, self._mix),
            self._mix >= 0,
            gather(unit, len(names)) @ self._mix == 1,
        ]

    def _generator_fleet(self) -> Fleet:
        whole = super()._generator_fleet()
        if not self._patterns:
            return whole
        copies = [o for o in whole.offers for _ in self._patterns.get(o.name, [None])]
        copied = np.array([offer.name in self._patterns for offer in copies])
        self._mix = cp.Variable((int(copied.sum()), 1), name="mix")
        weights = gather(np.flatnonzero(copied), len(copies)) @ self._mix + 1.0 * ~copied[:, None]
        return Fleet(copies, whole.periods, weights)
