"""Changing a scenario from Python."""

import pytest

from inertia_market import InputError, run
from tests.markets import inertia_commits_a_unit, market


def test_each_change_gives_a_copy():
    scenario = inertia_commits_a_unit()
    assert run(scenario.with_unit("B", p_min_mw=10)).total_cost == 1000
    assert run(scenario.with_tables(load=scenario.load * 2)).total_cost == 2000
    assert run(scenario.with_settings(frequency={"min_inertia_s": 1})).total_cost == 600
    assert run(scenario.with_settings(frequency=None)).total_cost == 600
    assert run(scenario).total_cost == 1400


def test_an_edit_in_place_is_used_and_checked():
    scenario = market([50])
    scenario.generators.loc["A", "linear_cost"] = 20
    result = run(scenario)
    scenario.generators.loc["A", "p_min_mw"] = 500
    assert result.total_cost == 1000
    assert result.scenario.generators.loc["A", "p_min_mw"] == 0
    with pytest.raises(InputError, match="p_min_mw and p_max_mw"):
        run(scenario)


def test_a_misspelt_change_is_refused():
    scenario = market([50])
    with pytest.raises(InputError, match="Did you mean 'p_max_mw'"):
        scenario.with_unit("A", pmax_mw=5)
    with pytest.raises(InputError, match="No unit is called 'C'"):
        scenario.with_unit("C", p_max_mw=5)
    with pytest.raises(InputError, match="Did you mean 'load'"):
        scenario.with_tables(loads=scenario.load)


def test_options_win_over_the_scenarios_own():
    scenario = market([50], run={"case": 2, "gap": 0.01})
    summary = run(scenario, case=3).summary
    assert (summary["case"], summary["options"]["gap"]) == (3, 0.01)
