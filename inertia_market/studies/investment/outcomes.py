"""What a fleet costs and earns under a design, on the chosen days and on every day."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from inertia_market.numeric import Array, tidy
from inertia_market.solving import relative_gap
from inertia_market.studies.investment.designs import Design
from inertia_market.studies.investment.investors import InvestmentModel
from inertia_market.studies.investment.ledger import Ledger, Year
from inertia_market.studies.investment.planner import Plan
from inertia_market.studies.investment.summary import (
    ByUnit,
    EveryDay,
    FleetSummary,
    Loss,
    MarketSummary,
    PlannerSummary,
)
from inertia_market.studies.investment.year import Weights

_BEST_PART = 0.1


def cents(amount: float) -> float:
    return round(float(amount), 2) + 0.0


@dataclass(frozen=True)
class Outcome:
    """One fleet under one design."""

    ledger: Ledger
    design: Design
    year: Year
    # Whether the fleet has been asked for on every day, besides the chosen ones.
    checked: bool
    # The investors who reached this fleet, unless it is the planner's.
    investors: InvestmentModel | None = None
    has_contracts: bool = False

    @cached_property
    def missing_money(self) -> Array:
        lacking = self.ledger.projects.annual_cost - self.design.net_revenue(self.year)
        return np.asarray(lacking.clip(min=0) * (np.array(self.year.fleet) > 0))

    @property
    def contracts(self) -> Array:
        """By project, for one copy. They are signed on the chosen days' figures."""
        return self.missing_money * self.has_contracts

    @cached_property
    def days_not_cleared(self) -> list[int]:
        days = self.ledger.markets.calendar.days if self.checked else ()
        return [day for day in days if self.ledger.day(self.year.fleet, day) is None]

    @cached_property
    def days(self) -> Weights:
        """Every day where that is known, and otherwise the chosen ones."""
        if self.checked and not self.days_not_cleared:
            return self.ledger.markets.calendar.every_day()
        return self.ledger.weights

    @cached_property
    def daily_revenue(self) -> Array:
        """A copy's, by day and project. A contract pays the same on each day."""
        cleared = (self.ledger.day(self.year.fleet, day) for day in self.days)
        revenue = np.array([self.design.revenue(day) for day in cleared if day])
        return np.asarray(revenue + self.contracts / sum(self.days.values()))

    def by_unit(self, amounts: ArrayLike, decimals: int = 2) -> ByUnit:
        """For the projects that have a copy, where the amount is a number."""
        rows = zip(self.ledger.projects.units, self.year.fleet, np.ravel(amounts), strict=True)
        return {
            unit: round(float(amount), decimals) + 0.0
            for unit, copies, amount in rows
            if copies and np.isfinite(amount)
        }

    def revenue(self, year: Year) -> Array:
        return self.design.revenue(year) + self.contracts

    def profit(self, year: Year) -> Array:
        return self.revenue(year) - year.running_cost - self.ledger.projects.annual_cost

    def consumers_pay(self, year: Year) -> float:
        account = self.design.account(year)
        make_whole = self.design.make_whole * account.losses
        return float(account.load_payment + make_whole + self.contracts @ year.fleet)


def fleet_summary(outcome: Outcome) -> FleetSummary:
    year = outcome.year
    account = outcome.design.account(year)
    make_whole = outcome.design.make_whole * account.losses
    shares = _best_part_shares(outcome.daily_revenue, list(outcome.days.values()))
    return {
        "built": outcome.ledger.projects.by_unit(year.fleet),
        "total_cost": cents(year.total_cost),
        "annual_cost": cents(year.annual_cost),
        "unproven": cents(year.unproven),
        "shed_mwh": round(year.shed_mwh, 3) + 0.0,
        "shed_cost": cents(year.shed_cost),
        "consumers_pay": cents(outcome.consumers_pay(year)),
        "load_payment": cents(account.load_payment),
        "make_whole": cents(make_whole),
        "contracts": cents(float(outcome.contracts @ year.fleet)),
        "uncovered_losses": cents(account.losses - make_whole),
        "revenue": outcome.by_unit(outcome.revenue(year)),
        "inertia_revenue": outcome.by_unit(account.inertia_revenue),
        "profit": outcome.by_unit(outcome.profit(year)),
        "best_tenth_share": outcome.by_unit(shares, 6),
        "every_day": _every_day(outcome) if outcome.checked else None,
    }


