"""The paper's two systems, against its published results and a separate implementation."""

import numpy as np
import pandas as pd
import pytest

from inertia_market import load_scenario, run

TABLE_V = [10835.1, 10825.6, 5324.4, 4826.9, 4775.8, 4697.8]
SEPARATE_IMPLEMENTATION = {
    "paper": [10839.97, 10830.64, 5328.95, 4831.52, 4780.75, 4713.61],
    "corrected": [10831.40, 10827.65, 5319.32, 4871.06, 4687.62, 4687.62],
}
PUBLISHED_118_BUS_COST = {1: 2_895_603, 6: 1_884_159}


def assert_theorems_hold(result):
    for sense in ("fixed_commitment", "commitment_payment"):
        assert result.summary["equilibrium"][sense]["failures"] == []


@pytest.mark.parametrize("formulation", SEPARATE_IMPLEMENTATION)
@pytest.mark.parametrize("case", range(1, 7))
def test_illustrative_costs(paper, formulation, case):
    result = run(paper / "illustrative", case=case, formulation=formulation)
    expected = SEPARATE_IMPLEMENTATION[formulation][case - 1]
    assert result.total_cost == pytest.approx(expected, rel=1e-4)
    assert result.summary["lower_bound"] <= expected + 0.005
    assert result.summary["gap"] <= 1e-4
    assert_theorems_hold(result)
    if formulation == "paper":
        assert result.total_cost == pytest.approx(
            TABLE_V[case - 1], rel=0.0035 if case == 6 else 0.0012
        )


def test_case_1_prices_inertia_at_zero_and_the_generators_lose(paper):
    result = run(paper / "illustrative", case=1, formulation="paper")
    assert (result.service_prices["inertia_price"] == 0).all()
    assert result.agents.groupby("kind")["profit"].sum()["generator"] == pytest.approx(
        -6256, abs=0.5
    )
    assert not result.summary["equilibrium"]["free_commitment"]["holds"]


def test_tied_prices_do_not_depend_on_the_order_of_the_units(paper):
    scenario = load_scenario(paper / "illustrative")
    first = run(scenario, case=4, formulation="paper")
    # The operator sorts offers by name, so only new names put them in a new order.
    names = {name: f"U{9 - at}" for at, name in enumerate(first.agents.index[:6])}
    renamed = scenario.with_tables(
        generators=scenario.generators.rename(index=names)[::-1],
        storage=scenario.storage.rename(index=names)[::-1],
    )
    commitment = first.commitment.rename(columns=names)
    second = run(renamed, case=4, formulation="paper", commitment=commitment)
    assert second.energy_price.to_numpy() == pytest.approx(first.energy_price.to_numpy(), abs=1e-7)
    assert second.service_prices.to_numpy() == pytest.approx(
        first.service_prices.to_numpy(), abs=1e-7
    )
    profit = first.agents["profit"].rename(names)
    assert second.agents["profit"].to_dict() == pytest.approx(profit.to_dict(), abs=1e-4)


@pytest.mark.parametrize(("case", "agreeing"), [(1, 0.999), (6, 0.997)])
def test_118_bus_with_the_published_commitment(paper, case, agreeing):
    def published(table):
        return paper / "ieee118-published" / f"case{case}_{table}.csv"

    result = run(
        paper / "ieee118", case=case, formulation="paper-code", commitment=published("commitment")
    )
    assert round(result.total_cost) == PUBLISHED_118_BUS_COST[case]
    energy = pd.read_csv(published("energy_price"), index_col="period")
    moved = np.abs(result.energy_price[energy.columns].to_numpy() - energy.to_numpy())
    assert (moved <= 0.01).mean() >= agreeing
    assert moved.max() < 4.45
    services = pd.read_csv(published("service_prices"), index_col="period")
    assert result.service_prices[services.columns].to_numpy() == pytest.approx(
        services.to_numpy(), abs=1e-4
    )
    assert_theorems_hold(result)


@pytest.mark.parametrize("case", [1, 6])
def test_118_bus_with_our_own_commitment(paper, case):
    result = run(paper / "ieee118", case=case, formulation="paper-code")
    assert result.total_cost == pytest.approx(PUBLISHED_118_BUS_COST[case], rel=2e-4)
    # A commitment of case 6 is known that costs 1,884,145, so no true bound is above that.
    assert result.summary["lower_bound"] <= {1: 2_895_603.3, 6: 1_884_146}[case]
    assert (result.summary["status"], result.summary["gap"] <= 1e-4) == ("optimal", True)
    assert_theorems_hold(result)
