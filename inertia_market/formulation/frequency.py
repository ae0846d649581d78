"""Inertia, responses and the loss, bought together so that the frequency holds.

This is the market of Badesa, Teng and Strbac, with the nadir as a linear constraint at each moment.
"""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
from scipy import sparse

from inertia_market.formulation.floors import add_floors, within_offers
from inertia_market.formulation.lazy import LazyConstraints
from inertia_market.formulation.purchase import Position, Purchase, Requirement
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array

_SEEDS_BETWEEN_CORNERS = 4
# The search starts with a row at each of these multiples of the time of the first nadir found.
_NEIGHBOURS = np.array([1, 0.85, 0.93, 0.97, 1.03, 1.07, 1.15])


class Frequency(Requirement):
    account = "surplus_payment"
    complaint = (
        "Another secure mix of inertia, response and loss would cost {total} less in {when}, at "
        "these prices."
    )

    def __init__(self, rules: MarketRules) -> None:
        self.rules = rules
        self.products = [name for name, listed in rules.products.items() if listed.holds_frequency]

    def purchase(self) -> Purchase:
        rules = self.rules
        purchase = Purchase()
        names = ["inertia", *rules.responses]
        shape = rules.products["inertia"].floors.shape
        inertia, *responses = totals = [purchase.variable(f"all {name}", shape) for name in names]
        loss = purchase.variable("loss", shape)
        for name, total in zip(names, totals, strict=True):
            purchase.constraints[f"all {name}"] = [
                total == add_floors(purchase, rules.products[name])
            ]
        purchase.constraints |= {
            "RoCoF limit": [2 * rules.relative_rocof * inertia >= loss],
            "response covers the loss": [sum(responses[1:], responses[0]) >= loss],
            "least loss": [loss >= rules.least_loss],
        }
        if "loss" in self.products:
            allowed = purchase.variable("lost unit", (1, shape[1]))
            purchase.amounts["loss"] = -allowed
            purchase.constraints["lost unit"] = [allowed[0] <= loss[rules.lost_area]]
        purchase.lazy.append(Nadir(rules, [loss, inertia, *responses]))
        return purchase

    def safety_bounds(self, purchase: Purchase, position: Position) -> list[cp.Constraint]:
        sold = [self.rules.products[name] for name in self.products if name != "loss"]
        bounds = [bound for product in sold for bound in within_offers(purchase, position, product)]
        if "loss" in self.products:
            made = -position.sold["loss"]
            allowed = purchase.variables["lost unit"]
            most = np.maximum(position.offered["loss"], made)
            bounds += [allowed <= most, allowed >= np.minimum(made, 0)]
        return bounds


class Nadir(LazyConstraints):
    """L·t ≤ (2·Δf/f0)·E + Σ G_i(t)·R_i. A key is an area, a period and the time t in seconds."""

    name = "nadir"

    def __init__(self, rules: MarketRules, variables: list[cp.Variable]) -> None:
        """`variables` are the loss, the inertia and each response, by area and period."""
        self.variables = variables
        self.responses = list(rules.responses.values())
        self.per_inertia = 2 * rules.relative_deviation
        ends = [
            (response.delay_s, response.delay_s + response.ramp_s) for response in self.responses
        ]
        self._corners = np.unique([0, *np.ravel(ends)])

    def seeds(self) -> Array:
        steps = np.arange(1, _SEEDS_BETWEEN_CORNERS * (len(self._corners) - 1) + 1)
        times = np.interp(steps / _SEEDS_BETWEEN_CORNERS, range(len(self._corners)), self._corners)
        grid = np.meshgrid(*map(np.arange, self.variables[0].shape), times)
        return np.reshape(grid, (3, -1)).T

    def broken(self, values: Sequence[Array], tolerance: float) -> Array:
        loss, inertia, *amounts = values
        when = self._lowest_at(loss, amounts)
        pairs = zip(self.responses, amounts, strict=True)
        lacking = loss * when - sum(response.given(when) * amount for response, amount in pairs)
        passed = (lacking / (1 + tolerance) > self.per_inertia * inertia) & (when > 0)
        times = np.outer(when[passed], _NEIGHBOURS if tolerance < 0 else 1).round(7)
        return np.column_stack([np.argwhere(passed).repeat(times.shape[1], axis=0), times.ravel()])

    def rows(self, keys: Array) -> tuple[list[sparse.csr_array], Array]:
        area, period, when = keys.T
        areas, periods = self.variables[0].shape
        weights = [
            when,
            -self.per_inertia + 0 * when,
            *(-response.given(when) for response in self.responses),
        ]
        # Each row has one entry for each variable.
        entries = (period * areas + area).astype(np.int32), np.arange(len(keys) + 1, dtype=np.int32)
        shape = (len(keys), areas * periods)
        return [
            sparse.csr_array((weight, *entries), shape, copy=True) for weight in weights
        ], 0 * when

    def _lowest_at(self, loss: Array, amounts: Sequence[Array]) -> Array:
        """The frequency stops falling when the response that is being given reaches the loss."""
        reached = np.array([response.reached(self._corners) for response in self.responses])
        given = np.einsum("rc,rat->cat", reached, np.clip(amounts, 0, None))
        rise = np.diff(given, axis=0)
        lacking = np.minimum(loss, given[-1]) - given[:-1]
        part = np.divide(lacking, rise, out=1.0 * (lacking > 0), where=rise > 0).clip(0, 1)
        return np.asarray(np.tensordot(np.diff(self._corners), part, 1))
