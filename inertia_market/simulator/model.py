"""The Mesa model. One step is one market day."""

import itertools
from functools import partial
from math import nan
from typing import Any, Unpack

import mesa
import pandas as pd

from inertia_market.agents.price_takers.base import FREE
from inertia_market.audit.market_results import mean_energy_price
from inertia_market.errors import InputError
from inertia_market.numeric import tidy
from inertia_market.progress import Reporter, silent
from inertia_market.scenarios.checking.extremes import extreme_cell
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.plugin_scope import remembered_plugins, uses_plugins
from inertia_market.scenarios.run_options import Prepared, RunOptions, prepared, takes_run_options
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import parse_section
from inertia_market.scenarios.window import Pace
from inertia_market.simulator.accounts import Accounts
from inertia_market.simulator.calendar import Rolling, SameDay
from inertia_market.simulator.floor import PlayedDay, TradingFloor
from inertia_market.simulator.posted_tables import CommitmentSource, read_commitment
from inertia_market.simulator.result import Result
from inertia_market.simulator.rolling.plan import Plan
from inertia_market.solving import SolverError


def let_go(model: mesa.Model) -> None:
    """Mesa 3.3 keeps every model in a table of its own, so a long sweep would hold them all."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)


class MarketModel(mesa.Model):
    """The market as a Mesa model, in which each `step` is one day.

    With `step_hours` or `look_ahead`, a step is the next day of a long scenario, as in `roll`.
    Without them it is the same day again. After each day, every agent's own `step` is called.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or a built-in example's name.
    step_hours
        The hours that each day keeps.
    look_ahead
        The further hours with which each day is cleared.
    commitment
        Which units are on, to be taken as given: a CSV file, or a table of 1 and 0 by period and
        unit. By default the operator chooses.
    check_equilibrium
        With False, agents' regrets are NaN, and the equilibrium is checked only if `result` is
        asked for. That is quicker.
    rng
        The seed of Mesa's `rng` and `random`.
    progress
        A function that is called now and then with a `Progress`.
    **options
        The options of a run (`RunOptions`). One that is left out comes from the scenario, or else
        has its default.

    Attributes
    ----------
    agents
        Mesa's set of agents, with a `ResourceAgent` for each unit.
    running
        False once the last day of a long scenario has been played.
    datacollector
        Mesa's collector. It has each day's `total_cost`, `load_payment` and `mean_PRODUCT_price`,
        and each agent's `name`, `profit` and `regret`.

    Raises
    ------
    InputError
        If the scenario or an option is wrong.

    Examples
    --------
    >>> import inertia_market as im
    >>> two_hours = im.load_scenario("illustrative").between(18, 19)
    >>> model = im.MarketModel(two_hours, step_hours=1, look_ahead=0, check_equilibrium=False)
    >>> while model.running:
    ...     model.step()
    >>> model.datacollector.get_model_vars_dataframe()["total_cost"].dropna().round().tolist()
    [377.0, 249.0]
    """

    @takes_run_options()
    def __init__(
        self,
        scenario: ScenarioSource | Prepared,
        *,
        step_hours: float | None = None,
        look_ahead: float | None = None,
        commitment: CommitmentSource | None = None,
        check_equilibrium: bool = True,
        rng: Any = None,
        progress: Reporter | None = None,
        **options: Unpack[RunOptions],
    ) -> None:
        super().__init__(rng=rng)
        self._mesa_step = self.step
        self.step = self._step_even_after_an_error  # type: ignore[method-assign]
        market = prepared(scenario, options)
        given = None if commitment is None else read_commitment(commitment, market.scenario)
        calendar = _calendar(market, {"step": step_hours, "look_ahead": look_ahead}, given)
        self._market = market.scenario
        self._plugins = remembered_plugins(market.scenario)
        self._checks_equilibrium = check_equilibrium
        self._agent_numbers = itertools.count(1)
        self._floor = TradingFloor(self, market, calendar, progress or silent)
        self._is_open = True
        prices = [f"mean_{product}_price" for product in self._floor.today.rules.products]
        self._figures = dict.fromkeys(["total_cost", "load_payment", *prices], nan)
        self.datacollector = mesa.DataCollector(
            model_reporters={name: partial(_figure, name) for name in self._figures},
            agent_reporters={n: partial(_attribute, n) for n in ("name", "profit", "regret")},
        )
        self.datacollector.collect(self)

    @property
    def market(self) -> Scenario:
        """The scenario. Set it to change the days to come: its rules, its series or its units."""
        self._is_open = False  # whoever has it may edit it
        return self._market

    @market.setter
    @uses_plugins
    def market(self, scenario: Scenario) -> None:
        self._market = prepared(scenario, {}).scenario
        self._plugins = remembered_plugins(self._market)
        self._is_open = False

    @property
    def result(self) -> Result:
        """The latest day's `Result`, with its look-ahead. It raises InputError before any step."""
        if self._floor.yesterday is None:
            raise InputError("No day has been played yet. Call step() first.")
        return self._floor.yesterday.find_result()

    @uses_plugins
    def step(self) -> None:
        """Play one day: agents offer, the operator clears and prices, and each hears its outcome.

        Raises
        ------
        InputError
            If an agent's offer, or a change to `market`, is wrong.
        ClearingError
            If the day has no schedule.
        """
        floor = self._floor
        if retired := floor.participants.retired():
            self.market = self._market.without(*retired)
        if not self._is_open:
            floor.open(self._market)
        self._is_open = False
        try:
            day = floor.play()
            self._record(day)
        except SolverError as error:
            raise SolverError(f"{error} {extreme_cell(floor.today.scenario)}".strip()) from None
        floor.yesterday = day
        floor.calendar.close(day)
        self.running = not floor.calendar.is_over
        self.datacollector.collect(self)
        profits = {name: agent.profit for name, agent in floor.participants.by_name.items()}
        floor.participants.tell(day.posted, profits, day.find_result)
        self.agents.do("step")

    def _step_even_after_an_error(self) -> None:
        """Once a step has raised, Mesa 3.5 only moves its clock, and calls `step` no more."""
        before = self.steps
        self._mesa_step()
        if self.steps == before:
            self.steps += 1
            type(self).step(self)

    def register_agent(self, agent: Any) -> None:
        """Mesa calls this. Agents are numbered here, since `let_go` restarts Mesa 3.3's count."""
        super().register_agent(agent)
        agent.unique_id = next(self._agent_numbers)
        let_go(self)

    def _record(self, day: PlayedDay) -> None:
        result = day.find_result() if self._checks_equilibrium else None
        if result is not None and day.kept_periods == len(result.scenario.load):
            accounts = Accounts.of(result, day.market_results)
        else:
            accounts = day.accounts
        tables = accounts.market_results
        self._figures |= {
            "total_cost": accounts.total_cost,
            "load_payment": float(tidy(accounts.load_payment)),
            "mean_energy_price": mean_energy_price(accounts.scenario, tables.energy_price),
            **tables.service_prices.mean().add_prefix("mean_").to_dict(),
        }
        profits = accounts.money["profit"].to_dict()
        regrets = {} if result is None else result.agents[f"regret_{FREE}"].to_dict()
        for name, agent in self._floor.participants.by_name.items():
            agent.profit = profits.get(name, 0.0)
            agent.regret = regrets.get(name, nan)
            agent.award = day.posted.award(name)


def floor_of(model: MarketModel) -> TradingFloor:
    """For the package's own studies. It is no part of what a user's program may rely on."""
    return model._floor


def _calendar(
    market: Prepared, hours: dict[str, float | None], commitment: pd.DataFrame | None
) -> SameDay:
    if not (given := {key: value for key, value in hours.items() if value is not None}):
        return SameDay(commitment)
    return Rolling(Plan(*market, parse_section(Pace, given, "options"), commitment))


def _figure(name: str, model: MarketModel) -> float:
    return model._figures[name]


def _attribute(name: str, agent: mesa.Agent) -> Any:
    """A user's own agent, such as a regulator, need not have it."""
    return getattr(agent, name, type(agent).__name__ if name == "name" else nan)
