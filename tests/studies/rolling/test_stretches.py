"""Stretches cleared side by side, on markets small enough to work out by hand."""

from contextlib import nullcontext
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import inertia_market as im
from inertia_market.studies.rolling.side_by_side import first_days
from tests.markets import BATTERY, A, B, market, random_market
from tests.studies.rolling.test_random_markets import forgiving, twice_as_long

distributed = pytest.importorskip("distributed")

# Each hour on costs $800 more than leaving that load to A.
DEAR = B | {"p_min_mw": 20, "initial_on_h": -5}


@pytest.fixture
def scheduler():
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    ) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def in_two(monkeypatch):
    """Two workers' days, taken in turn in this thread, which is quicker than on Dask."""

    def open_cluster(shared, workers, scheduler):
        def each(work, tasks):
            return ((task, partial(work, shared, task)) for task in tasks)

        return nullcontext(SimpleNamespace(each=each))

    monkeypatch.setattr("inertia_market.studies.cluster.open_cluster", open_cluster)
    return partial(im.roll, step=1, look_ahead=0, workers=2)


def awarded(rolled, agent, column="energy_mw"):
    return pytest.approx(list(rolled.dispatch.query("agent == @agent")[column]), abs=1e-6)


def joins(rolled):
    return [(join["day"], join["cleared_again"]) for join in rolled.summary["joins"]]


def test_stretches_are_even_and_never_tiny():
    assert first_days(0, 365, 2) == [93, 184, 275]
    assert first_days(0, 7, 2) == [5]
    assert first_days(0, 5, 8) == [4]
    assert first_days(0, 3, 2) == []
    assert first_days(6, 10, 2) == [9]


def early_start():
    """The run-up has B on in hour 2 for free, which beats starting it in hour 3."""
    return market([50, 50, 150, 150], [A | {"ramp_up_mw_per_h": 80}, DEAR | {"startup_cost": 2000}])


