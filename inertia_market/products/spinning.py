"""Spinning reserve: a fixed amount of room above the generators' output."""

from collections.abc import Iterator

from inertia_market.hooks import Product
from inertia_market.products.from_hooks import listed_product
from inertia_market.products.listed import Listed
from inertia_market.scenarios.scenario import Scenario, spinning_requirement

SPINNING = Product("spinning", spinning_requirement, held="above", words="spinning reserve")


def spinning(scenario: Scenario) -> Iterator[Listed]:
    """Spinning reserve. Only a market that buys it has columns for it."""
    always = scenario.settings.market.always_bought or []
    if spinning_requirement(scenario).any() or SPINNING.name in always:
        yield listed_product(SPINNING, scenario)
