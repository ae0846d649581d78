"""The docs lead from each of the paper's equations to code that exists."""

import re
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
_, SECTION = (ROOT / "docs" / "model.md").read_text("utf-8").split("## From the paper to the code")
PLACES = sorted(set(re.findall(r"`([\w/]+)\.py`: `([\w.]+)`", SECTION)))


@pytest.mark.parametrize(("path", "name"), PLACES)
def test_the_named_code_is_in_the_named_file(path, name):
    module = import_module(f"inertia_market.{path.replace('/', '.')}")
    assert getattr(attrgetter(name)(module), "__module__", module.__name__) == module.__name__


def test_every_equation_has_a_place():
    cells = " ".join(re.findall(r"^\| (\(.*?) \|.*\.py`: `", SECTION, re.MULTILINE))
    listed = set()
    for first, last in re.findall(r"\((\d+)[a-z]?\)(?: to \((\d+)[a-z]?\))?", cells):
        listed |= set(range(int(first), int(last or first) + 1))
    assert listed == set(range(1, 57))


def test_the_architectures_files_exist():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    files = [path.as_posix() for path in (ROOT / "inertia_market").rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", page)
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []
