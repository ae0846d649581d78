"""The verdict on a rolled run, or on several, in plain words."""

from collections.abc import Iterator, Mapping, Sequence

from inertia_market.audit.market_results import mean_energy_price
from inertia_market.report.page.blocks import Finding, Verdict
from inertia_market.report.page.rolling_days import failing_regrets
from inertia_market.report.page.verdict import further_amounts, setting_of
from inertia_market.report.terminal.style import gap_text
from inertia_market.report.verdicts import QUESTIONS, own_agent_lines, why_untested
from inertia_market.studies.rolling.stitching import RollingRun
from inertia_market.wording import dollars, listing

# A year's days can each have a warning of their own.
_MOST_WARNINGS = 8
_NEVER_CHECKED = (
    "whether the whole run is an equilibrium, or the cheapest schedule, since each day was cleared "
    "and tested in its own window",
    "the days' verdicts again, which are those that roll saved (a day's own report asks again)",
)


def rolled_setting(run: RollingRun) -> str:
    options = run.summary["options"]
    ahead = f"up to {options['look_ahead']:g} h of" if options["look_ahead"] else "no"
    return (
        f"{_days(len(run.days))} of {options['step']:g} h, each cleared with {ahead} look-ahead. "
        f"{setting_of(run)}"
    )


def rolled_verdict(run: RollingRun, problems: Sequence[str] | None = None) -> Verdict:
    """`problems` are those of a fresh audit, or None if there was none."""
    summary = run.summary
    paid = summary["settlement"]
    price = mean_energy_price(run.scenario, run.energy_price)
    in_all = f"with make-whole, consumers pay {_whole(paid['consumers_pay'])}"
    audited = "The days, put together, were audited again for this page, and pass."
    return Verdict(
        _headline(run, problems),
        amounts=[
            ("Expected cost", _whole(run.total_cost), _proof(run)),
            (
                "Load pays",
                _whole(paid["load_payment"]),
                in_all if paid["make_whole"] >= 0.005 else "all that consumers pay",
            ),
            ("Mean energy price", dollars(price), "weighted by load"),
            ("Make-whole", _whole(paid["make_whole"]), "each agent's loss on each day, added up"),
            *further_amounts(summary),
        ],
        findings=[_finding(run, sense) for sense in QUESTIONS],
        notes=[
            *[audited] * (problems is not None and not problems),
            *own_agent_lines(
                summary.get("agent_classes", {}), run.total_cost, summary["offered_cost"]
            ),
            f"Not checked: {'; '.join(_not_checked(run))}.",
        ],
        warnings=[*(problems or ()), *_warnings(run)],
    )


def _days(count: int) -> str:
    return f"{count:,} day{'s' * (count != 1)}"


def _whole(amount: float) -> str:
    """With its cents, a year's sum would not fit a phone."""
    return dollars(round(amount)).removesuffix(".00") if abs(amount) >= 1e6 else dollars(amount)


def _headline(run: RollingRun, problems: Sequence[str] | None) -> str:
    if problems:
        return "This run does not pass its checks. Do not rely on its numbers."
    count = len(run.days)
    clears = "The market clears on every day."
    if not run.summary["complete"]:
        clears = f"This run is unfinished, with {_days(count)} cleared."

    def holding(sense: str) -> str | None:
        if run.summary["equilibrium"].get(sense) is None:
            return None
        days = count - len(failing_regrets(run, sense))
        return (
            "on every day"
            if days == count
            else f"on {days:,} of {count:,} days"
            if days
            else "on no day"
        )

    free, held = holding("free_commitment"), holding("fixed_commitment")
    if free is None:
        return f"{clears} Whether any agent would rather switch on or off was not tested."
    if held in (free, None):
        return f"{clears} The prices are an equilibrium {free}."
    return (
        f"{clears} The prices are an equilibrium {held} under fixed commitment, and {free} if "
        "generators are free to switch on and off."
    )


def _proof(run: RollingRun) -> str:
    if run.summary["options"].get("commitment_given"):
        return "with the commitment that was given"
    gaps = run.days["gap"]
    if gaps.isna().any():
        return "with no proof that each day's is the least"
    offered = " as offered" * bool(run.summary.get("with_offers"))
    return f"each window's least{offered}" + f", to a gap of {gap_text(gaps.max())}" * bool(
        gaps.any()
    )


def _finding(run: RollingRun, sense: str) -> Finding:
    verdicts = run.summary["equilibrium"]
    if verdicts.get(sense) is None:
        return Finding(QUESTIONS[sense], None, [f"Not tested, {why_untested(sense, verdicts)}."])
    if not (regrets := failing_regrets(run, sense)):
        return Finding(QUESTIONS[sense], True, ["It holds in every day's window."])
    worst = max(regrets, key=regrets.__getitem__)
    which = f": {listing(regrets)}" * (len(regrets) < len(run.days))
    reason = (
        f"It fails on {len(regrets):,} of {_days(len(run.days))}{which}. The largest regret is "
        f"{dollars(regrets[worst])}, on day {worst}."
    )
    return Finding(QUESTIONS[sense], False, [reason])


def _not_checked(run: RollingRun) -> Iterator[str]:
    yield from _NEVER_CHECKED
    if run.dispatch["reserve_share"].any():
        yield "the risk in real time (see replay)"
    if run.dispatch["inertia_mws"].any():
        yield "the frequency after a loss (see a day's own report)"
    if run.scenario.settings.security.storage and len(run.scenario.storage):
        yield "the energy that secure storage holds, again (roll audited it)"
    yield from run.summary["not_checked"]


def _warnings(run: RollingRun) -> list[str]:
    warnings = list(run.summary["warnings"])
    if (more := len(warnings) - _MOST_WARNINGS) > 1:
        warnings[_MOST_WARNINGS:] = [f"{more:,} more warnings are in the run's summary."]
    unfinished = (
        f"The run is unfinished: every figure is of its first {_days(len(run.days))}. Roll it "
        "again to resume."
    )
    return [*[unfinished] * (not run.summary["complete"]), *warnings]


def rolled_comparison_verdict(
    runs: Mapping[str, RollingRun], problems: Mapping[str, Sequence[str]]
) -> Verdict:
    verdicts = {label: rolled_verdict(run, problems[label]) for label, run in runs.items()}
    doubted = [label for label in runs if problems[label]]
    first = next(iter(runs.values())).scenario.load.index
    if all(run.scenario.load.index.equals(first) for run in runs.values()):
        costs = listing(f"{_whole(run.total_cost)} in {label}" for label, run in runs.items())
        headline = f"The cost is {costs}."
    else:
        headline = "These runs cover different periods, so their sums cannot be compared."
    findings = []
    for at, question in enumerate(QUESTIONS.values()):
        found = {label: verdict.findings[at] for label, verdict in verdicts.items()}
        tested = [each.holds for each in found.values() if each.holds is not None]
        reasons = [f"{label}: {each.reasons[0]}" for label, each in found.items()]
        findings.append(Finding(question, all(tested) if tested else None, reasons))
    unchecked = dict.fromkeys(what for run in runs.values() for what in _not_checked(run))
    return Verdict(
        f"Do not rely on {listing(doubted)}: the checks fail. " * bool(doubted) + headline,
        findings=findings,
        notes=[
            *(f"{label}: {rolled_setting(run)}" for label, run in runs.items()),
            f"Not checked: {'; '.join(unchecked)}.",
        ],
        warnings=[f"{label}: {each}" for label, v in verdicts.items() for each in v.warnings],
    )
