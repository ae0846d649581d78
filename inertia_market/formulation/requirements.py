"""What the operator must buy. Each requirement gives its variables and constraints."""

from inertia_market.formulation.floors import Floors
from inertia_market.formulation.frequency import Frequency
from inertia_market.formulation.grid import Grid
from inertia_market.formulation.network import Network
from inertia_market.formulation.purchase import Requirement
from inertia_market.formulation.rules import MarketRules


def requirements_of(rules: MarketRules, grid: Grid) -> list[Requirement]:
    """Each product that is bought belongs to exactly one."""
    joint: list[Requirement] = [Network(rules, grid)]
    if rules.responses:
        joint.append(Frequency(rules))
    taken = {name for requirement in joint for name in requirement.products}
    rest = [
        listed for name, listed in rules.products.items() if listed.is_bought and name not in taken
    ]
    return [*joint, *map(Floors, rest)]
