"""The package's names are imported on first use, and behave as if they had been there all along."""

import pickle
import subprocess
import sys

import pytest

import inertia_market as im


def test_a_star_import_gives_the_public_names_and_no_others():
    names = {}
    exec("from inertia_market import *", names)
    assert sorted(names.keys() - {"__builtins__"}) == dir(im) == sorted(im.__all__)
    assert names["figures"].__name__ == "inertia_market.report.figures"
    assert names["run"].__module__ == "inertia_market.simulator.market_day"


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="has no attribute 'clear'"):
        _ = im.clear


@pytest.mark.long
def test_an_object_that_is_unpickled_in_a_new_process_shows_itself_in_a_notebook():
    code = "import pickle, sys; print(ascii(pickle.load(sys.stdin.buffer)._repr_html_()))"
    scenario = pickle.dumps(im.load_scenario("illustrative"))
    shown = subprocess.run([sys.executable, "-c", code], input=scenario, capture_output=True)
    assert b"A scenario of" in shown.stdout
