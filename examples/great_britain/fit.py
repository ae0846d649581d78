"""Print the constants that would bring a finished back-cast nearest to what really happened.

    python examples/great_britain/fit.py DATA OUT

Put them in constants.toml and run the back-cast again, until they settle. The costs of no load and
of a start change which stations run, so they can be found only by trying.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from backcast import CONSTANTS, read_units
from published import beside_the_real
from scipy.optimize import least_squares

INERTIA = [
    "station_inertia_s",
    "other_plant_inertia_s",
    "demand_inertia_s",
    "unlisted_inertia_gvas",
]
EFFICIENCY = ["first_efficiency", "last_efficiency"]


def fit_inertia(hours: pd.DataFrame) -> dict[str, float]:
    """Least squares on both runs, with the stations that each had on."""
    given = np.column_stack([hours[["other", "demand"]] / 1000, np.ones(len(hours))])
    station_s, *of_given = (CONSTANTS[name] for name in INERTIA)
    runs = ["inertia_gvas", "market_inertia_gvas"]
    gw_on = [(hours[run] - given @ of_given) / station_s for run in runs]
    terms = np.vstack([np.column_stack([gw, given]) for gw in gw_on])
    real = np.concatenate([hours[f"real_{run}"] for run in runs])
    return dict(zip(INERTIA, np.linalg.lstsq(terms, real, rcond=None)[0], strict=True))


def fit_efficiency(hours: pd.DataFrame, fleet_mw: float) -> dict[str, float]:
    """The price moves with the cost at the margin. Absolute errors count, so spikes do not rule."""

    def cost_at_the_margin(ends: np.ndarray) -> pd.Series:
        return hours["fuel"] / np.interp(hours["thermal"], (0, fleet_mw), ends)

    before = np.array([CONSTANTS[name] for name in EFFICIENCY])
    rest = hours["energy_price"] - hours["real_energy_price"] - cost_at_the_margin(before)

    def error(ends: np.ndarray) -> pd.Series:
        return (rest + cost_at_the_margin(ends)) / hours["fuel"]

    found = least_squares(error, before, loss="soft_l1", f_scale=0.05)
    return dict(zip(EFFICIENCY, found.x, strict=True))


def fit(data: Path, out: Path) -> dict[str, float]:
    hours = beside_the_real(data, out).dropna()
    return fit_inertia(hours) | fit_efficiency(hours, read_units(data)["mw"].sum())


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    for name, value in fit(*map(Path, sys.argv[1:])).items():
        print(f"{name} = {value:.3g}  # was {CONSTANTS[name]}")
