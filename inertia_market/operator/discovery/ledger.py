"""Every answer that the operator has heard, as columns that it can mix.

Prices and quantities are stacked in a matrix with a column for each period, and a row for each
place of each product in turn.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from inertia_market.formulation.messages import Answer
from inertia_market.numeric import Array, Indices, Mask

# Below this part of an answer's largest quantity, a quantity is rounding.
_DUST = 1e-10


class Ledger:
    """A block is one agent's day, or one period of it if its periods are independent.

    The operator may mix the columns of a block, with weights that sum to one.
    """

    def __init__(self, rows_of_agents: Mapping[str, Indices], shape: tuple[int, int]) -> None:
        """Each agent has a row for each product, in the order of its quote."""
        self.rows_of_agents = rows_of_agents
        self.shape = shape
        self.blocks: dict[tuple[str, int], int] = {}
        self.sold = sparse.csc_array((shape[0] * shape[1], 0))
        # By column. The cost, in $/h, is the revenue that the answer implies less its profit.
        self.cost: Array = np.zeros(0)
        self.block: Indices = np.zeros(0, dtype=np.intp)
        # Each column's commitment, with a row for each agent and period.
        self.running = sparse.csc_array((len(rows_of_agents) * shape[1], 0))
        self._position = {name: at for at, name in enumerate(rows_of_agents)}
        self._keys: list[bytes] = []

    def hear(self, answers: Mapping[str, Sequence[Answer]], prices: Array, hours: float) -> None:
        parts = [
            self._columns(name, answer, prices, hours)
            for name, heard in answers.items()
            for answer in heard
        ]
        sold, cost, block, running, keys = zip(*parts, strict=True)
        known = set(self._keys)
        fresh = [key for group in keys for key in group]
        is_new = np.array([key not in known for key in fresh])
        old = np.ones(len(self.cost), dtype=bool)
        self.sold = sparse.hstack([self.sold, *sold], format="csc")
        self.cost = np.concatenate([self.cost, *cost])
        self.block = np.concatenate([self.block, *block])
        self.running = sparse.hstack([self.running, *running], format="csc")
        self._keys += fresh
        self.keep(np.concatenate([old, is_new]))

    def keep(self, kept: Mask) -> None:
        self.sold = self.sold[:, kept]
        self.cost = self.cost[kept]
        self.block = self.block[kept]
        self.running = self.running[:, kept]
        self._keys = [key for key, keep in zip(self._keys, kept, strict=True) if keep]

    @property
    def membership(self) -> sparse.csr_array:
        """The matrix that sums the columns' weights by block."""
        count = len(self.block)
        return sparse.csr_array((np.ones(count), (self.block, np.arange(count))))

    def profits(self, prices: Array) -> Array:
        """Each column's profit, in $/h."""
        return np.asarray(self.sold.T @ prices.ravel() - self.cost)

    def best_profits(self, prices: Array) -> Array:
        """The highest profit among each block's columns."""
        best = np.full(len(self.blocks), -np.inf)
        np.maximum.at(best, self.block, self.profits(prices))
        return best

    def losses(self, prices: Array) -> Array:
        """How much less each column earns than the best of its block."""
        return self.best_profits(prices)[self.block] - self.profits(prices)

    def _columns(
        self, name: str, answer: Answer, prices: Array, hours: float
    ) -> tuple[sparse.csc_array, Array, Indices, sparse.csc_array, list[bytes]]:
        periods = self.shape[1]
        rows = self.rows_of_agents[name]
        sold = np.array(list(answer.sold.values()))
        cost = (prices[rows] * sold).sum(axis=0) - answer.profit / hours
        sold[np.abs(sold) < _DUST * max(np.abs(sold).max(), 1)] = 0
        column = np.arange(periods) * answer.independent
        count = int(column[-1]) + 1
        at = (rows[:, None] * periods + np.arange(periods)).ravel(), np.tile(column, len(rows))
        matrix = sparse.csc_array((sold.ravel(), at), (self.sold.shape[0], count))
        matrix.eliminate_zeros()
        block = np.array(
            [self.blocks.setdefault((name, n), len(self.blocks)) for n in range(count)]
        )
        cost = np.bincount(column, cost).astype(float)
        on = np.zeros(periods) + answer.running
        at = self._position[name] * periods + np.arange(periods), column
        running = sparse.csc_array((on, at), (self.running.shape[0], count))
        described = [block, on.reshape(count, -1), cost, sold.T.reshape(count, -1)]
        keys = [row.tobytes() for row in np.column_stack(described).round(9) + 0.0]
        return matrix, cost, block, running, keys
