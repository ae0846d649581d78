"""The load at each bus, and the lines and links that bring it energy, and perhaps reserve."""

import cvxpy as cp
import numpy as np

from inertia_market.errors import InputError
from inertia_market.formulation.fleet import between, gather
from inertia_market.formulation.grid import Grid
from inertia_market.formulation.line_margins import LineMargins
from inertia_market.formulation.outages import Outages
from inertia_market.formulation.purchase import Position, Purchase, Requirement
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array

# The names of the lines' limits, in the order of `Grid.limit`.
DIRECTIONS = ("forward limit", "backward limit")
# Times the largest real one: how much reserve the best use of the lines may move at a bus.
_AMPLE_SHARE = 10


class Transport(Requirement):
    account = "rent_forgone"
    complaint = (
        "The flows do not follow the prices in {when}: other flows within the lines' limits would "
        "earn {total} more congestion rent."
    )

    def __init__(self, rules: MarketRules, grid: Grid) -> None:
        self.rules, self.grid, self._reserve = rules, grid, rules.products["reserve"]
        is_nodal = self._reserve.places.kind == "bus" and self._reserve.is_bought
        self.products = ["energy", *["reserve"] * is_nodal]
        self._has_margins = bool(
            rules.farms and rules.farms.nodes and np.isfinite(grid.limit).any()
        )
        if (self._has_margins or grid.contingencies.size) and not grid.has_shift_factors:
            raise InputError(
                "lines.csv: the reactances cancel, so injections do not settle the flows, and "
                "lines cannot be secured. Change a negative reactance_pu, or drop [security]."
            )

    def purchase(self) -> Purchase:
        grid, purchase, periods = self.grid, Purchase(), self.grid.load.shape[1]
        drawn: cp.Expression = cp.Constant(grid.load)
        if grid.lines:
            angles = purchase.variable("angles", (int(grid.floating.sum()), periods))
            flows = line_flows(grid, angles)
            drawn = drawn + grid.incidence @ flows
            for name, limit, way in zip(DIRECTIONS, grid.limit, (flows, -flows), strict=True):
                if (limited := np.flatnonzero(np.isfinite(limit[:, 0]))).size:
                    purchase.limits[name] = [way[limited] <= limit[limited]]
            if grid.contingencies.size:
                purchase.cuts.append(Outages(grid, angles))
        if grid.links.names:
            drawn = drawn + grid.link_incidence @ self._add_links(purchase)
        purchase.amounts["energy"] = drawn
        if "reserve" in self.products:
            self._add_reserve(purchase)
        if self._has_margins:
            variables = [
                purchase.variables[n]
                for n in ("angles", "reserve moved")
                if n in purchase.variables
            ]
            purchase.cuts.append(LineMargins(self.rules, grid, variables))
        return purchase

    def _add_links(self, purchase: Purchase) -> cp.Variable:
        """Returns their flows."""
        links = self.grid.links
        sent = purchase.variable("links", links.most.shape)
        purchase.limits["link limits"] = between(links.least, sent, links.most)
        purchase.costs += [links.cost @ sent] if links.cost.any() else []
        if (kinked := links.kinked).size:
            # Flow backwards has been credited with the forward cost, so it pays both.
            back = purchase.variable("links backwards", links.most[kinked].shape)
            purchase.limits["flow backwards"] = [back >= 0, back >= -sent[kinked]]
            purchase.costs.append((links.cost + links.reverse_cost)[kinked] @ back)
        return sent

    def _add_reserve(self, purchase: Purchase) -> None:
        """Each farm's bus takes out its share of the error, less any part that goes short."""
        reserve, area = self._reserve, self._reserve.places.area
        assert reserve.local is not None
        moved = purchase.variable("reserve moved", reserve.local.shape)
        purchase.limits["reserve stays in its area"] = [
            gather(area, len(reserve.floors)) @ moved == 0
        ]
        purchase.amounts["reserve"] = moved + reserve.local
        if reserve.shortfall_price is not None:
            short = purchase.going_short("reserve", reserve.shortfall_price, reserve.floors)
            purchase.amounts["reserve"] -= cp.multiply(reserve.local, short[area])

    def reach(self, purchase: Purchase, position: Position) -> list[cp.Constraint]:
        bounds, variables = [], purchase.variables
        if (unlimited := np.flatnonzero(np.isinf(self.grid.limit).any(axis=(0, 2)))).size:
            flows, ample = (
                line_flows(self.grid, variables["angles"])[unlimited],
                self._ample(position),
            )
            bounds += [flows <= ample, flows >= -ample]
        if "reserve" in self.products:
            assert self._reserve.local is not None
            most = _AMPLE_SHARE * np.abs([position.sold["reserve"], self._reserve.local]).max(
                initial=1
            )
            bounds += [variables["reserve moved"] <= most, variables["reserve moved"] >= -most]
        return bounds

    def forgone(self, position: Position) -> Array:
        grid, outcome = self.grid, position.outcome
        varies = (grid.limit != grid.limit[:, :, :1]).any()
        if (
            varies
            or grid.links.names
            or grid.contingencies.size
            or self.products[1:]
            or self._has_margins
        ):
            return super().forgone(position)
        spread = -grid.incidence.T @ outcome.prices.by_place["energy"]
        if not spread.any():
            return np.zeros(grid.load.shape[1])
        flows = np.array([outcome.flows[line] for line in grid.lines])
        best = grid.best_flows(spread, self._ample(position))
        return np.asarray((spread * (best - flows)).sum(axis=0).clip(min=0))

    def _ample(self, position: Position) -> float:
        """A limit for a line that has none."""
        flows = np.abs(list(position.outcome.flows.values()))
        return float(2 * max(np.abs(self.grid.load).sum(axis=0).max(), flows.max(), 1))


def line_flows(grid: Grid, angles: cp.Variable) -> cp.Expression:
    """By line and period."""
    flows: cp.Expression = grid.admittance @ angles
    if grid.driven_flows.any():
        flows += np.outer(grid.driven_flows, np.ones(angles.shape[1]))
    return flows
