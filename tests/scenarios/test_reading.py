"""Scenario folders as people save them, and what is said of bad ones."""

import pytest
from pandas.testing import assert_frame_equal

from inertia_market import InputError, load_scenario
from inertia_market.scenarios.columns import TABLES
from inertia_market.scenarios.suspicions import suspicions

HEADER = "name,bus,p_min_mw,p_max_mw,linear_cost"
GENERATORS = f"{HEADER}\nA,1,0,100,10.5\nB,1,0,100,50\n"
WIND = "name,bus,p_max_mw\nW,1,20\n"
LINES = "name,from_bus,to_bus,reactance_pu,limit_mw\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(toml="format = 1", **tables):
        files = {"generators": GENERATORS, "load": "period,1\n1,50\n2,150\n"} | tables
        (tmp_path / "scenario.toml").write_text(toml)
        for name, content in files.items():
            if content is not None:
                data = content.encode() if isinstance(content, str) else content
                (tmp_path / f"{name}.csv").write_bytes(data)
        return load_scenario(tmp_path)

    return write_and_read


@pytest.mark.parametrize(
    "saved",
    [
        GENERATORS.encode("utf-8-sig"),
        GENERATORS.encode("utf-16"),
        GENERATORS.replace("\n", "\r\n"),
        GENERATORS.replace(",", "\t"),
        GENERATORS.replace(",", ";").replace(".", ","),
        GENERATORS.replace(",", " , ").upper(),
        f"Our units\n\n{GENERATORS},,,,\n",
        "linear_cost,name,p_max_mw,bus,p_min_mw,risk\n10.5,A,100,1,0,\n50,B,100,1,0,",
    ],
)
def test_forms_of_one_table(read, saved):
    assert_frame_equal(read(generators=saved).generators, read().generators)


def test_buses_are_text(read):
    scenario = read(lines=f"{LINES}a,1,01,0.1,\nb,01,NA,-0.1,5", load="period,01,NA\n1,5,6")
    assert list(scenario.lines["to_bus"]) == list(scenario.load.columns) == ["01", "NA"]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (
            {"generators": f"{HEADER}\nA,1,0,100,10\nB,1,60,50,50"},
            "generators.csv, row 3 (B), columns p_min_mw and p_max_mw: p_min_mw (60) is above",
        ),
        ({"generators": f"{HEADER},inertia\nA,1,0,100,10,5"}, "Did you mean 'inertia_s'?"),
        ({"generators": "name,bus,p_min_mw\nA,1,0"}, "columns p_max_mw and linear_cost: missing"),
        ({"generators": f"{HEADER}\nA,1,0,,10"}, "row 2 (A), column p_max_mw: blank"),
        ({"generators": f"{HEADER}\nA,1,0,inf,10"}, "'inf' is not a number"),
        ({"generators": f'{HEADER}\nA,1,0,"1,234",10'}, "could be 1234 or 1.234"),
        ({"generators": f"{HEADER}\nA,1,0,1,234,10"}, "'10' is in a column with no header"),
        ({"generators": f"{HEADER}\nA,1,0,9,1\nA,1,0,9,1"}, "'A' is also in row 2"),
        ({"generators": f"{HEADER},risk\nA,1,0,9,1,0.9"}, "above 0 and at most 0.5"),
        ({"generators": f"{HEADER},must_run\nA,1,0,9,1,maybe"}, "Make it true or false"),
        ({"generators": f"{HEADER}\nÄ,1,0,9,1".encode("cp1252")}, "line 2: this is not UTF-8"),
        ({"generators": HEADER}, "generators.csv: it is empty"),
        ({"load": None}, "load.csv: the file is missing"),
        ({"load": "period,1\n1,5\n1,6"}, "'1' is also in row 2"),
        ({"wind": WIND}, "wind_power.csv: missing or empty"),
        ({"wind": WIND, "wind_power": "period,W\n1,5"}, "period 2 of load.csv is missing"),
        ({"wind": WIND.replace("W,", "A,"), "wind_power": "period,A\n1,5\n2,5"}, "name is also in"),
        ({"lines": f"{LINES}a,2,3,0.1,"}, "no line reaches bus '1'"),
        ({"lines": f"{LINES}a,1,2,0,"}, "column reactance_pu: 0 is not allowed"),
        ({"line": f"{LINES}a,1,2,0.1,"}, "line.csv: it would be ignored"),
        (
            {"lines": f"{LINES}a,1,2,1,\nb,3,4,1,", "toml": "[frequency]\nmin_inertia_s = 1"},
            "buses 3 and 4 form an island",
        ),
        ({"toml": "format = 2"}, "format 2 is newer than this release"),
        ({"toml": "rsik = 0.1"}, "scenario.toml, key rsik: unknown key. Did you mean 'risk'?"),
        ({"toml": "min_inertia_s = 3"}, "Move it under [frequency]"),
        ({"toml": "period_hours = 0"}, "key period_hours: 0 is not allowed"),
        ({"toml": "risk = 0,05"}, "line 1"),
    ],
)
def test_bad_input_is_placed_and_explained(read, files, words):
    with pytest.raises(InputError) as error:
        read(**files)
    assert words in str(error.value)


def test_all_problems_are_reported_at_once(read):
    with pytest.raises(InputError, match="3 problems"):
        read(generators=f"{HEADER}\nA,1,x,-1,10", load="period,1\n1,")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"wind": WIND, "wind_power": "period,W\n1,5\n2,25"}, "forecast of W is above p_max_mw"),
        ({"generators": f"{HEADER},inertia_s\nA,1,0,100,1,400"}, "in seconds, not MW·s"),
        ({"load": "period,1\n2025-01-01 00:00,5\n2025-01-01 00:15,5"}, "period_hours is 1"),
    ],
)
def test_suspicious_data_is_a_warning(read, files, words):
    (warning,) = suspicions(read(**files))
    assert words in warning


@pytest.mark.parametrize("name", ["illustrative", "ieee118"])
def test_an_example_reads_back_as_it_was_saved(tmp_path, name):
    example = load_scenario(name)
    example.save(tmp_path)
    back = load_scenario(tmp_path)
    assert back.settings == example.settings
    for table in TABLES:
        assert_frame_equal(getattr(back, table), getattr(example, table), check_exact=True)
