"""PyPSA networks worked by hand, what is listed as left out, and what is refused."""

import json
import logging
import sys
import urllib.request

import numpy as np
import pandas as pd
import pytest

from inertia_market import InputError, load_scenario, run
from inertia_market.scenarios.importers.pypsa import import_pypsa
from tests.scenarios.importers.networks import two_buses


@pytest.fixture
def network(pypsa):
    return two_buses(pypsa)


def test_the_command_writes_the_network_with_its_coordinates(network, command, tmp_path):
    network.buses[["x", "y", "country"]] = [[6.0, 50.0, "DE"], [4.0, 52.0, "NL"]]
    network.export_to_netcdf(tmp_path / "grid.nc")
    finished = command("import", "pypsa", "grid.nc", "--out", "made", "--json")
    assert (finished.status, finished.err, json.loads(finished.out)["buses"]) == (0, "", 2)
    scenario = load_scenario(tmp_path / "made")
    assert scenario.buses.loc["b"].tolist() == ["NL", 4, 52]
    result = run(scenario)
    assert result.total_cost == pytest.approx(600 + 20 * 50 + 400)
    assert result.energy_price["b"].tolist() == pytest.approx([50, 10])


def test_reading_asks_nothing_online_and_leaves_logging_alone(
    pypsa, network, tmp_path, monkeypatch
):
    network.export_to_csv_folder(tmp_path / "grid")
    asked = []
    monkeypatch.setattr(urllib.request, "urlopen", lambda *request, **_: asked.append(request))
    monkeypatch.setattr(logging.getLogger(), "handlers", [])
    pypsa.common._check_for_update.cache_clear()
    with pypsa.option_context("general.allow_network_requests", True):
        import_pypsa(tmp_path / "grid")
        assert pypsa.options.general.allow_network_requests
    assert (asked, logging.getLogger().handlers) == ([], [])


def test_without_pypsa_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    (tmp_path / "buses.csv").write_text("name\na\n")
    with pytest.raises(InputError, match=r"inertia-market\[pypsa\]"):
        import_pypsa(tmp_path)


def test_one_bus_and_an_unlimited_generator(pypsa):
    network = pypsa.Network()
    network.add("Bus", ["only", "idle"])
    network.add("Generator", "A", bus="only", p_nom=np.inf, marginal_cost=7)
    network.add("Load", ["x", "y"], bus="only", p_set=[30, 20])
    imported = import_pypsa(network)
    assert "left out: idle" in " ".join(imported.notes)
    assert run(imported.scenario).energy_price.to_dict() == {"system": {"now": pytest.approx(7)}}


def test_a_line_rated_zero_holds_its_ends_at_one_angle(network):
    network.add("Line", "unbuilt", bus0="a", bus1="b", x=0.001)
    assert run(import_pypsa(network).scenario).total_cost == pytest.approx(120 * 50)


def test_a_study_of_wind_errors_and_inertia(network, command, tmp_path):
    network.add("Generator", "W1", bus="b", p_nom=40, p_max_pu=[0.5, 1], carrier="offwind-ac")
    network.export_to_netcdf(tmp_path / "grid.nc")
    flags = ["--wind-errors", "--wind-farms", 1, "--wind-mw", 5, "--storage-units", 1, "--inertia"]
    assert command("import", "pypsa", "grid.nc", *flags, "--commit", "--out", "made").status == 0
    scenario = load_scenario(tmp_path / "made")
    assert scenario.wind["p_max_mw"].to_dict() == {"W1": 40, "W2": 5}
    assert scenario.wind_error_std["W1"].tolist() == [3, 6]
    assert scenario.storage["discharge_max_mw"].tolist() == [4]
    units = scenario.generators[["p_min_mw", "inertia_s", "must_run"]]
    assert units.to_numpy().tolist() == [[30, 4, False]] * 2
    sold = run(scenario.with_unit("A", p_min_mw=0)).dispatch.groupby("period")
    assert sold["reserve_share"].sum().tolist() == pytest.approx([1, 1])
    assert sold["inertia_mws"].sum().min() >= 3 * 80 - 1e-3


