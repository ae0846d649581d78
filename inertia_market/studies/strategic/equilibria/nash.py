"""Offers from which no firm gains by moving alone, found by best replies in turn."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Literal, TypedDict, Unpack

import numpy as np
import pandas as pd
from pydantic import Field

from inertia_market.agents.misstatement import Misstatement
from inertia_market.display import notebook_html
from inertia_market.errors import InputError
from inertia_market.hooks import in_force
from inertia_market.numeric import Array
from inertia_market.progress import Progress, Reporter
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.plugin_scope import remembered_plugins
from inertia_market.scenarios.run_options import RunOptions, takes_run_options
from inertia_market.scenarios.settings import Number, Section, WholeNumber, parse_section
from inertia_market.simulator.folders import save_study, study_folder
from inertia_market.simulator.offer_validation import check_names
from inertia_market.simulator.summaries import Row
from inertia_market.studies.strategic.equilibria.ranges import Caps, Markups
from inertia_market.studies.strategic.equilibria.replies import (
    NEAR,
    USUAL,
    WIDE,
    Game,
    Offers,
    Reply,
)
from inertia_market.studies.strategic.exchange import Day, PaymentName, StudyHeading, open_exchange
from inertia_market.tables.files import json_rows
from inertia_market.tables.stamps import period_label
from inertia_market.wording import listing, suggestion

NASH_FOLDER = study_folder("study of a Nash equilibrium", ["offers", "firms", "prices", "path"])
# Two offers are the same if they differ by no more than this part of the firm's range.
_SAME_OFFER_TOLERANCE = 1e-4
# A move is short if it is no more than this part of the firm's range.
_SHORT_MOVE = 0.1
# Near a smooth peak the gain is quadratic in the distance, so a gain within the tolerance can hide
# a large move. There a firm moves for any gain above this part of its profit or of the day's cost.
_SMOOTH_GAIN_TOLERANCE = 1e-11
# The most rounds in a row that have only such small gains.
_POLISHING_ROUNDS = 12


class Contest(Section):
    by: Literal["quantity", "markup"] = "quantity"
    max_markup: Number = Field(default=1, gt=0)
    rounds: WholeNumber = Field(default=40, ge=1)


class Cycle(TypedDict):
    rounds: int
    periods: list[str]
    # For each round of the cycle, each firm's offer by period.
    offers: list[dict[str, list[float]]]


class NashSummary(StudyHeading):
    by: Literal["quantity", "markup"]
    max_markup: float | None
    converged: bool
    rounds: int
    cycle: Cycle | None
    remaining_gain: float
    tolerance: float
    mean_price: float
    competitive_mean_price: float
    system_cost_change: float
    at_max_markup: list[str]
    firms: list[Row]
    warnings: list[str]


@dataclass(eq=False, kw_only=True, repr=False)
class Nash:
    """Where the firms' best replies ended. `nash` gives one.

    It is an equilibrium only if `summary["converged"]` is true.

    Attributes
    ----------
    summary
        What `nash --json` prints, with `converged`, `remaining_gain`, any `cycle`, and `mean_price`
        beside `competitive_mean_price`.
    offers
        The MW offered, or the markup, by period and firm.
    firms
        Each firm's profit, and what it could still gain.
    prices
        The prices at these offers, beside those at true offers.
    path
        The offers of every round.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> unit = {"bus": 1, "p_min_mw": 0, "p_max_mw": 5, "linear_cost": 1, "quadratic_cost": 0.5}
    >>> buyer = {"name": "D", "bus": 1, "max_mw": 10, "value": 30, "slope": 4}
    >>> duopoly = im.Scenario(
    ...     generators=pd.DataFrame([{"name": "A", **unit}, {"name": "B", **unit}]),
    ...     demand=pd.DataFrame([buyer]),
    ...     load=pd.DataFrame({"1": [0]}, index=[1]),
    ... )
    >>> found = im.nash(duopoly)
    >>> found.summary["converged"]
    True
    >>> found.best_responses(points=2).columns.tolist()
    ['firm', 'rival', 'period', 'rival_offer', 'best_offer']
    >>> found.save("cournot")
    """

    summary: NashSummary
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
        """Write the summary, and the tables as CSV files.

        Parameters
        ----------
        folder
            The folder to write, or a workbook if the name ends in .xlsx.
        overwrite
            Replace a saved study that is already there. Any other folder with files is left alone.

        Raises
        ------
        InputError
            If something is there that may not be replaced, or the files cannot be written.
        """
        save_study(self, NASH_FOLDER, folder, overwrite)

    def best_responses(
        self, firms: Sequence[str] | None = None, period: str | int | None = None, points: int = 7
    ) -> pd.DataFrame:
        """Find each of two firms' best offer against a range of the other's, in one period.

        All other offers stay as they ended.

        Parameters
        ----------
        firms
            The two firms. By default they are the two of highest profit.
        period
            The period's label. By default it is the first.
        points
            How many of the rival's offers to try. The market is cleared about 20 times for each.

        Returns
        -------
        pandas.DataFrame
            The columns firm, rival, period, rival_offer and best_offer.

        Raises
        ------
        InputError
            If `firms` is not two of the study's firms, or there is no such period.
        """
        pair = list(self.firms["profit"].nlargest(2).index if firms is None else firms)
        if len(set(pair) & set(self.firms.index)) != 2 or len(pair) != 2:
            raise InputError(f"firms: it takes two, from among {listing(self.firms.index)}.")
        labels = list(self.offers.index)
        label = labels[0] if period is None else period_label(period, labels)
        if label not in labels:
            raise InputError(f"period: there is no period '{label}'. {suggestion(label, labels)}")
        column = labels.index(label) * (self.summary["by"] == "quantity")
        with in_force(remembered_plugins(self._game.exchange)):
            rows = [
                {"firm": firm, "rival": rival, "period": label, "rival_offer": x, "best_offer": y}
                for firm, rival in (pair, pair[::-1])
                for x, y in self._game.curve(firm, rival, self._ended, column, points)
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
    """Look for a Nash equilibrium: offers from which no firm gains by moving alone.

    Firms take turns at their best replies until none gains, or play goes round a cycle. There may
    be other equilibria than the one that is found.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or a built-in example's name.
    firms
        The units or owners that play. By default they are all the firms with a generator. All
        others tell the truth.
    by
        By "quantity", each firm caps its output in each period, as in Cournot's model. By "markup",
        each picks one markup for the day.
    max_markup
        The largest markup, as a fraction of cost.
    rounds
        The most rounds to play.
    payments
        How firms are paid, as in `deviate`. By quantity, only "prices" and "make-whole" are
        allowed.
    progress
        A function that is called now and then with a `Progress`.
    **options
        The options of a run (`RunOptions`). One that is left out comes from the scenario, or else
        has its default.

    Returns
    -------
    Nash
        Where play ended, and whether that is an equilibrium.

    Raises
    ------
    InputError
        If the scenario or an option is wrong, or a firm is unknown.
    ClearingError
        If the market cannot clear on true offers.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> unit = {"bus": 1, "p_min_mw": 0, "p_max_mw": 5, "linear_cost": 1, "quadratic_cost": 0.5}
    >>> buyer = {"name": "D", "bus": 1, "max_mw": 10, "value": 30, "slope": 4}
    >>> duopoly = im.Scenario(
    ...     generators=pd.DataFrame([{"name": "A", **unit}, {"name": "B", **unit}]),
    ...     demand=pd.DataFrame([buyer]),
    ...     load=pd.DataFrame({"1": [0]}, index=[1]),
    ... )
    >>> summary = im.nash(duopoly).summary
    >>> round(summary["mean_price"]), round(summary["competitive_mean_price"])
    (12, 4)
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
        units = [unit for offer_range in ranges.values() for unit in offer_range.units]
        check_names(Misstatement(markup=contest.max_markup), units, exchange.scenario)
    play = _Play(Game(exchange, ranges))
    return _findings(play, play.run(contest.rounds), contest)


