"""The report on a rolled run, the way into its days, and opening its folder again."""

import json
import re
import shutil
from datetime import date
from html import unescape
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import inertia_market as im
from inertia_market.cli.app import app
from inertia_market.report.page.day_picker import day_picker
from inertia_market.report.page.rolling_days import RolledDays
from tests.markets import A, B, market
from tests.report.markets import MARKUP, stamped

SAVED = Path(__file__).parents[1] / "saved" / "format-1" / "rolling-interrupted"
TABLES = ("days", "energy_price", "service_prices", "commitment", "dispatch", "agents")


@pytest.fixture(scope="module")
def rolled(tmp_path_factory):
    """B runs only in the second half of day 2, and then loses its no-load cost of 12 × £5."""
    units = [A | {"inertia_s": 4}, B | {"name": MARKUP, "inertia_s": 5, "no_load_cost": 5}]
    settings = {"period_hours": 12, "currency": "£", "frequency": {"min_inertia_s": 1}}
    scenario = stamped(market([50, 60, 70, 150, 40, 40], units, **settings), "2021-06-30", "12h")
    return im.roll(scenario, out=tmp_path_factory.mktemp("rolled") / "run")


@pytest.fixture
def folder(rolled, tmp_path):
    return shutil.copytree(rolled.folder, tmp_path / "run")


def page_of(source, tmp_path, **options):
    im.write_report(source, tmp_path / "r.html", **options)
    return (tmp_path / "r.html").read_text("utf-8").partition("<footer")[0]


def words_of(page):
    return " ".join(unescape(re.sub(r"<[^>]*>", "", page.partition("<body")[2])).split())


def assert_same(opened, run):
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(opened, table), getattr(run, table), obj=table)
    assert opened.summary == run.summary


def test_a_folder_opens_as_the_run_that_wrote_it(rolled, folder):
    assert_same(im.load_rolling_run(folder), rolled)
    (folder / "summary.json").unlink()
    assert_same(im.load_rolling_run(folder), rolled)


def test_days_beyond_the_saved_tables_are_read(rolled, folder):
    summary = rolled.summary | {"days": rolled.summary["days"][:1], "complete": False}
    (folder / "summary.json").write_text(json.dumps(summary))
    assert len(im.load_rolling_run(folder).days) == 3


def test_a_damaged_summary_is_named_with_the_cure(rolled, folder):
    (folder / "summary.json").write_text(json.dumps(rolled.summary | {"total_cost": "much"}))
    with pytest.raises(im.InputError, match=r"key total_cost.*Delete summary\.json"):
        im.load_rolling_run(folder)
    with pytest.raises(im.InputError, match="not a rolling run's folder"):
        im.load_rolling_run(folder / "days" / "001")


def test_the_page_gives_the_verdict_the_notable_days_and_what_was_not_checked(rolled, tmp_path):
    page = page_of(rolled, tmp_path)
    words = words_of(page)
    cost = 12 * (10 * (50 + 60 + 70 + 100 + 40 + 40) + 50 * 50 + 5)
    assert f"Expected cost£{cost:,.2f}" in words
    assert "on every day under fixed commitment, and on 2 of 3 days if generators are free" in words
    assert f"Dearest: Day 2, 2021-07-01 ({(70 * 10 + 150 * 50) / 220:.3f} £/MWh" in words
    assert "Worst failure under free commitment: Day 2, 2021-07-01 (a regret of £60.00)" in words
    assert "audited again for this page, and pass" in words
    assert "Not checked: whether the whole run is an equilibrium" in words
    assert "<i>" not in page
    assert "$" not in words.replace(MARKUP, "")


def test_an_unfinished_run_of_an_earlier_release_is_reported_and_left_as_it_is(tmp_path):
    before = sorted(SAVED.rglob("*"))
    words = words_of(page_of(SAVED, tmp_path))
    assert "This run is unfinished, with 2 days cleared." in words
    days = [im.load_result(SAVED / "days" / day).total_cost for day in ("001", "002")]
    assert f"${sum(days):,.2f}" in words
    assert sorted(SAVED.rglob("*")) == before
    with pytest.raises(im.InputError, match="day 3 is not saved"):
        page_of(SAVED, tmp_path, day=3)
    with pytest.raises(im.InputError, match="periods have no dates"):
        page_of(SAVED, tmp_path, day="2021-01-01")


@pytest.mark.long
@pytest.mark.parametrize(
    ("file", "column", "fault"),
    [
        ("dispatch", "energy_mw", "The schedule costs"),
        ("energy_price", "system", "energy_revenue of A"),
    ],
)
def test_an_edited_table_fails_the_checks(folder, tmp_path, file, column, fault):
    table = pd.read_csv(folder / f"{file}.csv")
    table.loc[0, column] += 7
    table.to_csv(folder / f"{file}.csv", index=False)
    words = words_of(page_of(folder, tmp_path))
    assert "This run does not pass its checks" in words
    assert fault in words


