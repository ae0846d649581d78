"""A day that an exchange clears again is the day that a new operator would find."""

from itertools import product

import numpy as np
import pytest

from inertia_market import Misstatement, load_scenario, run
from inertia_market.operator.shortages.diagnosis import ShortageError
from inertia_market.scenarios.run_options import Prepared
from inertia_market.simulator.model import MarketModel, floor_of
from inertia_market.studies.strategic.exchange import open_exchange
from tests.enumerated import random_commitment_market
from tests.markets import (
    A,
    B,
    everything_market,
    market,
    random_market,
    random_options,
    responsive_market,
    seeds,
)

MARKETS = {
    "paper": random_market,
    "responsive": responsive_market,
    "everything": everything_market,
    "linked": lambda seed: random_commitment_market(seed, seed % 2).with_settings(
        market={"value_of_lost_load": 300}, frequency={"min_inertia_s": 0}
    ),
    "illustrative": lambda seed: load_scenario("illustrative"),
}


def exchange_of(scenario, commitment=None, **options):
    return open_exchange(scenario, options, {}, commitment, None)


def profiles(scenario, rng, count):
    """Costs change by a little or a lot. Some limits tighten too, and some loosen."""
    sellers = [*scenario.generators.index, *scenario.storage.index]
    for _ in range(count):
        yield {
            str(name): Misstatement(
                markup=rng.choice([-1, -0.3, 1e-3, 0.02, 0.02, 0.1, 0.1, 0.5, 3, 100]),
                withhold=rng.choice([0.02, 0.3]) * (rng.random() < 0.3),
                inertia=rng.choice([-0.1, 0.3]) * (rng.random() < 0.15),
                add={"reserve": 5} if rng.random() < 0.2 else {},
                periods=list(scenario.load.index[:1]) * (rng.random() < 0.3),
            )
            for name in rng.choice(sellers, rng.integers(1, 3))
        }


def other_limits(scenario, rng, count):
    """Only a limit changes, often of a unit that is off or has room."""
    sellers = [*scenario.generators.index, *scenario.storage.index, *scenario.wind.index]
    changes = [("withhold", size) for size in (1e-3, 0.05, 0.3, 1)]
    changes += [(what, size) for what in ("inertia", "forecast") for size in (-0.02, 0.3)]
    for at in rng.integers(len(changes), size=count):
        periods = list(scenario.load.index[-1:]) * (rng.random() < 0.3)
        yield {str(rng.choice(sellers)): Misstatement(**dict([changes[at]]), periods=periods)}


def afresh(exchange, offers, commitment):
    operator = floor_of(MarketModel(Prepared(exchange.scenario, exchange.options))).operator
    scheduled = operator.clear(list(offers.values()), exchange.rules, commitment)
    return operator.price(scheduled, exchange.options.pricing)


def numbers(clearing):
    outcome = clearing.outcome
    awards = {(n, what): a for n, award in outcome.awards.items() for what, a in award.items()}
    payments = {("κ", name): price for name, price in (outcome.prices.commitment or {}).items()}
    return {**outcome.prices.by_place, **awards, **payments, **outcome.flows}


@pytest.mark.parametrize("seed", seeds(0, 1))
@pytest.mark.parametrize("kind", MARKETS)
@pytest.mark.parametrize("drawn", [profiles, other_limits])
def test_cost_bound_awards_and_prices_are_those_of_a_first_clearing(drawn, kind, seed):
    scenario, options = MARKETS[kind](seed), random_options(seed) if kind == "paper" else {}
    exchange = exchange_of(scenario, pricing=("fixed", "relaxed")[seed % 3 == 2], **options)
    for profile in drawn(scenario, np.random.default_rng(seed), 4):
        try:
            day = exchange.day(profile)
        except ShortageError:
            with pytest.raises(ShortageError):
                afresh(exchange, exchange.offered(profile), None)
            continue
        found, best = day.clearing, afresh(exchange, day.offers, None)
        size = max(abs(best.cost), 1)
        assert found.lower_bound <= best.cost + 1e-7 * size
        assert found.cost <= best.cost + 2 * exchange.options.gap * size
        ours, theirs = numbers(found), numbers(afresh(exchange, day.offers, day.commitment))
        for name, values in theirs.items():
            assert ours[name] == pytest.approx(values, rel=1e-6, abs=1e-5), (name, profile)


@pytest.mark.parametrize("is_given", [False, True])
def test_no_day_depends_on_the_days_before(is_given):
    def cleared(exchange, profile):
        try:
            return numbers(exchange.day(profile).clearing)
        except ShortageError:
            return {"short": True}

    scenario = load_scenario("illustrative")
    held = run(scenario).commitment if is_given else None
    asked = list(profiles(scenario, np.random.default_rng(0), 6))
    asked += [
        {unit: Misstatement(**{how: x})}
        for unit, how, x in product(("G2", "G4"), ("markup", "withhold"), (0.05, 0.3))
    ]
    forwards, backwards = exchange_of(scenario, held), exchange_of(scenario, held)
    later = [cleared(backwards, profile) for profile in asked[::-1]]
    for profile, theirs in zip(asked, later[::-1], strict=True):
        ours = cleared(forwards, profile)
        assert all(np.array_equal(ours[name], theirs[name]) for name in theirs)


def test_a_generator_that_withholds_and_marks_up_leaves_the_price_to_the_next():
    exchange = exchange_of(market([80], [A | {"must_run": True}, B | {"must_run": True}]))
    exchange.day({})
    day = exchange.day({"A": Misstatement(withhold=0.3, markup=0.5)})
    assert day.clearing.cost == pytest.approx(70 * 15 + 10 * 50)
    assert list(exchange.prices(day)["energy_price"]) == pytest.approx([50])


def test_the_price_nearest_zero_follows_the_offers_from_one_side_of_it_to_the_other():
    # A is full and B is empty, so any price between their costs clears the market.
    exchange = exchange_of(market([100], [A | {"must_run": True}, B | {"must_run": True}]))
    for less, price in (((0, 0), 10), ((4, 0), 6), ((15, 0), 0), ((70, 58), -8), ((0, 30), 10)):
        asked = {unit: Misstatement(add={"energy": -x}) for unit, x in zip("AB", less, strict=True)}
        assert list(exchange.prices(exchange.day(asked))["energy_price"]) == [price]


def test_a_markup_on_the_marginal_unit_moves_only_the_price():
    units = [A | {"must_run": True}, B | {"must_run": True, "quadratic_cost": 0.1}]
    exchange = exchange_of(market([150, 120], units))
    exchange.day({"B": Misstatement(markup=0.1)})
    # B's marginal costs at 50 and 20 MW are 60 and 54.
    prices = exchange.prices(exchange.day({"B": Misstatement(markup=0.2)}))
    assert list(prices["energy_price"]) == pytest.approx([72, 64.8])


def test_nothing_changes_until_what_is_withheld_is_missed():
    exchange = exchange_of(market([80, 60], [A, B]))
    truthful = exchange.day({}).clearing
    for unit, part in (("A", 0.2), ("B", 0.5), ("B", 1)):
        found = exchange.day({unit: Misstatement(withhold=part)}).clearing
        assert found.cost == pytest.approx(truthful.cost)
        assert found.lower_bound == truthful.lower_bound
    # With 70 MW of A, B must start for the first hour.
    day = exchange.day({"A": Misstatement(withhold=0.3)})
    assert list(exchange.sold(day, "B", "energy")) == pytest.approx([10, 0])
