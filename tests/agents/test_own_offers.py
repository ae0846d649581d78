"""The operator clears what agents offer, and money is counted at their true costs."""

import json

import numpy as np
import pytest

import inertia_market as im
from tests.agents.own import (
    MUST_RUN,
    Averse,
    Cautious,
    awarded,
    calm,
    misstating,
    offering,
    price,
    regrets,
    windy,
)
from tests.markets import BATTERY, A, B, fullest_market, market, random_market, seeds, series

Stepped = offering(lambda truth: truth.with_steps([60, 40], [10, 70]))


def test_steps():
    result = im.run(calm(), agent_classes={"A": Stepped})
    assert (awarded(result, "A"), awarded(result, "B"), price(result)) == ([60], [60], [50])
    assert result.total_cost == 3600
    assert result.agents.loc["A", "profit"] == 2400
    # In truth it would make 40 MW more at a margin of $40. As offered, it has no complaint.
    assert regrets(result, "A") == pytest.approx([1600] * 3)
    assert result.summary["settlement"]["uplift"] == 0


def test_the_sum_of_the_steps_is_the_most_that_is_offered():
    short = offering(lambda truth: truth.with_steps([30, 20], [10, 12]))
    derated = calm([120, 120], generator_max={"A": [100, 25]})
    assert awarded(im.run(derated, agent_classes={"A": short}), "A") == [50, 25]


def test_columns_by_period_and_the_order_of_changes():
    def cost_of_b(change):
        return price(im.run(calm([120, 120]), agent_classes={"B": offering(change)}))

    double = im.Misstatement(markup=1)
    assert cost_of_b(lambda truth: truth.replace(linear_cost=[60, 70])) == [60, 70]
    assert cost_of_b(lambda truth: truth.replace(linear_cost=60).misstated(double)) == [120, 120]
    assert cost_of_b(lambda truth: truth.misstated(double).replace(linear_cost=60)) == [60, 60]
    assert cost_of_b(lambda truth: truth.replace(linear_cost=truth["linear_cost"] + 1)) == [51, 51]


def test_a_number_replaces_a_series():
    scenario = calm([120, 120], generator_cost={"B": [55, 65]})
    flat = offering(lambda truth: truth.replace(linear_cost=truth["linear_cost"].max()))
    result = im.run(scenario, agent_classes={"B": flat})
    assert price(result) == [65, 65]
    assert result.agents.loc["B", "profit"] == pytest.approx(200)


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_new_columns_clear_as_the_same_edit_of_the_scenario_does(seed):
    scenario = random_market(seed)
    unit = scenario.generators.index[0]
    columns = {"linear_cost": 33.0, "no_load_cost": 7.0, "reserve_cost": 4.0, "startup_cost": 9.0}
    edited = im.run(scenario.with_unit(unit, **columns))
    offered = im.run(scenario, agent_classes={unit: offering(lambda t: t.replace(**columns))})
    assert offered.summary["offered_cost"] == pytest.approx(edited.total_cost)
    assert offered.energy_price.to_numpy() == pytest.approx(edited.energy_price.to_numpy())
    for key in ("uplift", "make_whole"):
        assert offered.summary["settlement"][key] == pytest.approx(
            edited.summary["settlement"][key], abs=1e-4
        )


