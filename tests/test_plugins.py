"""What a user may write in a plug-in either works or is refused by name."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import inertia_market as im
from inertia_market.formulation.linear import LinearAmount
from tests.markets import FARM, A, B, holds, market, triangle

Z = 1.6448536  # the normal quantile at a risk of 5%


@pytest.fixture(autouse=True)
def nothing_stays_registered():
    yield
    im.unregister()


def with_engines(state, scenario=None, sizes=(10, 20)):
    """Engines at $20/MWh, where energy costs $50, $50 and $10. `state` adds to their model."""

    def model(units):
        output = units.decision("output_mw", 0, units["max_mw"])
        units.sell("energy", output)
        units.pay(20 * output)
        return state(units, output)

    return with_units(model, scenario, sizes)


def with_units(model, scenario=None, sizes=(10, 20)):
    im.register(im.Technology("engine", {"max_mw": None}, model))
    table = pd.DataFrame({"name": ["E", "F"][: len(sizes)], "bus": "1", "max_mw": sizes})
    return (scenario or market([150, 150, 50])).with_tables(engine=table)


def of_engines(result, column="energy_mw"):
    return result.dispatch.query("kind == 'engine'").groupby("agent")[column].agg(list).tolist()


@pytest.mark.parametrize(
    ("limit", "outputs"),
    [
        (lambda x: cp.cumsum(x, axis=1) <= 12, [[6, 6, 0], [6, 6, 0]]),
        (lambda x: cp.cumsum(x, axis=1) <= np.array([[2, 15, 15]]), [[2, 10, 0], [2, 13, 0]]),
        (lambda x: cp.cumsum(x[1])[-1] == 50, [[10, 10, 0], [20, 20, 10]]),
        (lambda x: cp.abs(cp.diff(x, axis=1)) <= 4, [[10, 10, 6], [20, 20, 16]]),
        (lambda x: cp.pos(x - 5) <= 2, [[7, 7, 0], [7, 7, 0]]),
        (lambda x: cp.neg(x - 3) <= 1, [[10, 10, 2], [20, 20, 2]]),
        (lambda x: cp.minimum(x, 15 - x) >= 3, [[10, 10, 3], [12, 12, 3]]),
        (lambda x: x[np.array([False, False])] <= 1, [[10, 10, 0], [20, 20, 0]]),
        (lambda x: cp.sum(x[[]], axis=1) == 1, [[10, 10, 0], [20, 20, 0]]),
        (lambda x: x[0, 0] + cp.sum(x[:, 3:]) <= 1, [[1, 10, 0], [20, 20, 0]]),
        (lambda x: x <= np.array([[np.inf], [5]]), [[10, 10, 0], [5, 5, 0]]),
    ],
)
def test_limits_that_cvxpy_would_give_variables_or_no_rows(limit, outputs):
    result = im.run(with_engines(lambda units, x: units.limit("fuel", limit(x))))
    assert np.array(of_engines(result)) == pytest.approx(np.array(outputs))
    assert holds(result)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: cp.cumsum(x, axis=0),
        lambda x: cp.cumsum(2 * cp.cumsum(x + 1, axis=1)[:, ::-1], axis=1),
        lambda x: cp.cumsum(x, axis=None),
        lambda x: cp.diff(x, 2, axis=1) + cp.mean(x, axis=1, keepdims=True),
        lambda x: cp.convolve(np.array([1.0, 2]), x[1]),
        lambda x: cp.concatenate([x, np.ones((2, 1)), 3 * x], axis=1),
        lambda x: cp.kron(np.array([[1.0, 2]]), x),
        lambda x: cp.trace(x[:, :2]) + cp.diag(x[0]),
        lambda x: cp.sum(x, axis=(0, 1)),
        lambda x: cp.power(x, 1),
    ],
)
def test_a_restated_amount_has_the_value_that_cvxpy_gives_it(function):
    x = cp.Variable((2, 3), value=np.array([[1.0, -2, 5], [7, 11, -13]]))
    restated = LinearAmount.of(function(x)).expression()
    assert restated.value == pytest.approx(function(x).value)


def tank(units):
    """It holds an hour of its rating, starts empty, and pays $1/h for each MWh that it holds."""
    taken = units.decision("taken_mw", -np.inf, np.inf)
    level = cp.cumsum(taken, axis=1)
    units.limit("tank", level >= 0, level <= units["max_mw"])
    units.sell("energy", -taken)
    units.pay(level)


@pytest.mark.parametrize("pricing", ["fixed", "convex-hull"])
def test_a_store_stated_by_cumsum_goes_through_the_studies(pricing, tmp_path):
    result = im.run(with_units(tank, market([50, 150])), pricing=pricing)
    assert of_engines(result) == [[-10, 10], [-20, 20]]
    assert result.agents.loc[["E", "F"], "profit"].tolist() == pytest.approx([390, 780])
    assert result.total_cost == pytest.approx(800 + 1000 + 20 * 50 + 30)
    result.save(tmp_path / "out")
    assert im.verify(tmp_path / "out").summary["audit"]["failures"] == []
    assert im.replay(result, draws=2).summary["cost"]["expected"] == pytest.approx(2830)


def tank_by_level(units):
    level = units.decision("held_mwh", 0, units["max_mw"])
    units.sell("energy", units.previous(level) - level)
    units.pay(level)


@pytest.mark.parametrize("model", [tank, tank_by_level])
def test_an_explanation_counts_what_a_decision_does_in_later_periods(model):
    # Storing a MWh costs $10 and $1, which sets the second period's price.
    result = im.run(with_units(model, market([50, 110, 50]), (20,)))
    for period, price in ((1, 10), (2, 11)):
        rows = im.explain(result, period=period).resources.query("agent == 'E'")
        parts = rows.loc[:, "linear cost":].select_dtypes(float)
        assert parts.sum(axis=1).tolist() == pytest.approx([price])


def test_two_sales_of_one_product_add():
    def twice(units, x):
        units.sell("energy", -units.decision("taken_mw", 1, 1))
        units.sell("spinning", 0 * x)
        assert units.products == ("energy", "reserve", "inertia")

    assert of_engines(im.run(with_engines(twice))) == [[9, 9, -1], [19, 19, -1]]


@pytest.mark.parametrize(
    ("state", "words"),
    [
        (lambda u, x: u.limit("pipe", cp.sum(x, axis=0) <= 5), "'pipe' links E to F.*Constraint"),
        (lambda u, x: u.limit("pipe", cp.cumsum(x) <= 5), "'pipe' links E to F.*axis=1"),
        (lambda u, x: u.limit("pipe", x[0, 0] == x[1, 2]), "'pipe' links E to F"),
        (lambda u, x: u.pay(x[::-1]), "its cost links E to F"),
        (lambda u, x: u.sell("inertia", x[[0, 0]]), "sells of inertia links F to E"),
        (lambda u, x: u.limit("a", x <= cp.Variable()), "'a' has a cp.Variable.*units.decision"),
        (lambda u, x: u.pay(cp.Variable(x.shape, boolean=True)), "cost has a cp.Variable"),
        (lambda u, x: u.limit("a", x <= cp.Parameter()), "cp.Parameter with no value"),
        (lambda u, x: u.pay(cp.abs(x)), "its cost uses cp.abs.*a decision y"),
        (lambda u, x: u.pay(x**3), "cp.power.*but for squares"),
        (lambda u, x: u.limit("a", cp.abs(x) >= 1), "'a' uses cp.abs"),
        (lambda u, x: u.limit("a", cp.norm(x, 2, axis=1) <= 1), "'a' uses cp.norm"),
        (lambda u, x: u.limit("a", cp.multiply(x, x) <= 1), "product or ratio"),
        (lambda u, x: u.limit("a", [x <= 1]), "of the type list"),
        (lambda u, x: u.limit("a", x <= -np.inf), "'a' has a number that is missing"),
        (lambda u, x: u.pay(np.nan), "its cost has a number that is missing"),
        (lambda u, x: u.pay(cp.sum(x)), "a row for each unit"),
        (lambda u, x: u.sell("inertia_mws", 5), "The product is 'inertia'"),
        (lambda u, x: u.sell("hydrogen", x), "no product 'hydrogen'. It has 'energy'"),
        (lambda u, x: u.decision("output_mw", 0, 1), "cannot be called 'output_mw'"),
        (lambda u, x: u.decision("committed", 0, 1), "cannot be called 'committed'"),
        (lambda u, x: u.decision("inertia_mws", 0, 1), "what a unit sells of inertia"),
        (lambda u, x: u.decision("y", 0, x), "range of 'y' must be numbers"),
        (lambda u, x: u.decision("Energy MW", 0, 1), "cannot be called 'Energy MW'"),
        (lambda u, x: u.pay(-u.decision("y", 0, np.inf)), "can fall without end"),
        (lambda u, x: u.limit(x <= 1), "needs words first"),
        (lambda u, x: u["max"], "Did you mean 'max_mw'"),
        (lambda u, x: [x <= 1], "Give them to units.limit"),
    ],
)
def test_a_mistake_in_a_model_is_named(state, words):
    with pytest.raises(im.InputError, match=f"The technology 'engine'.*{words}"):
        im.run(with_engines(state))


def windy():
    units = [A | {"reserve_cost": 100}]
    return market([60], units, wind=[FARM | {"error_std_mw": 5}], wind_power={"W": [20]})


@pytest.mark.parametrize("by_limit", [False, True])
def test_a_small_unit_wins_only_the_reserve_that_it_has_room_for(by_limit):
    def model(units):
        output = units.decision("output_mw", 0, 1000 if by_limit else units["max_mw"])
        units.sell("reserve", units.decision("share", 0, 1))
        units.limit("rating", output <= units["max_mw"] * (1 if by_limit else 2))
        units.sell("energy", output)
        units.pay(10 * output)

    result = im.run(with_units(model, windy(), (0.01, 2)))
    # Each runs at half its rating, and can move by as much either way.
    shares = np.ravel(of_engines(result, "reserve_share"))
    assert shares == pytest.approx(np.array([0.005, 1]) / (Z * 5), rel=1e-5)
    assert holds(result)


@pytest.mark.parametrize("most", [None, np.inf])
def test_reserve_with_no_room_is_refused(most):
    def model(units):
        units.sell("reserve", units.decision("share", 0, 1))
        if most:
            units.sell("energy", units.decision("output_mw", 0, most))

    with pytest.raises(im.InputError, match="does not say what room holds it"):
        im.run(with_units(model, windy()))


def test_a_constraints_limit_goes_by_its_periods_labels():
    most = pd.Series({2: 30, 1: 40})
    im.register(im.Constraint("quota", lambda _: {"A": 1}, lambda _: most))
    assert list(im.run(market([60, 60])).dispatch.query("agent == 'A'")["energy_mw"]) == [40, 30]


def test_a_constraint_is_not_for_sale():
    im.register(im.Constraint("quota", lambda _: {"A": 1}, lambda _: 100))
    with pytest.raises(im.InputError, match="no product 'quota'"):
        im.run(with_engines(lambda units, x: units.sell("quota", x)))


def test_a_constraint_is_of_one_product():
    im.register(im.Constraint("quota", lambda _: {"A": 1}, lambda _: 1, of=None))
    with pytest.raises(im.InputError, match="of is None"):
        im.run(market([50]))


def test_a_rules_tables_go_by_their_labels():
    im.register(
        im.PricingRule("turned", adjust=lambda p: {"energy": p["energy"].iloc[:, ::-1]}),
        im.PricingRule("part", commitment=lambda on: (pd.Series({"B": 0, "A": 1}), 1)),
    )
    prices = im.run(triangle(), pricing="turned").energy_price.iloc[0]
    assert prices[["1", "2", "3"]].tolist() == pytest.approx([10, 50, 90])
    result = im.run(market([130], [A, B | {"no_load_cost": 500}]), pricing="part")
    assert result.energy_price.iloc[0, 0] == 55


@pytest.mark.parametrize(
    ("adjust", "words"),
    [(lambda p: {"inertia_price": 0}, "Did you mean 'inertia'"), (lambda p: None, "Return the")],
)
def test_a_mistake_in_a_rule_is_named(adjust, words):
    im.register(im.PricingRule("mine", adjust=adjust))
    with pytest.raises(im.InputError, match=words):
        im.run(market([50]), pricing="mine")


@pytest.mark.parametrize(
    ("plugin", "words"),
    [
        (im.Technology("hydrogen", {}, print), "A Product is already called 'hydrogen'"),
        (im.Technology("cell", ["max_mw"], print), "with its default"),
        (im.Technology("cell", {"bus": None}, print), "every table has the column 'bus'"),
    ],
)
def test_a_mistake_in_registering_is_named(plugin, words):
    with pytest.raises(im.InputError, match=words):
        im.register(im.Product("hydrogen", lambda _: 1), plugin)
