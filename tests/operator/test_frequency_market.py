"""Inertia, responses and the loss, cleared and priced together."""

import numpy as np
import pandas as pd
import pytest

from inertia_market import InputError, load_result, run, verify
from tests.markets import BATTERY, FARM, A, B, holds, market, responsive_market, seeds, with_rows

LIMITS = {"nominal_hz": 50, "max_rocof_hz_per_s": 1, "max_deviation_hz": 0.8}


def britain(wind):
    """The case of Badesa, Teng and Strbac."""
    common = A | {"inertia_s": 5, "no_load_cost": 500}
    large = [
        common | {"name": f"L{n}", "p_min_mw": 250, "p_max_mw": 500, "linear_cost": 95}
        for n in range(30)
    ]
    small = [
        common | {"name": f"S{n}", "p_min_mw": 75, "p_max_mw": 150, "linear_cost": 50}
        for n in range(30)
    ]
    lost = A | {"name": "N", "p_min_mw": 1800, "p_max_mw": 1800, "must_run": True}
    return market(
        [24000],
        [lost, *large, *small],
        wind=[FARM | {"p_max_mw": wind}],
        wind_power={"W": [wind]},
        responses=[{"name": "fast", "ramp_s": 7}, {"name": "slow", "ramp_s": 10}],
        response_offers=[{"agent": u["name"], "response": "fast", "max_mw": 250} for u in large]
        + [{"agent": u["name"], "response": "slow", "max_mw": 75} for u in small],
        frequency=LIMITS | {"lost_unit": "N"},
    )


@pytest.mark.parametrize(
    ("wind", "cost", "on", "relaxed", "prices"),
    [
        (10000, 1_001_500, (24, 30), 1_001_496.39, [95.79, 0.0413, 0.7934, 0.5554, 3.787]),
        (18000, 545_000, (17, 27), 538_350, [0, 4.5755, 51.245, 35.872, 320.28]),
    ],
)
def test_the_published_case(wind, cost, on, relaxed, prices):
    result = run(britain(wind), pricing="relaxed", gap=1e-5)
    assert (result.total_cost, result.summary["pricing_cost"]) == pytest.approx(
        (cost, relaxed), abs=0.01
    )
    assert tuple(result.commitment.filter(like=size).to_numpy().sum() for size in "LS") == on
    services = result.service_prices.iloc[0][
        ["inertia_price", "fast_price", "slow_price", "loss_price"]
    ]
    assert [result.energy_price.iloc[0, 0], *services] == pytest.approx(prices, rel=2e-4, abs=5e-5)


def small(**rest):
    """The nadir is L²·T·f0 / (4·R·E), so with E = 2,500 the 10 s response must be 0.0625·L²."""
    units = [
        A | {"name": "N", "p_max_mw": 50},
        B | {"p_max_mw": 500, "inertia_s": 5, "must_run": True},
    ]
    tables = {
        "responses": [{"name": "Slow 10s", "ramp_s": 10}],
        "response_offers": [{"agent": "B", "response": "Slow 10s", "max_mw": 300, "cost": 8}],
        "frequency": LIMITS | {"lost_unit": "N"},
    }
    return market([100], units, **(tables | rest))


def test_the_lost_unit_runs_until_its_price_eats_its_margin(tmp_path):
    # One more MW saves $40, and takes 0.125·L MW of response at $8. So L = 40, and R = 100.
    result = run(small())
    awards = result.dispatch.set_index("agent")
    assert (awards.loc["N", "energy_mw"], awards.loc["B", "Slow 10s_mw"]) == pytest.approx(
        (40, 100), rel=1e-4
    )
    assert list(result.service_prices.iloc[0]) == pytest.approx([0, 0.32, 8, 40], rel=1e-4)
    assert result.agents.filter(like="_revenue").drop(
        columns="energy_revenue"
    ).to_numpy().sum() == pytest.approx(0, abs=1e-5)
    assert holds(result)
    result.save(tmp_path / "out")
    assert verify(tmp_path / "out").passed
    pd.testing.assert_frame_equal(load_result(tmp_path / "out").agents, result.agents)


def test_wrong_prices_and_too_little_response_are_found():
    result = run(small())
    result.service_prices["inertia_price"] *= 2
    assert "Another secure mix" in str(verify(result).summary["equilibrium"]["fixed_commitment"])
    result.dispatch["Slow 10s_mw"] *= 0.9
    assert "inertia is short" in " ".join(verify(result).summary["audit"]["failures"])


