"""The inertia requirement, turbines' inertia, and the frequency after a loss."""

import numpy as np
import pytest
from rich.console import Console
from scipy import signal

from inertia_market import InputError, frequency_response, run
from inertia_market.report.terminal.frequency import frequency_view
from inertia_market.scenarios.inertia import (
    deepest_deviation,
    forecast_inertia,
    inertia_requirement,
)
from inertia_market.scenarios.settings import Frequency
from inertia_market.studies.frequency.swing import Governors, simulate_swing
from tests.markets import (
    BATTERY,
    FARM,
    A,
    B,
    inertia_commits_a_unit,
    market,
    responsive_market,
    seeds,
)

GOVERNOR = {"droop": 0.05, "damping": 1, "governor_time_s": 8, "fast_fraction": 0.3}
TURBINE = FARM | {"turbine_mw": 2, "rotor_mass_kg": 45_000, "rotor_radius_m": 40}


def test_the_loss_follows_from_the_requirement_and_the_rocof_from_the_swing_equation():
    # 600 MW·s are required, which covers 12 MW at 0.5 Hz/s. 900 are there.
    result = run(inertia_commits_a_unit())
    fall, rise = (frequency_response(result, lost=lost) for lost in ("generation", "load"))
    assert fall.summary["loss_mw"] == 12
    assert fall.periods["rocof_hz_per_s"]["1"] == pytest.approx(-12 * 50 / (2 * 900), rel=1e-6)
    assert rise.periods["rocof_hz_per_s"]["1"] == -fall.periods["rocof_hz_per_s"]["1"]
    assert fall.trace["1"].min() == pytest.approx(fall.periods["extreme_hz"]["1"], abs=1e-4)


def unlimited(constant, loss, settings, seconds):
    """Per unit, with a governor on every MW."""
    governors = Governors(np.ones(1), np.full(1, np.inf), np.full(1, np.inf), 1, settings)
    return simulate_swing(constant, loss, governors, 50, seconds)


@pytest.mark.parametrize("seed", range(40))
def test_the_simulated_nadir_is_the_closed_form(seed):
    # The ranges take in ringing, overdamped and never-overshooting responses.
    rng = np.random.default_rng(seed)
    settings = Frequency(
        min_inertia_s=1,
        droop=rng.uniform(0.02, 0.3),
        damping=rng.choice([0, 1, 3]).item(),
        governor_time_s=10 ** rng.uniform(-1, 1.3),
        fast_fraction=rng.choice([0, 0.15, 0.3, 0.7, 1]).item(),
    )
    constant = 10 ** rng.uniform(-1, 1.3)
    swing = unlimited(constant, 0.1, settings, np.array([0.0, 1.0]))
    assert swing.depth == pytest.approx(deepest_deviation(constant, 0.1, settings), rel=1e-7)
    assert swing.rocof == pytest.approx(0.1 * 50 / (2 * constant), rel=1e-6)


def test_the_trace_is_the_step_response_of_the_transfer_function():
    seconds, h = np.linspace(0, 30, 301), 4
    _, step = signal.step(([8, 1], [2 * h * 8, 2 * h + 8 * (1 + 0.3 * 20), 21]), T=seconds)
    swing = unlimited(h, 0.1, Frequency(min_inertia_s=1, **GOVERNOR), seconds)
    assert swing.trace == pytest.approx(5 * step, abs=1e-8)


def with_loss(**frequency):
    return market(
        [10], [A], [BATTERY | {"inertia_max_s": 29, "discharge_cost": 99}], frequency=frequency
    )


def test_the_rocof_term_alone_until_the_governor_is_described():
    result = run(with_loss(largest_loss_mw=6))
    assert result.dispatch["inertia_mws"].sum() == 300
    assert any("keeps the RoCoF limit only" in warning for warning in result.summary["warnings"])
    assert inertia_requirement(with_loss(largest_loss_mw=6, min_inertia_s=3)) == 360
    assert inertia_requirement(with_loss(largest_loss_mw=6, **GOVERNOR)) == 300


