"""What a rolling run is asked to do."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.formulation.lags import whole_periods
from inertia_market.formulation.rules import FORMULATIONS
from inertia_market.numeric import Array
from inertia_market.products.listed import Listed
from inertia_market.products.register import products_of
from inertia_market.scenarios.checking.data_warnings import data_warnings
from inertia_market.scenarios.columns import AGENT_TABLES
from inertia_market.scenarios.scenario import Scenario, units_of
from inertia_market.scenarios.settings import Options
from inertia_market.scenarios.window import Pace, Window, cut, uncycled, windows
from inertia_market.solving import solver_warnings
from inertia_market.wording import listing


@dataclass(frozen=True)
class Plan:
    """`commitment`, if it is given, covers the whole scenario."""

    scenario: Scenario
    options: Options
    pace: Pace
    commitment: pd.DataFrame | None

    def __post_init__(self) -> None:
        solver_warnings(self.options.solver)
        skips_first_period = FORMULATIONS[self.options.formulation].authors_storage_levels
        if len(self.windows) > 1 and skips_first_period and not self.scenario.storage.empty:
            raise InputError(
                f"--formulation {self.options.formulation} leaves storage's level unchanged in a "
                "first period, so every day would get energy from nowhere. Use paper or corrected."
            )
        if self.scenario.settings.plugins and len(self.windows) > 1:
            self._check_plugins()

    def _check_plugins(self) -> None:
        """A plug-in works out its requirement from the periods that it is shown."""
        whole = products_of(self.market)
        for window in self.windows:
            for end in {window.kept_end, window.end}:
                part = products_of(cut(self.market, replace(window, end=end), None))
                for name in whole.keys() & set(self.scenario.settings.plugins or []):
                    asked = _asked(whole[name])[:, window.start : end]
                    found = _asked(part[name])
                    if asked.shape != found.shape or not np.allclose(asked, found):
                        raise InputError(
                            f"The plug-in '{name}' asks for other amounts in day {window.day} "
                            "alone than in the whole scenario, so it cannot be rolled. Work out "
                            "each period's amount from that period's data only, or use run."
                        )

    @cached_property
    def windows(self) -> list[Window]:
        return windows(self.scenario, self.pace)

    @cached_property
    def market(self) -> Scenario:
        """The scenario as it is rolled."""
        return uncycled(self.scenario) if len(self.windows) > 1 else self.scenario

    @cached_property
    def held_periods(self) -> int:
        """In how many periods after a day secure storage still holds energy for that day's shares.

        Without storage_hours it is to the end of the horizon. Unless the first day sees all the
        run, each window is a horizon of its own, or a long run would leave storage no reserve.
        """
        settings = self.scenario.settings
        periods = len(self.scenario.load)
        if not settings.security.storage:
            return 0
        if (hours := settings.security.storage_hours) is None:
            return periods * (self.windows[0].end == periods)
        return min(int(whole_periods(np.array(hours), settings.period_hours)), periods)

    @property
    def warnings(self) -> list[str]:
        units = self.scenario.storage
        cyclic = units.index[units["cyclic"] != self.market.storage["cyclic"]]
        note = (
            f"No day sees the whole cycle of {listing(cyclic)}, so the level starts at "
            "energy_initial_mwh and ends no lower."
        )
        foreign = [
            f"The technology '{kind}' starts each day afresh: no state of its units is carried."
            for kind, table in units_of(self.scenario).items()
            if kind not in AGENT_TABLES and len(table) and len(self.windows) > 1
        ]
        return [*data_warnings(self.scenario), *[note] * bool(len(cyclic)), *foreign]

    @property
    def choices(self) -> dict[str, object]:
        """Every option, by its name in Python."""
        given = {"commitment_given": self.commitment is not None}
        return self.pace.model_dump() | self.options.model_dump() | given

    def describe(self, window: Window) -> str:
        """'Day 2 (periods 25 to 48, looking ahead to 60)'."""
        labels = self.scenario.load.index
        first, last = labels[window.start], labels[window.kept_end - 1]
        kept = f"period {first}" if first == last else f"periods {first} to {last}"
        ahead = f", looking ahead to {labels[window.end - 1]}" * (window.end > window.kept_end)
        return f"Day {window.day} ({kept}{ahead})"


def _asked(product: Listed) -> Array:
    """Every row of numbers that a plug-in gives, by period."""
    local = [] if product.local is None else [product.local]
    return np.vstack([product.floors, *local, *product.weights.values()])
