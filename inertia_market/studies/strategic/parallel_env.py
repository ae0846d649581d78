"""The PettingZoo environment that `market_env` makes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray
from pettingzoo import ParallelEnv  # type: ignore[import-untyped]

from inertia_market.agents.misstatement import Misstatement
from inertia_market.errors import InputError
from inertia_market.simulator.views import market_view
from inertia_market.studies.strategic.exchange import Day, Exchange
from inertia_market.studies.strategic.repeated import day_or_none, earned

Vector = NDArray[np.float32]
ByFirm = dict[str, Any]


class MarketEnv(ParallelEnv[str, Vector, Vector]):
    """`action_names`, `observation_names` and `state_names` name the entries of those vectors."""

    metadata = {"name": "inertia_market_v0", "render_modes": []}  # noqa: RUF012 (PettingZoo's)
    render_mode = None

    def __init__(
        self,
        exchanges: Sequence[Exchange],
        units: Mapping[str, Sequence[str]],
        limits: Mapping[str, float],
        days: int,
        seed: int,
    ) -> None:
        self._exchanges = exchanges
        self._units = units
        self._days = days
        self.possible_agents = list(units)
        self.agents: list[str] = []
        self._products = list(exchanges[0].rules.products)
        series = [
            "load",
            "wind",
            *(f"{p}_{what}" for what in ("price", "sold") for p in self._products),
        ]
        self.observation_names = [
            f"{name} {t}" for name in series for t in exchanges[0].rules.periods
        ]
        self.action_names = list(limits)
        self._most = np.array(list(limits.values()))
        size = (len(self.observation_names),)
        most = self._most.astype(np.float32)
        self.action_spaces = {firm: Box(0 * most, most) for firm in units}
        self.observation_spaces = {firm: Box(-np.inf, np.inf, size) for firm in units}
        # The firms' forecasts are the same, so the state has them once.
        self._shared = 2 * len(exchanges[0].rules.periods)
        self.state_names = self.observation_names[: self._shared] + [
            f"{firm}: {name}" for firm in units for name in self.observation_names[self._shared :]
        ]
        self.state_space = Box(-np.inf, np.inf, (len(self.state_names),))
        self._state: Vector | None = None
        self._seed(seed)

    def state(self) -> Vector:
        """All the firms' observations together, for a centralised critic."""
        if self._state is None:
            raise InputError("There is no state yet. Call reset() first.")
        return self._state.copy()

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByFirm, ByFirm]:
        if seed is not None:
            self._seed(seed)
        self.agents = list(self.possible_agents)
        self._played = 0
        for exchange in self._exchanges:
            if exchange.options.agent_classes:
                exchange.restart(int(self._rng.integers(2**32)))
        return self._next_morning(None), {firm: {} for firm in self.agents}

    def step(self, actions: Mapping[str, Vector]) -> tuple[ByFirm, ByFirm, ByFirm, ByFirm, ByFirm]:
        """A firm with no action is truthful. Nobody earns anything on a day that cannot clear."""
        firms = self.agents
        exchange = self._today
        if not firms:
            raise InputError("No episode is under way. Call reset() first.")
        offers = dict.fromkeys(firms, Misstatement())
        offers |= {firm: self._offer(firm, action) for firm, action in actions.items()}
        day = day_or_none(exchange, self._units, offers)
        rewards = {firm: earned(exchange, day, firm, self._units[firm]) for firm in firms}
        exchange.end_day(day)
        self._played += 1
        over = self._played >= self._days
        self.agents = [] if over else firms
        return (
            self._next_morning(day),
            rewards,
            dict.fromkeys(firms, False),
            dict.fromkeys(firms, over),
            {firm: {"cleared": day is not None, "offer": offers[firm]} for firm in firms},
        )

    def _seed(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self.state_space.seed(int(seed))
        for space in (*self.action_spaces.values(), *self.observation_spaces.values()):
            space.seed(int(self._rng.integers(2**32)))

    def _offer(self, firm: str, action: Any) -> Misstatement:
        if firm not in self._units:
            raise InputError(f"'{firm}' is not one of the environment's firms.")
        try:
            values = np.asarray(action, dtype=float).reshape(self._most.shape).clip(0, self._most)
        except (TypeError, ValueError):
            wanted = ", ".join(self.action_names)
            raise InputError(f"{firm}: {action!r} is not an action. Give [{wanted}].") from None
        given = dict(zip(self.action_names, values.tolist(), strict=True))
        markup, withhold = given.pop("markup", 0.0), given.pop("withhold", 0.0)
        add = {name.removeprefix("add "): amount for name, amount in given.items()}
        return Misstatement(markup=markup, withhold=withhold, add=add)

    def _next_morning(self, yesterday: Day | None) -> ByFirm:
        """Draw the next day, and give each firm's observation of it."""
        self._today = self._exchanges[int(self._rng.integers(len(self._exchanges)))]
        self._today.begin_day(self._played + 1, yesterday)
        posted = self._today.posted(yesterday)
        seen = {}
        for firm, units in self._units.items():
            view = market_view(self._played + 1, self._today.scenario, posted, units)
            past = np.zeros((2 * len(self._products), len(view.load)))
            if view.prices is not None and view.awards is not None:
                past = np.vstack([view.prices.T, view.awards.groupby("period", sort=False).sum().T])
            forecasts = [view.load.sum(axis=1), view.wind.sum(axis=1)]
            seen[firm] = np.vstack([*forecasts, past]).astype(np.float32).ravel()
        shared = next(iter(seen.values()))[: self._shared]
        self._state = np.concatenate([shared, *(each[self._shared :] for each in seen.values())])
        return seen
