"""Small markets for tests: the ones worked by hand, and seeded random ones."""

import os

import numpy as np
import pandas as pd
import pytest

from inertia_market import Scenario
from inertia_market.scenarios.columns import TABLES

A = {"name": "A", "bus": "1", "p_min_mw": 0, "p_max_mw": 100, "linear_cost": 10}
B = A | {"name": "B", "linear_cost": 50}
BATTERY = {
    "name": "S",
    "bus": "1",
    "discharge_max_mw": 20,
    "charge_max_mw": 20,
    "energy_min_mwh": 0,
    "energy_max_mwh": 20,
    "energy_initial_mwh": 10,
    "efficiency": 1,
}
FARM = {"name": "W", "bus": "1", "p_max_mw": 100}


def series(columns):
    table = pd.DataFrame(columns)
    return table.set_axis(range(1, len(table) + 1))


def market(load, generators=(A, B), storage=(), wind=(), lines=(), **rest):
    """`load` is a list for bus 1, or lists by bus. The rest are tables, and settings."""
    units = {"generators": generators, "storage": storage, "wind": wind, "lines": lines}
    tables = {name: pd.DataFrame(rows) for name, rows in units.items() if rows}
    for name in [name for name in rest if name in TABLES]:
        table = rest.pop(name)
        tables[name] = series(table) if isinstance(table, dict) else pd.DataFrame(table)
    load = load if isinstance(load, dict) else {"1": load}
    return Scenario(load=series(load), **tables, settings=rest)


def with_rows(scenario, table, rows):
    own = getattr(scenario, table)
    own = own.reset_index(drop=own.index.name is None)
    return scenario.with_tables(**{table: pd.DataFrame([*own.to_dict("records"), *rows])})


def holds(result):
    """In the two senses that fixed prices promise."""
    verdicts = result.summary["equilibrium"]
    return verdicts["fixed_commitment"]["holds"] and verdicts["commitment_payment"]["holds"]


def line(start, end, limit=None, reactance=0.1):
    ends = {"from_bus": start, "to_bus": end}
    return {"name": f"L{start}{end}", **ends, "reactance_pu": reactance, "limit_mw": limit}


def inertia_commits_a_unit():
    generators = [A | {"inertia_s": 4}, B | {"inertia_s": 5, "p_min_mw": 20}]
    return market([60], generators, frequency={"min_inertia_s": 3})


def triangle():
    """Equal reactances, and L13 limited to 60 MW. Only load is at bus 3."""
    lines = [line("1", "2"), line("2", "3"), line("1", "3", limit=60)]
    return market({"3": [120]}, [A, B | {"bus": "2"}], lines=lines)


def seeds(quick, long):
    """The first few run with the quick tests, and the rest with the long ones."""
    long *= int(os.environ.get("MORE_SEEDS", 1))
    return [pytest.param(n, marks=[pytest.mark.long] * (n >= quick)) for n in range(long)]


def random_options(seed):
    formulation = ("corrected", "corrected", "paper", "corrected", "paper-code")[seed % 5]
    return {"case": 6 - seed % 7 % 6, "formulation": formulation}


