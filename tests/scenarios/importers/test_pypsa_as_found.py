"""PyPSA networks as people have them: unsolved, old, typed by hand, or with stand-ins."""

import json

import numpy as np
import pytest

from inertia_market import ClearingError, InputError, import_pypsa, load_scenario, run, verify
from tests.scenarios.importers.networks import optimum, two_buses

ENDS = {"bus0": "a", "bus1": "b"}
TWO_HOURS = {
    "buses": "name\na",
    "generators": "name,bus,p_nom,marginal_cost\ng,a,100,10\nh,a,100,50",
    "loads": "name,bus\nd,a",
    "snapshots": "snapshot\n2030-01-01 00:00\n2030-01-01 01:00",
    "generators-p_max_pu": "snapshot,g\n2030-01-01 00:00,0.2\n2030-01-01 01:00,1",
    "loads-p_set": "snapshot,d\n2030-01-01 00:00,20\n2030-01-01 01:00,120",
}


@pytest.fixture
def network(pypsa):
    """As it is, it costs 2,000."""
    return two_buses(pypsa)


@pytest.fixture
def folder(pypsa, tmp_path):
    def write(**changes):
        for name, text in (TWO_HOURS | changes).items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text + "\n")
        return tmp_path

    return write


def cost(imported, **options):
    return run(imported.scenario, **options).total_cost


def warned(imported):
    return "\n".join(imported.warnings)


def add_candidate(network, **more):
    values = {"p_nom": 5, "marginal_cost": 20, "capital_cost": 25, "p_nom_extendable": True}
    network.add("Generator", "new", bus="b", **values | more)


def test_an_unsolved_network_is_kept_or_optimised_as_the_refusal_says(network, command, tmp_path):
    add_candidate(network)
    network.export_to_netcdf(tmp_path / "grid.nc")
    refused = command("import", "pypsa", "grid.nc", "--out", "made")
    assert refused.status == 2
    # Each MW of it saves 30 in the first hour, up to 20 MW.
    for flag, built in (("--keep-sizes", 5), ("--optimise-sizes", 20)):
        assert flag in refused.err
        done = command("import", "pypsa", "grid.nc", flag, "--out", flag[2:], "--json")
        assert json.loads(done.out)["warnings"] == []
        assert run(load_scenario(tmp_path / flag[2:])).total_cost == pytest.approx(
            2000 - 30 * built
        )


def test_a_network_that_grew_after_its_solve(network):
    optimum(network)
    add_candidate(network)
    assert "'new': p_nom_opt is 0" in warned(import_pypsa(network))
    network.generators.loc["new", "p_nom_min"] = 30
    with pytest.raises(InputError, match=r"'new': p_nom_opt breaks p_nom_min.*--keep-sizes"):
        import_pypsa(network)
    assert "'new': p_nom is kept, though" in warned(import_pypsa(network, keep_sizes=True))
    units = import_pypsa(network, optimise_sizes=True).scenario.generators
    assert units.loc["new", "p_max_mw"] == pytest.approx(30)
    assert network.generators.loc["new", ["p_nom", "p_nom_opt"]].tolist() == [5, 0]


@pytest.mark.parametrize("extendable", [False, True])
def test_one_stale_size_does_not_make_a_network_solved(network, extendable):
    network.generators.loc["A", ["p_nom_opt", "p_nom_extendable"]] = 100, extendable
    add_candidate(network)
    with pytest.raises(InputError, match="'new': extendable, but the network has not been solved"):
        import_pypsa(network)


def test_optimising_prints_nothing_and_passes_over_what_is_not_built(network, capfd):
    add_candidate(network)
    network.add("Transformer", "spare", **ENDS, x=0.1)
    imported = import_pypsa(network, optimise_sizes=True)
    assert capfd.readouterr() == ("", "")
    assert imported.scenario.generators.loc["new", "p_max_mw"] == pytest.approx(20)


def test_sizes_that_cannot_be_optimised(network):
    add_candidate(network, p_nom_max=1)
    network.loads_t.p_set["town"] = 900.0
    with pytest.raises(ClearingError, match=r"infeasible.*--keep-sizes"):
        import_pypsa(network, optimise_sizes=True)
    with pytest.raises(InputError, match="exclude each other"):
        import_pypsa(network, optimise_sizes=True, keep_sizes=True)


