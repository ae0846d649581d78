"""Sweeps: serial, on local processes, and on a real cluster that loses a worker."""

import gc
import json
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import dask.config
import numpy as np
import pandas as pd
import pytest
from distributed import Client
from pandas.testing import assert_frame_equal

from inertia_market import InputError, Scenario, hooks, sweep
from inertia_market.operator.agent import Operator
from inertia_market.simulator.model import MarketModel
from inertia_market.studies.sweeps import sweep as running
from tests.markets import BATTERY, FARM, A, B, line, market

GRID = """
scenario = "m"
draws = 200
[parameters]
wind_share = [0, 0.2]
storage_scale = [0, 1, 2]
min_inertia_s = [0, 9]
strategy = ["truthful", {agent = "B", markup = 0.2}]
"""


@pytest.fixture
def plan(tmp_path):
    units = [A | {"inertia_s": 4}, B]
    market([150], units, [BATTERY], [FARM], wind_power={"W": [10]}).save(tmp_path / "m")

    def write(text=GRID):
        (tmp_path / "sweep.toml").write_text(text)
        return tmp_path / "sweep.toml"

    return write


def test_a_grid_by_hand_with_its_failures(plan, tmp_path):
    table = sweep(plan(), tmp_path / "out", workers=0)
    cleared, failed = table[table["min_inertia_s"] == 0], table[table["min_inertia_s"] == 9]
    from_b = 50 - 150 * cleared["wind_share"] - 10 * cleared["storage_scale"]
    assert list(cleared["total_cost"]) == pytest.approx(list(1000 + 50 * from_b))
    marked_up = cleared["strategy"] == "B: markup 20%"
    assert list(cleared["gain"][marked_up]) == pytest.approx(list(10 * from_b[marked_up]))
    assert set(failed["status"]) == {"failed"}
    assert failed["reason"].str.contains("Inertia is short").all()
    stored = pd.read_parquet(tmp_path / "out" / "results.parquet").set_index("run")
    assert list(stored) == list(table) == list(pd.read_csv(tmp_path / "out" / "results.csv"))[1:]
    assert stored["total_cost"].equals(table["total_cost"])
    gc.collect()
    assert sum(isinstance(thing, MarketModel) for thing in gc.get_objects()) <= 1


def test_a_sample_of_ranges_and_of_learners(plan, tmp_path):
    text = """
    scenario = "m"
    samples = 4
    [parameters]
    wind_share = {low = 0.1, high = 0.2}
    pricing = ["fixed", "convex-hull"]
    strategy = {agent = "B", learn = "best-response"}
    seed = 3
    """
    table = sweep(plan(text), tmp_path / "out", workers=0)
    assert table["wind_share"].between(0.1, 0.2).all()
    assert table["wind_share"].nunique() == 4
    assert list(table["gain"]) == pytest.approx(list(50 * (40 - 150 * table["wind_share"])))


def test_an_interrupted_sweep_neither_repeats_nor_loses_a_run(plan, tmp_path, monkeypatch):
    file, real, started = plan(GRID.replace("strategy", "#")), running.run_point, []
    whole = sweep(file, tmp_path / "whole", workers=0)

    def counted(*arguments):
        started.append(arguments[1])
        if len(started) == 6:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(running, "run_point", counted)
    with pytest.raises(KeyboardInterrupt):
        sweep(file, tmp_path / "out", workers=0)
    with (tmp_path / "out" / "runs.jsonl").open("a") as journal:
        journal.write('{"run": 6, "wind_sh')
    assert_frame_equal(sweep(file, tmp_path / "out", workers=0), whole)
    assert len(started) == 12 + 1
    with pytest.raises(InputError, match="another sweep file or scenario"):
        sweep(plan(), tmp_path / "out", workers=0)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("wind = [1]", "key wind: unknown key"),
        ("risk = [0.1, 0.9]", "key risk: 0.9 is not allowed"),
        ("risk = []", "the list is empty"),
        ("risk = {low = 0.01, high = 0.1}", "and samples at the top"),
        ("security.storage_hours = 0", "key security.storage_hours: 0 is not allowed"),
        ("security.ramp = true", "Did you mean 'security.ramps'"),
        ("outages = true\nsecurity.outages = false", "outages and security.outages are one"),
        ("strategy = {learn = 'roth-erev', periods = [1]}", "and no learn"),
        ("strategy = {markup = 0.1}", "needs an agent"),
        ("strategy = {agent = 'A', mark_up = 0.1}", "Did you mean 'strategy.markup'"),
    ],
)
def test_a_bad_file_is_refused_before_any_run(plan, tmp_path, line, words):
    with pytest.raises(InputError, match=words):
        sweep(plan(f'scenario = "m"\n[parameters]\n{line}'), tmp_path / "out", workers=0)
    assert not (tmp_path / "out").exists()


def test_a_dict_with_a_scenario_and_arrays_needs_no_folder():
    units = [A | {"emissions_t_per_mwh": 1}, B]
    asked = {"scenario": market([50], units), "parameters": {"carbon_price": np.arange(3) * 30}}
    assert list(sweep(asked, workers=0)["total_cost"]) == pytest.approx([500, 2000, 2500])
    with pytest.raises(InputError, match="key scenario: missing"):
        sweep({"case": [1, 6]})
    with pytest.raises(InputError, match="A Scenario is not a sweep"):
        sweep(asked["scenario"])


def test_security_is_a_parameter():
    lines = pd.DataFrame([line("1", "2", 60) | {"name": name} for name in "ab"])
    scenario = market([0], [A, B | {"bus": "2"}])
    scenario = scenario.with_tables(lines=lines, load=pd.DataFrame({"2": [90]}, ["1"]))
    for parameters in ({"outages": (False, True)}, {"security": {"outages": (False, True)}}):
        table = sweep({"scenario": scenario, "parameters": parameters}, workers=0)
        assert list(table["total_cost"]) == pytest.approx([900, 2100])


