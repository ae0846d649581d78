"""Strategies that choose a firm's offer each day, from what a real bidder sees."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inertia_market.agents.misstatement import Misstatement


@dataclass(frozen=True, kw_only=True)
class MarketView:
    """What a firm knows in the morning, before it makes the day's offer.

    The market gives one to `ResourceAgent.offer` and to `Strategy.observe_market`. Every table is
    by period. Yesterday's tables are None on the first day, or if yesterday's market did not clear.

    Attributes
    ----------
    day
        The number of the day, counted from 1.
    load
        Today's forecast of load, in MW by bus.
    wind
        Today's forecast of wind, in MW by farm.
    energy_price
        Yesterday's price of energy, in $/MWh by bus.
    prices
        Yesterday's price of each product, as quoted to the firm's units on average.
    awards
        What each of the firm's units sold of each product yesterday.

    Examples
    --------
    >>> import inertia_market as im
    >>> class Watcher(im.GeneratorAgent):
    ...     def offer(self, view):
    ...         print(view.day, view.load.loc["19", "1"], view.energy_price)
    ...         return self.truth
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> result = im.run(hour, agent_classes={"G1": Watcher})
    1 28.14 None
    """

    day: int
    load: pd.DataFrame
    wind: pd.DataFrame
    energy_price: pd.DataFrame | None = None
    prices: pd.DataFrame | None = None
    awards: pd.DataFrame | None = None


class Strategy(ABC):
    """A firm's way of choosing its offer from day to day.

    Subclass it, write `choose`, and give an instance to `learn`. Each day the market calls
    `observe_market`, then `choose`, and at the end `observe`.

    Examples
    --------
    >>> import inertia_market as im
    >>> class Creep(im.Strategy):
    ...     markup = 0.0
    ...     def observe_market(self, view):
    ...         print("day", view.day)
    ...     def choose(self, rng):
    ...         return im.Misstatement(markup=self.markup)
    ...     def observe(self, profit):
    ...         if profit < 0:
    ...             self.markup += 0.1
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> play = im.learn(hour, {"G2": Creep()}, days=2, menu=[im.Misstatement()])
    day 1
    day 2
    >>> play.history["markup"].tolist()
    [0.0, 0.1]
    """

    @abstractmethod
    def choose(self, rng: np.random.Generator) -> Misstatement:
        """Make today's offer for all the firm's units.

        Parameters
        ----------
        rng
            A NumPy generator. Draw random numbers only from it, so that a seed repeats the play.

        Returns
        -------
        Misstatement
            How today's offer departs from the truth.
        """

    def observe_market(self, view: MarketView) -> None:  # noqa: B027
        """See the market before choosing. By default it does nothing.

        Parameters
        ----------
        view
            Today's forecasts, and yesterday's prices and the firm's awards.
        """

    def observe(self, profit: float) -> None:  # noqa: B027 (a fixed strategy need not learn)
        """Hear what today's offer earned. By default it does nothing.

        Parameters
        ----------
        profit
            The firm's profit for the day, in $ at true cost.
        """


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
