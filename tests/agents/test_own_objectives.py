"""An agent's own objective and belief change its regret, and nothing else."""

from functools import partial

import cvxpy as cp
import numpy as np
import pytest

import inertia_market as im
from tests.agents.own import SENSES, Averse, Cautious, agent, awarded, price, regrets, windy
from tests.markets import BATTERY, A, B, fullest_market, holds, market


def test_the_plain_market():
    result = im.run(windy())
    assert awarded(result, "A") == [80]
    assert awarded(result, "A", "reserve_share") == [1]
    assert (price(result), price(result, "reserve")) == ([10], [0])
    assert result.total_cost == result.summary["offered_cost"] == 800
    assert not {"offers", "agent_classes", "mitigated"} & result.summary.keys()


@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_the_equilibrium_does_not_survive_risk_aversion(engine):
    result = im.run(windy(), agent_classes={"A": Averse}, engine=engine)
    assert (price(result), price(result, "reserve")) == ([10], [0])
    assert regrets(result, "A") == pytest.approx([50] * 3)
    assert not holds(result)
    assert result.summary["settlement"]["uplift"] == 0
    rows = result.deviations
    assert list(rows["period"]) == ["all"] * 3
    assert list(rows["gain"]) == pytest.approx([50] * 3)
    assert list(rows["preferred_reserve_share"]) == [0] * 3


def test_a_price_for_reserve_restores_it():
    result = im.run(windy(), agent_classes={"A": Cautious})
    assert price(result, "reserve") == pytest.approx([50])
    assert regrets(result, "A") == [0, 0, 0]
    assert holds(result)
    assert (result.total_cost, result.summary["offered_cost"]) == pytest.approx((800, 850))
    assert result.summary["lower_bound"] == pytest.approx(850)
    assert result.agents.loc["A", "profit"] == pytest.approx(50)


@pytest.mark.parametrize(
    "belief",
    [
        lambda self, error: error.replace(std=20),
        lambda self, error: (error.mean, 2 * error.std),
    ],
)
def test_an_award_beyond_a_belief_is_named(belief):
    result = im.run(windy(), agent_classes={"A": agent(belief=belief)})
    sentence = "A believes that its award is beyond its limits."
    assert sentence in result.summary["warnings"]
    assert result.summary["equilibrium"]["fixed_commitment"]["failures"] == [sentence]
    assert (price(result), result.total_cost) == ([10], 800)


def test_a_belief_that_the_error_is_biased_makes_reserve_look_dear():
    # It expects to make 2 MW more at $10, unpaid: 80 + 2 + 16.4 is still within its limit.
    biased = agent(belief=lambda self, error: error.replace(mean=2))
    result = im.run(windy(), agent_classes={"A": biased})
    assert regrets(result, "A") == pytest.approx([20] * 3)
    assert not any("believes" in warning for warning in result.summary["warnings"])


def test_cvar_with_a_threshold_of_the_users_own():
    # With the whole share its profit is -10·Ω, whose worst half averages -150.
    def objective(self, plan):
        profits, threshold = plan.profit_if([[-20], [-10], [10], [20]]), cp.Variable()
        return threshold - cp.sum(cp.pos(threshold - profits)) / 2

    result = im.run(windy(), agent_classes={"A": agent(objective=objective)})
    assert regrets(result, "A") == pytest.approx([150] * 3)