def test_storage_responds_by_ceasing_to_charge_and_needs_the_energy():
    offers = [{"agent": "S", "response": "Slow 10s", "max_mw": 300}]
    battery = BATTERY | {"discharge_max_mw": 200, "energy_initial_mwh": 5, "efficiency": 0.8}
    result = run(small(storage=[battery | {"discharge_cost": 100}], response_offers=offers))
    # 5 MWh at 80% lasts a quarter of an hour at 16 MW.
    assert result.dispatch.set_index("agent").loc["S", "Slow 10s_mw"] == pytest.approx(16)


def test_a_condenser_sells_inertia_while_it_is_on():
    condenser = A | {"name": "C", "p_max_mw": 0, "inertia_mws": 600, "no_load_cost": 30}
    scenario = market([50, 50], [A, condenser], inertia_requirement={"system": [0, 500]})
    result = run(scenario)
    assert (result.total_cost, list(result.commitment["C"])) == (1030, [0, 1])
    assert list(run(scenario, pricing="relaxed").service_prices["inertia_price"]) == [0, 0.05]


def test_a_zone_has_its_own_floor_and_price():
    north = BATTERY | {"name": "N", "bus": "north", "inertia_max_s": 10, "inertia_cost": 3}
    north |= {"discharge_cost": 99}
    scenario = market(
        [50],
        storage=[north, north | {"name": "S", "bus": "1", "inertia_cost": 1}],
        buses=[{"name": "north", "zone": "hills"}, {"name": "1", "zone": "town"}],
        inertia_requirement={"system": [150], "hills": [40]},
    )
    result = run(scenario)
    assert result.inertia_price.iloc[0].to_dict() == pytest.approx({"hills": 3, "town": 1})
    assert result.agents.loc[["N", "S"], "inertia_revenue"].tolist() == pytest.approx([120, 110])
    assert holds(result)


@pytest.mark.parametrize(
    ("table", "row", "words"),
    [
        (
            "responses",
            {"name": "x", "ramp_s": 0},
            r"responses, row 2 \(x\), column ramp_s.*above 0",
        ),
        ("responses", {"name": "Inertia", "ramp_s": 1}, "row 2.*has this name. Rename it"),
        ("response_offers", {"agent": "b", "response": "Slow 10s", "max_mw": 1}, "row 2.*mean 'B'"),
        ("response_offers", {"agent": "N", "response": "slow", "max_mw": 1}, "row 2.*'Slow 10s'"),
    ],
)
def test_bad_rows_are_named(table, row, words):
    with pytest.raises(InputError, match=words):
        with_rows(small(), table, [row])


def test_a_lost_unit_needs_responses():
    with pytest.raises(InputError, match=r"lost_unit: it needs responses\.csv"):
        market([50], frequency={"lost_unit": "A"})


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_the_nadir_is_kept_and_is_reached_wherever_it_has_a_price(seed):
    result = run(scenario := responsive_market(seed), secure=bool(seed % 2), gap=1e-5)
    assert holds(result)
    sold = result.dispatch.groupby("period", sort=False).sum(numeric_only=True)
    loss = result.dispatch.query("agent == 'N'")["energy_mw"].clip(lower=10).to_numpy()
    t = np.linspace(0, 15, 30001)[:, None]
    power = sum(
        sold[f"{name}_mw"].to_numpy() * np.clip((t - own["delay_s"]) / own["ramp_s"], 0, 1)
        for name, own in scenario.responses.iterrows()
    )
    lacking = np.cumsum(loss - (power[1:] + power[:-1]) / 2, axis=0) * 0.0005
    nadir = 50 * lacking.max(axis=0) / (2 * sold["inertia_mws"].to_numpy())
    assert (nadir <= 0.8 + 1e-5).all()
    prices = result.service_prices
    has_price = (prices["fast_price"] - prices["slow_price"] > 1e-6).to_numpy()
    assert nadir[has_price] == pytest.approx(0.8, abs=1e-5)
    hull = run(scenario, secure=bool(seed % 2), gap=1e-5, pricing="convex-hull").summary
    assert hull["settlement"]["uplift"] == pytest.approx(
        -hull["welfare"] - hull["pricing_cost"], abs=0.02
    )