@pytest.mark.parametrize(
    ("table", "departures"),
    [
        ("generators", {"markup": 0.4, "withhold": 0.1, "inertia": -0.2}),
        pytest.param(
            "generators",
            {"self_commit": True, "add": {"energy": 3}, "periods": [2]},
            marks=pytest.mark.long,
        ),
        pytest.param("storage", {"withhold": 0.5, "inertia": 0.3}, marks=pytest.mark.long),
        pytest.param(
            "wind", {"forecast": -0.1, "error": -0.3, "inertia": 0.2}, marks=pytest.mark.long
        ),
        pytest.param("demand", {"markup": -0.3, "withhold": 0.2}, marks=pytest.mark.long),
    ],
)
def test_a_misstated_offer_is_what_deviate_clears(table, departures, tmp_path):
    scenario = fullest_market(0)
    unit = getattr(scenario, table).index[0]
    result = im.run(scenario, agent_classes={unit: misstating(**departures)})
    study = im.deviate(scenario, unit, im.Misstatement(**departures))
    assert result.agents.loc[unit, "profit"] == pytest.approx(
        study.agents.loc[unit, "deviation_profit"]
        - study.outcomes["deviation"].get("contract_income", 0),
        abs=0.01,
    )
    result.save(tmp_path / "out")
    assert im.verify(tmp_path / "out").problems == []


def test_an_offer_cannot_lower_a_requirement():
    units = [A | {"inertia_s": 5}, B | {"inertia_s": 5, "no_load_cost": 10}]
    scenario = market([40], units, frequency={"min_inertia_s": 2.5})
    smaller = offering(lambda truth: truth.replace(p_max_mw=50, inertia_s=8))
    # 400 MW·s would be enough for ratings of 150 MW, and is not for the true 200.
    result = im.run(scenario, agent_classes={"A": smaller})
    assert result.commitment.to_numpy().tolist() == [[1, 1]]
    assert not any("beyond" in warning for warning in result.summary["warnings"])


def test_an_award_beyond_the_truth_is_named():
    result = im.run(
        calm(), agent_classes={"A": offering(lambda truth: truth.replace(p_max_mw=110))}
    )
    assert awarded(result, "A") == [110]
    (warning,) = (w for w in result.summary["warnings"] if "beyond" in w)
    assert warning.startswith("A's award is beyond its true limits: output")
    assert "by 10 MW" in warning
    assert warning in result.summary["equilibrium"]["free_commitment"]["failures"]


def test_an_owner_names_all_its_units_and_a_unit_overrides_it():
    scenario = market([120], [unit | {"owner": "Firm"} for unit in MUST_RUN])
    result = im.run(scenario, agent_classes={"A": Averse, "Firm": misstating(markup=1)})
    assert result.summary["agent_classes"] == {"A": "Averse", "B": "Mine"}
    assert price(result) == [100]


@pytest.mark.parametrize("name", ["out", "out.xlsx"])
def test_a_saved_result_holds_the_offers_and_no_code(name, tmp_path):
    by_period = offering(
        lambda truth: (
            truth.with_steps([50, 50], [50, 60])
            .replace(p_max_mw=[90, 80], ramp_up_mw_per_h=None)
            .misstated(im.Misstatement(add={"reserve": 99}))
        )
    )
    classes = {"A": Cautious, "B": by_period}
    result = im.run(windy(2), agent_classes=classes)
    result.save(tmp_path / name)
    summary = im.load_result(tmp_path / name).summary
    assert summary["agent_classes"] == {"A": "Cautious", "B": "Mine"}
    assert summary["offers"]["A"] == [{"replace": {"reserve_cost": 50}}]
    without = im.verify(tmp_path / name)
    assert without.passed
    assert np.isnan(regrets(without, "A")).all()
    assert any("regrets of A and B" in words for words in without.summary["not_checked"])
    again = im.verify(tmp_path / name, agent_classes=classes)
    assert again.passed
    assert again.agents.equals(result.agents)


@pytest.mark.parametrize("pricing", ["fixed", "relaxed", "convex-hull"])
def test_a_rules_promise_rests_on_the_offers(pricing):
    scenario = market([120], [A, B | {"p_min_mw": 40, "no_load_cost": 100}])
    classes = {"A": Stepped, "B": misstating(markup=0.2)}
    result = im.run(scenario, agent_classes=classes, pricing=pricing)
    assert im.verify(result).passed
    assert im.verify(result, agent_classes=classes).passed
    result.energy_price += 5
    assert not im.verify(result).passed


