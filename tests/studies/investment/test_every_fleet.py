"""On seeded markets, `run` clears every fleet, and the study's answers are held to those."""

from itertools import product

import numpy as np
import pytest

import inertia_market as im
from tests.markets import BATTERY, FARM, line, market, seeds
from tests.studies.investment.markets import CONDENSER, HOURS, project


def market_with_projects(seed):
    rng = np.random.default_rng(seed)
    generators = [
        {
            "name": f"G{n}",
            "bus": "12"[n % 2],
            "p_min_mw": rng.uniform(5, 25),
            "p_max_mw": rng.uniform(40, 70),
            "inertia_s": rng.uniform(4, 7),
            "no_load_cost": rng.uniform(0, 300),
            "linear_cost": rng.uniform(10, 60),
            "quadratic_cost": 0.1 * (seed % 4 == 3),
            "startup_cost": 200 * (seed % 2),
        }
        for n in range(3)
    ]
    projects = [
        project("G0", rng.uniform(0, 500), rng.integers(3), 2),
        project(["Condenser", "S"][seed % 3 == 1], rng.uniform(0, 150), rng.integers(2), 2),
    ]
    return market(
        {"1": rng.uniform(60, 150, 2)},
        [*generators, CONDENSER | {"inertia_mws": 150, "no_load_cost": 20}],
        [BATTERY | {"inertia_max_s": 8, "efficiency": 0.9}],
        [FARM | {"error_std_mw": 3}],
        [line("1", "2", 50)] * (seed % 5 == 2),
        wind_power={"W": rng.uniform(10, 100, 2)},
        frequency={"min_inertia_s": rng.uniform(1.5, 2.5)},
        market={"value_of_lost_load": 500 if seed % 3 == 2 else None},
        projects=projects,
    )


def every_fleet(scenario, pricing, make_whole):
    """By fleet that clears: its total cost, a copy's profits, and what consumers pay."""
    projects = scenario.projects.set_index("unit")
    times = HOURS / len(scenario.load)
    found = {}
    for fleet in product(range(3), repeat=2):
        built = scenario.built(dict(zip(projects.index, fleet, strict=True)))
        try:
            result = im.run(built, pricing=pricing, gap=0)
        except im.ClearingError:
            continue
        earned = result.agents["profit"] + make_whole * result.agents["make_whole"]
        profits = [
            times * earned[earned.index.str.startswith(unit)].mean() - cost
            for unit, cost in projects["annual_cost"].items()
        ]
        paid = result.summary["settlement"]["consumers_pay" if make_whole else "load_payment"]
        total = times * result.total_cost + projects["annual_cost"] @ fleet
        found[fleet] = total, profits, times * paid
    return found


def next_fleet(fleet, fleets):
    def changed(project, by):
        return tuple(copies + by * (at == project) for at, copies in enumerate(fleet))

    losses = [(fleets[fleet][1][p], changed(p, -1)) for p in (0, 1) if changed(p, -1) in fleets]
    if losses and min(losses)[0] < 0:
        return min(losses)[1]
    larger = [(p, changed(p, 1)) for p in (0, 1) if changed(p, 1) in fleets]
    gains = [(fleets[after][1][p], after) for p, after in larger]
    return max(gains)[1] if gains and max(gains)[0] > 0 else fleet


@pytest.mark.parametrize("seed", seeds(0, 3))
def test_the_planner_is_cheapest_and_investors_follow_the_definition(seed):
    scenario = market_with_projects(seed)
    pricing = ("relaxed", "fixed", "convex-hull")[seed % 3]
    payments = ("prices", "make-whole")[seed % 4 == 1]
    fleets = every_fleet(scenario, pricing, payments == "make-whole")
    study = im.invest(scenario, pricing=pricing, payments=payments, gap=0)
    planner, found = study.summary["planner"], study.summary["market"]
    least = min(total for total, _, _ in fleets.values())
    assert planner["total_cost"] == pytest.approx(least, rel=1e-7)
    assert least * (1 - 1e-6) <= planner["lower_bound"] <= least + 0.01
    # A planner that is stopped at once has only the agents' bound from a few fleets.
    hurried = im.invest(scenario, pricing=pricing, gap=0, planner_time=0).summary["planner"]
    assert hurried["lower_bound"] <= least + 0.01

    start = tuple(map(int, scenario.projects["in_service"]))
    path = [start if start in fleets else tuple(planner["built"].values())]
    while (following := next_fleet(path[-1], fleets)) not in path:
        path.append(following)
    assert tuple(found["built"].values()) == following
    assert found["converged"] == (following == path[-1])
    total, profits, paid = fleets[following]
    assert (found["total_cost"], found["consumers_pay"]) == pytest.approx((total, paid), abs=1)
    assert list(found["profit"].values()) == pytest.approx([p for p in profits if p == p], abs=1)
