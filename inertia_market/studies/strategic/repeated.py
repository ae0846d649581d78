"""Firms that choose their misstatements on an exchange, day after day."""

from collections.abc import Collection, Mapping, Sequence
from math import isfinite, nan
from typing import Any, NamedTuple

import numpy as np

from inertia_market.agents.learning import Strategy
from inertia_market.agents.misstatement import Misstatement
from inertia_market.errors import InputError
from inertia_market.operator.shortages.diagnosis import ShortageError
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.simulator.offer_validation import check_names
from inertia_market.simulator.views import market_view
from inertia_market.studies.strategic.exchange import Day, Exchange

Choices = Mapping[str, Misstatement]


@uses_plugins
def day_or_none(
    exchange: Exchange, units: Mapping[str, Collection[str]], choices: Choices
) -> Day | None:
    try:
        return exchange.day(
            {unit: choices[firm] for firm, owned in units.items() for unit in owned}
        )
    except ShortageError:
        return None


@uses_plugins
def earned(exchange: Exchange, day: Day | None, firm: str, units: Collection[str]) -> float:
    """Nobody earns anything on a day that cannot clear."""
    profit = 0.0 if day is None else exchange.profit(day, units)
    if not isfinite(profit):
        raise InputError(f"{firm} is pivotal, so VCG pays it without bound. Use other payments.")
    return round(profit, 6) + 0.0


class Firm(NamedTuple):
    """With no strategy, it takes its turn to play a best response to the others' latest offers."""

    units: Collection[str]
    strategy: Strategy | None


class RepeatedMarket:
    def __init__(
        self,
        exchange: Exchange,
        players: Mapping[str, tuple[Collection[str], Strategy | None]],
        menu: Sequence[Misstatement],
        seed: int,
    ) -> None:
        exchange.restart(seed)
        self.rng = np.random.default_rng(seed)
        self.running = True
        self._yesterday: Day | None = None
        self.exchange = exchange
        self.menu = menu
        self.firms = {name: Firm(*player) for name, player in players.items()}
        self.choices = dict.fromkeys(self.firms, Misstatement())
        self.played: list[Choices] = []
        self.history: list[dict[str, Any]] = []
        self._responders = [name for name, firm in self.firms.items() if firm.strategy is None]
        self._turns: dict[tuple[Any, ...], int] = {}
        # The length in days of the cycle, if every firm plays best responses and they repeat.
        self.cycle: int | None = None

    def step(self) -> None:
        exchange = self.exchange
        number = len(self.played) + 1
        exchange.begin_day(number, self._yesterday)
        yesterday = exchange.posted(self._yesterday)
        for name, firm in self.firms.items():
            if firm.strategy is not None:
                # Making the view would take longer than a day that has been cleared before.
                if type(firm.strategy).observe_market is not Strategy.observe_market:
                    firm.strategy.observe_market(
                        market_view(number, exchange.scenario, yesterday, firm.units)
                    )
                self.choices[name] = firm.strategy.choose(self.rng)
                if not isinstance(self.choices[name], Misstatement):
                    raise InputError(f"The strategy of {name} must choose a Misstatement.")
                check_names(self.choices[name], firm.units, self.exchange.scenario)
        turn = len(self.played) % max(len(self._responders), 1)
        if self._responders:
            mover = self._responders[turn]
            self.choices[mover], _ = self.best_response(mover, self.choices)
        self._record(dict(self.choices))
        exchange.end_day(self._yesterday)
        if len(self._responders) == len(self.firms) and not exchange.remembering_classes():
            position = (turn, exchange.standing, *self.choices.values())
            first = self._turns.setdefault(position, len(self.played))
            if first < len(self.played):
                self.cycle = len(self.played) - first
                self.running = False

    def day(self, choices: Choices) -> Day | None:
        return day_or_none(
            self.exchange, {n: firm.units for n, firm in self.firms.items()}, choices
        )

    def profit(self, name: str, choices: Choices) -> float:
        return earned(self.exchange, self.day(choices), name, self.firms[name].units)

    def best_response(self, name: str, choices: Choices) -> tuple[Misstatement, float]:
        """Its best offer on the menu, and the gain. Gains from the gap or a swap are ignored."""
        now = self.profit(name, choices)
        gains = {offer: self.profit(name, {**choices, name: offer}) - now for offer in self.menu}
        before = self.day(choices)
        units = self.firms[name].units
        for offer in sorted(gains, key=gains.__getitem__, reverse=True):
            after = self.day({**choices, name: offer})
            if gains[offer] <= 0:
                break
            if not (before and after and self.exchange.gain(before, after, units)[2]):
                return offer, round(gains[offer], 6)
        return choices[name], 0.0

    def _record(self, choices: Choices) -> None:
        self.played.append(choices)
        self._yesterday = day = self.day(choices)
        system = {"cleared": day is not None, "mean_energy_price": nan, "system_cost": nan}
        if day is not None:
            system["mean_energy_price"] = round(self.exchange.mean_price(day), 6)
            system["system_cost"] = round(day.truth.system_cost, 6)
        for name, firm in self.firms.items():
            profit = self.profit(name, choices)
            if firm.strategy is not None:
                firm.strategy.observe(profit)
            row = {"firm": name, **choices[name].as_row(), "profit": profit}
            self.history.append({"day": len(self.played), **row, **system})
