"""`plugins=` holds for one call, and for what that call returns, with nothing registered."""

import copy
import inspect
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import mesa
import pandas as pd
import pytest

import inertia_market as im
from inertia_market import hooks
from tests.markets import FARM, A, B, holds, market


def cap(most):
    """A, at $10/MWh, may make only so much. B, at $50/MWh, makes the rest."""
    return im.Constraint("cap", lambda scenario: {"A": 1}, lambda scenario: most)


def engine_model(units):
    output = units.decision("output_mw", 0, units["max_mw"])
    units.sell("energy", output)
    units.pay(20 * output)


ENGINE = im.Technology("engine", {"max_mw": None}, engine_model)
ENGINES = pd.DataFrame([{"name": "E", "bus": "1", "max_mw": 10}])
DOUBLED = im.PricingRule("doubled", adjust=lambda prices: {"energy": 2 * prices["energy"]})
DOWNWARD = im.Product("downward", lambda scenario: 5, held="below")
EVERY_KIND = [cap(30), ENGINE, DOUBLED, DOWNWARD]
# In each period the farm makes 20 MW, A 30, E 10 and B 40.
PERIOD_COST = 30 * 10 + 10 * 20 + 40 * 50


@pytest.fixture(autouse=True)
def nothing_stays_registered():
    yield
    im.unregister()


@pytest.fixture(scope="module")
def scenario():
    plain = market(
        [100, 100],
        [A | {"inertia_s": 5}, B | {"inertia_s": 5}],
        wind=[FARM | {"error_std_mw": 2}],
        wind_power={"W": [20, 20]},
        frequency={"largest_loss_mw": 5},
    )
    return plain.with_tables(engine=ENGINES, plugins=EVERY_KIND)


@pytest.fixture(scope="module")
def result(scenario):
    return im.run(scenario)


def test_plugins_take_the_place_of_the_registered_ones_for_one_call():
    plain = market([80])
    assert im.run(plain, plugins=[cap(30)]).total_cost == pytest.approx(2800)
    assert plain.settings.plugins is None
    assert im.run(plain).total_cost == pytest.approx(800)
    im.register(cap(60), DOWNWARD)
    given = im.run(plain, plugins=[cap(30)])
    assert given.total_cost == pytest.approx(2800)
    assert given.scenario.settings.plugins == ["cap"]
    assert im.run(plain, plugins=[]).total_cost == pytest.approx(800)
    assert im.run(plain).total_cost == pytest.approx(1600)
    assert im.verify(given).passed


def test_plugins_take_the_place_of_those_that_a_scenario_remembers():
    first = im.run(market([80]), plugins=[cap(30)])
    assert im.run(scenario=first.scenario, plugins=cap(60)).total_cost == pytest.approx(1600)
    assert not im.verify(first, plugins=[cap(20)]).passed
    assert im.run(first.scenario).total_cost == pytest.approx(2800)
    assert im.verify(first).passed
    with pytest.raises(im.InputError, match=r"needs the plug-in 'cap'\. Add it to plugins="):
        im.run(first.scenario, plugins=[])


def test_nothing_is_left_behind_after_an_error():
    with pytest.raises(im.ClearingError):
        im.run(market([180]), plugins=[cap(30)])
    assert not hooks.registered(im.Constraint)
    assert im.run(market([180])).total_cost == pytest.approx(5000)


def test_two_threads_each_keep_their_own():
    both_inside = threading.Barrier(2, timeout=60)

    def cost(most):
        waited = []

        def wait(_):
            if not waited:
                waited.append(both_inside.wait())

        found = im.run(market([80]), plugins=[cap(most)], progress=wait)
        return found.total_cost, im.verify(found).passed, len(waited)

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(cost, [30, 60])
    assert first == (pytest.approx(2800), True, 1)
    assert second == (pytest.approx(1600), True, 1)


@pytest.mark.parametrize(
    ("plugins", "words"),
    [
        ("cap.py", r"'cap\.py' is not a plug-in"),
        ([engine_model], "is not a plug-in"),
        ([cap(30), cap(60)], "two are called 'cap'"),
        ([im.Product("energy", len)], "cannot be called 'energy'"),
        ([im.Technology("plugins", {}, engine_model)], "Rename the technology"),
    ],
)
def test_what_is_no_list_of_plugins_is_refused(plugins, words):
    with pytest.raises(im.InputError, match=words):
        im.run(market([80]), plugins=plugins)


def test_whatever_takes_a_runs_options_takes_plugins():
    public = [getattr(im, name) for name in im.__all__]
    signatures = [inspect.signature(f).parameters for f in public if inspect.isfunction(f)]
    clearing = [names for names in signatures if "engine" in names]
    assert len(clearing) >= 20
    assert all("plugins" in names for names in clearing)


