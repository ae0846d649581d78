"""A product as one market lists it: all that any other part needs to know of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from inertia_market.currency import currency
from inertia_market.numeric import Array, Indices, Mask

_COLUMNS = {"reserve": "reserve_share", "inertia": "inertia_mws"}


def column_of(product: str) -> str:
    """The name, in a schedule, of the quantity sold."""
    return _COLUMNS.get(product, f"{product}_mw")


@dataclass(frozen=True)
class Response:
    """It starts after `delay_s`, rises evenly for `ramp_s`, and then holds for `duration_h`."""

    ramp_s: float
    delay_s: float
    duration_h: float

    def reached(self, seconds: Array) -> Array:
        """The fraction of the response that is being delivered at these times."""
        return np.clip((seconds - self.delay_s) / self.ramp_s, 0, 1)

    def given(self, seconds: Array) -> Array:
        """G(t): the MW·s that one MW of the response has delivered."""
        held = np.maximum(seconds - self.delay_s - self.ramp_s, 0)
        return np.asarray(self.ramp_s * self.reached(seconds) ** 2 / 2 + held)


@dataclass(frozen=True, eq=False, kw_only=True)
class Places:
    """Where a product is delivered. Each place has a price, and lies in one area."""

    kind: Literal["bus", "zone", "system"] = "system"
    names: tuple[str, ...] = ("system",)
    area: Indices = field(default_factory=lambda: np.zeros(1, dtype=np.intp))
    # The place of each bus. A bus that is not named is in the first.
    of_bus: Mapping[str, int] = field(default_factory=dict)

    def by_area(self, amounts: Array) -> Array:
        totals = np.zeros((self.area.max() + 1, amounts.shape[1]))
        np.add.at(totals, self.area, amounts)
        return totals


@dataclass(frozen=True, eq=False, kw_only=True)
class Listed:
    name: str
    words: str
    unit: str = "MW"
    # What follows the currency in the unit of its price.
    priced_per: str = "/h per MW"
    places: Places = field(default_factory=Places)
    # What is required in each area, and in each place of its own, by period.
    floors: Array
    local: Array | None = None
    # Whether more than is required may be bought. Then its price cannot be negative.
    may_exceed: bool = True
    # Whether the frequency's limits ask for it too, beyond its floors.
    holds_frequency: bool = False
    always_bought: bool = False
    shortfall_price: float | None = None
    # A price that is posted in place of its own.
    tariff: float | None = None
    # Among equal prices, those of a lower order are brought nearest to zero first.
    tie_order: int = 4
    # The side of its output on which a generator keeps room for it.
    held: Literal["above", "below"] | None = None
    response: Response | None = None
    # A constraint is a product too. Each unit sells minus its weight × what it sells `of` another.
    of: str | None = None
    weights: Mapping[str, Array] = field(default_factory=dict)
    # What to do if it is short.
    cure: str = "Lower its requirement, or add units that sell it"

    @property
    def price_unit(self) -> str:
        return currency() + self.priced_per

    @property
    def column(self) -> str | None:
        """Its column of dispatch.csv. A constraint has none: it follows from another product's."""
        return None if self.of else column_of(self.name)

    @property
    def required(self) -> Array:
        """The total requirement, by period."""
        least = self.floors if self.local is None else self.places.by_area(self.local)
        return np.asarray(np.maximum(self.floors, least).sum(axis=0))

    @property
    def may_have_price(self) -> Mask:
        """By period, whether the product can have a price other than zero."""
        return np.asarray((self.required != 0) | self.holds_frequency | bool(self.of))

    @property
    def is_bought(self) -> bool:
        return self.name == "energy" or self.always_bought or bool(self.may_have_price.any())

    @property
    def has_local_prices(self) -> bool:
        """Whether it has a table of prices by place, beside its one in service_prices.csv."""
        return self.places.kind != "system" and self.name != "energy"

    def system_price(self, prices: Array) -> Array:
        """One price for each period, from those by place.

        At buses it is what load pays. In zones it is the lowest, which is earned anywhere in an
        area; several areas are weighed by their floors.
        """
        places = self.places
        if places.kind == "bus" and self.local is not None:
            return np.asarray((prices * self.local).sum(axis=0))
        lowest = np.array([prices[places.area == n].min(axis=0) for n in range(len(self.floors))])
        weights = np.where(self.floors.any(axis=0), np.abs(self.floors), 1)
        return np.asarray((lowest * (weights / weights.sum(axis=0))).sum(axis=0))
