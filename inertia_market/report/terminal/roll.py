"""A run over many days, at a terminal."""

from collections.abc import Callable, Mapping
from typing import Literal

from rich.console import Group
from rich.text import Text

from inertia_market.currency import in_currency
from inertia_market.report.terminal.run import heading, money_table
from inertia_market.report.terminal.style import (
    KIND_NAMES,
    fixed,
    gap_text,
    grid,
    note,
    plain,
    section,
)
from inertia_market.report.verdicts import QUESTIONS, SENSE_NAMES, own_agent_lines, why_untested
from inertia_market.simulator.summaries import SenseVerdict
from inertia_market.studies.rolling.stitching import RollingRun, RollSummary, RollVerdict
from inertia_market.wording import dollars, listing, quantity

_MOST_DAYS = 31
_MOST_AGENTS = 20
_FURTHER: dict[Literal["welfare", "emissions_t"], Callable[[float], str]] = {
    "welfare": lambda amount: f"Demand's value less the cost is {dollars(amount)}.",
    "emissions_t": lambda tonnes: f"Emissions are {quantity(tonnes)} t.",
}


def roll_view(run: RollingRun) -> Group:
    summary = run.summary
    count = len(run.days)
    options = summary["options"]
    paid = summary["settlement"]
    pace = (
        f"{count} day{'s' * (count > 1)} of {options['step']:g} h, each cleared with up to "
        f"{options['look_ahead']:g} h of look-ahead, which does not count."
    )
    payments = (
        f"Load pays {dollars(paid['load_payment'])}. Covering every agent's loss on each day "
        f"would take {dollars(paid['make_whole'])} more, so consumers pay "
        f"{dollars(paid['consumers_pay'])} in all."
    )
    further = [words(summary[key]) for key, words in _FURTHER.items() if key in summary]
    further += own_agent_lines(
        summary.get("agent_classes", {}), run.total_cost, summary["offered_cost"]
    )
    caveats = [plain(caveat, "yellow") for caveat in summary["caveats"].values()]
    unchecked = [f"Not checked: {what}." for what in summary["not_checked"]]
    return Group(
        heading(summary, run.scenario),
        section(
            f"Expected cost: {dollars(run.total_cost)}",
            *map(plain, [pace, *_joins(summary), *further]),
        ),
        _days(summary),
        section(in_currency("Who earns what, in $"), _earnings(run), plain(payments), *caveats),
        section(
            "Is each window an equilibrium?",
            *(_verdict(sense, summary["equilibrium"], count) for sense in SENSE_NAMES),
            *map(note, unchecked),
        ),
    )


def _joins(summary: RollSummary) -> list[str]:
    if "joins" not in summary:
        return []
    days = [join["day"] for join in summary["joins"]]
    again = summary["days_cleared_again"]
    where = f"Stretches cleared side by side join before day{'s' * (len(days) > 1)}"
    were = "day was" if again <= 1 else "days were"
    joined = f"{where} {listing(days)}" if days else "The days make one stretch, with no join"
    return [f"{joined}. {again or 'No'} {were} cleared again."]


def _days(summary: RollSummary) -> Group:
    days = summary["days"]
    rows = [
        [
            day["day"],
            day["first_period"],
            fixed(day["cost"]),
            fixed(day["load_payment"]),
            "unknown" if day["gap"] is None else gap_text(day["gap"]),
            *(_mark(day["equilibrium"][sense]) for sense in SENSE_NAMES),
        ]
        for day in days[:_MOST_DAYS]
    ]
    money = map(in_currency, ["Cost, $", "Load pays, $"])
    senses = ["Fixed", "Payment", "Free"]
    rest = len(days) - len(rows)
    return section(
        "Day by day",
        grid(["Day", "From", *money, "Gap", *senses], rows, left=(1, 5, 6, 7)),
        note(f"{rest} more are in days.csv, and in --json.") if rest else None,
        note(f"The verdicts are under {listing(map(str.lower, SENSE_NAMES.values()))}."),
    )


def _mark(verdict: SenseVerdict | None) -> Text:
    if verdict is None:
        return plain("-")
    return plain("holds", "green") if verdict["holds"] else plain("fails", "red")


def _earnings(run: RollingRun) -> Group:
    agents = run.agents
    money = [*agents.filter(like="_revenue"), "cost", "profit"]
    if len(agents) <= _MOST_AGENTS:
        return Group(money_table(agents[money], "Agent"))
    by_kind = agents.groupby("kind", sort=False)[money].sum().rename(KIND_NAMES)
    return Group(money_table(by_kind, "Agents"))


def _verdict(sense: str, verdicts: Mapping[str, RollVerdict | None], count: int) -> Text:
    verdict = verdicts[sense]
    line = Text(f"{QUESTIONS[sense]}: ")
    if verdict is None:
        return line.append(f"not tested, {why_untested(sense, verdicts)}.")
    if verdict["holds"]:
        return line.append("holds on every day.", "bold green")
    line.append(f"fails on {len(verdict['failing_days'])} of {count}.", "bold red")
    return line.append(f" The largest regret is {dollars(verdict['max_regret'])}.")
