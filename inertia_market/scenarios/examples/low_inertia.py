"""An invented day of a system the size of Great Britain's. docs/frequency.md gives the sources.

The night's wind could serve all the load, but gas must run to hold the frequency. Only `Nuclear`
is one machine. Every other row stands for many, none above `largest_loss_mw`, that run together.
"""

import numpy as np
import pandas as pd

from inertia_market.numeric import Array
from inertia_market.scenarios.examples.profiles import bump, hourly, wind_inertia_s
from inertia_market.scenarios.scenario import Scenario

_GAS_FIRMS = ("Alder", "Birch", "Cedar")
# Blocks of gas are few and large, so that studies which clear the day many times stay quick.
_GAS = [f"Gas{n}" for n in range(1, 7)]
_OFFSHORE_MW = 16_000
_ONSHORE_MW = 12_000


def low_inertia() -> Scenario:
    load = 22_000 + 9_000 * bump(9, 3) + 6_000 * bump(13, 3) + 15_000 * bump(19, 3.5)
    offshore, onshore = 0.95 * _wind_shape(5), 0.85 * _wind_shape(4)
    storage = {
        "name": ["Battery1", "Battery2"],
        "bus": "1",
        "owner": ["Hazel", "Alder"],
        "discharge_max_mw": [600, 400],
        "charge_max_mw": [600, 400],
        "energy_min_mwh": 0,
        "energy_max_mwh": [1200, 800],
        "energy_initial_mwh": [600, 400],
        "efficiency": 0.93,
        "inertia_max_s": [10, 0],
        "discharge_cost": 8,
        "charge_cost": 2,
    }
    wind = {
        "name": ["Offshore", "Onshore"],
        "bus": "1",
        "owner": ["Rowan", "Willow"],
        "p_max_mw": [_OFFSHORE_MW, _ONSHORE_MW],
        "error_std_mw": [400, 300],
        "inertia_error_std_s": [0.1, 0],
    }
    responses = {
        "name": ["fast", "medium", "slow"],
        "delay_s": [0.5, 0.5, 2],
        "ramp_s": [0.5, 4.5, 8],
    }
    offers = [
        ("Battery1", "fast", 300, 3),
        ("Battery2", "fast", 200, 4),
        ("Offshore", "medium", 400, 5),
        *((name, "medium", 150, 2) for name in _GAS),
        *((name, "slow", 450, 1) for name in _GAS),
    ]
    return Scenario(
        generators=_generators(),
        storage=pd.DataFrame(storage),
        wind=pd.DataFrame(wind),
        load=hourly({"1": load}).round(-1),
        wind_power=hourly(
            {"Offshore": _OFFSHORE_MW * offshore, "Onshore": _ONSHORE_MW * onshore}
        ).round(-1),
        # A quarter of the offshore turbines can lend their rotors' energy.
        wind_inertia=hourly({"Offshore": wind_inertia_s(offshore) / 4, "Onshore": 0 * onshore}),
        responses=pd.DataFrame(responses),
        response_offers=pd.DataFrame(offers, columns=["agent", "response", "max_mw", "cost"]),
        settings={
            "name": "low-inertia",
            "risk": 0.05,
            "period_hours": 1,
            "frequency": {
                "lost_unit": "Nuclear",
                "largest_loss_mw": 1320,
                "nominal_hz": 50,
                "max_rocof_hz_per_s": 0.5,
                "max_deviation_hz": 0.8,
            },
            # Or else the batteries sell reserve that they have no energy for.
            "security": {"storage": True},
        },
    )


def _wind_shape(windiest_hour: float) -> Array:
    return np.asarray(0.38 + 0.6 * bump(windiest_hour, 7))


def _generators() -> pd.DataFrame:
    nuclear = {
        "name": ["Nuclear", "OldNuclear"],
        "technology": "nuclear",
        "owner": "Elm",
        "p_min_mw": [1320, 4600],
        "p_max_mw": [1800, 4600],
        "inertia_s": 5,
        "linear_cost": 10,
        "must_run": True,
        "sells_reserve": False,
    }
    gas = {
        "name": _GAS,
        "technology": "gas",
        "owner": _GAS_FIRMS * 2,
        "p_min_mw": 1200,
        "p_max_mw": 3000,
        "inertia_s": 5,
        "no_load_cost": 18_000,
        "linear_cost": [55, 60, 65, 70, 75, 80],
        "startup_cost": 60_000,
        "min_up_h": 4,
        "min_down_h": 2,
        "initial_on_h": [4, 4, 4, -4, -4, -4],
    }
    # Engines that start in minutes: always at hand, and with no inertia to count on.
    peakers = {
        "name": ["Peaker1", "Peaker2", "Peaker3"],
        "technology": "peaker",
        "owner": _GAS_FIRMS[::-1],
        "p_min_mw": 0,
        "p_max_mw": 3000,
        "linear_cost": [110, 130, 150],
        "must_run": True,
    }
    condenser = {
        "name": ["Condenser"],
        "technology": "condenser",
        "owner": "Maple",
        "p_min_mw": 0,
        "p_max_mw": 0,
        "inertia_mws": 12_000,
        "no_load_cost": 3000,
        "linear_cost": 0,
        "sells_reserve": False,
    }
    kinds = (nuclear, gas, peakers, condenser)
    return pd.concat(map(pd.DataFrame, kinds), ignore_index=True).assign(bus="1")
