"""Half-hourly British data over both clock changes, from the tables to the results."""

from datetime import date

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import inertia_market as im
from inertia_market.scenarios.checking.data_warnings import data_warnings
from inertia_market.scenarios.importers.pypsa.files import quiet_pypsa
from inertia_market.scenarios.times import clock_times
from inertia_market.studies.investment.year import Calendar
from tests.markets import A, B

LONDON = "Europe/London"


def half_hours(first, last):
    return pd.date_range(first, last, freq="30min", tz=LONDON, inclusive="left")


SPRING = half_hours("2021-03-28", "2021-03-29")
AUTUMN = half_hours("2021-10-31", "2021-11-01")
# From 00:30 BST to 02:00 GMT.
NIGHT = AUTUMN[1:7]
NIGHT_IN_UTC = pd.date_range("2021-10-30 23:30", "2021-10-31 02:00", freq="30min")


def counting(periods, column="1"):
    return pd.DataFrame({column: range(len(periods))}, periods)


def british(periods, tables=None, **settings):
    """The load is 0 MW in the first period, 1 MW in the second, and so on."""
    return im.Scenario(
        generators=pd.DataFrame([A, B]),
        load=counting(periods),
        **(tables or {}),
        settings={"period_hours": 0.5} | settings,
    )


def assert_times(found, expected, zone=LONDON):
    assert (list(found), str(found.tz)) == (list(expected), zone)


@pytest.mark.parametrize(("day", "count"), [(SPRING, 46), (AUTUMN, 50)])
@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_a_named_zone_is_kept_through_saving(day, count, name, tmp_path):
    british(day).save(tmp_path / name)
    scenario = im.load_scenario(tmp_path / name)
    assert (len(scenario.times), data_warnings(scenario)) == (count, [])
    assert_times(scenario.times, day)


def test_a_period_column_keeps_its_zone_too():
    load = pd.DataFrame({"period": NIGHT, "1": 5})
    assert_times(british(["noon"]).with_tables(load=load).times, NIGHT)


def test_the_zone_of_times():
    assert_times(british(NIGHT.astype(str)).times, NIGHT, "UTC")
    assert_times(british(NIGHT.tz_convert("UTC")).times, NIGHT, "UTC")
    assert_times(british(NIGHT.tz_convert("UTC"), time_zone=LONDON).times, NIGHT)
    assert_times(british(NIGHT.strftime("%d/%m/%Y %H:%M %Z")).times, NIGHT, "UTC")
    assert_times(british(NIGHT_IN_UTC).times, NIGHT_IN_UTC, "None")
    with pytest.raises(im.InputError, match="cannot be read as time stamps"):
        _ = british([1, 2]).times


def test_clock_times_repeat_the_hour():
    for scenario in (
        british(NIGHT.astype(str)),
        british(NIGHT.tz_convert("UTC"), time_zone=LONDON),
    ):
        shown = clock_times(scenario.load.index, scenario.settings)
        assert list(shown.strftime("%H%M")) == ["0030", "0100", "0130", "0100", "0130", "0200"]


@pytest.mark.parametrize("zone", ["UTC", "Europe/Paris", "America/New_York"])
def test_series_may_be_in_other_zones(zone):
    most = counting(AUTUMN.tz_convert(zone), "A").iloc[::-1]
    assert british(AUTUMN, {"generator_max": most}).generator_max["A"].tolist() == [*range(50)]


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
def test_local_stamps_are_read_on_the_scenarios_clock(day):
    local = day.tz_localize(None)
    tables = {
        "generator_max": counting(local.strftime("%d/%m/%Y %H:%M"), "A").iloc[::-1],
        "generator_cost": counting(day.tz_convert("UTC"), "A"),
    }
    scenario = british(local, tables, time_zone=LONDON)
    assert_times(scenario.times, day)
    assert scenario.generator_max["A"].tolist() == [*range(len(day))]
    assert scenario.generator_cost["A"].tolist() == [*range(len(day))]
    assert data_warnings(scenario) == []


@pytest.mark.parametrize(
    ("periods", "rest", "words"),
    [
        (AUTUMN.tz_localize(None), {}, "or set time_zone"),
        (SPRING.tz_convert(None), {"time_zone": LONDON}, "row 3.*no '2021-03-28 01:00:00' in Eur"),
        (NIGHT, {"time_zone": "London"}, "time_zone.*Europe/London"),
        (NIGHT, {"time_zone": "Europe"}, "time_zone.*Europe/London"),
        (NIGHT, {"tables": {"generator_max": counting(NIGHT_IN_UTC, "A")}}, "has no time zone"),
    ],
)
def test_refusals(periods, rest, words):
    with pytest.raises(im.InputError, match=words):
        british(periods, **rest)


