"""Time stamps in their usual spellings, with zones and clock changes."""

import pandas as pd
import pytest

from inertia_market import InputError, run
from inertia_market.scenarios.checking.data_warnings import data_warnings
from tests.markets import FARM, market

AUTUMN = ["2025-10-26 02:00+02:00", "2025-10-26 02:00+01:00", "2025-10-26 03:00+01:00"]
NOON = ["2025-03-14 12:00", "2025-03-14 13:00"]


def windy(periods, wind_periods):
    """The wind is 1 MW in the first of its own rows, 2 MW in the second, and so on."""
    return market([50], wind=[FARM], wind_power={"W": [0]}).with_tables(
        load=pd.DataFrame({"1": 50}, periods),
        wind_power=pd.DataFrame({"W": range(1, len(wind_periods) + 1)}, wind_periods),
    )


def test_the_hour_that_comes_twice_is_two_periods(tmp_path):
    market([50]).save(tmp_path)
    rows = [f"{stamp},{load}" for stamp, load in zip(AUTUMN, (50, 150, 80), strict=True)]
    (tmp_path / "load.csv").write_text("\n".join(["period,1", *rows]))
    result = run(tmp_path)
    assert list(result.energy_price.index) == AUTUMN
    assert (result.total_cost, result.summary["warnings"]) == (4800, [])
    (tmp_path / "wind.csv").write_text("name,bus,p_max_mw\nW,1,10")
    (tmp_path / "wind_power.csv").write_text(f"period,W\n{AUTUMN[0]},1\n{AUTUMN[2]},1")
    with pytest.raises(
        InputError, match=r"wind_power\.csv: period 2025-10-26 02:00\+01:00 of load"
    ):
        run(tmp_path)


@pytest.mark.parametrize(
    ("periods", "spelt"),
    [
        (NOON, ["2025-03-14T12:00:00", "2025-03-14T13:00:00"]),
        (NOON, ["14/03/2025 12:00", "14/03/2025 13:00"]),
        (NOON, ["3/14/25 12:00 PM", "3/14/25 1:00 PM"]),
        (NOON, ["14.03.2025 12:00", "14.03.2025 13:00"]),
        (NOON, ["14 Mar 2025 12:00", "March 14, 2025 1 pm"]),
        (NOON, ["45730.5", "45730.5416666667"]),
        (["2025-03-14 23:00", "2025-03-15 00:00"], ["2025-03-14 23:00", "2025-03-14 24:00"]),
        (AUTUMN[:2], ["2025-10-26T00:00Z", "2025-10-26 01:00 UTC"]),
        (AUTUMN[:2], ["26.10.2025 02:00 CEST", "26.10.2025 02:00 CET"]),
        (["1", "2"], ["01", "2.0"]),
        (["09:00", "10:00"], ["9:00", "10:00:00"]),
    ],
)
def test_one_moment_is_one_period_however_it_is_spelt(periods, spelt):
    wind = windy(periods, spelt[::-1]).wind_power["W"]
    assert list(wind.items()) == [(periods[0], 2), (periods[1], 1)]


@pytest.mark.parametrize(
    ("periods", "spelt", "words"),
    [
        (["2025-01-02", "2025-02-01"], ["01/02/2025", "02/01/2025"], "Put the year first"),
        (NOON, [f"{stamp}Z" for stamp in NOON], "has a time zone, unlike"),
        (["2025-10-26 02:00"] * 2, NOON, "If the clocks went back, end each stamp with its offset"),
        (NOON, [NOON[0], "14/03/2025 12:00"], "are one period"),
        (NOON, [NOON[0], "2025-03-14 14:00"], "load.csv has no such period"),
    ],
)
def test_periods_that_cannot_be_matched_are_refused(periods, spelt, words):
    with pytest.raises(InputError, match=words):
        windy(periods, spelt)


def test_a_skipped_hour_is_a_warning_unless_its_offset_explains_it():
    bare = ["2025-03-30 00:00", "2025-03-30 01:00", "2025-03-30 03:00"]
    (warning,) = data_warnings(windy(bare, bare))
    assert "period 2025-03-30 03:00 starts 2 h after" in warning
    zoned = [f"{bare[0]}+01:00", f"{bare[1]}+01:00", f"{bare[2]}+02:00"]
    assert data_warnings(windy(zoned, zoned)) == []
