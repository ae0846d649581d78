"""PGLib-UC cases worked by hand from the library's model, and against Egret."""

import gzip

import pytest

from inertia_market import InputError, import_pglib_uc, run
from tests.scenarios.importers.sources import off_for, thermal, write_pglib


def solved(folder, demand, units=None, **keys):
    return run(import_pglib_uc(write_pglib(folder, demand, units, **keys)).scenario)


def output(result, agent):
    dispatch = result.dispatch
    return dispatch.loc[dispatch["agent"] == agent, "energy_mw"].tolist()


@pytest.mark.parametrize(("hours_off", "start"), [(2, 100), (3, 700)])
def test_a_start_costs_by_the_time_offline(tmp_path, hours_off, start):
    # B starts in the second hour, an hour later than it could.
    tiers = [{"lag": 1, "cost": 100}, {"lag": 4, "cost": 700}]
    units = {"A": thermal(10), "B": thermal(50, 20, startup=tiers, **off_for(hours_off))}
    result = solved(tmp_path, [80, 150], units)
    assert result.total_cost == pytest.approx(1800 + 2500 + start)


def test_the_ramp_binds_a_start_too(tmp_path):
    # The library's ramp is on output above the minimum, which is 0 while the unit is off.
    units = {"A": thermal(10, 20, ramp_up_limit=30, **off_for(5)), "B": thermal(50)}
    assert output(solved(tmp_path, [100] * 3, units), "A") == pytest.approx([50, 80, 100])


def test_the_ramp_binds_a_stop_too(tmp_path):
    units = {"A": thermal(10), "B": thermal(50, 20, ramp_down_limit=30, power_output_t0=90)}
    assert output(solved(tmp_path, [90] * 3, units), "B") == pytest.approx([60, 30, 0], abs=1e-6)


def test_time_left_to_serve_and_must_run(tmp_path):
    units = {
        "A": thermal(10),
        "B": thermal(50, 40, time_up_minimum=3, time_up_t0=1),
        "C": thermal(90, 5, must_run=1),
    }
    result = solved(tmp_path, [60] * 3, units)
    assert result.total_cost == pytest.approx(10 * (15 + 15 + 55) + 50 * 80 + 90 * 15)


def test_only_thermal_units_hold_the_reserve(tmp_path):
    # The curtailed sun's headroom does not count, so B must be on in the second hour.
    units = {"A": thermal(10), "B": thermal(50, 20)}
    sun = {"sun": {"power_output_minimum": [5, 0], "power_output_maximum": [30, 200]}}
    result = solved(tmp_path, [80, 80], units, reserves=[0, 110], renewable_generators=sun)
    assert output(result, "sun") == pytest.approx([30, 60])
    assert result.total_cost == pytest.approx(500 + 1000)
    assert result.scenario.generator_min["sun"].tolist() == [5, 0]


def test_a_shut_down_limit_that_also_caps_reserve_is_a_warning(tmp_path):
    path = write_pglib(tmp_path, [50], {"A": thermal(10, ramp_down_limit=30)}, reserves=[5])
    assert "ramp down of A" in import_pglib_uc(path).warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"time_periods": 3}, "key demand: it has 2 values, but time_periods is 3"),
        ({"storage": {}}, "key storage: PGLib-UC has no such key"),
        ({"demand": [1, None]}, "key demand.1: null is not allowed"),
        ({"units": {"A": {"must_run": 0}}}, "thermal_generators.A.startup: missing"),
        ({"units": {"A": thermal(10, unit_on_t0=2)}}, "A.unit_on_t0: 2 is not allowed"),
        ({"units": {"A": thermal(10, time_up_t0=0)}}, "A.time_up_t0: 0, though"),
        ({"units": {"A": thermal(10, power_output_maximum=120)}}, "runs from 0 to 100 MW"),
    ],
)
def test_faulty_data_is_refused_with_its_key(tmp_path, keys, message):
    with pytest.raises(InputError, match=f"(?s)small.json.*{message}"):
        import_pglib_uc(write_pglib(tmp_path, **keys))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], r"line \d+, column \d+: this is not JSON"),
        (lambda text: "[1, 2]", "not a PGLib-UC case"),
        (lambda text: text.replace('"B"', '"A"'), "key A: it appears twice"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, damage, message):
    path = write_pglib(tmp_path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match=f"small.json.*{message}"):
        import_pglib_uc(path)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "bound", "cost"),
    [
        ("rts_gmlc/2020-06-09", 3_721_439, 3_723_162),
        ("rts_gmlc/2020-01-27", 1_228_199, 1_232_905),
        ("ca/2015-06-01_reserves_0", 41_681, 41_711),
    ],
)
def test_the_optimum_is_where_egret_puts_it(pglib, name, bound, cost):
    """The ranges are from Egret 0.6.2 with HiGHS, at a gap of 1%."""
    summary = run(import_pglib_uc(pglib / "uc" / f"{name}.json").scenario).summary
    assert summary["gap"] <= 0.01
    assert summary["lower_bound"] <= cost
    assert summary["total_cost"] >= bound
    assert summary["equilibrium"]["fixed_commitment"]["holds"]


@pytest.mark.long
def test_a_ferc_day_keeps_its_known_cost_and_bound(pglib):
    """They are from commit 9936860's code, not from another tool."""
    bound, cost = 84_772_467, 84_872_281
    scenario = import_pglib_uc(pglib / "uc" / "ferc" / "2015-01-01_lw.json").scenario
    summary = run(scenario, time_limit=3600).summary
    assert summary["gap"] <= 0.01
    assert summary["lower_bound"] <= cost
    assert summary["total_cost"] >= bound
    assert summary["equilibrium"]["fixed_commitment"]["holds"]


def test_a_gzipped_case(tmp_path):
    plain, packed = write_pglib(tmp_path), tmp_path / "small.json.gz"
    for content in (plain.read_bytes(), gzip.compress(plain.read_bytes())):
        packed.write_bytes(content)
        scenario = import_pglib_uc(packed).scenario
        assert (scenario.settings.name, scenario.load["system"].tolist()) == ("small", [80, 150])
    for damaged in (content[:20], content[:-12], content[:-8] + bytes(8)):
        packed.write_bytes(damaged)
        with pytest.raises(InputError, match=r"small\.json\.gz: it is damaged"):
            import_pglib_uc(packed)
