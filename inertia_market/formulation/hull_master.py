"""The master problem of convex-hull pricing by column generation."""

from collections.abc import Mapping, Sequence

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import Fleet, gather, stacked
from inertia_market.formulation.grid import Grid
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import OfferTerms
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array


class HullMaster(MarketProblem):
    """A unit that has `patterns` of commitment is a mix of copies of itself, one for each."""

    def __init__(
        self,
        offers: Sequence[OfferTerms],
        rules: MarketRules,
        grid: Grid,
        patterns: Mapping[str, Sequence[Array]],
    ) -> None:
        self._patterns = patterns
        self._mixes: list[cp.Variable] = []
        super().__init__(offers, rules, grid)

    def commitment_bounds(self) -> list[cp.Constraint]:
        if not self._patterns:
            return super().commitment_bounds()
        least, most = self.commitment_range
        on = self.commitment
        mix = stacked(self._mixes)
        copied = np.isin(self.committed_names, list(self._patterns))
        names = [name for name in dict.fromkeys(self.committed_names) if name in self._patterns]
        unit = np.arange(len(names)).repeat([len(self._patterns[name]) for name in names])
        followed = np.concatenate([self._patterns[name] for name in names])
        relaxed = [on[~copied] >= least[~copied], on[~copied] <= most[~copied]]
        return [
            *([] if copied.all() else relaxed),
            on[copied] == cp.multiply(followed, mix),
            mix >= 0,
            gather(unit, len(names)) @ mix == 1,
        ]

    def _as_modelled(self, fleet: Fleet) -> Fleet:
        copies = [o for o in fleet.offers for _ in self._patterns.get(o.name, [None])]
        copied = np.array([offer.name in self._patterns for offer in copies])
        if not copied.any():
            return fleet
        self._mixes.append(mix := cp.Variable((int(copied.sum()), 1), name=f"{fleet.kind}.mix"))
        weights = gather(np.flatnonzero(copied), len(copies)) @ mix + 1.0 * ~copied[:, None]
        return Fleet(copies, fleet.periods, weights)