def test_the_nadir_term_buys_just_enough():
    # The requirement takes every MW to have a governor, which here it has.
    limits = {"largest_loss_mw": 6, "max_deviation_hz": 0.26, **GOVERNOR}
    scenario = market([10], [A | {"p_max_mw": 120}], frequency=limits)
    needed = inertia_requirement(scenario)
    result = run(scenario.with_tables(generators=scenario.generators.assign(inertia_mws=needed)))
    found = frequency_response(result)
    assert needed > 400
    assert found.periods["extreme_hz"]["1"] == pytest.approx(49.74, abs=1e-7)
    assert found.summary["within_limits"]
    assert not frequency_response(result, loss_mw=6.01).summary["within_limits"]
    # A battery in place of 20 MW of the generator meets the requirement, but has no governor.
    found = frequency_response(with_loss(**limits))
    assert found.periods["extreme_hz"]["1"] < 49.72
    assert "add responses.csv" in found.summary["warnings"][0]


def test_a_limit_that_no_inertia_can_keep():
    with pytest.raises(InputError, match=r"settles 0\.119 Hz low"):
        run(with_loss(largest_loss_mw=6, max_deviation_hz=0.1, **GOVERNOR))
    with pytest.raises(InputError, match="Give min_inertia_s or largest_loss_mw"):
        with_loss(nominal_hz=60)


def test_the_paper_counts_on_wind_inertia_that_is_not_there(paper):
    corrected, as_printed = (
        run(paper / "illustrative", formulation=f) for f in ("corrected", "paper")
    )
    assert frequency_response(corrected, wind_inertia="low").periods["rocof_ok"].all()
    assert not frequency_response(as_printed).periods["rocof_ok"].all()


def test_machines_have_inertia_even_where_none_is_bought():
    found = frequency_response(run(market([50], [A | {"inertia_s": 5}])), loss_mw=10)
    assert found.periods["rocof_hz_per_s"]["1"] == pytest.approx(-0.5)
    (none,) = frequency_response(run(market([50], [A])), loss_mw=10).summary["periods"]
    assert (none["rocof_hz_per_s"], none["rocof_ok"]) == (None, False)


def test_a_farms_inertia_from_its_turbines():
    # J = 45,000·40²/9 = 8e6 kg·m². At 2 rad/s it holds 16 MJ, which is 8 s of 2 MW.
    power = {"wind_power": {"W": [0, 0]}, "frequency": {"min_inertia_s": 1}}
    steady = market([50, 50], wind=[TURBINE | {"rotor_speed_rad_s": 2}], **power)
    assert list(forecast_inertia(steady)["W"]) == [8, 8]
    varying = run(market([50, 50], [A], wind=[TURBINE], wind_rotor_speed={"W": [2, 1]}, **power))
    assert list(varying.dispatch.query("agent == 'W'")["inertia_mws"]) == [800, 200]
    with pytest.raises(InputError, match="column rotor_speed_rad_s: blank"):
        market([50, 50], wind=[TURBINE], **power)
    with pytest.raises(InputError, match="both turbine data and"):
        steady.with_tables(wind_inertia=steady.wind_power + 3)


MACHINE = A | {"inertia_s": 5}
# With a governor that acts at once, the frequency settles without overshooting.
PROMPT = {"min_inertia_s": 0, **GOVERNOR, "fast_fraction": 1}


def shown(found):
    console = Console(width=200)
    with console.capture() as text:
        console.print(frequency_view(found))
    return " ".join(text.get().split())


def test_a_generator_that_is_off_has_no_governor():
    # Load gives 200/50 MW per Hz, and A gives 100/(0.05·50). With B it would be 84 in all.
    idle = B | {"no_load_cost": 5, "inertia_s": 5}
    found = frequency_response(market([50], [MACHINE, idle], frequency=PROMPT), loss_mw=11)
    assert found.periods.loc["1", ["inertia_mws", "response_mw"]].tolist() == [500, 50]
    assert found.periods["extreme_hz"]["1"] == pytest.approx(50 - 11 / 44)