def test_only_known_machines_on_ac_buses_get_inertia(pypsa):
    network = pypsa.Network()
    network.add("Bus", ["a", "pipe"], carrier=["AC", "gas"])
    network.add("Load", "town", bus="a", p_set=50)
    plant = {"committable": True, "p_min_pu": 0.4, "up_time_before": 0, "marginal_cost": 50}
    network.add("Generator", "plant", bus="a", p_nom=100, carrier="Natural Gas", **plant)
    network.add("Generator", "well", bus="pipe", p_nom=900, carrier="gas")
    network.add("Generator", "endless", bus="a", p_nom=np.inf, carrier="oil", marginal_cost=900)
    others = ["unserved energy", "Sonne", "gas import", "solar thermal", "hydrogen", ""]
    network.add("Generator", list("uvwxyz"), bus="a", p_nom=500, carrier=others)
    network.add("StorageUnit", ["vast", "cavern"], bus=["a", "pipe"], p_nom=[np.inf, 9])
    imported = import_pypsa(network, inertia=True)
    assert not imported.scenario.storage["inertia_max_s"].any()
    units = imported.scenario.generators
    assert units.index[units["inertia_s"] > 0].tolist() == ["plant"]
    assert not units.loc["u", "sells_reserve"]
    assert cost(imported) == pytest.approx(40 * 50)
    assert "'v' (carrier 'Sonne')" in warned(imported)
    said = " ".join([*imported.warnings, *imported.notes])
    assert all(f"'{name}'" in said for name in units.index.drop("plant"))
    units = import_pypsa(network, inertia=True, machines=["hydrogen", "z"]).scenario.generators
    assert units.index[units["inertia_s"] > 0].tolist() == ["plant", "y", "z"]
    with pytest.raises(InputError, match="Did you mean 'hydrogen'"):
        import_pypsa(network, inertia=True, machines="hydrogn")
    network.remove("Generator", ["plant", "z"])
    with pytest.raises(InputError, match=r"no generator is known to be a machine.*--machine"):
        import_pypsa(network, inertia=True)


@pytest.mark.parametrize(
    "rows",
    [
        "2030-01-01 01:00,120\n2030-01-01 00:00,20",
        "2030-01-01T02:00:00+01:00,120\n2030-01-01T01:00:00+01:00,20",
        "1,120\n0,20",
    ],
)
def test_a_series_is_read_by_its_stamps(folder, rows):
    imported = import_pypsa(folder(**{"loads-p_set": f"snapshot,d\n{rows}"}))
    assert "loads-p_set.csv: its rows are not in the order" in warned(imported)
    assert cost(imported) == pytest.approx(200 + 1000 + 20 * 50)


def test_other_stamps_are_warned_of_but_not_another_spelling(folder):
    series = "snapshot,d\n{0}-01-01T00:00:00,20\n{0}-01-01T01:00:00,120"
    assert not import_pypsa(folder(**{"loads-p_set": series.format(2030)})).warnings
    imported = import_pypsa(folder(**{"loads-p_set": series.format(2019)}))
    assert "loads-p_set.csv: its rows, from '2019" in warned(imported)


def test_a_series_with_no_stamps_is_refused(folder):
    with pytest.raises(InputError, match=r"loads-p_set\.csv: PyPSA takes its only column"):
        import_pypsa(folder(**{"loads-p_set": "d\n20\n120"}))


def test_missing_snapshots_are_taken_from_the_series(folder):
    imported = import_pypsa(folder(snapshots=None))
    assert imported.scenario.load.index.tolist() == ["2030-01-01T00:00", "2030-01-01T01:00"]
    assert [warning[:24] for warning in imported.warnings] == ["snapshots.csv is missing"]
    assert cost(imported) == pytest.approx(2200)
    with pytest.raises(InputError, match=r"p_set.csv: it has 1 rows.*snapshots.csv, which is miss"):
        import_pypsa(folder(snapshots=None, **{"loads-p_set": "snapshot,d\n0,20"}))


def test_a_series_with_no_table_of_its_assets_is_named(folder):
    assert "does not read loads-p_set.csv" in warned(import_pypsa(folder(loads=None)))


def test_an_old_file_is_warned_of(folder, network, tmp_path):
    said = warned(import_pypsa(folder(network="name,co2_limit,now,srid\nold,10,now,4326")))
    assert "co2_limit (10)" in said
    assert "states no pypsa_version" in said
    dataset = network.export_to_netcdf()
    dataset.attrs |= {"network_pypsa_version": "0.17.1", "network_co2_limit": 5.0}
    dataset.to_netcdf(tmp_path / "old.nc")
    said = warned(import_pypsa(tmp_path / "old.nc"))
    assert "co2_limit (5.0)" in said
    assert "version 0.17.1" in said


@pytest.mark.parametrize(("circuits", "carried"), [(2, 30), (3, 40), (1.5, 20), (0.5, 60)])
def test_an_outage_takes_one_circuit(network, circuits, carried):
    network.lines["num_parallel"] = circuits
    result = run(import_pypsa(network).scenario, outages=True)
    assert result.flows["ab"].max() == pytest.approx(carried)
    assert verify(result).passed


