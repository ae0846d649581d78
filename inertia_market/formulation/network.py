"""The DC network (52): the load at each bus, and the lines and links that serve it."""

import cvxpy as cp
import numpy as np

from inertia_market.errors import InputError
from inertia_market.formulation.fleet import between, gather
from inertia_market.formulation.grid import Grid
from inertia_market.formulation.line_margins import LineMargins
from inertia_market.formulation.outages import Outages
from inertia_market.formulation.purchase import Position, Purchase, Requirement
from inertia_market.formulation.rules import MarketRules

# The names of the lines' limits, in the order of `Grid.limit`.
DIRECTIONS = ("forward limit", "backward limit")
# At posted prices, the reserve moved at a bus is bounded by this multiple of the largest share.
_AMPLE_SHARE = 10


class Network(Requirement):
    account = "rent_forgone"
    complaint = (
        "The flows do not follow the prices in {when}: other flows within the lines' limits would "
        "earn {total} more congestion rent."
    )

    def __init__(self, rules: MarketRules, grid: Grid) -> None:
        self.rules = rules
        self.grid = grid
        self._reserve = rules.products["reserve"]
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
        grid = self.grid
        periods = grid.load.shape[1]
        purchase = Purchase()
        drawn: cp.Expression = cp.Constant(grid.load)
        if grid.lines:
            # Each island's reference node has no angle, which is (52d).
            angles = purchase.variable("angles", (int(grid.floating.sum()), periods))
            flows = line_flows(grid, angles)
            drawn = drawn + grid.incidence @ flows  # (52b)
            for name, limit, way in zip(DIRECTIONS, grid.limit, (flows, -flows), strict=True):
                if (limited := np.flatnonzero(np.isfinite(limit[:, 0]))).size:
                    purchase.constraints[name] = [way[limited] <= limit[limited]]  # (52c)
            if grid.contingencies.size:
                purchase.lazy.append(Outages(grid, angles))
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
            purchase.lazy.append(LineMargins(self.rules, grid, variables))
        return purchase

    def _add_links(self, purchase: Purchase) -> cp.Variable:
        """Returns their flows."""
        links = self.grid.links
        sent = purchase.variable("links", links.most.shape)
        purchase.constraints["link limits"] = between(links.least, sent, links.most)
        purchase.costs += [links.cost @ sent] if links.cost.any() else []
        if (kinked := links.kinked).size:
            # Flow backwards has been credited with the forward cost, so it pays both.
            back = purchase.variable("links backwards", links.most[kinked].shape)
            purchase.constraints["flow backwards"] = [back >= 0, back >= -sent[kinked]]
            purchase.costs.append((links.cost + links.reverse_cost)[kinked] @ back)
        return sent

    def _add_reserve(self, purchase: Purchase) -> None:
        """Each farm's bus takes out its share of the error, less any part that goes short."""
        reserve = self._reserve
        area = reserve.places.area
        assert reserve.local is not None
        moved = purchase.variable("reserve moved", reserve.local.shape)
        purchase.constraints["reserve stays in its area"] = [
            gather(area, len(reserve.floors)) @ moved == 0
        ]
        purchase.amounts["reserve"] = moved + reserve.local
        if reserve.shortfall_price is not None:
            short = purchase.going_short("reserve", reserve.shortfall_price, reserve.floors)
            purchase.amounts["reserve"] -= cp.multiply(reserve.local, short[area])

    def safety_bounds(self, purchase: Purchase, position: Position) -> list[cp.Constraint]:
        bounds = []
        variables = purchase.variables
        if (unlimited := np.flatnonzero(np.isinf(self.grid.limit).any(axis=(0, 2)))).size:
            flows = line_flows(self.grid, variables["angles"])[unlimited]
            ample = self.ample_flow(position)
            bounds += [flows <= ample, flows >= -ample]
        if "reserve" in self.products:
            assert self._reserve.local is not None
            most = _AMPLE_SHARE * np.abs([position.sold["reserve"], self._reserve.local]).max(
                initial=1
            )
            bounds += [variables["reserve moved"] <= most, variables["reserve moved"] >= -most]
        return bounds

    @property
    def is_alike_in_every_period(self) -> bool:
        """Whether it is lines alone, with limits that never change and no lazy constraints."""
        grid = self.grid
        varies = (grid.limit != grid.limit[:, :, :1]).any()
        has_more = grid.links.names or grid.contingencies.size or self.products[1:]
        return not (varies or has_more or self._has_margins)

    def ample_flow(self, position: Position) -> float:
        """A limit for a line that has none."""
        flows = np.abs(list(position.outcome.flows.values()))
        return float(2 * max(np.abs(self.grid.load).sum(axis=0).max(), flows.max(), 1))


def line_flows(grid: Grid, angles: cp.Variable) -> cp.Expression:
    """By line and period."""
    flows: cp.Expression = grid.admittance @ angles
    if grid.driven_flows.any():
        flows += np.outer(grid.driven_flows, np.ones(angles.shape[1]))
    return flows
