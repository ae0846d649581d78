"""A market that cannot clear says what is short, when, where and by how much."""

import re
from functools import partial

import pytest

from inertia_market import ClearingError, run
from inertia_market.operator.shortages.outages import unavoidable_overloads
from tests.markets import BATTERY, FARM, A, B, line, market, series

WINDY = {"wind": [FARM], "wind_power": {"W": [80]}}
UNCERTAIN = {"wind": [FARM | {"error_mean_mw": 20}], "wind_power": {"W": [0, 0]}}


@pytest.mark.parametrize(
    ("scenario", "options", "finding"),
    [
        (market([150, 250]), {}, "Energy is short by 50 MW in period 2."),
        (market([250] * 8), {}, "Energy is short by up to 50 MW in periods 1 to 8."),
        (
            market({"2": [90]}, lines=[line("1", "2", limit=60)]),
            {},
            "Energy is short by 30 MW in period 1, at bus 2.",
        ),
        (
            market([30], **WINDY),
            {"formulation": "paper"},
            "Energy is in excess by 50 MW in period 1",
        ),
        (market([40], [A | {"p_min_mw": 50}]), {}, "Energy is in excess by 10 MW in period 1"),
        (market([50, 95], [A], **UNCERTAIN), {}, "Reserve is short by 75% in period 2"),
        (
            market([60], [A | {"inertia_s": 4}, B], frequency={"min_inertia_s": 3}),
            {},
            "Inertia is short by 200 MW·s in period 1.",
        ),
        (
            market([50, 150]),
            {"commitment": series({"A": [1, 1], "B": [1, 0]})},
            "Energy is short by 50 MW in period 2.",
        ),
        (
            market([150, 190], market={"spinning_reserve_mw": 30}),
            {},
            "Spinning reserve is short by 20 MW in period 2.",
        ),
        (
            market([50], storage=[BATTERY | {"charge_max_mw": 1, "energy_final_mwh": 20}]),
            {},
            "Storage unit S cannot keep its own limits.",
        ),
    ],
)
def test_the_one_shortage_is_named(scenario, options, finding):
    with pytest.raises(ClearingError) as error:
        run(scenario, **options)
    _, only_finding = str(error.value).split("\n- ")
    assert only_finding.startswith(finding)
    assert ("mended" in only_finding) == ("commitment" in options or not scenario.lines.empty)


def findings(scenario, **options):
    with pytest.raises(ClearingError) as error:
        run(scenario, **options)
    return str(error.value).split("\n- ")[1:]


def running(name, output, **limits):
    return A | {"name": name, "initial_on_h": 1, "initial_mw": output} | limits


SLOW = {"ramp_up_mw_per_h": 10}
SHIFTED = [line("1", "2", 10) | {"phase_shift_deg": 9}, line("2", "1", 10)]


@pytest.mark.parametrize(
    ("scenario", "shortage", "remedy"),
    [
        (
            market({"3": [90, 99]}, [A], lines=[line("1", "2", 500), line("2", "3", 60)]),
            "Energy is short by 30 MW in period 1 and 39 MW in period 2, at bus 3.",
            "raising limit_mw of line L23 by 39 MW",
        ),
        (
            market([40, 90], [A | SLOW | {"must_run": True}]),
            "Energy is short by 40 MW in period 2.",
            "lifting the ramp limits of A",
        ),
        (
            market(
                [210],
                [running(name, 10, **SLOW, p_max_mw=15 + 85 * (name in "BD")) for name in "ABCD"],
            ),
            "Energy is short by 140 MW in period 1.",
            "lifting the ramp limits of B and D",
        ),
        (
            market([150], [A, B | {"initial_on_h": -1, "startup_limit_mw": 30}]),
            "Energy is short by 20 MW in period 1.",
            "lifting the start-up and shut-down limits of B",
        ),
        (
            market([30], [A, running("B", 50, p_min_mw=50, min_up_h=3)]),
            "Energy is in excess by 20 MW in period 1:",
            "lifting the minimum up and down times of B",
        ),
        (
            market([30], [A | {"must_run": True}, B | {"p_min_mw": 50, "must_run": True}]),
            "Energy is in excess by 20 MW in period 1:",
            "lifting must_run of B",
        ),
        (
            market([40], [running("A", 40, **SLOW)], market={"spinning_reserve_mw": 25}),
            "Spinning reserve is short by 15 MW in period 1.",
            "lifting the ramp limits of A",
        ),
    ],
)
def test_a_limit_in_the_way_is_named(scenario, shortage, remedy):
    (finding,) = findings(scenario)
    assert finding.startswith(shortage)
    assert finding.endswith(f". It can also be mended by {remedy}.")


