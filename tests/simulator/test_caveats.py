"""What a result says beside figures that could mislead."""

import pandas as pd
import pytest

from inertia_market import run
from inertia_market.simulator.caveats import profit_caveat
from tests.markets import BATTERY, A, B, inertia_commits_a_unit, market


def about_pricing(result):
    return result.summary["caveats"].get("inertia_price")


def test_a_unit_that_runs_for_unpriced_inertia_is_named():
    caveat = about_pricing(run(inertia_commits_a_unit()))
    assert caveat.startswith("B runs at a loss to provide inertia, yet the price of inertia is 0")
    assert not about_pricing(run(inertia_commits_a_unit(), pricing="relaxed"))


@pytest.mark.parametrize(
    ("load", "changes", "storage"),
    [
        (110, {}, []),
        (60, {"must_run": True}, []),
        (60, {"min_up_h": 2, "initial_on_h": 1}, [BATTERY | {"inertia_max_s": 20}]),
    ],
)
def test_a_unit_that_runs_for_another_reason_is_not(load, changes, storage):
    generators = [A | {"inertia_s": 4}, B | {"inertia_s": 5, "p_min_mw": 20} | changes]
    result = run(market([load], generators, storage, frequency={"min_inertia_s": 3}))
    assert result.agents.loc["B", "profit"] < 0
    assert not about_pricing(result)


def test_profits_within_the_unproven_cost_are_named():
    summary = {"total_cost": 1e6, "lower_bound": 0.95e6, "tolerance": 1}
    profits = pd.Series({"idle": 0, "rich": 2e5, "loser": -45_000})
    assert "$50,000.00 of the cost is unproven" in profit_caveat(summary, profits)
    assert "profit or loss of loser." in profit_caveat(summary, profits)
    assert profit_caveat(summary | {"lower_bound": 0.99e6}, profits) is None


def test_the_caveat_stands_beside_the_profits_and_consumers_pay_make_whole(command):
    """Load pays 600 and B loses 800. C's profit of 25 is within so wide a gap."""
    generators = [A | {"inertia_s": 4}, B | {"inertia_s": 5, "p_min_mw": 20}]
    generators.append(B | {"name": "C", "p_max_mw": 5, "linear_cost": 5})
    market([60], generators, frequency={"min_inertia_s": 3}).save("m")
    shown = " ".join(command("run", "m", "--gap", "0.9").out.split())
    assert "of the cost is unproven" in shown.partition("Who earns")[2].partition("Settlement")[0]
    assert "compare --by pricing" in shown.partition("Who earns")[0]
    assert "Consumers pay in all $1,400.00" in shown