def planner_summary(outcome: Outcome, plan: Plan) -> PlannerSummary:
    ledger = outcome.ledger
    proven = bool(np.isfinite(plan.lower_bound))
    return {
        **fleet_summary(outcome),
        "status": "time_limit" if plan.timed_out else "optimal",
        "lower_bound": cents(plan.lower_bound) if proven else None,
        "gap": float(tidy(relative_gap(plan.year.total_cost, plan.lower_bound)))
        if proven
        else None,
        "fleets_tried": len(ledger.years) + len(ledger.ruled_out),
        "missing_money": outcome.by_unit(outcome.missing_money),
        "missing_money_per_mws": outcome.by_unit(
            outcome.missing_money / ledger.projects.inertia_mws, 4
        ),
    }


def market_summary(outcome: Outcome, planned: Year) -> MarketSummary:
    model = outcome.investors
    design = outcome.design
    by_unit = outcome.ledger.projects.by_unit
    cycle = [by_unit(fleet) for fleet in model.cycle] if model else []
    # In a cycle the last step may have been a closure, so nobody has asked what entry would pay.
    entries = {i.unit: i.profit(1) for i in model.investors} if model and not cycle else {}
    return {
        **fleet_summary(outcome),
        **design_loss(outcome.year, planned),
        "converged": not cycle,
        "cycle": cycle or None,
        "needed": {unit: cents(loss) for unit, loss in model.needed.items()} if model else {},
        "entry_profit": {unit: cents(x) for unit, x in entries.items() if x is not None},
        "pricing": design.pricing,
        "payments": "make-whole" if design.make_whole else "prices",
        "tariff": design.tariff,
    }


def design_loss(year: Year, planned: Year) -> Loss:
    loss = cents(year.total_cost - planned.total_cost)
    return {
        "design_loss": loss,
        "design_loss_shed_load": cents(year.shed_cost - planned.shed_cost),
        "design_loss_within_gaps": 0 < abs(loss) <= year.unproven + planned.unproven,
    }


def _every_day(outcome: Outcome) -> EveryDay:
    if outcome.days_not_cleared:
        return {
            "days_not_cleared": outcome.days_not_cleared,
            "total_cost": None,
            "consumers_pay": None,
            "revenue": {},
            "profit": {},
            "cost_difference": None,
            "revenue_difference": {},
        }
    chosen = outcome.year
    whole = outcome.ledger.weighted(chosen.fleet, outcome.days)
    cost_difference = float(_difference(chosen.total_cost, whole.total_cost))
    revenue_difference = _difference(outcome.revenue(chosen), outcome.revenue(whole))
    return {
        "days_not_cleared": [],
        "total_cost": cents(whole.total_cost),
        "consumers_pay": cents(outcome.consumers_pay(whole)),
        "revenue": outcome.by_unit(outcome.revenue(whole)),
        "profit": outcome.by_unit(outcome.profit(whole)),
        "cost_difference": round(cost_difference, 6) if np.isfinite(cost_difference) else None,
        "revenue_difference": outcome.by_unit(revenue_difference, 6),
    }


def _difference(estimate: ArrayLike, truth: ArrayLike) -> Array:
    """As a part of the truth. NaN where that is less than a cent."""
    size = np.abs(truth)
    return np.asarray(np.subtract(estimate, truth) / np.where(size < 0.01, np.nan, size))


def _best_part_shares(revenue: Array, weights: Sequence[float]) -> Array:
    """By project. A day that straddles the edge of the best tenth counts in part."""
    order = np.argsort(-revenue, axis=0, kind="stable")
    times = np.array(weights)[order]
    counted = (_BEST_PART * sum(weights) - (times.cumsum(axis=0) - times)).clip(0, times)
    ranked = np.take_along_axis(revenue, order, axis=0)
    total = (times * ranked).sum(axis=0)
    return np.asarray((counted * ranked).sum(axis=0) / np.where(total < 0.01, np.nan, total))
