"""What a false claim does to security: the day's awards, replayed against the true data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from inertia_market.products.listed import column_of
from inertia_market.simulator.stored import Stored
from inertia_market.simulator.translation import market_results_of
from inertia_market.studies.replay.draws import Draws, sampling_for
from inertia_market.studies.replay.limits import USUAL_KINDS
from inertia_market.studies.replay.schedule import Plan
from inertia_market.studies.replay.study import Study
from inertia_market.studies.strategic.exchange import Day, Exchange


def violation_rates(exchange: Exchange, day: Day) -> dict[str, float]:
    """The worst rate of each kind of limit, and of imbalance. All days use the same draws."""
    scenario = exchange.scenario
    truth = day.truth
    outcome = day.clearing.outcome
    if not scenario.wind.empty:
        lacking = pd.DataFrame(truth.power_lacking, scenario.load.index)
        scenario = scenario.with_tables(wind_error_mean=lacking + exchange.market.errors.mean)
    awards = {
        name: {**award, "inertia_mws": award["inertia_mws"] - truth.inertia_lacking[name]}
        for name, award in outcome.awards.items()
    }
    responses = [column_of(name) for name in exchange.rules.responses]
    for farm in scenario.wind.index if responses else ():
        # A farm's responses come from its unsold wind, so scale them to the true wind left over.
        award = awards[farm]
        spare = (scenario.wind_power[farm].to_numpy() - award["energy_mw"]).clip(min=0)
        part = np.minimum(spare / np.maximum(sum(award[name] for name in responses), 1e-12), 1)
        award |= {name: part * award[name] for name in responses}
    stored = Stored(
        scenario, exchange.options, market_results_of(replace(outcome, awards=awards), scenario), {}
    )
    draws = Draws(scenario, sampling_for(scenario, {}, None), None)
    study = Study(Plan.of(stored), draws, clipped=True, wind_pays=False)
    for batch in draws.batches():
        study.replay(batch)
    worst = study.violations.table(draws.count).groupby("kind")["rate"].max()
    rates = {kind: float(worst.get(kind, 0.0)) for kind in (*USUAL_KINDS, *worst.index)}
    return rates | {"balance": float(np.max(study.balance_table()["unbalanced_rate"]))}
