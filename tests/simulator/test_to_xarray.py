"""A result as a Dataset, written to netCDF and read back."""

import json
import sys

import numpy as np
import pandas as pd
import pytest

import inertia_market as im
from tests.markets import fullest_market, market
from tests.needs import need_packages

# netCDF4's wheels are built on another NumPy, and say so when they are imported.
pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")


@pytest.fixture
def read_back(tmp_path):
    need_packages("xarray", "netCDF4")
    import xarray

    def convert(result):
        dataset = result.to_xarray()
        dataset.to_netcdf(tmp_path / "result.nc")
        found = xarray.load_dataset(tmp_path / "result.nc")
        xarray.testing.assert_identical(found, dataset)
        return found

    return convert


def stamped(labels, **settings):
    load = pd.DataFrame({"1": 50}, labels)
    return market([1], **settings).with_tables(load=load)


def test_a_rolled_run_by_hand(read_back):
    loads = [50] * 9 + [120, 150]
    dataset = read_back(im.roll(market(loads), step=6, look_ahead=0))
    assert dataset["period"].values.tolist() == [str(n) for n in range(1, 12)]
    assert dataset["energy_price"].sel(bus="system").values.tolist() == [10] * 9 + [50, 50]
    assert dataset["energy_mw"].sel(agent="B").values.tolist() == [0] * 9 + [20, 50]
    assert dataset["profit"].sel(agent="A") == 8000
    units = {name: dataset[name].units for name in ("energy_price", "energy_mw", "profit")}
    assert units == {"energy_price": "$/MWh", "energy_mw": "MW", "profit": "$"}
    assert dataset.total_cost == json.loads(dataset.summary)["total_cost"] == 10_000


def test_the_fullest_market_keeps_every_number(read_back):
    result = im.run(fullest_market(1).between(1, 2))
    dataset = read_back(result)
    tables = {f"local_{name}_price": table for name, table in result.local_prices.items()}
    assert len(tables) > 1
    tables |= {name: getattr(result, name) for name in ("energy_price", "commitment", "flows")}
    for name, table in tables.items():
        assert dataset[name].to_pandas().to_dict() == table.to_dict()
    awards = result.dispatch.drop(columns="kind").set_index(["period", "agent"])
    found = dataset[list(awards)].to_dataframe(["period", "agent"]).loc[awards.index, list(awards)]
    np.testing.assert_array_equal(found, awards)
    assert all("units" in variable.attrs for variable in dataset.values())
    assert dataset["inertia_price"].units == "$/h per MW·s"


def test_a_clock_change_is_evenly_spaced_in_utc(read_back):
    stamps = pd.date_range("2025-10-26 01:00", periods=4, freq="h", tz="Europe/Berlin")
    dataset = read_back(im.run(stamped(stamps)))
    assert dataset.indexes["period"].tz_localize("UTC").tolist() == stamps.tolist()
    assert dataset["period"].time_zone == "UTC"
    assert dataset["utc_offset_h"].values.tolist() == [2, 2, 1, 1]


@pytest.mark.parametrize(
    ("labels", "first"),
    [
        (["14.03.2025 13:00", "14.03.2025 14:00"], np.datetime64("2025-03-14T13:00")),
        (["03/04/2025 23:00", "03/05/2025 00:00"], np.datetime64("2025-03-04T23:00")),
        (["03/04/2025 22:00", "03/04/2025 23:00"], "03/04/2025 22:00"),
        (["2025-03-14 13:00", "später"], "2025-03-14 13:00"),
    ],
)
def test_labels_become_times_only_if_their_meaning_is_sure(read_back, labels, first):
    assert read_back(im.run(stamped(labels)))["period"].values[0] == first


def test_without_xarray_the_extra_is_named(monkeypatch):
    result = im.run(market([50]))
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(im.InputError, match=r"inertia-market\[xarray\]"):
        result.to_xarray()
