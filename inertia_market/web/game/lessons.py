"""Three ready lessons. Each round is one hour, so that a class can check its prices by hand."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from inertia_market.scenarios.scenario import Scenario
from inertia_market.web.game import answers
from inertia_market.web.game.setup import Setup


def _hour(name: str, load: float, generators: dict[str, Any], **rest: Any) -> Scenario:
    return Scenario(
        generators=pd.DataFrame({"bus": "1", "p_min_mw": 0} | generators),
        load=pd.DataFrame({"1": [load]}, index=[1]),
        settings={"name": name} | rest.pop("settings", {}),
        **rest,
    )


def _rounds(
    shared: dict[str, Any], *planned: tuple[str, dict[str, Any]]
) -> Sequence[dict[str, Any]]:
    return [shared | rules | {"note": note} for note, rules in planned]


def _pay_as_bid() -> Setup:
    firms = ["Alder", "Birch", "Cedar", "Elm", "Fir"]
    generators = {
        "name": [*firms, "Imports"],
        "p_max_mw": [100] * 5 + [500],
        "linear_cost": [20, 24, 28, 32, 36, 60],
    }
    as_bid = {"payments": "pay-as-bid"}
    rounds = _rounds(
        {"max_markup": 2},
        ("The dearest offer that is needed sets the price for all.", {}),
        ("The same again. Did your markup move the price?", {}),
        ("The rule changes: you are paid what you ask.", as_bid),
        ("The same again. How high can you go and still be needed?", as_bid),
        ("Load falls, and you are still paid what you ask.", as_bid | {"load": 70}),
        ("The same low load, and one price for all again.", {"load": 70}),
    )
    scenario = _hour("One price, or pay as bid?", 350, generators)
    question = "Would load pay less if each were paid its own offer?"
    return Setup(scenario, firms, ["markup"], rounds, question, answers.pay_as_bid)


def _pivotal() -> Setup:
    firms = ["Titan", "Alder", "Birch", "Cedar"]
    generators = {
        "name": ["Titan 1", "Titan 2", *firms[1:]],
        "owner": ["Titan", *firms],
        "p_max_mw": [150, 150, 100, 100, 100],
        "linear_cost": [20, 32, 24, 28, 36],
    }
    rounds = _rounds(
        {"max_markup": 3},
        ("A quiet night. Could the load be met without you?", {"load": 70}),
        ("Morning. Could the load be met without you now?", {}),
        ("The same again.", {}),
        ("The evening peak.", {"load": 130}),
        ("The peak again, and the regulator caps markups.", {"load": 130, "max_markup": 0.1}),
        ("Morning, with the cap. Is there another way to raise the price?", {"max_markup": 0.1}),
    )
    scenario = _hour("Pivotal firms", 400, generators)
    question = "When can one firm name the price?"
    return Setup(scenario, firms, ["markup", "withhold"], rounds, question, answers.pivotal_firms)


def _who_pays_for_inertia() -> Setup:
    firms = ["Alder", "Birch", "Cedar", "Elm", "Fir"]
    generators = {
        "name": firms,
        "p_min_mw": 30,
        "p_max_mw": 100,
        "inertia_s": 5,
        "linear_cost": [20, 24, 28, 32, 36],
        "no_load_cost": 100,
    }
    scenario = _hour(
        "Who pays for inertia?",
        380,
        generators,
        wind=pd.DataFrame({"name": ["Wind"], "bus": "1", "p_max_mw": 300}),
        wind_power=pd.DataFrame({"Wind": [300]}, index=[1]),
        # Governors so quick that the first slope, which inertia sets, is the limit that binds.
        settings={"frequency": {"largest_loss_mw": 30, "droop": 0.02, "fast_fraction": 0.6}},
    )
    rounds = _rounds(
        {"max_markup": 1},
        ("A calm hour. The running units give enough inertia.", {"wind": 10, "inertia_tariff": 0}),
        ("The wind rises, and the operator ignores inertia.", {"inertia": 0}),
        ("Now enough units must run to hold the frequency, unpaid.", {"inertia_tariff": 0}),
        ("Those that must run are made whole.", {"inertia_tariff": 0, "payments": "make-whole"}),
        ("Inertia has a market price.", {"pricing": "convex-hull"}),
        ("The regulator posts a tariff instead.", {"inertia_tariff": 1.5}),
    )
    question = "Who keeps the frequency up when the wind blows, and why would they?"
    levers = ["markup", "withhold"]
    return Setup(scenario, firms, levers, rounds, question, answers.who_pays_for_inertia)


LESSONS: dict[str, Callable[[], Setup]] = {
    "pay-as-bid": _pay_as_bid,
    "pivotal-firms": _pivotal,
    "who-pays-for-inertia": _who_pays_for_inertia,
}
