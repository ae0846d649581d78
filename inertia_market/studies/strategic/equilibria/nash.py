"""Offers from which no firm gains by moving alone, found by best replies in turn."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd
from pydantic import Field

from inertia_market.agents.misstatement import Misstatement
from inertia_market.display import notebook_html
from inertia_market.errors import InputError
from inertia_market.numeric import Array
from inertia_market.progress import Progress, Reporter
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import RunOptions, takes_run_options
from inertia_market.scenarios.settings import Number, Section, WholeNumber, parse_section
from inertia_market.simulator.folders import save_study, study_folder
from inertia_market.studies.strategic.equilibria.ranges import Caps, Markups
from inertia_market.studies.strategic.equilibria.replies import (
    NEAR,
    USUAL,
    WIDE,
    Game,
    Offers,
    Reply,
)
from inertia_market.studies.strategic.exchange import Day, PaymentName, open_exchange
from inertia_market.studies.strategic.offer_validation import check_names
from inertia_market.tables.files import json_rows
from inertia_market.wording import listing, suggestion

NASH_FOLDER = study_folder("study of a Nash equilibrium", ["offers", "firms", "prices", "path"])
# Parts of a firm's range: offers this near are the same, and a move this small is a short one.
_SAME, _SHORT = 1e-4, 0.1
# On a smooth profit a firm moves even for a gain within the tolerance, since a gain is the square
# of a distance: for this part of its profit or the day's cost, and for at most this many rounds.
_DUST, _POLISHING_ROUNDS = 1e-11, 12


class Contest(Section):
    by: Literal["quantity", "markup"] = "quantity"
    max_markup: Number = Field(default=1, gt=0)
    rounds: WholeNumber = Field(default=40, ge=1)


@dataclass(eq=False, kw_only=True, repr=False)
class Nash:
    """Where best replies ended, which is an equilibrium only if `summary["converged"]`.

    `offers` is by period and firm: the MW offered, or the markup. `path` has those of every round.
    `firms` has profits and what each could still gain, and `prices` stand beside the competitive.
    """

    summary: dict[str, Any]
    offers: pd.DataFrame
    firms: pd.DataFrame
    prices: pd.DataFrame
    path: pd.DataFrame
    _game: Game
    _ended: Offers

    _repr_html_ = notebook_html

    def __repr__(self) -> str:
        state = "converged" if self.summary["converged"] else "no equilibrium found"
        return f"<Nash by {self.summary['by']}: {state} after {self.summary['rounds']} rounds>"

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the tables as CSV files. An earlier study is replaced only with `overwrite`."""
        save_study(self, NASH_FOLDER, folder, overwrite)

    def best_responses(
        self, firms: Sequence[str] | None = None, period: str | int | None = None, points: int = 7
    ) -> pd.DataFrame:
        """Each of two firms' best offer against a range of the other's, in one period.

        All else stays as it ended. The default firms are the two of highest profit, and the default
        period is the first. It clears the market about 20 times for each of the `points`.
        """
        pair = list(self.firms["profit"].nlargest(2).index if firms is None else firms)
        if len(set(pair) & set(self.firms.index)) != 2 or len(pair) != 2:
            raise InputError(f"firms: it takes two, from among {listing(self.firms.index)}.")
        labels = list(self.offers.index)
        label = labels[0] if period is None else str(period)
        if label not in labels:
            raise InputError(f"period: there is no period '{label}'. {suggestion(label, labels)}")
        column = labels.index(label) * (self.summary["by"] == "quantity")
        rows = [
            {"firm": firm, "rival": rival, "period": label, "rival_offer": x, "best_offer": best}
            for firm, rival in (pair, pair[::-1])
            for x, best in self._game.curve(firm, rival, self._ended, column, points)
        ]
        return pd.DataFrame(rows).round(6)


