"""Markets that use what the illustrative example does not."""

import numpy as np
import pandas as pd

from tests.markets import BATTERY, FARM, A, B, line, market

# Short enough to be shown whole, and live if any page took it for HTML.
MARKUP = "</script><i>B</i>&$x$"


def everything(name="B"):
    """Starts, ramps, a cost curve, spinning reserve, a full line and shed load, in four periods."""
    peaker = {"p_min_mw": 20, "startup_cost": 100, "min_up_h": 2, "initial_on_h": -5}
    generators = [
        A | {"inertia_s": 4, "ramp_up_mw_per_h": 60, "quadratic_cost": 0.01},
        B | peaker | {"name": name, "bus": "2", "inertia_s": 5},
        A | {"name": "C", "bus": "2", "p_max_mw": 40, "linear_cost": 0},
    ]
    scenario = market(
        {"2": [60, 170, 290, 90]},
        generators,
        [BATTERY | {"inertia_max_s": 8}],
        [FARM | {"error_std_mw": 3}],
        [line("1", "2", limit=110)],
        wind_power={"W": [30, 20, 10, 40]},
        frequency={"min_inertia_s": 1.5},
        market={"spinning_reserve_mw": 10, "value_of_lost_load": 1000},
    )
    curve = {"generator": "C", "output_mw": [0, 20, 40], "cost_per_h": [0, 400, 1200]}
    return scenario.with_tables(cost_curves=pd.DataFrame(curve))


def fleet(size):
    """So many generators, of eight technologies, which the load calls on in order of cost."""
    rng = np.random.default_rng(size)
    technologies = ["nuclear", "hydro", "lignite", "coal", "biomass", "gas", "peaker", "oil"]
    generators = [
        A
        | {"name": f"Unit {n}", "technology": technologies[8 * n // size], "inertia_s": 4}
        | {"p_min_mw": 30, "no_load_cost": rng.uniform(0, 400), "linear_cost": 5 + 80 * n / size}
        for n in range(size)
    ]
    load = size * (55 - 30 * np.cos(np.linspace(0, 6, 24)))
    return market(load, generators, frequency={"min_inertia_s": 1.6}, run={"gap": 0.01})
