"""What passes between the agents and the operator."""

from collections.abc import Mapping
from dataclasses import dataclass

from inertia_market.numeric import Array

# Each product, and the name of the quantity of it that a resource sells.
PRODUCTS = {"energy": "energy_mw", "reserve": "reserve_share", "inertia": "inertia_mws"}
COMMITTED = "committed"

# One resource's quantities by name, with a value for each period: what it sells, and its other
# decisions. An award and a best response are both schedules.
Schedule = Mapping[str, Array]


@dataclass(frozen=True)
class Offer:
    """The limits and costs that a resource declares, named as the scenario's columns are.

    Three terms are not columns: the part of its capacity that is `available` for energy and
    reserve; whether it `must_run`; and its `error_scale`, the claimed over the true deviation.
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
    `running` is False in the answer of a generator that chooses to be off.
    """

    sold: Mapping[str, Array]
    profit: Array
    independent: bool
    running: bool = True


@dataclass(frozen=True)
class Prices:
    """All posted prices, by period: λ by node, γ, χ, and κ by generator. All are rates per hour."""

    energy: Mapping[str, Array]
    reserve: Array
    inertia: Array
    commitment: Mapping[str, Array] | None = None

    def quote(self, offer: Offer) -> Quote:
        return Quote(
            {"energy": self.energy[offer.bus], "reserve": self.reserve, "inertia": self.inertia},
            self.commitment.get(offer.name) if self.commitment else None,
        )


@dataclass(frozen=True)
class Outcome:
    """What the operator posts: the prices, each agent's award, and each line's flow in MW."""

    prices: Prices
    awards: Mapping[str, Schedule]
    flows: Mapping[str, Array]
