"""What a schedule does not promise: worked out, warned of, and then counted by replay."""

from statistics import NormalDist

import numpy as np
import pytest

from inertia_market import InputError, replay, roll, run
from inertia_market.audit.chances import Chances
from inertia_market.simulator.stored import Stored
from inertia_market.studies.comparison import compare_security
from tests.markets import BATTERY, FARM, A, B, holds, line, market, seeds, series

DRAWS = 40_000
GUSTY = FARM | {"error_std_mw": 10}
STILL = {"ramp_up_mw_per_h": 0, "ramp_down_mw_per_h": 0, "initial_on_h": 5, "initial_mw": 50}
UNSECURED = ("line", "storage_energy", "ramp")


def above(z):
    return 1 - NormalDist().cdf(z)


def near(rate):
    return pytest.approx(rate, abs=4 * (rate * (1 - rate) / DRAWS) ** 0.5 + 1e-9)


def windy(load, generators, farm=GUSTY, forecast=20, **rest):
    periods = len(next(iter(load.values())) if isinstance(load, dict) else load)
    return market(load, generators, wind=[farm], wind_power={"W": [forecast] * periods}, **rest)


def rates(result, **options):
    return replay(result, draws=DRAWS, **options).summary["violation_rates"]


def no_energy():
    empty = BATTERY | {"discharge_max_mw": 50, "charge_max_mw": 50}
    empty |= {"energy_max_mwh": 0, "energy_initial_mwh": 0}
    return windy([115], [A, B | {"p_min_mw": 20}], storage=[empty])


def full_line():
    generators = [A | {"p_max_mw": 200, "sells_reserve": False}, B | {"bus": "2", "p_max_mw": 200}]
    empty = BATTERY | {"energy_initial_mwh": 0}
    biased = FARM | {"bus": "2", "error_mean_mw": 10}
    return windy({"2": [150]}, generators, biased, storage=[empty], lines=[line("1", "2", 50)])


def no_ramp():
    return windy([70], [A | STILL, B])


@pytest.mark.parametrize(
    ("scenario", "kind", "chance", "words", "cause", "secure_cost"),
    [
        (no_energy, "storage_energy", 0.5, "S lacks the", "storage_empty", 1750),
        (full_line, "line", 1, "answer of S to it, overloads line L12", None, 5000),
        (no_ramp, "ramp", 0.5, "A cannot ramp", "ramp", 1322.43),
    ],
)
def test_what_is_sold_and_cannot_be_given(scenario, kind, chance, words, cause, secure_cost):
    result = run(scenario())
    assert result.summary["chances"][kind]["chance"] == pytest.approx(chance, abs=1e-4)
    (warning,) = result.summary["warnings"]
    assert words in warning
    assert "--secure" in warning
    found = replay(result, draws=DRAWS).summary
    assert found["violation_rates"][kind] == near(chance)
    assert (found["causes"][cause] if cause else found["days_overloaded"]) > 0.49
    assert found["headline"][-1].startswith("Not promised")
    secure = run(scenario(), secure=True)
    assert (secure.total_cost, secure.summary["warnings"]) == (
        pytest.approx(secure_cost, abs=0.01),
        [],
    )


def test_inertia_from_a_calm_farm():
    settings = {"wind_inertia": {"W": [4]}, "frequency": {"min_inertia_s": 2}}
    calm, blowing = (
        run(windy([60], [A | {"inertia_s": 4}], FARM, mw, **settings)) for mw in (0, 1)
    )
    assert "W sells inertia with a forecast of 0" in calm.summary["warnings"][0]
    assert blowing.summary["warnings"] == []


def test_a_limit_by_period_and_direction():
    # 50 MW flow against the line's direction, and A answers the whole error across it.
    lines = [line("2", "1", 5) | {"reverse_limit_mw": 60}, line("2", "3", 99)]
    load, limit = {"2": [40, 40], "3": [30, 30]}, {"L23": [99, 35]}
    result = run(windy(load, [A], GUSTY | {"bus": "2"}, lines=lines, line_limit=limit))
    assert result.summary["chances"]["line"]["chance"] == pytest.approx(above(1), abs=1e-5)
    assert rates(result)["line"] == near(above(1))


