"""What the report says, and where it may be written."""

import re
from dataclasses import replace
from html import escape, unescape
from pathlib import Path

import pandas as pd
import pytest

import inertia_market as im
from inertia_market import hooks
from tests.markets import FARM, A, B, inertia_commits_a_unit, market
from tests.report.markets import MARKUP, drawn, windy_triangle


def words_of(file):
    """The page before its scripts."""
    return Path(file).read_text("utf-8").partition("</main>")[0]


@pytest.fixture(scope="module")
def town():
    return im.run(inertia_commits_a_unit())


def test_the_verdict_leads_and_then_come_prices_schedule_and_money(town, tmp_path):
    im.write_report(town, tmp_path / "r.html")
    page = unescape(words_of(tmp_path / "r.html"))
    order = ["B would gain $800.00", "$1,400.00", "<h2>Prices", "<h2>Schedule", "<h2>Money"]
    places = [page.index(words) for words in order]
    assert places == sorted(places)


def test_the_first_screen_has_the_verdict_the_cost_one_line_on_risk_and_a_picture(command):
    windy_triangle().save("grid")
    lines = {}
    for flags in ([], ["--secure"]):
        assert command("report", "grid", *flags).status == 0
        page = words_of("report.html")
        order = ['"lead">The market clears', "Expected cost", "<summary>", 'class="plot"', "<h2>"]
        places = [page.index(words) for words in order]
        assert places == sorted(places)
        assert "%" not in page[places[0] : places[1]]
        lines[bool(flags)], folded = re.search("(?s)<summary>(.*?)<(.*?)</details>", page).groups()
        assert ("Not promised: line flow" in folded) != bool(flags)
    assert float(re.search(r"line flow \(at worst ([\d.]+)%", lines[False])[1]) == pytest.approx(
        50, abs=1.5
    )
    assert lines[True].endswith("is kept to 5% in every hour.")


def test_uplift_is_called_what_it_is_and_nothing_is_said_of_absent_units(tmp_path):
    """Relaxed prices pay $1.60 for each of 900 MW·s where 600 are needed, and B breaks even."""
    rules = im.compare_pricing(inertia_commits_a_unit())
    for results in (rules, rules.results["relaxed"]):
        im.write_report(results, tmp_path / "r.html")
        page = re.sub("<[^>]*>", " ", words_of(tmp_path / "r.html").partition("<body")[2])
        assert "what the operator pays beyond its needs" in page
        assert not re.findall("(?i)storage|wind|buy off", page)
    assert "would gain by deviating" not in page


def test_what_consumers_pay_stands_beside_what_load_pays(town, tmp_path):
    """Load pays $10 for 60 MWh, and B is made whole for $800."""
    im.write_report(town, tmp_path / "r.html")
    assert re.search(r"\$600\.00.*consumers pay \$1,400\.00", words_of(tmp_path / "r.html"))


def test_a_caveat_stands_under_its_figure(town, tmp_path):
    caveats = {"inertia_price": "Of the price.", "profits": "Of the profits."}
    im.write_report(replace(town, summary=town.summary | {"caveats": caveats}), tmp_path / "r.html")
    page = words_of(tmp_path / "r.html")
    order = ["<h2>Prices", "Of the price.", "<h2>Schedule", "<h2>Money", "Of the profits."]
    assert sorted(order, key=page.index) == order


@pytest.mark.long
def test_levels_of_security_are_compared(command):
    windy_triangle().save("grid")
    assert command("report", "grid", "--by", "security").status == 0
    page = words_of("report.html")
    assert all(words in page for words in ("$6,385.31", "$6,596.18", "Cost against risk"))


def test_a_workbook_with_every_product_is_reported(command, varied):
    varied.save("result.xlsx")
    done = command("report", "result.xlsx", "--out", "pages/r.html")
    assert (done.status, done.out) == (0, "Wrote pages/r.html. Open it in a browser.\n")
    assert "40 MWh of load is shed" in done.err
    page = words_of("pages/r.html")
    assert "Who provides spinning reserve" in page
    assert escape(MARKUP) in page
    assert MARKUP not in page