def test_what_cannot_be_stated_is_listed_by_name(network, tmp_path):
    network.add("Generator", "quota", bus="a", p_nom=9, e_sum_max=5)
    network.add("Generator", "slow", bus="a", p_nom=9, committable=True, ramp_limit_up=0.2)
    network.add("Generator", "out", bus="a", p_nom=9, p_max_pu=[1, 0], ramp_limit_down=0.2)
    network.add("Link", "dc", bus0="a", bus1="b", p_nom=9, efficiency=[0.8, 1], ramp_limit_up=0.1)
    network.add("StorageUnit", "dam", bus="a", p_nom=9, spill_cost=[0, 1], p_set=[1, np.nan])
    network.add("GlobalConstraint", "cap", sense="<=", constant=4)
    folder = tmp_path / "grid"
    network.export_to_csv_folder(folder)
    for name in ("generators-p_maxpu", "generators-p_min_pu", "Stores"):
        pd.DataFrame({"C": [0.0, 0.5]}).to_csv(folder / f"{name}.csv")
    warned = "\n".join(import_pypsa(folder).warnings)
    for words in (
        "Generator 'quota': e_sum_max cannot",
        "Generator 'slow': PyPSA also keeps the output before a stop",
        "Generator 'out': it can give nothing",
        "Link 'dc': efficiency changes by snapshot",
        "Link 'dc': ramp_limit_up cannot",
        "StorageUnit 'dam': spill_cost cannot",
        "StorageUnit 'dam': p_set cannot",
        "GlobalConstraint 'cap'",
        "no series generators-p_maxpu",
        "generators-p_min_pu has columns for no Generator, which are left out: C",
        "does not read Stores.csv",
    ):
        assert words in warned


ENDS = {"bus0": "a", "bus1": "b"}
REFUSED = [
    ("Generator", {"bus": "c"}, "bus is not one of the buses"),
    ("Generator", {"bus": "a", "p_nom_extendable": True}, "has not been solved"),
    ("Generator", {"bus": "a", "p_nom": 9, "p_min_pu": -1, "p_max_pu": -0.5}, "must draw"),
    ("Generator", {"bus": "a", "p_nom": 9, "p_max_pu": [1, np.nan]}, "p_max_pu is blank"),
    ("Link", ENDS | {"bus2": "a"}, "a third end"),
    ("Link", ENDS | {"efficiency": 3}, "at most 1"),
    ("Link", ENDS | {"p_nom": 9, "p_min_pu": -1, "efficiency": 0.9}, "may run backwards"),
    ("Link", ENDS | {"committable": True}, "cannot be committed"),
    ("Store", {"bus": "a", "e_nom": 9, "e_min_pu": -1, "standing_loss": 0.1}, "not plain storage"),
    ("Transformer", ENDS | {"x": 0.1, "s_nom": 9, "tap_ratio": np.inf}, "impedance is not finite"),
    ("Link", ENDS | {"p_nom": 9, "p_set": 9.001}, "leave it no flow"),
    ("Generator", {"bus": "a", "p_nom": 9, "p_set": 9.001}, "leave it no output"),
]


@pytest.mark.parametrize(("kind", "values", "message"), REFUSED)
def test_an_asset_is_refused_by_name(network, kind, values, message):
    network.add(kind, "odd", **values)
    with pytest.raises(InputError, match=f"{kind} 'odd': .*{message}"):
        import_pypsa(network)


def test_a_network_that_is_not_one_run_of_equal_periods_is_refused(pypsa):
    uneven, staged, uncertain = (two_buses(pypsa) for _ in range(3))
    uneven.snapshot_weightings.iloc[0] = 2
    staged.investment_periods = [2030, 2040]
    uncertain.set_scenarios(["wet", "dry"])
    for network, message in (
        (uneven, "snapshot_weightings differ"),
        (staged, "investment periods"),
        (uncertain, "several scenarios"),
        ({}, "a path or a pypsa.Network"),
    ):
        with pytest.raises(InputError, match=message):
            import_pypsa(network)


def test_damaged_files_are_refused(network, tmp_path):
    file, folder = tmp_path / "grid.nc", tmp_path / "grid"
    network.export_to_netcdf(file)
    file.write_bytes(file.read_bytes()[:999])
    network.export_to_csv_folder(folder)
    lines = folder / "lines.csv"
    lines.write_text(lines.read_text().replace(",", ";"))
    for source, message in (
        (file, "PyPSA cannot read it"),
        (folder, r"lines\.csv, row 1: PyPSA reads only commas"),
        (lines, "not a netCDF file"),
        (tmp_path, r"no buses\.csv"),
        (tmp_path / "none.nc", "cannot read it"),
    ):
        with pytest.raises(InputError, match=message):
            import_pypsa(source)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("generators", "50.0", "$50", ", row 3, column marginal_cost: '.50' is not a number"),
        ("generators", "name,bus", "bus,name", ": PyPSA takes the first column"),
        ("loads-p_set", "1,40.0\n", "", ": it has 1 rows, for 2 snapshots"),
    ],
)
def test_a_faulty_csv_file_is_named(network, tmp_path, file, old, new, message):
    network.export_to_csv_folder(tmp_path)
    path = tmp_path / f"{file}.csv"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"{file}.csv{message}"):
        import_pypsa(tmp_path)
