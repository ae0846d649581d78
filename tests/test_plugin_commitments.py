"""A plug-in can state what the paper's own generator does, and is then treated as one."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import inertia_market as im
from tests.markets import FARM, A, B, holds, market, random_market, seeds, series

Z = 1.6448536  # the normal quantile at a risk of 5%
RULES = ("fixed", "relaxed", "convex-hull")
COLUMNS = {"p_min_mw": 0, "p_max_mw": None, "inertia_s": 0, "risk": np.nan, "startup_cost": 0}
COLUMNS |= {"no_load_cost": 0, "linear_cost": None, "quadratic_cost": 0}
UNIT = {"name": "E", "bus": "1", "p_min_mw": 20, "p_max_mw": 50, "linear_cost": 20}


@pytest.fixture(autouse=True)
def nothing_stays_registered():
    yield
    im.unregister()


def papers_generator(units):
    """(10h), (15), (17b) and (17c), with a cost to start for a unit that begins off."""
    on = units.commitment()
    output = units.decision("energy_mw", -np.inf, np.inf)
    (up, down), (mean, std) = units.reserve_margins(units["risk"]), units.wind_error()
    share = units.decision("reserve_share", 0, (mean != 0) | (std != 0))
    units.limit("share", share <= on)
    units.limit("most", output + cp.multiply(up, share) <= cp.multiply(units["p_max_mw"], on))
    units.limit("least", output - cp.multiply(down, share) >= cp.multiply(units["p_min_mw"], on))
    units.sell("energy", output)
    units.sell("reserve", share)
    units.sell("inertia", cp.multiply(units["inertia_s"] * units["p_max_mw"], on))
    expected = output + cp.multiply(mean, share)
    units.pay(cp.multiply(units["no_load_cost"], on) + cp.multiply(units["linear_cost"], expected))
    units.pay(cp.multiply(units["quadratic_cost"], expected**2 + cp.multiply(std**2, share**2)))
    if units["startup_cost"].any():
        start = units.decision("start", 0, 1)
        units.limit("starts", start >= on - units.previous(on))
        units.pay(cp.multiply(units["startup_cost"] / units.period_hours, start))


def restated(scenario):
    """All but the first generator become a plug-in's, and the requirement for inertia stays."""
    im.register(im.Technology("machine", COLUMNS, papers_generator))
    units, frequency = scenario.generators, scenario.settings.as_given().get("frequency")
    moved = scenario.with_tables(generators=units[:1], machine=units[1:][["bus", *COLUMNS]])
    if frequency and frequency.get("min_inertia_s"):
        ratings = scenario.wind["p_max_mw"].sum() + scenario.storage["discharge_max_mw"].sum()
        scale = (units["p_max_mw"].sum() + ratings) / (units["p_max_mw"].iloc[0] + ratings)
        return moved.with_settings(frequency={"min_inertia_s": frequency["min_inertia_s"] * scale})
    return moved


def assert_same(ours, theirs):
    assert ours.total_cost == pytest.approx(theirs.total_cost, rel=1e-7)
    assert ours.summary["pricing_cost"] == pytest.approx(theirs.summary["pricing_cost"], rel=1e-6)
    for table in ("commitment", "energy_price", "service_prices", "commitment_price"):
        if getattr(theirs, table) is not None:
            pd.testing.assert_frame_equal(getattr(ours, table), getattr(theirs, table), atol=1e-3)
    money = theirs.agents.drop(columns="kind")
    pd.testing.assert_frame_equal(ours.agents.loc[money.index, money.columns], money, atol=1e-2)


@pytest.mark.parametrize("pricing", RULES)
@pytest.mark.parametrize("seed", seeds(2, 4))
def test_the_papers_generator_as_a_plug_in_gives_the_built_ins_result(seed, pricing):
    scenario = random_market(2 * seed)  # even seeds have no ties between commitments
    built_in = im.run(scenario, pricing=pricing, gap=1e-9)
    assert_same(im.run(restated(scenario), pricing=pricing, gap=1e-9), built_in)