def test_a_limit_that_is_not_the_whole_trouble_is_not_offered():
    scenario = market({"2": [150]}, [running("A", 40, **SLOW)], lines=[line("1", "2", 45)])
    (finding,) = findings(scenario)
    assert finding.startswith("Energy is short by 105 MW in period 1, at bus 2.")
    assert "mended" not in finding


def test_a_loop_flow_that_no_schedule_can_relieve():
    # 9° across 0.2 per unit drives 78.54 MW round the loop, whatever is injected.
    (finding,) = findings(market({"1": [50]}, lines=SHIFTED))
    assert finding == (
        "It can be mended by raising limit_mw of line L12 by 68.54 MW and line L21 by 68.54 MW."
    )


def test_the_raise_that_is_named_is_just_enough():
    lines = [line("1", "2", 500), line("2", "3", 500, 0.13), line("1", "3", 40)]
    (finding,) = findings(market({"3": [97]}, [A], lines=lines))
    more = float(re.search(r"line L13 by (\S+) MW", finding)[1])
    lines[2]["limit_mw"] = 40 + more
    assert run(market({"3": [97]}, [A], lines=lines)).total_cost == pytest.approx(970)
    lines[2]["limit_mw"] = 40 + 0.999 * more
    assert findings(market({"3": [97]}, [A], lines=lines))


def test_each_product_that_is_short_is_named():
    scenario = market([60, 250], [A | {"inertia_s": 4}, B], frequency={"min_inertia_s": 3})
    energy, inertia = findings(scenario)
    assert energy.startswith("Energy is short by 50 MW in period 2.")
    assert inertia.startswith("Inertia is short by 200 MW·s in period 1 and 200 MW·s in period 2.")


def test_a_farm_that_is_shut_is_the_cause():
    farm = {"wind": [FARM | {"error_std_mw": 5}], "wind_power": {"W": [30]}}
    (finding,) = findings(market([50], [A | {"p_min_mw": 50, "must_run": True}], **farm))
    assert "W is wholly curtailed" in finding
    assert "wind_error_std.csv" in finding


def test_a_secure_market_names_the_line_and_the_security_within_reach():
    # The line has 10 MW to spare, which is one deviation of the error: a risk of 15.87%.
    farm = {"wind": [FARM | {"bus": "2", "error_std_mw": 10}], "wind_power": {"W": [0]}}
    scenario = market({"2": [50]}, [A], lines=[line("1", "2", 60)], **farm)
    said = " ".join(findings(scenario, secure=True))
    for words in ("period 1", "Line L12 cannot carry", "lines left out", "set risk = 0.159."):
        assert words in said
    assert run(scenario.with_settings(risk=0.159), secure=True).total_cost == 500


def test_an_outage_that_cannot_be_withstood_is_named():
    lines = [line("1", "2", 100), line("1", "2", 40, 0.3) | {"name": "thin"}]
    said = " ".join(findings(market({"2": [50]}, [A], lines=lines), outages=True))
    assert "cannot withstand the loss of L12." in said
    assert "Line thin cannot" in said


def test_a_large_network_is_tried_in_its_peak_period_alone(monkeypatch):
    however_small = partial(unavoidable_overloads, least_size=0)
    monkeypatch.setattr("inertia_market.operator.agent.unavoidable_overloads", however_small)
    lines = [line("1", "2", 100), line("1", "2", 40, 0.3) | {"name": "thin"}]
    (finding,) = findings(market({"2": [30, 50, 45]}, [A], lines=lines), outages=True)
    assert finding.startswith("No dispatch withstands every outage in period 2.")
    assert "at least 10 MW in all, such as thin by 10 MW if L12 tripped" in finding
    # A unit at the load, or shedding, is a way out, though the unit need not be on.
    near = B | {"bus": "2", "p_min_mw": 10, "no_load_cost": 1}
    assert run(market({"2": [50]}, [A, near], lines=lines), outages=True).total_cost == 901
    shedding = market({"2": [50]}, [A], lines=lines, market={"value_of_lost_load": 100})
    assert run(shedding, outages=True).total_cost == 1400


