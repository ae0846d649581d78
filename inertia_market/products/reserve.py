"""Balancing reserve: shares of the wind's error, which sum to 1 (11l) where there is one."""

import numpy as np

from inertia_market.products.listed import Listed, Places
from inertia_market.products.places import at_buses
from inertia_market.scenarios.network import node_at
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.uncertainty import FarmErrors, area_errors


def reserve(scenario: Scenario, errors: FarmErrors | None = None) -> Listed:
    """It is delivered at the buses if the lines must carry it, or if links divide the system."""
    areas = area_errors(scenario, errors)
    places = Places()
    taken = None
    if scenario.settings.security.lines or len(areas) > 1:
        places = at_buses(scenario)
        farms = [places.of_bus[node] for node in node_at(scenario, scenario.wind["bus"])]
        taken = np.zeros((len(places.names), len(scenario.load)))
        np.add.at(taken, np.array(farms, dtype=np.intp), sum(area.shares.T for area in areas))
    return Listed(
        name="reserve",
        words="reserve",
        unit="",
        priced_per="/h",
        places=places,
        floors=1.0 * np.array([(area.system_mean != 0) | (area.system_std != 0) for area in areas]),
        local=taken,
        may_exceed=False,
        shortfall_price=scenario.settings.market.reserve_shortfall_price,
        tie_order=3,
        cure=(
            "Add flexible units, raise the risk, or use a case in which storage sells reserve "
            "(2, 5 or 6)"
        ),
    )