@pytest.mark.parametrize("seed", seeds(0, 2))
def test_with_a_cost_to_start_it_has_the_built_ins_convex_hull(seed):
    scenario = random_market(2 * seed + 2)
    starting = scenario.generators.assign(startup_cost=300.0, initial_on_h=-9.0)
    scenario = scenario.with_tables(generators=starting)
    built_in = im.run(scenario, pricing="convex-hull", gap=1e-9)
    result = im.run(restated(scenario), pricing="convex-hull", gap=1e-9)
    assert_same(result, built_in)
    assert im.verify(result).passed


def with_machine(load=(130, 50), generators=(A, B), **changes):
    im.register(im.Technology("machine", COLUMNS, papers_generator))
    return market(list(load), generators).with_tables(machine=pd.DataFrame([UNIT | changes]))


@pytest.mark.parametrize("engine", ["fast", "reference"])
@pytest.mark.parametrize("fixed_cost", ["no_load_cost", "startup_cost"])
@pytest.mark.parametrize(
    ("pricing", "price"), [("fixed", 20), ("relaxed", 24), ("convex-hull", 24)]
)
def test_a_fixed_cost_by_hand(engine, fixed_cost, pricing, price):
    # E makes 30 MW for $600 + $200. At its rating of 50 MW, that $200 is $4/MWh.
    result = im.run(with_machine(**{fixed_cost: 200}), pricing=pricing, engine=engine)
    assert result.total_cost == pytest.approx(1000 + 800 + 500)
    assert result.commitment["E"].tolist() == [1, 0]
    assert result.energy_price.iloc[:, 0].tolist() == pytest.approx([price, 10])
    regrets = result.agents.loc["E"]
    assert regrets["regret_free_commitment"] == pytest.approx(200 - 30 * (price - 20))
    if pricing == "fixed":
        assert holds(result)
        assert result.commitment_price["E"].iloc[0] == pytest.approx(200)
    assert im.verify(result, engine=engine).passed


def with_model(model, load=(130, 50), **tables):
    im.register(im.Technology("machine", {"size": 30}, model))
    return market(list(load), **tables).with_tables(
        machine=pd.DataFrame({"name": ["E"], "bus": "1"})
    )


def block(units):
    on = units.commitment()
    units.sell("energy", cp.multiply(units["size"], on))
    units.pay(600 * on)


def standing_by(units):
    """While it is off it draws 10 MW, and it pays for being away from 40 MW in either state."""
    on = units.commitment()
    output = units.decision("output_mw", -10, 50)
    units.limit("range", output >= 30 * on - 10, output <= 60 * on - 10)
    units.sell("energy", output)
    units.pay(700 * on + (output - 40) ** 2 / 10)


@pytest.mark.parametrize("pricing", RULES)
@pytest.mark.parametrize(
    ("model", "cost"),
    [(block, 1000 + 600 + 300), (standing_by, (800 + 700 + 10) + (400 + 250))],
)
def test_units_unlike_a_generator(model, cost, pricing):
    result = im.run(with_model(model, (130, 30)), pricing=pricing)
    assert result.total_cost == pytest.approx(cost)
    assert result.commitment["E"].tolist() == [1, 0]
    assert im.verify(result).passed
    for period in (1, 2):
        rows = im.explain(result, period=period).resources
        parts = rows.loc[:, "linear cost":].select_dtypes(float).sum(axis=1)
        assert parts.to_numpy() == pytest.approx(result.energy_price.iloc[period - 1, 0], abs=1e-4)


def test_the_hull_of_a_unit_that_draws_power_while_off():
    # On at 50 MW costs $710, and off at -10 MW costs $250: $460 for 60 MW.
    result = im.run(with_model(standing_by, [20], generators=[B]), pricing="convex-hull")
    assert result.energy_price.iloc[0, 0] == pytest.approx(460 / 60)
    assert result.summary["pricing_cost"] == pytest.approx(250 + 460 / 2)