class _Play:
    def __init__(self, game: Game) -> None:
        self.game = game
        self.competitive = game.exchange.day({})
        self.offers = {firm: offer_range.truth for firm, offer_range in game.ranges.items()}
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
        """The gain, in $, that the operator's gap could explain. No firm moves for less."""
        exchange = self.game.exchange
        day = self.day()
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
        least_gain = _SMOOTH_GAIN_TOLERANCE * max(
            abs(self.game.profit(firm, day)), abs(day.clearing.cost)
        )
        if reply.counts or (reply.smooth and reply.gain > least_gain):
            self._move(firm, reply)
            return reply
        self._drop_spare([firm])
        self._at_rest.add(firm)
        return None

    def _move(self, firm: str, reply: Reply) -> None:
        earlier = self.day()
        before = self.offers[firm]
        self.offers = {**self.offers, firm: reply.offer}
        self._drop_spare([firm])
        step = np.abs((self.offers[firm] - before).sum(axis=0))
        span = self.game.ranges[firm].span
        # A search near the last offer cannot keep up with moves that do not shrink.
        keeps_up = not reply.counts or step.max() < 0.99 * np.max(self._steps.get(firm, np.inf))
        self._steps[firm] = step
        is_short = bool((step <= _SHORT_MOVE * span).all())
        # After a short move beside a jump in profit, only the firms whose profits changed reply
        # again. The final wide search still checks every firm.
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
        ranges = self.game.ranges
        day = self.day()
        tolerance = self.tolerance()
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
        """Whether play cycles: some columns move, and each of those repeats an earlier offer."""
        spans = {
            firm: np.maximum(offer_range.span, 1e-300)
            for firm, offer_range in self.game.ranges.items()
        }
        path = np.array([np.vstack([at[f] / spans[f] for f in spans]) for at in self.path])
        apart = np.abs(path[-2::-1] - path[-1]).max(axis=1)
        moving = np.flatnonzero(apart[0] > _SAME_OFFER_TOLERANCE)
        back = apart[:, moving] <= np.minimum(_SAME_OFFER_TOLERANCE, 0.01 * apart[0, moving])
        if moving.size and back.any(axis=0).all():
            self.cycles = dict(
                zip(moving.tolist(), (back.argmax(axis=0) + 1).tolist(), strict=True)
            )
        return bool(self.cycles)


def _findings(play: _Play, replies: dict[str, Reply], contest: Contest) -> Nash:
    game = play.game
    exchange = play.game.exchange
    day = play.day()
    competitive = play.competitive
    periods = exchange.scenario.load.index

    def table(offers: Offers) -> pd.DataFrame:
        totals = {
            firm: np.resize(offer.sum(axis=0), len(periods)) for firm, offer in offers.items()
        }
        return pd.DataFrame(totals, periods).round(6)

    def sold(day: Day, firm: str) -> float:
        power = sum(exchange.sold(day, unit, "energy").sum() for unit in game.ranges[firm].units)
        return float(exchange.rules.period_hours * power)

    offers = table(play.offers)
    by_markup = contest.by == "markup"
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
    cycle: Cycle | None = None
    if play.cycles and not converged:
        length = max(play.cycles.values())
        cycle = {
            "rounds": length,
            "periods": list(periods if by_markup else periods[list(play.cycles)]),
            "offers": [table(offers).to_dict("list") for offers in play.path[-length:]],
        }
    at_most = firms.index[firms["markup"] >= contest.max_markup - 1e-6] if by_markup else []
    summary: NashSummary = {
        **exchange.heading(),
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
