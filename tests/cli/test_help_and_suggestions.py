import re

import pytest
from typer.main import get_command

from inertia_market.cli.app import app
from inertia_market.wording import suggestion

UNITS = [f"G{number}" for number in range(1, 61)]


def test_help_lists_each_command_once_under_a_purpose(command):
    shown = command("--help").out
    listed = re.findall(r"^  ([a-z][a-z-]+)  +[A-Z]", shown, re.MULTILINE)
    assert sorted(listed) == sorted(get_command(app).commands)
    assert "Clear and check a market:\n  run " in shown
    assert not re.search(r"[a-z]\.\.\.$", shown, re.MULTILINE)


@pytest.mark.parametrize(
    ("word", "known", "cure"),
    [
        ("g7", UNITS, "Did you mean 'G7'?"),
        ("x", [], "Remove it."),
        ("x", UNITS[:3], "Use one of: G1, G2 and G3."),
        ("x", UNITS, "Use one of the 60 that there are, such as 'G1', 'G31' or 'G60'."),
        (
            "Coal",
            [*UNITS, "Northfield coal 2", "Eastport coal"],
            "Did you mean 'Eastport coal' or 'Northfield coal 2'?",
        ),
    ],
)
def test_an_unknown_name_gets_a_few_likely_choices(word, known, cure):
    assert suggestion(word, known) == cure
