"""What importing the package does to the process."""

import subprocess
import sys

import pytest


def printed(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    return done.stdout.splitlines()[-1]


@pytest.mark.parametrize(
    ("before", "after"), [("pass", "True False"), ("gc.disable(); gc.freeze()", "False True")]
)
def test_the_collector_is_left_as_it_was_found(before, after):
    state = "print(gc.isenabled(), gc.get_freeze_count() > 0)"
    assert (
        printed(f"import gc; {before}; from inertia_market import Misstatement; {state}") == after
    )


def test_run_loads_no_library_that_only_other_commands_use():
    others = {"plotly", "fastapi", "distributed", "pypsa", "pettingzoo", "xlsxwriter"}
    command = (
        "from inertia_market.cli.app import app; app(['run', 'illustrative'], standalone_mode=0)"
    )
    assert printed(f"import sys; {command}; print(sorted({others} & set(sys.modules)))") == "[]"
