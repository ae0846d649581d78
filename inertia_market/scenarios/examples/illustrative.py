"""Tables I to III of Liang, Mieth and Dvorkin, with our own daily profiles."""

import pandas as pd

from inertia_market.scenarios.examples.profiles import (
    hourly,
    load_shape,
    wind_inertia_s,
    wind_shape,
)
from inertia_market.scenarios.scenario import Scenario

_PEAK_LOAD_MW = 28.14
_WIND_MW = 20
WIND_INERTIA_ERROR = {"inertia_error_mean_s": 0.5, "inertia_error_std_s": 1}
FREQUENCY_LIMITS = {"max_rocof_hz_per_s": 0.5, "max_deviation_hz": 0.55}


def illustrative() -> Scenario:
    generators = {
        "name": ["G1", "G2", "G3", "G4"],
        "bus": "1",
        "p_min_mw": 1,
        "p_max_mw": 10,
        "inertia_s": [6, 6, 6, 10],
        "no_load_cost": [10, 50, 80, 150],
        "linear_cost": [5, 12, 15, 30],
        "quadratic_cost": [0.001, 0.003, 0.005, 0.006],
    }
    storage = {
        "name": ["ES1", "ES2"],
        "bus": "1",
        "discharge_max_mw": 10,
        "charge_max_mw": 5,
        "energy_min_mwh": 0.5,
        "energy_max_mwh": 10,
        "energy_initial_mwh": 5,
        "efficiency": 0.9,
        "inertia_max_s": 11,
        "discharge_cost": [5, 7],
        "charge_cost": [10, 12],
    }
    wind = {
        "name": ["W1"],
        "bus": "1",
        "p_max_mw": _WIND_MW,
        "error_mean_mw": 0.5,
        "error_std_mw": 1,
    }
    return Scenario(
        generators=pd.DataFrame(generators),
        storage=pd.DataFrame(storage),
        wind=pd.DataFrame(wind | WIND_INERTIA_ERROR),
        load=hourly({"1": _PEAK_LOAD_MW * load_shape()}),
        wind_power=hourly({"W1": _WIND_MW * wind_shape()}),
        wind_inertia=hourly({"W1": wind_inertia_s(wind_shape())}),
        settings={
            "name": "illustrative",
            "risk": 0.05,
            "period_hours": 1,
            "frequency": {"min_inertia_s": 3.5, "nominal_hz": 50} | FREQUENCY_LIMITS,
            "market": {"storage_fixed_inertia_s": 8},
        },
    )
