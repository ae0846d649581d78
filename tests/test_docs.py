"""The manual's examples run, and it names all that the product offers."""

import re
from pathlib import Path

import pytest

import inertia_market
from inertia_market.scenarios.columns import TABLES, UNIT_TABLES
from inertia_market.simulator.sweeps.plan import SweepPlan
from tests.markets import market

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text("utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
}


def blocks(language, text):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if blocks("python", text)])
def test_python_examples_run(page):
    names = {}
    for code in blocks("python", PAGES[page]):
        exec(code, names)
    assert any(hasattr(value, "summary") for value in names.values())


def test_the_settings_shown_are_the_defaults(tmp_path):
    market([50], frequency={"min_inertia_s": 3.5}, name="my market").save(tmp_path)
    defaults = inertia_market.load_scenario(tmp_path).settings
    (tmp_path / "scenario.toml").write_text(blocks("toml", PAGES["files.md"])[0], "utf-8")
    assert inertia_market.load_scenario(tmp_path).settings.model_dump() == defaults.model_dump()


def test_the_sweep_shown_is_a_valid_one(tmp_path):
    (tmp_path / "study.toml").write_text(blocks("toml", PAGES["sweeps.md"])[0], "utf-8")
    assert len(list(SweepPlan.read(tmp_path / "study.toml").points())) == 18


def test_every_column_is_documented():
    columns = {column.name for table in UNIT_TABLES.values() for column in table}
    columns |= {f"{table}.csv" for table in TABLES}
    assert [name for name in columns if f"`{name}`" not in PAGES["files.md"]] == []


@pytest.mark.parametrize("name", inertia_market.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(inertia_market, name).__doc__
    assert f"`{name}" in PAGES["usage.md"]
