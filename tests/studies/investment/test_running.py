"""Saving, resuming, workers, plug-ins, the command and the report."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import inertia_market as im
from inertia_market.solving import SolverError
from inertia_market.studies.investment import day, workers
from inertia_market.studies.investment.year import Calendar
from tests.markets import A, B, market
from tests.report.markets import MARKUP
from tests.studies.investment.markets import HOURS, condensers, project


def two_days():
    return condensers([200, 0], period_hours=24, projects=[project("Condenser", 300)])


@pytest.fixture
def cleared(monkeypatch):
    """The fleets and days that are cleared in this process."""
    jobs = []

    def counting(markets, job):
        jobs.append((job.fleet, job.day))
        return day.clear_day(markets, job)

    monkeypatch.setattr(workers, "clear_day", counting)
    return jobs


def test_an_interrupted_study_resumes_and_clears_no_day_twice(cleared, tmp_path):
    def interrupt(progress):
        if len(cleared) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        im.invest(two_days(), out=tmp_path, progress=interrupt)
    with (tmp_path / "days.jsonl").open("a") as journal:
        journal.write('{"fleet": [1], "da')
    with pytest.raises(im.InputError, match=r"summary.json: the file is missing. Run the same"):
        im.write_report(tmp_path, tmp_path / "report.html")
    study = im.invest(two_days(), out=tmp_path)
    assert study.summary["planner"]["total_cost"] == HOURS * ((2100 + 5000) / 2 + 300)
    assert json.loads((tmp_path / "summary.json").read_text("utf-8")) == study.summary
    # Other designs and other annual costs need no other days.
    dearer = two_days().with_tables(projects=pd.DataFrame([project("Condenser", 500)]))
    assert (
        im.invest(dearer, by="design", out=tmp_path).summary["planner"]["built"]["Condenser"] == 0
    )
    assert sorted(cleared) == [((0,), 1), ((0,), 2), ((1,), 1), ((1,), 2)]

    with pytest.raises(im.InputError, match=r"another scenario, or of other options.*--overwrite"):
        im.invest(two_days(), case=1, out=tmp_path)
    with (tmp_path / "days.jsonl").open("a") as journal:
        journal.write('{"fleet": [1], "day": 1, "cleared": {}}\n')
    with pytest.raises(im.InputError, match=r"days.jsonl, line 6: it is damaged"):
        im.invest(two_days(), out=tmp_path)


def test_a_folder_of_the_users_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(im.InputError, match="is left alone"):
        im.invest(two_days(), out=tmp_path, overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_solvers_failure_rules_no_fleet_out(monkeypatch):
    def failing(*arguments):
        raise SolverError("The solver gave up.")

    monkeypatch.setattr(day, "_priced", failing)
    with pytest.raises(im.ClearingError, match="On day 1, with 0 × Condenser: The solver gave up"):
        im.invest(condensers())


def test_the_command_saves_a_study_that_has_a_report(command):
    units = [A | {"name": MARKUP}, B]
    market([150], units, projects=[project(MARKUP, 1000, 1, 2)]).save("market")
    done = command("invest", "market", "--by", "design", "--out", "study.xlsx")
    assert done.status == 0
    assert "No price brings about the planner's fleet" in done.out
    assert "contracts" in done.out
    assert command("report", "study.xlsx").status == 0
    page = Path("report.html").read_text("utf-8")
    assert "What a copy earns" in page
    assert MARKUP not in page
    assert "already holds a study" in command("invest", "market", "--out", "study.xlsx").err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["illustrative"], "has no projects.csv"),
        (["market", "--days", 0], "days: 0 is not allowed"),
        (["market", "--by", "case"], "It must be 'design'"),
        (["market", "--payments", "pay-as-bid"], "'prices' or 'make-whole'"),
        (["market", "--workers", -1], "give 0 or more"),
        (["market", "--commitment", "on.csv"], "--commitment"),
    ],
)
def test_the_command_refuses_by_name(arguments, words, command):
    condensers().save("market")
    done = command("invest", *arguments)
    assert done.status == 2
    assert words in done.err


def test_agents_of_a_users_own_are_refused_by_name():
    with pytest.raises(im.InputError, match="cannot take agent_classes"):
        im.invest(condensers(), agent_classes={"Gas1": im.GeneratorAgent})


def test_periods_that_make_up_no_days_are_refused():
    with pytest.raises(im.InputError, match="periods of 7 h do not make up days"):
        im.invest(condensers([200] * 4, period_hours=7))


def load_model(units):
    taken = units.decision("taken_mw", 0, units["max_mw"])
    units.sell("energy", -taken)
    units.pay(-30 * taken)


def with_electrolysers():
    """Each takes 20 MW that are worth $30, and costs $100. A has 50 MW to spare at $10."""
    technology = im.Technology("electrolyser", {"max_mw": None}, load_model)
    return market([50]).with_tables(
        electrolyser=pd.DataFrame([{"name": "H2", "bus": "1", "max_mw": 20}]),
        projects=pd.DataFrame([project("H2", 100, 0, 3)]),
        plugins=[technology],
    )


@pytest.mark.parametrize("count", [0, pytest.param(2, marks=pytest.mark.long)])
def test_a_plugins_unit_may_be_a_project_here_or_on_workers(count):
    summary = im.invest(with_electrolysers(), workers=count).summary
    assert (summary["planner"]["built"], summary["market"]["built"]) == ({"H2": 3}, {"H2": 2})
    assert summary["design_loss"] == pytest.approx(HOURS * (10 * 20 - 100))


@pytest.mark.parametrize(
    ("plugin", "words"),
    [
        (im.Product("spare", lambda s: 5 * len(s.generators), held="above"), "another amount"),
        (
            im.Constraint(
                "cap", lambda s: dict.fromkeys({"B"} & {*s.generators.index}, 1), np.size
            ),
            r"changes its weight for 'B \(2\)'",
        ),
    ],
)
def test_a_plugin_that_would_break_the_bound_is_refused(plugin, words):
    with pytest.raises(im.InputError, match=words):
        im.invest(market([50], projects=[project("B", 1, 1, 2)]), plugins=[plugin])


def test_a_rare_kind_of_day_is_chosen_with_its_true_weight():
    wind = np.random.default_rng(0).uniform(0, 60, 100)
    wind[[17, 58, 80]] = 200
    weights = Calendar(condensers(wind, period_hours=24)).chosen_days(5)
    assert len(weights) == 5
    assert sum(weights.values()) == pytest.approx(365)
    windy = sum(weight for day, weight in weights.items() if wind[day - 1] == 200)
    assert windy == pytest.approx(3 * 3.65, rel=0.1)
