"""The figures of a rolled run draw numbers that are worked out by hand."""

from dataclasses import replace

import pandas as pd
import pytest

import inertia_market as im
from inertia_market import figures
from inertia_market.report.figures import time_scale
from inertia_market.report.figures.clock import Clock
from tests.markets import A, B, market
from tests.report.markets import drawn, everything, responding, seasons, stamped


def in_one_window(scenario):
    return im.roll(scenario, step=24 * 400)


@pytest.fixture(scope="module")
def spring():
    return im.roll(seasons(), step=24 * 50, look_ahead=0)


@pytest.fixture(scope="module")
def varied_days(tmp_path_factory):
    return im.roll(everything(), step=2, look_ahead=2, out=tmp_path_factory.mktemp("rolled"))


@pytest.fixture
def long_runs(monkeypatch):
    monkeypatch.setattr(time_scale, "_MOST_PERIODS", 1)


def energy_map(run):
    heat = figures.year_at_a_glance(run).data[0]
    return pd.DataFrame(list(heat.z), columns=list(heat.x), dtype=float)


def test_the_hour_that_the_clocks_skip_is_blank():
    # The fourth hour after midnight starts at 04:00 on this day.
    cells = energy_map(in_one_window(stamped(market([50, 50, 50, 150] + [50] * 20), "2021-03-28")))
    assert list(cells) == ["2021-03-28", "2021-03-29"]
    assert cells["2021-03-28"].fillna(-1).tolist() == [10, -1, 10, 10, 50] + [10] * 19
    assert cells["2021-03-29"].dropna().to_dict() == {0: 10}


def test_the_hour_that_the_clocks_repeat_is_the_mean_of_the_two():
    cells = energy_map(in_one_window(stamped(market([50, 50, 150] + [50] * 22), "2021-10-31")))
    assert cells.to_dict("list") == {"2021-10-31": [10, 30] + [10] * 22}


def test_without_dates_days_are_counted_from_the_first_period():
    cells = energy_map(in_one_window(market([50, 150, 150, 150, 50], period_hours=12)))
    assert cells.fillna(-1).to_dict("list") == {"1": [10, 50], "2": [50, 50], "3": [10, -1]}


def test_a_market_that_buys_no_inertia_shows_that_of_its_running_generators(spring):
    figure = figures.year_at_a_glance(spring)
    assert figure.layout.annotations[1].text == "Inertia held: always 400 MW·s"
    assert drawn(figure.update_traces(name=None, selector={"type": "heatmap"})) == {
        "A": [75] * 100,
        "B": [25] * 100,
    }


def test_a_duration_curve_falls_by_each_periods_share_of_the_time():
    units = [A | {"inertia_s": 4}, B | {"inertia_s": 5, "p_min_mw": 20, "no_load_cost": 1}]
    floors = {"system": [300, 600, 300, 100]}
    run = in_one_window(market([50, 60, 150, 50], units, inertia_requirement=floors))
    figure = figures.duration_curves(run)
    curves = drawn(figure)
    assert list(figure.data[0].x) == [0, 25, 50, 75, 100]
    assert curves["Price of energy"] == [50, 10, 10, 10, 10]
    assert curves["Inertia held"] == [900, 900, 400, 400, 400]
    assert curves["Required"] == [600, 300, 300, 100, 100]
    assert curves["Inertia beyond the requirement"] == [600, 300, 300, 100, 100]


def test_a_spike_runs_off_the_scale_and_is_named(spring):
    prices = spring.energy_price.copy()
    prices.iloc[7] = 6000
    long = pd.concat([prices, *[spring.energy_price] * 4])
    scenario = market([50] * 1000)
    run = replace(
        in_one_window(scenario), energy_price=long.set_axis(scenario.load.index), folder=None
    )
    figure = figures.duration_curves(run)
    assert figure.layout.annotations[0].text == "Price of energy, which peaks at 6,000"
    assert figure.layout.yaxis.range[1] == 75
    assert figure.data[0].y[:2] == (6000, 50)


def test_revenue_goes_by_calendar_month(spring):
    figure = figures.revenue_by_month(spring)
    assert list(figure.data[0].x) == ["Jan 2021", "Feb 2021", "Mar 2021", "Apr 2021"]
    days = [31, 28, 31, 10]
    assert drawn(figure, "customdata") == {
        "A": [12 * (50 * 10 + 100 * 50) * count for count in days],
        "B": [12 * 50 * 50 * count for count in days],
    }
    assert list(drawn(figures.revenue_by_month(spring, "B"))) == ["B"]
    with pytest.raises(im.InputError, match="No agent is called 'C'"):
        figures.revenue_by_month(spring, "C")


