"""A proximal bundle method on the prices.

Each round the auctioneer finds the cheapest mix of the answers heard so far. It may leave an
imbalance, at the best prices yet plus a growing penalty. The duals of that mix are the next prices.
They rise where it is short, but stay near the best ones, so that they do not swing with every
all-or-nothing answer.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cvxpy as cp
import mesa
import numpy as np

from inertia_market.numeric import Array
from inertia_market.operator.discovery.ledger import INERTIA, RESERVE, SPINNING, Ledger
from inertia_market.operator.network import Grid
from inertia_market.resources.fleet import value_of
from inertia_market.resources.messages import Answer, Prices
from inertia_market.resources.rules import MarketRules
from inertia_market.solving.convex import solve_convex
from inertia_market.solving.standard_form import StandardForm

# The first energy price, in $/MWh, if nobody sells at zero. A poor guess costs only a few rounds.
_FIRST_STEP = 10.0
# New prices become the best if they bring this part of the promised rise in the bound.
_SERIOUS = 0.05
# As a multiple of the price. Longer steps let the prices swing again.
_LONGEST_STEP = 1e3
# No market that can clear needs a price this high, in $/h per MW or its like.
_RUNAWAY = 1e9
# An answer is forgotten once it has been out of the mix for this many rounds.
_PATIENCE = 15
_NUDGE = 1e-3


@dataclass(frozen=True)
class Mix:
    """Weights on the ledger's columns, their cost in $/h, and demand less supply."""

    weights: Array
    cost: float
    imbalance: Array


