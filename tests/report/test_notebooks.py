"""`make site` runs the notebooks, and fails if one warns or draws no picture."""

import json
from pathlib import Path

import pytest

from tests.needs import need_packages

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def test_the_manual_lists_every_notebook():
    page = (NOTEBOOKS[0].parents[1] / "docs" / "viewing.md").read_text("utf-8")
    assert [path.name for path in NOTEBOOKS if f"../notebooks/{path.name}" not in page] == []


@each_notebook
def test_it_asks_a_question_sets_exercises_and_stores_no_output(path):
    cells = json.loads(path.read_text("utf-8"))["cells"]
    assert cells[0]["source"][0].strip().endswith("?")
    assert "## Exercises\n" in cells[-1]["source"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@pytest.mark.long
@pytest.mark.parametrize(("stream", "fault"), [("stderr", "warns: Hm"), ("stdout", "no picture")])
def test_the_site_refuses_one_that_warns_or_draws_nothing(stream, fault):
    need_packages("nbclient", "nbformat")
    from nbformat import v4

    from manual.notebooks import check_and_draw

    cell = v4.new_code_cell(outputs=[v4.new_output("stream", name=stream, text="Hm")])
    with pytest.raises(SystemExit, match=fault):
        check_and_draw("a.ipynb", v4.new_notebook(cells=[cell]))
