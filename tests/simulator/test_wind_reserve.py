"""A farm that holds back some of its forecast can take a share of the error."""

import pytest

import inertia_market as im
from tests.markets import FARM, B, holds, line, market, random_market, seeds

Z = 1.6448536  # the normal quantile at a risk of 5%
MUST_RUN = B | {"p_min_mw": 20, "must_run": True}
SELLER = FARM | {"error_std_mw": 10, "sells_reserve": True}


def windy(load=50, forecast=100, farm=SELLER, **rest):
    return market([load], [MUST_RUN], wind=[farm], wind_power={"W": [forecast]}, **rest)


def award(result):
    return result.dispatch.query("agent == 'W'")[["energy_mw", "reserve_share"]].iloc[0].tolist()


@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_a_curtailed_farm_covers_its_own_error(engine):
    unsold = im.run(windy(farm=SELLER | {"sells_reserve": False}), engine=engine)
    assert unsold.total_cost == pytest.approx(1822.43, abs=0.005)
    result = im.run(windy(), engine=engine)
    assert result.total_cost == pytest.approx(1000)
    assert award(result) == pytest.approx([30, 1])
    assert holds(result)


@pytest.mark.parametrize(("load", "forecast", "limit"), [(50, 40, "wind_max"), (50, 100, None)])
def test_replay_finds_the_farms_limit_passed_at_its_risk(load, forecast, limit):
    days = im.replay(im.run(windy(load, forecast)), draws=20_000)
    rates = days.violations.set_index("limit")["rate"]
    assert rates["wind_max"] == pytest.approx(0.05 * bool(limit), abs=0.005)
    assert days.summary["unchecked_units"] == []
    assert days.summary["causes"]["wind_limit"] == pytest.approx(rates.filter(like="wind").sum())


def test_room_above_costs_the_farm_energy_and_sets_the_price():
    # w = 40 - 10Zα and 50 - w = 20 + 10Z(1 - α), so the two margins share 10Z - 10 MW evenly.
    result = im.run(windy(forecast=40))
    share = (10 * Z + 10) / (20 * Z)
    assert award(result) == pytest.approx([40 - 10 * Z * share, share])
    assert result.service_prices["reserve_price"].iloc[0] == pytest.approx(25 * 10 * Z)
    row = im.explain(result, product="reserve", period=1).resources.query("agent == 'W'")
    assert row["room for reserve"].tolist() == pytest.approx([25 * 10 * Z])


def test_a_farm_keeps_room_below_at_its_own_risk():
    # At a risk of 20% its margin is 8.416 MW, which its 10 MW of output covers.
    assert im.run(windy(30, farm=SELLER | {"risk": 0.2})).total_cost == pytest.approx(1000)
    with pytest.raises(im.ClearingError, match="too little room"):
        im.run(windy(30))


def test_the_audit_holds_a_farm_to_its_margins():
    result = im.run(windy())
    result.scenario.wind_power["W"] = 40
    assert "W: output, with its reserve margin, is above the forecast by 6.4" in " ".join(
        im.verify(result).summary["audit"]["failures"]
    )
    result.scenario.wind["sells_reserve"] = False
    assert "reserve_share differs from 0" in im.verify(result).summary["audit"]["failures"][0]


def test_real_time_releases_the_room_and_may_pass_the_forecast():
    scenario = market(
        [80, 50],
        [MUST_RUN],
        wind=[SELLER],
        wind_power={"W": [40, 40]},
        wind_actual={"W": [55, 20]},
    )
    result = im.run(scenario)
    assert im.settle(result).output["W"].tolist() == pytest.approx([55, 20])
    assert im.replay(result, actual=True).summary["limits"]["wind_power"]["exceeded"] == 1


def test_a_farm_that_covers_its_own_error_needs_no_margin_on_a_secure_line():
    scenario = windy(farm=SELLER | {"bus": "2"}, lines=[line("2", "1", limit=30)])
    result = im.run(scenario, secure=True)
    assert award(result) == pytest.approx([30, 1])
    assert result.summary["chances"]["line"] is None


def test_the_papers_formulation_says_that_it_has_no_use_for_the_column():
    result = im.run(windy(100, 40), formulation="paper")
    assert award(result) == [40, 0]
    assert any("sells_reserve has no effect for W" in w for w in result.summary["warnings"])


def test_the_column_is_saved_only_where_it_is_used(tmp_path):
    for sells in (False, True):
        windy(farm=SELLER | {"sells_reserve": sells}).save(folder := tmp_path / str(sells))
        assert ("sells_reserve" in (folder / "wind.csv").read_text()) == sells


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_a_farms_reserve_never_costs_more_and_is_an_equilibrium(seed):
    scenario = random_market(seed)
    result = im.run(scenario.with_tables(wind=scenario.wind.assign(sells_reserve=True)), gap=1e-9)
    assert result.total_cost <= im.run(scenario).total_cost * (1 + 1e-8)
    assert holds(result)
