"""Saving a rolling run as it goes, and resuming it."""

import gc
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from inertia_market import InputError, load_result, load_scenario, replay, roll, verify
from inertia_market.simulator.day_market import DayMarket
from tests.markets import BATTERY, FARM, A, B, market, series

SAVED = Path(__file__).parents[2] / "saved" / "format-1" / "rolling-interrupted"
PACE = {"step": 2, "look_ahead": 1}
TABLES = ("days", "energy_price", "service_prices", "commitment", "dispatch", "flows", "agents")


def three_days():
    slow = B | {"p_min_mw": 20, "startup_cost": 100, "min_up_h": 3, "ramp_down_mw_per_h": 15.1}
    return market(
        [61.7, 170, 90, 70, 150, 55],
        [A | {"quadratic_cost": 0.03}, slow],
        [BATTERY | {"efficiency": 0.93}],
        [FARM | {"error_std_mw": 2}],
        wind_power={"W": [5, 9, 0, 20, 3, 8]},
    )


class Stages(list):
    """Notes the days that are cleared, and presses Ctrl-C during the day `stop`."""

    def __init__(self, stop=None):
        self.stop = stop

    def __call__(self, progress):
        if progress.stage.endswith("building the market"):
            self.append(int(progress.stage.split()[1]))
            if self[-1] == self.stop:
                raise KeyboardInterrupt

    def __bool__(self):
        return True


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    return folder, roll(three_days(), out=folder, **PACE)


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "out")


def test_a_resumed_run_is_the_uninterrupted_one(finished, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        roll(three_days(), out=tmp_path, progress=Stages(stop=3), **PACE)
    resumed = roll(three_days(), out=tmp_path, progress=(cleared := Stages()), **PACE)
    assert cleared == [3]
    assert contents(tmp_path) == contents(finished[0])
    assert resumed.summary == finished[1].summary
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(resumed, table), getattr(finished[1], table))


def test_a_day_that_was_killed_while_it_was_saved_is_done_again(finished, folder):
    for file in ("summary.json", "dispatch.csv"):
        (folder / "days/002" / file).unlink()
    roll(three_days(), out=folder, progress=(cleared := Stages()), **PACE)
    assert cleared == [2]
    assert contents(folder) == contents(finished[0])


def test_each_day_is_an_ordinary_result(finished):
    day, rolled = finished[0] / "days/002", finished[1]
    assert verify(day).passed
    assert list(load_result(day).commitment.index) == ["3", "4", "5"]
    expected = replay(day, draws=10).summary["cost"]["expected"]
    assert expected == pytest.approx(rolled.days.loc[2, "window_cost"])


@pytest.mark.parametrize("study", [verify, load_result])
def test_the_whole_folder_points_to_its_days(finished, study):
    with pytest.raises(InputError, match=r"rolling run.*days.001"):
        study(finished[0])


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (three_days().with_unit("B", linear_cost=51), {}, r"another scenario \(see generators.csv"),
        (three_days().with_settings(risk=0.1), {}, r"another scenario \(see scenario.toml"),
        (three_days(), {"look_ahead": 2}, "look-ahead was 1.0 and is now 2.0"),
        (three_days().with_settings(run={"case": 1}), {}, "case was 6 and is now 1"),
        (three_days(), {"commitment": series({"A": [1] * 6, "B": [1] * 6})}, "commitment-given"),
    ],
)
def test_another_run_is_not_resumed(finished, folder, scenario, options, message):
    with pytest.raises(InputError, match=f"{message}.*--overwrite"):
        roll(scenario, out=folder, **PACE | options)
    assert contents(folder) == contents(finished[0])


def test_only_the_same_commitment_is_resumed(tmp_path):
    scenario, given = market([50]), series({"A": [0], "B": [1]})
    for _ in ("cleared", "resumed"):
        assert roll(scenario, commitment=given, out=tmp_path).total_cost == 2500
    with pytest.raises(InputError, match="another commitment"):
        roll(scenario, commitment=1 - given, out=tmp_path)


