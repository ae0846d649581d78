"""What the market holds back under each model of the wind's error."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from inertia_market import InputError, explain, load_result, load_scenario, replay, run, verify
from inertia_market.scenarios.checking.data_warnings import data_warnings
from inertia_market.scenarios.columns import TABLES
from inertia_market.scenarios.settings import Options
from inertia_market.simulator.market_inputs import private_data, public_rules
from tests.markets import FARM, A, market, random_market, random_options, series

Z = 1.6448536269514722
TWO_FARMS = [FARM | {"error_std_mw": 3}, FARM | {"name": "V", "error_std_mw": 4}]
# 101 samples from -20 to 80, whose 5% and 95% quantiles are -15 and 75.
SKEWED = {"W": np.arange(101.0) - 20, "V": np.zeros(101)}


def windy(forecast=(0,), farms=TWO_FARMS, **rest):
    power = {farm["name"]: list(forecast) for farm in farms}
    return market([50] * len(forecast), wind=farms, wind_power=power, **rest)


def margins(scenario):
    risk = np.full((1, len(scenario.load)), 0.05)
    exposure = public_rules(scenario, Options()).exposure(private_data(scenario)[:1])
    return pytest.approx(np.vstack(exposure.margins(risk)).T)


def matrix(rows, names=("W", "V")):
    return pd.DataFrame(rows, list(names), list(names))


@pytest.mark.parametrize(
    ("uncertainty", "margin"),
    [
        ({}, 5 * Z),
        ({"correlation": 1}, 7 * Z),
        ({"correlation": -0.5}, 13**0.5 * Z),
        ({"distribution": "chebyshev"}, 5 * 19**0.5),
        # Tables give 2.131847 for Student's t at 5% with 4 degrees of freedom, whose variance is 2.
        ({"distribution": "student-t", "degrees_of_freedom": 4}, 5 * 2.131847 / 2**0.5),
    ],
)
def test_margins_of_each_distribution(uncertainty, margin):
    assert np.array([[margin, margin]]) == margins(windy(uncertainty=uncertainty))


def test_a_correlation_matrix_in_any_order():
    scenario = windy(wind_correlation=matrix([[1, 0.5], [0.5, 1]], ("V", "W")))
    assert np.full((1, 2), 37**0.5 * Z) == margins(scenario)


def test_a_history_gives_the_mean_and_covariance_or_the_quantiles():
    history = {"W": [1, 3, 5], "V": [0, 4, 2]}
    assert np.array([[12**0.5 * Z + 5, 12**0.5 * Z - 5]]) == margins(windy(wind_errors=history))
    independent = windy(wind_errors=history, uncertainty={"correlation": 0})
    assert np.array([[8**0.5 * Z + 5, 0]]) == margins(independent)
    empirical = windy(wind_errors=SKEWED, uncertainty={"distribution": "empirical"})
    assert np.array([[75, 15]]) == margins(empirical)


def test_errors_that_vary_by_period_and_a_period_with_none():
    farms = [FARM | {"error_std_mw": 99}]
    scenario = windy([0, 0], farms, wind_error_std={"W": [0, 10]}, wind_error_mean={"W": [0, 2]})
    assert np.array([[0, 0], [10 * Z + 2, 10 * Z - 2]]) == margins(scenario)
    result = run(scenario)
    assert list(result.dispatch.groupby("period")["reserve_share"].sum()) == [0, 1]
    assert list(result.service_prices["reserve_price"]) == [0, 20]
    assert (
        explain(result, product="reserve", period=1).summary["reason"] == "No reserve is required."
    )


def test_a_calm_hour_does_not_carry_a_gales_reserve():
    scenario = windy(
        [5, 90],
        [FARM],
        wind_errors={"W": [-1, 0, 1, -10, 0, 10]},
        wind_past_forecasts={"W": [0, 0, 10, 70, 80, 100]},
        uncertainty={"forecast_levels": 2},
    )
    assert np.array([[Z, Z], [10 * Z, 10 * Z]]) == margins(scenario)


def with_errors(seed, distribution):
    """A random market with a skewed, correlated history that depends on the forecast."""
    scenario, rng = random_market(seed), np.random.default_rng(seed)
    farms = list(scenario.wind.index)
    past = rng.uniform(0, 36, (400, len(farms)))
    errors = (rng.gamma(2, 1, past.shape) + rng.normal(size=(400, 1)) - 2) * past / 30
    return scenario.with_tables(
        wind_errors=pd.DataFrame(errors, columns=farms),
        wind_past_forecasts=pd.DataFrame(past, columns=farms),
    ).with_settings(uncertainty={"distribution": distribution, "forecast_levels": 2})


WINDY_SEEDS = [seed for seed in range(30) if len(random_market(seed).wind) == 2][:4]


@pytest.mark.parametrize("distribution", ["normal", "student-t", "chebyshev", "empirical"])
@pytest.mark.parametrize("seed", WINDY_SEEDS)
def test_the_equilibrium_holds_under_every_error_model(seed, distribution):
    result = run(with_errors(seed, distribution), **random_options(seed))
    for sense in ("fixed_commitment", "commitment_payment"):
        assert result.summary["equilibrium"][sense]["failures"] == []


def test_every_table_of_errors_is_saved_with_the_result(tmp_path):
    scenario = with_errors(WINDY_SEEDS[0], "empirical")
    scenario = scenario.with_tables(
        wind_correlation=matrix([[1, 0.3], [0.3, 1]], scenario.wind.index),
        wind_error_std=scenario.wind_power[["W1"]] / 20,
        wind_error_mean=scenario.wind_power / 100,
    )
    run(scenario).save(tmp_path)
    back = load_result(tmp_path).scenario
    for table in TABLES:
        assert_frame_equal(getattr(back, table), getattr(scenario, table), check_exact=True)
    assert verify(tmp_path).passed


def test_the_audit_holds_a_result_to_the_error_model():
    result = run(market([82], [A], wind=[FARM | {"error_std_mw": 10}], wind_power={"W": [0]}))
    assert verify(result).passed
    result.scenario.settings = result.scenario.with_settings(
        uncertainty={"distribution": "chebyshev"}
    ).settings
    assert "above p_max_mw by 25.589 MW" in verify(result).summary["audit"]["failures"][0]


@pytest.mark.parametrize("labels", ["", "when,", ",", "Year,Month,"])
def test_a_history_may_have_any_labels(tmp_path, labels):
    windy().save(tmp_path)
    cells = "x," * labels.count(",")
    (tmp_path / "wind_errors.csv").write_text(f"{labels}v,W\n{cells}0,1\n{cells}4,3\n")
    assert load_scenario(tmp_path).wind_errors.to_numpy().tolist() == [[1, 0], [3, 4]]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"uncertainty": {"distribution": "empirical"}}, "wind_errors: missing"),
        ({"uncertainty": {"degrees_of_freedom": 2}}, "greater than 2"),
        ({"wind_errors": {"W": [1, 2]}}, "there is no column for V"),
        ({"wind_errors": {"W": [1], "V": [1]}}, "it has 1 rows"),
        ({"wind_errors": {"W": [1, "x"], "V": [1, 2]}}, "row 2, column W: 'x' is not a number"),
        (
            {"wind_errors": SKEWED, "uncertainty": {"forecast_levels": 2}},
            "wind_past_forecasts: missing",
        ),
        ({"wind_errors": SKEWED, "wind_past_forecasts": {"W": [1], "V": [1]}}, "are not those of"),
        ({"wind_error_std": {"W": [-1]}}, "-1 is not allowed"),
        ({"wind_correlation": matrix([[1, 0.2], [0.5, 1]])}, "Make it symmetric"),
        ({"wind_correlation": series({"W": [1, 0], "V": [0, 1]})}, "its rows are not the farms"),
        ({"wind_correlation": matrix(np.eye(2)), "uncertainty": {"correlation": 0}}, "also sets"),
        (
            {"farms": [*TWO_FARMS, FARM | {"name": "U"}], "uncertainty": {"correlation": -0.9}},
            "Make it at least -0.5",
        ),
        (
            {
                "farms": [*TWO_FARMS, FARM | {"name": "U"}],
                "wind_correlation": matrix([[1, 0.9, 0.9], [0.9, 1, 0], [0.9, 0, 1]], "WVU"),
            },
            "no errors can have all these correlations",
        ),
    ],
)
def test_impossible_errors_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        windy(**changes)


def test_a_short_history_is_a_warning():
    scenario = windy(wind_errors=SKEWED, risk=0.01, uncertainty={"distribution": "empirical"})
    assert "Give 500 or more" in data_warnings(scenario)[0]


@pytest.fixture(scope="module")
def rts_errors(rts_gmlc):
    """Day-ahead forecast less the hour's mean output, as the days to fit on and those to try."""
    folder = rts_gmlc / "timeseries_data_files" / "WIND"
    ahead, real = (
        pd.read_csv(folder / f"{n}_wind.csv").iloc[:, 4:] for n in ("DAY_AHEAD", "REAL_TIME")
    )
    errors = ahead - real.groupby(real.index // 12).mean()
    even_day = errors.index // 24 % 2 == 0
    return errors[even_day], errors[~even_day]


@pytest.mark.parametrize(
    ("uncertainty", "rate"),
    [({"correlation": 0}, 0.097), ({}, 0.050), ({"distribution": "empirical"}, 0.047)],
)
def test_real_wind_breaks_the_promise_unless_farms_are_correlated(rts_errors, uncertainty, rate):
    fitted, tried = rts_errors
    # The cheap unit would run flat out, so it keeps just the margin for its share.
    cheap = A | {"p_max_mw": 5000}
    farms = [FARM | {"name": name} for name in fitted]
    dear = A | {"name": "dear", "p_max_mw": 5000, "linear_cost": 50, "risk": 1e-9}
    scenario = market(
        [5000],
        [cheap, dear],
        wind=farms,
        wind_power=dict.fromkeys(fitted, (0,)),
        wind_errors=fitted,
        uncertainty=uncertainty,
    )
    result = run(scenario)
    rates = replay(result, history=tried).violations.set_index(["limit", "subject"])["rate"]
    assert result.dispatch["reserve_share"][0] > 0
    assert rates["generator_max", "A"] == pytest.approx(rate, abs=0.001)
