"""A replay's verdict in a few sentences, the same on a terminal and on a page."""

from collections.abc import Iterator

import pandas as pd

from inertia_market.scenarios.scenario import Scenario
from inertia_market.studies.replay.following import CAUSES
from inertia_market.studies.replay.limits import KIND_WORDS
from inertia_market.studies.replay.summary import ReplaySummary
from inertia_market.wording import listing

NOT_KEPT = "Not kept"
WHOLE_DAYS = "A promise is for each limit in each period, so a whole day is at greater risk."
_SECURABLE = {"line", "storage_energy", "ramp"}


def percent(rate: float) -> str:
    if 0 < min(rate, 1 - rate) < 5e-4:
        return "<0.1%" if rate < 0.5 else ">99.9%"
    return f"{100 * rate:.1f}%"


def deliverability(summary: ReplaySummary, scenario: Scenario, violations: pd.DataFrame) -> str:
    """In one line: that every limit is kept to its risk, or which is not and how to keep it."""
    risks = violations["promised"].fillna(scenario.settings.risk)
    period = "hour" if scenario.settings.period_hours == 1 else "period"
    promise = " to ".join(dict.fromkeys(_risk(end) for end in (risks.min(), risks.max())))
    if summary["distribution"] == "actual":
        pooled = [{"kind": kind, **worst} for kind, worst in summary["limits"].items() if worst]
        rows = pd.DataFrame(pooled).astype({"promised": float})
        kept = f"This one path of wind shows no limit exceeded beyond its risk of {promise}."
    else:
        rows = violations
        kept = f"Each limit's risk from the wind's error is kept to {promise} in every {period}."
    # What was not promised is held to the scenario's risk.
    beyond = rows["promised"].isna() & (rows["low"] > scenario.settings.risk)
    failing = rows[rows["broken"] | beyond]
    if failing.empty:
        return kept + _unchecked(summary)
    worst = failing.loc[failing["rate"].idxmax()]
    risk = scenario.settings.risk if pd.isna(worst["promised"]) else worst["promised"]
    kinds = [words.lower() for kind, words in KIND_WORDS.items() if kind in set(failing["kind"])]
    where = f"for {worst['subject']} in period {worst['period']}"
    if summary["distribution"] == "actual":
        where = f"of the {period}s at a margin"
    return (
        f"{NOT_KEPT} to a risk of {_risk(risk)} in every {period}: {listing(kinds, len(kinds))} "
        f"(at worst {percent(worst['rate'])} {where}). {' '.join(_cures(summary, failing))}"
        f"{_unchecked(summary)}"
    )


def _unchecked(summary: ReplaySummary) -> str:
    units = listing(summary["unchecked_units"])
    return f" Not checked: the limits of {units}, which are a plug-in's." * bool(units)


def _risk(risk: float) -> str:
    return f"{100 * risk:g}%"


def _cures(summary: ReplaySummary, failing: pd.DataFrame) -> Iterator[str]:
    unpromised = set(failing.loc[~failing["broken"], "kind"])
    if securable := unpromised & _SECURABLE:
        named = listing(KIND_WORDS[kind].lower() for kind in KIND_WORDS if kind in securable)
        yield f"Add --secure to keep {'that' if securable == set(failing['kind']) else named}."
    if unpromised - _SECURABLE:
        yield "Too little inertia was bought: raise inertia_shortfall_price."
    if failing["broken"].any():
        if summary["formulation"] == "paper":
            yield "To keep the promise, use --formulation corrected."
        else:
            yield "To keep the promise, give the market these errors, or a lower risk."


def headline(summary: ReplaySummary, secure: bool) -> list[str]:
    return [_balance(summary), *_lines(summary), *_promises(summary, secure)]


def _how_often(summary: ReplaySummary, days_rate: float, periods_rate: float) -> str:
    periods = percent(periods_rate)
    if summary["days"] == 1:
        return f"in {periods} of periods"
    return f"on {percent(days_rate)} of days, and in {periods} of periods"


def _balance(summary: ReplaySummary) -> str:
    if not summary["days_out_of_balance"]:
        if summary["policy"] == "linear":
            return "The system stays in balance, since no resource is stopped at its limits."
        if units := listing(summary["unchecked_units"]):
            return f"The system is never out of balance, given that {units} can deliver."
        return "The system is never out of balance."
    causes = sorted(summary["causes"].items(), key=lambda pair: -pair[1])
    why = listing(
        CAUSES[cause] + f" ({percent(rate)} of days)" * (summary["days"] > 1)
        for cause, rate in causes
        if rate
    )
    because = f", because {why}" if why else ""
    left = summary["unbalanced_energy"]
    worst = (
        f" The worst period is {left['worst_period']}, on {percent(left['worst_rate'])} of days."
    )
    how_often = _how_often(
        summary, summary["days_out_of_balance"], summary["periods_out_of_balance"]
    )
    return f"The system is out of balance {how_often}{because}.{worst * (summary['draws'] > 1)}"


def _lines(summary: ReplaySummary) -> Iterator[str]:
    if not (worst := summary["limits"]["line"]):
        return
    if not summary["days_overloaded"]:
        yield "No line is ever overloaded."
        return
    how_often = _how_often(summary, summary["days_overloaded"], summary["periods_overloaded"])
    when = f", on {percent(worst['rate'])} of days in period {worst['period']}"
    yield (
        f"A line is overloaded {how_often}, by the wind's error and the "
        f"answer to it. The worst is {worst['subject']}{when * (summary['draws'] > 1)}."
    )


def _promises(summary: ReplaySummary, secure: bool) -> Iterator[str]:
    limits = {kind: worst for kind, worst in summary["limits"].items() if worst}
    broken = [kind for kind, worst in limits.items() if worst["broken"]]
    unpromised = [k for k, worst in limits.items() if not worst["promised"] and k not in broken]
    kept = [kind for kind in limits if kind not in broken + unpromised]

    def named(kinds: list[str]) -> str:
        words = (f"{KIND_WORDS[k].lower()} ({percent(limits[k]['rate'])})" for k in kinds)
        return listing(words, len(kinds))

    if broken:
        yield f"Promised, but exceeded more often than the risk: {named(broken)}."
    if kept and summary["distribution"] == "actual":
        yield f"Promised, and not shown broken by this one path of wind: {named(kept)}."
    elif kept:
        yield f"Promised and kept: {named(kept)}."
    if unpromised:
        helps = not secure and set(unpromised) & _SECURABLE
        cure = " A market cleared with --secure promises lines, storage levels and ramps too."
        yield f"Not promised: {named(unpromised)}.{cure * bool(helps)}"
    if summary["distribution"] == "actual":
        yield "Not checked: inertia, since what the farms really had is not known."
