"""The IEEE 118-bus system with the paper's 11 wind farms and 11 storage units.

Buses, branches, loads, ratings and quadratic costs are read from PYPOWER's `case118` (BSD licence,
Power System Engineering Research Center), which comes from the University of Washington's archive.
The inertia constants and the sites of wind and storage are from Liang, Mieth and Dvorkin. The case
has no line limits, minimum outputs, no-load costs or profiles, so those are ours.
"""

from typing import Any

import numpy as np
import pandas as pd
from pypower import idx_brch, idx_bus, idx_cost, idx_gen
from pypower.case118 import case118

from inertia_market.scenarios.examples.illustrative import FREQUENCY_LIMITS, WIND_INERTIA_ERROR
from inertia_market.scenarios.examples.profiles import (
    hourly,
    load_shape,
    wind_inertia_s,
    wind_shape,
)
from inertia_market.scenarios.scenario import Scenario

_SITES = (3, 8, 11, 20, 24, 26, 31, 38, 43, 49, 53)
_FARM_MW = 150
_PEAK_OVER_CASE_LOAD = 1.3
_MINIMUM_OUTPUT = 0.15
_NO_LOAD_COST_PER_MW = 1.5
_BACKBONE_KV = 345
_BACKBONE_LIMIT_MW = 400
_OTHER_LIMIT_MW = 160


def ieee118() -> Scenario:
    case = case118()
    loaded = case["bus"][case["bus"][:, idx_bus.PD] > 0]
    shapes = {f"W{n + 1}": wind_shape(delay_hours=n / 5 - 1) for n in range(len(_SITES))}
    wind = {
        "name": list(shapes),
        "bus": _SITES,
        "p_max_mw": _FARM_MW,
        "error_mean_mw": 4.5,
        "error_std_mw": 30,
    }
    return Scenario(
        generators=_generators(case),
        lines=_lines(case),
        storage=_storage(),
        wind=pd.DataFrame(wind | WIND_INERTIA_ERROR),
        load=hourly(
            {
                f"{bus:.0f}": _PEAK_OVER_CASE_LOAD * load * load_shape()
                for bus, load in loaded[:, [idx_bus.BUS_I, idx_bus.PD]]
            }
        ),
        wind_power=hourly({name: _FARM_MW * shape for name, shape in shapes.items()}),
        wind_inertia=hourly({name: wind_inertia_s(shape) for name, shape in shapes.items()}),
        settings={
            "name": "ieee118",
            "risk": 0.05,
            "period_hours": 1,
            "base_mva": case["baseMVA"],
            "frequency": {"min_inertia_s": 3.3, "nominal_hz": 60} | FREQUENCY_LIMITS,
            "run": {"gap": 1e-3},
        },
    )


def _generators(case: dict[str, Any]) -> pd.DataFrame:
    rating = case["gen"][:, idx_gen.PMAX]
    return pd.DataFrame(
        {
            "name": [f"G{n + 1}" for n in range(len(rating))],
            "bus": case["gen"][:, idx_gen.GEN_BUS].astype(int),
            "p_min_mw": (_MINIMUM_OUTPUT * rating).round(2),
            "p_max_mw": rating,
            "inertia_s": np.repeat([3.5, 4, 5], [10, 25, 19]),
            "no_load_cost": (_NO_LOAD_COST_PER_MW * rating).round(2),
            "linear_cost": case["gencost"][:, idx_cost.COST + 1],
            "quadratic_cost": case["gencost"][:, idx_cost.COST],
        }
    )


def _lines(case: dict[str, Any]) -> pd.DataFrame:
    branches = case["branch"]
    ends = branches[:, [idx_brch.F_BUS, idx_brch.T_BUS]].astype(int)
    kilovolts = case["bus"][ends - 1, idx_bus.BASE_KV].max(axis=1)
    taps = np.where(branches[:, idx_brch.TAP] == 0, 1, branches[:, idx_brch.TAP])
    return pd.DataFrame(
        {
            "name": [f"L{n + 1}" for n in range(len(branches))],
            "from_bus": ends[:, 0],
            "to_bus": ends[:, 1],
            "reactance_pu": (branches[:, idx_brch.BR_X] * taps).round(8),
            "limit_mw": np.where(kilovolts >= _BACKBONE_KV, _BACKBONE_LIMIT_MW, _OTHER_LIMIT_MW),
        }
    )


def _storage() -> pd.DataFrame:
    number = np.arange(len(_SITES))
    return pd.DataFrame(
        {
            "name": [f"ES{n + 1}" for n in number],
            "bus": _SITES,
            "discharge_max_mw": 100,
            "charge_max_mw": 100,
            "energy_min_mwh": 10,
            "energy_max_mwh": 100,
            "energy_initial_mwh": 50,
            "efficiency": 0.9,
            "inertia_max_s": 11,
            "discharge_cost": 5 + number,
            "charge_cost": 3 + number / 2,
        }
    )