def test_the_audit_holds_awards_to_the_offers():
    offered = im.run(calm(), agent_classes={"A": misstating(withhold=0.5)})
    honest = im.run(calm())
    honest.summary["offers"] = offered.summary["offers"]
    (failure,) = im.verify(honest).summary["audit"]["failures"]
    assert failure.startswith("A: output, with its reserve margin, is above p_max_mw by 50 MW")
    scenario = market([150, 50], storage=[BATTERY])
    honest = im.run(scenario)
    honest.summary["offers"] = im.run(
        scenario, agent_classes={"S": misstating(withhold=0.9)}
    ).summary["offers"]
    assert (
        "S: discharge_mw is above its offer in period 1."
        in im.verify(honest).summary["audit"]["failures"]
    )


@pytest.mark.parametrize(
    "offers",
    [[], {"Z": []}, {"A": 3}, {"A": [{"exec": {}}]}, {"A": [{"replace": {"p_min_mw": 500}}]}],
)
def test_damaged_offers_are_refused(offers, tmp_path):
    im.run(calm()).save(tmp_path)
    file = tmp_path / "summary.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"offers": offers}))
    with pytest.raises(im.InputError, match="offers"):
        im.verify(tmp_path)


def test_studies_of_a_result_follow_its_offers(tmp_path):
    scenario = windy().with_tables(wind_actual=series({"W": [10]}))
    classes = {"A": Cautious, "B": misstating(markup=1)}
    result = im.run(scenario, agent_classes=classes)
    assert im.explain(result, product="reserve").summary["price"] == pytest.approx(50)
    # 30 MW are missing, and A has room for 20. B makes the rest, at what it offered.
    settled = im.settle(result)
    assert settled.real_time_price.to_numpy().ravel() == pytest.approx([100])
    assert settled.total_cost == pytest.approx(1500)
    assert im.build_model(scenario, agent_classes=classes).problem.solve() == pytest.approx(850)
    assert im.discover(scenario, agent_classes=classes).summary["cost"] == pytest.approx(
        850, rel=1e-4
    )
    im.replay(result, draws=100)


def test_the_report_keeps_the_verdict_of_classes_that_it_lacks(tmp_path):
    im.run(windy(), agent_classes={"A": Averse}).save(tmp_path / "out")
    im.write_report(tmp_path / "out", tmp_path / "report.html")
    assert "change its mean reserve share from 1 to 0" in (tmp_path / "report.html").read_text()


def test_the_command_line_takes_classes_from_a_plugin(command, tmp_path):
    windy().save(tmp_path / "windy")
    (tmp_path / "mine.py").write_text(
        "from tests.agents.own import Averse\nagent_classes = {'A': Averse}\n"
    )
    try:
        finished = command("run", "windy", "--plugin", "mine.py", "--out", "out")
        verified = command("verify", "out", "--plugin", "mine.py", "--json")
    finally:
        im.unregister()
    assert finished.status == 0
    assert "Averse" in finished.out
    assert json.loads(verified.out)["equilibrium"]["fixed_commitment"][
        "max_regret"
    ] == pytest.approx(50)
    without = command("verify", "out")
    assert without.status == 0
    assert "regrets of A" in without.out


def test_pay_as_bid_pays_what_was_offered():
    table = im.compare_payments(calm(), tariffs=[], agent_classes={"B": misstating(markup=1)}).table
    assert table.loc["pay-as-bid", ["load_payment", "total_profit"]].tolist() == [3000, 1000]


def test_the_studies_of_frequency_say_when_inertia_was_overstated():
    units = [unit | {"inertia_s": 5} for unit in MUST_RUN]
    scenario = market([120], units, frequency={"largest_loss_mw": 10})
    result = im.run(scenario, agent_classes={"A": misstating(inertia=1)})
    for study in (im.replay(result, draws=10), im.frequency_response(result)):
        assert any("as if it were there" in warning for warning in study.summary["warnings"])
