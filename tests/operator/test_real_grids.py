"""Links, outages, reservoirs, data by period, shortfalls, demand and priced offers, by hand."""

import pytest

from inertia_market import InputError, run, verify
from tests.markets import BATTERY, FARM, A, B, everything_market, holds, line, market, seeds

FAR = B | {"bus": "2"}
LINK = {"name": "D", "from_bus": "1", "to_bus": "2", "max_mw": 50}
BUYER = {"name": "D", "bus": "1", "max_mw": 100, "value": 70, "slope": 1}
RULES = pytest.mark.parametrize("pricing", ["fixed", "relaxed", "convex-hull"])


def energy(result, agent):
    return list(result.dispatch.query("agent == @agent")["energy_mw"])


def checked(scenario, tmp_path, **options):
    result = run(scenario, **options)
    result.save(tmp_path / "out")
    assert verify(tmp_path / "out").passed
    assert result.summary["equilibrium"]["fixed_commitment"]["holds"]
    return result


@RULES
def test_a_link_with_losses(tmp_path, pricing):
    scenario = market({"2": [80]}, [A, FAR], links=[LINK | {"efficiency": 0.9}])
    result = checked(scenario, tmp_path, pricing=pricing)
    assert (result.total_cost, energy(result, "B"), result.flows.iloc[0, 0]) == (2250, [35], 50)
    assert list(result.energy_price.iloc[0]) == [10, 50]
    assert result.summary["settlement"]["congestion_rent"] == 1750


def test_a_link_that_does_not_follow_the_prices_is_found():
    result = run(market({"2": [80]}, [A, FAR], links=[LINK | {"cost": 2}]))
    assert result.total_cost == 2100
    result.energy_price["2"] = 11
    assert verify(result).summary["settlement"]["rent_forgone"] == pytest.approx(50 * (2 - 1))


def test_inertia_and_reserve_do_not_cross_a_link(tmp_path):
    units = [
        A | {"inertia_s": 9, "reserve_cost": 1},
        FAR | {"inertia_s": 4, "p_min_mw": 20, "reserve_cost": 7},
    ]
    farms = [FARM | {"error_std_mw": 1}, FARM | {"name": "V", "bus": "2", "error_std_mw": 2}]
    power = {"W": [0], "V": [0]}
    scenario = market(
        {"2": [40]},
        units,
        wind=farms,
        wind_power=power,
        links=[LINK],
        frequency={"min_inertia_s": 1},
    )
    result = checked(scenario, tmp_path)
    assert energy(result, "B") == pytest.approx([20 + 2 * 1.6448536])
    assert list(result.reserve_price.iloc[0]) == pytest.approx([1, 7 + 40 * 2 * 1.6448536])
    assert list(result.inertia_price.columns) == ["1", "2"]
    assert result.dispatch["reserve_share"].sum() == 2


def two_lines(**columns):
    lines = [line("1", "2", 60) | columns | {"name": name} for name in ("L", "M")]
    return market({"2": [90]}, [A, FAR], lines=lines)


@RULES
def test_the_loss_of_a_line(tmp_path, pricing):
    result = checked(two_lines(), tmp_path, outages=True, pricing=pricing)
    assert (result.total_cost, list(result.energy_price.iloc[0])) == (2100, [10, 50])
    assert run(two_lines(emergency_limit_mw=75), outages=True).total_cost == 1500
    assert run(two_lines(), secure=True).total_cost == 900


def test_the_audit_names_the_outage():
    result = run(two_lines())
    result.scenario.settings = two_lines().with_settings(security={"outages": True}).settings
    assert "Line L, if M is lost" in verify(result).summary["audit"]["failures"][0]


def test_lines_whose_loss_is_left_out_are_named():
    result = run(market({"2": [50]}, [A, FAR], lines=[line("1", "2", 60)]), outages=True)
    assert "L12 is not withstood: it would split" in " ".join(result.summary["warnings"])
    result = run(two_lines(contingency=False), outages=True)
    assert (result.total_cost, "L and M is not withstood" in result.summary["warnings"][0]) == (
        900,
        True,
    )


def test_limits_by_period_and_direction(tmp_path):
    lines = [line("2", "1", 10) | {"reverse_limit_mw": 30}]
    assert checked(market({"2": [90]}, [A, FAR], lines=lines), tmp_path).total_cost == 3300
    scenario = market(
        {"2": [90, 90]}, [A, FAR], lines=[line("1", "2")], line_limit={"L12": [70, 0]}
    )
    result = run(scenario)
    assert (energy(result, "A"), holds(result)) == ([70, 0], True)


def test_a_reservoir(tmp_path):
    store = BATTERY | {"discharge_max_mw": 100, "energy_max_mwh": 40, "energy_initial_mwh": 0}
    result = checked(market([150, 150], storage=[store], storage_inflow={"S": [120, 0]}), tmp_path)
    assert (result.total_cost, energy(result, "S")) == (2200, [80, 40])
    flood = run(market([150], storage=[store], storage_inflow={"S": [200]}))
    assert flood.dispatch["spill_mw"].max() == 60


