"""What a lesson tells its players, and how it answers its question. Figures are worked by hand."""

import pickle

import pytest

from inertia_market.web.game import clearing
from inertia_market.web.game.history import Round
from inertia_market.web.game.lessons import LESSONS
from inertia_market.web.game.rules import Rules
from inertia_market.web.units import unit_data, unit_facts
from tests.markets import FARM, A, B, market
from tests.web.test_lessons import round_of

INERTIA = "who-pays-for-inertia"


def played(lesson, number, *markets):
    """Each of the `markets` has offers by firm."""
    scenario, rules = round_of(lesson, number)
    cleared = [clearing.clear_market(scenario, rules, offers) for offers in markets or [{}]]
    profits = [told["profit"] for _, private in cleared for told in private.values()]
    losses = -sum(min(profit, 0) for profit in profits)
    return Round(number, rules, [posted for posted, _ in cleared], losses)


def answer(lesson, *rounds):
    setup = LESSONS[lesson]()
    return setup.answer(rounds, setup.scenario)


def told(lesson, number, firm, **offer):
    return clearing.clear_market(*round_of(lesson, number), {firm: offer})[1][firm]


def test_pay_as_bid_is_answered_by_what_the_class_asked():
    """All ask $40 or a little more, so 350 MWh cost 100 x (40 + 42 + 42) + 50 x 48 = $14,800."""
    lesson, uniform = "pay-as-bid", played("pay-as-bid", 2)
    markups = {"Alder": 1, "Birch": 0.75, "Cedar": 0.5, "Elm": 0.5, "Fir": 0.5}
    greedy = {firm: {"markup": markup} for firm, markup in markups.items()}
    headline, line, _ = answer(lesson, uniform, played(lesson, 4, greedy, greedy))
    assert headline.startswith("No")
    assert line == (
        "At 350 MW, load paid $11,200 at one price (round 2) and $14,800 as bid (round 4). "
        "Markups added $6,000 to the second."
    )
    assert answer(lesson, uniform, played(lesson, 4))[0].startswith("Yes")
    assert "cannot say" in answer(lesson, uniform, played(lesson, 5))[0]


def test_pivotal_firms_is_answered_by_who_was_needed():
    lesson, short = "pivotal-firms", {"Titan": {"withhold": 1}}
    rounds = [played(lesson, 1), played(lesson, 2, {"Titan": {"markup": 3}}, short)]
    headline, *evidence = answer(lesson, *rounds, played(lesson, 4, short))
    assert headline.endswith("rose by up to 150%; otherwise by 0%.")
    assert evidence == [
        "Round 1, no firm pivotal, cap 300%: $28/MWh, against $28 on truthful offers.",
        "Round 2, Titan pivotal, cap 300%: $80/MWh, against $32 on truthful offers. "
        "1 of 2 markets could not clear.",
        "Round 4, every firm pivotal, cap 300%: the market could not clear.",
    ]
    assert "did not use that power" in answer(lesson, played(lesson, 2))[0]


def test_the_inertia_lesson_has_an_answer_when_its_units_stay_off():
    off = {firm: {"withhold": 0.8} for firm in ("Alder", "Birch", "Cedar")}
    headline, *evidence = answer(INERTIA, played(INERTIA, 2), played(INERTIA, 3, off))
    assert headline.endswith("Unpaid, too few offered to run.")
    assert evidence == [
        "Round 2, no inertia required: the frequency was unsafe.",
        "Round 3, inertia required but unpaid: the market could not clear.",
    ]


@pytest.mark.parametrize("markup", [0, -0.5])
def test_a_loss_for_inertia_is_said_to_be_so_with_its_costs_split(markup):
    result = told(INERTIA, 3, "Alder", markup=markup)
    assert "kept on for your 500 MW·s of inertia" in result["why"][0]
    assert result["costs"] == [("Making energy", -30 * 20), ("Being on", -100)]


@pytest.mark.parametrize(
    ("number", "firm", "offer", "words"),
    [
        (1, "Elm", {}, "not all its cost of being on"),
        (2, "Alder", {}, "not all its cost of being on"),
        (3, "Alder", {"withhold": 0.75}, "the 25 MW offered is below its least output of 30 MW"),
        (3, "Fir", {}, "It was not needed"),
    ],
)
def test_inertia_is_not_blamed_for_what_it_did_not_cause(number, firm, offer, words):
    (why,) = told(INERTIA, number, firm, **offer)["why"]
    assert words in why
    assert "inertia" not in why


def test_a_loss_from_asking_too_little_is_said_to_be_so():
    (why,) = told(INERTIA, 3, "Alder", markup=-1)["why"]
    assert why.endswith("Both its offer and the price were below its true cost.")


def test_a_start_is_a_cost_of_its_own():
    scenario = market([150], [A, B | {"startup_cost": 70, "no_load_cost": 5, "initial_on_h": -9}])
    _, private = clearing.clear_market(pickle.dumps(scenario), Rules.of(scenario), {"B": {}})
    assert dict(private["B"]["costs"]) == {
        "Making energy": -2500,
        "Being on": -5,
        "Starting and stopping": -70,
    }


def test_a_units_series_have_words_and_units():
    scenario = market([60, 70], wind=[FARM], wind_power={"W": [40, 25]})
    assert ("Forecast output", "25 MW to 40 MW") in unit_facts(unit_data(scenario, "W"))


@pytest.mark.parametrize(
    ("load", "rivals", "best", "profit"),
    [
        # Past B's $16, A sells 90 MW, until C's $17 takes all of them.
        (120, [(30, 16), (200, 17)], {"markup": 0.69}, 90 * 6.9),
        # With 62 MW of A, C is needed and sets the price.
        (140, [(77, 20), (200, 26.5)], {"withhold": 0.38}, 62 * 16.5),
    ],
)
def test_hindsight_tries_the_offers_at_which_the_order_of_rivals_changes(
    load, rivals, best, profit
):
    units = [
        B | {"name": name, "p_max_mw": mw, "linear_cost": cost}
        for name, (mw, cost) in zip("BC", rivals, strict=True)
    ]
    scenario = market([load], [A, *units])
    reply = clearing.best_reply(pickle.dumps(scenario), Rules.of(scenario), {}, "A", list(best))
    assert (reply["best_offer"], reply["best_profit"]) == (best, pytest.approx(profit))