def test_an_edited_result_does_not_repeat_its_old_verdict(tmp_path):
    result = im.run(market([50]))
    result.energy_price.loc["1"] += 2
    warnings = im.write_report(result, tmp_path / "r.html")
    assert warnings
    page = words_of(tmp_path / "r.html")
    assert "does not pass its checks" in page
    assert "A would gain $100.00" in page


def test_pricing_rules_are_compared(command):
    inertia_commits_a_unit().save("town")
    assert command("report", "town", "--by", "pricing").status == 0
    page = words_of("report.html")
    assert "The cost is $1,400.00 in every run" in page
    assert "In relaxed and convex-hull the prices are not an equilibrium, though no agent" in page
    assert (
        "Uplift is least in relaxed and convex-hull ($480.00), and most in fixed ($800.00)" in page
    )


def test_a_case_that_cannot_clear_is_explained(tmp_path):
    farm = {"name": "W", "bus": "1", "p_max_mw": 100}
    series = {"wind_power": {"W": [10]}, "wind_inertia": {"W": [6]}}
    scenario = market([50], [A, B], wind=[farm], frequency={"min_inertia_s": 1}, **series)
    im.write_report(im.compare(scenario, cases=[1, 6]), tmp_path / "r.html")
    assert "Case 1 does not clear" in words_of(tmp_path / "r.html")


def test_only_a_report_is_replaced(town, tmp_path):
    file = tmp_path / "r.html"
    im.write_report(im.run(market([50])), file)
    im.write_report(town, file)
    assert "$1,400.00" in words_of(file)
    file.write_text("my own page")
    with pytest.raises(im.InputError, match="is not a report"):
        im.write_report(town, file)
    assert (file.read_text(), list(tmp_path.iterdir())) == ("my own page", [file])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["nowhere"], "nowhere"),
        (["illustrative", "--out", "."], "this is a folder"),
        (["illustrative", "--out", "r.pdf"], "End its name with .html"),
        (["illustrative", "--by", "size"], "Use case, pricing or security"),
        (["illustrative", "ieee118", "--by", "case"], "--by takes one scenario"),
        (["illustrative", "--by", "case", "--case", "1"], "Drop --case"),
    ],
)
def test_bad_usage_writes_nothing(command, arguments, words):
    done = command("report", *arguments)
    assert (done.status, list(Path().iterdir())) == (2, [])
    assert words in " ".join(done.err.split())


@pytest.fixture
def plugins():
    def electrolyser(units):
        taken = units.decision("taken_mw", 0, units["max_mw"])
        units.sell("energy", -taken)
        units.pay(-40 * taken)

    def flywheel(units):
        units.sell("inertia", units.decision("spun_mws", 0, 5000))

    hooks.register(
        hooks.Product("down", lambda scenario: 15, held="below", words=MARKUP),
        hooks.Constraint("wind_cap", lambda scenario: {"W": 1}, lambda scenario: 20),
        hooks.Technology("electrolyser", {"max_mw": None}, electrolyser),
        hooks.Technology("flywheel", {}, flywheel),
    )
    yield
    hooks.unregister()


def test_a_users_product_constraint_and_technologies_are_on_the_page(plugins, tmp_path):
    scenario = market(
        [60, 80], wind=[FARM], wind_power={"W": [30, 10]}, frequency={"min_inertia_s": 2}
    )
    result = im.run(
        scenario.with_tables(
            electrolyser=pd.DataFrame({"name": ["E"], "bus": "1", "max_mw": 10}),
            flywheel=pd.DataFrame({"name": ["F"], "bus": "1"}),
        )
    )
    assert drawn(im.figures.providers(result))["E"] == [-10, -10]
    assert drawn(im.figures.prices(result))["Wind cap"] == [10, 0]
    assert list(im.profit_curve(result, "F", 1).points["output_mw"]) == [0]
    im.write_report(result, tmp_path / "r.html")
    page = words_of(tmp_path / "r.html")
    assert all(
        words in page for words in (f"From {escape(MARKUP)}", "From wind cap", "Electrolyser")
    )
    assert "<i>" not in page
