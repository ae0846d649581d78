"""Energy, which must balance at every bus."""

from inertia_market.products.listed import Listed
from inertia_market.products.places import at_buses
from inertia_market.scenarios.network import nodal_load
from inertia_market.scenarios.scenario import Scenario


def energy(scenario: Scenario) -> Listed:
    places = at_buses(scenario)
    load = nodal_load(scenario).T
    return Listed(
        name="energy",
        words="energy",
        priced_per="/MWh",
        places=places,
        floors=places.by_area(load),
        local=load,
        may_exceed=False,
        tie_order=5,
        cure="Add supply, lower the load, or let load be shed with value_of_lost_load in [market]",
    )