def random_market(seed, scale=1.0):
    """Round numbers on odd seeds, which make ties. `scale` multiplies every MW and MWh."""
    rng = np.random.default_rng(seed)

    def draw(low, high, size=None):
        values = rng.uniform(low, high, size)
        return (
            low + np.round((values - low) / (high - low) * 2) * (high - low) / 2
            if seed % 2
            else values
        )

    periods, buses = rng.integers(1, 6), [str(n) for n in range(1, rng.choice([1, 1, 3, 5]) + 1)]
    quadratic = rng.random() < 0.6
    generators = [
        {
            "name": f"G{n}",
            "bus": rng.choice(buses),
            "p_min_mw": scale * draw(0, 16),
            "p_max_mw": scale * draw(50, 110),
            "inertia_s": draw(3, 7),
            "no_load_cost": scale * draw(0, 200),
            "linear_cost": draw(5, 45),
            "quadratic_cost": quadratic * draw(0, 0.1) / scale,
            "risk": rng.choice([np.nan, 0.01, 0.2]),
        }
        for n in range(rng.integers(3, 6))
    ]
    storage = [
        {
            "name": f"S{n}",
            "bus": rng.choice(buses),
            "discharge_max_mw": scale * draw(10, 30),
            "charge_max_mw": scale * draw(10, 20),
            "energy_min_mwh": scale * draw(0, 4),
            "energy_max_mwh": scale * draw(30, 50),
            "energy_initial_mwh": scale * draw(12, 20),
            "energy_final_mwh": scale * 15 if periods > 2 and rng.random() < 0.3 else np.nan,
            "efficiency": draw(0.8, 1),
            "inertia_max_s": draw(0, 12),
            "discharge_cost": draw(0, 6),
            "charge_cost": draw(0, 4),
            "charge_risk": rng.choice([np.nan, 0.02]),
        }
        for n in range(rng.integers(0, 3))
    ]
    wind = [
        {
            "name": f"W{n}",
            "bus": rng.choice(buses),
            "p_max_mw": scale * 40,
            "error_mean_mw": scale * draw(-1.5, 1.5),
            "error_std_mw": scale * draw(0, 5),
            "inertia_error_mean_s": draw(-0.5, 0.5),
            "inertia_error_std_s": draw(0, 1),
        }
        for n in range(rng.integers(0, 3))
    ]
    ring = list(zip(buses, [*buses[1:], buses[0]], strict=True)) if len(buses) > 1 else []
    lines = [
        line(start, end, rng.choice([None, scale * draw(25, 55)]), draw(0.05, 0.25))
        for start, end in ring
    ]
    profiles = {
        "wind_power": {farm["name"]: scale * draw(0, 36, periods) for farm in wind},
        "wind_inertia": {farm["name"]: draw(0, 6, periods) for farm in wind},
    }
    return market(
        {bus: scale * draw(70, 140, periods) / len(buses) for bus in buses},
        generators,
        storage,
        wind,
        lines,
        **(profiles if wind else {}),
        period_hours=float(rng.choice([0.25, 1, 1, 2])),
        frequency={
            "min_inertia_s": float(draw(0, 2.4)),
            "nominal_hz": 50,
            "max_rocof_hz_per_s": 1,
            "max_deviation_hz": 0.5,
        },
    )


def responsive_market(seed):
    """A random market with a lost unit N, a condenser, demand and three responses."""
    rng, scenario = np.random.default_rng(seed), random_market(seed)
    at = {"bus": scenario.generators["bus"].iloc[0]}
    lost = A | at | {"name": "N", "p_max_mw": 40, "linear_cost": 1}
    condenser = A | at | {"name": "C", "p_max_mw": 0, "inertia_mws": 500, "no_load_cost": 150}
    buyer = at | {"name": "D", "max_mw": 20, "value": 60, "slope": seed % 3}
    sellers = [*scenario.generators.index, *scenario.storage.index, *scenario.wind.index, "D"]
    shapes = {"fast": (1, 0.2), "middling": (5, 1), "slow": (10, 0)}
    offers = [
        {
            "agent": agent,
            "response": name,
            "max_mw": rng.uniform(0, 5 * ramp),
            "cost": rng.uniform(0, 20 / ramp),
        }
        for agent in sellers
        for name, (ramp, _) in shapes.items()
    ]
    limits = {"max_deviation_hz": 0.8, "largest_loss_mw": 10}
    scenario = with_rows(scenario, "generators", [lost, condenser]).with_settings(frequency=limits)
    responses = [
        {"name": n, "ramp_s": ramp, "delay_s": delay} for n, (ramp, delay) in shapes.items()
    ]
    tables = {"responses": responses, "response_offers": offers, "demand": [buyer]}
    scenario = scenario.with_tables(**{name: pd.DataFrame(rows) for name, rows in tables.items()})
    shortfalls = {"value_of_lost_load": 500, "reserve_shortfall_price": 5000}
    return scenario.with_settings(frequency={"lost_unit": "N"}, market=shortfalls)


