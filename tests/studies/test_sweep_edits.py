"""Sweeps over scenarios, units, their columns and periods. A costs $10 and B $50, to 100 MW."""

import pandas as pd
import pytest
from typer.testing import CliRunner

from inertia_market import InputError, sweep
from inertia_market.cli.app import app
from tests.markets import market


def swept(parameters, out=None, **top):
    plan = {"scenario": market([60, 120]), "draws": 2, "parameters": parameters} | top
    return sweep(plan, out, workers=0)


def costs(table, *keys):
    return table.set_index(list(keys))["total_cost"].round(4).to_dict()


def test_a_file_that_varies_everything(tmp_path):
    market([60, 120]).save(tmp_path / "low")
    market([90, 150]).save(tmp_path / "high")
    (tmp_path / "study.toml").write_text("""
        scenario = ["low", "high"]
        draws = 2
        [parameters]
        with_copy = { unit = "B", name = "C", p_max_mw = 200 }
        C.linear_cost = [20, 30]
        without = "A"
        between = [2, 2]
    """)
    done = CliRunner().invoke(app, ["sweep", str(tmp_path / "study.toml"), "--workers", "0"])
    assert done.exit_code == 0, done.output
    table = pd.read_parquet(tmp_path / "study-results" / "results.parquet")
    assert costs(table, "scenario", "C.linear_cost") == {
        ("low", 20): 2400,
        ("low", 30): 3600,
        ("high", 20): 3000,
        ("high", 30): 4500,
    }
    shown = table.loc[0, ["with_copy", "without", "between"]].tolist()
    assert shown == ["B as C (p_max_mw 200.0)", "A", "2 to 2"]
    market([90, 151]).save(tmp_path / "high", overwrite=True)
    with pytest.raises(InputError, match="runs of another sweep"):
        sweep(tmp_path / "study.toml", tmp_path / "study-results", workers=0)


def test_an_empty_value_edits_nothing_and_an_impossible_edit_is_a_row():
    table = swept({"without": [[], "A", ("A", "B")], "between": (1, 1)})
    assert costs(table[:2], "without") == {"nothing": 600, "A": 3000}
    assert "no generator would be left" in table["reason"][3]
    twins = [None, ("A", "C"), [{"unit": "B", "name": n, "linear_cost": 1} for n in "CD"]]
    assert swept({"with_copy": twins})["total_cost"].tolist() == pytest.approx([2600, 1800, 180])
    assert costs(swept({"between": [[], [2, 2]]}), "between") == {"all": 2600, "2 to 2": 2000}


def test_scenarios_of_one_name_are_told_apart_and_resume(tmp_path):
    plan = {"draws": 2, "parameters": {"scenario": [market([10]), market([20])]}}
    table = sweep(plan, tmp_path / "out", workers=0)
    assert costs(table, "scenario") == {"scenario (1)": 100, "scenario (2)": 200}
    stages = []
    assert sweep(plan, tmp_path / "out", workers=0, progress=stages.append).equals(table)
    assert [progress.stage for progress in stages] == ["2 of 2 runs done"]


def test_a_column_is_drawn_from_a_range_and_no_series_hides_it():
    scenario = market([50], generator_cost={"A": [40]})
    table = swept({"A.linear_cost": {"low": 1, "high": 9}}, scenario=scenario, samples=2)
    assert table["total_cost"].tolist() == pytest.approx((50 * table["A.linear_cost"]).tolist())


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"a.linear_cost": 1}, "key a.linear_cost: no unit is called 'a'. Did you mean 'A'"),
        ({"A.linear_cots": 1}, "Did you mean 'linear_cost'"),
        ({"A.efficiency": 1}, "A has no column 'efficiency'"),
        ({"A.linear_cost": "dear"}, "'dear' is not allowed. It must be a number"),
        ({"A.p_max_mw": [5, -5]}, "p_max_mw must be 0 or more"),
        ({"without": ["A", "Z"]}, "key without: No unit, owner, line or link is called 'Z'"),
        ({"between": [[1, 3]]}, "key between: there is no period '3'"),
        ({"between": [1, 2, 3]}, "Give the first and the last period"),
        ({"with_copy": "A"}, "Give the unit, its copy's name"),
        ({"with_copy": {"unit": "Z", "name": "C"}}, "no unit is called 'Z'"),
        ({"market.carbon_prise": 1}, "Did you mean 'market.carbon_price'"),
        ({"agent_classes": [1]}, "it cannot be varied"),
        ({"scenario": []}, "key scenario: missing"),
    ],
)
def test_mistakes_are_refused_before_any_run(parameters, message):
    with pytest.raises(InputError, match=message):
        swept(parameters)
