"""The public Mesa model, and the studies that drive it."""

import copy
from functools import partial

import mesa
import numpy as np
import pandas as pd
import pytest

import inertia_market as im
from tests.agents.own import MUST_RUN, Averse, agent, awarded, calm, misstating, price, windy
from tests.markets import BATTERY, A, B, market, random_market


class Climber(im.GeneratorAgent):
    """Asks $1 more than yesterday's price."""

    def __init__(self, model):
        super().__init__(model)
        self.heard = []

    def offer(self, view):
        if view.prices is None:
            return self.truth
        assert view.day == len(self.heard) + 1
        return self.truth.replace(linear_cost=view.prices["energy"].max() + 1)

    def observe(self, outcome):
        self.heard.append(outcome)


def named(model, name):
    (found,) = model.agents.select(lambda each: getattr(each, "name", None) == name)
    return found


def test_a_step_is_a_day_and_the_collector_has_it():
    model = im.MarketModel(windy(), agent_classes={"A": Averse}, rng=1)
    with pytest.raises(im.InputError, match="step"):
        _ = model.result
    model.step()
    assert model.running
    assert model.agents.select(agent_type=im.GeneratorAgent).get("regret") == pytest.approx([50, 0])
    assert named(model, "A").award["energy_mw"].tolist() == [80]
    figures = model.datacollector.get_model_vars_dataframe()
    assert figures.iloc[0].isna().all()
    assert figures.iloc[1].to_dict() == {
        "total_cost": 800,
        "load_payment": 1200,
        "mean_energy_price": 10,
        "mean_reserve_price": 0,
        "mean_inertia_price": 0,
    }
    rows = model.datacollector.get_agent_vars_dataframe().loc[1].set_index("name")
    assert rows.loc[["A", "B", "W"], "profit"].tolist() == [0, 0, 400]


def test_batch_run():
    def averse(weight):
        return agent(objective=lambda self, plan: plan.profit - weight * plan["reserve_share"][0])

    classes = [{"A": averse(weight)} for weight in (5, 9)]
    parameters = {"scenario": windy(), "case": [1, 6], "agent_classes": classes}
    rows = pd.DataFrame(
        mesa.batch_run(im.MarketModel, parameters, max_steps=1, display_progress=False)
    )
    rows = rows[(rows["name"] == "A") & (rows["Step"] == 1)]
    assert rows["regret"].tolist() == pytest.approx([5, 9, 5, 9])
    assert rows["total_cost"].tolist() == [800] * 4


@pytest.mark.parametrize("checks", [True, False])
def test_an_agent_remembers(checks):
    model = im.MarketModel(calm(), agent_classes={"B": Climber}, check_equilibrium=checks)
    for _ in range(3):
        model.step()
    climber = named(model, "B")
    assert [outcome.prices["energy"].item() for outcome in climber.heard] == [50, 51, 52]
    assert [outcome.profit for outcome in climber.heard] == pytest.approx([0, 20, 40])
    assert [outcome.regret for outcome in climber.heard] == pytest.approx([0, 80, 160])
    assert np.isnan(climber.regret) != checks


def test_profits_alone_need_no_best_response(monkeypatch):
    monkeypatch.delattr("inertia_market.simulator.best_responses.Questioner.as_offered")
    model = im.MarketModel(calm([120] * 4), check_equilibrium=False, step_hours=2, look_ahead=1)
    model.step()
    assert named(model, "A").profit == 8000
    im.learn(calm(), "A", days=3, agent_classes={"B": Climber})


def test_a_regulator_steps_after_each_day_and_may_change_the_rules():
    class Regulator(mesa.Agent):
        def step(self):
            if self.model.result.energy_price.max(axis=None) > 80:
                self.model.market = self.model.market.with_settings(
                    market={"offer_cap": {"energy": 60}}
                )

    model = im.MarketModel(calm(), agent_classes={"B": misstating(markup=1)})
    Regulator(model)
    model.step()
    model.step()
    assert model.datacollector.model_vars["mean_energy_price"][1:] == [100, 60]
    assert len(set(model.agents.get("unique_id"))) == len(model.agents) == 4


@pytest.mark.parametrize("pace", [{}, {"step_hours": 1, "look_ahead": 0}])
def test_units_retire_and_enter(pace):
    third = B | {"name": "C", "linear_cost": 70}
    model = im.MarketModel(market([120] * (3 if pace else 1), [A, B, third]), **pace)
    model.step()
    named(model, "B").remove()
    model.step()
    assert list(model.result.agents.index) == ["A", "C"]
    assert price(model.result) == [70]
    model.market = model.market.with_copy("A", "D")
    model.step()
    assert price(model.result) == [10]
    assert isinstance(named(model, "D"), im.GeneratorAgent)


def long_market():
    units = [A | {"startup_cost": 50}, B | {"p_min_mw": 10, "min_up_h": 3}]
    return market([60, 150, 60, 60, 150, 90], units, storage=[BATTERY])


def test_days_of_a_long_scenario_are_those_of_roll():
    model = im.MarketModel(long_market(), step_hours=2, look_ahead=1)
    model.run_model()
    rolled = im.roll(long_market(), step=2, look_ahead=1)
    assert model.datacollector.model_vars["total_cost"][1:] == pytest.approx(
        rolled.days["cost"].tolist()
    )
    profits = model.datacollector.get_agent_vars_dataframe().groupby("name")["profit"].sum()
    assert profits[rolled.agents.index].tolist() == pytest.approx(rolled.agents["profit"].tolist())
    with pytest.raises(im.InputError, match="no day left"):
        model.step()


