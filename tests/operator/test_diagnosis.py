"""A market that cannot clear says what is short, when, where and by how much."""

import pytest

from inertia_market import ClearingError, run
from tests.markets import BATTERY, FARM, A, B, line, market, series

WINDY = {"wind": [FARM], "wind_power": {"W": [80]}}
UNCERTAIN = {"wind": [FARM | {"error_mean_mw": 20}], "wind_power": {"W": [0, 0]}}


@pytest.mark.parametrize(
    ("scenario", "options", "finding"),
    [
        (market([150, 250]), {}, "Energy is short by 50 MW in period 2."),
        (market([250] * 8), {}, "Energy is short by up to 50 MW in periods 1 to 8."),
        (
            market({"2": [90]}, lines=[line("1", "2", limit=60)]),
            {},
            "Energy is short by 30 MW in period 1, at bus 2.",
        ),
        (
            market([30], **WINDY),
            {"formulation": "paper"},
            "Energy is in excess by 50 MW in period 1",
        ),
        (market([40], [A | {"p_min_mw": 50}]), {}, "Energy is in excess by 10 MW in period 1"),
        (market([50, 95], [A], **UNCERTAIN), {}, "Reserve is short by 75% in period 2"),
        (
            market([60], [A | {"inertia_s": 4}, B], frequency={"min_inertia_s": 3}),
            {},
            "Inertia is short by 200 MW·s in period 1.",
        ),
        (
            market([50, 150]),
            {"commitment": series({"A": [1, 1], "B": [1, 0]})},
            "Energy is short by 50 MW in period 2.",
        ),
        (
            market([50], storage=[BATTERY | {"charge_max_mw": 1, "energy_final_mwh": 20}]),
            {},
            "Storage unit S cannot keep its own limits.",
        ),
    ],
)
def test_the_one_shortage_is_named(scenario, options, finding):
    with pytest.raises(ClearingError) as error:
        run(scenario, **options)
    _, only_finding = str(error.value).split("\n- ")
    assert only_finding.startswith(finding)
