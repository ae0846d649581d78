"""Warnings of names that look alike, and of figures that seem to be in other units."""

import pandas as pd
import pytest

from inertia_market import run
from inertia_market.scenarios.checking.data_warnings import data_warnings
from tests.markets import FARM, A, B, line, market, series


def with_buses(*names):
    return market([50]).with_tables(lines=pd.DataFrame([line("1", name) for name in names]))


@pytest.mark.parametrize(
    "names",
    [("north", "north."), ("a_b", "A-B"), ("Süd", "Sud"), ("7", "7.0"), ("x", "x\u200b")],
)
def test_buses_that_differ_by_a_slip(names):
    (warning,) = data_warnings(with_buses(*names))
    assert all(f"'{name}'" in warning for name in names)


def test_buses_that_are_rightly_two():
    assert data_warnings(with_buses("1-12", "11-2", "112", "north", "north2", "a+", "a")) == []


def test_owners_and_zones_that_differ_by_a_slip():
    scenario = market([50], [A | {"owner": "Acme"}, B | {"owner": "ACME."}]).with_tables(
        lines=pd.DataFrame([line("1", "2")]),
        buses=pd.DataFrame({"name": ["1", "2"], "zone": ["east", "East"]}),
    )
    zones, owners = data_warnings(scenario)
    assert "'east' and 'East' are two zones" in zones
    assert "'Acme' and 'ACME.' are two owners" in owners


def test_a_condenser_with_an_inertia_constant_is_named():
    condenser = A | {"name": "C", "p_max_mw": 0, "linear_cost": 0, "inertia_s": 6}
    units = [A | {"inertia_s": 4}, B | {"p_min_mw": 20, "inertia_s": 5}, condenser]
    result = run(market([60], units, frequency={"min_inertia_s": 3}))
    assert result.total_cost == pytest.approx(1400)
    (warning,) = result.summary["warnings"]
    assert "no inertia is sold by C," in warning
    assert "inertia_mws" in warning


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"wind_actual": series({"W": [2200]})}, "wind_actual.csv: W is well above p_max_mw"),
        ({"inertia_requirement": series({"system": [3.5]})}, "system is very small"),
        ({"generators": pd.DataFrame([A | {"inertia_mws": 4}])}, "inertia_mws of A is very small"),
        (
            {"links": pd.DataFrame([{"name": "K", "from_bus": 1, "to_bus": "Oost", "max_mw": 5}])},
            "nothing else is at bus Oost",
        ),
    ],
)
def test_a_slip_in_a_figure_or_a_link(tables, words):
    scenario = market([50], wind=[FARM], wind_power={"W": [10]})
    (warning,) = data_warnings(scenario.with_tables(**tables))
    assert words in warning
