"""What passes between the agents and the operator."""

from collections.abc import Mapping
from dataclasses import dataclass

from inertia_market.numeric import Array

# Each product, and the name of the quantity of it that a resource sells.
PRODUCTS = {
    "energy": "energy_mw",
    "reserve": "reserve_share",
    "inertia": "inertia_mws",
    "spinning": "spinning_mw",
}
PRODUCT_NAMES = {product: product for product in PRODUCTS} | {"spinning": "spinning reserve"}
# The products of which more than is required may be bought. Their prices cannot be negative.
MAY_EXCEED = ("inertia", "spinning")
COMMITTED = "committed"

# One resource's quantities by name, with a value for each period: what it sells, and its other
# decisions. An award and a best response are both schedules.
Schedule = Mapping[str, Array]


@dataclass(frozen=True)
class Offer:
    """The limits and costs that a resource declares, named as the scenario's columns are.

    Three terms only a false offer changes: the part of its capacity that is `available` for energy
    and reserve; whether it would `self_commit`; and its `error_scale`, the claimed over the true
    deviation. Series and curves are terms too.
    """

    name: str
    kind: str
    bus: str
    terms: Mapping[str, float | Array]


@dataclass(frozen=True)
class Quote:
    """The prices that one agent faces in each period, by product, and its κ if it has one."""

    products: Mapping[str, Array]
    commitment: Array | None = None

    def revenue(self, schedule: Schedule, period_hours: float) -> dict[str, Array]:
        """Price × quantity sold, in $, by product and period."""
        return {
            product: period_hours * price * schedule[PRODUCTS[product]]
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
    """All posted prices, as rates per hour: λ by node, the others by product, κ by generator."""

    energy: Mapping[str, Array]
    services: Mapping[str, Array]
    commitment: Mapping[str, Array] | None = None

    def quote(self, offer: Offer) -> Quote:
        return Quote(
            {"energy": self.energy[offer.bus], **self.services},
            self.commitment.get(offer.name) if self.commitment else None,
        )


@dataclass(frozen=True)
class Outcome:
    """What the operator posts: the prices, each agent's award, and each line's flow in MW."""

    prices: Prices
    awards: Mapping[str, Schedule]
    flows: Mapping[str, Array]