@pytest.mark.long
def test_a_day_is_picked_by_its_number_or_its_local_date(rolled, folder, tmp_path):
    words = words_of(page_of(rolled, tmp_path, day=date(2021, 7, 1)))
    assert ", day 2" in words
    assert "The run keeps periods 2021-07-01 00:00+01:00 and 2021-07-01 12:00+01:00." in words
    out = tmp_path / "day.html"
    ran = CliRunner().invoke(app, ["report", str(folder), "--day", "2", "--out", str(out)])
    assert ran.exit_code == 0
    assert words_of(out.read_text("utf-8").partition("<footer")[0]) == words


@pytest.mark.parametrize(
    ("day", "cure"),
    [
        (0, "Give one from 1 to 3"),
        ("4", "Give one from 1 to 3"),
        ("2021-06-29", "a date from 2021-06-30 to 2021-07-02"),
        ("Monday", "'Monday' is not a day"),
        (1.5, "'1.5' is not a day"),
    ],
)
def test_a_day_that_is_not_there_is_refused(rolled, tmp_path, day, cure):
    with pytest.raises(im.InputError, match=cure):
        page_of(rolled, tmp_path, day=day)


def test_a_day_needs_one_rolled_run_with_a_folder(rolled, tmp_path):
    day = rolled.folder / "days" / "001"
    with pytest.raises(im.InputError, match="picks a day of one rolled run"):
        page_of(day, tmp_path, day=1)
    with pytest.raises(im.InputError, match="Roll it with out=DIR"):
        page_of(im.RollingRun(**vars(rolled) | {"folder": None}), tmp_path, day=1)
    with pytest.raises(im.InputError, match="compared only with other rolled runs"):
        page_of({"all": rolled, "one": day}, tmp_path)


@pytest.mark.long
def test_rolled_runs_are_compared(rolled, folder, tmp_path):
    words = words_of(page_of({"First": rolled, "Second": folder}, tmp_path))
    assert "The cost is £73,260.00 in First and £73,260.00 in Second." in words
    assert "Least inertia, MW·s400400" in words


def test_the_command_refuses_flags_that_would_be_ignored(rolled, tmp_path):
    for arguments, words in (
        ([str(rolled.folder), "--pricing", "relaxed"], "a rolled run has its own options"),
        ([str(rolled.folder), "--by", "case"], "a rolled run has its own options"),
        (["illustrative", "--day", "1"], "picks a day of one rolled run"),
    ):
        ran = CliRunner().invoke(app, ["report", *arguments, "--out", str(tmp_path / "r.html")])
        assert words in str(ran.exception)


def test_a_repeated_hour_keeps_its_own_place_in_the_day():
    run = im.roll(stamped(market([50] * 4), "2021-10-31"))
    periods = day_picker(RolledDays(run)).data["periods"]
    assert periods == ["00:00", "01:00", "01:00 again", "02:00"]


def test_a_notebook_shows_the_verdict_and_claims_no_fresh_audit(rolled):
    html = rolled._repr_html_()
    assert "£73,260.00" in html
    assert "Day 2, 2021-07-01" in html
    assert "audited again" not in html
    assert "<i>" not in html


@pytest.mark.long
@pytest.mark.parametrize("width", [1280, 390], ids=["laptop", "phone"])
def test_the_page_draws_the_day_that_is_picked(tab, rolled, tmp_path, width):
    im.write_report(rolled, tmp_path / "r.html")
    page = tab.open((tmp_path / "r.html").as_uri(), width)

    def shown(day):
        page.locator(f'.days[data-shown="{day}"]').wait_for()
        schedule, commitment = page.locator(".days .plot").all()
        return schedule.evaluate("p => p.data[0].y"), commitment.evaluate("p => p.data[0].z")

    assert shown(2) == ([10, 50], [[1, 1], [0, 1]])  # the dearest
    assert MARKUP in page.locator(".days .ytick").all_text_contents()
    page.locator('.month a[href="#day-3"]').click()
    assert shown(3) == ([10, 10], [[1, 1]])
    assert page.locator(".later").is_disabled()
    page.locator(".earlier").click()
    assert shown(2)[0] == [10, 50]
    page.locator(".days select").select_option("1")
    shown(1)
    assert "The cost is £13,200.00" in page.locator(".facts").inner_text()
    page.locator("[data-figure] .plot").last.locator(".legend").wait_for()
    assert not tab.scrolls_sideways()


class Overstating(im.GeneratorAgent):
    def offer(self, view):
        return self.truth.replace(p_max_mw=110)


@pytest.mark.long
def test_a_run_that_kept_to_its_offers_passes_and_says_that_their_joins_are_unchecked(tmp_path):
    run = im.roll(market([120, 120]), step=1, look_ahead=0, agent_classes={"A": Overstating})
    words = words_of(page_of(run, tmp_path))
    assert "audited again for this page, and pass" in words
    assert "the joins between days for A" in words
