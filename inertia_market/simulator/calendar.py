"""Which day comes next: the same one again, or the next of a long scenario."""

from dataclasses import replace
from itertools import chain
from typing import Protocol

import pandas as pd

from inertia_market.audit.context import AuditContext
from inertia_market.errors import InputError
from inertia_market.numeric import Array
from inertia_market.progress import Progress, Reporter
from inertia_market.scenarios.scenario import Scenario, agent_kinds, checked_copy
from inertia_market.scenarios.window import State, Window, cut
from inertia_market.simulator.accounts import Accounts
from inertia_market.simulator.cleared_day import ClearedDay, given_commitment
from inertia_market.simulator.rolling.choices import Choice, Clear, choices, least_harmed
from inertia_market.simulator.rolling.handover import state_after, state_for
from inertia_market.simulator.rolling.joins import HeldEnd
from inertia_market.simulator.rolling.plan import Plan
from inertia_market.simulator.rolling.targets import Targets


class _Played(Protocol):
    @property
    def accounts(self) -> Accounts: ...


class SameDay:
    """`commitment`, if it is given, is by period and generator."""

    def __init__(self, commitment: pd.DataFrame | None) -> None:
        self.commitment = commitment
        self.days_played = 0
        self.is_over = False
        self.explains_shortage = True
        self._is_checked = True

    def open(self, market: Scenario) -> Scenario:
        """Today's scenario. The market is checked again, since a user may have edited it."""
        self.today = market if self._is_checked else checked_copy(market)
        self._is_checked = False
        return self.today

    def kept_periods(self) -> int:
        return len(self.today.load)

    def held_commitment(self, today: Scenario) -> dict[str, Array] | None:
        if self.commitment is None:
            return None
        table = self.commitment
        is_there = table.columns.isin(list(agent_kinds(today)))
        return given_commitment(table.loc[table.index.isin(today.load.index), is_there], today)

    def cleared(self, clear: Clear) -> ClearedDay:
        return clear(self.today)

    def close(self, day: _Played) -> None:
        self.days_played += 1

    def reporter(self, report: Reporter) -> Reporter:
        return report


class Rolling(SameDay):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan.commitment)
        self.plan = plan
        self.state: State | None = None
        self._targets = Targets(plan.market)
        self._held_end: HeldEnd | None = None

    @property
    def window(self) -> Window:
        window = self.plan.windows[self.days_played]
        return window if self._held_end is None else replace(window, end=self._held_end.period)

    def turn_to(self, day: int, state: State | None, held_end: HeldEnd | None = None) -> None:
        """Make this day the next. A `held_end` replaces its look-ahead and our targets."""
        self.days_played = day - 1
        self.is_over = False
        self.state = state
        self._held_end = held_end
        # An end that cannot be held is no failure, and finding what is short takes long.
        self.explains_shortage = held_end is None

    def open(self, market: Scenario) -> Scenario:
        if self.is_over:
            raise InputError("The scenario has no day left. Step only while model.running is true.")
        if market is not self.plan.scenario:
            if not market.load.index.equals(self.plan.scenario.load.index):
                raise InputError("model.market has other periods than before. Keep the same ones.")
            self.plan = replace(self.plan, scenario=market)
            self._targets = Targets(self.plan.market)
            self.state = self.state and state_for(self.state, self.plan.market)
        # The window as the days before leave it, with none of our targets yet.
        self.part = cut(self.plan.market, self.window, self.state)
        if self._held_end is None:
            self._choices = choices(self._targets, self.part, self.window, self.state)
        else:
            self._choices = iter([(self._held_end.applied_to(self.part), list[str]())])
        self._first: Choice = next(self._choices)
        self.today = self._first[0]
        return self.today

    def kept_periods(self) -> int:
        return self.window.kept_end - self.window.start

    def cleared(self, clear: Clear) -> ClearedDay:
        return least_harmed(chain([self._first], self._choices), clear)

    def close(self, day: _Played) -> None:
        accounts = day.accounts
        context = AuditContext(accounts.scenario, self.plan.options, accounts.market_results)
        self.state = state_after(context, self.state, self.plan.held_periods)
        self._held_end = None
        super().close(day)
        self.is_over = self.days_played == len(self.plan.windows)

    def reporter(self, report: Reporter) -> Reporter:
        heading = f"day {self.window.day} of {len(self.plan.windows)}"

        def tell(progress: Progress) -> None:
            report(replace(progress, stage=f"{heading}: {progress.stage}"))

        return tell
