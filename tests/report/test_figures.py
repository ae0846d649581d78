"""Each figure draws the numbers of its result."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import inertia_market as im
from inertia_market import figures
from tests.markets import A, B, inertia_commits_a_unit, market, triangle
from tests.report.markets import MARKUP, drawn, fleet


def row_labels(figure):
    return list(figure.layout.yaxis.ticktext)


@pytest.fixture(scope="module")
def town():
    return im.run(inertia_commits_a_unit())


@pytest.fixture(scope="module")
def network():
    return im.run(triangle())


def test_prices_have_a_panel_and_a_unit_for_each_product(illustrative):
    figure = figures.prices(illustrative)
    assert drawn(figure) == {
        "Energy": list(illustrative.energy_price["system"]),
        "Reserve": list(illustrative.service_prices["reserve_price"]),
        "Inertia": list(illustrative.service_prices["inertia_price"]),
    }
    units = [axis.title.text for axis in figure.select_yaxes()]
    assert units == ["&#36;/MWh", "&#36;/h", "&#36;/h per MW·s"]


def test_a_comparison_has_a_line_for_each_rule():
    figure = figures.prices(im.compare_pricing(inertia_commits_a_unit()))
    inertia = {trace.name: trace.y[0] for trace in figure.select_traces(row=3)}
    assert inertia == pytest.approx({"fixed": 0, "relaxed": 1.6, "convex-hull": 1.6})


def test_spinning_reserve_is_drawn_only_where_it_is_bought(varied, town):
    assert drawn(figures.providers(varied, "spinning"))["Required"] == [10] * 4
    assert "Spinning reserve" in drawn(figures.prices(varied))
    with pytest.raises(im.InputError, match="No product is called 'spinning'"):
        figures.providers(town, "spinning")


def test_net_load_is_load_less_wind(varied):
    assert drawn(figures.load_and_wind(varied.scenario))["Net load"] == [30, 150, 280, 50]


def test_inertia_is_stacked_against_the_requirement(town):
    assert drawn(figures.providers(town, "inertia")) == {"A": [400], "B": [500], "Required": [600]}


def test_energy_adds_up_to_the_load_with_what_is_shed(varied):
    bars = drawn(figures.providers(varied))
    load = bars.pop("Load")
    assert bars["Load shed"] == [0, 0, 40, 0]
    assert np.sum(list(bars.values()), axis=0) == pytest.approx(load)


def test_the_commitment_grid_has_a_row_for_each_generator(illustrative):
    figure = figures.commitment(illustrative)
    assert row_labels(figure) == ["G1", "G2", "G3", "G4"]
    assert np.array_equal(figure.data[0].z, illustrative.commitment.T)


def test_nodal_prices_put_the_dearest_bus_on_top(network):
    """The buses' prices are 10, 50 and 90, and all the load is at the last."""
    figure = figures.nodal_prices(network)
    assert row_labels(figure) == ["3", "2", "1"]
    assert np.ravel(figure.data[0].z) == pytest.approx([0, -40, -80])


def test_congestion_marks_the_full_line(network, town):
    figure = figures.congestion(network)
    assert row_labels(figure) == ["L13"]
    assert (drawn(figure, "x")["At its limit"], figure.data[0].z[0][0]) == (["1"], 100)
    with pytest.raises(im.InputError, match="no line with a limit"):
        figures.congestion(town)


def test_revenue_is_set_against_cost(town):
    amounts = drawn(figures.revenue(town), "x")
    assert (amounts["Energy"], amounts["Cost"]) == ([400, 200], [400, 1000])


def test_regret_draws_only_who_would_gain_and_tells_of_the_rest(town, network):
    figure = figures.regret(town)
    assert row_labels(figure) == ["B"]
    assert figure.layout.annotations[0].text == "1 of 2 agents would gain by deviating"
    assert drawn(figure, "x") == {
        "Nobody gains under fixed commitment": [None],
        "Nobody gains under commitment payment": [None],
        "Free commitment": [800],
    }
    assert figures.regret(network).layout.annotations[0].text.startswith("None of 2 agents")


def test_agents_and_products_share_no_colour(varied):
    def colours(figure):
        return {bar.marker.color for bar in figure.select_traces({"type": "bar"})}

    agents, products = colours(figures.providers(varied)), colours(figures.revenue(varied))
    assert (len(agents), len(products)) == (6, 4)
    assert not agents & products
    assert {line.line.color for line in figures.prices(varied).data if line.line.width} == products


def test_the_profit_curve_is_by_default_the_most_tempted_agents(town, varied):
    figure = figures.profit_curve(town)
    assert figure.layout.title.text == "Profit of B in period 1"
    assert drawn(figure)["Award"] == [-800]
    assert drawn(figure, "x")["Best: &#36;800.00 more"] == [0]
    assert "shed" not in figures.profit_curve(varied).layout.title.text


def test_frequency_shows_the_weakest_period(illustrative):
    response = im.frequency_response(illustrative)
    # Several periods have no headroom, and end equally low. The one with least inertia falls first.
    weakest = response.periods.round(4).nsmallest(1, ["extreme_hz", "inertia_mws"]).index[0]
    assert list(figures.frequency(response).data[0].y) == list(response.trace[weakest])


