"""A firm's best reply to its rivals' offers, on a continuous range.

One clearing tries a place in every period at once. That is exact where periods are independent.
Where they are not, it only proposes: an offer is always judged by the whole day's profit.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from math import inf, isfinite

import numpy as np

from inertia_market.agents.misstatement import Misstatement, Profile
from inertia_market.errors import InputError
from inertia_market.numeric import Array, Indices
from inertia_market.operator.shortages.diagnosis import ShortageError
from inertia_market.studies.strategic.equilibria.peaks import next_trial
from inertia_market.studies.strategic.equilibria.ranges import Caps, Line, Markups
from inertia_market.studies.strategic.exchange import Day, Exchange
from inertia_market.studies.strategic.turns import turning_caps, turning_offers

Offers = Mapping[str, Array]
# Offers that differ by less than this part of a firm's range are treated as one.
_FINEST = 1e-6
# The least step to each side of the present offer, as a part of the firm's range.
_LEAST_STEP = 1e-3
# Where its profit jumps, a firm takes the first markup tried that gets this much of the best gain.
# Undercutting by the least amount would make a price war last for very many rounds.
_ENOUGH = 0.7


@dataclass(frozen=True)
class Effort:
    """How many offers a search for a best reply tries."""

    # The steps of the first grid, and the refinements after it.
    grid: int
    refinements: int
    # How often a group of periods that does not clear is split in two.
    halvings: int
    # The offers tried where the merit order changes.
    turns: int = 0


NEAR = Effort(0, 3, 0)
USUAL = Effort(4, 4, 1)
WIDE = Effort(11, 6, 2, 10)
_CURVE = Effort(4, 6, 1, 6)


@dataclass(frozen=True)
class Reply:
    offer: Array
    # In $, net of any swap between schedules of equal cost.
    gain: float
    # Whether the gain is more than the solver's gaps could explain.
    counts: bool
    smooth: bool


class Game:
    def __init__(self, exchange: Exchange, ranges: Mapping[str, Caps | Markups]) -> None:
        self.exchange = exchange
        self.ranges = ranges

    def profile(self, offers: Offers) -> Profile:
        profiles = [self.ranges[firm].profile(offer) for firm, offer in offers.items()]
        return {unit: profile[unit] for profile in profiles for unit in profile}

    def day(self, offers: Offers) -> Day | None:
        """None if the market cannot clear. No firm makes such an offer."""
        try:
            return self.exchange.day(self.profile(offers))
        except ShortageError:
            return None

    def profit(self, firm: str, day: Day) -> float:
        profit = self.exchange.profit(day, self.ranges[firm].units)
        if not isfinite(profit):
            raise InputError(
                f"{firm} is pivotal, so VCG pays it without bound. Use other payments."
            )
        return profit

    def reply(self, firm: str, offers: Offers, effort: Effort, step: Array | float = 0.0) -> Reply:
        """`step` is how far to look to each side of the present offer, by column."""
        offer_range = self.ranges[firm]
        now = self.day(offers)
        assert now is not None
        searches = [
            _Search(self, firm, offers, now, line, effort)
            for line in offer_range.lines(offers[firm], now, effort is WIDE)
        ]
        smooth = all([search.run(step) for search in searches])  # noqa: C419 (all must run)
        tried = [trial for search in searches for trial in search.tried]
        gains = np.array([self.profit(firm, day) for _, day in tried]) - self.profit(firm, now)
        best = int(gains.argmax())
        if isinstance(offer_range, Markups) and not smooth and effort is USUAL:
            best = int((gains >= _ENOUGH * gains[best]).argmax())
        offer, day = tried[best]
        _, swap, within_gap = self.exchange.gain(now, day, offer_range.units)
        gain = max(float(gains[best]) - swap, 0.0)
        counts = gain > 0 and not within_gap
        # Very near a smooth peak, rounding errors can make the profit look rough.
        smooth |= effort is NEAR and not counts
        return Reply(offer, gain, counts, smooth and day.commits_as(now))

    def curve(
        self, firm: str, rival: str, offers: Offers, column: int, points: int
    ) -> Iterator[tuple[float, float]]:
        """Places along the rival's range in one column, and the firm's best reply to each."""
        now = self.day(offers)
        assert now is not None
        line = self.ranges[rival].lines(offers[rival], now, False)[0]
        offer_range = self.ranges[firm]
        ended = offers[rival][:, column].sum()
        high = line.high[column]
        if isinstance(offer_range, Caps) and ended:
            high = min(high, 1.5 * ended)  # a cap much higher would not bind
        for place in np.union1d(np.linspace(0, high, points), ended):
            moved = offers[rival].copy()
            mine = offers[firm].copy()
            moved[:, column] = line.offer_at(np.full(len(line.high), place))[:, column]
            mine[:, column] = offer_range.truth[:, column]
            start = {**offers, rival: moved, firm: mine}
            if self.day(start):
                best = self.reply(firm, start, _CURVE).offer
                day = self.day({**start, firm: best})
                assert day is not None
                yield float(place), float(offer_range.used(best, day)[:, column].sum())


class _Search:
    def __init__(
        self, game: Game, firm: str, offers: Offers, now: Day, line: Line, effort: Effort
    ) -> None:
        self.game = game
        self.firm = firm
        self.offers = offers
        self.line = line
        self.effort = effort
        self.offer_range = game.ranges[firm]
        self.start = offers[firm]
        # By column: the profit at each place, the column of the offer made there, and its day.
        self.profits: list[dict[float, float]] = [{} for _ in line.low]
        self.columns: list[dict[float, Array]] = [{} for _ in line.low]
        self.days: list[dict[float, Day]] = [{} for _ in line.low]
        self.tried: list[tuple[Array, Day]] = []
        self.here = self._note(self.start, now, np.arange(len(line.low)), unused=True)

    def run(self, step: Array | float) -> bool:
        """True if the profit is smooth round every column's best."""
        line = self.line
        top = self.line.high
        parts = np.linspace(0, 1, self.effort.grid + 1)
        if self.effort.grid:
            # Beyond what the firm would sell with no cap, its profit is flat.
            top = self._try(line.high, unused=True)
            for part in parts[:-1]:
                self._try(np.minimum(line.safe + part * (top - line.safe), top))
        if self.effort is WIDE:
            for part in (0.9, 0.5):
                self._try(
                    np.where(line.low < line.safe, line.low + part * (line.safe - line.low), np.nan)
                )
        if self.effort in (NEAR, WIDE) or np.any(step):
            away = np.maximum(step, _LEAST_STEP * self.offer_range.span)
            for way in (-1, 1):
                self._try((self.here + way * away).clip(np.minimum(line.safe, self.here), top))
        for _ in range(self.effort.refinements):
            places, _ = self._proposals()
            self._try(places)
        for places in islice(self._turns(), self.effort.turns):
            self._try(places)
        if not self._clears(self._best(), np.arange(0)):
            return False
        return self._proposals()[1]

    def _turns(self) -> Iterator[Array]:
        """The places where the merit order changes. Try each before asking for the next."""
        exchange = self.game.exchange
        if isinstance(self.offer_range, Markups):
            rivals = self.game.profile({f: o for f, o in self.offers.items() if f != self.firm})
            for markup in turning_offers(
                exchange,
                self.offer_range.units,
                lambda x: Misstatement(markup=x),
                self.profits[0],
                rivals,
            ):
                yield np.full(1, markup)
        else:
            yield from turning_caps(exchange, self.offer_range.capped, self.profits, self.days)

    def _proposals(self) -> tuple[Array, bool]:
        found = [
            next_trial(profits, _FINEST * span)
            for profits, span in zip(self.profits, self.offer_range.span, strict=True)
        ]
        return np.array([place for place, _ in found], float), all(smooth for _, smooth in found)

    def _best(self) -> Array:
        pairs = zip(self.profits, self.columns, strict=True)
        return np.array([columns[max(seen, key=seen.__getitem__)] for seen, columns in pairs]).T

    def _try(self, places: Array, unused: bool = False) -> Array:
        """Try a place in each column, unless NaN. With `unused`, record caps at the MW used."""
        wanted = [t for t, x in enumerate(places) if not (np.isnan(x) or x in self.profits[t])]
        room = np.nan_to_num(places) - self.line.safe
        moved = np.array(sorted(wanted, key=lambda t: room[t]), dtype=np.intp)
        offer = self.line.offer_at(np.nan_to_num(places))
        reached = places.copy()
        groups = [(moved, self.effort.halvings)] if wanted else []
        while groups:
            group, halvings = groups.pop()
            trial = self._best()
            trial[:, group] = offer[:, group]
            if day := self.game.day({**self.offers, self.firm: trial}):
                reached[group] = self._note(trial, day, group, unused, places)[group]
            elif len(group) == 1:
                self.profits[group[0]][places[group[0]]] = -inf
            elif halvings:
                groups += [(half, halvings - 1) for half in np.array_split(group, 2)]
        return reached

    def _clears(self, offer: Array, columns: Indices) -> bool:
        if day := self.game.day({**self.offers, self.firm: offer}):
            self._note(offer, day, columns)
        return day is not None

    def _note(
        self,
        offer: Array,
        day: Day,
        columns: Indices,
        unused: bool = False,
        places: Array | None = None,
    ) -> Array:
        self.tried.append((offer, day))
        if unused or places is None:
            spare = (offer - self.offer_range.used(offer, day)) * self._moves()
            places = (offer - spare).sum(axis=0)
        profits = self.offer_range.profits(day).round(10)
        for t in columns:
            if profits[t] > self.profits[t].get(places[t], -inf):
                self.profits[t][places[t]] = profits[t]
                self.columns[t][places[t]] = offer[:, t]
                self.days[t][places[t]] = day
        return places

    def _moves(self) -> Array:
        """1 for the units whose caps change along the line."""
        return np.asarray(
            self.line.offer_at(self.line.high) != self.line.offer_at(0 * self.line.low)
        )
