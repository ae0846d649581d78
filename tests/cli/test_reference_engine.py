"""`--engine reference` on every command that solves, and on runs that end badly."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import cvxpy as cp
import pandas as pd
import pytest

import inertia_market as im
from inertia_market.solving import reference
from inertia_market.solving.fast.engine import FastEngine
from tests.markets import BATTERY, FARM, A, B, market
from tests.needs import need_packages
from tests.simulator.test_engines_agree import lumpy_market


def small_market():
    return market(
        [60, 130],
        [A | {"inertia_s": 4}, B | {"inertia_s": 5, "p_min_mw": 20, "p_max_mw": 150}],
        storage=[BATTERY],
        wind=[FARM | {"error_std_mw": 2}],
        wind_power={"W": [10, 10]},
        frequency={"min_inertia_s": 1},
    )


@pytest.fixture
def no_fast_engine(monkeypatch):
    def refuse(self, options):
        pytest.fail("the fast engine was used")

    monkeypatch.setattr(FastEngine, "__init__", refuse)


@pytest.mark.parametrize(
    "line",
    [
        "run m",
        "verify r",
        "explain r",
        "explain m --pricing convex-hull",
        "settle r --days 2",
        "settle m --days 2",
        "replay m --draws 10",
        "frequency m --loss 5",
        "roll m --step 1 --look-ahead 1",
        "discover m",
        "compare m --case 1",
        "compare m --by pricing",
        "deviate m --agent A --markup 0.2",
        "vcg m",
        "learn m --agent A --days 2",
        pytest.param("compare m --by security", marks=pytest.mark.long),
        pytest.param("market-power m", marks=pytest.mark.long),
        pytest.param("nash m", marks=pytest.mark.long),
    ],
)
def test_no_command_falls_back_on_the_fast_engine(line, command, no_fast_engine):
    small_market().save("m")
    if "r" in line.split():
        im.run("m", engine="reference").save("r")
    done = command(*line.split(), "--engine", "reference")
    assert done.status == 0, done.err


@pytest.mark.long
def test_a_sweep_may_compare_the_engines(command):
    small_market().save("m")
    Path("s.toml").write_text('scenario = "m"\n[parameters]\nengine = ["fast", "reference"]')
    assert command("sweep", "s.toml", "--out", "s", "--workers", 1).status == 0
    rows = pd.read_csv("s/results.csv")
    assert list(rows["engine"]) == ["fast", "reference"]
    assert list(rows["total_cost"]) == pytest.approx([im.run("m").total_cost] * 2)


@pytest.mark.long
def test_the_fast_engine_is_not_even_imported(tmp_path):
    small_market().save(tmp_path)
    program = f"""
import sys, inertia_market as im
chosen = {{"engine": "reference"}}
result = im.run({str(tmp_path)!r}, pricing="convex-hull", **chosen)
assert im.verify(result, **chosen).passed
im.explain(result, **chosen), im.settle(result, days=1, **chosen)
im.deviate(result.scenario, "A", im.Misstatement(markup=0.1), **chosen)
print([name for name in sys.modules if name.startswith("inertia_market.solving.fast")])
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


@pytest.mark.parametrize("quadratic_cost", [0, 0.1])
def test_a_market_that_cannot_clear_is_explained(quadratic_cost, no_fast_engine):
    need_packages("pyscipopt")
    scenario = market([150, 250], [A | {"quadratic_cost": quadratic_cost}, B])
    with pytest.raises(im.ClearingError, match="50 MW in period 2"):
        im.run(scenario, engine="reference")


@pytest.mark.parametrize("is_linear", [True, False])
def test_a_time_limit_with_no_solution_gives_no_prices(is_linear):
    need_packages("pyscipopt")
    scenario = im.load_scenario("illustrative")
    if is_linear:
        scenario = scenario.with_tables(generators=scenario.generators.assign(quadratic_cost=0.0))
    with pytest.raises(im.ClearingError, match="No schedule was found within the time limit"):
        im.run(scenario, engine="reference", time_limit=1e-6)


def test_a_time_limit_with_a_solution_is_priced_as_usual(monkeypatch):
    solve = reference.solve_in_cvxpy

    def stopped(problem, solver, gap=0.0, seconds=None):
        solve(problem, solver)
        return 400.0, seconds is not None

    monkeypatch.setattr(reference, "solve_in_cvxpy", stopped)
    result = im.run(market([50]), engine="reference")
    assert (result.summary["status"], result.summary["lower_bound"]) == ("time_limit", 400)
    assert (result.total_cost, list(result.energy_price["system"])) == (500, [10])


def test_the_gap_is_of_the_whole_cost_with_its_constant():
    def granted(units):
        units.decision("unused", 0, 0)
        units.pay(-units["grant"])

    scenario = lumpy_market(0, linked=True)
    grant = 0.99 * im.run(scenario, gap=0.01).total_cost / len(scenario.load)
    im.register(im.Technology("office", {"grant": None}, granted))
    try:
        office = pd.DataFrame({"name": ["O"], "bus": "1", "grant": grant})
        summary = im.run(scenario.with_tables(office=office), engine="reference", gap=0.1).summary
    finally:
        im.unregister()
    assert summary["status"] == "optimal"
    assert summary["gap"] <= 0.1


def test_without_scip_quadratic_costs_name_the_extra_and_linear_ones_clear(command, monkeypatch):
    others = [name for name in cp.installed_solvers() if name != "SCIP"]
    monkeypatch.setattr(cp, "installed_solvers", lambda: others)
    refused = command("run", "illustrative", "--engine", "reference")
    assert (refused.status, refused.out) == (2, "")
    assert "extra 'scip'" in " ".join(refused.err.split())
    market([50]).save("m")
    done = command("run", "m", "--engine", "reference", "--json")
    assert json.loads(done.out)["total_cost"] == 500


# Says on standard output when the solver is about to start.
_ANNOUNCING = """
import os, signal
from cvxpy.reductions.solvers.solving_chain import SolvingChain
from inertia_market.cli.app import main
signal.signal(signal.SIGINT, signal.default_int_handler)
solve, out = SolvingChain.solve_via_data, os.dup(1)
def announced(*given, **named):
    os.write(out, b"solving\\n")
    return solve(*given, **named)
SolvingChain.solve_via_data = announced
main()
"""


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
@pytest.mark.parametrize("is_linear", [True, False])
def test_ctrl_c_ends_the_search(is_linear, tmp_path):
    need_packages("pyscipopt")
    scenario = im.load_scenario("ieee118")
    if is_linear:
        scenario = scenario.with_tables(generators=scenario.generators.assign(quadratic_cost=0.0))
    scenario.save(tmp_path / "m")
    arguments = ["run", "m", "--engine", "reference", "--gap", "0", "--time-limit", "3600"]
    with subprocess.Popen(
        [sys.executable, "-c", _ANNOUNCING, *arguments, "--out", "r"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert process.stdout.readline() == "solving\n"
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=300)
        finally:
            process.kill()
    assert (process.returncode, errors) == (130, "Interrupted. Nothing is left half-written.\n")
    assert not (tmp_path / "r").exists()
