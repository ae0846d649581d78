"""The equilibrium's verdicts in plain words, with what each deviator would rather do."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
from rich.console import Group, RenderableType
from rich.text import Text

from inertia_market.report.terminal.style import indented, note, plain, section
from inertia_market.scenarios.scenario import Scenario
from inertia_market.simulator.summaries import JudgedSummary
from inertia_market.wording import dollars, listing, period_list, quantity

SENSE_NAMES = {
    "fixed_commitment": "Fixed commitment",
    "commitment_payment": "Commitment payment",
    "free_commitment": "Free commitment",
}
_CONDITIONS = {
    "fixed_commitment": "each generator held on or off as scheduled",
    "commitment_payment": "generators free to switch and paid to be on",
    "free_commitment": "generators free to switch and no side payment",
}
QUESTIONS = {sense: f"{name}, with {_CONDITIONS[sense]}" for sense, name in SENSE_NAMES.items()}


def why_untested(sense: str, verdicts: Mapping[str, object]) -> str:
    """A free commitment goes untested only for an agent's own objective."""
    if sense == "free_commitment" or verdicts["free_commitment"] is None:
        return "for the reason given under what was not checked"
    return "as there is no commitment price"


def own_agent_lines(classes: Mapping[str, str], cost: float, offered_cost: float) -> list[str]:
    lines = []
    if classes:
        named = (f"{unit} ({kind})" for unit, kind in classes.items())
        lines.append(f"Agents of your own: {listing(named)}.")
    if round(offered_cost - cost, 2):
        lines.append(f"That is the true cost. As offered, it is {dollars(offered_cost)}.")
    return lines[::-1]


def verdict_view(
    summary: JudgedSummary,
    deviations: pd.DataFrame,
    scenario: Scenario,
    most_agents: int,
    already_shown: Sequence[str] = (),
) -> Group:
    parts: list[RenderableType] = []
    told = set(already_shown)
    for sense, verdict in summary["equilibrium"].items():
        line = Text(f"{QUESTIONS[sense]}: ")
        parts.append(line)
        if verdict is None:
            line.append(f"not tested, {why_untested(sense, summary['equilibrium'])}.")
        elif verdict["holds"]:
            line.append("holds.", "bold green")
        else:
            line.append("fails.", "bold red")
            moves = deviations[deviations["sense"] == sense]
            # The last failure sums up the regrets, which are told here in full.
            conditions = verdict["failures"][: -1 if len(moves) else None]
            reasons = [*conditions, *deviator_lines(moves, list(scenario.load.index), most_agents)]
            fresh = [reason for reason in reasons if reason not in told]
            parts += [indented(reason) for reason in fresh]
            if len(fresh) < len(reasons):
                parts.append(indented(f"{'Also for' if fresh else 'For'} the reasons above."))
            told.update(fresh)
    if summary["pricing"] in ("relaxed", "convex-hull"):
        parts.append(note("This pricing rule gives up an exact equilibrium for a smaller uplift."))
    meaning = (
        "An equilibrium holds when the market clears and no agent could gain more than "
        f"{dollars(summary['tolerance'])} by leaving its schedule at these prices; less, for an "
        "agent that is small beside the market."
    )
    if left_out := summary.get("not_checked"):
        parts.append(plain(f"Not checked: {'; '.join(left_out)}."))
    return section("Is it an equilibrium?", *parts, note(meaning))


def deviator_lines(
    moves: pd.DataFrame, periods: Sequence[str], most: int, regrets: pd.Series | None = None
) -> Iterator[str]:
    """Give the agents' `regrets` where they are shown too: a sum of moves may be a cent off."""
    gains = moves.groupby("agent", sort=False)["gain"].sum()
    gains = (gains if regrets is None else regrets[gains.index]).sort_values(ascending=False)
    for agent, gain in gains.head(most).items():
        actions = _actions(moves[moves["agent"] == agent], periods)
        yield f"{agent} would gain {dollars(gain)}: {'; '.join(actions)}."
    if len(rest := gains.iloc[most:]):
        who = f"{len(rest)} more" if len(rest) > 1 else rest.index[0]
        yield f"{who} would gain {dollars(rest.sum())}{' together' if len(rest) > 1 else ''}."


def _sales(moves: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """Each quantity that is sold, in words, and its unit; from its column's name."""
    columns = [name.removeprefix("awarded_") for name in moves if name.startswith("awarded_")]
    named = {"mw": " MW", "mws": " MW·s", "share": ""}
    parts = {column: column.rpartition("_") for column in columns if column != "committed"}
    return {
        c: (name + " share" * (end == "share"), named[end]) for c, (name, _, end) in parts.items()
    }


def _changes(move: pd.Series, sales: Mapping[str, tuple[str, str]]) -> str:
    return listing(
        f"{label} from {quantity(move[f'awarded_{name}'])} to "
        f"{quantity(move[f'preferred_{name}'])}{unit}"
        for name, (label, unit) in sales.items()
        if move.get(f"awarded_{name}") != move.get(f"preferred_{name}")
    )


def _over_the_day(moves: pd.DataFrame, switch: float) -> str:
    """A regret in an agent's own objective is one row, with the day's means."""
    runs = f"run {'more' if switch > 0 else 'less'}, and " * bool(switch)
    changes = _changes(moves.iloc[0], _sales(moves))
    change = f"change its mean {changes}" if changes else "move its sales between periods"
    return f"by its own objective, {runs}{change}"


def _actions(moves: pd.DataFrame, periods: Sequence[str]) -> Iterator[str]:
    def when(rows: pd.DataFrame) -> str:
        return period_list(periods, pd.Index(periods).isin(rows["period"]), most=5)

    switch = (moves["preferred_committed"] - moves["awarded_committed"]).fillna(0)
    if not moves["period"].isin(periods).any():
        yield _over_the_day(moves, switch.iloc[0])
        return
    for verb, rows in (("shut down", moves[switch < 0]), ("run", moves[switch > 0])):
        if len(rows):
            yield f"{verb} in {when(rows)}"
    if len(rows := moves[switch == 0]):
        best = rows.loc[rows["gain"].idxmax()]
        changes = _changes(best, _sales(moves)) or "how it delivers the same sales"
        example = f"{changes} in period {best['period']}"
        others = rows.drop(index=best.name)
        yield f"change {example}" + (f", and its schedule in {when(others)}" if len(others) else "")