def test_a_misstatement_by_product_and_period_clears_the_truth_once(monkeypatch):
    clear, cleared = Operator.clear, []
    monkeypatch.setattr(Operator, "clear", lambda *a, **k: cleared.append(1) or clear(*a, **k))
    strategies = ["truthful", {"agent": "B", "add": {"energy": 5}, "periods": [2]}]
    asked = {"scenario": market([150, 120]), "parameters": {"strategy": strategies}}
    table = sweep(asked, workers=0)
    assert table.loc[2, "gain"] == pytest.approx(5 * 20)
    assert len(cleared) == 1 + 2
    truthful = table.loc[1].drop("strategy").dropna()
    assert truthful.to_dict() == table.loc[2, truthful.index].to_dict()


def test_a_sweep_of_the_first_release_resumes_and_retries_its_dead_worker(tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).parents[1] / "saved/format-1-sweep", tmp_path / "s")
    real, started = running.run_point, []
    monkeypatch.setattr(running, "run_point", lambda *a: started.append(a[1]) or real(*a))
    table = sweep(folder / "study.toml", folder / "study-results", workers=0)
    assert [point["storage_scale"] for point in started] == [1, 2]
    assert list(table["total_cost"]) == pytest.approx([3000, 2500, 2000])


def test_a_sweep_that_was_begun_without_its_time_zone_resumes(tmp_path, monkeypatch):
    times = pd.date_range("2021-03-28", periods=2, freq="h", tz="Europe/London", name="period")
    load = pd.DataFrame({"1": [50, 150]}, times)
    zoned = Scenario(generators=pd.DataFrame([A, B]), load=load)
    plain = Scenario(generators=pd.DataFrame([A, B]), load=load.set_axis(times.astype(str)))
    assert (zoned.settings.time_zone, plain.settings.time_zone) == ("Europe/London", None)
    sweep({"scenario": plain, "parameters": {"case": [6]}}, tmp_path, workers=0)
    monkeypatch.delattr(running, "run_point")
    table = sweep({"scenario": zoned, "parameters": {"case": [6]}}, tmp_path, workers=0)
    assert list(table["total_cost"]) == pytest.approx([500 + 3500])


@pytest.mark.long
def test_local_processes_give_the_serial_table(plan, tmp_path):
    file = plan()
    command = [sys.executable, "-m", "inertia_market", "sweep", file, "--workers", "2", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    sweep(file, tmp_path / "serial", workers=0)
    assert json.loads(done.stdout)["failed"] == 12
    assert "Traceback" not in done.stderr
    tables = [(tmp_path / name / "results.csv").read_text() for name in ("serial", "sweep-results")]
    assert tables[0] == tables[1]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback. Yields its address and the workers."""
    address_file = tmp_path / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*arguments):
            command = [
                sys.executable,
                "-m",
                "dask",
                *arguments,
                *shared,
                "--scheduler-file",
                address_file,
            ]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        for _ in range(600):
            if address_file.exists() and address_file.read_text().strip().endswith("}"):
                break
            time.sleep(0.1)
        address = json.loads(address_file.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(len(workers), timeout=120)
        yield address, workers


@pytest.mark.long
@pytest.mark.parametrize("loses_a_worker", [False, True])
def test_a_real_cluster_gives_the_serial_table(plan, tmp_path, cluster, loses_a_worker):
    address, workers = cluster

    def watch(progress):
        if loses_a_worker and progress.stage.startswith("8 of"):
            workers[0].kill()

    found = sweep(plan(), tmp_path / "out", scheduler=address, progress=watch)
    assert (workers[0].poll() is not None) == loses_a_worker
    assert_frame_equal(found, sweep(plan(), tmp_path / "serial", workers=0), check_exact=True)


@pytest.mark.long
def test_a_cluster_with_no_workers_says_so(plan, tmp_path, cluster):
    address, workers = cluster
    for worker in workers:
        worker.kill()
    with pytest.raises(UserWarning, match=f"has no workers.*dask worker {address}"):
        sweep(plan(), tmp_path / "out", scheduler=address)


@pytest.fixture
def plugin(tmp_path):
    def load(text):
        (tmp_path / "plugin.py").write_text(f"from inertia_market.hooks import *\n{text}")
        hooks.load_plugin(tmp_path / "plugin.py")

    yield load
    hooks.unregister()


@pytest.mark.long
def test_workers_have_the_plugins_only_for_their_sweep(cluster, plugin):
    asked = {"scenario": market([80]), "parameters": {"case": [1, 6]}}
    plugin("register(Constraint('cap', lambda scenario: {'A': 1}, lambda scenario: 30))")
    assert list(sweep(asked, scheduler=cluster[0])["total_cost"]) == pytest.approx([2800] * 2)
    hooks.unregister()
    assert list(sweep(asked, scheduler=cluster[0])["total_cost"]) == pytest.approx([800] * 2)


@pytest.mark.long
def test_a_run_whose_worker_dies_is_not_finished(tmp_path, plugin):
    (flag := tmp_path / "dying").touch()
    plugin(
        "import os\n"
        f"def adjust(prices): return os._exit(1) if os.path.exists({str(flag)!r}) else prices\n"
        "register(PricingRule('frail', adjust=adjust))"
    )
    asked = {"scenario": market([80]), "parameters": {"pricing": "frail"}}
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}):
        first = sweep(asked, tmp_path / "out", workers=1)
    assert "its worker died" in first.loc[1, "reason"]
    flag.unlink()
    assert sweep(asked, tmp_path / "out", workers=0).loc[1, "total_cost"] == pytest.approx(800)