def test_a_result_is_judged_and_studied_with_nothing_registered(result):
    assert result.total_cost == pytest.approx(2 * PERIOD_COST)
    assert holds(result)
    assert im.verify(result).passed
    assert im.explain(result, product="cap", period=1).price == pytest.approx(40)
    assert im.replay(result, draws=10).profits.index.isin(["E"]).any()
    assert im.settle(result, days=1).agents.loc["E", "kind"] == "engine"
    assert im.profit_curve(result, "E", 1).award_profit == pytest.approx(2 * 10 * (50 - 20))
    assert len(im.frequency_response(result).periods) == 2
    assert "engine" in result.scenario._repr_html_()
    assert "$5,000" in result._repr_html_()
    assert "$5,000" in im.verify(result)._repr_html_()


def test_a_scenarios_copies_remember_its_plugins(scenario):
    copies = [
        scenario.with_tables(engine=ENGINES.assign(max_mw=20)),
        scenario.with_unit("E", max_mw=20).with_settings(run={"pricing": "doubled"}),
        copy.deepcopy(scenario).with_unit("E", max_mw=20),
        scenario.with_copy("E", "F", max_mw=20).without("E").between(1, 2),
    ]
    for changed in copies:
        assert im.run(changed).total_cost == pytest.approx(2 * (PERIOD_COST - 10 * 30))


def test_a_result_goes_to_xarray_later(result):
    pytest.importorskip("xarray")
    assert result.to_xarray()["profit"].sel(agent="E") == pytest.approx(2 * 10 * (50 - 20))


def test_a_pickled_result_keeps_its_plugins(result):
    pytest.importorskip("cloudpickle")
    assert im.verify(pickle.loads(pickle.dumps(result))).passed


@pytest.mark.parametrize("name", ["out", "out.xlsx"])
def test_a_saved_result_names_its_plugins_and_holds_no_code(scenario, tmp_path, name):
    saved = tmp_path / name
    im.run(scenario, pricing="doubled").save(saved)
    assert {file.suffix for file in saved.rglob("*.*")} <= {".csv", ".json", ".toml", ""}
    for opening in (im.load_result, im.verify):
        with pytest.raises(im.InputError, match="needs the plug-in"):
            opening(saved)
    assert im.verify(saved, plugins=EVERY_KIND).passed
    opened = im.load_result(saved, plugins=EVERY_KIND)
    assert opened.energy_price.iloc[:, 0].tolist() == pytest.approx([100, 100])
    assert im.verify(opened).passed


def test_a_scenario_is_built_saved_and_read_with_a_technology(tmp_path):
    plain = market([150])
    built = im.Scenario(
        generators=plain.generators, load=plain.load, engine=ENGINES, plugins=[ENGINE]
    )
    built.save(tmp_path / "with-engine")
    opened = im.load_scenario(tmp_path / "with-engine", plugins=[ENGINE])
    assert im.run(opened).total_cost == pytest.approx(1000 + 200 + 2000)
    assert im.run(tmp_path / "with-engine", plugins=[ENGINE]).total_cost == pytest.approx(3200)


def test_a_pricing_rule_is_compared_for_one_call():
    found = im.compare_pricing(market([80]), plugins=[DOUBLED])
    assert found.results["doubled"].energy_price.iloc[0, 0] == pytest.approx(20)
    assert "doubled" in found._repr_html_()


def test_a_built_model_is_solved_and_written_later(scenario, tmp_path):
    built = im.build_model(scenario)
    built.write(tmp_path / "model.lp")
    assert "engine" in (tmp_path / "model.lp").read_text()
    assert built.problem.solve(solver="HIGHS") == pytest.approx(2 * PERIOD_COST)


def test_a_rolled_run_is_resumed_and_studied(scenario, tmp_path):
    scenario.save(tmp_path / "long")
    for _ in range(2):
        rolled = im.roll(
            tmp_path / "long", step=1, look_ahead=0, out=tmp_path / "out", plugins=EVERY_KIND
        )
        assert rolled.total_cost == pytest.approx(2 * PERIOD_COST)
    assert "$5,000" in rolled._repr_html_()
    assert "E" in im.replay(rolled, draws=10).profits.index
    assert "E" in im.settle(tmp_path / "out", days=1, plugins=EVERY_KIND).agents.index


