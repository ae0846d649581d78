"""The verdict on a run or a comparison, in plain words."""

from collections.abc import Iterator, Mapping
from typing import Literal

from inertia_market.audit.market_results import mean_energy_price
from inertia_market.report.figures.runs import Cleared
from inertia_market.report.figures.security import RISKS
from inertia_market.report.page.blocks import Finding, Verdict
from inertia_market.report.page.tables import UPLIFT_PARTS, UpliftPart, consumers_pay
from inertia_market.report.terminal.run import who_sells
from inertia_market.report.terminal.style import gap_text
from inertia_market.report.verdicts import QUESTIONS, deviator_lines, own_agent_lines
from inertia_market.simulator.remarks import not_checked
from inertia_market.simulator.result import Result
from inertia_market.simulator.summaries import FurtherTotals, RunSummary, SettlementTotals
from inertia_market.studies.replay import Replay
from inertia_market.studies.replay.headline import NOT_KEPT, WHOLE_DAYS, percent
from inertia_market.wording import dollars, listing, quantity

_MOST_DEVIATORS = 4
_Total = Literal[UpliftPart, "uplift", "load_payment", "make_whole"]


def setting_of(result: Cleared) -> str:
    summary = result.summary
    security = result.scenario.settings.security
    secured = [rule for rule, kept in security.model_dump().items() if kept is True]
    parts = [
        f"Case {summary['case']}.",
        who_sells(summary["case"], result.scenario),
        f"Formulation: {summary['formulation']}. Pricing: {summary['pricing']}.",
        f"Secured: {listing(secured)}." * bool(secured),
    ]
    return " ".join(filter(None, parts))


def run_verdict(result: Result, replayed: Replay | None = None) -> Verdict:
    """With a replay, it also says whether the schedule can be delivered."""
    summary = result.summary
    totals = result.summary["settlement"]
    price = mean_energy_price(result.scenario, result.energy_price)
    meaning = (
        "An equilibrium holds when the market clears and no agent could gain more than "
        f"{dollars(summary['tolerance'])} by leaving its schedule at these prices."
    )
    unchecked = summary.get("not_checked") or not_checked(result.scenario, summary["pricing"])
    own_agents = own_agent_lines(summary.get("agent_classes", {}), 0, 0)
    deliverability = []
    if replayed is not None and not problems_of(result):
        days = f"These are {replayed.summary['draws']:,} days of drawn wind. {WHOLE_DAYS}"
        line, *details = replayed.summary["headline"]
        deliverability = [line, days, *details]
    in_all = f"with make-whole, consumers pay {dollars(consumers_pay(totals))}"
    return Verdict(
        _headline(result),
        deliverability=deliverability,
        amounts=[
            ("Expected cost", dollars(result.total_cost), _proof(summary)),
            (
                "Load pays",
                dollars(totals["load_payment"]),
                in_all if totals["make_whole"] >= 0.005 else "all that consumers pay",
            ),
            ("Mean energy price", dollars(price), "weighted by load"),
            ("Uplift", dollars(totals["uplift"]), _uplift_meaning(totals)),
            *further_amounts(summary),
        ],
        findings=list(_findings(result)),
        notes=[
            meaning,
            *own_agents,
            *([f"Not checked: {'; '.join(unchecked)}."] if unchecked else []),
        ],
        warnings=[*problems_of(result), *summary["warnings"]],
    )


def _uplift_meaning(totals: SettlementTotals) -> str:
    parts = {words: totals[key] for key, words in UPLIFT_PARTS.items() if totals[key] >= 0.005}
    if len(parts) > 1:
        return listing(f"{dollars(amount)} {words}" for words, amount in parts.items())
    return next(iter(parts), "the prices need no side payment")


def further_amounts(summary: FurtherTotals) -> Iterator[tuple[str, str, str]]:
    if summary.get("demand_value"):
        yield "Welfare", dollars(summary["welfare"]), "the value to demand that bids, less the cost"
    if summary.get("emissions_t"):
        yield "Emissions", f"{quantity(summary['emissions_t'])} t", "over all periods"


