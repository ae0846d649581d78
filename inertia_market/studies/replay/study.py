"""Many replayed days, and the tables that sum them up."""

from functools import cached_property

import numpy as np
import pandas as pd

from inertia_market.numeric import Mask, tidy
from inertia_market.scenarios.scenario import agent_kinds
from inertia_market.simulator.accounts import money_of
from inertia_market.simulator.costing import cost_of
from inertia_market.studies.replay.draws import Actual, Draws
from inertia_market.studies.replay.following import CAUSES, Days
from inertia_market.studies.replay.limits import Violations
from inertia_market.studies.replay.schedule import TOLERANCE, Plan
from inertia_market.studies.replay.tally import Tally

_EVENTS = ("out_of_balance", "overloaded", *CAUSES)


class Study:
    """A draw covers every period, and so all the days of a rolled run."""

    def __init__(self, plan: Plan, draws: Draws | Actual, clipped: bool, wind_pays: bool) -> None:
        self.plan = plan
        self.draws = draws
        self.clipped = clipped
        self.wind_pays = wind_pays
        stored = plan.stored
        self.violations = Violations(plan)
        self.scenario = scenario = stored.scenario
        money = money_of(scenario, stored.options, stored.market_results)[0].loc[plan.agents.index]
        self.scheduled_cost = cost_of(scenario, stored.options, stored.market_results).total
        self.expected_cost = money["cost"].to_numpy()
        self.revenue = money["profit"].to_numpy() + self.expected_cost
        self.profit = Tally(len(self.revenue))
        self.cost = Tally(1)
        # Sums over the days.
        self.unbalanced = np.zeros((len(scenario.load), 3))
        self.overloaded = np.zeros(len(scenario.load))
        self.ran_out = np.zeros((2, len(scenario.storage)))
        self.events = np.zeros(len(_EVENTS))
        self.losses = np.zeros(len(self.revenue))
        # The first batch's 5% and 95% quantiles of each level.
        self.bands = np.zeros((2, len(scenario.load), len(scenario.storage)))

    def replay(self, batch: range) -> None:
        days = Days(self.plan, len(batch), self.clipped)
        starts = self.plan.exposure.days
        for start, end in zip(starts, [*starts[1:], len(self.unbalanced)], strict=True):
            events = np.zeros((len(_EVENTS), len(batch)), dtype=bool)
            ran_out = np.zeros_like(days.ran_out)
            for t in range(start, end):
                events |= self._period(t, batch, days)
                ran_out |= days.ran_out
            self.events += events.sum(axis=1)
            self.ran_out += ran_out.sum(axis=1)
        kind = self.plan.agents["kind"]
        costs = np.tile(self.expected_cost, (len(batch), 1))
        costs[:, kind == "generator"] += days.generator_cost
        costs[:, kind == "storage"] += days.storage_cost
        profits = self.revenue - costs
        profits[:, kind == "wind"] -= self.wind_pays * days.wind_shortfall
        self.profit.add(profits)
        # Links and shortfalls keep to their schedule, whatever the wind does.
        added = (costs - self.expected_cost).sum(axis=1, keepdims=True)
        self.cost.add(self.scheduled_cost + added)
        self.losses += (profits < -0.005).sum(axis=0)

    def _period(self, t: int, batch: range, days: Days) -> Mask:
        """On which days each of the events happens."""
        errors = self.draws.power_errors(batch, t)
        overloaded = self.violations.count(t, errors, self.draws.inertia_constants(batch, t))
        if batch.start == 0:
            self.bands[:, t] = np.quantile(self.violations.level, [0.05, 0.95], axis=0)
        left = days.follow(t, errors)
        left[np.abs(left) <= self._noise] = 0
        out = left.any(axis=1)
        self.unbalanced[t] += out.sum(), left.clip(min=0).sum(), (-left).clip(min=0).sum()
        self.overloaded[t] += overloaded.sum()
        return np.array([out, overloaded, *(out & days.stopped[cause] for cause in CAUSES)])

    @cached_property
    def _noise(self) -> float:
        return float(TOLERANCE * max(self.scenario.load.abs().sum(axis=1).max(), 1))

    @property
    def day_count(self) -> int:
        return self.draws.count * len(self.plan.exposure.days)

    def event_rates(self) -> dict[str, float]:
        """The share of days on which each event happens."""
        return dict(zip(_EVENTS, (self.events / self.day_count).tolist(), strict=True))

    def balance_table(self) -> pd.DataFrame:
        means = self.unbalanced * [1, self.plan.hours, self.plan.hours] / self.draws.count
        columns = ["unbalanced_rate", "mean_short_mwh", "mean_surplus_mwh"]
        return pd.DataFrame(means, self.scenario.load.index, columns)

    def storage_table(self) -> pd.DataFrame:
        units = self.scenario.storage.index.rename("agent")
        return pd.DataFrame(self.ran_out.T / self.day_count, units, ["empty_rate", "full_rate"])

    def level_table(self) -> pd.DataFrame:
        labels = [self.scenario.load.index, self.scenario.storage.index]
        rows = pd.MultiIndex.from_product(labels, names=["period", "agent"])
        levels = np.reshape([self.plan.exposure.stores.level, *self.bands], (3, -1)).T
        return pd.DataFrame(
            tidy(levels), rows, ["scheduled_mwh", "p05_mwh", "p95_mwh"]
        ).reset_index()

    def profit_table(self) -> pd.DataFrame:
        kinds = agent_kinds(self.scenario)
        tally = self.profit
        low, middle, high = np.quantile(tally.kept, [0.05, 0.5, 0.95], axis=0)
        money = {
            "expected": self.revenue - self.expected_cost,
            "mean": tally.mean,
            "std": tally.std,
            "min": tally.lowest,
            "p05": low,
            "median": middle,
            "p95": high,
            "max": tally.highest,
        }
        scale = 100 * np.abs(self.revenue).max()
        columns = {name: tidy(values, scale) for name, values in money.items()}
        rates = {"loss_rate": self.losses / self.draws.count}
        return pd.DataFrame(
            {"kind": list(kinds.values())} | columns | rates, pd.Index(list(kinds), name="agent")
        )