def test_limits_that_cross_in_the_last_digit_meet(network):
    assert 0.57 * 100 < 57
    network.add("Link", "dc", **ENDS, p_nom=100, p_max_pu=0.57, p_set=57)
    network.add("Generator", "set", bus="b", p_nom=100, p_max_pu=0.57, p_set=[57, np.nan])
    network.add("Generator", "dusk", bus="b", p_nom=100, p_max_pu=-1e-17)
    full = {"state_of_charge_initial": 57, "state_of_charge_set": [np.nan, 57]}
    network.add("StorageUnit", "full", bus="a", p_nom=100, max_hours=0.57, **full)
    # The first hour lacks 23 MWh. In the second, the full line leaves 3 MWh to refill storage.
    assert cost(import_pypsa(network)) == pytest.approx((23 - 3) * 10)


def test_branches_that_are_not_built_are_left_out(network):
    kind = {"type": "Al/St 240/40 4-bundle 380.0", "length": 10, "num_parallel": 0}
    network.add("Line", "planned", **ENDS, **kind)
    network.add("Transformer", "spare", **ENDS, x=0.1)
    imported = import_pypsa(network)
    assert imported.scenario.lines.index.tolist() == ["ab"]
    assert cost(imported) == pytest.approx(2000)


@pytest.mark.parametrize(
    ("kind", "values", "expected"),
    [
        ("Store", {"e_nom": np.inf, "e_cyclic": True}, 1200),
        ("Store", {"e_nom": np.inf, "e_initial": 70}, 500),
        ("Store", {"e_nom": np.inf, "e_min_pu": -1, "marginal_cost": 30}, 1200),
        ("Store", {"e_nom": 15, "e_min_pu": -1, "e_max_pu": 0}, 1250),
        ("StorageUnit", {"p_nom": np.inf, "cyclic_state_of_charge": True}, 1200),
        ("StorageUnit", {"p_nom": 5, "max_hours": np.inf, "cyclic_state_of_charge": True}, 1800),
    ],
)
def test_storage_with_no_limit_or_a_negative_level(network, kind, values, expected):
    network.add(kind, "tank", bus="b", **values)
    result = run(import_pypsa(network).scenario)
    assert result.total_cost == pytest.approx(expected)
    assert not any("stands in" in warning for warning in result.summary["warnings"])


def test_a_run_says_when_the_stand_in_for_an_infinite_size_binds(network, tmp_path):
    network.add("Generator", "endless", bus="a", p_nom=np.inf, marginal_cost=1)
    network.add("Link", "wide", **ENDS, p_nom=np.inf)
    assert not run(import_pypsa(network).scenario).summary["warnings"]
    buyer = {"sign": -1, "marginal_cost": -5, "p_max_pu": [0, 1]}
    network.add("Generator", "smelter", bus="b", p_nom=20_000, **buyer)
    network.lines["active"] = False
    import_pypsa(network).save(tmp_path / "made")
    said = "\n".join(run(load_scenario(tmp_path / "made")).summary["warnings"])
    assert (
        "8,000 MW only stands in for an infinite size, yet it binds for endless in period 1" in said
    )
    assert "binds for wide in period 1" in said


def test_a_links_limits_by_period_and_signed_cost(network):
    limits = {"p_min_pu": [-0.1, -0.5], "p_max_pu": [0, -0.25]}
    network.add("Link", "dc", bus0="b", bus1="a", p_nom=100, marginal_cost=2, **limits)
    imported = import_pypsa(network)
    assert not imported.warnings
    assert cost(imported) == pytest.approx(700 + 500 + 400 - 2 * (10 + 50))


@pytest.mark.parametrize(("bus", "line", "flow"), [("AC", "DC", 60), ("DC", "AC", 10)])
def test_an_angle_limit_goes_by_the_lines_own_carrier(network, bus, line, flow):
    network.buses["carrier"] = bus
    network.lines[["carrier", "r", "v_ang_max"]] = line, 0.005, np.degrees(0.01)
    result = run(import_pypsa(network).scenario)
    assert result.flows["ab"].max() == pytest.approx(flow)
    assert result.total_cost == pytest.approx(optimum(network)[0])


@pytest.mark.parametrize("ramp", ["ramp_limit_start_up", "ramp_limit_shut_down"])
def test_a_links_start_up_and_shut_down_ramps_are_named(network, ramp):
    network.add("Link", "dc", **ENDS, p_nom=9, p_min_pu=-1, **{ramp: 0.5})
    assert f"Link 'dc': with a {ramp}" in warned(import_pypsa(network))
