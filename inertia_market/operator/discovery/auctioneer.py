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

from inertia_market.formulation.fleet import gather, value_of
from inertia_market.formulation.grid import Grid
from inertia_market.formulation.lazy import ROUGH
from inertia_market.formulation.messages import Answer, Prices
from inertia_market.formulation.requirements import requirements_of
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array
from inertia_market.operator.discovery.ledger import Ledger
from inertia_market.solving import CutPool, StandardForm, solve_convex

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
        self, model: mesa.Model, rules: MarketRules, grid: Grid, places: Mapping[str, Sequence[int]]
    ) -> None:
        """`places` says where each agent delivers each product."""
        super().__init__(model)
        self.rules = rules
        self.grid = grid
        products = list(rules.products.values())
        counts = [len(product.places.names) for product in products]
        periods = len(rules.periods)
        starts = np.cumsum([0, *counts])
        self.rows = {
            product.name: slice(*starts[at : at + 2]) for at, product in enumerate(products)
        }
        self.ledger = Ledger(
            {name: starts[:-1] + agent_places for name, agent_places in places.items()},
            (starts[-1], periods),
        )
        self.may_exceed = np.repeat([product.may_exceed for product in products], counts)
        self._may_have_price = np.repeat(
            [product.may_have_price | (product.name == "energy") for product in products], counts, 0
        )
        self._purchases = [requirement.purchase() for requirement in requirements_of(rules, grid)]
        amounts = {name: q for purchase in self._purchases for name, q in purchase.amounts.items()}
        # What the operator takes from the agents, and what its links and shortfalls cost it.
        self.taken = cp.vstack(
            [
                amounts.get(product.name, np.zeros((n, periods)))
                for product, n in zip(products, counts, strict=True)
            ]
        )
        self.operator_cost = sum(
            (cp.sum(c) for purchase in self._purchases for c in purchase.costs), cp.Constant(0.0)
        )
        self.pool = CutPool([family for purchase in self._purchases for family in purchase.lazy])
        self.prices = np.zeros(self.ledger.shape)
        # The least that the operator's purchase costs at the prices.
        self.outlay = float(grid.links.least_cost_rates.sum())
        self.best_prices, self.best_outlay, self.bound = self.prices, self.outlay, -np.inf
        self.mix = Mix(np.zeros(0), np.inf, self.prices)
        self.size, self._stiffness = self._scales()
        self._step = _FIRST_STEP
        self._promised = -np.inf
        self._idle_rounds = np.zeros(0)

    def posted(self, prices: Array) -> Prices:
        return Prices(self.rules.products, {name: prices[rows] for name, rows in self.rows.items()})

    def hear(self, answers: Mapping[str, Sequence[Answer]]) -> None:
        """Take in the answers to `prices`, and set the next ones."""
        self._forget()
        self.ledger.hear(answers, self.prices, self.rules.period_hours)
        bound = self._bound_at(self.prices, self.outlay)
        rise = bound - self.bound
        promised = self._promised - self.bound
        if self.bound == -np.inf:
            self.best_prices, self.best_outlay, self.bound = self.prices, self.outlay, bound
        elif rise >= _SERIOUS * promised:
            self._step *= 3 if rise >= 0.5 * promised else 1.5
            self.best_prices, self.best_outlay, self.bound = self.prices, self.outlay, bound
        elif rise < -promised:
            self._step *= 0.7
        self._step = float(np.clip(self._step, _FIRST_STEP, _LONGEST_STEP * self._level))
        self._remix()

    def lengthen_step(self) -> None:
        """Once the bound has stopped rising, a longer step removes the remaining imbalance."""
        self._step *= 4

    def nudged(self, direction: Array) -> Array:
        """The best prices, moved a little this way."""
        return np.asarray(
            self.best_prices + _NUDGE * self._level * direction * self._stiffness / self.size
        )

    @property
    def _level(self) -> float:
        return max(float(np.abs(self.best_prices[self.rows["energy"]]).max()), _FIRST_STEP)

    @property
    def has_run_away(self) -> bool:
        return bool(np.abs(self.best_prices * self.size / self._stiffness).max() > _RUNAWAY)

    def delivery(self, weights: cp.Variable) -> tuple[cp.Expression, list[cp.Constraint]]:
        """What a mix sells, by row; and the constraints on it and on what the operator takes."""
        sold = cp.reshape(self.ledger.sold @ weights, self.ledger.shape, order="C")
        constraints = [row for purchase in self._purchases for row in purchase.all_constraints]
        return sold, [weights >= 0, self.ledger.membership @ weights == 1, *constraints]

    def _bound_at(self, prices: Array, outlay: float) -> float:
        """What the operator would pay, less all profits. No mix that clears costs less."""
        return float(outlay - self.ledger.best_profits(prices).sum())

    def _remix(self) -> None:
        """Money is counted from the best prices, so that small differences are not lost."""
        ledger = self.ledger
        centre = self.best_prices
        size = self.size
        may_exceed = self.may_exceed
        weights = cp.Variable(len(ledger.cost))
        short = cp.Variable(ledger.shape)
        sold, constraints = self.delivery(weights)
        spare = cp.Variable(centre[may_exceed].shape)
        spread = gather(np.flatnonzero(may_exceed), len(may_exceed)) @ spare
        balance = cp.multiply(1 / size, sold - self.taken) + short == spread
        forgone = (
            ledger.losses(centre) @ weights
            + cp.sum(cp.multiply(centre, self.taken + cp.multiply(size, spread)))
            + self.operator_cost
            + cp.sum(cp.multiply(self._step * self._stiffness / 2, cp.square(short)))
        )
        form = StandardForm.of(forgone, [*constraints, balance, spare >= 0])
        while True:
            whole = form.with_rows(*self.pool.rows(form))
            optimum = solve_convex(whole, "mix the agents' answers", scaled=True, exact=False)
            if not len(self.pool.broken(form, optimum.x, ROUGH)[1]):
                break
        form.assign(forgone.variables(), optimum.x)
        prices = centre - optimum.y[form.rows(balance)] / size
        self.prices = (
            np.where(may_exceed[:, None], prices.clip(min=0), prices) * self._may_have_price
        )
        mixed = value_of(weights).clip(min=0)
        taken = value_of(self.taken)
        operator_cost = float(value_of(self.operator_cost))
        self.mix = Mix(mixed, float(ledger.cost @ mixed) + operator_cost, taken - value_of(sold))
        # This purchase is the best at these prices, since the prices are its duals.
        self.outlay = float((self.prices * taken).sum()) + operator_cost
        self._promised = self._bound_at(self.prices, self.outlay)

    def _forget(self) -> None:
        weights = self.mix.weights
        idle = np.zeros(len(weights))
        idle[: len(self._idle_rounds)] = self._idle_rounds
        idle = np.where(weights > 1e-6, 0, idle + 1)
        kept = idle < _PATIENCE
        self.ledger.keep(kept)
        self._idle_rounds = idle[kept]

    def _scales(self) -> tuple[Array, Array]:
        """For each row: a typical quantity, and the penalty in $/h per unit step for lacking it."""
        rules = self.rules
        nodes = len(self.grid.nodes)
        load = float(np.abs(self.grid.load).sum(axis=0).max()) or 1.0
        error = float((rules.error.std + np.abs(rules.error.mean)).max()) or load
        # What the frequency asks for is not known in advance, but is about the size of a loss.
        loss = max(rules.least_loss, 0.05 * load)
        size, money = np.ones((2, *self.ledger.shape))
        for name, product in rules.products.items():
            natural = max(np.abs(product.required).max(), loss * product.holds_frequency) or load
            if name == "inertia":
                natural = max(
                    product.required.max(),
                    product.holds_frequency * loss / rules.relative_rocof / 2,
                )
            size[self.rows[name]], money[self.rows[name]] = {
                "energy": (load / nodes, load / nodes),
                "reserve": (1, error),
                "inertia": (natural or 1, load),
            }.get(name, (natural, natural))
        return size, money