def everything_market(seed):
    """A random market and a second area, with links, zones, a reservoir and data by period."""
    rng, scenario = np.random.default_rng(seed), responsive_market(seed)
    here, periods = scenario.generators["bus"].iloc[0], scenario.load.index
    far = [
        A
        | {
            "name": f"F{n}",
            "bus": bus,
            "linear_cost": rng.uniform(5, 60),
            "inertia_s": 6,
            "p_min_mw": 5,
        }
        | {
            "ramp_up_mw_per_h": 60,
            "ramp_down_mw_per_h": 60,
            "reserve_cost": 20 * n,
            "startup_cost": 40 * (seed % 2),
        }
        for n, bus in enumerate("xyz")
    ]
    links = [
        {"name": "out", "from_bus": here, "to_bus": "x", "max_mw": 30, "efficiency": 0.95},
        {"name": "both", "from_bus": "y", "to_bus": here, "max_mw": 10, "cost": seed % 2},
    ]
    lake = BATTERY | {
        "name": "lake",
        "bus": "z",
        "self_discharge_per_h": 0.01,
        "cyclic": seed % 2,
        "inertia_max_s": 5,
    }
    farm = FARM | {"name": "V", "bus": "y", "error_std_mw": 4, "error_mean_mw": rng.uniform(-2, 2)}
    offers = [
        {"agent": unit["name"], "response": "middling", "max_mw": 15, "cost": 2} for unit in far
    ]

    def rows(table, more):
        own = getattr(scenario, table)
        return pd.DataFrame(
            [*own.reset_index(drop=own.index.name is None).to_dict("records"), *more]
        )

    def varying(name, low, high):
        return pd.DataFrame({name: rng.uniform(low, high, len(periods))}, periods)

    tables = {
        "generators": rows("generators", far),
        "storage": rows("storage", [lake]),
        "wind": rows("wind", [farm]),
        "lines": rows(
            "lines", [line(*ends, 35) | {"emergency_limit_mw": 50} for ends in ("xy", "yz", "zx")]
        ),
        "response_offers": rows("response_offers", offers),
        "links": pd.DataFrame(links),
        "buses": pd.DataFrame({"name": ["x", "z"], "zone": ["coast", "hills"]}),
        "load": scenario.load.join(varying("z", 40, 90)),
        "wind_power": scenario.wind_power.join(varying("V", 0, 40)),
        "wind_inertia": scenario.wind_inertia.assign(V=2.0),
        "storage_inflow": varying("lake", 0, 30),
        "line_limit": varying("Lxy", 20, 40),
        "generator_cost": varying("F0", 5, 60),
        "inertia_requirement": varying("hills", 0, 200),
    }
    return scenario.with_tables(**tables).with_settings(market={"inertia_shortfall_price": 3})


def fullest_market(seed):
    """With costs for each direction of a link, a curve, carbon, and energy that must be taken."""
    rng, scenario = np.random.default_rng(seed + 1000), everything_market(seed)
    periods, hours = scenario.load.index, scenario.settings.period_hours

    def varying(**ranges):
        return pd.DataFrame({n: rng.uniform(*r, len(periods)) for n, r in ranges.items()}, periods)

    shiftable = {"name": "E", "bus": "x", "max_mw": 10, "value": 5}
    shiftable["energy_mwh"] = 4 * hours * len(periods)
    curve = [(5, 100), (50, 1000), (100, 3000)]
    scenario = with_rows(scenario, "demand", [shiftable])
    scenario = with_rows(
        scenario, "response_offers", [{"agent": "lake", "response": "fast", "max_mw": 20}]
    )
    generators = scenario.generators.copy()
    generators.loc["F2", ["linear_cost", "min_up_h", "shutdown_cost"]] = 0, 2 * hours, 15
    generators.loc["G0", "emissions_t_per_mwh"] = 0.4
    return scenario.with_tables(
        generators=generators,
        links=scenario.links.assign(cost=[0.5, 1.0], reverse_cost=[np.nan, 3.0]),
        link_min=varying(both=(-10, -2)),
        link_max=varying(both=(2, 10), out=(10, 30)),
        cost_curves=pd.DataFrame(curve, columns=["output_mw", "cost_per_h"]).assign(generator="F2"),
    ).with_settings(market={"carbon_price": 20, "inertia_tariff": 0.05 if seed % 4 == 3 else None})