@pytest.mark.parametrize(
    "square",
    [
        lambda x: cp.square(x),
        lambda x: cp.multiply(np.array([[2.0]]), x**2) / 2,
        lambda x: cp.multiply(x, x),
        lambda x: (x - 3) ** 2 + 6 * x - 9,
        lambda x: -(x - cp.square(2 * x) * 0.25) + x,
    ],
)
def test_ways_to_write_a_square(square):
    def model(units):
        output = units.decision("output_mw", 0, np.inf)
        units.sell("energy", output)
        units.pay(square(output))

    # Its marginal cost is 2x, so it makes 25 MW at $50, and 5 MW at $10.
    result = im.run(with_model(model))
    assert result.agents.loc["E", "cost"] == pytest.approx(25**2 + 5**2)
    assert holds(result)


def test_a_daily_decision_is_made_once_and_kept_in_real_time():
    def model(units):
        hired = units.daily_decision("hired_mw", 0, 100)
        output = units.decision("output_mw", 0, np.inf)
        units.limit("hired", output <= hired)
        units.sell("energy", output)
        units.pay(20 * output + 5 * hired)

    wind = {"wind": [FARM], "wind_power": {"W": [10, 10]}, "wind_actual": {"W": [0, 10]}}
    result = im.run(with_model(model, (140, 60), **wind))
    assert result.dispatch.query("agent == 'E'")["hired_mw"].tolist() == [30, 30]
    assert result.energy_price.iloc[:, 0].tolist() == [30, 10]

    class Thrifty(im.ResourceAgent):
        def objective(self, plan):
            return plan.profit - plan["hired_mw"][0]

    judged = im.run(result.scenario, agent_classes={"E": Thrifty})
    assert judged.agents.loc["E", "regret_free_commitment"] == pytest.approx(30)
    assert im.settle(result).output.iloc[0][["E", "B"]].tolist() == pytest.approx([30, 10])


def test_reserve_sold_with_no_margins_is_held_only_while_the_unit_is_on():
    def model(units):
        on, output = units.commitment(), units.decision("output_mw", 0, 100)
        units.limit("range", output >= 10 * on, output <= 20 * on)
        units.sell("energy", output)
        units.sell("reserve", units.decision("share", 0, 1))
        units.pay(10 * output + cp.multiply(np.array([[0, 1e4]]), on))

    wind = {"wind": [FARM | {"error_std_mw": 5}], "wind_power": {"W": [20, 20]}}
    result = im.run(with_model(model, (60, 60), generators=[A | {"reserve_cost": 100}], **wind))
    shares = result.dispatch.query("agent == 'E'")["reserve_share"]
    assert shares.tolist() == pytest.approx([5 / (Z * 5), 0], abs=1e-6)
    assert holds(result)


def test_a_series_is_used_saved_and_rolled(tmp_path):
    costs = series({"E": [20, 60, 60, 30]})
    scenario = with_machine([130] * 4, no_load_cost=10).with_tables(machine_linear_cost=costs)
    for place in ("market", "market.xlsx"):
        scenario.save(tmp_path / place)
        assert im.run(tmp_path / place).commitment["E"].tolist() == [1, 0, 0, 1]
    rolled = im.roll(scenario, step=2, look_ahead=1)
    assert rolled.commitment["E"].tolist() == [1, 0, 0, 1]
    assert rolled.total_cost == pytest.approx(4000 + 610 + 2 * 1500 + 910)
    assert im.settle(rolled).total_cost == pytest.approx(rolled.total_cost)
    with pytest.raises(im.InputError, match=r"machine_linear_cost.*no such unit in machine\.csv"):
        scenario.with_tables(machine_linear_cost=costs.set_axis(["A"], axis=1))


