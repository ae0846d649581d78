"""A sweep's agents and plug-ins reach every run, and its folder knows them."""

import subprocess
import sys
from functools import partial

import pytest

import inertia_market as im
from inertia_market.studies.sweeps.describing import digest
from tests.markets import market


def asking(default):
    class Asking(im.GeneratorAgent):
        def __init__(self, model, price=None):
            super().__init__(model)
            self.price = price or default

        def offer(self, view):
            return self.truth.replace(linear_cost=self.price)

    return Asking


def plan(**parameters):
    return {"scenario": market([60]), "draws": 2, "parameters": parameters}


@pytest.mark.parametrize("workers", [0, pytest.param(1, marks=pytest.mark.long)])
def test_each_run_has_the_classes_of_its_own_units(workers):
    edits = plan(with_copy={"unit": "A", "name": "C"}, without=[[], "B", "C"])
    classes = {"A": asking(70), "C": partial(asking(0), price=60)}
    table = im.sweep(edits, workers=workers, agent_classes=classes)
    # B sets the price at $50 unless it is gone, and then C does at $60.
    assert table["load_payment"].tolist() == pytest.approx([3000, 3600, 3000])
    assert table["total_cost"].tolist() == pytest.approx([3000, 600, 3000])


def test_a_folder_is_resumed_only_with_the_same_code(tmp_path):
    def again(**code):
        return im.sweep(plan(case=6), tmp_path / "out", workers=0, **code)

    first = again(agent_classes={"A": asking(20)})
    assert again(agent_classes={"A": asking(20)}).equals(first)
    for classes in (
        None,
        {"A": asking(21)},
        {"B": asking(20)},
        {"A": partial(asking(20), price=1)},
    ):
        with pytest.raises(im.InputError, match="runs of another sweep"):
            again(agent_classes=classes)

    def cap(most):
        return [im.Constraint("cap", lambda _: {"A": 1}, lambda _: most)]

    first = again(plugins=cap(30), overwrite=True)
    assert again(plugins=cap(30)).equals(first)
    with pytest.raises(im.InputError, match="runs of another sweep"):
        again(plugins=cap(40))


def test_a_digest_follows_the_code_and_not_its_records():
    def made(body, rate=1, seen=()):
        names = {"RATE": rate, "seen": list(seen), "__name__": "study"}
        exec(f"class X:\n  def f(self):\n    seen.append(1)\n    return {body}", names)
        return digest(names["X"])

    assert made("[RATE for _ in 'a']") == made("[RATE for _ in 'a']", seen=[1])
    assert made("[RATE for _ in 'a']") != made("[RATE for _ in 'a']", rate=2)
    assert made("RATE + 1") != made("RATE - 1")


def test_an_unknown_unit_is_refused_before_any_run():
    with pytest.raises(im.InputError, match="no unit or owner is called 'Z'"):
        im.sweep(plan(case=6), workers=0, agent_classes={"Z": asking(1)})


@pytest.mark.long
def test_a_plugin_files_classes_reach_workers_and_resume(tmp_path):
    market([60]).save(tmp_path / "m")
    (tmp_path / "s.toml").write_text('scenario = "m"\ndraws = 2\n[parameters]\ncase = 6\n')
    (tmp_path / "dear.py").write_text(
        "import inertia_market as im\n"
        "class Dear(im.GeneratorAgent):\n"
        "    def offer(self, view):\n"
        "        return self.truth.replace(linear_cost=70 if self.name in {'A', 'Z'} else 0)\n"
        "agent_classes = {'A': Dear}\n"
    )
    command = [sys.executable, "-m", "inertia_market", "sweep", tmp_path / "s.toml"]
    command += ["--plugin", tmp_path / "dear.py", "--workers", "1"]
    for _ in range(2):
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        assert "3,000" in done.stdout
