"""Frequency responses, and the loss that they answer."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inertia_market.hooks import Constraint
from inertia_market.products.from_hooks import listed_constraint
from inertia_market.products.listed import Listed, Response
from inertia_market.products.places import in_zones
from inertia_market.scenarios.scenario import Scenario

# The lost unit pays for each MW of its schedule. How much it may have is the frequency's to say.
LOSS = Constraint(
    "loss",
    weights=lambda scenario: {str(scenario.settings.frequency_limits.lost_unit): 1},
    most=lambda scenario: 0,
    words="the loss",
)


def responses(scenario: Scenario) -> Iterator[Listed]:
    if scenario.responses.empty:
        return
    places = in_zones(scenario, ())
    for name, shape in scenario.responses.iterrows():
        yield Listed(
            name=name,
            words=name if "response" in name.casefold() else f"{name} response",
            places=places,
            floors=np.zeros((places.area.max() + 1, len(scenario.load))),
            holds_frequency=True,
            tie_order=1,
            held="above",
            response=Response(shape["ramp_s"], shape["delay_s"], shape["duration_h"]),
            cure="Offer more in response_offers.csv, add inertia, or make the loss smaller",
        )
    if scenario.settings.frequency_limits.lost_unit is not None:
        cure = "Lower the lost unit's p_min_mw, or add inertia or response"
        loss = listed_constraint(LOSS, scenario)
        yield replace(
            loss, unit="MW", priced_per="/h per MW", holds_frequency=True, tie_order=0, cure=cure
        )
