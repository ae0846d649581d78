"""Products and constraints that are stated by a hook, whether built in or a user's."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from inertia_market.errors import InputError, MarketError
from inertia_market.hooks import Constraint, Product, in_label_order, plugin_error
from inertia_market.numeric import Array
from inertia_market.products.listed import Listed
from inertia_market.products.places import by_place, in_zones
from inertia_market.scenarios.scenario import Scenario, agent_kinds
from inertia_market.scenarios.topology import SYSTEM
from inertia_market.wording import suggestion


def listed_product(product: Product, scenario: Scenario) -> Listed:
    subject = f"The product '{product.name}'"
    required = _asked(product.required, scenario, subject)
    given = dict(required.items()) if isinstance(required, pd.DataFrame) else {SYSTEM: required}
    known = [SYSTEM, *filter(None, scenario.buses["zone"].unique())]
    for name in given.keys() - set(known):
        raise InputError(
            f"{subject}: buses.csv has no zone '{name}'. {suggestion(str(name), known)}"
        )
    if not given:
        raise InputError(f"{subject}: its table has no column. Give 'system', or a zone.")
    if product.held not in (None, "above", "below"):
        raise InputError(f"{subject}: held is {product.held!r}. Make it 'above' or 'below'.")
    zones = pd.DataFrame({name: _by_period(mw, scenario, subject) for name, mw in given.items()})
    floors = zones.pop(SYSTEM).to_numpy() if SYSTEM in zones else np.zeros(len(zones))
    places = in_zones(scenario, zones.columns, by_area=False)
    return Listed(
        name=product.name,
        words=product.words or product.name.replace("_", " "),
        places=places,
        floors=floors[None],
        local=by_place(places, zones),
        held=product.held,
        cure=(
            "Lower its requirement, or add generators that sell reserve"
            if product.held
            else "Lower its requirement, add units that sell it, or give it `held` for generators"
        ),
    )


def listed_constraint(constraint: Constraint, scenario: Scenario) -> Listed:
    subject = f"The constraint '{constraint.name}'"
    agents = agent_kinds(scenario)
    if not isinstance(constraint.of, str):
        raise InputError(f"{subject}: of is {constraint.of!r}. Give the name of one product.")
    weights = _asked(lambda given: dict(constraint.weights(given)), scenario, subject)
    for name in weights.keys() - agents.keys():
        raise InputError(f"{subject}: no unit is called '{name}'. {suggestion(str(name), agents)}")
    return Listed(
        name=constraint.name,
        words=constraint.words or constraint.name.replace("_", " "),
        unit="",
        priced_per="/h per unit",
        floors=-_by_period(_asked(constraint.most, scenario, subject), scenario, subject)[None],
        of=constraint.of,
        weights={name: _by_period(weight, scenario, subject) for name, weight in weights.items()},
        cure="Raise its limit",
    )


def _asked(function: Callable[[Scenario], Any], scenario: Scenario, subject: str) -> Any:
    try:
        return function(scenario)
    except MarketError:
        raise
    except Exception as error:
        raise plugin_error(subject, error) from error


def _by_period(values: Any, scenario: Scenario, subject: str) -> Array:
    periods = len(scenario.load)
    try:
        numbers = np.broadcast_to(in_label_order(values, scenario.load.index), periods)
    except (TypeError, ValueError):
        numbers = np.full(1, np.nan)
    if not np.isfinite(numbers).all():
        raise InputError(f"{subject}: give one number, or one for each of the {periods} periods.")
    return numbers.copy()