def test_each_governor_stops_at_its_own_room():
    # A has 2 MW above it. B gives 40 MW per Hz, and load 4. Downwards, B has no room and A has.
    units = [MACHINE, B | {"must_run": True}]
    result = run(market([98], units, frequency=PROMPT))
    fall, rise = (frequency_response(result, loss_mw=13, lost=x) for x in ("generation", "load"))
    assert fall.periods["extreme_hz"]["1"] == pytest.approx(50 - 11 / 44)
    assert rise.periods["extreme_hz"]["1"] == pytest.approx(50 + 13 / 44)


def test_with_no_room_and_no_damping_nothing_stops_the_fall():
    found = frequency_response(
        market([100], [MACHINE], frequency=PROMPT | {"damping": 0}), loss_mw=0.1
    )
    # 0.005 Hz/s: still within the limit after 30 s, but not for ever.
    assert found.trace["1"].iloc[-1] == pytest.approx(49.85)
    assert not found.summary["within_limits"]
    assert "Nothing stops the frequency in period 1" in shown(found)


def test_a_tripped_unit_takes_its_output_inertia_and_governor():
    condenser = A | {"name": "C", "p_max_mw": 0, "inertia_mws": 300, "must_run": True}
    units = [MACHINE, B | {"inertia_s": 2, "must_run": True}, condenser]
    result = run(market([11, 22], units, frequency=PROMPT))
    found = frequency_response(result, lost_unit="A")
    assert found.periods["inertia_mws"].tolist() == [500, 500]
    assert found.periods["rocof_hz_per_s"].tolist() == pytest.approx([-0.55, -1.1])
    assert found.periods["extreme_hz"].tolist() == pytest.approx([49.75, 49.5])
    assert "up to 22 MW" in shown(found)
    assert frequency_response(result, lost_unit="B").summary["within_limits"]  # it makes nothing
    for asked, words in (
        ({"lost_unit": "a"}, "Did you mean 'A'"),
        ({"lost_unit": "A", "lost": "load"}, "is a loss of generation"),
        ({"area": "north"}, "No synchronous area is called 'north'"),
        ({"loss_mw": 1, "case": 1}, "a result has its own case"),
    ):
        with pytest.raises(InputError, match=words):
            frequency_response(result, **asked)


def test_the_loss_follows_floors_by_period_and_zone():
    scenario = market(
        [50, 50],
        [MACHINE],
        buses=[{"name": "1", "zone": "town"}],
        inertia_requirement={"system": [100, 200], "town": [150, 0]},
    )
    assert frequency_response(scenario).periods["loss_mw"].tolist() == [3, 4]


def test_inertia_that_goes_short_is_not_there():
    scenario = market([50], [MACHINE], frequency={"largest_loss_mw": 20})
    found = frequency_response(scenario.with_settings(market={"inertia_shortfall_price": 1}))
    assert found.periods.loc["1", ["rocof_hz_per_s", "rocof_ok"]].tolist() == [-1, False]
    assert "goes short" in " ".join(found.summary["warnings"])


def test_each_synchronous_area_has_its_own_frequency():
    scenario = market(
        [10],
        [MACHINE | {"must_run": True}, B | {"bus": "2", "inertia_s": 2, "must_run": True}],
        links=[{"name": "DC", "from_bus": "1", "to_bus": "2", "max_mw": 5}],
        frequency=PROMPT,
    )
    result = run(scenario)
    worst, first = (frequency_response(result, loss_mw=8, area=area) for area in (None, "1"))
    assert worst.periods.loc["1", ["area", "rocof_hz_per_s"]].tolist() == ["2", -1]
    assert first.periods.loc["1", ["area", "rocof_hz_per_s"]].tolist() == ["1", -0.4]
    assert first.periods["extreme_hz"]["1"] == pytest.approx(50 - 8 / 42)
    assert (worst.summary["within_limits"], first.summary["within_limits"]) == (False, True)
    with pytest.raises(InputError, match="A is in the area 1"):
        frequency_response(result, lost_unit="A", area="2")


