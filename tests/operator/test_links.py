"""Links' costs in each direction, their limits by period, and who pays for them."""

import numpy as np
import pandas as pd
import pytest

import inertia_market as im
from inertia_market import InputError, run, verify
from inertia_market.simulator.costing import cost_of
from inertia_market.simulator.link_remarks import link_warnings, loop_warnings
from inertia_market.simulator.stored import Stored
from tests.markets import FARM, A, B, everything_market, holds, line, market, seeds, series

FAR = B | {"bus": "2"}
FORWARDS = {"name": "D", "from_bus": "1", "to_bus": "2", "max_mw": 50}
BACKWARDS = FORWARDS | {"from_bus": "2", "to_bus": "1"}


def across(link, load=(80,), **rest):
    return market({"2": list(load)}, [A, FAR], links=[link], **rest)


@pytest.mark.parametrize("pricing", ["fixed", "relaxed", "convex-hull"])
@pytest.mark.parametrize(
    ("link", "charge"),
    [
        (FORWARDS | {"cost": 5}, 5),
        (BACKWARDS | {"cost": 5}, 5),
        (BACKWARDS | {"cost": 5, "reverse_cost": 8}, 8),
        (BACKWARDS | {"reverse_cost": 8}, 8),
        (BACKWARDS | {"cost": 5, "reverse_cost": -5}, -5),
    ],
)
def test_a_link_is_paid_for_the_way_it_runs(link, charge, pricing):
    result = run(across(link, [80, 30]), pricing=pricing)
    assert result.total_cost == pytest.approx((50 + 30) * (10 + charge) + 30 * 50)
    assert result.energy_price["2"].tolist() == pytest.approx([50, 10 + charge])
    assert result.summary["settlement"]["rent_forgone"] == 0


def test_a_link_rests_where_the_prices_differ_by_less_than_its_cost():
    result = run(across(BACKWARDS | {"cost": 41}))
    assert result.flows["D"].tolist() == [0]
    assert holds(result)


def test_a_negative_cost_is_earned_forwards_and_paid_backwards():
    forwards, backwards = (run(across(link | {"cost": -5})) for link in (FORWARDS, BACKWARDS))
    assert (forwards.total_cost, backwards.total_cost) == (1750, 2250)
    assert "Give a reverse_cost" in backwards.summary["warnings"][0]
    assert not run(across(FORWARDS | {"cost": -5, "min_mw": 0})).summary["warnings"]


def by_period():
    """The link may carry 20, must carry 10 the wrong way, is out, and then has room."""
    limits = {"link_min": {"D": [-20, 10, 0, -90]}, "link_max": {"D": [50, 10, 0, 50]}}
    load = {"1": [0, 30, 0, 0], "2": [80] * 4}
    return market(load, [A, FAR], links=[BACKWARDS | {"cost": 5}], **limits)


BY_PERIOD = [20 * 15 + 60 * 50, 20 * 10 + 90 * 50 + 10 * 5, 80 * 50, 80 * 15]


def test_limits_by_period_reach_every_study():
    scenario, cost = by_period(), pytest.approx(sum(BY_PERIOD))
    result = run(scenario)
    stored = Stored.of(result)
    assert result.flows["D"].tolist() == [-20, 10, 0, -80]
    assert cost_of(scenario, stored.options, stored.market_results).by_period.tolist() == BY_PERIOD
    assert holds(result)
    assert im.replay(result, draws=5).summary["cost"]["mean"] == cost
    assert im.settle(result).total_cost == cost
    assert im.roll(scenario, step=1, look_ahead=1).total_cost == cost


def test_the_auction_finds_the_prices_across_a_link():
    found = im.discover(by_period())
    assert found.energy_price["2"].tolist() == pytest.approx([50, 50, 50, 15], abs=0.05)


def test_the_audit_holds_a_link_to_the_limit_of_its_period():
    result = run(by_period())
    result.flows.loc["1", "D"] = -30
    assert "Link D: the flow is out of range by 10 MW in period 1." in str(verify(result).summary)


def test_the_most_by_period_holds_both_ways_if_no_least_is_given():
    result = run(across(BACKWARDS, [80, 80], link_max={"D": [70, 0]}))
    assert result.flows["D"].tolist() == [-70, 0]


def test_the_search_sees_links_beside_lines():
    units = [A, FAR | {"bus": "3", "p_min_mw": 20, "no_load_cost": 100}]
    scenario = market(
        {"3": [60, 60]},
        units,
        lines=[line("2", "3", 70)],
        links=[BACKWARDS | {"cost": 5}],
        link_max={"D": [60, 55]},
    )
    assert run(scenario).total_cost == pytest.approx(60 * 15 + 40 * 15 + 20 * 50 + 100)


