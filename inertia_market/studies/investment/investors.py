"""The market's fleet: investors build what pays and close what does not, one copy at a time."""

from typing import Literal, NamedTuple

import mesa

from inertia_market.simulator.model import let_go
from inertia_market.studies.investment.designs import Design
from inertia_market.studies.investment.ledger import Ledger
from inertia_market.studies.investment.projects import Fleet, with_copies

# Of a copy's turnover: a smaller profit or loss is rounding, and moves nobody.
_TOLERANCE = 1e-6
_LEAST_TOLERANCE = 0.01


class Move(NamedTuple):
    unit: str
    action: Literal["builds", "closes"]
    # A copy's, in $ a year: after it is built, or before it is closed.
    profit: float


class Investor(mesa.Agent):
    """Decides on one project's copies. It foresees the prices that its own entry brings about."""

    model: "InvestmentModel"

    def __init__(self, model: "InvestmentModel", project: int, copies: int) -> None:
        super().__init__(model)
        projects = model.ledger.projects
        self.project = project
        self.unit = projects.units[project]
        self.annual_cost = float(projects.annual_cost[project])
        self.most = projects.most[project]
        self.copies = copies

    def fleet_after(self, change: int) -> Fleet:
        return with_copies(self.model.fleet, self.project, self.copies + change)

    def profit(self, change: int = 0) -> float | None:
        """The mean over its copies, in $ a year. None with no copy, or a market that fails."""
        if not 0 < self.copies + change <= self.most:
            return None
        if (year := self.model.ledger.year(self.fleet_after(change))) is None:
            return None
        net_revenue = float(self.model.design.net_revenue(year)[self.project])
        turnover = max(self.annual_cost, abs(net_revenue), abs(year.running_cost[self.project]))
        tolerance = self.model.tolerance or max(_TOLERANCE * turnover, _LEAST_TOLERANCE)
        profit = net_revenue - self.annual_cost
        return profit if abs(profit) > tolerance else 0.0

    def may_close(self) -> bool:
        return self.model.ledger.year(self.fleet_after(-1)) is not None


class InvestmentModel(mesa.Model):
    """One step is one decision. It stops when nobody moves, or when a fleet comes round again."""

    def __init__(
        self, ledger: Ledger, design: Design, start: Fleet, tolerance: float | None
    ) -> None:
        """The market must clear with the fleet at the `start`."""
        super().__init__(rng=0)
        self.ledger = ledger
        self.design = design
        self.tolerance = tolerance
        self.investors = [Investor(self, *project) for project in enumerate(start)]
        self.path = [start]
        self.moves: list[Move] = []
        # The fleets that follow each other for ever, if some do.
        self.cycle: list[Fleet] = []
        # By unit: the loss of a copy that would close, if the market could clear without it.
        self.needed: dict[str, float] = {}
        let_go(self)

    @property
    def fleet(self) -> Fleet:
        return tuple(investor.copies for investor in self.investors)

    def step(self) -> None:
        self.needed = {}
        if (move := self._close() or self._build()) is None:
            self.running = False
            return
        self.moves.append(move)
        if self.fleet in self.path:
            self.cycle = self.path[self.path.index(self.fleet) :]
            self.needed = {}
            self.running = False
        self.path.append(self.fleet)

    def _close(self) -> Move | None:
        profits = {investor: investor.profit() or 0.0 for investor in self.investors}
        for investor in sorted(profits, key=profits.__getitem__):
            if profits[investor] >= 0:
                break
            if investor.may_close():
                investor.copies -= 1
                return Move(investor.unit, "closes", profits[investor])
            self.needed[investor.unit] = -profits[investor]
        return None

    def _build(self) -> Move | None:
        # Asked for together, so that their days run side by side.
        self.ledger.clear(i.fleet_after(1) for i in self.investors if i.copies < i.most)
        profits = {investor: investor.profit(1) or 0.0 for investor in self.investors}
        investor = max(profits, key=profits.__getitem__)
        if profits[investor] <= 0:
            return None
        investor.copies += 1
        return Move(investor.unit, "builds", profits[investor])