def responsive(ramp=10, **tables):
    """With E = 2,500 and a loss of 40 MW, 100 MW of a 10 s response holds 0.8 Hz."""
    units = [
        MACHINE | {"name": "N", "p_max_mw": 40},
        B | {"p_max_mw": 500, "inertia_s": 5, "must_run": True},
    ]
    return market(
        [100, 20],
        units,
        responses=[{"name": "slow", "ramp_s": ramp}],
        response_offers=[{"agent": "B", "response": "slow", "max_mw": 420, "cost": 0.1}],
        frequency={"max_rocof_hz_per_s": 1, "max_deviation_hz": 0.8, "lost_unit": "N"},
        **tables,
    )


def test_the_responses_that_were_bought_answer_the_lost_units_schedule(tmp_path):
    result = run(responsive())
    result.save(tmp_path / "out")
    found = frequency_response(tmp_path / "out")
    columns = ["loss_mw", "inertia_mws", "response_mw", "extreme_hz", "extreme_at_s"]
    expected = np.array([[40, 2500, 100, 49.2, 4], [20, 2500, 25, 49.2, 8]])
    assert found.periods[columns].to_numpy() == pytest.approx(expected, rel=1e-5)
    # After 2 s: (40·2 − 10·2²/2) MW·s, at 100 MW·s per Hz. It is back to 50 Hz after 8 s.
    assert found.trace["1"][[2.0, 9.0, 30.0]].tolist() == pytest.approx([49.4, 50, 50])
    assert (found.summary["within_limits"], found.summary["warnings"]) == (True, [])
    assert "N trips, and its inertia is gone" in shown(found)
    assert frequency_response(result, loss_mw=30).periods["arrested"].tolist() == [True, False]
    # N's inertia stays if it does not trip, and the responses of a unit that does are gone.
    other = frequency_response(result, lost_unit="B").periods.loc["1"]
    assert other[["loss_mw", "inertia_mws", "response_mw"]].tolist() == [60, 200, 0]
    rise = frequency_response(result, lost="load")
    assert (rise.summary["answered_by"], rise.periods["inertia_mws"]["1"]) == ("governors", 2700)


def test_the_trace_outlasts_the_slowest_response():
    found = frequency_response(responsive(ramp=40))
    assert found.trace.index[-1] == 60
    assert found.periods["extreme_hz"].tolist() == pytest.approx([49.2, 49.2])


def test_with_responses_farms_have_the_inertia_that_was_bought():
    farm = FARM | {"inertia_error_std_s": 1}
    result = run(responsive(wind=[farm], wind_power={"W": [0, 0]}, wind_inertia={"W": [3, 3]}))
    bought, hoped = (frequency_response(result, wind_inertia=x).periods for x in (None, "expected"))
    assert bought["inertia_mws"]["1"] == pytest.approx(2500 + 100 * (3 - 1.6448536))
    assert bought["extreme_hz"]["1"] == pytest.approx(49.2)
    assert hoped["inertia_mws"]["1"] == 2800


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_the_integrated_nadir_is_within_its_limit_and_at_it_wherever_it_has_a_price(seed):
    result = run(responsive_market(100 + seed), secure=bool(seed % 2))
    found = frequency_response(result)
    assert found.summary["within_limits"]
    assert (found.trace.min() >= found.periods["extreme_hz"] - 1e-7).all()
    # Only the nadir tells one response from another.
    prices = result.service_prices
    priced = found.periods["extreme_hz"][prices["fast_price"] - prices["slow_price"] > 1e-6]
    assert priced.to_numpy() == pytest.approx(49.2, abs=1e-6)
