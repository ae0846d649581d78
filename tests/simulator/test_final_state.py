"""A generator's state at the end of the horizon."""

from dataclasses import replace

import pytest

import inertia_market as im
from inertia_market.scenarios.window import first_periods
from tests.markets import A, B, market


def outputs(result):
    table = result.dispatch.pivot(index="period", columns="agent", values="energy_mw")
    return {name: list(table[name]) for name in table}


def test_the_end_is_held_and_audited():
    units = [
        A | {"final_max_mw": 30},
        B | {"p_min_mw": 5, "final_on_h": 1.5, "final_min_mw": 15},
        A | {"name": "C", "linear_cost": 20, "shutdown_limit_mw": 25, "final_stop": True},
        A | {"name": "D", "linear_cost": 30},
        A | {"name": "E", "linear_cost": 5, "p_max_mw": 10, "final_on_h": -1},
    ]
    held = market([80, 80, 80], units)
    result = im.run(held)
    assert outputs(result) == {
        "A": [70, 65, 30],
        "B": [0, 5, 15],
        "C": [0, 0, 25],
        "D": [0, 0, 10],
        "E": [10, 10, 0],
    }
    assert list(result.energy_price["system"]) == [10, 10, 30]
    assert result.summary["equilibrium"]["free_commitment"]["holds"]

    tighter = held.generators.assign(shutdown_limit_mw=20.0, final_max_mw=28.0, final_min_mw=12.0)
    tighter.loc["B", "final_on_h"] = 3
    found = str(im.verify(replace(result, scenario=held.with_tables(generators=tighter))).summary)
    for breach in (
        "B: it does not keep to",
        "D: it ends below",
        "A: it ends above",
        "C: with final",
    ):
        assert breach in found


def test_an_earlier_window_has_only_its_part_of_the_final_hours():
    scenario = market([50] * 4, [A | {"final_on_h": 1, "final_max_mw": 9}, B | {"final_on_h": -3}])
    early = first_periods(scenario, 2).generators
    assert early[["final_on_h", "final_max_mw"]].fillna(0).to_numpy().tolist() == [[0, 0], [-1, 0]]


def test_an_end_that_cannot_be_reached_is_named():
    resting = B | {"min_down_h": 3, "initial_on_h": -1, "final_on_h": 1}
    with pytest.raises(im.ClearingError, match=r"Generator B cannot.*final_on_h"):
        im.run(market([50], [A, resting]))