def test_the_time_limit_may_change_unless_it_cut_a_day_short(finished, folder):
    assert roll(three_days(), out=folder, time_limit=900, **PACE).days.equals(finished[1].days)
    edit(folder / "days/001/summary.json", '"optimal"', '"time_limit"')
    with pytest.raises(InputError, match="001: it was cut short by --time-limit 300"):
        roll(three_days(), out=folder, time_limit=900, **PACE)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("rolling.json", "{", "", r"rolling\.json: it is damaged"),
        ("rolling.json", '"format": 1', '"format": 99', "format 99 is newer"),
        ("days/001/commitment.csv", "2,1,1", "2,1,0", "001: it fails the audit.*Delete"),
        ("days/001/dispatch.csv", "energy_mw", "power", "(?s)energy_mw.*resumed from day 1"),
        ("days/001/summary.json", '"status"', '"state"', "key status of its summary.json"),
        ("days/001/summary.json", '"max_regret"', '"most"', "key equilibrium.fixed_commitment.max"),
        ("days/001/summary.json", '"case": 6', '"case": 5', "001: it was cleared under another"),
        ("days/001/scenario/load.csv", "170", "171", "001: it does not follow"),
    ],
)
def test_a_damaged_folder_is_refused(folder, file, old, new, message):
    edit(folder / file, old, new)
    with pytest.raises(InputError, match=message):
        roll(three_days(), out=folder, **PACE)


def test_overwriting_discards_the_days_but_not_the_user_s_files(folder):
    for file in ("notes.txt", "days/001/report.html"):
        (folder / file).write_text("mine")
    assert roll(market([50]), out=folder, overwrite=True).total_cost == 500
    assert [path.name for path in (folder / "days").iterdir()] == ["001"]
    assert load_scenario(folder / "scenario").storage.empty
    assert verify(folder / "days/001").passed
    assert list(contents(folder).values()).count(b"mine") == 2


@pytest.mark.parametrize("overwrite", [False, True])
def test_any_other_folder_is_left_alone(tmp_path, overwrite):
    (tmp_path / "days/001").mkdir(parents=True)
    (tmp_path / "days/001/summary.json").write_text("mine")
    with pytest.raises(InputError, match="is not a rolling run"):
        roll(market([50]), out=tmp_path, overwrite=overwrite)
    with pytest.raises(InputError, match="give --out a folder"):
        roll(market([50]), out=tmp_path / "week.xlsx", overwrite=overwrite)
    assert contents(tmp_path) == {"days/001/summary.json": b"mine"}


def test_a_run_saved_by_the_first_release_resumes(tmp_path):
    """It is the market of test_minimum_up_time, stopped during its third day."""
    folder = shutil.copytree(SAVED, tmp_path / "out")
    cleared = Stages()
    rolled = roll(folder / "scenario", step=1, look_ahead=0, out=folder, progress=cleared)
    assert (cleared, list(rolled.days["cost"])) == ([3], [2200, 2200, 600])
    assert verify(folder / "days/002").passed


def test_only_the_latest_day_s_market_is_kept():
    def markets_alive():
        return sum(type(thing) is DayMarket for thing in gc.get_objects())

    def count(progress):
        if progress.stage.endswith("starting"):
            alive.append(markets_alive())

    gc.collect()
    alive = [markets_alive()]
    roll(market([50] * 4), step=1, look_ahead=0, progress=count)
    assert alive[1:] == [alive[0] + 1] * 4


def test_the_command_resumes_and_prints_the_summary(command, finished, tmp_path):
    three_days().save(tmp_path / "market")
    shutil.copytree(finished[0], tmp_path / "out")
    arguments = ["roll", "market", "--step", 2, "--look-ahead", 1, "--out", "out"]
    summary = json.loads(command(*arguments, "--json").out)
    assert summary == json.loads((tmp_path / "out/summary.json").read_text()) == finished[1].summary


def test_the_terminal_view(command, tmp_path):
    market([50, 110], [A, B | {"p_min_mw": 20}]).save(tmp_path / "market")
    shown = command("roll", "market", "--step", 1, "--look-ahead", 0)
    words = " ".join(shown.out.split())
    assert "Expected cost: $2,400.00" in words
    assert "2 2 1,900.00 1,100.00 0% holds holds fails" in words
    assert "fails on 1 of 2. The largest regret is $800.00" in words


@pytest.mark.long
def test_a_day_can_be_reported(command, finished, tmp_path):
    assert command("report", finished[0] / "days/003", "--out", "day.html").status == 0
    assert "scenario, day 3" in (tmp_path / "day.html").read_text("utf-8")


def test_a_day_that_cannot_clear_keeps_the_days_before_it(command, tmp_path):
    market([50, 60, 70, 250]).save(tmp_path / "market")
    stopped = command("roll", "market", "--step", 1, "--look-ahead", 1, "--out", "out", "--json")
    assert (stopped.status, stopped.out) == (3, "")
    for words in ("Day 3 (period 3, looking ahead to 4)", "50 MW", "Days 1 to 2 are kept in out"):
        assert words in stopped.err
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["complete"], summary["total_cost"]) == (False, 1100)
    assert verify(tmp_path / "out/days/002").passed
