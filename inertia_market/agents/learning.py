"""Strategies that choose a firm's offer each day, from what a real bidder sees."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inertia_market.agents.misstatement import Misstatement


@dataclass(frozen=True, kw_only=True)
class MarketView:
    """What a firm knows on the morning of a `day`, counted from 1. Tables are by period.

    `load`, by bus, and `wind`, by farm, are today's forecasts. The rest are yesterday's, and None
    on the first day or if the market did not clear: `energy_price` by bus; `prices` by product, as
    quoted to the firm's units on average; and `awards` by product, for each period and own unit.
    """

    day: int
    load: pd.DataFrame
    wind: pd.DataFrame
    energy_price: pd.DataFrame | None = None
    prices: pd.DataFrame | None = None
    awards: pd.DataFrame | None = None


class Strategy(ABC):
    """A firm's way of offering. Subclass it, and give an instance to `learn`."""

    @abstractmethod
    def choose(self, rng: np.random.Generator) -> Misstatement:
        """Today's offer for all the firm's units. Draw only from `rng`, so that a seed repeats."""

    def observe_market(self, view: MarketView) -> None:  # noqa: B027
        """See today's forecasts, and yesterday's prices and own awards, before choosing."""

    def observe(self, profit: float) -> None:  # noqa: B027 (a fixed strategy need not learn)
        """Hear what today's offer earned, at true cost."""


class _MenuLearner(Strategy):
    """Tries each offer on its menu once, in random order, before it follows its rule."""

    def __init__(self, menu: Sequence[Misstatement]) -> None:
        self.menu = list(menu)
        self.day = 0
        self.chosen = 0
        self.first_profits = np.full(len(menu), np.nan)

    def choose(self, rng: np.random.Generator) -> Misstatement:
        untried = np.flatnonzero(np.isnan(self.first_profits))
        self.chosen = int(rng.choice(untried)) if untried.size else self._pick(rng)
        return self.menu[self.chosen]

    def observe(self, profit: float) -> None:
        self.day += 1
        if self.day > len(self.menu):
            self._update(profit)
            return
        self.first_profits[self.chosen] = profit
        if self.day == len(self.menu):
            self._begin()

    @abstractmethod
    def _begin(self) -> None: ...

    @abstractmethod
    def _pick(self, rng: np.random.Generator) -> int: ...

    @abstractmethod
    def _update(self, profit: float) -> None: ...


class RothErev(_MenuLearner):
    """Chooses in proportion to propensities, which profits above a moving reference reinforce."""

    recency = 0.1
    experimentation = 0.1
    adaptation = 0.1

    def _begin(self) -> None:
        self.reference = float(self.first_profits.mean())
        rewards = (self.first_profits - self.reference).clip(min=0)
        self.propensity = rewards + rewards.mean()

    def _pick(self, rng: np.random.Generator) -> int:
        weight = self.propensity if self.propensity.any() else np.ones(len(self.menu))
        return int(rng.choice(len(weight), p=weight / weight.sum()))

    def _update(self, profit: float) -> None:
        shares = np.full(len(self.menu), self.experimentation / max(len(self.menu) - 1, 1))
        shares[self.chosen] = 1 - self.experimentation
        reward = max(profit - self.reference, 0.0)
        self.propensity = (1 - self.recency) * self.propensity + reward * shares
        self.reference += self.adaptation * (profit - self.reference)


class QLearning(_MenuLearner):
    """Keeps a value for each offer and takes the best, exploring less as the days go by.

    Days do not affect each other, so there is one state and nothing to discount.
    """

    rate = 0.3
    exploration_decay = 0.975
    least_exploration = 0.02

    def _begin(self) -> None:
        self.value = self.first_profits.copy()

    def _pick(self, rng: np.random.Generator) -> int:
        if rng.random() < max(self.exploration_decay**self.day, self.least_exploration):
            return int(rng.integers(len(self.menu)))
        return int(self.value.argmax())

    def _update(self, profit: float) -> None:
        self.value[self.chosen] += self.rate * (profit - self.value[self.chosen])


LEARNERS: dict[str, Callable[[Sequence[Misstatement]], Strategy]] = {
    "roth-erev": RothErev,
    "q-learning": QLearning,
}
