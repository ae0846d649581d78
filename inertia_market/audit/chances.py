"""How likely a schedule is to exceed the limits of lines, ramps and storage, without sampling.

Each limit has two tables of chances, by period and subject: one for each direction.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypedDict

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr, stdtrit

from inertia_market.audit.convolution import Lattice, change_beyond
from inertia_market.audit.exposure import TOLERANCE, Exposure, Farms, Generators, Stores
from inertia_market.audit.market_results import MarketResults
from inertia_market.numeric import Array, Indices
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options
from inertia_market.wording import listing, period_list

# Normal scores and their weights, at which levels are worked out.
_SCORES = np.linspace(-7, 7, 701)
_WEIGHTS = np.diff(ndtr(np.r_[-np.inf, (_SCORES[1:] + _SCORES[:-1]) / 2, np.inf]))
# A chance from those scores is accurate to a few percent, so a warning needs this multiple of the
# risk.
_RISK_TOLERANCE_FACTOR = 1.05
# Under `empirical`, a secure line's margin is a tail mean, which only approximates the quantile.
# A warning about such a line needs this multiple of the risk.
_SKEWED = 1.5


class WorstChance(TypedDict):
    chance: float
    subject: str
    period: str


@dataclass(frozen=True)
class Worst:
    chance: float
    direction: int
    t: int
    at: int
    # The other subjects whose chance is above their risk.
    others: list[str]


class Chances:
    """The chances under the market's statistics of the error. `chebyshev` counts as normal."""

    def __init__(
        self, scenario: Scenario, market_results: MarketResults, days: Sequence[int] = (0,)
    ) -> None:
        self.scenario = scenario
        self.exposure = Exposure(scenario, market_results, days)
        self.periods = list(scenario.load.index)
        self._assumed = scenario.settings.uncertainty
        self._empirical = self._assumed.distribution == "empirical" and len(scenario.wind) > 0

    @cached_property
    def lines(self) -> Array:
        lines = self.exposure.lines
        errors = self.exposure.errors
        chances = np.zeros((2, *lines.rooms[0].shape))
        for t in range(len(self.periods) if len(lines.names) else 0):
            shift = lines.per_error(t)
            rooms = np.array([room[t] for room in lines.rooms])
            if self._empirical:
                past = errors.past_errors(t)
                near = np.abs(past).max(axis=0) @ np.abs(shift) > rooms.min(axis=0)
                moved = past @ shift[:, near]
                for way, sign in enumerate((1, -1)):
                    chances[way, t, near] = (sign * moved > rooms[way, near]).mean(axis=0)
            else:
                mean = errors.mean[t] @ shift
                variance = (shift * (errors.covariance(t) @ shift)).sum(axis=0)
                chances[:, t] = self._tail(rooms - [mean, -mean], np.sqrt(variance.clip(min=0)))
        return chances

    def powers(self, units: Generators | Stores | Farms) -> Array:
        """The chances that these units exceed their maximum, and their minimum, power."""
        mean, std = (units.share * moment[:, units.area] for moment in self.exposure.moments)
        rooms = [units.most - units.output - mean, units.output + mean - units.least]
        return self._beyond(rooms + units.slack, np.abs(std), units.area)

    def ramps(self, correlation: float = 0.0) -> Array:
        """The chances of exceeding ramp limits, with this correlation of consecutive errors."""
        units = self.exposure.generators
        mean, std = (units.share * moment[:, units.area] for moment in self.exposure.moments)
        change = units.change + np.diff(mean, axis=0, prepend=0)
        before = np.vstack([0 * std[:1], std[:-1]])
        rooms = np.array([units.rise - change, units.fall + change]) + units.slack
        if not self._empirical:
            variance = std**2 + before**2 - 2 * correlation * std * before
            return self._tail(rooms, np.sqrt(variance.clip(min=0)))
        chances = self._beyond(rooms, np.abs(std), units.area)
        for t, unit in np.argwhere((before > 0) & np.isfinite(rooms).any(axis=0)):
            area = units.area[unit]
            now = std[t, unit] * self._histories[t][area]
            earlier = before[t, unit] * self._histories[t - 1][area]
            chances[:, t, unit] = change_beyond(earlier, now, rooms[:, t, unit], correlation)
        return chances

    @cached_property
    def levels(self) -> tuple[Array, Array]:
        """The chances that storage is too empty or too full: for independent and lasting errors."""
        stores = self.exposure.stores
        mean, std = self.exposure.moments
        rooms, lasting = np.zeros((2, 2, *stores.level.shape))
        spread = np.zeros(stores.level.shape)
        by_history = np.zeros(rooms.shape)
        departures = [Lattice() for _ in stores.names]
        level = stores.before[0]
        expected = stores.before[0]
        variance = 0.0 * stores.lowest
        low, high = stores.lowest - stores.slack, stores.highest + stores.slack
        for t in range(len(self.periods) if len(stores.names) else 0):
            error = (mean[t] + std[t] * self._quantiles(t))[:, stores.area]
            level = stores.followed(t, level, error)
            lasting[:, t] = _WEIGHTS @ (level < low), _WEIGHTS @ (level > high)
            gain = stores.gain(*stores.powers(t, stores.output[t] + stores.share[t] * error))
            usual = _WEIGHTS @ gain
            less, more = stores.spill_range(t)
            variance = stores.carried(t) ** 2 * variance + _WEIGHTS @ (gain - usual) ** 2
            unspilt = stores.unspilt_level(t, expected, usual)
            rooms[:, t] = (unspilt + less - low, high + more - unspilt)
            spread[t] = variance**0.5
            expected = stores.next_level(t, expected, usual)
            if self._empirical:
                by_history[:, t] = self._levels_by_history(t, departures, usual, rooms[:, t])
        return by_history if self._empirical else self._tail(rooms, spread), lasting

    def _levels_by_history(
        self, t: int, departures: list[Lattice], usual: Array, rooms: Array
    ) -> Array:
        """Adds this period to each store's `departures` from its expected level."""
        stores = self.exposure.stores
        mean, std = self.exposure.moments
        errors = (mean[t] + std[t] * np.column_stack(self._histories[t]))[:, stores.area]
        gains = stores.gain(*stores.powers(t, stores.output[t] + stores.share[t] * errors))
        chances = np.zeros(rooms.shape)
        for unit, carried in enumerate(stores.carried(t)):
            total = departures[unit] = departures[unit].plus(gains[:, unit] - usual[unit], carried)
            chances[:, unit] = total.below(-rooms[0, unit]), total.above(rooms[1, unit])
        return chances

    def worst(self) -> dict[str, WorstChance | None]:
        """For a summary: each kind's highest chance, if periods are independent."""
        exposure = self.exposure
        kinds = {
            "line": (self.lines, exposure.lines.names),
            "storage_energy": (self.levels[0], exposure.stores.names),
            "ramp": (self.ramps(), exposure.generators.names),
        }
        found: dict[str, WorstChance | None] = dict.fromkeys(kinds)
        for kind, (chances, names) in kinds.items():
            if worst := _worst(chances, names, 1e-6):
                found[kind] = {
                    "chance": round(worst.chance, 6),
                    "subject": names[worst.at],
                    "period": self.periods[worst.t],
                }
        return found

    def warnings(self, options: Options) -> list[str]:
        if self.scenario.wind.empty:
            return []
        needs = " and the corrected formulation" * (options.formulation != "corrected")
        cure = f"Add --secure{needs} to keep that within the risk."
        return [
            *self._line_warnings(cure),
            *self._level_warnings(cure),
            *self._ramp_warnings(cure),
            *self._calm_warnings(),
        ]

    def _line_warnings(self, cure: str) -> Iterator[str]:
        lines = self.exposure.lines
        risk = self.scenario.settings.risk
        if lines.promised and self._empirical:
            risk = _SKEWED * risk
            cure = "Its past errors are very skewed. Lower the risk."
        elif lines.promised:
            return
        if worst := _worst(self.lines, lines.names, risk):
            pushers = listing(lines.pushers(worst.t, worst.at))
            why = f", with the answer of {pushers} to it," if pushers else ""
            yield (
                f"The wind's error{why} overloads line {lines.names[worst.at]} "
                f"{self._how_often(worst)}. {cure}"
            )

    def _level_warnings(self, cure: str) -> Iterator[str]:
        stores = self.exposure.stores
        independent, lasting = self.levels
        risk = np.array(stores.risks)[:, None]
        sellers = stores.names[np.abs(stores.share).max(axis=0) > TOLERANCE]
        if stores.secured and not stores.promised and len(sellers):
            hours = self.scenario.settings.security.storage_hours
            cure = "Drop storage_hours to cover the whole day."
            yield (
                f"With storage_hours = {hours:g}, the promise for {listing(sellers)} holds only if "
                f"the level is traded back to its schedule within {hours:g} h. Left alone, it may "
                "be out of range half of the time."
            )
        elif stores.secured:
            cure = (
                "The market counts the losses on a large mean error as if the unit could charge "
                "and discharge at once. Take the mean error out of the forecast."
            )
        # Under the secure rule, errors that last are the worst case, and their chance is exact.
        worst = None if stores.promised else _worst(independent, stores.names, risk)
        when = "" if worst else ", if errors last for hours as real ones do"
        if worst := worst or _worst(lasting, stores.names, risk):
            yield (
                f"{stores.names[worst.at]} lacks the {('energy', 'room')[worst.direction]} for its "
                f"share of the wind's error {self._how_often(worst)}{when}. {cure}"
            )

    def _ramp_warnings(self, cure: str) -> Iterator[str]:
        units = self.exposure.generators
        if not units.promised and (worst := _worst(self.ramps(), units.names, units.risk)):
            yield (
                f"{units.names[worst.at]} cannot ramp {('up', 'down')[worst.direction]} fast "
                f"enough for its share of the wind's error {self._how_often(worst)}. {cure}"
            )

    def _calm_warnings(self) -> Iterator[str]:
        farms = self.scenario.wind
        still = self.scenario.wind_power.to_numpy() <= TOLERANCE * farms["p_max_mw"].to_numpy()
        sold = still & (self.exposure.awarded("inertia_mws", farms) > 0)
        if sold.any():
            names = farms.index[sold.any(axis=0)]
            yield (
                f"{listing(names)} sell{'s' * (len(names) == 1)} inertia with a forecast of 0 MW, "
                f"in {period_list(self.periods, sold.any(axis=1))}. A still rotor has none to "
                "give. Set wind_inertia.csv to 0 there."
            )

    def _how_often(self, worst: Worst) -> str:
        others = f" (also above the risk: {listing(worst.others, 4)})" if worst.others else ""
        chance = f"{100 * worst.chance:.0f}" if worst.chance > 0.1 else f"{100 * worst.chance:.2g}"
        return f"with a chance of {chance}% in period {self.periods[worst.t]}{others}"

    def _tail(self, room: Array, spread: Array) -> Array:
        """The chance that an error of mean 0 and this deviation is above the room."""
        score = _scores(room, spread)
        if self._assumed.distribution != "student-t":
            return np.asarray(ndtr(-score))
        freedom = self._assumed.degrees_of_freedom
        return np.asarray(stdtr(freedom, -score / np.sqrt(1 - 2 / freedom)))

    def _beyond(self, rooms: Array, spread: Array, area: Indices) -> Array:
        """The chances that a shortfall of wind exceeds the first room, and a surplus the second."""
        if not self._empirical:
            return self._tail(rooms, spread)
        scores = _scores(rooms, spread)
        chances = np.zeros(rooms.shape)
        for t, histories in enumerate(self._histories):
            for number, past in enumerate(histories):
                up, down = scores[:, t, area == number]
                above = len(past) - np.searchsorted(past, up, side="right")
                chances[:, t, area == number] = above, np.searchsorted(past, -down)
                chances[:, t, area == number] /= len(past)
        return chances

    def _quantiles(self, t: int) -> Array:
        """Each area's standardised error at each of the scores."""
        if self._empirical:
            return np.column_stack(
                [np.quantile(past, ndtr(_SCORES)) for past in self._histories[t]]
            )
        return self._shape[:, None]

    @cached_property
    def _shape(self) -> Array:
        if self._assumed.distribution != "student-t":
            return _SCORES
        freedom = self._assumed.degrees_of_freedom
        return np.asarray(stdtrit(freedom, ndtr(_SCORES)) * np.sqrt(1 - 2 / freedom))

    @cached_property
    def _histories(self) -> list[list[Array]]:
        areas = self.exposure.areas
        periods = range(len(self.periods))
        return [[np.sort(area.standardised_history(t)) for area in areas] for t in periods]


def _scores(room: Array, spread: Array) -> Array:
    return np.asarray(
        np.divide(room, spread, np.where(room < 0, -np.inf, np.inf), where=spread > 0)
    )


def _worst(chances: Array, names: pd.Index, risk: Array | float) -> Worst | None:
    """The highest of the chances that are above their risk."""
    above = np.where(chances > _RISK_TOLERANCE_FACTOR * risk, chances, 0)
    if not above.any():
        return None
    direction, t, at = map(int, np.unravel_index(above.round(9).argmax(), above.shape))
    highest = pd.Series(above.max(axis=(0, 1)), names).drop(names[at])
    others = highest[highest > 0].sort_values(ascending=False, kind="stable").index
    return Worst(float(above[direction, t, at]), direction, t, at, list(others))
