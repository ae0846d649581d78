from inertia_market import run


def test_the_illustrative_example_has_the_papers_peak_and_a_visible_inertia_price(illustrative):
    assert illustrative.scenario.load.sum(axis=1).max() == 28.14
    assert (illustrative.service_prices["inertia_price"] >= 0.05).sum() >= 2
    assert illustrative.summary["warnings"] == []


def test_the_118_bus_example_is_congested_and_quadratic():
    result = run("ieee118")
    scenario, summary = result.scenario, result.summary
    sizes = [len(table) for table in (scenario.generators, scenario.storage, scenario.wind)]
    assert sizes == [54, 11, 11]
    assert result.energy_price.shape == (24, 118)
    assert (scenario.generators["quadratic_cost"] > 0).all()
    assert summary["settlement"]["congestion_rent"] > 1000
    assert (summary["status"], summary["warnings"]) == ("optimal", [])
    assert summary["equilibrium"]["fixed_commitment"]["holds"]
    assert summary["equilibrium"]["commitment_payment"]["holds"]