def test_each_agents_revenue_is_at_its_own_bus_and_adds_up_to_its_total(varied_days):
    for agent in ("A", "B", "S"):
        figure = figures.revenue_by_month(varied_days, agent)
        total = varied_days.agents.filter(like="_revenue").loc[agent].sum()
        assert sum(sum(bar.customdata) for bar in figure.data) == pytest.approx(total, abs=0.05)


@pytest.mark.parametrize(
    ("days", "start", "span", "names"),
    [
        (2, "2021-12-31", "day", ["31 Dec 2021", "1 Jan 2022"]),
        (22, "2021-06-02", "week", ["2 Jun", "7 Jun", "14 Jun", "21 Jun"]),
        (85, "2021-06-30", "month", ["Jun 2021", "Jul 2021", "Aug 2021", "Sep 2021"]),
        (2, None, "day", ["1", "2"]),
        (22, None, "week", ["1", "2", "3", "4"]),
    ],
)
def test_a_short_run_goes_by_day_or_week_on_its_own_clock(days, start, span, names):
    """Local midnight in summer is the day before in UTC."""
    scenario = market([50] * days, period_hours=24)
    found, by_period = Clock.of(stamped(scenario, start, "24h") if start else scenario).spans()
    assert (found, list(by_period.unique())) == (span, names)


@pytest.mark.long
def test_of_many_agents_the_largest_are_drawn_and_the_rest_are_told():
    units = [A | {"name": f"G{n}", "p_min_mw": n, "p_max_mw": n} for n in range(1, 61)]
    figure = figures.revenue_by_agent(in_one_window(market([1830 + 1], [*units, B])))
    assert figure.layout.yaxis.ticktext[:2] == ("G60", "G59")
    assert drawn(figure, "customdata")["Energy"] == [50 * n for n in range(60, 20, -1)]
    assert "The 40 largest of 61, with 88%" in figure.layout.annotations[0].text


def test_a_long_run_is_drawn_by_day(spring, long_runs):
    prices = figures.prices(spring)
    assert prices.layout.title.text.endswith("daily means")
    assert drawn(prices)["Energy"] == [30] * 100
    assert prices.data[0].x[:2] == ("2021-01-01", "2021-01-02")
    assert drawn(figures.providers(spring)) == {
        "A": [75] * 100,
        "B": [25] * 100,
        "Load": [100] * 100,
    }
    assert drawn(figures.load_and_wind(spring)) == {"Load": [100] * 100}


@pytest.mark.long
def test_every_figure_of_a_schedule_takes_a_long_run(varied_days, long_runs):
    by_time = "prices providers commitment load_and_wind nodal_prices congestion storage_levels"
    for name in by_time.split():
        places = set(getattr(figures, name)(varied_days).data[0].x)
        assert len(places) == 1, name
    for name in ("offer_stack", "network_map", "revenue", "prices_against_wind", "frequency"):
        assert getattr(figures, name)(varied_days).data, name


def test_a_folder_is_drawn_period_by_period_if_its_run_is_short(varied_days):
    assert drawn(figures.load_and_wind(varied_days.folder))["Net load"] == [30, 150, 280, 50]


@pytest.mark.long
def test_one_periods_frequency_is_that_of_a_plain_run():
    plain, rolled = im.run(responding()), im.roll(responding(), step=2, look_ahead=0)
    for figure in (figures.responses, figures.secure_boundary):
        expected = drawn(figure(plain, 3))
        assert drawn(figure(rolled, 3)) == {k: pytest.approx(v) for k, v in expected.items()}


def test_what_cannot_be_drawn_is_refused_with_the_way_to_a_day(varied_days, spring, long_runs):
    for name in ("regret", "profit_curve", "violations", "cost_and_risk"):
        for source in (varied_days, varied_days.folder):
            with pytest.raises(im.InputError, match=rf"{name} cannot draw a rolled.*days.001"):
                getattr(figures, name)(source)
    with pytest.raises(im.InputError, match="Roll it with out=DIR"):
        figures.regret({"plain": spring})