def test_a_rolled_run_resumes_with_agents_that_remember(tmp_path):
    roll = partial(im.roll, calm([120] * 6), step=2, look_ahead=1, out=tmp_path)
    first = roll(agent_classes={"B": Climber})
    assert price(first) == [50, 50, 51, 51, 52, 52]
    assert (first.total_cost, first.summary["offered_cost"]) == pytest.approx((12000, 12120))
    (tmp_path / "days" / "003" / "summary.json").unlink()
    assert roll(agent_classes={"B": Climber}).summary == first.summary
    with pytest.raises(im.InputError, match="other agent classes"):
        roll()
    for source in (first, tmp_path):
        with pytest.raises(im.InputError, match=r"settle cannot follow .* B made"):
            im.settle(source)


def test_a_rolled_run_pays_make_whole_as_offered_and_survives_overstated_limits():
    def offer(self, view):
        return self.truth.replace(no_load_cost=30, p_max_mw=110)

    ramped = [MUST_RUN[0] | {"ramp_up_mw_per_h": 200}, MUST_RUN[1]]
    classes = dict.fromkeys("AB", agent(offer=offer))
    rolled = im.roll(market([120] * 4, ramped), step=2, look_ahead=1, agent_classes=classes)
    assert awarded(rolled, "A") == [110] * 4
    assert rolled.agents.loc["B", "make_whole"] == pytest.approx(120)
    assert any("beyond its true limits" in warning for warning in rolled.summary["warnings"])


def test_a_smaller_rating_than_yesterdays_output_may_be_offered():
    def offer(self, view):
        return self.truth.replace(p_max_mw=100 if view.day == 1 else 50)

    rolled = im.roll(calm([120] * 2), step=1, look_ahead=0, agent_classes={"A": agent(offer=offer)})
    assert awarded(rolled, "A") == [100, 50]


def test_strategic_studies_go_through_offer():
    classes = {"B": misstating(markup=1)}
    study = im.deviate(calm(), "B", im.Misstatement(markup=0.5), agent_classes=classes)
    assert (study.summary["truthful_profit"], study.summary["deviation_profit"]) == (1000, 2000)
    history = im.learn(
        calm(), "A", days=3, menu=[im.Misstatement()], agent_classes={"B": Climber}
    ).history
    assert history["mean_energy_price"].tolist() == [50, 51, 52]
    environment = im.market_env(calm(), "A", agent_classes={"B": Climber})
    for _ in range(2):
        environment.reset()
        assert [environment.step({})[1]["A"] for _ in range(2)] == [4000, 4100]
    copy.deepcopy(environment).reset()
    assert environment.step({})[1]["A"] == 4200


def test_what_a_study_cannot_follow_is_refused_by_name():
    with pytest.raises(im.InputError, match="Climber remembers"):
        im.market_env([calm(), calm()], "A", agent_classes={"B": Climber})
    leaving = agent(observe=lambda self, outcome: self.remove())
    with pytest.raises(im.InputError, match="B left the model, and roll"):
        im.roll(calm([50, 50]), step=1, agent_classes={"B": leaving})
    with pytest.raises(im.InputError, match="B left the model"):
        im.learn(calm([50]), "A", agent_classes={"B": leaving})


class Defaults(im.ResourceAgent):
    """Overrides every method with its default, so that none of the shortcuts for them is taken."""

    def offer(self, view):
        return super().offer(view)

    def objective(self, plan):
        return super().objective(plan)

    def belief(self, error):
        return super().belief(error)

    def observe(self, outcome):
        return super().observe(outcome)


STUDIES = {
    "run": im.run,
    "roll": lambda s, **k: im.roll(s, step=s.settings.period_hours, look_ahead=1, **k),
    "deviate": lambda s, **k: im.deviate(
        s, s.generators.index[0], im.Misstatement(markup=0.3), **k
    ),
    "learn": partial(im.learn, days=3, menu=[im.Misstatement(), im.Misstatement(markup=0.2)]),
    "vcg": im.vcg_payments,
    "pricing": im.compare_pricing,
    "settle": partial(im.settle, days=1),
    "replay": partial(im.replay, draws=50),
    "power": lambda s, **k: im.market_power(s, agents=s.generators.index[0], **k),
    "nash": lambda s, **k: im.nash(s, s.generators.index[:1], **k),
    "cases": partial(im.compare, cases=[1, 6]),
    "payments": partial(im.compare_payments, tariffs=[]),
    "discover": im.discover,
}


@pytest.mark.parametrize(
    ("study", "seed"),
    [
        pytest.param(study, seed, marks=[pytest.mark.long] * (seed > 4))
        for seed, study in enumerate(STUDIES)
    ],
)
def test_agents_that_override_nothing_change_nothing(study, seed):
    scenario = random_market(seed)
    units = [*scenario.generators.index, *scenario.storage.index, *scenario.wind.index]
    plain, own = (
        vars(STUDIES[study](scenario, agent_classes=classes))
        for classes in (None, dict.fromkeys(units, Defaults))
    )
    tables = [name for name, table in plain.items() if isinstance(table, pd.DataFrame)]
    assert tables
    for name in tables:
        pd.testing.assert_frame_equal(own[name], plain[name])
    own.get("summary", {}).pop("agent_classes", None)
    assert own.get("summary") == plain.get("summary")


def test_the_model_goes_on_after_a_day_that_cannot_clear():
    model = im.MarketModel(calm([250]))
    with pytest.raises(im.ClearingError):
        model.step()
    model.market = model.market.with_copy("B", "C")
    for _ in range(2):
        model.step()
    assert (model.steps, model.datacollector.model_vars["total_cost"][1:]) == (3, [8500, 8500])