def test_profit_if_is_the_revenue_less_the_cost_of_what_is_really_made():
    found = {}

    def objective(self, plan):
        found[self.name] = plan, plan.profit_if([[0, 0], [30, -5]])
        return plan.profit

    curve = [
        {"generator": "B", "output_mw": p, "cost_per_h": c}
        for p, c in ((0, 0), (20, 200), (100, 4200))
    ]
    units = [
        A | {"quadratic_cost": 0.1, "must_run": True},
        B | {"linear_cost": 0, "must_run": True},
    ]
    storage = [BATTERY | {"discharge_cost": 3, "charge_cost": 1}]
    scenario = windy(2, units, cost_curves=curve, storage=storage, period_hours=0.5)
    im.run(scenario, agent_classes=dict.fromkeys("ABSW", agent(objective=objective)))

    def profits(name, **decisions):
        plan, vector = found[name]
        for variable in vector.variables():
            given = decisions.get(variable.name().partition(".")[2], 0)
            variable.value = np.full(variable.shape, given)
        sold = plan["energy_mw"].value @ plan.prices["energy"]
        return 2 * vector.value - sold - plan["reserve_share"].value @ plan.prices["reserve"]

    # A makes 50 and 50, or 65 and 47.5. B makes 10 and 10, or 40 and 5.
    made = {"committed": 1, "energy_mw": 50, "reserve_share": 0.5}
    assert profits("A", **made) == pytest.approx([-1500, -1125 - 422.5 - 225.625])
    made = {"committed": 1, "energy_mw": 10, "reserve_share": 1}
    assert profits("B", **made) == pytest.approx([-200, -1200 - 50])
    assert profits("S", discharge_mw=4, discharge_share=0.2) == pytest.approx([-24, -39])
    assert profits("W", energy_mw=7) == pytest.approx([0, 0])


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.long)])
def test_twice_the_profit_gives_twice_the_regret(seed):
    """The plain regrets come from other code, with starts, ramps, curves and every product."""
    scenario = fullest_market(seed)
    plain = im.run(scenario, pricing="relaxed")
    units = plain.agents.index[plain.agents["kind"] != "load"]
    doubled = agent(objective=lambda self, plan: 2 * plan.profit)
    found = im.verify(plain, agent_classes=dict.fromkeys(units, doubled))
    columns = ["regret_fixed_commitment", "regret_free_commitment"]
    expected = 2 * plain.agents.loc[units, columns].to_numpy()
    assert expected.max() > 1
    tolerance = plain.summary["tolerance"]
    assert found.agents.loc[units, columns].to_numpy() == pytest.approx(expected, abs=tolerance)


def lumpy():
    return market([120], [A, B | {"p_min_mw": 40, "no_load_cost": 100}])


def test_the_commitment_payment_is_added_outside_the_objective():
    # B loses 40·40 + 100, which κ makes up. It minds that loss twice over, and κ only once.
    doubled = agent(objective=lambda self, plan: 2 * plan.profit)
    result = im.run(lumpy(), agent_classes={"B": doubled})
    assert result.commitment_price["B"].tolist() == pytest.approx([1700])
    assert regrets(result, "B") == pytest.approx([0, 1700, 3400])


class Proud(im.GeneratorAgent):
    """Likes to make 60 MW, which would be worth half a commitment."""

    def objective(self, plan):
        return plan.profit - 3 * cp.sum_squares(plan["energy_mw"] - 20)


def test_a_free_commitment_with_a_quadratic_objective():
    # On: -1700 - 3·20². Off: -3·20².
    assert regrets(im.run(lumpy(), agent_classes={"B": Proud}), "B") == pytest.approx(
        [0, 0, 1700], abs=1e-4
    )


def test_without_scip_those_senses_are_null(monkeypatch, tmp_path):
    monkeypatch.setattr(cp, "installed_solvers", lambda: ["CLARABEL", "HIGHS", "SCIPY"])
    result = im.run(lumpy(), agent_classes={"B": Proud})
    verdicts = result.summary["equilibrium"]
    assert [verdicts[sense] is None for sense in SENSES] == [False, True, True]
    assert any(
        "B would rather" in words and "SCIP" in words for words in result.summary["not_checked"]
    )
    result.save(tmp_path / "out")
    assert im.verify(tmp_path / "out").passed
    im.write_report(tmp_path / "out", tmp_path / "report.html")
    assert "SCIP" in result._repr_html_()


def test_a_partial_sets_attributes_or_feeds_init():
    class Declared(im.GeneratorAgent):
        weight = 0

        def objective(self, plan):
            return plan.profit - self.weight * cp.sum(plan["reserve_share"])

    class WithInit(Declared):
        def __init__(self, model, weight):
            super().__init__(model)
            self.weight = weight + self.truth["linear_cost"]

    for kind, expected in ((Declared, 7), (WithInit, 17)):
        result = im.run(windy(), agent_classes={"A": partial(kind, weight=7)})
        assert regrets(result, "A") == pytest.approx([expected] * 3)
        assert result.summary["agent_classes"] == {"A": kind.__name__}
