"""The offers at which the merit order changes. A firm's profit peaks right beside one.

The market's least cost has a kink at each such offer. Take the tangents to that cost at two offers
already tried. If one kink lies between them, they cross on it; if several do, they cross between
the kinks. No rival's cost is read, so this works for any product, on a network, and with start-ups.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise
from math import ceil, floor, inf, log10, nan
from typing import NamedTuple

import numpy as np

from inertia_market.agents.misstatement import DIGITS, Misstatement, Profile
from inertia_market.formulation.fleet import FleetModel
from inertia_market.formulation.messages import OfferTerms
from inertia_market.formulation.technologies import model_fleets
from inertia_market.numeric import Array
from inertia_market.operator.shortages.diagnosis import ShortageError
from inertia_market.studies.strategic.exchange import Day, Exchange

# The part of a limit by which it is moved to find the slope of the cost.
_NUDGE = 1e-5
# With no tangents to go by, an interval is halved until it is this part of the range.
_FINEST_HALF = 1 / 64


class Tangent(NamedTuple):
    place: float
    cost: float
    slope: float


def crossing(one: Tangent, other: Tangent) -> float:
    """Where two tangents cross. It is infinite if they are parallel."""
    slope_change = one.slope - other.slope
    if abs(slope_change) <= 1e-7 * max(abs(one.slope), abs(other.slope)):
        return inf
    return (
        one.place + (other.cost - one.cost - other.slope * (other.place - one.place)) / slope_change
    )


def turning_offers(
    exchange: Exchange,
    units: Collection[str],
    offer_at: Callable[[float], Misstatement],
    tried: Iterable[float],
    others: Profile | None = None,
    *,
    step: float = 0.0,
    most: int = 16,
) -> Iterator[float]:
    """Up to `most` more values of one departure, between 0 and those tried, the likeliest first.

    A markup or an added cost stops just short of losing sales to a rival. Withholding goes just
    far enough to call on a dearer one. Each value is a multiple of `step`, if that is given, and
    is cleared before the next is chosen. `others` are the other firms' offers.
    """
    places = {0.0, *tried}
    line = _Line(exchange, units, offer_at, others or {}, max(places, key=abs))
    for _ in range(most):
        best = max(map(line.profit, places))
        pairs = [sorted(pair, key=abs) for pair in pairwise(sorted(places))]
        estimates = {(near, far): line.estimate(near, far) for near, far in pairs}
        for near, far in sorted(estimates, key=estimates.__getitem__, reverse=True):
            if estimates[near, far] <= best and not line.recommits(near, far):
                continue
            place = line.turn(near, far, step)
            if place is not None and min(near, far) < place < max(near, far):
                places.add(place)
                yield place
                break
        else:
            return


def turning_caps(
    exchange: Exchange,
    capped: Sequence[OfferTerms],
    profits: Sequence[Mapping[float, float]],
    days: Sequence[Mapping[float, Day]],
) -> Iterator[Array]:
    """By period, a cap on these units' output that just calls on a dearer rival; or else blank.

    `profits` and `days` are by period and by each cap tried, and must grow as these are tried.
    The rivals' cost falls by the price with each MW that the firm sells, which gives the tangents.
    """
    hours = exchange.rules.period_hours
    names = {offer.name for offer in capped}

    def tangent(t: int, cap: float) -> Tangent:
        day = days[t][cap]
        sold = np.array([exchange.sold(day, offer.name, "energy")[t] for offer in capped])
        prices = [day.clearing.outcome.prices.energy[offer.bus][t] for offer in capped]
        price = np.average(prices, weights=sold if sold.sum() > 0 else None)
        cost = sum(costs[t] for name, costs in day.truth.period_costs.items() if name not in names)
        return Tangent(float(sold.sum()), float(cost), -hours * float(price))

    def likeliest(t: int) -> float:
        best, chosen = max(profits[t].values()), nan
        tangents = {cap: tangent(t, cap) for cap in sorted(days[t])}
        for (low, scarce), (high, ample) in pairwise(tangents.items()):
            estimate = profits[t][high] + ample.place * (ample.slope - scarce.slope)
            if estimate <= best or (kink := crossing(scarce, ample)) == inf:
                continue
            # The cap also covers what the firm holds in reserve.
            cap = kink + low - scarce.place - _NUDGE * high
            if not low - 2 * _NUDGE * high <= cap < high:
                cap = (low + high) / 2
            if cap > low + _NUDGE * high and cap not in profits[t]:
                best, chosen = estimate, cap
        return chosen

    while not np.isnan(caps := np.array([likeliest(t) for t in range(len(days))])).all():
        yield caps


class _Line:
    """One departure of one firm. Of two places on it, `near` is the one nearer the truth."""

    def __init__(
        self,
        exchange: Exchange,
        units: Collection[str],
        offer_at: Callable[[float], Misstatement],
        others: Profile,
        end: float,
    ) -> None:
        self.exchange = exchange
        self.units = units
        self.end = end
        self.offer_at = offer_at
        self.others = others
        first, last = offer_at(0.0), offer_at(end)
        self.moves_costs = (first.markup, first.add) != (last.markup, last.add)
        self.profit = cache(self._profit)
        self.estimate = cache(self._estimate)
        self.tangent = cache(self._tangent)
        self._models = cache(self._models_at)

    def day(self, place: float) -> Day | None:
        try:
            return self.exchange.day(self._profile(place))
        except ShortageError:
            return None

    def recommits(self, near: float, far: float) -> bool:
        """Whether the commitment differs at the two places. If so, prices may jump between."""
        before, after = self.day(near), self.day(far)
        return bool(before and not (after and after.commits_as(before)))

    def turn(self, near: float, far: float, step: float) -> float | None:
        before, after = self.day(near), self.day(far)
        if before is None:
            return None
        is_wide = abs(far - near) > _FINEST_HALF * abs(self.end)
        middle = _rounded((near + far) / 2, step, floor) if is_wide else None
        first, last = self.tangent(near), self.tangent(far)
        if after is None or first is None or last is None:
            return middle
        kink = crossing(first, last)
        outward = float(np.sign(far))
        if self.moves_costs:
            if kink == inf:
                return None
            # Stop far enough before the kink that the firm is cheaper by more than the gap.
            margin = self.exchange.noise(before, after) / abs(first.slope - last.slope)
            place = _rounded(kink - outward * margin, step, floor)
            return place if outward * place < abs(far) else middle
        if kink == inf and after.commits_as(before):
            kink = 0.0  # a rival may be at its limit already
        if abs(near) - _NUDGE <= outward * kink <= abs(far):
            return _rounded(kink + outward * 2 * _NUDGE, step, ceil)
        return None if after.commits_as(before) else middle

    def _profile(self, place: float) -> Profile:
        return {**self.others, **dict.fromkeys(self.units, self.offer_at(place))}

    def _profit(self, place: float) -> float:
        """The firm's profit. Under VCG it is at the posted prices, just to guide the search."""
        day = self.day(place)
        exchange = self.exchange
        if day is None:
            return -inf
        income = exchange.market_payment(day, self.units)
        income += float(exchange.contract_income(day, self.units).sum())
        cost = sum(day.truth.cost[unit] for unit in self.units)
        return income - cost - exchange.penalty(day, self.units)

    def _estimate(self, near: float, far: float) -> float:
        """An optimistic estimate of the profit between two places.

        It values the awards at `near` at the better of the two days' prices, and is at least the
        profit at `far`, less what the gap could explain.
        """
        before, after = self.day(near), self.day(far)
        if before is None or after is None:
            return self.profit(near)
        hours = self.exchange.rules.period_hours
        rise = 0.0
        for unit in self.units:
            award = before.clearing.outcome.awards[unit]
            offer = before.offers[unit]
            low, high = (
                day.clearing.outcome.prices.quote(offer).revenue(award, hours)
                for day in (before, after)
            )
            rise += sum((high[product] - low[product]).clip(min=0).sum() for product in low)
        if self.moves_costs and (tangent := self.tangent(near)):
            rise = max(rise, tangent.slope * (far - near))
        return max(self.profit(near) + rise, self.profit(far)) - self.exchange.noise(before)

    def _tangent(self, place: float) -> Tangent | None:
        """The tangent to the market's offered cost, with the commitment fixed."""
        if (day := self.day(place)) is None:
            return None
        if self.moves_costs:
            rise = self._offered_cost(day, self.end) - self._offered_cost(day, 0.0)
            return Tangent(place, day.clearing.cost, rise / self.end)
        nudge = float(-np.sign(place) or np.sign(self.end)) * _NUDGE
        try:
            nudged = self.exchange.held(self._profile(place + nudge), day)
        except ShortageError:
            return None
        return Tangent(place, day.clearing.cost, (nudged.clearing.cost - day.clearing.cost) / nudge)

    def _offered_cost(self, day: Day, place: float) -> float:
        """What the firm's awards on that day would cost under the offer at `place`."""
        awards = day.clearing.outcome.awards
        rates = [
            model.cost_rates([awards[offer.name] for offer in model.fleet.offers]).sum()
            for model in self._models(place)
        ]
        return self.exchange.rules.period_hours * float(sum(rates))

    def _models_at(self, place: float) -> list[FleetModel]:
        offers = self.exchange.offered(self._profile(place))
        return model_fleets([offers[unit] for unit in self.units], self.exchange.rules)


def _rounded(value: float, step: float, way: Callable[[float], int]) -> float:
    """Round the magnitude to `step`, or else to the digits shown, so that a user can type it."""
    if not value:
        return 0.0
    step = step or 10.0 ** (floor(log10(abs(value))) + 1 - DIGITS)
    return float(f"{np.sign(value) * way(abs(value) / step) * step:.12g}")
