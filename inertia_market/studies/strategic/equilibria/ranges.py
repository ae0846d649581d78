"""The continuous ranges from which a strategic firm picks its offer.

An offer is an array: caps by unit and period, or one markup. All columns are searched at once, and
a column's sum is its place on the line that is searched.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from inertia_market.agents.misstatement import Misstatement, Profile, limited
from inertia_market.errors import InputError
from inertia_market.formulation.messages import COMMITTED, OfferTerms
from inertia_market.numeric import Array
from inertia_market.studies.strategic.exchange import Day, Exchange

# The term that says how much each kind of unit could produce.
_CAPACITY = {"generator": "most_mw", "wind": "forecast_mw"}
_SLACK = 1e-7


@dataclass(frozen=True)
class Line:
    """A family of offers, each given by its columns' sums.

    The market cannot clear below `low`, and may fail to clear below `safe`.
    """

    offer_at: Callable[[Array], Array]
    low: Array
    safe: Array
    high: Array


class Markups:
    """One markup on all the firm's costs, for the whole day."""

    def __init__(self, exchange: Exchange, units: Sequence[str], most: float) -> None:
        self.exchange = exchange
        self.units = units
        self.truth = np.zeros((1, 1))
        self.span = np.full(1, float(most))

    def profile(self, offer: Array) -> Profile:
        return dict.fromkeys(self.units, Misstatement(markup=offer.item()))

    def profits(self, day: Day) -> Array:
        return np.full(1, self.exchange.profit(day, self.units))

    def lines(self, offer: Array, day: Day, wide: bool) -> list[Line]:
        return [Line(np.atleast_2d, np.zeros(1), np.zeros(1), self.span)]

    def used(self, offer: Array, day: Day) -> Array:
        return offer


@dataclass(frozen=True)
class _Cap:
    """The part of a unit's capacity that is offered in each period."""

    parts: tuple[float, ...]

    def departures(self) -> Mapping[str, Any]:
        return {"parts": self.parts} if min(self.parts) < 1 else {}

    def applied_to(self, truth: OfferTerms, periods: Sequence[str]) -> OfferTerms:
        return limited(truth, np.array(self.parts))


class Caps:
    """The MW offered, by generator or farm and by period. The firm's other units are truthful."""

    def __init__(self, exchange: Exchange, firm: str, units: Sequence[str]) -> None:
        self.exchange = exchange
        self.units = units
        offers = [exchange.offered({})[unit] for unit in units]
        self.capped = [offer for offer in offers if offer.kind in _CAPACITY]
        if not self.capped:
            raise InputError(
                f"{firm} has no generator or farm whose output it could cap. Leave it out, or let "
                "the firms compete by markup."
            )
        self.truth = self._rows(lambda unit: unit.terms[_CAPACITY[unit.kind]])
        self.span = self.truth.sum(axis=0)
        risks = self._rows(lambda unit: unit.terms["risk"])
        self._margins = exchange.rules.exposure(self.capped).margins(risks)[0]
        self._base = self._rows(lambda unit: unit.terms.get("linear_cost", 0.0))
        # A cost curve counts as the straight rise from its first slope to its last.
        rise = self._rows(lambda unit: np.max(unit.terms.get("curve_slopes", 0), initial=0))
        self._slope = 2 * self._rows(lambda unit: unit.terms.get("quadratic_cost", 0.0))
        self._slope += _ratio(rise, self.truth, 0)

    def profile(self, offer: Array) -> Profile:
        parts = _ratio(offer, self.truth, 1).clip(0, 1).tolist()
        return {unit.name: _Cap(tuple(row)) for unit, row in zip(self.capped, parts, strict=True)}

    def profits(self, day: Day) -> Array:
        return self.exchange.period_profits(day, self.units)

    def lines(self, offer: Array, day: Day, wide: bool) -> list[Line]:
        """The lines to search: the firm's total cap, and in a wide search each unit's too."""
        awards = day.clearing.outcome.awards
        least = self._rows(lambda u: u.terms.get("least_mw", 0) * awards[u.name].get(COMMITTED, 0))
        running = np.minimum(offer, least * (1 + _SLACK))
        stages = [[0 * offer, running, offer, self.truth]]
        if wide and len(offer) > 1:
            alone = np.eye(len(offer), dtype=bool)[:, :, None]
            stages += [[np.where(one, end, offer) for end in (0, self.truth)] for one in alone]
        return [self._line(each, day) for each in stages]

    def used(self, offer: Array, day: Day) -> Array:
        """The caps that would just leave room for the day's awards."""
        sold = self.exchange.sold
        products = self.exchange.rules.products
        above = ["energy", *(name for name, product in products.items() if product.held == "above")]
        power = self._rows(lambda unit: sum(sold(day, unit.name, name) for name in above))
        shares = self._rows(lambda unit: sold(day, unit.name, "reserve"))
        needed = (power + shares * self._margins).clip(min=0)
        return np.where(offer - needed > _SLACK * self.truth, needed, offer)

    def _line(self, stages: Sequence[Array], day: Day) -> Line:
        def offer_at(total: Array) -> Array:
            offer = stages[0]
            for before, after in pairwise(stages):
                offer = np.where(
                    total > before.sum(axis=0), self._fill(before, after, total), offer
                )
            return offer

        low, high = stages[0].sum(axis=0), stages[-1].sum(axis=0)
        needed, stored = self._needed(day)
        return Line(offer_at, (needed - stored).clip(low, high), needed.clip(low, high), high)

    def _fill(self, least: Array, most: Array, total: Array) -> Array:
        """The cheapest caps within these limits that come to the total, or as near as may be."""

        def at(price: Array) -> Array:
            step = np.where(price > self._base, np.inf, -np.inf)
            return _ratio(price - self._base, self._slope, step).clip(least, most)

        low, high = self._base.min(axis=0) - 1, (self._base + self._slope * most).max(axis=0) + 1
        for _ in range(50):
            middle = (low + high) / 2
            short = at(middle).sum(axis=0) < total
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        below, above = at(low), at(high)
        part = _ratio(total - below.sum(axis=0), (above - below).sum(axis=0), 0).clip(0, 1)
        return np.where(total >= most.sum(axis=0), most, below + part * (above - below))

    def _needed(self, day: Day) -> tuple[Array, Array]:
        """The MW that the others' offers leave uncovered, storage aside; and storage's rating."""
        capped_names = {unit.name for unit in self.capped}
        needed = self.exchange.scenario.load.sum(axis=1).to_numpy(float) + self._margins.max(axis=0)
        stored = np.zeros(len(needed))
        for offer in (offer for name, offer in day.offers.items() if name not in capped_names):
            terms = offer.terms
            if offer.kind == "storage":
                stored = stored + terms["discharge_max_mw"]
            elif offer.kind in _CAPACITY:
                needed = needed - terms["available"] * terms[_CAPACITY[offer.kind]]
            elif offer.kind != "demand":  # load that may be shed, or a technology of the user's
                needed = needed - np.inf
        return needed + _SLACK * self.span, stored

    def _rows(self, value: Callable[[OfferTerms], Any]) -> Array:
        periods = len(self.exchange.rules.periods)
        return np.array([np.broadcast_to(value(unit), periods) for unit in self.capped], float)


def _ratio(top: Array, bottom: Array, otherwise: Array | float) -> Array:
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)