class Auctioneer(mesa.Agent):
    """Knows the grid, the requirements and where each agent is. Sums of money are in $/h."""

    def __init__(
        self, model: mesa.Model, rules: MarketRules, grid: Grid, buses: Mapping[str, str]
    ) -> None:
        super().__init__(model)
        self.rules, self.grid = rules, grid
        self.demand = np.vstack(
            [
                grid.load,
                rules.reserve_requirement,
                rules.inertia_requirement,
                rules.spinning_requirement,
            ]
        )
        nodes = {name: grid.nodes.index(bus) for name, bus in buses.items()}
        self.ledger = Ledger(nodes, (len(self.demand), len(rules.periods)))
        self.prices, self.rent = np.zeros_like(self.demand), 0.0
        self.best_prices, self.best_rent, self.bound = self.prices, self.rent, -np.inf
        self.mix = Mix(np.zeros(0), np.inf, self.demand)
        self.size, self._stiffness = self._scales()
        self._step, self._promised = _FIRST_STEP, -np.inf
        self._idle_rounds = np.zeros(0)

    def posted(self, prices: Array) -> Prices:
        energy = dict(zip(self.grid.nodes, prices[:RESERVE], strict=True))
        return Prices(energy, dict(zip(self.rules.services, prices[RESERVE:], strict=False)))

    def hear(self, answers: Mapping[str, Sequence[Answer]]) -> None:
        """Take in the answers to `prices`, and set the next ones."""
        self._forget()
        self.ledger.hear(answers, self.prices, self.rules.period_hours)
        bound = self._bound_at(self.prices, self.rent)
        rise, promised = bound - self.bound, self._promised - self.bound
        if self.bound == -np.inf:
            self.best_prices, self.best_rent, self.bound = self.prices, self.rent, bound
        elif rise >= _SERIOUS * promised:
            self._step *= 3 if rise >= 0.5 * promised else 1.5
            self.best_prices, self.best_rent, self.bound = self.prices, self.rent, bound
        elif rise < -promised:
            self._step *= 0.7
        self._step = float(np.clip(self._step, _FIRST_STEP, _LONGEST_STEP * self._level))
        self._remix()

    def lengthen_step(self) -> None:
        """Where the bound has stopped rising, this presses out what imbalance is left."""
        self._step *= 4

    def nudged(self, direction: Array) -> Array:
        """The best prices, moved a little this way."""
        return np.asarray(
            self.best_prices + _NUDGE * self._level * direction * self._stiffness / self.size
        )

    @property
    def _level(self) -> float:
        return max(float(np.abs(self.best_prices[:RESERVE]).max()), _FIRST_STEP)

    @property
    def has_run_away(self) -> bool:
        return bool(np.abs(self.best_prices * self.size / self._stiffness).max() > _RUNAWAY)

    def delivery(
        self, weights: cp.Variable
    ) -> tuple[cp.Expression, cp.Expression, list[cp.Constraint]]:
        """What a mix sells and what the lines bring in, by row; and the limits on both."""
        ledger, grid, unit = self.ledger, self.grid, self.size[0, 0]
        sold = cp.reshape(ledger.sold @ weights, ledger.shape, order="C")
        limits: list[cp.Constraint] = [weights >= 0, ledger.membership @ weights == 1]
        if not grid.lines:
            return sold, cp.Constant(np.zeros(ledger.shape)), limits
        flows, line_limits = grid.model_flows(grid.limit, unit)
        imported = cp.vstack(
            [-unit * grid.incidence @ flows, np.zeros((-RESERVE, ledger.shape[1]))]
        )
        return sold, imported, limits + line_limits

    def _bound_at(self, prices: Array, rent: float) -> float:
        """What load would pay, less all profits and rent. No mix that clears costs less."""
        return float((prices * self.demand).sum() - self.ledger.best_profits(prices).sum() - rent)

    def _remix(self) -> None:
        """Money is counted from the best prices, so that small differences are not lost."""
        ledger, centre, size = self.ledger, self.best_prices, self.size
        weights, short = cp.Variable(len(ledger.cost)), cp.Variable(ledger.shape)
        sold, imported, limits = self.delivery(weights)
        excess = cp.multiply(1 / size, sold + imported - self.demand) + short
        spare = cp.Variable(centre[INERTIA:].shape)
        balances = [excess[:INERTIA] == 0, excess[INERTIA:] == spare]
        forgone = (
            ledger.losses(centre) @ weights
            - cp.sum(cp.multiply(centre, imported))
            + cp.sum(cp.multiply((centre * size)[INERTIA:], spare))
            + cp.sum(cp.multiply(self._step * self._stiffness / 2, cp.square(short)))
        )
        form = StandardForm.of(forgone, [*limits, *balances, spare >= 0])
        optimum = solve_convex(form, "mix the agents' answers", scaled=True, exact=False)
        form.assign(excess.variables(), optimum.x)
        self.prices = centre - np.vstack([optimum.y[form.rows(b)] for b in balances]) / size
        self.prices[INERTIA:] = self.prices[INERTIA:].clip(min=0)
        self.prices[RESERVE:] *= self.demand[RESERVE:] > 0
        mixed = value_of(weights).clip(min=0)
        self.mix = Mix(mixed, float(ledger.cost @ mixed), self.demand - value_of(sold + imported))
        # These flows are the best at these prices, since the prices are their duals.
        self.rent = float((self.prices * value_of(imported)).sum())
        self._promised = self._bound_at(self.prices, self.rent)

    def _forget(self) -> None:
        weights = self.mix.weights
        idle = np.zeros(len(weights))
        idle[: len(self._idle_rounds)] = self._idle_rounds
        idle = np.where(weights > 1e-6, 0, idle + 1)
        kept = idle < _PATIENCE
        self.ledger.keep(kept)
        self._idle_rounds = idle[kept]

    def _scales(self) -> tuple[Array, Array]:
        """For each row, a natural quantity; and the $/h that a unit step puts on lacking it."""
        rules, nodes = self.rules, len(self.grid.nodes)
        load = float(np.abs(self.grid.load).sum(axis=0).max()) or 1.0
        error = float((rules.error.std + np.abs(rules.error.mean)).max()) or load
        size, money = (
            np.full_like(self.demand, load / nodes),
            np.full_like(self.demand, load / nodes),
        )
        size[RESERVE], money[RESERVE] = 1, error
        size[INERTIA], money[INERTIA] = rules.inertia_requirement.max() or 1, load
        size[SPINNING] = money[SPINNING] = rules.spinning_requirement.max() or load
        return size, money
