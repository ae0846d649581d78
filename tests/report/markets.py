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


def windy_triangle():
    """Only L13 is limited. It is overloaded half of the time, unless the market is secure."""
    units = [
        A
        | {
            "name": f"G{n}",
            "bus": str(n),
            "p_max_mw": 200,
            "linear_cost": 10 * n,
            "quadratic_cost": q,
        }
        for n, q in enumerate((0.02, 0.05, 0.1), 1)
    ]
    farms = [FARM | {"error_std_mw": 12}, FARM | {"name": "V", "bus": "2", "error_std_mw": 9}]
    lines = [line("1", "2"), line("2", "3"), line("1", "3", limit=120)]
    return market({"3": [330]}, units, wind=farms, lines=lines, wind_power={"W": [60], "V": [30]})


def responding():
    """N's 20 MW may be lost. A's 2,000 MW·s hold the nadir with 31.25 MW of the slow response."""
    units = [
        A | {"p_max_mw": 400, "inertia_s": 5, "must_run": 1},
        A | {"name": "N", "p_min_mw": 20, "p_max_mw": 20, "linear_cost": 5, "must_run": 1},
    ]
    limits = {"lost_unit": "N", "max_rocof_hz_per_s": 1, "max_deviation_hz": 0.8}
    offers = {"agent": "A", "response": ["fast", "slow"], "max_mw": [3, 100], "cost": [1, 2]}
    tables = {
        "responses": pd.DataFrame({"name": ["fast", "slow"], "ramp_s": [1, 10]}),
        "response_offers": pd.DataFrame(offers),
    }
    plain = market(
        [100] * 3,
        units,
        wind=[FARM],
        wind_power={"W": [10, 20, 40]},
        frequency={"largest_loss_mw": 1},
    )
    return plain.with_tables(**tables).with_settings(frequency=limits)


def drawn(figure, along="y"):
    return {trace.name: list(trace[along]) for trace in figure.data if trace.name}


def stamped(scenario, start, step="h", zone="Europe/London"):
    """With local time stamps that carry their offsets."""
    times = pd.date_range(start, periods=len(scenario.load), freq=step, tz=zone)
    labels = [time.isoformat(" ", "minutes") for time in times]
    return scenario.with_tables(load=scenario.load.set_axis(labels))


def seasons():
    """100 days from 1 January. A sets the price in the first half of each, and B in the second."""
    scenario = market([50, 150] * 100, [A | {"inertia_s": 4}, B], period_hours=12)
    return stamped(scenario, "2021-01-01", "12h", "UTC")
