"""Offers as a summary holds them: for each unit, the calls that made its offer from the truth."""

from collections.abc import Mapping
from typing import Any

from inertia_market.agents.misstatement import Misstatement
from inertia_market.agents.offer import Change, Changes, NewColumns, Offer, Steps
from inertia_market.errors import InputError
from inertia_market.scenarios.scenario import Scenario
from inertia_market.simulator.offer_validation import true_offers

# By unit: for each call, the method's name and its arguments.
SavedOffers = dict[str, list[dict[str, dict[str, Any]]]]


def saved_offers(made: Changes) -> SavedOffers:
    return {name: list(map(_call, changes)) for name, changes in made.items()}


def _call(change: Change) -> dict[str, dict[str, Any]]:
    if isinstance(change, NewColumns):
        return {"replace": {c: list(v) if isinstance(v, tuple) else v for c, v in change.values}}
    if isinstance(change, Steps):
        return {"with_steps": change.departures()}
    assert isinstance(change, Misstatement)
    return {"misstated": dict(change.as_json())}


def read_offers(saved: object, scenario: Scenario, place: str) -> Changes:
    """Raises InputError if they are damaged, or do not fit the scenario."""
    made = {}
    truths = true_offers(scenario)
    cure = "Restore the file, or run it again."
    if not isinstance(saved, Mapping):
        raise InputError(f"{place}, key offers: it must be an object, in braces. {cure}")
    for name, calls in saved.items():
        if name not in truths:
            raise InputError(f"{place}, key offers: no unit is called '{name}'. {cure}")
        offer = truths[name]
        try:
            for method, arguments in (pair for call in calls for pair in call.items()):
                offer = _called(offer, method, arguments)
        except InputError as error:
            raise InputError(f"{place}, key offers.{name}: {error}") from None
        except (AttributeError, TypeError):
            raise InputError(f"{place}, key offers.{name}: it is damaged. {cure}") from None
        made[name] = offer.changes
    return made


def _called(offer: Offer, method: str, arguments: Mapping[str, Any]) -> Offer:
    if method == "replace":
        return offer.replace(**arguments)
    if method == "with_steps":
        return offer.with_steps(**arguments)
    if method == "misstated":
        return offer.misstated(Misstatement(**arguments))
    raise InputError(f"'{method}' is none of replace, with_steps and misstated. Run it again.")
