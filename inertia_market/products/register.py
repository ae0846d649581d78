"""A market's products, in the order of their columns."""

from dataclasses import replace

from inertia_market.errors import InputError
from inertia_market.hooks import Constraint, Product, registered, require
from inertia_market.products.energy import energy
from inertia_market.products.from_hooks import listed_constraint, listed_product
from inertia_market.products.inertia import inertia
from inertia_market.products.listed import Listed
from inertia_market.products.reserve import reserve
from inertia_market.products.responses import responses
from inertia_market.products.spinning import spinning
from inertia_market.scenarios.columns import TAKEN_NAMES
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.uncertainty import FarmErrors
from inertia_market.wording import suggestion


@uses_plugins
def products_of(scenario: Scenario, errors: FarmErrors | None = None) -> dict[str, Listed]:
    """`errors` replaces the scenario's own, as when a farm misstates them."""
    needed = scenario.settings.plugins or []
    require(needed, "The scenario")
    for name in set(needed) & set(TAKEN_NAMES):
        raise InputError(f"A plug-in cannot be called '{name}', which is built in. Rename it.")
    listed = [
        energy(scenario),
        reserve(scenario, errors),
        inertia(scenario),
        *spinning(scenario),
        *responses(scenario),
        *(
            listed_product(product, scenario)
            for n, product in registered(Product).items()
            if n in needed
        ),
        *(listed_constraint(c, scenario) for n, c in registered(Constraint).items() if n in needed),
    ]
    sold = [product.name for product in listed if product.of is None]
    for product in listed:
        if product.of not in (None, *sold):
            raise InputError(
                f"The constraint '{product.name}': this market has no product '{product.of}'. "
                f"{suggestion(str(product.of), sold)}"
            )
    always = scenario.settings.market.always_bought or []
    caps = scenario.settings.market.offer_cap or {}
    for key, names in (("always_bought", set(always)), ("offer_cap", set(caps))):
        for name in names - set(sold):
            raise InputError(
                f"scenario.toml, key market.{key}: this market has no product '{name}'. "
                f"{suggestion(name, sold)}"
            )
    return {p.name: replace(p, always_bought=p.name in always) for p in listed}