def test_an_error_stays_in_its_synchronous_area():
    link = {"name": "DC", "from_bus": "1", "to_bus": "2", "max_mw": 30}
    farms = [GUSTY, GUSTY | {"name": "V", "bus": "2", "error_std_mw": 20}]
    blown = {"wind": farms, "wind_power": {"W": [0], "V": [0]}}
    result = run(market({"1": [50], "2": [90]}, [A, B | {"bus": "2"}], links=[link], **blown))
    table = replay(result, draws=DRAWS).violations.set_index(["limit", "subject"])["rate"]
    assert list(table["generator_max"]) == [near(above(2)), near(above(2))]
    assert table["generator_min", "B"] == near(above(3))


def storage_alone(periods, battery=BATTERY, farm=FARM | {"error_std_mw": 2}, load=120, **rest):
    return windy([load] * periods, [A | {"p_min_mw": 100}], farm, storage=[battery], **rest)


def test_errors_that_last_empty_storage_more_often():
    # Four errors of 2 MW add up to a deviation of 4 MWh, or of 8 if they last. S holds 10 MWh.
    result = run(storage_alone(4))
    assert result.summary["chances"]["storage_energy"]["chance"] == pytest.approx(
        above(2.5), abs=1e-4
    )
    assert "11% in period 4, if errors last for hours" in result.summary["warnings"][0]
    assert rates(result)["storage_energy"] == near(above(2.5))
    assert rates(result, persistence=1)["storage_energy"] == near(above(1.25))
    spread = 2 * sum(0.5 ** abs(s - t) for s in range(4) for t in range(4)) ** 0.5
    assert rates(result, persistence=0.5)["storage_energy"] == near(above(10 / spread))
    band = replay(result, draws=4000).levels.iloc[-1]
    assert [band["p05_mwh"], band["p95_mwh"]] == pytest.approx([10 - 6.58, 10 + 6.58], abs=0.5)


def test_a_reservoir_spills_less_before_it_runs_dry():
    none = BATTERY | {"energy_max_mwh": 0, "energy_initial_mwh": 0, "charge_max_mw": 5}
    result = run(storage_alone(1, none, load=130, storage_inflow={"S": [12]}))
    assert result.summary["chances"]["storage_energy"]["chance"] == pytest.approx(
        above(1), abs=1e-3
    )
    assert rates(result)["storage_energy"] == near(above(1))


def test_charging_has_an_efficiency_of_its_own():
    lossy = BATTERY | {"charge_efficiency": 0.5, "energy_initial_mwh": 19}
    table = replay(storage_alone(1, lossy), draws=DRAWS).violations.set_index("limit")
    assert table.loc["storage_full", "rate"] == near(above(1))


def test_storage_hours_promise_only_with_trading_back():
    result = run(storage_alone(24, security={"storage": True, "storage_hours": 2}))
    assert "S holds only if the level is traded back" in result.summary["warnings"][0]
    found = replay(result, draws=2000).summary
    assert found["limits"]["storage_energy"]["promised"] is None
    assert found["violation_rates"]["storage_energy"] > 0.1


def test_a_large_mean_error_while_charging_is_warned_of():
    # The market fills S to its margin, with losses on a mean of 6 MW that a real unit never has.
    battery = BATTERY | {"efficiency": 0.8, "energy_initial_mwh": 10, "charge_cost": -1}
    battery |= {"discharge_cost": 5, "energy_max_mwh": 14}
    scenario = storage_alone(1, battery, FARM | {"error_mean_mw": 6, "error_std_mw": 1}, 108)
    result = run(scenario, secure=True)
    assert any("S lacks the room" in w and "mean error" in w for w in result.summary["warnings"])
    assert rates(result)["storage_energy"] > 0.06


