"""Equilibria among strategic firms, against closed forms."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from inertia_market import InputError, Misstatement, deviate, market_power
from inertia_market.studies.strategic.equilibria.nash import nash
from inertia_market.studies.strategic.equilibria.replies import Game
from tests.markets import BATTERY, A, B, market, seeds

FIRM = A | {"p_max_mw": 5, "linear_cost": 1, "quadratic_cost": 0.5}
# With a load of 7.5, this makes the price 30 - 4 × what the others sell.
FRINGE = A | {"name": "fringe", "linear_cost": 0, "quadratic_cost": 2}


def contracts(*rows):
    return pd.DataFrame(rows, columns=["owner", "bus", "mw", "strike"])


def test_cournot_against_a_fringe_and_the_curves_that_cross_there():
    found = nash(market([5.1], [FIRM, FIRM | {"name": "B"}, FRINGE]), ["A", "B"])
    assert found.summary["converged"]
    assert found.summary["mean_price"] == pytest.approx(110 / 13, abs=1e-4)
    curves = found.best_responses(points=2).query("firm == 'A'")
    assert list(curves["rival_offer"][:2]) == pytest.approx([0, 19.4 / 13], abs=1e-4)
    assert list(curves["best_offer"][:2]) == pytest.approx([19.4 / 9, 19.4 / 13], abs=1e-4)


@pytest.mark.long
def test_markups_reach_the_linear_supply_function_equilibrium():
    # A firm of marginal cost c·q offers the slope c + 1 / (the others' supply per $).
    costs, slopes = np.array([1.0, 3.0]), np.array([1.0, 3.0])
    for _ in range(100):
        slopes = costs + 1 / (1 / 4 + 1 / slopes[::-1])
    units = [
        A | {"name": name, "linear_cost": 0, "quadratic_cost": cost / 2}
        for name, cost in zip("AB", costs, strict=True)
    ]
    found = nash(market([7.5], [*units, FRINGE]), ["A", "B"], by="markup", max_markup=4)
    assert found.summary["converged"]
    assert list(found.firms["markup"]) == pytest.approx(slopes / costs - 1, abs=2e-3)


def test_a_markup_stops_just_short_of_the_next_rival():
    found = nash(market([150], [A, B, B | {"name": "C", "linear_cost": 58}]), "B", by="markup")
    assert 57.98 < found.summary["mean_price"] < 58
    assert (found.summary["converged"], found.summary["at_max_markup"]) == (True, [])


def test_edgeworths_cycle_is_not_called_an_equilibrium(command):
    # Paid as bid, each undercuts the other until it is better to sell the last 20 MW dearly.
    scenario = market([120], [A, A | {"name": "B"}])
    scenario.save("m")
    flags = ["--by", "markup", "--payments", "pay-as-bid", "--firms", "A,B"]
    shown = command("nash", "m", *flags, "--out", "found").out
    assert "No equilibrium was found" in shown
    assert "go round a cycle" in shown
    summary = json.loads(Path("found/summary.json").read_text())
    assert not summary["converged"]
    assert summary["remaining_gain"] > 50
    assert len(summary["cycle"]["offers"]) == summary["cycle"]["rounds"] > 1


def test_play_that_is_cut_short_is_not_an_equilibrium():
    scenario = market([120], [A, A | {"name": "B"}])
    summary = nash(scenario, by="markup", payments="pay-as-bid", rounds=1).summary
    assert (summary["converged"], summary["cycle"]) == (False, None)


def test_a_pivotal_firm_withholds_but_keeps_the_market_clearing():
    # It lets B set the price in the first period. In the second B already does, and is needed.
    found = nash(market([90, 190]), "A")
    assert list(found.prices["energy_price"]) == [50, 50]
    assert found.firms.loc["A", "profit"] == pytest.approx(190 * 40, abs=1)


def test_a_contract_changes_only_what_a_false_offer_earns():
    # B's markup raises the price by 10 on the 50 MW that it sells, and on the 30 that it owes.
    scenario = market([150]).with_tables(contracts=contracts(("B", "1", 30, 55)))
    summary = deviate(scenario, "B", Misstatement(markup=0.2)).summary
    assert (summary["truthful_profit"], summary["gain"]) == (150, 200)
    assert (summary["system_cost_change"], summary["load_payment_change"]) == (0, 1500)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"firms": "S"}, "no generator or farm"),
        ({"by": "price"}, "quantity"),
        ({"payments": "pay-as-bid"}, "by markup"),
        ({"rounds": 0}, "rounds"),
    ],
)
def test_what_has_no_meaning_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        nash(market([60], storage=[BATTERY]), **options)


def test_a_saved_study_is_known_and_replaced(tmp_path):
    saved = Path(__file__).parents[2] / "saved" / "format-1-nash"
    folder = shutil.copytree(saved, tmp_path / "found")
    found = nash(market([90]), "B")
    with pytest.raises(InputError, match="overwrite"):
        found.save(folder)
    found.save(folder, overwrite=True)
    for file in saved.glob("*.csv"):
        assert (folder / file.name).read_text().split("\n")[0] == file.read_text().split("\n")[0]
    before, after = (json.loads((path / "summary.json").read_text()) for path in (saved, folder))
    assert before.keys() <= after.keys()
    assert (before["mean_price"], after["mean_price"]) == (50, 10)


@pytest.mark.parametrize("seed", seeds(0, 2))
def test_no_markup_beats_an_equilibrium(seed):
    rng = np.random.default_rng(seed)
    units = [
        A | {"name": name, "linear_cost": rng.uniform(5, 15), "quadratic_cost": rng.uniform(0.2, 1)}
        for name in "AB"
    ]
    scenario = market([rng.uniform(20, 40)], [*units, FRINGE])
    found = nash(scenario, ["A", "B"], by="markup", max_markup=2)
    assert found.summary["converged"]
    costs = scenario.generators.loc["B", ["linear_cost", "quadratic_cost"]]
    rival = scenario.with_unit("B", **(costs * (1 + found.firms.loc["B", "markup"])))
    trials = market_power(rival, agents="A", max_markup=2)
    marked_up = trials.trials.query("withhold == 0")["gain"].max()
    best = trials.ranking.loc["A", "truthful_profit"] + marked_up
    assert 0.95 * found.firms.loc["A", "profit"] < best <= found.firms.loc["A", "profit"] + 0.01


def test_a_firm_with_no_profit_does_not_move_for_rounding(monkeypatch):
    def with_dust(game, firm, day):
        return profit(game, firm, day) + 1e-12 * bool(day.profile["B"].markup if day.profile else 0)

    profit = Game.profit
    monkeypatch.setattr(Game, "profit", with_dust)
    found = nash(market([50], [A | {"must_run": True}, B | {"p_min_mw": 9}]), ["B"], by="markup")
    assert found.summary["converged"]
    assert found.summary["rounds"] == 1
