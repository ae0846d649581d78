"""A result in its network's own tables is what PyPSA's optimisation puts there."""

import pytest
from pandas.testing import assert_frame_equal

from inertia_market import InputError, import_pypsa, load_result, roll, run
from tests.scenarios.importers.networks import SOLVER, random_network, two_buses

TABLES = {
    "generators_t": ["p"],
    "storage_units_t": ["p", "p_dispatch", "p_store", "state_of_charge"],
    "stores_t": ["p", "e"],
    "lines_t": ["p0", "p1"],
    "transformers_t": ["p0", "p1"],
    "links_t": ["p0", "p1"],
    "loads_t": ["p"],
    "buses_t": ["p"],
}


def assert_same_tables(ours, theirs, tables):
    for component, names in tables.items():
        for name in names:
            expected = getattr(theirs, component)[name].dropna(axis=1)
            found = getattr(ours, component)[name][expected.columns]
            assert found.index.equals(expected.index)
            assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-4), component


def test_renamed_assets_and_statistics_agree_with_pypsa(pypsa):
    network = random_network(pypsa, 1)
    # With less water none is spilt, so there is one optimum.
    network.storage_units_t.inflow["dam"] *= 0.3
    network.add("Store", "debt", bus="h1", e_nom=5, e_min_pu=-1, marginal_cost=0.3)
    ours = run(import_pypsa(network).scenario).to_pypsa(network)
    assert network.generators_t.p.empty
    network.optimize(**SOLVER)
    assert ours.objective == pytest.approx(network.objective)
    assert ours.stores_t.e["debt"].min() == pytest.approx(-5)
    assert_same_tables(ours, network, TABLES)
    # While both links to the tank are idle, any price between theirs is optimal there.
    network.buses_t.marginal_price["tank"] = ours.buses_t.marginal_price["tank"]
    assert_same_tables(ours, network, {"buses_t": ["marginal_price"]})
    assert_frame_equal(ours.statistics(), network.statistics(), atol=1e-2)


def test_a_rolled_commitment_agrees_with_pypsa(pypsa, tmp_path):
    network = two_buses(pypsa, load=(40, 80, 90, 40))
    costs = {"start_up_cost": 70, "shut_down_cost": 5, "stand_by_cost": 9, "up_time_before": 0}
    network.add("Generator", "C", bus="b", p_nom=50, marginal_cost=20, committable=True, **costs)
    rolled = roll(import_pypsa(network).scenario, step=2, look_ahead=2)
    network.optimize(**SOLVER)
    ours = rolled.to_pypsa(network)
    assert ours.generators_t.status["C"].tolist() == [0, 1, 1, 0]
    assert_same_tables(ours, network, {"generators_t": ["p", "status", "start_up", "shut_down"]})
    assert ours.statistics.opex().sum() == pytest.approx(network.objective)
    assert ours.buses_t.v_ang.empty
    ours.export_to_netcdf(tmp_path / "solved.nc")
    assert pypsa.Network(tmp_path / "solved.nc").buses_t.marginal_price["b"][1] == 20


def test_what_the_market_added_is_added_to_the_network(pypsa, tmp_path):
    network = two_buses(pypsa, load=(10, 80, 400))
    network.add("Generator", "mill", bus="a", p_nom=9, carrier="wind", p_max_pu=[1, 0.5, 0])
    scenario = import_pypsa(network, wind_errors=True, wind_farms=1, storage_units=1).scenario
    scenario = scenario.with_settings(market={"value_of_lost_load": 900}).between(1, 2)
    run(scenario).save(tmp_path / "result")
    ours = load_result(tmp_path / "result").to_pypsa(network)
    assert ours.snapshots.tolist() == [1, 2]
    assert ours.generators.index.tolist() == ["A", "B", "mill", "W1", "shed at b"]
    assert ours.buses_t.p["b"].tolist() == pytest.approx((-ours.lines_t.p0["ab"]).tolist())
    assert ours.statistics.energy_balance().sum() == pytest.approx(0, abs=1e-4)


def test_one_bus_has_the_systems_price(pypsa):
    network = pypsa.Network()
    network.add("Bus", "only")
    network.add("Generator", "A", bus="only", p_nom=9, marginal_cost=7)
    network.add("Load", ["x", "y"], bus="only", p_set=[1, 2])
    ours = run(import_pypsa(network).scenario).to_pypsa(network)
    assert ours.buses_t.marginal_price.loc["now"].to_dict() == {"only": 7}
    assert ours.loads_t.p.loc["now"].to_dict() == {"x": 1, "y": 2}


@pytest.mark.parametrize(("option", "size"), [("keep_sizes", 100), ("optimise_sizes", 60)])
def test_extendable_assets_have_the_size_that_was_cleared(pypsa, option, size):
    network = two_buses(pypsa)
    network.generators.loc["A", ["p_nom_extendable", "capital_cost"]] = True, 1
    ours = run(import_pypsa(network, **{option: True}).scenario).to_pypsa(network)
    assert ours.generators["p_nom_opt"].to_dict() == {"A": size, "B": 100}


def test_another_network_is_refused(pypsa):
    result = run(import_pypsa(two_buses(pypsa)).scenario)
    more, fewer, weaker, slower = (two_buses(pypsa) for _ in range(4))
    more.add("Generator", "C", bus="a", p_nom=5)
    fewer.remove("Generator", "B")
    weaker.lines["s_nom"] = 50.0
    slower.snapshot_weightings *= 2
    for network, message in (
        (more, "not the network that was imported: the result has no generator 'C'"),
        (fewer, "it has no generator 'B'"),
        (weaker, "its line 'ab' differs in limit_mw"),
        (slower, "its snapshots last 2 h"),
        (two_buses(pypsa, load=(80, 41)), "its load at bus 'b' differs"),
        (two_buses(pypsa, load=(80,)), "it has no snapshot 1"),
        (pypsa.Network(), "it has no bus"),
        ("grid.nc", "needs a pypsa.Network, not str"),
    ):
        with pytest.raises(InputError, match=message):
            result.to_pypsa(network)