@takes_run_options()
def nash(
    scenario: ScenarioSource,
    firms: str | Iterable[str] | None = None,
    *,
    by: Literal["quantity", "markup"] = "quantity",
    max_markup: float = 1.0,
    rounds: int = 40,
    payments: PaymentName = "prices",
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> Nash:
    """Let firms take turns at their best replies until none gains, or play goes round a cycle.

    By "quantity" each caps its output in each period, as in Cournot's model. By "markup" each picks
    one markup, from 0 to `max_markup`. `firms` names units or owners, by default every firm with a
    generator; all others tell the truth. The rest is as in `deviate`.
    """
    given = {"by": by, "max_markup": max_markup, "rounds": rounds}
    contest = parse_section(Contest, given, "options")
    exchange = open_exchange(scenario, options, {"payments": payments}, None, progress)
    if contest.by == "quantity" and exchange.terms.payments not in ("prices", "make-whole"):
        raise InputError(
            f"payments: firms compete by quantity only at prices or made whole. For "
            f"{exchange.terms.payments}, let them compete by markup."
        )
    ranges: dict[str, Caps | Markups] = {
        firm: Caps(exchange, firm, units)
        if contest.by == "quantity"
        else Markups(exchange, units, contest.max_markup)
        for firm, units in exchange.players(firms).items()
    }
    if contest.by == "markup":
        units = [unit for own in ranges.values() for unit in own.units]
        check_names(Misstatement(markup=contest.max_markup), units, exchange.scenario)
    play = _Play(Game(exchange, ranges))
    return _findings(play, play.run(contest.rounds), contest)


class _Play:
    def __init__(self, game: Game) -> None:
        self.game, self.competitive = game, game.exchange.day({})
        self.offers = {firm: own.truth for firm, own in game.ranges.items()}
        # Cournot's firms sell what they offer. Spare capacity on offer would hold a rival's price
        # down, and make a price war an equilibrium too. But some demand must then set the price.
        self.sells_its_cap = bool((game.exchange.scenario.demand["slope"] > 0).any())
        self._drop_spare(game.ranges)
        self.path = [self.offers]
        # The number of rounds in a cycle, by column.
        self.cycles: dict[int, int] = {}
        self._steps: dict[str, Array] = {}
        self._near: set[str] = set()
        self._at_rest: set[str] = set()

    def run(self, rounds: int) -> dict[str, Reply]:
        """Each firm's best reply, by a wider search, to the offers at which play ends."""
        polishing = 0
        while True:
            moves = [self._turn(firm) for firm in self.offers]
            polishing = 0 if any(move and move.counts for move in moves) else polishing + 1
            self.path.append(self.offers)
            over = self._goes_round() or len(self.path) > rounds
            if any(moves) and polishing < _POLISHING_ROUNDS and not over:
                continue
            replies = {}
            for firm in self.offers:
                self.game.exchange.tell(Progress(f"a wider search for {firm}"))
                replies[firm] = self.game.reply(firm, self.offers, WIDE)
                if replies[firm].gain > self.tolerance() and replies[firm].counts and not over:
                    self._move(firm, replies[firm])
                    break
            else:
                return replies

    def tolerance(self) -> float:
        """The operator's own search may leave this much, so a smaller gain is no reason to move."""
        exchange, day = self.game.exchange, self.day()
        allowed = 0 if exchange.options.tolerance else exchange.options.gap * abs(day.clearing.cost)
        return float(f"{max(exchange.noise(day), allowed):.6g}")

    def day(self) -> Day:
        day = self.game.day(self.offers)
        assert day is not None
        return day

    def _turn(self, firm: str) -> Reply | None:
        if firm in self._at_rest:
            return None
        self.game.exchange.tell(Progress(f"round {len(self.path)}: {firm}"))
        effort = NEAR if firm in self._near else USUAL
        reply = self.game.reply(firm, self.offers, effort, self._steps.get(firm, 0.0))
        day = self.day()
        dust = _DUST * max(abs(self.game.profit(firm, day)), abs(day.clearing.cost))
        if reply.counts or (reply.smooth and reply.gain > dust):
            self._move(firm, reply)
            return reply
        self._drop_spare([firm])
        self._at_rest.add(firm)
        return None

    def _move(self, firm: str, reply: Reply) -> None:
        earlier, before = self.day(), self.offers[firm]
        self.offers = {**self.offers, firm: reply.offer}
        self._drop_spare([firm])
        step, span = np.abs((self.offers[firm] - before).sum(axis=0)), self.game.ranges[firm].span
        # A search near the last offer cannot keep up with moves that do not shrink.
        keeps_up = not reply.counts or step.max() < 0.99 * np.max(self._steps.get(firm, np.inf))
        self._steps[firm] = step
        is_short = bool((step <= _SHORT * span).all())
        # A short move along a cliff's edge wakes only those who feel it. The wide search asks all.
        self._at_rest = (
            self._untouched(earlier) - {firm} if is_short and not reply.smooth else set()
        )
        if not (reply.smooth and is_short):
            self._near.clear()
        elif keeps_up:
            self._near.add(firm)
        else:
            self._near.discard(firm)

    def _untouched(self, earlier: Day) -> set[str]:
        """The firms at rest whose profits are what they were on the earlier day."""
        ranges, day, tolerance = self.game.ranges, self.day(), self.tolerance()
        return {
            firm
            for firm in self._at_rest
            if np.abs(ranges[firm].profits(day) - ranges[firm].profits(earlier)).sum() <= tolerance
        }

    def _drop_spare(self, firms: Iterable[str]) -> None:
        if self.sells_its_cap:
            day = self.day()
            used = {firm: self.game.ranges[firm].used(self.offers[firm], day) for firm in firms}
            after = self.game.day(self.offers | used)
            noise = self.game.exchange.noise(day)
            if after and all(
                self.game.profit(firm, after) >= self.game.profit(firm, day) - noise
                for firm in used
            ):
                self.offers = self.offers | used

    def _goes_round(self) -> bool:
        """True once each column either rests or is back where it has been, and some are back."""
        spans = {firm: np.maximum(own.span, 1e-300) for firm, own in self.game.ranges.items()}
        path = np.array([np.vstack([at[f] / spans[f] for f in spans]) for at in self.path])
        apart = np.abs(path[-2::-1] - path[-1]).max(axis=1)
        moving = np.flatnonzero(apart[0] > _SAME)
        back = apart[:, moving] <= np.minimum(_SAME, 0.01 * apart[0, moving])
        if moving.size and back.any(axis=0).all():
            self.cycles = dict(
                zip(moving.tolist(), (back.argmax(axis=0) + 1).tolist(), strict=True)
            )
        return bool(self.cycles)


def _findings(play: _Play, replies: dict[str, Reply], contest: Contest) -> Nash:
    game, exchange, day, competitive = play.game, play.game.exchange, play.day(), play.competitive
    periods = exchange.scenario.load.index

    def table(offers: Offers) -> pd.DataFrame:
        totals = {
            firm: np.resize(offer.sum(axis=0), len(periods)) for firm, offer in offers.items()
        }
        return pd.DataFrame(totals, periods).round(6)

    def sold(day: Day, firm: str) -> float:
        power = sum(exchange.sold(day, unit, "energy").sum() for unit in game.ranges[firm].units)
        return float(exchange.rules.period_hours * power)

    offers, by_markup = table(play.offers), contest.by == "markup"
    rows = [
        {
            "firm": firm,
            **({"markup": play.offers[firm].item()} if by_markup else {}),
            "energy_mwh": sold(day, firm),
            "competitive_energy_mwh": sold(competitive, firm),
            "profit": game.profit(firm, day),
            "competitive_profit": game.profit(firm, competitive),
            "remaining_gain": reply.gain,
        }
        for firm, reply in replies.items()
    ]
    firms = pd.DataFrame(rows).set_index("firm").round(6) + 0.0
    prices = exchange.prices(day).join(exchange.prices(competitive).add_prefix("competitive_"))
    path = pd.concat(dict(enumerate(map(table, play.path))), names=["round"])
    converged = not any(
        reply.counts and reply.gain > play.tolerance() for reply in replies.values()
    )
    cycle = None
    if play.cycles and not converged:
        length = max(play.cycles.values())
        cycle = {
            "rounds": length,
            "periods": list(periods if by_markup else periods[list(play.cycles)]),
            "offers": [table(offers).to_dict("list") for offers in play.path[-length:]],
        }
    at_most = firms.index[firms["markup"] >= contest.max_markup - 1e-6] if by_markup else []
    summary = exchange.heading() | {
        "by": contest.by,
        "max_markup": contest.max_markup if by_markup else None,
        "converged": converged,
        "rounds": len(play.path) - 1,
        "cycle": cycle,
        "remaining_gain": float(firms["remaining_gain"].max()),
        "tolerance": play.tolerance(),
        "mean_price": round(exchange.mean_price(day), 6),
        "competitive_mean_price": round(exchange.mean_price(competitive), 6),
        "system_cost_change": round(day.truth.system_cost - competitive.truth.system_cost, 6),
        "at_max_markup": list(at_most),
        "firms": json_rows(firms.reset_index()),
        "warnings": exchange.warnings(),
    }
    tables = {"offers": offers, "firms": firms, "prices": prices, "path": path}
    return Nash(summary=summary, **tables, _game=game, _ended=play.offers)