def test_the_nadir_when_winds_inertia_falls_short():
    # 10 MW come in 10 s, so 50 MW·s are lacking, and 0.5 Hz takes 2,500 MW·s. W's firm part is it.
    farm, firm = FARM | {"inertia_error_std_s": 2}, 25 + 2 * NormalDist().inv_cdf(0.95) + 1e-6
    offer = {"agent": "A", "response": "slow", "max_mw": 10}
    scenario = windy(
        [50],
        [A],
        farm,
        wind_inertia={"W": [firm]},
        responses=[{"name": "slow", "ramp_s": 10}],
        response_offers=[offer],
        frequency={"largest_loss_mw": 10, "max_deviation_hz": 0.5},
    )
    found = rates(scenario)
    assert (found["nadir"], found["inertia"]) == (near(0.05), 0)


def test_a_zone_has_its_own_inertia_and_a_shortfall_is_no_promise():
    buses = [{"name": "1", "zone": "north"}, {"name": "2", "zone": "south"}]
    generators = [A | {"inertia_s": 4}, B | {"bus": "2", "inertia_s": 1}]
    floors = {"inertia_requirement": {"south": [300]}, "market": {"inertia_shortfall_price": 1}}
    found = replay(market([50], generators, buses=buses, **floors), draws=10).summary
    worst = found["limits"]["inertia"]
    assert (worst["subject"], worst["rate"], worst["promised"]) == ("zone south", 1, None)


def test_reserve_that_was_not_bought_is_out_of_balance():
    scenario = windy([120], [A], market={"reserve_shortfall_price": 1})
    found = replay(scenario, draws=1000).summary
    assert found["causes"]["reserve_not_bought"] == found["days_out_of_balance"] > 0.99


def test_a_history_is_matched_by_forecast_level(tmp_path):
    # Calm hours err by 1 MW and windy ones by 30. A has 10 MW to spare in the calm period.
    past = {"wind_errors": {"W": [1, 30, -1, -30] * 5}, "wind_past_forecasts": {"W": [2, 80] * 10}}
    levels = {"uncertainty": {"forecast_levels": 2}}
    scenario = market(
        [92, 130], [A | {"p_min_mw": -9}], wind=[FARM], wind_power={"W": [2, 80]}, **past, **levels
    )
    scenario = scenario.with_unit("A", risk=0.2)
    scenario.save(tmp_path)
    result = run(scenario)
    for history in (tmp_path / "wind_errors.csv", scenario.wind_errors):
        found = replay(result, history=history).summary
        assert (found["violation_rates"]["generator_max"], found["warnings"]) == (0, [])
    unmatched = replay(result, history=series({"W": [30, 1, 1]})).summary
    assert unmatched["violation_rates"]["generator_max"] == 1 / 3
    assert "calm or not" in unmatched["warnings"][0]


def test_the_wind_that_blew_pools_the_limits_near_their_margins(tmp_path):
    # A has 17 MW to spare in the first four periods, and 60 in the last.
    blew = {"W": [0, 20, 20, 10, 20]}
    scenario = windy([103] * 4 + [60], [A], wind_actual=blew)
    rolled = roll(scenario, step=2, look_ahead=0, out=tmp_path / "days")
    for source, days in ((scenario, 1), (rolled, 3), (tmp_path / "days", 3)):
        found = replay(source, actual=True).summary
        worst = found["limits"]["generator_max"]
        assert (worst["rate"], worst["pooled"], worst["exceeded_elsewhere"]) == (0.25, 4, 0)
        assert (found["days_out_of_balance"], found["periods_out_of_balance"]) == (1 / days, 0.2)
        assert found["unbalanced_energy"]["mean_short_mwh"] == pytest.approx(3)
    with pytest.raises(InputError, match="Drop draws"):
        replay(scenario, actual=True, draws=5)
    with pytest.raises(InputError, match=r"no wind_actual\.csv"):
        replay(no_ramp(), actual=True)


