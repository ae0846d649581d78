"""Scenario folders as people save them, and what is said of bad ones."""

from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from inertia_market import InputError, load_scenario
from inertia_market.scenarios.checking.data_warnings import data_warnings
from inertia_market.scenarios.columns import TABLES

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
        ({"generators": f"{HEADER}\nÄÖ,1,0,9,1".encode() + b"\xff"}, "line 2: this is not UTF-8"),
        ({"generators": b"PK\x03\x04"}, "this is a workbook or an archive, not text"),
        ({"generators": f'{HEADER}\n"A,1,0,9,1\nB,1,0,9,1'}, "row 2: a quoted cell runs past"),
        ({"generators": f"{HEADER}\nA,1,0,1e30,1"}, "column p_max_mw: '1e30' is too large"),
        ({"generators": f"{HEADER}\nA,1,0,100 MW,1"}, "'100 MW' is not a number"),
        ({"generators": f"{HEADER},risk\nA,1,0,9,1,0"}, "column risk: 0 is not allowed"),
        ({"generators": f"{HEADER},BUS\nA,1,0,9,1,2"}, "column bus: it appears more than once"),
        ({"load": "period;1\n1;950\n2;1.200"}, "row 3 (2), column 1: '1.200' could be 1200 or"),
        ({"load": "period;1\n1;1,5\n2;2.5"}, "'2.5' has a point, but this file has decimal commas"),
        ({"load": "period,1\n1,5\n2,6\nTotal,11"}, "row 4 (Total): 'Total' sums up the rows"),
        ({"load": "period,a,b,Total\n1,5,6,11"}, "column Total: it sums up the other columns"),
        ({"load": "hour,1\n1,5"}, "load.csv: no header was found"),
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
        ({"toml": "risk = 0.6"}, "key risk: 0.6 is not allowed"),
        ({"toml": "risk = 0.1\nrisk = 0.2"}, "line 2"),
        ({"toml": "base_mva = 1,234"}, "key base_mva: '1,234' could be 1234 or 1.234"),
    ],
)
def test_bad_input_is_placed_and_explained(read, files, words):
    with pytest.raises(InputError) as error:
        read(**files)
    assert words in str(error.value)


def test_all_problems_are_reported_at_once(read):
    with pytest.raises(InputError) as error:
        read(
            toml="rsik = 0.1",
            generators=f"{HEADER}\nA,1,x,-1,10\nB,9,0,1,1",
            load="period,1\n1,\n2,5",
            wind=WIND,
            wind_power="period,W\n1,5",
            lines=f"{LINES}a,1,2,0,",
        )
    count, *problems = str(error.value).split("\n- ")
    assert count == "7 problems in the input:"
    assert {Path(problem.partition(": ")[0]).name for problem in problems} == {
        "scenario.toml, key rsik",
        "generators.csv, row 2 (A), column p_min_mw",
        "generators.csv, row 2 (A), column p_max_mw",
        "generators.csv, row 3 (B), column bus",
        "load.csv, row 2 (1), column 1",
        "wind_power.csv",
        "lines.csv, row 2 (a), column reactance_pu",
    }


def test_a_flood_of_problems_hides_no_other(read):
    with pytest.raises(InputError, match=r"(?s)(?=.*990 more)(?=.*reactance_pu)"):
        read(load="period,1\n" + "".join(f"{n},x\n" for n in range(1000)), lines=f"{LINES}a,1,2,0,")


@pytest.mark.parametrize(
    ("load", "values"),
    [
        ("period;1\n1;1,234\n2;0,5", [1.234, 0.5]),
        ("period;1\n1;1.234\n2;1.234,5", [1234, 1234.5]),
        ('period,1\n1,"1,234"\n2,"1,234.5"', [1234, 1234.5]),
        ("period,1\n1,1 234\n2,1'234.5", [1234, 1234.5]),
        ("period,1\n1,1.234\n2,−1.5E+2", [1.234, -150]),
    ],
)
def test_the_rest_of_a_file_settles_its_decimal_mark(read, load, values):
    assert list(read(load=load).load["1"]) == values


def test_a_doubtful_point_is_a_warning_unless_another_file_has_decimal_commas(read):
    with pytest.warns(UserWarning, match="Every point in the file is taken as decimal"):
        assert list(read(load="period;1\n1;1.234").load["1"]) == [1.234]
    with pytest.warns(UserWarning, match="1.234"), pytest.raises(InputError, match="Another file"):
        read(load="period;1\n1;1.234", generators=GENERATORS.replace(",", ";").replace(".", ","))


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1252", "Süd"),
        ("cp1250", "Łódź Wschód"),
        ("cp1251", "Северная станция"),
        ("cp932", "東京の発電所"),
    ],
)
def test_a_windows_code_page_is_read_and_named(read, page, name):
    with pytest.warns(UserWarning, match=f"line 2: .* code page {page[2:]}"):
        scenario = read(generators=f"{HEADER}\n{name},1,0,9,1".encode(page))
    assert list(scenario.generators.index) == [name]


@pytest.mark.parametrize(
    ("word", "meant"), [("TRUE", True), ("Yes", True), ("1", True), ("FALSCH", False), ("0", False)]
)
def test_words_for_true_and_false(read, word, meant):
    units = read(generators=f"{HEADER},must_run,sells_reserve\nA,1,0,9,1,{word},{word}").generators
    assert list(units.loc["A", ["must_run", "sells_reserve"]]) == [meant, meant]


def test_empty_settings_are_pointed_out(read):
    with pytest.warns(UserWarning, match="scenario.toml: it is empty"):
        read(toml="")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"wind": WIND, "wind_power": "period,W\n1,5\n2,25"}, "forecast of W is above p_max_mw"),
        ({"generators": f"{HEADER},inertia_s\nA,1,0,100,1,400"}, "in seconds, not MW·s"),
        ({"load": "period,1\n2025-01-01 00:00,5\n2025-01-01 00:15,5"}, "period_hours is 1"),
        ({"generators": f"{HEADER},initial_mw\nA,1,0,9,1,5"}, "initial_mw of A is ignored"),
        ({"load": "period,1\n2,5\n1,5"}, "not in rising order"),
        ({"load": "period,Year,1\n1,2030,5"}, "column Year counts as load"),
        ({"lines": f"{LINES}a,1,Bus 2,1,\nb,1,bus2,1,"}, "'Bus 2' and 'bus2' are two buses"),
    ],
)
def test_suspicious_data_is_a_warning(read, files, words):
    (warning,) = data_warnings(read(**files))
    assert words in warning


@pytest.mark.parametrize("name", ["illustrative", "ieee118"])
def test_an_example_reads_back_as_it_was_saved(tmp_path, name):
    example = load_scenario(name)
    example.save(tmp_path)
    back = load_scenario(tmp_path)
    assert back.settings == example.settings
    for table in TABLES:
        assert_frame_equal(getattr(back, table), getattr(example, table), check_exact=True)
