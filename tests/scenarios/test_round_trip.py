"""Seeded scenarios, with awkward names and every digit, survive writing and reading."""

import numpy as np
import pytest

from inertia_market import load_scenario
from inertia_market.scenarios.columns import TABLES
from tests.enumerated import random_commitment_market
from tests.markets import random_market, seeds
from tests.scenarios.samples import assert_same

AWKWARD = [
    *("=1+1", "'=x", "+a", "-1", "@b", "'", "01", "1", "1.10", "1e3", "1,234", "NA", "nan", "TRUE"),
    *(
        "a,b",
        "a;b",
        "a\tb",
        "a|b",
        'say "x"',
        '"',
        "é",
        "東京",
        "🙂",
        "<r>x</r>",
        "&amp;",
        "_x0041_",
    ),
    *("name", "Total", "#N/A", "2025-01-02", "1/2", "{=A1}", "a.b[1]", "%2E", "\\", "a  b"),
]
_NAMING = ("bus", "from_bus", "to_bus", "generator")


def renamed(scenario, rng):
    """Every unit, line, bus and period gets a name of its own from the list."""
    spare, new = iter(rng.permutation(AWKWARD).tolist()), {}

    def rename(name):
        return new[name] if name in new else new.setdefault(name, next(spare))

    tables = {}
    for name in TABLES:
        table = getattr(scenario, name).copy()
        for column in table.columns.intersection(_NAMING):
            table[column] = table[column].map(rename)
        if table.index.name == "period" and name != "spinning_reserve":
            table = table.rename(columns=rename)
        tables[name] = table.rename(index=rename) if table.index.name else table
    return scenario.with_tables(**tables).with_settings(name=next(spare))


@pytest.mark.parametrize("name", ["m", "m.xlsx"])
@pytest.mark.parametrize("seed", seeds(2, 4))
def test_a_scenario_reads_back_exactly(tmp_path, seed, name):
    rng = np.random.default_rng(seed)
    plain = (
        random_market(seed, 10 ** rng.uniform(-6, 6))
        if seed % 3
        else random_commitment_market(seed)
    )
    scenario = renamed(plain, rng)
    scenario.save(tmp_path / name)
    assert_same(load_scenario(tmp_path / name), scenario)