@pytest.mark.parametrize(
    ("link", "tables", "message"),
    [
        ({"cost": 2, "reverse_cost": -3}, {}, "cost and reverse_cost.*sum is below 0"),
        ({}, {"link_min": {"D": [0, 60]}}, r"link_min.*\(60\) is above the most \(50\)"),
        ({"min_mw": 5}, {"link_max": {"D": [9, 4]}}, r"link_max.*\(5\) is above the most \(4\)"),
        ({}, {"link_max": {"D": [9, -4]}}, "link_max.*below 0, with no min_mw"),
        ({"efficiency": 0.9}, {"link_min": {"D": [0, -1]}}, "link_min.*runs one way"),
        ({}, {"link_max": {"E": [1, 1]}}, "link_max.*no such link"),
    ],
)
def test_faulty_links_are_refused(link, tables, message):
    with pytest.raises(InputError, match=message):
        across(FORWARDS | link, [80, 80], **tables)


@pytest.mark.parametrize("seed", seeds(0, 2))
def test_reversing_a_link_changes_nothing_and_replay_counts_it(seed):
    scenario, rng = everything_market(seed), np.random.default_rng(seed)
    least, most = (
        series({"both": sign * rng.uniform(0, 15, len(scenario.load))}) for sign in (-1, 1)
    )
    links = scenario.links.copy()
    links.loc["both", ["cost", "reverse_cost"]] = 3, rng.uniform(-3, 6)
    turned = links.copy()
    for pair in (["from_bus", "to_bus"], ["cost", "reverse_cost"]):
        turned.loc["both", pair] = links.loc["both", pair[::-1]].to_numpy()
    first = run(scenario.with_tables(links=links, link_min=least, link_max=most), gap=0)
    second = run(scenario.with_tables(links=turned, link_min=-most, link_max=-least), gap=0)
    assert second.total_cost == pytest.approx(first.total_cost)
    assert np.allclose(second.energy_price, first.energy_price, atol=1e-5)
    assert np.allclose(second.flows["both"], -first.flows["both"], atol=1e-5)
    assert holds(first)
    assert im.replay(first, draws=5).summary["cost"]["expected"] == pytest.approx(first.total_cost)


def test_replay_counts_links_and_shortfalls():
    link = FORWARDS | {"efficiency": 0.9, "cost": 5}
    scenario = across(link, wind=[FARM], wind_power={"W": [10]})
    assert im.replay(scenario, draws=5).summary["cost"]["expected"] == 2400
    short = scenario.with_tables(inertia_requirement=series({"system": [100]}))
    cost = im.replay(short.with_settings(market={"inertia_shortfall_price": 2}), draws=5)
    # Each of the two areas is 100 MW·s short.
    assert (cost.summary["cost"]["expected"], cost.summary["cost"]["mean"]) == (2800, 2800)


def test_load_pays_for_a_link_as_bid_but_not_for_a_shortfall():
    scenario = across(
        FORWARDS | {"efficiency": 0.9, "cost": 2},
        inertia_requirement={"system": [100]},
        market={"inertia_shortfall_price": 2},
    )
    assert im.compare_payments(scenario).table.loc["pay-as-bid", "load_payment"] == 2350
    found = im.deviate(scenario, "A", im.Misstatement(markup=0.1), payments="pay-as-bid").summary
    assert found["outcomes"]["load_payment"]["truthful"] == 2350
    assert im.vcg_payments(scenario).summary["link_cost"] == 100


def test_a_link_that_must_run_at_a_loss_is_named():
    stored = Stored.of(run(across(BACKWARDS | {"cost": 5, "max_mw": 90})))
    assert not link_warnings(stored.scenario, stored.market_results)
    stored = Stored.of(run(across(FORWARDS | {"cost": 45, "min_mw": 10})))
    (warning,) = link_warnings(stored.scenario, stored.market_results)
    assert "rent of D is $50.00 short" in warning


def test_consumers_pay_the_prices_and_the_make_whole():
    scenario = market([110], [A, B | {"p_min_mw": 20}])
    found = im.compare(scenario, cases=[6]).table.loc[6]
    assert found[["load_payment", "make_whole", "consumers_pay"]].tolist() == [1100, 800, 1900]


def test_a_cable_that_burns_power_is_named():
    links = [FORWARDS | {"efficiency": 0.95, "max_mw": 200}]
    links.append(links[0] | BACKWARDS | {"name": "E", "max_mw": 200})
    stuck = A | {"p_min_mw": 100, "p_max_mw": 150, "must_run": True}
    result = run(market({"1": [60, 90], "2": [30, 30]}, [stuck], links=links))
    (warning,) = result.summary["warnings"]
    assert warning.startswith("Links D and E carry power both ways at once in period 1,")


def test_any_loop_with_a_loss_is_named_and_no_other_flow():
    ends = {"D": "12", "E": "23", "F": "31", "G": "34"}
    links = [
        {"name": name, "from_bus": start, "to_bus": end, "max_mw": 9, "efficiency": 0.9}
        for name, (start, end) in ends.items()
    ]
    links[1]["efficiency"] = 1
    scenario = market([1] * 4, links=links, lines=[line("1", "2")])
    flows = {"D": [1, 1, 1, 1], "E": [1, -1, 0, 1], "F": [1, 1, 0, 0], "G": 1, "L12": [0, 0, -1, 1]}
    warnings = loop_warnings(scenario, pd.DataFrame(flows))
    assert [warning.partition(", and some")[0] for warning in warnings] == [
        "Links D, E and F carry power round a loop in period 1",
        "Link D carries power round a loop in period 3",
    ]
