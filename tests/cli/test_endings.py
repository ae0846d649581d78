"""Workbooks from end to end, and commands that end early with nothing lost."""

import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import inertia_market
from tests.markets import A, market, triangle

# The command itself, which also says on standard output when it reaches each stage of a run.
_ANNOUNCING = """
import signal, inertia_market
from inertia_market.cli.app import main
signal.signal(signal.SIGINT, signal.default_int_handler)
run = inertia_market.run
announce = lambda progress: print(progress.stage, progress.gap, flush=True)
inertia_market.run = lambda *given, **named: run(*given, **named | {"progress": announce})
main()
"""


@pytest.mark.parametrize(
    ("arguments", "file"),
    [([], "my-illustrative.xlsx"), (["mine"], "mine.xlsx"), (["mine.xlsx"], "mine.xlsx")],
)
def test_new_writes_a_workbook(command, arguments, file):
    assert command("new", "--xlsx", *arguments).status == 0
    assert list(Path().iterdir()) == [Path(file)]
    assert len(inertia_market.load_scenario(file).generators) == 4


def test_a_workbook_in_and_a_workbook_out(command):
    triangle().save("m.xlsx")
    assert (
        json.loads(command("run", "m.xlsx", "--out", "r.xlsx", "--json").out)["total_cost"] == 3600
    )
    assert command("verify", "r.xlsx").status == 0
    assert json.loads(command("explain", "r.xlsx", "--json").out)["price"] == 90
    assert (
        command("run", "m.xlsx", "--commitment", "r.xlsx", "--out", "r.xlsx", "--overwrite").status
        == 0
    )
    refused = command("run", "m.xlsx", "--out", "m.xlsx", "--overwrite")
    assert (refused.status, refused.out) == (2, "")
    assert "is not a result, so it is left alone" in refused.err


def test_a_sweep_is_not_saved_as_a_folder_with_a_workbooks_name(command):
    Path("s.toml").write_text('scenario = "illustrative"\n[parameters]\ncase = 1')
    assert "this sweep cannot be a workbook" in command("sweep", "s.toml", "--out", "s.xlsx").err


def test_how_a_file_was_taken_goes_to_standard_error(command):
    market([50], [A | {"name": "Süd"}]).save("m")
    table = Path("m/generators.csv")
    table.write_bytes(table.read_text("utf-8").encode("cp1252"))
    done = command("run", "m", "--json")
    assert (done.status, json.loads(done.out)["total_cost"]) == (0, 500)
    (warning,) = done.err.splitlines()
    assert "code page 1252, which gives 'Süd'" in warning


def test_a_full_disk_is_a_clear_error_and_the_answer_is_still_shown(command, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    market([50]).save("m")
    monkeypatch.setattr(os, "fsync", full)
    done = command("run", "m", "--out", "r", "--json")
    assert (done.status, json.loads(done.out)["total_cost"]) == (2, 500)
    assert "r: cannot write there (No space left on device)" in done.err
    assert not Path("r").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
@pytest.mark.parametrize("reports", [1, pytest.param(6, marks=pytest.mark.long)])
def test_ctrl_c_ends_a_large_run_cleanly(tmp_path, reports):
    """With a gap of 0, the search would go on for its whole time limit."""
    arguments = ["run", "ieee118", "--gap", "0", "--time-limit", "3600", "--out", tmp_path / "r"]
    with subprocess.Popen(
        [sys.executable, "-c", _ANNOUNCING, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert all(process.stdout.readline() for _ in range(reports))
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=300)
        finally:
            process.kill()
    assert (process.returncode, errors) == (130, "Interrupted. Nothing is left half-written.\n")
    assert list(tmp_path.iterdir()) == []