def problems_of(result: Result) -> list[str]:
    """Why the result does not pass `verify`, if it has been through it."""
    summary = result.summary
    return [*summary.get("problems", ()), *summary.get("audit", {}).get("failures", ())]


def _holds(result: Result, sense: str) -> bool:
    verdict = result.summary["equilibrium"][sense]
    return verdict is not None and verdict["holds"]


def _headline(result: Result) -> str:
    if problems_of(result):
        return "This result does not pass its checks. Do not rely on its numbers."
    if _holds(result, "free_commitment"):
        return "The market clears, and the prices are an equilibrium: nobody gains by deviating."
    free = result.summary["equilibrium"]["free_commitment"]
    if free is None:
        return "The market clears. Whether any agent would rather switch on or off was not tested."
    if any("is beyond its" in failure for failure in free["failures"]):
        return (
            "The market clears, but it is not an equilibrium: an award is beyond a unit's limits."
        )
    regrets = result.agents["regret_free_commitment"]
    tempted = regrets[regrets > result.summary["tolerance"]]
    if tempted.empty:
        return (
            "The market clears and no agent gains by deviating, but it is not an equilibrium: "
            + (
                "at these prices the operator would rather buy something else."
                if result.summary["settlement"]["uplift"] > result.summary["tolerance"]
                else "a condition on its prices fails."
            )
        )
    who = tempted.index[0] if len(tempted) == 1 else f"{len(tempted)} agents"
    # If these gains are the whole lost opportunity cost, quote that, so the two agree to the cent.
    total = tempted.sum()
    part = result.summary["settlement"]["lost_opportunity_cost"]
    whole = len(tempted) > 1 and abs(part - total) <= result.summary["tolerance"]
    gain = f"{who} would gain {dollars(part if whole else total)}"
    if _holds(result, "fixed_commitment"):
        return (
            "The market clears. It is an equilibrium only under fixed commitment: "
            f"if free to switch on and off, {gain}."
        )
    return f"The market clears, but the prices are not an equilibrium: {gain} by deviating."


def _proof(summary: RunSummary) -> str:
    gap = summary.get("gap")
    if summary.get("options", {}).get("commitment_given"):
        return "with the commitment that was given"
    if not isinstance(gap, int | float) or summary.get("problems"):
        return "with no proof that it is the least"
    if "offers" in summary and "offered_cost" in summary:
        return f"in truth. As offered it is {dollars(summary['offered_cost'])}, and the least"
    return f"the least, to a gap of {gap_text(gap)}" if gap else "no schedule is cheaper"


def _findings(result: Result) -> Iterator[Finding]:
    periods = list(result.commitment.index)
    for sense, verdict in result.summary["equilibrium"].items():
        if verdict is None:
            reason = "These prices have no commitment price."
            if result.summary["equilibrium"]["free_commitment"] is None:
                reason = "The reason is given under what was not checked."
            yield Finding(QUESTIONS[sense], None, [reason])
            continue
        moves = result.deviations[result.deviations["sense"] == sense]
        # The last failure sums up the regrets, which are told here in full.
        conditions = verdict["failures"][: -1 if len(moves) else None]
        regrets = result.agents[f"regret_{sense}"]
        reasons = [*conditions, *deviator_lines(moves, periods, _MOST_DEVIATORS, regrets)]
        yield Finding(QUESTIONS[sense], verdict["holds"], reasons)


