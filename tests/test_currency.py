"""A scenario's currency is shown wherever $ would be, and nowhere else."""

import json
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from html import unescape
from pathlib import Path
from threading import Barrier

import pytest

import inertia_market as im
from inertia_market.currency import currency_scope
from inertia_market.web.controls import Controls
from inertia_market.web.dashboard import views
from inertia_market.wording import dollars
from tests.markets import FARM, A, B, inertia_commits_a_unit, market
from tests.needs import need_packages
from tests.report.markets import responding
from tests.web.serving import game

DOLLAR = re.compile(r".{0,40}(?:\$|&#36;|dollar).{0,40}")


def priced_in(currency):
    """It costs 1,400, and B, which runs for its inertia, loses 800."""
    return inertia_commits_a_unit().with_settings(currency=currency)


def windy(**rest):
    units = [A | {"inertia_s": 4}, B | {"inertia_s": 5, "p_min_mw": 20}]
    rest |= {"wind_power": {"W": [10]}, "frequency": {"min_inertia_s": 2}, "currency": "£"}
    return market([70], units, wind=[FARM | {"error_std_mw": 1}], **rest)


def assert_in_pounds(shown):
    assert DOLLAR.findall(shown) == []
    assert "£" in shown


def as_text(value):
    return json.dumps(value, ensure_ascii=False, default=str)


def page_text(file):
    """Without the scripts that draw the figures, but with the figures' data."""
    page = Path(file).read_text("utf-8")
    code = r"<script(?![^>]*application/json)[^>]*>.*?</script>"
    return re.sub(code, "", page, flags=re.DOTALL)


@pytest.fixture(scope="module")
def pounds():
    return im.run(windy())


@pytest.mark.parametrize(
    ("currency", "amount", "expected"),
    [
        ("£", 1234, "£1,234.00"),
        ("£", -5, "-£5.00"),
        ("CHF", 1234, "CHF 1,234.00"),
        ("CHF", -5, "-CHF 5.00"),
        ("R$", 0.002, "R$0.002"),
        ("kr.", 1, "kr. 1.00"),
    ],
)
def test_a_symbol_touches_its_amount_and_a_code_does_not(currency, amount, expected):
    with currency_scope(currency):
        assert dollars(amount) == expected
    assert dollars(5) == "$5.00"


@pytest.mark.parametrize("bad", ["", "  ", "pounds sterling", "£\n£", "\x1b[1m", "\u202e£", 5])
def test_a_currency_that_cannot_be_shown_is_refused(bad):
    with pytest.raises(im.InputError, match=r'key currency: .* 1 to 8 printable .* "£" or "CHF"'):
        priced_in(bad)


def test_without_the_setting_nothing_is_written_of_it(tmp_path):
    im.run(inertia_commits_a_unit()).save(tmp_path / "r")
    assert not [f for f in tmp_path.rglob("*.*") if "currency" in f.read_text("utf-8")]
    assert repr(im.load_result(tmp_path / "r")).endswith(" $1,400.00>")


@pytest.mark.parametrize(("name", "currency"), [("r", "CHF"), ("r.xlsx", "=A1")])
def test_a_saved_result_keeps_its_currency_and_its_numbers(tmp_path, name, currency):
    im.run(priced_in(currency)).save(tmp_path / name)
    opened = im.load_result(tmp_path / name)
    assert opened.summary["currency"] == currency
    assert repr(opened).endswith(f" {currency} 1,400.00>")
    assert im.figures.prices(tmp_path / name).layout.yaxis.title.text == f"{currency}/MWh"


