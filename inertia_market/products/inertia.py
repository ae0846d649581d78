"""Inertia: at least a floor (17g) in each synchronous area, and in any zone that has one."""

from inertia_market.products.listed import Listed
from inertia_market.products.places import by_place, in_zones
from inertia_market.scenarios.inertia import inertia_floors, zone_floors
from inertia_market.scenarios.scenario import Scenario


def inertia(scenario: Scenario) -> Listed:
    zones = zone_floors(scenario)
    market = scenario.settings.market
    places = in_zones(scenario, zones.columns)
    return Listed(
        name="inertia",
        words="inertia",
        unit="MW·s",
        priced_per="/h per MW·s",
        places=places,
        floors=inertia_floors(scenario).T,
        local=by_place(places, zones),
        holds_frequency=not scenario.responses.empty,
        shortfall_price=market.inertia_shortfall_price,
        tariff=market.inertia_tariff,
        tie_order=2,
        cure=(
            "Lower min_inertia_s or largest_loss_mw, add inertia, or use a case in which more "
            "resources sell it"
        ),
    )