def comparison_verdict(
    runs: Mapping[str, Result], failures: Mapping[str, str], replays: Mapping[str, Replay]
) -> Verdict:
    def extremes(amounts: dict[str, float], what: str) -> str:
        least, most = (dollars(pick(amounts.values())) for pick in (min, max))
        if least == most:
            return f"{what} is {least} in every run."
        low, high = (
            listing(k for k, v in amounts.items() if dollars(v) == x) for x in (least, most)
        )
        return f"{what} is least in {low} ({least}), and most in {high} ({most})."

    def settled(key: _Total) -> dict[str, float]:
        return {label: result.summary["settlement"][key] for label, result in runs.items()}

    doubted = [label for label, result in runs.items() if problems_of(result)]
    doubts = [f"Do not rely on {listing(doubted)}: the checks fail."] if doubted else []
    costs = {label: result.total_cost for label, result in runs.items()}
    paid = {label: consumers_pay(result.summary["settlement"]) for label, result in runs.items()}
    uplift = extremes(settled("uplift"), "Uplift")
    for key, words in UPLIFT_PARTS.items():
        if labels := [label for label, amount in settled(key).items() if amount >= 0.005]:
            uplift += f" In {listing(labels)} it includes {words}."
    return Verdict(
        " ".join([*doubts, _equilibria(runs), extremes(costs, "The cost")]),
        deliverability=_deliverability(replays),
        findings=[_across(runs, sense) for sense in QUESTIONS],
        notes=[
            uplift,
            extremes(settled("load_payment"), "What load pays"),
            *[extremes(paid, "What consumers pay, with make-whole,")]
            * any(settled("make_whole").values()),
        ],
        warnings=[
            *(f"{label} does not clear. {reason}" for label, reason in failures.items()),
            *_shared_warnings(runs),
        ],
    )


def _equilibria(runs: Mapping[str, Result]) -> str:
    def holding(sense: str) -> list[str]:
        return [label for label, run in runs.items() if _holds(run, sense)]

    def named(labels: list[str]) -> str:
        return "every run" if len(labels) == len(runs) else listing(labels)

    free = holding("free_commitment")
    held = [label for label in holding("fixed_commitment") if label not in free]
    failing = [label for label in runs if label not in free + held]
    tempting = any(
        runs[label].summary["settlement"]["lost_opportunity_cost"]
        > runs[label].summary["tolerance"]
        for label in failing
    )
    outcomes = {
        "are an equilibrium": free,
        "are an equilibrium only while generators are held to their commitment": held,
        "are not an equilibrium" + ", though no agent would deviate" * (not tempting): failing,
    }
    return " ".join(
        f"In {named(labels)} the prices {words}." for words, labels in outcomes.items() if labels
    )


def _deliverability(replays: Mapping[str, Replay]) -> list[str]:
    lines = {label: days.summary["headline"][0] for label, days in replays.items()}
    if len(set(lines.values())) < 2:
        return [*set(lines.values()), *_troubles(replays)]
    failing = [label for label, line in lines.items() if line.startswith(NOT_KEPT)]
    which = "each run" if len(failing) == len(lines) else listing(failing)
    return [
        f"Some limit is not kept to its risk in {which}."
        if failing
        else "Each limit's risk from the wind's error is kept to its promise in every run.",
        *(f"{label}: {line}" for label, line in lines.items()),
        *_troubles(replays),
    ]


def _troubles(replays: Mapping[str, Replay]) -> Iterator[str]:
    for key, trouble in RISKS.items():
        rates = {label: days.summary[key] for label, days in replays.items()}
        if any(rates.values()):
            best, worst = (pick(rates, key=rates.__getitem__) for pick in (min, max))
            least, most = percent(rates[best]), percent(rates[worst])
            often = most if least == most else f"from {least} ({best}) to {most} ({worst})"
            yield f"{trouble}: {often} of periods."


def _across(runs: Mapping[str, Result], sense: str) -> Finding:
    by_outcome: dict[bool | None, list[str]] = {True: [], False: [], None: []}
    for label, result in runs.items():
        verdict = result.summary["equilibrium"][sense]
        by_outcome[verdict and verdict["holds"]].append(label)
    untested = "Not tested in" if sense == "free_commitment" else "There is no commitment price in"
    words = {True: "Holds in", False: "Fails in", None: untested}
    reasons = [
        f"{words[outcome]} {'every run' if len(labels) == len(runs) else listing(labels)}."
        for outcome, labels in by_outcome.items()
        if labels
    ]
    tested = by_outcome[True] or by_outcome[False]
    return Finding(QUESTIONS[sense], not by_outcome[False] if tested else None, reasons)


def _shared_warnings(runs: Mapping[str, Result]) -> Iterator[str]:
    whose: dict[str, list[str]] = {}
    for label, result in runs.items():
        for warning in dict.fromkeys(run_verdict(result).warnings):
            whose.setdefault(warning, []).append(label)
    for warning, labels in whose.items():
        yield warning if len(labels) == len(runs) else f"{listing(labels)}: {warning}"