@pytest.mark.parametrize(
    ("periods", "settings", "words"),
    [
        (AUTUMN, {"period_hours": 1}, "Set period_hours in scenario.toml to 0.5"),
        (AUTUMN.delete([1, 9]), {}, "missing row, or a wrong offset. In all, 2 rows"),
        (sorted(AUTUMN.astype(str)), {}, "Sort the rows by time"),
        (["2021-10-31 01:00Z", "2021-10-31 02:00+01:00"], {}, "one moment"),
        (["2021-10-31 01:00Z", "2021-10-31 01:30"], {}, "01:30 has none"),
        (SPRING.tz_localize(None), {}, "For local time, set time_zone"),
        (pd.date_range("2021-10-31", periods=48, freq="30min"), {"time_zone": LONDON}, "1.5 h"),
        ([1, 2], {"time_zone": LONDON}, "so it is not used"),
    ],
)
def test_warnings(periods, settings, words):
    (warning,) = data_warnings(british(periods, **settings))
    assert words in warning


@pytest.mark.parametrize("zone", [LONDON, "UTC"])
def test_between_reads_dates_and_times_on_the_local_clock(zone):
    scenario = british(half_hours("2021-10-30", "2021-11-02").tz_convert(zone), time_zone=LONDON)
    assert_times(scenario.between(date(2021, 10, 31), "2021-10-31").times, AUTUMN)
    assert_times(scenario.between("2021-10-31 00:30", NIGHT[4]).times, NIGHT[:5])
    assert_times(scenario.between(NIGHT[1], "2021-10-31T01:00Z").times, NIGHT[1:4])
    with pytest.raises(im.InputError, match="could mean"):
        scenario.between("2021-10-31 01:00", NIGHT[4])


@pytest.mark.parametrize(
    ("first", "zone", "name", "number"),
    [
        ("2021-10-30", LONDON, "2021-10-31", 2),
        ("2021-10-30", LONDON, "2021-11-01", 3),  # from 23:00 on 31 October
        ("2021-10-30", LONDON, "31/10/2021", 2),
        ("2021-10-30", LONDON, "2021-10-31T23:00Z", 3),
        ("2021-10-30", "UTC", "2021-10-30", 1),
        ("2021-03-27", LONDON, "2021-03-29 00:00:00+01:00", 3),  # from 01:00
        ("2021-03-27 23:00", LONDON, "2021-03-29", 2),  # from midnight
    ],
)
def test_a_weighted_day_goes_by_its_local_date(first, zone, name, number):
    periods = pd.date_range(first, periods=4 * 48, freq="30min", tz=LONDON).tz_convert(zone)
    weights = {"day_weights": pd.DataFrame({"day": [name], "weight": 1})}
    calendar = Calendar(british(periods, weights, time_zone=LONDON))
    assert calendar.chosen_days(None) == {number: 365}


@pytest.fixture(scope="module")
def night():
    return im.run(british(NIGHT))


def test_results_keep_the_times_and_their_order(night, tmp_path):
    rolled = im.roll(british(NIGHT), step=1.5, look_ahead=0)
    night.save(tmp_path / "night.xlsx")
    for result in (night, rolled, im.load_result(tmp_path / "night.xlsx")):
        assert_times(result.times, NIGHT)
        output = result.dispatch.pivot(index="period", columns="agent", values="energy_mw")
        assert output.set_axis(result.times)["A"].to_dict() == dict(
            zip(NIGHT, range(6), strict=True)
        )
        assert_frame_equal(result.energy_price.sort_index(), result.energy_price)
        assert result.total_cost == pytest.approx(15 * 10 * 0.5)


def test_a_period_may_be_named_in_any_zone(night):
    why = im.explain(night, product="energy", period="2021-10-31T00:00Z")
    assert why.summary["period"] == "2021-10-31 01:00:00+01:00"


def test_figures_draw_one_steady_clock(night):
    figure = im.figures.prices(night)
    assert figure.layout.xaxis.type == "date"
    assert "Time, UTC+01:00" in [axis.title.text for axis in figure.select_xaxes()]
    assert list(pd.to_datetime(figure.data[0].x)) == list(NIGHT_IN_UTC + pd.Timedelta(hours=1))


def test_xarray_names_the_zone(night):
    pytest.importorskip("xarray")
    dataset = night.to_xarray()
    assert list(dataset.indexes["period"]) == list(NIGHT_IN_UTC)
    assert dataset.attrs["local_time_zone"] == LONDON


@pytest.mark.long
@pytest.mark.parametrize("zone", ["UTC", LONDON])
def test_pypsas_snapshots_may_be_utc_or_local_time(zone):
    """The two periods are among the snapshots on either clock, so the load tells which is meant."""
    pytest.importorskip("pypsa")
    with quiet_pypsa() as pypsa:
        network = pypsa.Network()
        network.set_snapshots(pd.date_range("2021-07-01", periods=4, freq="h"))
        network.add("Bus", "1")
        network.add("Generator", "A", bus="1", p_nom=100, marginal_cost=20)
        network.add("Load", "homes", bus="1", p_set=[10, 20, 30, 40])
    scenario = im.import_pypsa(network).scenario.with_settings(time_zone=zone)
    part = scenario.between(*scenario.times[1:3])
    output = im.run(part).to_pypsa(network).generators_t.p["A"]
    assert output.to_dict() == dict(zip(network.snapshots[1:3], [20, 30], strict=True))
