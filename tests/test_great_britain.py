"""The back-cast: on a made-up country worked by hand, and on a few real days."""

import importlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import inertia_market as im

FOLDER = Path(__file__).parents[1] / "examples" / "great_britain"
CONSTANTS = {
    "station_inertia_s": 10,
    "other_plant_inertia_s": 5,
    "demand_inertia_s": 2,
    "unlisted_inertia_gvas": 40,
    "first_efficiency": 0.5,
    "last_efficiency": 0.25,
    "no_load_cost": 10,
    "startup_cost": 0,
}


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    for name, value in CONSTANTS.items():
        monkeypatch.setitem(importlib.import_module("backcast").CONSTANTS, name, value)
    return importlib.import_module


def country(folder, stamps, **gw):
    """Five units of 800 MW. Gas costs £50 a MWh, with nothing for carbon."""
    output = {"gas": 2, "coal": 0, "wind": 9, "demand": 20, "nuclear": 4}
    output |= dict.fromkeys(["biomass", "hydro", "pumped_storage"], 0)
    pd.DataFrame({"local_datetime": stamps, **output, **gw}).to_csv(folder / "system.csv")
    texts = {
        "fuel_prices.csv": "month,gas_p_per_therm,allowance_gbp_per_t\n2021-10,146.5355,-18\n",
        "technologies.csv": "fuel,p_min_pu,min_up_time,min_down_time\nCCGT,40,0,0\n",
        "stations.csv": "Station Name,Fuel,Technology,Installed Capacity (MW),"
        "Year of commission or year generation began\n"
        "Old,Natural Gas,CCGT,1500,1990\nNew,Natural Gas,CCGT,2500,2010\nAtom,Nuclear,AGR,900,1980",
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    return folder


def half_hours(start, count):
    return pd.date_range(start, periods=count, freq="30min", tz="UTC").tz_convert("Europe/London")


def test_the_floor_keeps_two_more_units_on_over_the_change_of_the_clocks(script, tmp_path):
    data = country(tmp_path, half_hours("2021-10-31", 6))
    script("backcast").backcast(data, tmp_path / "out", workers=0)
    hours = pd.read_csv(tmp_path / "out" / "hours.csv")
    assert hours["utc"].tolist() == [f"2021-10-31 0{hour}:00:00+00:00" for hour in range(3)]
    # The rest of the system has 20 + 40 + 40 GVA·s, and a unit 8. Three can make the 2,000 MW.
    assert hours["market_inertia_gvas"].tolist() == [124] * 3
    assert hours["inertia_gvas"].tolist() == [140] * 3
    # Every unit makes its least, 320 MW, and the first, of efficiency 0.475, makes the rest.
    assert hours["energy_price"].tolist() == pytest.approx([50 / 0.475 - 10] * 3, abs=0.01)
    rolled = im.load_rolling_run(tmp_path / "out" / "with-floor")
    assert list(rolled.commitment)[:5] == ["New 1", "New 2", "New 3", "Old 1", "Old 2"]


def test_glitches_and_short_holes_are_bridged_and_long_holes_left_out(script, tmp_path):
    first, later = half_hours("2021-10-01", 16), half_hours("2021-10-09", 2)
    stamps = first.delete([10, 11]).append([later, first[:2]])
    gas, demand = np.full(len(stamps), 2.0), np.full(len(stamps), 20.0)
    gas[[2, 3]], demand[6] = 0, 4
    hours = script("backcast").read_hours(country(tmp_path, stamps, gas=gas, demand=demand))
    assert list(hours.index) == [*first[::2], later[0]]
    assert hours.drop_duplicates().to_numpy().tolist() == [[2000, 9000, 4000, 20000, 50]]


def test_a_missing_month_or_column_is_named(script, tmp_path):
    read_hours = script("backcast").read_hours
    with pytest.raises(im.InputError, match=r"fuel_prices\.csv: add a row for 2021-11"):
        read_hours(country(tmp_path, half_hours("2021-11-01", 2)))
    (tmp_path / "system.csv").write_text("local_datetime,gas\n")
    with pytest.raises(im.InputError, match=r"system\.csv.*coal"):
        read_hours(tmp_path)


def test_settlement_periods_count_from_local_midnight(script, tmp_path):
    (tmp_path / "inertia.csv").write_text(
        "Settlement Date,Settlement Period,Outturn Inertia,Market Provided Inertia\n"
        "2021-10-31,1,150,140\n31/10/2021,50,160,150\n01/11/2021,1,170,160\n"
    )
    times = script("published").read_inertia(tmp_path).index.strftime("%d %H:%M")
    assert list(times) == ["30 23:00", "31 23:30", "01 00:00"]


def test_the_fit_recovers_the_constants_that_made_the_data(script):
    on, other, demand, fuel = np.random.default_rng(0).uniform(5, 30, (4, 50))
    hours = pd.DataFrame({"thermal": on, "other": other, "demand": demand}) * 1000
    for run, gw in (("inertia_gvas", on + 2), ("market_inertia_gvas", on)):
        hours[run] = 10 * gw + 5 * other + 2 * demand + 40
        hours[f"real_{run}"] = 7 * gw + 4 * other + 1.5 * demand + 30
    hours["fuel"] = fuel
    hours["energy_price"] = fuel / (0.5 - 0.25 * on / 40)
    hours["real_energy_price"] = fuel / (0.6 - 0.3 * on / 40)
    fit = script("fit")
    found = fit.fit_inertia(hours) | fit.fit_efficiency(hours, 40_000)
    assert list(found.values()) == pytest.approx([7, 4, 1.5, 30, 0.6, 0.3], rel=1e-5)


@pytest.mark.long
def test_two_real_days_come_near_the_published_inertia(great_britain, script, tmp_path):
    for name in ("stations", "technologies", "fuel_prices"):
        (tmp_path / f"{name}.csv").write_bytes((great_britain / f"{name}.csv").read_bytes())
    system = pd.read_csv(great_britain / "system.csv")
    days = system[system["local_datetime"].str.match("2021-03-0[12]")]
    days.drop(columns=days.filter(regex="price|valueSum")).to_csv(tmp_path / "system.csv")
    arguments = [FOLDER / "backcast.py", tmp_path, tmp_path / "out", "--workers", "0"]
    subprocess.run([sys.executable, *arguments], check=True)
    hours = script("published").beside_the_real(great_britain, tmp_path / "out")
    assert len(hours) == 48
    for name in ("inertia_gvas", "market_inertia_gvas"):
        assert (hours[name] - hours[f"real_{name}"]).abs().mean() < 15
