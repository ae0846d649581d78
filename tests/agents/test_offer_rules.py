"""Offer caps and the screen for pivotal firms, worked by hand."""

import numpy as np
import pytest

import inertia_market as im
from tests.agents.own import MUST_RUN, Cautious, calm, misstating, offering, price, windy
from tests.markets import BATTERY, A, B, market

DOUBLE = im.Misstatement(markup=1)


def capped(scenario, **caps):
    return scenario.with_settings(market={"offer_cap": caps})


def screened(scenario):
    return scenario.with_settings(market={"mitigate_pivotal": True})


@pytest.mark.parametrize(
    ("scenario", "expected", "keys"),
    [
        (calm(), 100, None),
        (capped(calm(), energy=60), 60, ["offer_cap.energy"]),
        (capped(calm(), energy=20), 50, ["offer_cap.energy"]),
        (capped(calm(), energy=100), 100, None),
        (screened(calm()), 50, ["mitigate_pivotal"]),
    ],
)
def test_a_pivotal_markup(scenario, expected, keys, tmp_path):
    result = im.run(scenario, agent_classes={"B": misstating(markup=1)})
    assert price(result) == [expected]
    assert result.summary.get("mitigated", {}).get("B") == keys
    assert any("the offer of B" in w for w in result.summary["warnings"]) == bool(keys)
    result.save(tmp_path)
    assert im.verify(tmp_path).passed
    study = im.deviate(scenario, "B", DOUBLE)
    assert study.summary["gain"] == pytest.approx(20 * (expected - 50))
    assert any("the offer of B" in w for w in study.summary["warnings"]) == bool(keys)


def test_each_step_is_clipped():
    steps = offering(lambda truth: truth.with_steps([10, 20, 70], [55, 80, 200]))
    result = im.run(capped(calm([105, 125, 150]), energy=90), agent_classes={"B": steps})
    assert price(result) == pytest.approx([55, 80, 90])
    assert result.summary["offered_cost"] == pytest.approx(3000 + 275 + 1750 + 3950)


def test_a_marked_up_curve_is_clipped_to_the_greater_of_the_cap_and_each_true_slope():
    points = ((0, 0), (20, 400), (50, 1600), (100, 5600))
    curve = [{"generator": "B", "output_mw": p, "cost_per_h": c} for p, c in points]
    scenario = market([110, 130, 170], [A, B | {"linear_cost": 0}], cost_curves=curve)
    # The true slopes are 20, 40 and 80.
    result = im.run(capped(scenario, energy=60), agent_classes={"B": misstating(markup=1)})
    assert price(result) == pytest.approx([40, 60, 80])


@pytest.mark.parametrize(("cap", "expected"), [(140, 108), (139, 54)])
def test_a_quadratic_offer_that_passes_both_is_put_back(cap, expected):
    scenario = market([120], [A, B | {"quadratic_cost": 0.1}])
    result = im.run(capped(scenario, energy=cap), agent_classes={"B": misstating(markup=1)})
    assert price(result) == pytest.approx([expected])


def test_an_adder_counts_towards_the_cap_and_other_products_have_their_own():
    adding = misstating(add={"energy": 500})
    assert price(im.run(capped(calm(), energy=60), agent_classes={"B": adding})) == [60]
    result = im.run(capped(windy(), reserve=30), agent_classes={"A": Cautious})
    assert price(result, "reserve") == pytest.approx([30])
    scenario = market([205], MUST_RUN, storage=[BATTERY | {"discharge_cost": 55}])
    assert price(im.run(capped(scenario, energy=70), agent_classes={"S": adding})) == [70]


def test_no_load_costs_are_not_capped():
    dear = offering(lambda truth: truth.replace(no_load_cost=1000))
    result = im.run(capped(calm(), energy=60), agent_classes={"B": dear})
    assert result.agents.loc["B", "make_whole"] == 1000


def test_the_screen_counts_firms_periods_and_products():
    def put_back(scenario):
        classes = dict.fromkeys(scenario.generators.index, misstating(markup=0.5))
        return sorted(
            im.run(screened(scenario), agent_classes=classes).summary.get("mitigated", ())
        )

    third = B | {"name": "C"}
    assert put_back(market([200], [A, B, third])) == []
    assert put_back(market([150, 201], [A, B, third])) == ["A", "B", "C"]
    assert put_back(market([150], [A, B | {"owner": "F"}, third | {"owner": "F"}])) == ["B", "C"]
    heavy = [A, B | {"inertia_s": 6}, third | {"inertia_s": 1}]
    assert put_back(market([50], heavy, frequency={"min_inertia_s": 1})) == ["B"]
    alone = [A, B | {"sells_reserve": False}, third | {"sells_reserve": False}]
    assert put_back(windy(1, alone)) == ["A"]


def test_true_offers_are_left_alone():
    same = offering(lambda truth: truth.replace(linear_cost=truth["linear_cost"]))
    result = im.run(screened(capped(calm(), energy=1)), agent_classes={"B": same})
    assert price(result) == [50]
    assert "mitigated" not in result.summary


def test_market_power_shows_the_gains_with_and_without_the_rules():
    ranking = im.market_power(capped(calm(), energy=60), agents="B").ranking
    assert ranking.loc["B", ["gain", "gain_without_offer_rules"]].tolist() == pytest.approx(
        [200, 1000]
    )
    assert "gain_without_offer_rules" not in im.market_power(calm(), agents="B").ranking


def test_the_rules_hold_in_the_other_studies():
    scenario = capped(calm(), energy=60)
    assert im.learn(scenario, "B", method="best-response").firms.loc[
        "B", "profit"
    ] == pytest.approx(200)
    environment = im.market_env(scenario, "B")
    environment.reset()
    assert environment.step({"B": np.array([1, 0])})[1] == {"B": pytest.approx(200)}
    assert im.nash(screened(calm())).firms["profit"].tolist() == pytest.approx([4000, 0])


def test_a_cap_on_no_product_is_refused():
    with pytest.raises(im.InputError, match=r"market.offer_cap: .* no product 'power'"):
        im.run(capped(calm(), power=60))
