"""A mistake in a user's class gets a message with the class, the method and the cure."""

from functools import partial

import cvxpy as cp
import mesa
import pytest

import inertia_market as im
from tests.agents.own import agent, offering, windy
from tests.markets import BATTERY


def objective(function):
    return agent(objective=lambda self, plan: function(plan))


MISTAKES = [
    (
        "objective",
        objective(lambda p: p.profit + cp.sum_squares(p["energy_mw"])),
        "not concave.*Subtract",
    ),
    ("objective", objective(lambda p: p["energy"]), "no column 'energy'.*energy_mw"),
    ("objective", objective(lambda p: p["energy_mw"]), "2 values.*cp.sum"),
    ("objective", objective(lambda p: None), "NoneType.*plan.profit"),
    ("objective", objective(lambda p: p.profit + cp.Variable()), "no finite value.*bounded"),
    ("objective", objective(lambda p: p.profit_if([1, 2])), "a row for each day and 2 columns"),
    ("belief", agent(belief=lambda self, error: 20), "error.replace"),
    ("belief", agent(belief=lambda self, error: error.replace(std=-1)), "not below 0"),
    ("belief", agent(belief=lambda self, error: error.replace(std=[1, 2, 3])), "2 periods"),
    ("offer", agent(offer=lambda self, view: None), "Return self.truth"),
    (
        "offer",
        offering(lambda t: t.replace(linear_costs=3)),
        "no column 'linear_costs'.*linear_cost",
    ),
    ("offer", offering(lambda t: t.replace(bus=2)), "no column 'bus'"),
    ("offer", offering(lambda t: t.replace(linear_cost="dear")), "plain numbers"),
    ("offer", offering(lambda t: t.replace(linear_cost=[1, 2, 3])), "3 values.*2 periods"),
    ("offer", offering(lambda t: t.replace(no_load_cost=[1, 2])), "Give one number"),
    ("offer", offering(lambda t: t.replace(p_min_mw=150)), "impossible.*p_min_mw"),
    ("offer", offering(lambda t: t.replace(quadratic_cost=-1)), "impossible.*quadratic_cost"),
    ("offer", offering(lambda t: t.with_steps([50, 50], [20, 10])), "cheapest step first"),
    ("offer", offering(lambda t: t.with_steps([50], [20, 30])), "one of each"),
    ("offer", offering(lambda t: t.misstated(im.Misstatement(forecast=1))), "only for a wind"),
    ("__init__", agent(__init__=lambda self, model: None), "super"),
    ("__init__", agent(__init__=lambda self, model, weight: None), "weight.*functools.partial"),
    ("__init__", partial(agent(weight=1), wieght=2), "no attribute 'wieght'"),
]


@pytest.mark.parametrize(("method", "kind", "words"), MISTAKES)
def test_a_mistake_is_named(method, kind, words):
    with pytest.raises(im.InputError, match=f"(?s)^Mine.{method}, for A: .*{words}"):
        im.run(windy(2), agent_classes={"A": kind})


def test_limits_that_contradict_each_other():
    stuck = offering(lambda t: t.replace(discharge_max_mw=1, energy_final_mwh=0))
    for study in (im.run, im.vcg_payments):
        with pytest.raises(im.InputError, match=r"Mine.offer, for S: the offer is impossible"):
            study(windy(storage=[BATTERY]), agent_classes={"S": stuck})


@pytest.mark.parametrize(
    ("classes", "words"),
    [
        ({"a": im.GeneratorAgent}, "no unit or owner is called 'a'"),
        ({"A": im.WindAgent}, "WindAgent is for a wind unit.*subclass of GeneratorAgent"),
        ({"A": mesa.Agent}, "Give a subclass of GeneratorAgent"),
        ([im.GeneratorAgent], "give a class for each unit or owner"),
    ],
)
def test_classes_that_do_not_fit(classes, words):
    with pytest.raises(im.InputError, match=words):
        im.run(windy(), agent_classes=classes)


@pytest.mark.parametrize("method", ["offer", "objective", "belief", "observe"])
def test_an_exception_of_the_users_own_keeps_its_traceback(method):
    with pytest.raises(ZeroDivisionError) as caught:
        im.run(windy(), agent_classes={"A": agent(**{method: lambda self, given: 1 / 0})})
    assert caught.traceback[-1].path.name == "test_mistakes.py"
    assert caught.value.__notes__ == [f"It was raised in Mine.{method}, for A."]
