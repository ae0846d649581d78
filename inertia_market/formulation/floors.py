"""A product of which so much is required in each area, and perhaps in zones.

The paper has two: the shares of reserve (11l), and inertia (17g). Their right-hand sides are here.
"""

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import gather
from inertia_market.formulation.purchase import Position, Purchase, Requirement
from inertia_market.products.listed import Listed


class Floors(Requirement):
    account = "surplus_payment"

    def __init__(self, product: Listed) -> None:
        self.product = product
        self.products = [product.name]
        words = product.words.capitalize().replace("{", "{{").replace("}", "}}")
        self.complaint = (
            words + " is in surplus in {when}, yet has a price: {total} is paid for the surplus."
        )
        if product.of:
            self.complaint = (
                f"{words} has room to spare in {{when}}, yet has a price, worth {{total}}."
            )
        elif not self.leaves_no_choice:
            self.complaint = (
                f"{words} could be had for {{total}} less in {{when}}, at these prices."
            )

    def purchase(self) -> Purchase:
        add_floors(purchase := Purchase(), self.product)
        return purchase

    def safety_bounds(self, purchase: Purchase, position: Position) -> list[cp.Constraint]:
        return within_offers(purchase, position, self.product)

    @property
    def leaves_no_choice(self) -> bool:
        return (
            self.product.local is None
            and self.product.shortfall_price is None
            and not _is_divided(self.product)
        )


def add_floors(purchase: Purchase, product: Listed) -> cp.Expression:
    """Returns what counts towards each area's floor, with any shortfall."""
    name = product.name
    places = product.places
    floors = product.floors
    counted: cp.Expression = cp.Constant(floors)
    total = counted
    if product.holds_frequency or product.local is not None or _is_divided(product):
        counted = purchase.variable(name, (len(places.names), floors.shape[1]))
        total = gather(places.area, len(floors)) @ counted
        local = 0 if product.local is None else product.local
        purchase.constraints |= {
            f"{name} floor": [total >= floors],
            f"{name} in a zone": [counted >= local],
        }
    if product.shortfall_price is not None:
        most = np.full(counted.shape, np.inf) if product.may_exceed else floors
        counted = counted - purchase.going_short(name, product.shortfall_price, most)
        if product.may_exceed:
            purchase.constraints[f"{name} shortfall"].append(counted >= 0)
    purchase.amounts[name] = counted
    return total


def within_offers(purchase: Purchase, position: Position, product: Listed) -> list[cp.Constraint]:
    sold = position.sold[product.name]
    most = np.maximum(position.offered.get(product.name, product.required), sold)
    return [purchase.amounts[product.name] <= most]


def _is_divided(product: Listed) -> bool:
    """Whether its places are other than its areas."""
    return not np.array_equal(product.places.area, np.arange(len(product.floors)))
