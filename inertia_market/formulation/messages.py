"""What passes between the agents and the operator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inertia_market.numeric import Array
from inertia_market.products.listed import Listed, column_of

COMMITTED = "committed"

# One resource's quantities by name, with a value for each period: what it sells, and its other
# decisions. An award and a best response are both schedules.
Schedule = Mapping[str, Array]


@dataclass(frozen=True)
class OfferTerms:
    """The limits and costs that a resource declares, named as the scenario's columns are.

    Only a false offer changes these three terms: the part of its capacity that is `available` for
    energy and reserve; whether it would `self_commit`; and its `error_scale`, the claimed over the
    true deviation. Series and curves are terms too.
    """

    name: str
    kind: str
    bus: str
    terms: Mapping[str, float | Array]
    # Its own bus, where `bus` is the one node of a market with no network.
    site: str = ""

    def place(self, product: Listed) -> int:
        """Where it delivers the product."""
        return product.places.of_bus.get(self.site or self.bus, 0)


def cost_term(product: str) -> str:
    """The term with an offer's own price for a product, in $/h for each unit sold."""
    return f"cost of {product}"


def most_term(response: str) -> str:
    return f"most of {response}"


@dataclass(frozen=True)
class Quote:
    """The prices that one agent faces in each period, by product, and its κ if it has one."""

    products: Mapping[str, Array]
    commitment: Array | None = None

    def revenue(self, schedule: Schedule, period_hours: float) -> dict[str, Array]:
        """Price × quantity sold, in $, by product and period."""
        return {
            product: period_hours * price * schedule[column_of(product)]
            for product, price in self.products.items()
        }


@dataclass(frozen=True)
class Answer:
    """What an agent would sell at a quote, by product and period, and its profit in $ by period.

    If its periods are `independent`, it could mix this answer with others period by period.
    `running` is a generator's commitment.
    """

    sold: Mapping[str, Array]
    profit: Array
    independent: bool
    running: Array | float = 1.0


@dataclass(frozen=True)
class Prices:
    """All posted prices, as rates per hour: each product's by place and period, κ by generator."""

    products: Mapping[str, Listed]
    by_place: Mapping[str, Array]
    commitment: Mapping[str, Array] | None = None

    @cached_property
    def energy(self) -> dict[str, Array]:
        """λ by node."""
        return dict(zip(self.products["energy"].places.names, self.by_place["energy"], strict=True))

    @cached_property
    def services(self) -> dict[str, Array]:
        """One price a period for each of the other products."""
        others = {name: listed for name, listed in self.products.items() if name != "energy"}
        return {name: listed.system_price(self.by_place[name]) for name, listed in others.items()}

    def quote(self, offer: OfferTerms) -> Quote:
        return Quote(
            {
                name: self.by_place[name][offer.place(listed)]
                for name, listed in self.products.items()
            },
            self.commitment.get(offer.name) if self.commitment else None,
        )


@dataclass(frozen=True)
class Outcome:
    """What the operator posts: the prices, each agent's award, and each line's and link's flow."""

    prices: Prices
    awards: Mapping[str, Schedule]
    flows: Mapping[str, Array]

    def sold(self, product: Listed, offers: Sequence[OfferTerms]) -> Array:
        """By place and period."""
        amounts = np.zeros(self.prices.by_place[product.name].shape)
        column = column_of(product.name)
        for offer in offers:
            amounts[offer.place(product)] += self.awards[offer.name][column]
        return amounts
