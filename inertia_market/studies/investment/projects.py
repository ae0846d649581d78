"""What may be built or closed, as arrays with an entry for each project."""

from dataclasses import dataclass
from math import nan
from typing import Self

import numpy as np

from inertia_market.errors import InputError
from inertia_market.numeric import Array
from inertia_market.scenarios.inertia import stored_energy
from inertia_market.scenarios.scenario import Scenario
from inertia_market.wording import listing

# The copies of each project, in the order of projects.csv.
Fleet = tuple[int, ...]


@dataclass(frozen=True)
class Projects:
    units: tuple[str, ...]
    # In $ a year for each copy.
    annual_cost: Array
    in_service: Fleet
    most: Fleet
    # The most inertia that a copy can sell, in MW·s. NaN if it sells none.
    inertia_mws: Array

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        table = scenario.projects
        if table.empty:
            raise InputError(
                f"{scenario.settings.name}: it has no projects.csv, so there is nothing to build "
                "or close. Add one, with the columns unit and annual_cost, or try low-inertia-year."
            )
        storage = scenario.storage
        inertia = {
            **stored_energy(scenario).max().to_dict(),
            **(storage["inertia_max_s"] * storage["discharge_max_mw"]).to_dict(),
        }
        return cls(
            units=tuple(table["unit"]),
            annual_cost=table["annual_cost"].to_numpy(dtype=float),
            in_service=tuple(map(int, table["in_service"])),
            most=tuple(map(int, table["most"])),
            inertia_mws=np.array([inertia.get(unit) or nan for unit in table["unit"]]),
        )

    def by_unit(self, fleet: Fleet) -> dict[str, int]:
        return dict(zip(self.units, fleet, strict=True))

    def words(self, fleet: Fleet) -> str:
        return fleet_words(self.by_unit(fleet))


def fleet_words(built: dict[str, int]) -> str:
    return listing((f"{copies} × {unit}" for unit, copies in built.items()), 8)


def with_copies(fleet: Fleet, project: int, copies: int) -> Fleet:
    return (*fleet[:project], copies, *fleet[project + 1 :])
