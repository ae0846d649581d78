"""A replay, for a terminal."""

from collections.abc import Iterator

from rich.console import Group

from inertia_market.currency import currency
from inertia_market.report.terminal.run import heading
from inertia_market.report.terminal.style import decimals_for, fixed, grid, note, plain, section
from inertia_market.studies.replay import Replay
from inertia_market.studies.replay.headline import WHOLE_DAYS, percent
from inertia_market.studies.replay.limits import KIND_WORDS
from inertia_market.studies.replay.summary import ReplaySummary, WorstLimit
from inertia_market.wording import dollars, listing, quantity

_MOST_AGENTS = 12
_POLICIES = {
    "clipped": "When resources stop at their limits",
    "linear": "When resources follow their shares beyond their limits",
}
_WIND_PAYMENTS = {
    "schedule": "Wind is paid for its schedule, whatever it delivers.",
    "delivery": "Wind repays its shortfall, and is paid for its excess, at its bus's price.",
}


def replay_view(found: Replay) -> Group:
    summary = found.summary
    deliverability, *details = summary["headline"]
    return Group(
        heading(summary),
        plain(f"{_origin(summary)} The market assumed {summary['assumed_distribution']} errors."),
        section(deliverability, plain(_cost(summary))),
        _pooled(summary) if summary["distribution"] == "actual" else _drawn(summary),
        section(
            _POLICIES[summary["policy"]],
            *map(plain, _delivery(found)),
            *map(note, [*[WHOLE_DAYS] * (summary["days"] > 1), *details]),
        ),
        _profits(found),
    )


def _origin(summary: ReplaySummary) -> str:
    days = f"{summary['days']:,} day{'s' * (summary['days'] > 1)}"
    origin = summary["distribution"]
    named = {"history": "the history", "actual": "the wind that blew"}
    lasting = f", with a persistence of {summary['persistence']:g}" * (summary["persistence"] > 0)
    return f"{days} of {named.get(origin, f'{origin} errors')}{lasting}."


def _cells(kind: str, worst: WorstLimit) -> list[object]:
    return [
        KIND_WORDS[kind],
        percent(worst["rate"]),
        f"{100 * worst['low']:.1f} to {100 * worst['high']:.1f}",
        percent(worst["promised"]) if worst["promised"] else "nothing",
        plain("broken", "bold red") if worst["broken"] else "",
    ]


def _drawn(summary: ReplaySummary) -> Group:
    rows = [
        [*_cells(kind, w), f"{w['subject']}, period {w['period']}" if w["rate"] else ""]
        for kind, w in summary["limits"].items()
        if w
    ]
    headers = ["Limit", "Exceeded", "95% interval", "Promised", "", "Worst at"]
    meaning = (
        "Each rate is the worst over units and periods, so it tends to be a little above the true "
        "one. The verdict allows for that."
    )
    return section("Each limit", grid(headers, rows, left=(0, 4, 5)), note(meaning))


def _pooled(summary: ReplaySummary) -> Group:
    rows = [
        [*_cells(kind, w), f"{w['exceeded']:,} of {w['pooled']:,}", f"{w['exceeded_elsewhere']:,}"]
        for kind, w in summary["limits"].items()
        if w
    ]
    headers = ["Limit", "Exceeded", "95% interval", "Promised", "", "Near a margin", "Elsewhere"]
    meaning = (
        "Each rate pools the units and periods that the schedule left at or near their margins. "
        "The last column counts the other times that a limit was exceeded."
    )
    return section("Each limit", grid(headers, rows, left=(0, 4)), note(meaning))


def _delivery(found: Replay) -> Iterator[str]:
    summary = found.summary
    left = summary["unbalanced_energy"]
    if left["worst_rate"]:
        runs = summary["days"] // summary["draws"]
        short = quantity(round(left["mean_short_mwh"] / runs, 3))
        surplus = quantity(round(left["mean_surplus_mwh"] / runs, 3))
        day = "the day" if summary["days"] == 1 else "an average day"
        yield f"On {day} {short} MWh is short and {surplus} MWh is in surplus."
    else:
        yield "All the error is balanced."
    for column, state in (("empty_rate", "empty"), ("full_rate", "full")):
        rates = found.storage[column].sort_values(ascending=False, kind="stable")
        if shown := listing((f"{n} {percent(r)}" for n, r in rates[rates > 0].items()), 4):
            yield f"Days on which storage runs {state}: {shown}."


def _cost(summary: ReplaySummary) -> str:
    cost = summary["cost"]
    real = f"The cost is {dollars(cost['mean'])}"
    if summary["draws"] > 1:
        real = (
            f"The mean cost is {dollars(cost['mean'])} ± {dollars(1.96 * cost['standard_error'])}"
        )
    return f"{real}. The market expected {dollars(cost['expected'])}."


def _profits(found: Replay) -> Group:
    profits = found.profits
    once = found.summary["draws"] == 1
    at_risk = (profits["mean"] - profits["expected"]).abs() if once else profits["std"]
    shown = profits[profits.index.isin(at_risk.nlargest(_MOST_AGENTS).index)]
    money = shown[["expected", "mean", "std", "p05", "p95"]]
    decimals = decimals_for(money.to_numpy().ravel())
    rows = [
        [agent, *(fixed(value, decimals) for value in values), percent(shown["loss_rate"][agent])]
        for agent, values in money.iterrows()
    ]
    headers = ["Agent", "Expected", "Mean", "Deviation", "Low (5%)", "High (95%)", "Days at a loss"]
    if once:
        headers, rows = ["Agent", "Expected", "Realised"], [row[:3] for row in rows]
    whose = "" if len(shown) == len(profits) else f" of the {len(shown)} agents most at risk"
    who_pays = (
        "Load pays the reserve price, and for that a provider bears the cost of the balancing "
        f"energy. {_WIND_PAYMENTS[found.summary['wind_paid_for']]} Unbalanced energy is not priced."
    )
    return section(f"Realised profit{whose}, in {currency()}", grid(headers, rows), note(who_pays))
