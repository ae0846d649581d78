"""One run of a sweep, as one row."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from inertia_market.errors import InputError, MarketError
from inertia_market.progress import silent
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.run_options import RunOptions, prepared
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options
from inertia_market.simulator.market_day import run_day
from inertia_market.simulator.result import Result
from inertia_market.studies.comparison import figures
from inertia_market.studies.replay import replay
from inertia_market.studies.strategic.deviation import deviation_in
from inertia_market.studies.strategic.exchange import Exchange, Terms
from inertia_market.studies.strategic.learning import DEFAULT_MENU, LearningOptions, learning_in
from inertia_market.studies.sweeps.agent_classes import AgentClasses, classes_in
from inertia_market.studies.sweeps.edits import edited
from inertia_market.studies.sweeps.parameters import SETTINGS, Point, SweepParameters, is_edit

_WIND_SERIES = (
    "wind_power",
    "wind_actual",
    "wind_error_mean",
    "wind_error_std",
    "wind_errors",
    "wind_past_forecasts",
)


def run_point(
    scenarios: Mapping[str, Scenario], point: Point, draws: int, agent_classes: AgentClasses
) -> dict[str, Any]:
    parameters = SweepParameters(
        **{key: value for key, value in point.items() if key in SweepParameters.model_fields}
    )
    given = {key: value for key, value in point.items() if key in RunOptions.__annotations__}
    settings: dict[str, dict[str, Any]] = {}
    for name in point.keys() & SETTINGS.keys():
        section, key = SETTINGS[name]
        settings.setdefault(section, {})[key] = point[name]
    edits = {key: value for key, value in point.items() if is_edit(key)}
    try:
        scenario = edited(scenarios[point.get("scenario", "")], edits)
        given["agent_classes"] = classes_in(scenario, agent_classes)
        scenario, options = prepared(_scaled_scenario(scenario, parameters), given)
        return _figures(_with_settings(scenario, parameters, settings), options, parameters, draws)
    except MarketError as error:
        return failure(str(error))


def failure(reason: str) -> dict[str, Any]:
    return {"status": "failed", "reason": " ".join(reason.split())}


@uses_plugins
def _figures(
    scenario: Scenario, options: Options, point: SweepParameters, draws: int
) -> dict[str, Any]:
    play = point.strategy
    if not (play.agent or play.learn):
        return _truthful_figures(run_day(scenario, options, None, silent), point, draws)
    exchange = Exchange(scenario, options, Terms(payments=point.payments))
    row = _truthful_figures(exchange.result(exchange.day({})), point, draws)
    if play.learn:
        plan = LearningOptions(method=play.learn, days=play.days, seed=point.seed)
        found = learning_in(exchange, play.agent, plan, DEFAULT_MENU)
        gain = (found.firms["profit"] - found.firms["truthful_profit"]).sum()
        row |= {"gain": float(gain), "mean_markup": float(found.firms["markup"].mean())}
        return row | {
            key: found.summary[key]
            for key in (
                "system_cost_change",
                "load_payment_change",
                "settled",
                "max_remaining_gain",
            )
        }
    summary = deviation_in(exchange, play.agent or [], play.misstatement).summary
    return row | {
        key: summary[key]
        for key in ("gain", "system_cost_change", "load_payment_change", "within_gap", "pivotal")
    }


def _truthful_figures(result: Result, point: SweepParameters, draws: int) -> dict[str, Any]:
    rates = replay(result, draws=draws, seed=point.seed).summary["violation_rates"]
    row = figures(result) | {f"{kind}_violation_rate": rate for kind, rate in rates.items()}
    row["proven_gap"] = row.pop("gap")
    return row


def _scaled_scenario(scenario: Scenario, point: SweepParameters) -> Scenario:
    tables: dict[str, pd.DataFrame] = {}
    if point.wind_share is not None:
        forecast = scenario.wind_power.to_numpy().sum()
        if not forecast:
            raise InputError("wind_share: the scenario has no wind to scale. Add a farm.")
        factor = point.wind_share * scenario.load.to_numpy().sum() / forecast
        tables = {name: factor * getattr(scenario, name) for name in _WIND_SERIES}
        tables["wind"] = _scaled(
            scenario.wind, ["p_max_mw", "error_mean_mw", "error_std_mw"], factor
        )
    if point.storage_scale is not None:
        sizes = [name for name in scenario.storage if name.endswith(("_mw", "_mwh"))]
        tables["storage"] = _scaled(scenario.storage, sizes, point.storage_scale)
    return scenario.with_tables(**tables) if tables else scenario


def _with_settings(
    scenario: Scenario, point: SweepParameters, settings: dict[str, Any]
) -> Scenario:
    if point.risk is not None:
        settings["risk"] = point.risk
    if point.min_inertia_s is not None:
        # The inertia floor replaces the largest loss, unless responses are bought against it.
        no_loss = {"largest_loss_mw": None} if scenario.responses.empty else {}
        floor = {"min_inertia_s": point.min_inertia_s}
        settings["frequency"] = floor | no_loss | settings.get("frequency", {})
    return scenario.with_settings(**settings) if settings else scenario


def _scaled(table: pd.DataFrame, columns: list[str], factor: float) -> pd.DataFrame:
    return table.assign(**{column: factor * table[column] for column in columns})