def test_security_side_by_side():
    table = compare_security(no_ramp(), draws=DRAWS).table
    assert list(table.index) == ["none", "storage", "ramps", "lines", "all"]
    assert list(table["total_cost"]) == pytest.approx([500, 500, 1322.43, 500, 1322.43], abs=0.01)
    assert list(table["ramp_rate"]) == [near(0.5), near(0.5), 0, near(0.5), 0]


def meshed_market(seed):
    """Five buses with two loops, and three farms that are biased and err together."""
    rng = np.random.default_rng(seed)
    draw, buses, periods = rng.uniform, list("12345"), 3
    generators = [
        {"name": f"G{bus}", "bus": bus, "p_min_mw": draw(0, 8), "p_max_mw": draw(70, 110)}
        | {"linear_cost": draw(5, 45), "quadratic_cost": seed % 2 * draw(0, 0.1)}
        | {"no_load_cost": draw(0, 60), "ramp_up_mw_per_h": draw(8, 30)}
        | {"ramp_down_mw_per_h": draw(8, 30)}
        for bus in buses
    ]
    farms = [
        FARM
        | {"name": f"W{n}", "bus": rng.choice(buses), "error_std_mw": draw(2, 4)}
        | {"error_mean_mw": draw(-1.5, 1.5)}
        for n in range(3)
    ]
    battery = BATTERY | {"bus": rng.choice(buses), "efficiency": draw(0.85, 1)}
    ends = ["12", "23", "34", "45", "51", "13"]
    lines = [line(*pair, draw(15, 40), draw(0.05, 0.25)) for pair in ends]
    shape = ("normal", "normal", "student-t", "chebyshev")[seed // 2 % 4]
    return market(
        {bus: draw(25, 45) + draw(-4, 4, periods) for bus in buses},
        generators,
        [battery],
        farms,
        lines,
        wind_power={farm["name"]: draw(8, 20, periods) for farm in farms},
        uncertainty={"correlation": draw(0, 0.8), "distribution": shape},
        risk=0.3 if shape == "chebyshev" else float(rng.choice([0.02, 0.05, 0.1])),
        market={"value_of_lost_load": 1000},
    )


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_a_secure_market_keeps_every_limit(seed):
    result = run(meshed_market(seed), secure=True)
    assert holds(result)
    assert not [warning for warning in result.summary["warnings"] if "chance" in warning]
    for persistence in (0, 0.95):
        table = replay(result, draws=20_000, seed=seed, persistence=persistence).violations
        assert set(UNSECURED) <= set(table["kind"])
        risk = table["promised"]
        assert (table["rate"] <= risk + 4.5 * (risk * (1 - risk) / 20_000) ** 0.5).all()


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_the_chances_are_those_that_replay_counts(seed):
    scenario = meshed_market(seed).with_settings(uncertainty={"distribution": "normal"})
    stored = Stored.of(result := run(scenario))
    chances, found = Chances(stored.scenario, stored.market_results), rates(result, seed=seed)
    assert found["line"] == pytest.approx(chances.lines.max(), abs=0.012)
    assert found["ramp"] == pytest.approx(chances.ramps().max(), abs=0.012)
    # Losses skew the level, which its mean and deviation do not show.
    assert found["storage_energy"] == pytest.approx(chances.levels[0].max(), abs=0.04)
    lasting = rates(result, persistence=1)["storage_energy"]
    assert lasting == pytest.approx(chances.levels[1].max(), abs=0.012)


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_a_secure_rolled_run_keeps_its_limits_across_days(seed):
    rolled = roll(meshed_market(seed), step=1, look_ahead=1, secure=True)
    assert list(rolled.local_prices["reserve"].columns) == list("12345")
    assert replay(rolled, draws=20_000, seed=seed).summary["promise_kept"]


@pytest.mark.long
@pytest.mark.parametrize("name", ["illustrative", "ieee118"])
def test_the_examples_keep_every_limit_when_secure(name):
    result = run(name, secure=True)
    for persistence in (0, 0.9, 1):
        found = replay(result, draws=20_000, persistence=persistence).summary
        assert all(worst["promised"] == 0.05 for worst in found["limits"].values() if worst)
        assert max(found["violation_rates"].values()) < 0.057
