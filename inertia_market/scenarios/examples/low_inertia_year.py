"""The low-inertia system over an invented year, with projects. docs/investment.md has the sources.

Winter is windy and has the highest load. Inertia is scarce when strong wind meets low load.
"""

from itertools import accumulate

import numpy as np
import pandas as pd
from scipy.special import expit

from inertia_market.numeric import Array
from inertia_market.scenarios.examples.low_inertia import low_inertia
from inertia_market.scenarios.examples.profiles import wind_inertia_s
from inertia_market.scenarios.scenario import Scenario

_DAYS = 365
# A study clears thousands of days, so each has only six periods, and no start-up costs.
_PERIOD_HOURS = 4
_PERIODS_A_DAY = 24 // _PERIOD_HOURS
_SEED = 2030
# The part of the weather that is left after one period.
_PERSISTENCE = 0.88
# The batteries that are there already. With fewer, fast response would be scarcer than inertia.
_OLD_BATTERIES = {
    "discharge_max_mw": 1500,
    "charge_max_mw": 1500,
    "energy_max_mwh": 3000,
    "energy_initial_mwh": 1500,
}
_OLD_FAST_MW = 1000
_PROJECTS = pd.DataFrame(
    [
        ("Condenser", 66e6, 0, 4),
        ("Battery1", 66e6, 0, 2),
        ("Battery2", 40e6, 0, 1),
        ("Gas6", 90e6, 1, 1),
    ],
    columns=["unit", "annual_cost", "in_service", "most"],
)
# What `invest --days 12` chooses, and how many days each stands for.
_DAY_WEIGHTS = {
    51: 2.2,
    57: 28.8,
    63: 13.7,
    102: 44.1,
    118: 58.3,
    148: 50.0,
    227: 30.2,
    244: 2.0,
    269: 15.2,
    307: 21.9,
    312: 43.4,
    324: 55.1,
}


def low_inertia_year() -> Scenario:
    day = low_inertia()
    days = np.arange(_DAYS).repeat(_PERIODS_A_DAY)
    winter = np.cos(2 * np.pi * (days - 15) / _DAYS)
    # The legacy generator's stream never changes, so every NumPy gives the same year.
    random = np.random.RandomState(_SEED)
    weather, local, cold = (_spells(random, len(days)) for _ in range(3))
    weekend = days % 7 >= 5
    daily_load = day.load["1"].to_numpy().reshape(_PERIODS_A_DAY, -1).mean(axis=1)
    load = np.tile(daily_load, _DAYS) * (0.84 + 0.08 * winter - 0.05 * weekend + 0.015 * cold)
    offshore = 0.95 * expit(0.3 + 0.7 * winter + 1.4 * weather)
    onshore = 0.85 * expit(-0.1 + 0.7 * winter + 1.3 * weather + 0.4 * local)
    ratings = day.wind["p_max_mw"]
    stamps = pd.date_range("2030-01-01", periods=len(days), freq=f"{_PERIOD_HOURS}h")
    periods = pd.Index(stamps.strftime("%Y-%m-%d %H:%M"), name="period")
    power = {"Offshore": ratings["Offshore"] * offshore, "Onshore": ratings["Onshore"] * onshore}
    inertia = {"Offshore": wind_inertia_s(offshore) / 4, "Onshore": 0 * onshore}
    day = day.with_copy("Battery2", "OldBatteries", **_OLD_BATTERIES)
    offers = day.response_offers
    offers.loc[offers["agent"] == "OldBatteries", "max_mw"] = _OLD_FAST_MW
    return day.with_settings(name="low-inertia-year", period_hours=_PERIOD_HOURS).with_tables(
        generators=day.generators.assign(startup_cost=0, min_up_h=0, min_down_h=0),
        load=pd.DataFrame({"1": load}, periods).round(-1),
        wind_power=pd.DataFrame(power, periods).round(-1),
        wind_inertia=pd.DataFrame(inertia, periods).round(2),
        projects=_PROJECTS,
        day_weights=pd.DataFrame(_DAY_WEIGHTS.items(), columns=["day", "weight"]),
    )


def _spells(random: np.random.RandomState, periods: int) -> Array:
    """A standard normal series whose highs and lows last for a day or two."""
    shocks = random.standard_normal(periods) * np.sqrt(1 - _PERSISTENCE**2)
    return np.array(list(accumulate(shocks, lambda level, shock: _PERSISTENCE * level + shock)))
