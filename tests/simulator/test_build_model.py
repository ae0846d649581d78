"""The problem that `build_model` gives is the one that `run` solves, in Python and in a file."""

import cvxpy as cp
import highspy
import pandas as pd
import pytest

import inertia_market as im
from tests.markets import BATTERY, FARM, A, B, fullest_market, line, market, series
from tests.needs import need_packages


@pytest.fixture(autouse=True)
def nothing_stays_registered():
    yield
    im.unregister()


def half_hours():
    """A makes 50 MW, then 100 beside B's 50: (500 + 1000 + 2500 + 300) / 2."""
    scenario = market([50, 150], [A, B | {"no_load_cost": 300}], period_hours=0.5)
    return scenario, {}, 2150


def given_commitment():
    """B is on in the first half hour too, for 150 more."""
    return half_hours()[0], {"commitment": series({"A": [1, 1], "B": [1, 1]})}, 2300


def quadratic_costs():
    """A's marginal cost, 10 + 0.5·p, meets B's at 80 MW."""
    return market([100], [A | {"quadratic_cost": 0.25}, B]), {}, 800 + 1600 + 1000


def demand_with_a_value():
    buyer = {"name": "D", "bus": "1", "max_mw": 20, "value": 30}
    return market([50], demand=[buyer]), {}, 700 - 600


def outages():
    """Either line may have to carry all that A sends, so it sends 40 MW."""
    lines = [line("1", "2", 40), line("1", "2", 40) | {"name": "twin"}]
    return market({"2": [70]}, [A, B | {"bus": "2"}], lines=lines), {"outages": True}, 400 + 1500


def nadir():
    """A loss of 40 MW needs R·E ≥ 250,000, so E = 2,000 MW·s needs 125 MW of response, at $2."""
    scenario = market(
        [50],
        [A | {"p_max_mw": 200, "inertia_s": 10}],
        responses=[{"name": "slow", "ramp_s": 10}],
        response_offers=[{"agent": "A", "response": "slow", "max_mw": 150, "cost": 2}],
        frequency={"largest_loss_mw": 40, "max_deviation_hz": 0.8, "max_rocof_hz_per_s": 1},
    )
    return scenario, {}, 500 + 250


def plug_ins_and_a_constant():
    """The engine makes 10 MW at $20 and has a grant of $77, and A is capped at 30 MW."""

    def engine(units):
        output = units.decision("output_mw", 0, units["max_mw"])
        units.sell("energy", output)
        units.pay(20 * output - 77)

    im.register(im.Technology("engine", {"max_mw": None}, engine))
    im.register(im.Constraint("cap", lambda scenario: {"A": 1}, lambda scenario: 30))
    table = pd.DataFrame({"name": ["E"], "bus": "1", "max_mw": [10]})
    return market([50]).with_tables(engine=table), {}, 300 + 200 - 77 + 500


BY_HAND = [
    half_hours,
    given_commitment,
    quadratic_costs,
    demand_with_a_value,
    outages,
    nadir,
    plug_ins_and_a_constant,
]


def secure_lines():
    farms = [FARM | {"error_std_mw": 8}, FARM | {"name": "V", "bus": "2", "error_std_mw": 6}]
    return market(
        {"3": [150]},
        [A, B | {"bus": "2"}, B | {"name": "C", "bus": "3", "linear_cost": 70}],
        wind=farms,
        wind_power={"W": [20], "V": [20]},
        lines=[line("1", "2"), line("2", "3"), line("1", "3", limit=70)],
    )


def net_cost(result):
    return result.total_cost - result.summary.get("demand_value", 0)


def solved(model):
    need_packages("pyscipopt")
    return model.problem.solve(cp.SCIP)


def optimum_of_file(path, is_linear):
    if is_linear:
        highs = highspy.Highs()
        highs.silent()
        assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
        highs.run()
        cost = highs.getObjectiveValue()
        highs.resetGlobalScheduler(True)
        yield cost
    need_packages("pyscipopt")
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    yield scip.getObjVal()


@pytest.mark.parametrize("case", BY_HAND)
def test_the_problem_and_its_files_have_the_optimum_worked_by_hand(case, tmp_path):
    scenario, options, cost = case()
    expected = pytest.approx(cost, rel=1e-6)
    model = im.build_model(scenario, **options)
    assert net_cost(im.run(scenario, **options)) == expected
    assert solved(model) == expected
    for path in (tmp_path / "model.mps", tmp_path / "model.LP"):
        model.write(path)
        for optimum in optimum_of_file(path, is_linear=case is not quadratic_costs):
            assert optimum == expected


def test_secure_lines_are_in_the_problem_but_their_cones_fit_no_file(tmp_path):
    scenario = secure_lines()
    cost = im.run(scenario, secure=True, gap=1e-6).total_cost
    assert cost > im.run(scenario).total_cost + 10
    model = im.build_model(scenario, secure=True, gap=1e-6)
    assert solved(model) == pytest.approx(cost, rel=1e-6)
    with pytest.raises(im.InputError, match=r"line margins .* are cones"):
        model.write(tmp_path / "model.mps")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.long
@pytest.mark.parametrize(("seed", "options"), [(0, {}), (1, {"outages": True, "secure": True})])
def test_a_market_with_every_feature(seed, options):
    scenario = fullest_market(seed)
    cost = net_cost(im.run(scenario, gap=1e-5, **options))
    assert solved(im.build_model(scenario, gap=1e-5, **options)) == pytest.approx(cost, rel=2e-5)


def test_the_names_cover_the_problem_and_a_user_may_add_to_it():
    model = im.build_model(market([50, 80], storage=[BATTERY | {"energy_initial_mwh": 0}]))
    named = {constraint.id for constraint in model.constraints.values()}
    assert named == {constraint.id for constraint in model.problem.constraints}
    assert len(model.variables) == len(model.problem.variables())
    output = model.variables["generator.energy_mw"][model.units["generator"].index("A")]
    capped = cp.Problem(model.problem.objective, [*model.problem.constraints, output <= 40])
    assert capped.solve(cp.SCIPY) == pytest.approx(80 * 10 + 50 * 50)


@pytest.mark.parametrize(
    ("name", "message"),
    [("model.txt", r"End the name in \.mps or \.lp"), ("absent/model.lp", "Check the path")],
)
def test_a_file_that_cannot_be_written_is_refused(name, message, tmp_path):
    with pytest.raises(im.InputError, match=message):
        im.build_model(market([50])).write(tmp_path / name)
