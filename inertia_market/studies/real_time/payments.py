"""A day-ahead schedule played out on some wind, and what each agent is paid for its differences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from inertia_market.audit.costs import ScheduleCost
from inertia_market.audit.exposure import Exposure
from inertia_market.errors import InputError
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import OfferTerms, Outcome
from inertia_market.numeric import Array, tidy
from inertia_market.progress import Reporter
from inertia_market.scenarios.network import area_at, node_at, nodes_of
from inertia_market.scenarios.scenario import Scenario, agent_buses, agent_kinds
from inertia_market.scenarios.window import Window
from inertia_market.simulator.market_inputs import engine_for, grid_of, private_data, public_rules
from inertia_market.simulator.stored import Stored
from inertia_market.simulator.translation import outcome_of
from inertia_market.studies.real_time.costs import RealCosts, value_of_lost_load
from inertia_market.studies.real_time.dispatch import RealTimeMarket
from inertia_market.studies.replay.draws import Draws, HistorySource, read_actual, sampling_for
from inertia_market.tables.limits import MOST_DRAWS

DEFAULT_DAYS = 10
# In real time the actual wind replaces these claims.
_FOUND_OUT = ("forecast_mw", "error_scale")


@dataclass(frozen=True)
class Played:
    """`money` is by agent, in $. The other tables are by period, and then node, agent or line."""

    money: pd.DataFrame
    prices: pd.DataFrame
    output: pd.DataFrame
    # What each agent is paid for: its output less its award, and less its share of the error.
    difference: pd.DataFrame
    levels: pd.DataFrame
    flows: pd.DataFrame
    cost: ScheduleCost


def winds_for(
    scenario: Scenario, actual: HistorySource | None = None, days: int | None = None, seed: int = 0
) -> list[Array]:
    """In MW by period and farm: the wind that blew, or else drawn days of the market's errors."""
    if actual is not None and days is not None:
        raise InputError("The wind that blew is not drawn. Drop days, or actual.")
    if days is None and (
        actual is not None or scenario.wind.empty or not scenario.wind_actual.empty
    ):
        return [read_actual(actual, scenario)]
    days = DEFAULT_DAYS if days is None else days
    if (
        isinstance(days, bool)
        or not isinstance(days, int | np.integer)
        or not 0 < days <= MOST_DRAWS
    ):
        raise InputError(f"days: {days!r} is not allowed. Give a whole number, 1 or more.")
    draws = Draws(scenario, sampling_for(scenario, {"seed": seed}, None), None)
    errors = [draws.power_errors(range(days), t) for t in range(len(scenario.load))]
    forecast = scenario.wind_power.to_numpy(float)
    most = np.maximum(scenario.wind["p_max_mw"].to_numpy(float), forecast)
    return list((forecast - np.swapaxes(errors, 0, 1)).clip(0, most))


def played(
    stored: Stored,
    winds: Sequence[Array],
    windows: Sequence[Window] | None,
    report: Reporter,
) -> Iterator[Played]:
    exposure = Exposure(stored.scenario, stored.market_results)
    scenario = _in_real_time(stored)
    truth = private_data(scenario)
    rules = public_rules(scenario, stored.options)
    offers = [_still_offered(unit, stored) for unit in truth]
    market = RealTimeMarket(
        MarketProblem(offers, rules, grid_of(scenario)),
        outcome_of(stored.market_results, stored.scenario),
        engine_for(stored.options),
        firm_load=stored.scenario.settings.market.value_of_lost_load is None,
    )
    costs = RealCosts(stored, scenario, truth, rules)
    periods = scenario.load.index
    hours = scenario.settings.period_hours
    kinds = pd.Series(agent_kinds(scenario))
    buses = list(agent_buses(scenario).values())
    known = pd.Index(list(agent_kinds(stored.scenario)))
    award, share = (
        stored.market_results.awarded(column, known).reindex(columns=kinds.index).fillna(0.0)
        for column in ("energy_mw", "reserve_share")
    )
    for blew in winds:
        farms = dict(zip(scenario.wind.index, blew.T, strict=True))
        day = market.play(farms, windows or [Window(1, 0, len(periods), len(periods))], report)

        error = (scenario.wind_power.to_numpy(float) - blew) @ exposure.farm_areas
        output = _table(day, "energy_mw", periods, kinds.index)
        cost = costs.of(day)
        difference = output - award - share * error[:, area_at(scenario, buses)]
        prices = pd.DataFrame(day.prices.by_place["energy"].T, periods, nodes_of(scenario))
        money = {
            "kind": kinds,
            "real_time_revenue": hours
            * (difference * prices[node_at(scenario, buses)].to_numpy()).sum(),
            "cost": cost.agents.sum()[kinds.index],
        }
        yield Played(
            money=pd.DataFrame(money),
            prices=prices,
            output=output,
            difference=difference,
            levels=_table(day, "level_mwh", periods, scenario.storage.index),
            flows=pd.DataFrame(day.flows, periods)[list(stored.market_results.flows.columns)],
            cost=cost,
        )


def _still_offered(truth: OfferTerms, stored: Stored) -> OfferTerms:
    """The costs and limits that a unit offered the day before hold in real time too."""
    if truth.name not in stored.offers:
        return truth
    claims = {t: v for t, v in stored.book.departures(truth.name).items() if t not in _FOUND_OUT}
    return replace(truth, terms={**truth.terms, **claims})


def _table(day: Outcome, column: str, periods: pd.Index, agents: pd.Index) -> pd.DataFrame:
    values = np.reshape([day.awards[agent][column] for agent in agents], (-1, len(periods)))
    return pd.DataFrame(tidy(values.T), periods, agents)


def _in_real_time(stored: Stored) -> Scenario:
    """Load may be shed, the start is known, and flows keep to the lines' own limits."""
    scenario = stored.scenario
    units = stored.scenario.storage
    cyclic = units["cyclic"].astype(bool)
    if cyclic.any():
        level = stored.market_results.awarded("level_mwh", units.index).iloc[-1]
        level = level.clip(units["energy_min_mwh"], units["energy_max_mwh"])
        ends = {c: units[c].mask(cyclic, level) for c in ("energy_initial_mwh", "energy_final_mwh")}
        ends |= {c: units[c].mask(cyclic) for c in ("energy_final_min_mwh", "energy_final_max_mwh")}
        scenario = scenario.with_tables(storage=units.assign(cyclic=False, **ends))
    # A final range of output is a plan for the day after, to which balancing need not keep.
    unplanned = {"final_min_mw": np.nan, "final_max_mw": np.nan}
    planned = scenario.generators[list(unplanned)].notna().any(axis=None)
    if planned or scenario.generators[["initial_up_mw", "initial_down_mw"]].any(axis=None):
        known = scenario.generators.assign(initial_up_mw=0.0, initial_down_mw=0.0, **unplanned)
        scenario = scenario.with_tables(generators=known)
    value = value_of_lost_load(scenario)
    return scenario.with_settings(market={"value_of_lost_load": value}, security={"lines": False})