def test_an_interrupted_run_is_joined_when_it_resumes(scheduler, tmp_path):
    def stop(progress):
        if progress.stage.startswith("joining"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        im.roll(
            early_start(), step=1, look_ahead=1, scheduler=scheduler, out=tmp_path, progress=stop
        )
    assert len(im.load_rolling_run(tmp_path).days) == 2
    saved = {day.name: (day / "summary.json").stat().st_ino for day in tmp_path.glob("days/*")}
    (tmp_path / "days/002/notes.txt").write_text("mine")

    rolled = im.roll(early_start(), step=1, look_ahead=1, out=tmp_path)
    assert (joins(rolled), rolled.summary["days_cleared_again"]) == ([(3, 1)], 1)
    assert list(rolled.days["cost"]) == [500, 1300 + 2000, 3500, 3500]
    assert rolled.agents.loc["B", "cost"] == 120 * 50 + 2000
    # A may end anywhere from 20 MW up, so it still sets the held hour's price.
    assert list(rolled.energy_price["system"]) == [10, 10, 50, 50]
    for name in ("001", "003", "004"):
        assert (tmp_path / "days" / name / "summary.json").stat().st_ino == saved[name]
    assert (tmp_path / "days/002/notes.txt").read_text() == "mine"
    # B loses $2,800 in that hour, but could not have stayed off.
    held = im.load_result(tmp_path / "days/002")
    assert held.agents.loc["B", ["profit", "regret_free_commitment"]].tolist() == [-2800, 0]
    assert im.verify(held).passed
    assert im.load_rolling_run(tmp_path).summary["joins"] == rolled.summary["joins"]


def test_a_long_minimum_time_needs_two_days_again(in_two):
    # Day 3 stops B, which it takes to have served its two hours.
    rolled = in_two(market([50, 150, 50, 50], [A, DEAR | {"min_up_h": 2, "startup_cost": 100}]))
    assert joins(rolled) == [(3, 2)]
    assert list(rolled.days["cost"]) == [1300 + 100, 3500, 500, 500]


@pytest.mark.long
def test_days_go_on_in_order_until_the_states_meet(in_two):
    # B cannot be off by the end of day 2, as the run-up has it.
    rolled = in_two(market([150, 50, 50, 50], [A, DEAR | {"min_up_h": 2}]))
    assert joins(rolled) == [(4, 1)]
    assert list(rolled.days["cost"]) == [3500, 1300, 500, 500]


@pytest.mark.long
def test_no_load_is_shed_to_hold_an_end(in_two):
    # Day 1 empties the battery, and day 2 has no power to bring it back to the run-up's 10 MWh.
    scenario = market([220, 200, 50, 50], storage=[BATTERY], market={"value_of_lost_load": 1000})
    rolled = in_two(scenario)
    assert awarded(rolled, "S", "level_mwh") == [0, 0, 10, 0]
    assert list(rolled.days["cost"]) == [6000 + 10_000, 6000, 600, 400]


@pytest.mark.long
def test_a_join_is_undone_if_a_later_day_fails_for_it(in_two):
    # The run-up has B on, for $1. It must then stop on day 3, and be off when day 4 needs it.
    eager = DEAR | {"linear_cost": 10, "no_load_cost": -1, "startup_cost": 100, "min_down_h": 3}
    rolled = in_two(market([50, 50, 10, 150], [A, eager]))
    assert list(rolled.days["cost"]) == [500, 500, 100, 1500 + 100 - 1]
    assert joins(rolled) == []


@pytest.mark.long
def test_a_day_that_cannot_clear_is_named(in_two, tmp_path):
    with pytest.raises(im.ClearingError, match=r"(?s)Day 4 .*short by 50 MW.*Days 1 to 3 are kept"):
        in_two(market([50, 50, 50, 250]), out=tmp_path)
    assert len(pd.read_csv(tmp_path / "days.csv")) == 3


@pytest.mark.long
def test_the_whole_horizon_can_follow_the_stretches(in_two):
    scenario = twice_as_long(forgiving(1))
    step = scenario.settings.period_hours * np.ceil(len(scenario.load) / 4)
    rolled = in_two(scenario, step=step, look_ahead=step / 2, gap=1e-8)
    assert rolled.summary["equilibrium"]["fixed_commitment"]["holds"]
    assert rolled.agents["cost"].sum() == pytest.approx(rolled.total_cost)
    followed = im.run(scenario, commitment=rolled.commitment)
    assert followed.total_cost <= rolled.total_cost * (1 + 1e-7)


class Diarist(im.GeneratorAgent):
    def observe(self, outcome):
        self.earned = outcome.profit


def test_what_needs_every_earlier_day_runs_in_order_and_says_why():
    buyer = {"name": "D", "bus": "1", "max_mw": 10, "value": 5, "energy_mwh": 8}
    scenario = market([50, 50], demand=[buyer])
    rolled = im.roll(scenario, step=1, look_ahead=0, workers=2, agent_classes={"B": Diarist})
    amount, memory = (w for w in rolled.summary["warnings"] if "cleared in order" in w)
    assert "energy_mwh for D" in amount
    assert "(Diarist) may remember" in memory
    assert "joins" not in rolled.summary
    assert awarded(rolled, "D") == [-4, -4]


@pytest.mark.parametrize("given", [{"workers": -1}, {"workers": 2, "scheduler": "anywhere"}])
def test_wrong_workers_are_refused(given):
    with pytest.raises(im.InputError, match="workers: give 0 or more"):
        im.roll(market([50]), **given)


@pytest.mark.long
def test_a_joined_secure_run_reopens_for_real_time(in_two, tmp_path):
    scenario = twice_as_long(random_market(7))
    hours = scenario.settings.period_hours
    options = {"step": 2 * hours, "look_ahead": hours, "secure": True, "out": tmp_path}
    rolled = in_two(scenario, **options)
    assert joins(rolled)
    assert rolled.summary["equilibrium"]["fixed_commitment"]["holds"]
    # Another number of workers finds every day saved.
    assert in_two(scenario, **options, workers=3).total_cost == pytest.approx(rolled.total_cost)
    followed = im.run(scenario, commitment=rolled.commitment)
    assert followed.total_cost <= rolled.total_cost * (1 + 1e-7)
    saved, kept = (im.settle(source, days=1).agents for source in (tmp_path, rolled))
    pd.testing.assert_frame_equal(saved, kept, atol=1e-4)
