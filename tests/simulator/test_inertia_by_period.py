"""generator_inertia.csv: a unit's inertia by period."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import inertia_market as im
from inertia_market.scenarios.checking.data_warnings import data_warnings
from inertia_market.web.units import unit_data, unit_facts
from tests.markets import A, B, holds, market, series

FLEET = A | {"must_run": True, "inertia_s": 9}
MOTORS = A | {"name": "M", "p_max_mw": 0, "must_run": True}
GAS = B | {"p_min_mw": 20, "inertia_mws": 500}


def fleets(**rest):
    """A and M have 700, 400 and 600 MW·s of the 600 needed, so B must run in period 2 alone."""
    return market(
        [60, 60, 60],
        [FLEET, MOTORS, GAS],
        generator_inertia={"A": [600, 300, 400], "M": [100, 100, 200]},
        inertia_requirement={"system": [600] * 3},
        **rest,
    )


def inertia_of(result):
    return result.dispatch.pivot(index="period", columns="agent", values="inertia_mws")


@pytest.fixture(scope="module")
def cleared():
    return im.run(fleets())


def test_by_hand(cleared):
    assert cleared.commitment["B"].tolist() == [0, 1, 0]
    assert cleared.total_cost == pytest.approx(160 * 10 + 20 * 50)
    assert inertia_of(cleared).to_dict("list") == {
        "A": [600, 300, 400],
        "B": [0, 500, 0],
        "M": [100, 100, 200],
    }
    assert holds(cleared)


def test_the_price_is_paid_on_each_periods_inertia():
    """B's 500 MW·s cost 20 × (50 − 10) more, which is 1.6 for each."""
    scenario = fleets().with_tables(inertia_requirement=series({"system": [600, 600, 500]}))
    result = im.run(scenario, pricing="relaxed")
    assert result.service_prices["inertia_price"].tolist() == pytest.approx([0, 1.6, 0])
    assert result.agents.loc["M", "profit"] == pytest.approx(160)


@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_units_that_differ_only_in_their_series_are_told_apart(engine):
    twins = [A, GAS, GAS | {"name": "C"}]
    scenario = market(
        [60, 60],
        twins,
        generator_inertia={"B": [500, 100], "C": [100, 500]},
        inertia_requirement={"system": [450, 450]},
    )
    on = im.run(scenario, engine=engine).commitment
    assert on[["B", "C"]].to_numpy().tolist() == [[1, 0], [0, 1]]


def test_a_constant_series_equals_the_column():
    rest = {"generator_max": {"A": [100, 0]}, "inertia_requirement": {"system": [600, 550]}}
    units = [A | {"inertia_mws": 300}, MOTORS | {"inertia_mws": 50}, GAS]
    constant = {unit["name"]: [unit["inertia_mws"]] * 2 for unit in units}
    others = [unit | {"inertia_mws": 7777} for unit in units]
    plain = im.run(market([60, 60], units, **rest), pricing="relaxed")
    given = im.run(market([60, 60], others, generator_inertia=constant, **rest), pricing="relaxed")
    for table in ("dispatch", "agents", "service_prices", "energy_price"):
        assert_frame_equal(getattr(given, table), getattr(plain, table))


def test_a_saved_result_is_audited_against_the_series(cleared, tmp_path):
    cleared.save(tmp_path / "out")
    assert im.verify(tmp_path / "out").passed
    (file,) = tmp_path.rglob("generator_inertia.csv")
    pd.read_csv(file).assign(M=[100, 100, 150]).to_csv(file, index=False)
    assert not im.verify(tmp_path / "out").passed


def test_the_frequency_falls_by_each_periods_inertia(cleared):
    periods = im.frequency_response(cleared, loss_mw=10).periods
    assert periods["inertia_mws"].tolist() == [700, 900, 600]


def test_a_shortage_names_the_period():
    with pytest.raises(im.ClearingError, match=r"Inertia is short by 200.* period 2"):
        im.run(fleets().without("B"))


def test_each_rolled_day_has_its_own_part():
    rolled = im.roll(fleets(), step=2, look_ahead=0)
    assert inertia_of(rolled)["A"].tolist() == [600, 300, 400]
    assert rolled.total_cost == pytest.approx(2600)


def offering(change):
    class Offering(im.GeneratorAgent):
        def offer(self, view):
            return change(self.truth)

    return im.run(fleets(), agent_classes={"A": Offering})


@pytest.mark.parametrize(
    ("change", "offered"),
    [
        (lambda truth: truth.replace(inertia_mws=truth["inertia_mws"] / 2), [300, 150, 200]),
        (lambda truth: truth.replace(inertia_mws=250), [250] * 3),
        (lambda truth: truth.replace(inertia_mws=None, inertia_s=2), [200] * 3),
        (lambda truth: truth.misstated(im.Misstatement(inertia=1, periods=[2])), [600, 600, 400]),
    ],
)
def test_offers(change, offered):
    result = offering(change)
    assert inertia_of(result)["A"].tolist() == offered
    assert result.commitment["B"].tolist() == list(np.add(offered, [100, 100, 200]) < 600)


def test_an_offered_constant_that_the_series_would_hide_is_refused():
    with pytest.raises(im.InputError, match=r"generator_inertia\.csv .* Offer inertia_mws"):
        offering(lambda truth: truth.replace(inertia_s=2))


def test_edits_carry_the_series():
    scenario = fleets(projects=[{"unit": "M", "annual_cost": 1, "most": 2}])
    assert scenario.between(2, 3).generator_inertia["A"].tolist() == [300, 400]
    assert list(scenario.without("A").generator_inertia) == ["M"]
    assert scenario.built({"M": 2}).generator_inertia["M (2)"].tolist() == [100, 100, 200]
    assert scenario.with_copy("A", "X").generator_inertia["X"].tolist() == [600, 300, 400]
    assert "X" not in scenario.with_copy("A", "X", inertia_s=2).generator_inertia


@pytest.mark.parametrize(
    ("given", "message"), [({"Z": [1]}, "no such generator"), ({"A": [-1]}, "0 or more")]
)
def test_a_wrong_series_is_refused(given, message):
    with pytest.raises(im.InputError, match=f"(?s)generator_inertia.*{message}"):
        market([60], generator_inertia=given)


def test_warnings():
    assert data_warnings(fleets()) == []
    (out,) = data_warnings(fleets(generator_max={"A": [100, 0, 100]}))
    assert "inertia of A does not count" in out
    (seconds,) = data_warnings(market([60], generator_inertia={"A": [4]}))
    assert "should be in MW·s" in seconds


def test_a_player_sees_the_series_and_not_the_figure_that_it_replaces():
    facts = dict(unit_facts(unit_data(fleets(), "A")))
    assert facts["Inertia while on, by period"] == "300 MW·s to 600 MW·s"
    assert "Inertia constant" not in facts
