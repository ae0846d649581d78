"""The Mesa model of price discovery. One step is one round of prices and answers."""

import itertools
import time
from collections.abc import Mapping

import mesa
import numpy as np

from inertia_market.agents.price_takers import price_takers
from inertia_market.agents.price_takers.committed import CommittedTaker
from inertia_market.formulation.messages import Answer
from inertia_market.numeric import Array
from inertia_market.operator.discovery.auctioneer import Auctioneer
from inertia_market.operator.discovery.residual import least_imbalance
from inertia_market.simulator.model import let_go
from inertia_market.simulator.offer_book import OfferBook

_NUDGES = 6


class DiscoveryModel(mesa.Model):
    """`path` gains a row each round. `running` turns False once the market clears."""

    def __init__(
        self,
        book: OfferBook,
        commitment: Mapping[str, Array] | None,
        precision: float,
    ) -> None:
        super().__init__(rng=0)
        self.rules = book.rules
        self.precision = precision
        units = sorted(book.offers, key=lambda data: data.name)
        self.resources = price_takers(units, self.rules, book.market.engine)
        for name, agent in self.resources.items():
            if isinstance(agent, CommittedTaker):
                agent.take_part(
                    book.market.options.pricing, commitment[name] if commitment else None
                )
        places = {unit.name: list(map(unit.place, self.rules.products.values())) for unit in units}
        self.auctioneer = Auctioneer(self, self.rules, book.market.grid, places)
        self.path: list[dict[str, float]] = []
        let_go(self)

    def step(self) -> None:
        auctioneer = self.auctioneer
        hours = self.rules.period_hours
        posted = auctioneer.prices
        rows = auctioneer.rows
        auctioneer.hear(self.ask(posted))
        mix = auctioneer.mix
        imbalance = np.where(
            auctioneer.may_exceed[:, None], mix.imbalance.clip(min=0), mix.imbalance
        )
        # What the mix would cost if its imbalance were bought at the latest prices.
        cost = mix.cost + float((auctioneer.prices * imbalance).sum())
        gap = abs(cost - auctioneer.bound) / max(abs(cost), 1)
        self.path.append(
            {"lower_bound": hours * auctioneer.bound, "cost": hours * cost, "gap": gap}
            | {f"mean_{name}_price": posted[of_product].mean() for name, of_product in rows.items()}
            | {
                f"{name}_imbalance": np.abs(imbalance[of_product]).sum(axis=0).max()
                for name, of_product in rows.items()
            }
        )
        if gap <= self.precision:
            self.running = bool((np.abs(imbalance) > self.precision * 10 * auctioneer.size).any())
            auctioneer.lengthen_step()

    def residual_imbalance(self, seconds: float) -> Array | None:
        """The least imbalance found at the best prices, with every generator wholly on or off.

        An indifferent agent has many best answers, and may not have given the helpful one yet. So
        the prices are nudged, first each way and then towards whatever is lacking.
        """
        auctioneer = self.auctioneer
        deadline = time.monotonic() + seconds
        profit_tolerance = 2 * self.precision * max(abs(auctioneer.bound), 1)
        directions = []
        for energy, reserve in itertools.product((-1.0, 1.0), (-3.0, -0.3, 0.3, 3.0)):
            direction = np.zeros(auctioneer.size.shape)
            direction[auctioneer.rows["energy"]] = energy
            direction[auctioneer.rows["reserve"]] = reserve
            directions.append(direction)
        least = None
        for _ in range(_NUDGES):
            for direction in directions:
                nudged = auctioneer.nudged(direction)
                auctioneer.ledger.hear(self.ask(nudged), nudged, self.rules.period_hours)
            imbalance = least_imbalance(auctioneer, profit_tolerance, deadline - time.monotonic())
            if imbalance is None:
                break
            before = np.inf if least is None else np.abs(least / auctioneer.size).sum()
            if np.abs(imbalance / auctioneer.size).sum() >= 0.99 * before:
                break
            least = imbalance
            directions = [np.sign(imbalance)]
            if not imbalance.any():
                break
        return least

    def ask(self, prices: Array) -> dict[str, list[Answer]]:
        posted = self.auctioneer.posted(prices)
        return {name: a.answers(posted.quote(a.data)) for name, a in self.resources.items()}