@pytest.mark.parametrize(
    ("inertia_s", "offered", "limit", "cures"),
    [
        # A loss of 40 MW needs 1,000 MW·s for the slope, and R·E ≥ 250,000 for the nadir.
        (20, 100, "The nadir limit cannot", ["500 MW·s more inertia", "25 MW more slow response"]),
        (9, 400, "The RoCoF limit cannot", ["100 MW·s more inertia would"]),
        (100, 30, "The responses cannot cover", ["10 MW more slow response would"]),
    ],
)
def test_the_frequency_says_which_limit_and_what_would_do(inertia_s, offered, limit, cures):
    scenario = market(
        [50],
        [A | {"p_max_mw": 500, "inertia_mws": 100 * inertia_s}],
        responses=[{"name": "slow", "ramp_s": 10}],
        response_offers=[{"agent": "A", "response": "slow", "max_mw": offered}],
        frequency={"largest_loss_mw": 40, "max_rocof_hz_per_s": 1, "max_deviation_hz": 0.8},
    )
    (finding,) = findings(scenario)
    assert finding.startswith(limit)
    assert all(words in finding for words in ["in period 1", *cures])


def two_zones(floor, **rest):
    return market(
        {"s": [80]},
        [A | {"bus": "n", "p_max_mw": 400, "inertia_s": 5}, B | {"bus": "s", "inertia_s": 1}],
        buses=[{"name": "n", "zone": "N"}, {"name": "s", "zone": "S"}],
        inertia_requirement={"S": [floor]},
        **rest,
    )


def responding(loss):
    return {
        "responses": [{"name": "fast", "ramp_s": 1}],
        "response_offers": [{"agent": "A", "response": "fast", "max_mw": 200}],
        "frequency": {"nominal_hz": 50, "max_rocof_hz_per_s": 1, "max_deviation_hz": 0.8}
        | {"largest_loss_mw": loss},
    }


@pytest.mark.parametrize("rest", [{}, responding(20)])
def test_a_zones_floor_is_named_and_not_the_frequency(rest):
    (only,) = findings(two_zones(150, **rest))
    assert only.startswith("Zone S is short of its floor of inertia by 50 MW·s in period 1.")
    assert "inertia_requirement.csv" in only


def test_a_zone_and_the_frequency_can_both_be_short():
    """100 MW at 1 Hz/s needs 2,500 MW·s, and there are 2,100."""
    zone, frequency = findings(two_zones(150, **responding(100)))
    assert zone.startswith("Zone S is short")
    assert frequency.startswith("The RoCoF limit cannot be held in period 1. 400 MW·s more")


def test_the_systems_floor_is_not_blamed_on_a_zone():
    (only,) = findings(two_zones(50, frequency={"min_inertia_s": 5}))
    assert only.startswith("Inertia is short by 400 MW·s in period 1. ")


def behind_a_link(farm, **rest):
    return market(
        {"1": [50]},
        [A | {"inertia_s": 20}],
        wind=[FARM | {"bus": "sea"} | farm],
        wind_power={"W": [30]},
        links=[{"name": "c", "from_bus": "sea", "to_bus": "1", "max_mw": 40}],
        **rest,
    )


def test_nothing_but_energy_crosses_a_link():
    (reserve,) = findings(behind_a_link({"error_std_mw": 3}))
    assert "No reserve crosses link c." in reserve
    assert "reserve_shortfall_price" in reserve
    assert not re.search("risk|case", reserve)
    (inertia,) = findings(behind_a_link({}, frequency={"min_inertia_s": 1}))
    assert "at bus sea. No inertia crosses link c." in inertia


@pytest.mark.parametrize(("case", "is_advised"), [(1, True), (6, False)])
def test_another_case_is_advised_only_if_it_lets_more_units_sell(case, is_advised):
    small = BATTERY | {"discharge_max_mw": 1, "charge_max_mw": 1}
    short = market([50, 95], [A], [small], **UNCERTAIN, frequency={"min_inertia_s": 3})
    assert [" case " in finding for finding in findings(short, case=case)] == [is_advised] * 2


def test_a_full_link_is_named():
    link = {"name": "D", "from_bus": "2", "to_bus": "1", "max_mw": 100}
    (only,) = findings(market({"2": [80, 80]}, [A], links=[link], link_max={"D": [100, 50]}))
    assert "link D by 30 MW" in only
