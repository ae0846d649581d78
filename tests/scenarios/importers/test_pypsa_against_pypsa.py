"""Imported networks clear at PyPSA's own cost and nodal prices."""

from pathlib import Path

import pytest

from inertia_market import run, verify
from inertia_market.scenarios.importers.pypsa import import_pypsa
from tests.needs import missing
from tests.scenarios.importers.networks import optimum, random_network

SCIGRID = Path(__file__).parents[4] / "shared/pypsa/scigrid-de.nc"


def seeds(quick, long):
    return [*quick, *(pytest.param(seed, marks=pytest.mark.long) for seed in long)]


def assert_same(result, cost, prices):
    assert result.total_cost == pytest.approx(cost, rel=1e-7)
    # While both links to the tank are idle, any price between theirs is optimal there.
    prices = prices.drop(columns="tank", errors="ignore")
    assert result.energy_price[prices.columns].to_numpy() == pytest.approx(
        prices.to_numpy(), abs=1e-4
    )
    assert result.summary["equilibrium"]["fixed_commitment"]["holds"]


@pytest.mark.parametrize("seed", seeds([1], [2, 3]))
def test_a_dispatch(pypsa, tmp_path, seed):
    network, path = random_network(pypsa, seed), tmp_path / "network"
    (network.export_to_netcdf if seed % 2 else network.export_to_csv_folder)(path)
    imported = import_pypsa(path)
    assert not imported.warnings
    assert_same(run(imported.scenario), *optimum(network))


@pytest.mark.parametrize("seed", seeds([], [12, 13]))
def test_a_commitment(pypsa, seed):
    network = random_network(pypsa, seed, committable=True)
    imported = import_pypsa(network)
    assert not imported.warnings
    assert_same(run(imported.scenario, gap=1e-9), *optimum(network))


@pytest.mark.parametrize("seed", seeds([], [20, 21]))
def test_outages(pypsa, seed):
    network = random_network(pypsa, seed)
    scenario = import_pypsa(network).scenario
    result = run(scenario, outages=True)
    assert result.total_cost > run(scenario).total_cost + 1
    # PyPSA loses a whole line, so it is given the double circuit as two.
    network.lines.loc["0", ["num_parallel", "s_nom"]] = 1, network.lines.loc["0", "s_nom"] / 2
    network.add(
        "Line", "twin", **network.lines.loc["0", ["bus0", "bus1", "type", "length", "s_nom"]]
    )
    network.remove("Line", "5")  # PyPSA's outage factors fail on an inactive line
    assert_same(result, *optimum(network, network.passive_branches().index))


@pytest.mark.long
def test_quadratic_costs(pypsa):
    network = random_network(pypsa, 30)
    network.generators.loc[["coal", "gas", "buyer"], "marginal_cost_quadratic"] = 0.3, 0.2, 0.01
    result = run(import_pypsa(network).scenario)
    cost, prices = optimum(network)
    assert result.total_cost == pytest.approx(cost, rel=1e-7)
    # HiGHS adds a small square to every variable of a quadratic problem, which shows in its duals.
    prices = prices.drop(columns="tank")
    assert result.energy_price[prices.columns].to_numpy() == pytest.approx(
        prices.to_numpy(), abs=1e-3
    )


@pytest.mark.long
def test_extendable_assets_take_their_solved_size(pypsa, tmp_path):
    network = random_network(pypsa, 31)
    for assets, size, names in (
        (network.generators, "p_nom", ["wind", "gas"]),
        (network.storage_units, "p_nom", ["pump"]),
        (network.stores, "e_nom", ["tank"]),
        (network.lines, "s_nom", ["1", "4"]),
        (network.links, "p_nom", ["h1d0"]),
    ):
        assets.loc[names, [f"{size}_extendable", "capital_cost"]] = True, 20.0
    optimum(network)
    network.export_to_netcdf(tmp_path / "solved.nc")
    result = run(import_pypsa(tmp_path / "solved.nc").scenario)
    assert result.total_cost == pytest.approx(network.statistics.opex().sum(), rel=1e-6)


@pytest.mark.long
def test_the_german_grid(pypsa):
    if not SCIGRID.exists():
        missing("the data is not at ../shared/pypsa")
    imported = import_pypsa(SCIGRID)
    assert not imported.warnings
    result = run(imported.scenario)
    assert result.total_cost == pytest.approx(6_684_817.32, abs=0.01)
    assert_same(result, *optimum(pypsa.Network(SCIGRID)))
    assert verify(result).passed
