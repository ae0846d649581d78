"""The market with every requirement allowed to miss."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import gather, value_of
from inertia_market.formulation.market import MarketProblem
from inertia_market.numeric import Array
from inertia_market.solving import CutPool, MipAnswer, solve_milp

NOISE = 1e-6
_GAP = 1e-4


class ElasticMarket:
    """The misses are made least in turn, energy first, so that reserve is called short only where
    energy alone is not the trouble.
    """

    def __init__(self, market: MarketProblem, commitment: Array | None, deadline: float) -> None:
        self.market = market
        self.commitment = commitment
        self.deadline = deadline
        self.short = {product: cp.Variable(s.shape) for product, s in market.supply.items()}
        self.pool = CutPool(market.lazy)
        self.spare = cp.Variable(market.grid.load.shape)
        supply = {product: market.supply[product] + short for product, short in self.short.items()}
        supply["energy"] -= self.spare
        self.constraints = [
            *market.constraints_but_balances,
            *market.balancing(supply).values(),
            *(miss >= 0 for miss in (*self.short.values(), self.spare)),
            *(
                gather(product.places.area, len(product.floors)) @ self.short[name]
                <= product.floors
                for name, product in market.rules.products.items()
                if name == "reserve" and name in self.short
            ),
            *market.commitment_bounds(),
            *([] if commitment is None else [market.commitment == commitment]),
        ]
        # A shortage at a bus with no load is only a way round a line, so it counts for more.
        weight = np.where(market.grid.load > 0, 1.0, 10.0)
        self.totals = {product: cp.sum(short) for product, short in self.short.items()}
        # Inertia and responses stand in for each other, so they miss together.
        self.joint = [
            name for name, product in market.rules.products.items() if product.holds_frequency
        ]
        if self.joint:
            self.totals["inertia"] = (
                cp.sum([self.totals.pop(name) for name in self.joint[1:]]) + self.totals["inertia"]
            )
        if "loss" in self.joint:
            self.constraints.append(self.short["loss"] <= 0)
        # A slow ramp is equally an excess before it or a shortage after it. Report the shortage.
        excess = 1.01 * self.spare
        self.totals["energy"] = cp.sum(cp.multiply(weight, self.short["energy"]) + excess)

    def short_alone(self) -> list[str]:
        """The products that miss even if the others are given up."""
        short = []
        for product, miss in self.short.items():
            answer = self.least(cp.sum(miss), self.constraints, enough=NOISE)
            if answer.status == "infeasible" or answer.bound >= NOISE:
                short.append(product)
        return short

    def least_misses(self) -> dict[str, Array]:
        """The misses by product, with energy's "excess". Any not proven in time is absent."""
        variables = self.short | {"excess": self.spare}
        constraints = list(self.constraints)
        proven = ["excess"]
        misses = dict[str, Array]()
        for product, total in self.totals.items():
            answer = self.least(total, constraints)
            if answer.x is None or (answer.status != "optimal" and answer.bound <= NOISE):
                break
            proven += self.joint if product in self.joint else [product]
            misses = {name: value_of(variables[name]) for name in proven}
            constraints.append(total <= float(value_of(total)) * (1 + 1e-9) + 1e-9)
        return misses

    def meeting(self, product: str) -> list[cp.Constraint]:
        """Constraints that neither this product nor any before it misses."""
        products = list(self.totals)
        return [self.totals[name] <= 0 for name in products[: products.index(product) + 1]]

    def no_worse_before(self, product: str) -> list[cp.Constraint]:
        """Constraints that the products before this one miss by no more than they do now."""
        earlier = list(self.totals.values())[: list(self.totals).index(product)]
        return [total <= float(value_of(total)) * (1 + NOISE) + NOISE for total in earlier]

    def least(
        self,
        total: cp.Expression,
        constraints: Sequence[cp.Constraint],
        enough: float = np.inf,
    ) -> MipAnswer:
        """If there is a solution, every variable then holds its value."""
        return solve_milp(
            total,
            constraints,
            self.market.commitments,
            self.pool,
            gap=_GAP,
            deadline=self.deadline,
            lazy_tolerance=NOISE,
            enough=enough,
        )