@pytest.mark.parametrize(
    "line",
    [
        "run m",
        "roll m",
        "explain m",
        "replay m --draws 20",
        "settle m --days 2",
        "deviate m --agent A --add inertia=0.5",
        "vcg m",
        *(
            pytest.param(line, marks=pytest.mark.long)
            for line in (
                "compare m --by pricing",
                "compare m --by payments",
                "discover m",
                "learn m --agent A --days 2 --markup 0 --markup 0.5",
                "market-power m --agent B --product inertia --max-add 1",
                "nash m --firms B --rounds 1",
            )
        ),
    ],
)
def test_no_command_shows_a_dollar(command, line):
    windy().save("m")
    done = command(*line.split())
    assert done.status == 0, done.err
    assert_in_pounds(done.out + done.err)


@pytest.mark.long
def test_a_folder_is_verified_and_reported_in_its_currency(command, pounds):
    pounds.save("r")
    summary = json.loads(Path("r/summary.json").read_text("utf-8"))
    assert command("report", "r").status == 0
    assert_in_pounds(page_text("report.html"))
    Path("r/summary.json").write_text(json.dumps(summary | {"total_cost": 7}))
    assert "total_cost is £7.00" in as_text(im.verify("r").summary)
    assert_in_pounds(command("verify", "r").out)


@pytest.mark.long
def test_investment_and_its_report_are_in_the_currency(command):
    projects = [{"unit": "B", "annual_cost": 1000, "in_service": 1, "most": 2}]
    windy(projects=projects, market={"value_of_lost_load": 500}).save("m")
    done = command("invest", "m", "--workers", "0", "--out", "i")
    assert_in_pounds(done.out + done.err)
    im.write_report("i", "i.html")
    assert_in_pounds(page_text("i.html"))
    assert_in_pounds(as_text(im.figures.designs("i").to_dict()))


def test_notebooks_and_figures_need_no_command_around_them(pounds):
    settled = im.settle(pounds, days=2)
    for shown in (pounds, settled, im.profit_curve(pounds, "B", 1)):
        assert_in_pounds(shown._repr_html_())
    assert_in_pounds(repr(settled))
    draw = im.figures
    figures = [f(pounds) for f in (draw.revenue, draw.regret, draw.offer_stack, draw.profit_curve)]
    figures.append(draw.real_time_prices(settled))
    figures.append(draw.secure_boundary(im.run(responding().with_settings(currency="£"))))
    for figure in figures:
        assert_in_pounds(as_text(figure.to_dict()))


def test_a_day_that_is_judged_after_its_step_is_in_the_currency():
    model = im.MarketModel(priced_in("£"), check_equilibrium=False)
    model.step()
    assert_in_pounds(as_text(model.result.summary["equilibrium"]))


def test_a_dataset_has_the_currency_in_its_units(pounds):
    need_packages("xarray")
    dataset = pounds.to_xarray()
    units = [dataset[name].attrs["units"] for name in ("energy_price", "inertia_price", "profit")]
    assert units == ["£/MWh", "£/h per MW·s", "£"]


def test_a_dollar_in_a_name_stays(command):
    market([50], [A | {"name": "US$ plant"}], currency="£").save("m")
    assert "US$ plant" in command("run", "m").out


@pytest.mark.parametrize("currency", ["<i>&", "[red]", "%{x}$"])
def test_a_currency_stays_text(command, currency):
    result = im.run(priced_in(currency))
    result.scenario.save("m")
    assert f"Expected cost: {currency}" in command("run", "m").out
    html = result._repr_html_()
    assert "<i>" not in html
    assert f"Who earns what, in {currency}" in unescape(html)
    hover = im.figures.revenue(result).data[0].hovertemplate
    label = hover.removeprefix("%{hovertext}: ").removesuffix("%{x:,.2f}")
    assert unescape(label).strip() == currency
    assert not set(label) & set("<%$")