def test_a_model_is_stepped_and_questioned_later(scenario):
    class Dear(im.ResourceAgent):
        """It asks more than the price of $50, and so forgoes $30 on each of 10 MW."""

        def offer(self, view):
            return self.truth.misstated(im.Misstatement(add={"energy": 40}))

        def observe(self, outcome):
            self.heard = outcome

    class Small(im.ResourceAgent):
        def offer(self, view):
            return self.truth.replace(max_mw=4)

    model = im.MarketModel(scenario, agent_classes={"E": Dear}, check_equilibrium=False)
    model.step()
    (agent,) = model.agents.select(agent_type=Dear)
    assert agent.truth.replace(max_mw=4)["max_mw"] == 4
    assert agent.heard.regret == pytest.approx(2 * 10 * 30)
    assert model.result.total_cost == pytest.approx(2 * (PERIOD_COST + 10 * 30))
    small = im.run(scenario, agent_classes={"E": Small})
    assert small.total_cost == pytest.approx(2 * (PERIOD_COST + 6 * 30))
    assert im.verify(small).passed


def test_a_model_keeps_its_plugins_until_it_is_given_a_market_with_others():
    model = im.MarketModel(market([80]), plugins=[cap(30)])
    model.market = market([90])
    model.step()
    assert model.result.total_cost == pytest.approx(300 + 60 * 50)
    model.market = market([80]).with_tables(engine=ENGINES, plugins=[ENGINE, cap(60)])
    model.step()
    assert model.result.total_cost == pytest.approx(600 + 200 + 500)


def test_batch_run_varies_them():
    asked = {"scenario": [market([80])], "plugins": [[], [cap(30)]]}
    rows = pd.DataFrame(mesa.batch_run(im.MarketModel, asked, max_steps=1, display_progress=False))
    assert list(rows.groupby("RunId")["total_cost"].last()) == pytest.approx([800, 2800])


def test_an_environment_is_stepped_later(scenario):
    pytest.importorskip("pettingzoo")
    pytest.importorskip("cloudpickle")
    made = im.market_env([scenario], "B", max_withhold=0)
    for env in (made, pickle.loads(pickle.dumps(made))):
        env.reset()
        # B sets the price, so a markup of 10% earns $5 on each of its 40 MW in two periods.
        assert env.step({"B": [0.1]})[1]["B"] == pytest.approx(400, abs=0.01)


@pytest.mark.long
def test_best_responses_are_drawn_later():
    asked = {"by": "markup", "max_markup": 0.5}
    later = im.nash(market([80]), plugins=[cap(30)], **asked).best_responses(points=2)
    im.register(cap(30))
    pd.testing.assert_frame_equal(later, im.nash(market([80]), **asked).best_responses(points=2))


@pytest.mark.parametrize("workers", [0, pytest.param(1, marks=pytest.mark.long)])
def test_a_sweep_has_them(scenario, workers):
    pytest.importorskip("distributed")
    asked = {"scenario": scenario, "draws": 10, "parameters": {"pricing": ["fixed", "doubled"]}}
    table = im.sweep(asked, workers=workers)
    assert list(table["total_cost"]) == pytest.approx([2 * PERIOD_COST] * 2)
    table = im.sweep(asked, workers=workers, plugins=[cap(40), *EVERY_KIND[1:]])
    assert list(table["total_cost"]) == pytest.approx([2 * (PERIOD_COST - 10 * 40)] * 2)


@pytest.mark.long
def test_the_report_and_figures_are_those_that_the_register_gives(scenario, result, tmp_path):
    """Results that are shown together may each have other plug-ins."""
    plain = scenario.with_tables(engine=None).with_settings(plugins=None).with_tables(plugins=[])
    several = {"plain": im.run(plain), "all": result}
    alone = ["nodal_prices", "profit_curve", "load_and_wind", "network_map", "congestion"]
    together = ["commitment", "cost_and_risk", "frequency", "offer_stack", "prices", "providers"]
    together += ["prices_against_wind", "regret", "revenue", "violations"]

    def shown(runs):
        def drawn(name, source):
            try:
                return getattr(im.figures, name)(source).to_json()
            except im.InputError as error:
                return str(error)

        im.write_report(runs, tmp_path / "report.html")
        page = (tmp_path / "report.html").read_text("utf-8")
        figures = [drawn(name, runs["all"]) for name in alone]
        return [page, *figures, *(drawn(name, runs) for name in together)]

    remembered = shown(several)
    result.save(tmp_path / "out")
    im.write_report(tmp_path / "out", tmp_path / "saved.html", plugins=EVERY_KIND)
    assert "Engine" in (tmp_path / "saved.html").read_text("utf-8")
    im.register(*EVERY_KIND)
    registered = im.run(im.load_scenario(tmp_path / "out" / "scenario"))
    expected = shown(several | {"all": registered})
    assert all(ours == theirs for ours, theirs in zip(remembered, expected, strict=True))