def test_it_goes_through_the_studies(tmp_path):
    scenario = with_machine(no_load_cost=200)
    result = im.run(scenario)
    result.save(tmp_path / "out")
    assert im.verify(tmp_path / "out").passed
    assert im.load_result(tmp_path / "out").commitment_price.equals(result.commitment_price)
    assert im.replay(result, draws=2).summary["cost"]["expected"] == pytest.approx(2300)
    assert im.settle(result).total_cost == pytest.approx(2300)
    assert im.explain(result, period=1).resources.iloc[0]["agent"] == "E"
    found = im.discover(scenario, pricing="convex-hull")
    assert found.energy_price.iloc[:, 0].tolist() == pytest.approx([24, 10], abs=0.01)
    assert found.commitment["E"].tolist() == pytest.approx([0.6, 0], abs=0.01)
    assert im.discover(scenario).energy_price.iloc[0, 0] == pytest.approx(20, abs=0.01)
    assert im.build_model(scenario).problem.solve(cp.HIGHS) == pytest.approx(2300)


def test_an_agent_of_ones_own_offers_and_judges_such_a_unit():
    class Dear(im.ResourceAgent):
        def offer(self, view):
            return self.truth.replace(linear_cost=np.array([30, 20]))

    class Reluctant(im.ResourceAgent):
        def objective(self, plan):
            return plan.profit - 70 * cp.sum(plan["committed"])

    scenario = with_machine(no_load_cost=200)
    result = im.run(scenario, agent_classes={"E": Dear})
    assert result.agents.loc["E", "profit"] == pytest.approx(30 * (30 - 20) - 200)
    result = im.run(scenario, agent_classes={"E": Reluctant})
    assert result.agents.loc["E"].filter(like="regret").tolist() == pytest.approx([0, 70, 270])


def test_a_given_commitment_covers_its_units():
    scenario, given = with_machine(no_load_cost=200), series({"A": [1, 1], "B": [1, 1]})
    with pytest.raises(im.InputError, match="no column for E"):
        im.run(scenario, commitment=given)
    result = im.run(scenario, commitment=given.assign(E=[0, 1]))
    assert result.total_cost == pytest.approx(1000 + 1500 + 300 + 600)
    with pytest.raises(im.ClearingError, match="E cannot follow the commitment"):
        im.run(with_machine(p_min_mw=60), commitment=given.assign(E=1))


def test_the_audit_sees_a_unit_that_runs_while_off_or_is_off_when_it_must_run():
    result = im.run(with_machine())
    result.commitment["E"] = 0
    assert "miss their most" in " ".join(im.verify(result).summary["audit"]["failures"])
    result = im.run(with_model(lambda units: units.pay(units.commitment(least=1))))
    assert result.commitment["E"].tolist() == [1, 1]
    result.commitment["E"] = [1, 0]
    failures = im.verify(result).summary["audit"]["failures"]
    assert "E: it may not have this commitment in period 2." in failures


@pytest.mark.parametrize(
    ("state", "words"),
    [
        (lambda u, x: u.commitment(), "commitment is in no limit"),
        (lambda u, x: u.pay(u.commitment() + u.commitment()), "one commitment"),
        (lambda u, x: u.commitment(0, 2), "0 or 1"),
        (lambda u, x: u.limit("commitment", x <= u.commitment()), "cannot be called"),
        (lambda u, x: u.pay(cp.multiply(x, u.commitment())), "product or ratio"),
        (lambda u, x: u.pay(-(x**2)), "negative weight for E"),
        (lambda u, x: u.pay(cp.abs(x) ** 2), "uses cp.abs"),
        (lambda u, x: u.pay(np.nan * x**2), "missing or infinite"),
        (lambda u, x: u.limit("circle", x**2 <= 4), "'circle' uses cp.power"),
        (lambda u, x: u.reserve_margins(0.9), "at most 0.5"),
    ],
)
def test_a_mistake_is_named(state, words):
    def model(units):
        state(units, units.decision("x", 0, 1))

    with pytest.raises(im.InputError, match=f"The technology 'machine'.*{words}"):
        im.run(with_model(model))
