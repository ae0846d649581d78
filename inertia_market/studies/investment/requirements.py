"""What the planner's bound takes for granted, checked: fixed requirements, and like copies."""

import numpy as np

from inertia_market.errors import InputError
from inertia_market.products.listed import Listed
from inertia_market.products.register import products_of
from inertia_market.scenarios.columns import copy_names
from inertia_market.scenarios.projects import built
from inertia_market.studies.investment.day import Markets
from inertia_market.studies.investment.projects import Fleet, fleet_words


def check_requirements(markets: Markets, fleet: Fleet) -> None:
    """`built` freezes the built-in requirements, but a plug-in works out its own."""
    scenario = markets.calendar.scenario
    if not (plugins := scenario.settings.plugins):
        return
    copies = markets.projects.by_unit(fleet)
    stated = products_of(scenario)
    for name, product in products_of(built(scenario, copies)).items():
        if name not in plugins:
            continue
        if not _same_requirement(product, stated[name]):
            raise InputError(
                f"The plug-in '{name}' requires another amount with {fleet_words(copies)}, so "
                "the planner would have no bound. Make it independent of the projects' units."
            )
        weights = dict(stated[name].weights)
        for unit, count in copies.items():
            if (weight := weights.pop(unit, None)) is not None:
                weights |= dict.fromkeys(copy_names(unit, count), weight)
        for unit in sorted(weights.keys() | product.weights.keys()):
            if not np.allclose(weights.get(unit, 0), product.weights.get(unit, 0), rtol=1e-9):
                raise InputError(
                    f"The constraint '{name}' changes its weight for '{unit}' with the fleet, so "
                    "the planner would have no bound. Choose units by a column, such as "
                    "technology, so that every copy of a project has the same weight."
                )


def _same_requirement(first: Listed, second: Listed) -> bool:
    pairs = ((first.floors, second.floors), (first.local, second.local))
    return all(
        one is other if one is None or other is None else np.allclose(one, other, rtol=1e-9)
        for one, other in pairs
    )