def test_threads_that_overlap_keep_their_own_currencies():
    both = Barrier(2, timeout=60)

    def said_during_a_run(currency):
        said = []

        class Speaking(im.GeneratorAgent):
            def offer(self, *given):
                both.wait()
                im.load_scenario("illustrative")
                said.append(str(im.Misstatement(add={"inertia": 2})))
                both.wait()
                return super().offer(*given)

        im.MarketModel(priced_in(currency), agent_classes={"A": Speaking}).step()
        return said

    with ThreadPoolExecutor(2) as threads:
        said = list(threads.map(said_during_a_run, ["£", "CHF"]))
    assert said == [["+£2 on inertia"], ["+CHF 2 on inertia"]]


def test_gains_are_drawn_in_their_one_currency():
    gains = [im.deviate(priced_in(each), "A", im.Misstatement(markup=0.1)) for each in "£€"]
    assert_in_pounds(as_text(im.figures.markup_gain(iter(gains[:1])).to_dict()))
    with pytest.raises(im.InputError, match="These gains are in £ and €"):
        im.figures.markup_gain(gains)


def test_results_in_two_currencies_share_no_figure_or_report(pounds, tmp_path):
    runs = {"here": pounds, "there": im.run(inertia_commits_a_unit())}
    for show in (im.figures.prices, lambda runs: im.write_report(runs, tmp_path / "r.html")):
        with pytest.raises(im.InputError, match=r"be compared: .*'here' is in £"):
            show(runs)


@pytest.mark.long
def test_a_sweep_names_the_currency_of_each_row(command):
    need_packages("distributed", "pyarrow")
    priced_in("£").save("gb")
    inertia_commits_a_unit().save("us")
    Path("one.toml").write_text('scenario = "gb"\ndraws = 10\n[parameters]\ncase = [1]')
    assert_in_pounds(command("sweep", "one.toml", "--out", "one", "--workers", "0").out)
    Path("two.toml").write_text('draws = 10\n[parameters]\nscenario = ["gb", "us"]')
    shown = " ".join(command("sweep", "two.toml", "--out", "two", "--workers", "0").out.split())
    assert "gb £ optimal 1,400.00" in shown
    assert "us $ optimal 1,400.00" in shown


def _five(shared, task):
    return dollars(5)


@pytest.mark.long
def test_a_dask_worker_has_the_currency_of_its_study():
    need_packages("distributed")
    from inertia_market.studies.cluster import open_cluster

    with currency_scope("£"), open_cluster(None, 1, None) as cluster:
        assert [answer() for _, answer in cluster.each(_five, iter([1]))] == ["£5.00"]


def test_the_dashboard_shows_each_scenario_in_its_own_currency():
    scenario = windy()
    controls = Controls.of(scenario)
    with currency_scope("$"):  # that of the first scenario on its menu
        assert_in_pounds(as_text(controls.form(scenario)))
        for name in ("Prices", "Play an agent"):
            view = views.view(pickle.dumps(scenario), controls, views.Sight(view=name))
            assert_in_pounds(as_text([view.blocks, view.form]))


@pytest.mark.long
def test_the_game_shows_no_dollar(tmp_path, browser, tab):
    windy(startup_costs=[{"generator": "A", "offline_h": 1, "cost": 5}]).save(tmp_path / "m")
    with game("m", folder=tmp_path) as room:
        token = room.join()
        room.post("offers", {"add": {"inertia": 0.5}}, token)
        room.post("clear")
        room.hindsight(token)
        for route in ("me", "market", "results"):
            assert_in_pounds(as_text(room.get(route, token)))
        assert_in_pounds(as_text(room.get("teacher")))
        page = tab.open(room.url, path=f"/projector#{room.teacher}")
        page.get_by_text("Round 1 cleared: energy £10/MWh").wait_for()
        assert_in_pounds(page.text_content("body"))
        page.evaluate("token => localStorage.player = token", token)
        page.goto(room.url)
        page.get_by_text("Round 1: you").wait_for(state="attached")
        assert_in_pounds(page.text_content("body"))
        typed = "async () => (await import('./static/page.js')).typedNumber('£1.50')"
        assert page.evaluate(typed) == 1.5
        assert tab.faults == []