def test_two_efficiencies_a_leak_and_a_cyclic_level(tmp_path):
    store = BATTERY | {"charge_efficiency": 0.5, "efficiency": 0.8, "self_discharge_per_h": 0.1}
    scenario = market([150, 50], storage=[store | {"cyclic": True}], period_hours=2)
    # 20 MW for two hours stores 20 MWh, of which 81% is left, and 80% of that comes out.
    assert energy(checked(scenario, tmp_path), "S") == pytest.approx([20 * 0.81 * 0.8 / 2, -20])


def test_costs_by_period_and_carbon(tmp_path):
    units = [A | {"emissions_t_per_mwh": 1}, B | {"emissions_t_per_mwh": 0.5}]
    scenario = market([50, 50], units, generator_cost={"A": [10, 45]}, market={"carbon_price": 20})
    result = checked(scenario, tmp_path)
    assert (list(result.energy_price.iloc[:, 0]), result.summary["emissions_t"]) == ([30, 60], 75)


@RULES
def test_inertia_goes_short_at_its_price(tmp_path, pricing):
    scenario = market(
        [50],
        [A | {"inertia_s": 3}],
        frequency={"min_inertia_s": 4},
        market={"inertia_shortfall_price": 2},
    )
    result = checked(scenario, tmp_path, pricing=pricing)
    assert (result.total_cost, result.service_prices["inertia_price"].iloc[0]) == (700, 2)
    assert result.summary["shortfalls"] == {"inertia": {"1": 100}}
    assert "Inertia goes short by up to 100 MW·s" in " ".join(result.summary["warnings"])


@pytest.mark.parametrize("secure", [False, True])
def test_reserve_goes_short_at_its_price(tmp_path, secure):
    wind = {"wind": [FARM | {"error_std_mw": 10 / 1.6448536269514722}], "wind_power": {"W": [0]}}
    scenario = market([96], [A], **wind, market={"reserve_shortfall_price": 100})
    result = checked(scenario, tmp_path, secure=secure)
    assert (result.total_cost, result.service_prices["reserve_price"].iloc[0]) == pytest.approx(
        (1020, 100)
    )


@RULES
def test_demand_answers_the_price(tmp_path, pricing):
    result = checked(market([60], demand=[BUYER]), tmp_path, pricing=pricing)
    assert (energy(result, "D"), result.energy_price.iloc[0, 0]) == (
        pytest.approx([-40]),
        pytest.approx(30),
    )
    summary = result.summary
    assert [
        summary[key] for key in ("total_cost", "demand_value", "welfare", "lower_bound")
    ] == pytest.approx([1000, 2000, 1000, 1000])
    assert result.agents.loc["D", ["kind", "profit"]].tolist() == ["demand", pytest.approx(800)]


def test_demand_takes_its_energy_when_that_is_cheapest(tmp_path):
    buyer = BUYER | {"max_mw": 50, "value": 0, "slope": 0, "energy_mwh": 60}
    result = checked(market([90, 40], demand=[buyer]), tmp_path)
    assert (energy(result, "D"), result.total_cost) == ([-10, -50], 1900)
    assert result.agents.loc["D", "make_whole"] == 0
    with pytest.raises(InputError, match="energy_mwh: it can take only 30 MWh"):
        market([90, 40], demand=[buyer], demand_max={"D": [10, 20]})


def inertia_from_wind(**settings):
    return market(
        [50],
        [A],
        [BATTERY | {"inertia_max_s": 5, "inertia_cost": 1, "discharge_cost": 99}],
        [FARM | {"inertia_cost": 2}],
        wind_power={"W": [10]},
        wind_inertia={"W": [5]},
        inertia_requirement={"system": [300]},
        **settings,
    )


def test_a_farm_that_asks_a_price_sells_only_the_inertia_that_is_needed(tmp_path):
    result = checked(inertia_from_wind(), tmp_path)
    assert (result.total_cost, result.service_prices["inertia_price"].iloc[0]) == (900, 2)
    assert list(result.dispatch["inertia_mws"]) == [0, 100, 200]


def test_unpaid_inertia_is_no_equilibrium():
    result = run(inertia_from_wind(market={"inertia_tariff": 0}))
    assert result.agents["regret_fixed_commitment"].to_dict() == {"A": 0, "S": 100, "W": 400}
    assert verify(result).passed


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_every_feature_at_once(seed, tmp_path):
    scenario, options = everything_market(seed), {"secure": seed % 4 < 3, "outages": seed % 3 < 2}
    assert holds(checked(scenario, tmp_path, **options))
    hull = run(scenario, **options, pricing="convex-hull").summary
    gap = -hull["welfare"] - hull["pricing_cost"]
    assert hull["settlement"]["uplift"] == pytest.approx(gap, abs=0.02)