def test_violations_are_set_against_the_promise(illustrative):
    days = im.replay(illustrative, draws=500)
    rates = drawn(figures.violations(days), "x")
    assert rates["Promise kept"][0] == 100 * days.summary["violation_rates"]["generator_max"] > 0
    assert set(rates["Promised"]) == {5}
    assert rates["No promise"][0] == 100 * days.summary["violation_rates"]["storage_energy"] > 5


def test_gain_is_drawn_against_markup():
    """B sets the price for its 50 MW, so it gains its markup on $2,500."""
    offers = [
        im.Misstatement(markup=0.4),
        im.Misstatement(markup=0.2),
        im.Misstatement(withhold=0.1),
    ]
    figure = figures.markup_gain([im.deviate(market([150]), "B", offer) for offer in offers])
    assert drawn(figure, "x") == {"B": [0, 20, 40]}
    assert drawn(figure)["B"] == pytest.approx([0, 500, 1000])


def test_gain_is_drawn_from_a_study_of_market_power():
    gains = drawn(figures.markup_gain(im.market_power(market([150]), agents=["B"])))
    assert max(gains["B"]) == pytest.approx(2500)


def test_discovery_ends_at_the_price():
    path = drawn(figures.discovery(im.discover(market([150]))))["Mean price of energy"]
    assert path[-1] == pytest.approx(50)


def test_learning_shows_each_days_markup():
    menu = [im.Misstatement(), im.Misstatement(markup=0.5)]
    study = im.learn(market([150]), ["B"], days=8, menu=menu)
    markups = figures.learning(study).data[0].y
    assert list(markups) == list(100 * study.history["markup"])
    assert set(markups) == {0, 50}


def test_time_stamps_get_an_axis_of_dates_and_other_labels_do_not(town):
    scenario = market([50, 60])
    stamps = ["2025-01-15T00:00", "2025-01-15T01:00"]
    dated = scenario.with_tables(load=scenario.load.set_axis(stamps))
    assert figures.load_and_wind(dated).layout.xaxis.type == "date"
    assert figures.load_and_wind(scenario).layout.xaxis.type == "category"


@pytest.mark.parametrize("name", ["commitment", "providers", "regret", "revenue"])
def test_a_name_is_never_taken_for_markup(varied, name):
    tempted = replace(varied, agents=varied.agents.assign(regret_free_commitment=1.0))
    text = getattr(figures, name)(tempted).to_json()
    assert "&lt;i&gt;B" in text.replace("\\u0026", "&")
    assert MARKUP[:9] not in text.replace("\\u003c", "<").replace("\\u002f", "/")


@pytest.fixture(scope="module")
def crowd():
    """Six hundred generators: ten copies of each of sixty."""
    result = im.run(fleet(60))

    def copies(table):
        renamed = (table.rename(lambda name, n=n: f"{name}.{n}") for n in range(10))
        return pd.concat(renamed)

    dispatch = copies(result.dispatch.set_index("agent")).reset_index()
    scenario = result.scenario.with_tables(
        generators=copies(result.scenario.generators), load=10 * result.scenario.load
    )
    tables = {"agents": copies(result.agents), "commitment": copies(result.commitment.T).T}
    return replace(result, scenario=scenario, dispatch=dispatch, **tables)


def test_a_crowd_is_grouped_and_nothing_is_lost(crowd):
    bars = drawn(figures.providers(crowd))
    load = bars.pop("Load")
    assert len(bars) == 6
    assert np.sum(list(bars.values()), axis=0) == pytest.approx(load)
    revenue = drawn(figures.revenue(crowd), "x")["Energy"]
    assert (len(revenue), sum(revenue)) == (8, pytest.approx(crowd.agents["energy_revenue"].sum()))
    tempted = (crowd.agents["regret_free_commitment"] > crowd.summary["tolerance"]).sum()
    assert figures.regret(crowd).layout.title.text == f"Regret: top 12 of {tempted}"
    assert len(row_labels(figures.commitment(crowd))) == len(crowd.commitment.T.drop_duplicates())


def test_a_crowd_with_no_technologies_is_banded_by_size(crowd):
    plain = crowd.scenario.with_tables(
        generators=crowd.scenario.generators.drop(columns="technology")
    )
    figure = figures.revenue(replace(crowd, scenario=plain))
    labels, total = row_labels(figure), crowd.agents["energy_revenue"].sum()
    assert labels[0].startswith("Rank 1 to ")
    assert labels[-1].endswith(" to 600")
    assert drawn(figure, "x")["Energy"] == pytest.approx([total / 8] * 8, rel=0.05)


def test_a_group_keeps_its_colour_from_product_to_product(crowd):
    energy, inertia = (
        {bar.name: bar.marker.color for bar in figures.providers(crowd, product).data[:-1]}
        for product in ("energy", "inertia")
    )
    assert energy == inertia


def test_results_of_different_markets_share_a_figure(varied):
    runs = {"small": im.run(market([50], [A, B])), "varied": varied}
    assert len(drawn(figures.revenue(runs), "x")["Spinning reserve"]) == 2
    assert row_labels(figures.commitment(runs))[:2] == ["A", "B"]


@pytest.mark.parametrize("name", figures.__all__)
def test_the_wrong_thing_is_refused(name):
    with pytest.raises(im.InputError, match="Give "):
        getattr(figures, name)(3)
