"""Firms that learn their offers over repeated market days."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Literal, Unpack

import pandas as pd
from pydantic import Field

from inertia_market.agents.learning import LEARNERS, Strategy
from inertia_market.agents.misstatement import Misstatement
from inertia_market.display import notebook_html
from inertia_market.errors import InputError
from inertia_market.progress import Progress, Reporter
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import RunOptions, takes_run_options
from inertia_market.scenarios.settings import (
    Section,
    WholeNumber,
    parse_section,
)
from inertia_market.simulator.folders import save_study, study_folder
from inertia_market.simulator.offer_validation import check_names
from inertia_market.simulator.summaries import Row
from inertia_market.studies.strategic.exchange import (
    Day,
    Exchange,
    PaymentName,
    StudyHeading,
    open_exchange,
)
from inertia_market.studies.strategic.repeated import RepeatedMarket
from inertia_market.tables.files import json_rows
from inertia_market.wording import suggestion

MethodName = Literal["roth-erev", "q-learning", "best-response"]
Players = str | Iterable[str] | Mapping[str, Strategy | MethodName] | None
LEARNING_FOLDER = study_folder("study of learning", ["history", "firms"])
DEFAULT_MENU = tuple(Misstatement(markup=markup) for markup in (0.0, 0.1, 0.25, 0.5, 1.0))
# Play has settled if, over the last `_LAST_PART` of the days, each firm made the same offer on at
# least `_STEADY` of them.
_LAST_PART = 0.2
_STEADY = 0.75


class LearningOptions(Section):
    method: MethodName = "q-learning"
    days: WholeNumber = Field(default=200, ge=1, le=10**6)
    seed: WholeNumber = Field(default=0, ge=0)


class LearningSummary(StudyHeading):
    """The changes are None if the market cannot clear with the offers at which play ended."""

    method: MethodName
    days: int
    seed: int
    settled: bool
    cycle_days: int | None
    max_remaining_gain: float
    system_cost_change: float | None
    load_payment_change: float | None
    consumers_pay_change: float | None
    firms: list[Row]
    warnings: list[str]


@dataclass(eq=False, kw_only=True, repr=False)
class Learning:
    """The days that firms played in `learn`.

    Attributes
    ----------
    summary
        What `learn --json` prints. `settled` says whether the offers stopped changing, which is not
        the same as an equilibrium.
    history
        A row for each day and firm, with its offer and its profit.
    firms
        Where each firm ended up, and what it could still gain by another offer on the menu.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> play = im.learn(hour, "G2", days=2, menu=[im.Misstatement(), im.Misstatement(markup=0.1)])
    >>> play.history["day"].tolist()
    [1, 2]
    >>> play.save("play")
    """

    summary: LearningSummary
    history: pd.DataFrame
    firms: pd.DataFrame

    _repr_html_ = notebook_html

    def __repr__(self) -> str:
        settled = "settled" if self.summary["settled"] else "not settled"
        return f"<Learning: {settled} after {self.summary['days']} days>"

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
        save_study(self, LEARNING_FOLDER, folder, overwrite)


@takes_run_options()
def learn(
    scenario: ScenarioSource,
    agents: Players = None,
    *,
    method: MethodName = "q-learning",
    menu: Sequence[Misstatement] = DEFAULT_MENU,
    days: int = 200,
    seed: int = 0,
    payments: PaymentName = "prices",
    energy_penalty: float = 0,
    inertia_penalty: float = 0,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> Learning:
    """Repeat the same market day while firms learn, by trial and error, what to offer.

    The built-in learners see only their own profit. Nobody earns anything on a day that cannot
    clear.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or a built-in example's name.
    agents
        The units or owners that learn. By default they are all the firms with a generator. A dict
        gives each its own method, or a `Strategy` of yours. All others tell the truth.
    method
        "q-learning", "roth-erev" or "best-response".
    menu
        The offers to choose from. By default they are markups of 0, 10%, 25%, 50% and 100%.
    days
        How many days to play. Best responses stop sooner if play repeats.
    seed
        The seed of the learners' choices.
    payments
        How firms are paid: at "prices", with "make-whole" payments as well, "pay-as-bid", by
        "two-settlement" or by "vcg".
    energy_penalty
        The penalty in $ for each MWh that is sold but not delivered.
    inertia_penalty
        The penalty in $ for each MW·s, for an hour, that is sold but not delivered.
    progress
        A function that is called now and then with a `Progress`.
    **options
        The options of a run (`RunOptions`). One that is left out comes from the scenario, or else
        has its default.

    Returns
    -------
    Learning
        Each day's offers and profits, and where each firm ended up.

    Raises
    ------
    InputError
        If the scenario or an option is wrong, an agent is unknown, or an offer on the menu means
        nothing for its units.
    ClearingError
        If the market cannot clear on true offers.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> menu = [im.Misstatement(), im.Misstatement(markup=0.1)]
    >>> play = im.learn(hour, "G2", method="best-response", menu=menu)
    >>> print(play.history["markup"].iloc[-1])
    0.1
    """
    plan = parse_section(LearningOptions, {"method": method, "days": days, "seed": seed}, "options")
    terms = {
        "payments": payments,
        "energy_penalty": energy_penalty,
        "inertia_penalty": inertia_penalty,
    }
    exchange = open_exchange(scenario, options, terms, None, progress)
    return learning_in(exchange, agents, plan, menu)


def learning_in(
    exchange: Exchange, agents: Players, plan: LearningOptions, menu: Sequence[Misstatement]
) -> Learning:
    if not menu or not all(isinstance(offer, Misstatement) for offer in menu):
        raise InputError("menu: give at least one offer, each such as Misstatement(markup=0.2).")
    menu = list(dict.fromkeys(menu))
    players = _players(exchange, agents, plan.method, menu)
    for offer in menu:
        check_names(offer, [u for units, _ in players.values() for u in units], exchange.scenario)
    model = RepeatedMarket(exchange, players, menu, plan.seed)
    exchange.day({})  # a market that cannot clear on the truth is refused, with the reason
    while model.running and len(model.played) < plan.days:
        exchange.tell(Progress(f"day {len(model.played) + 1} of {plan.days}"))
        model.step()
    exchange.tell(Progress("testing where play ended"))
    truthful = exchange.day({})
    last = model.played[-(model.cycle or max(int(_LAST_PART * len(model.played)), 2)) :]
    usual = {name: Counter(day[name] for day in last).most_common(1)[0] for name in model.firms}
    ended = {name: offer for name, (offer, _) in usual.items()}
    rows = [
        {
            "firm": name,
            "offer": str(ended[name]),
            **ended[name].as_row(),
            "steadiness": usual[name][1] / len(last),
            "profit": model.profit(name, ended),
            "truthful_profit": model.profit(name, dict.fromkeys(ended, Misstatement())),
            "best_response": str(best),
            "remaining_gain": gain,
        }
        for name in model.firms
        for best, gain in [model.best_response(name, ended)]
    ]
    table = pd.DataFrame(rows).set_index("firm")
    day = model.day(ended)
    steady = table["steadiness"].min() >= (1 if model.cycle else _STEADY)

    def change(amount: Callable[[Day], float]) -> float | None:
        return None if day is None else round(amount(day) - amount(truthful), 6)

    summary: LearningSummary = {
        **exchange.heading(),
        "method": plan.method,
        "days": len(model.played),
        "seed": plan.seed,
        "settled": bool(steady and (model.cycle or len(model.played) > 2 * len(menu))),
        "cycle_days": None if steady else model.cycle,
        "max_remaining_gain": float(table["remaining_gain"].max()),
        "system_cost_change": change(lambda cleared: cleared.truth.system_cost),
        "load_payment_change": change(exchange.load_payment),
        "consumers_pay_change": change(exchange.consumers_pay),
        "firms": json_rows(table.reset_index()),
        "warnings": exchange.warnings(),
    }
    return Learning(summary=summary, history=pd.DataFrame(model.history), firms=table)


def _players(
    exchange: Exchange, agents: Players, method: str, menu: Sequence[Misstatement]
) -> dict[str, tuple[Collection[str], Strategy | None]]:
    owned = exchange.players(agents)
    players: dict[str, tuple[Collection[str], Strategy | None]] = {}
    for name, units in owned.items():
        way = agents[name] if isinstance(agents, Mapping) else method
        if isinstance(way, Strategy):
            players[name] = units, way
        elif way in (known := [*LEARNERS, "best-response"]):
            players[name] = units, LEARNERS[way](menu) if way in LEARNERS else None
        else:
            raise InputError(
                f"{name}: {way!r} is not a Strategy or a method. {suggestion(str(way), known)}"
            )
    return players
