"""Running statistics of batches of days, in memory that does not grow with their number."""

import numpy as np

from inertia_market.numeric import Array

# Days are alike and in random order, so the first of them are a fair sample for quantiles.
KEPT_DAYS = 20_000


class Tally:
    def __init__(self, columns: int) -> None:
        self.count = 0
        self.mean = np.zeros(columns)
        self._squares = np.zeros(columns)
        self.lowest, self.highest = np.full(columns, np.inf), np.full(columns, -np.inf)
        self.kept = np.zeros((0, columns))

    def add(self, values: Array) -> None:
        """Chan's update, which keeps its digits when the spread is small beside the mean."""
        count = len(values)
        mean = values.mean(axis=0)
        step = mean - self.mean
        total = self.count + count
        self._squares += ((values - mean) ** 2).sum(axis=0) + step**2 * self.count * count / total
        self.mean += step * count / total
        self.count = total
        self.lowest = np.minimum(self.lowest, values.min(axis=0))
        self.highest = np.maximum(self.highest, values.max(axis=0))
        if len(self.kept) < KEPT_DAYS:
            self.kept = np.vstack([self.kept, values[: KEPT_DAYS - len(self.kept)]])

    @property
    def std(self) -> Array:
        return np.sqrt(self._squares / max(self.count - 1, 1))
