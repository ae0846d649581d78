"""Does the market keep its promise in real time?"""

from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from inertia_market.display import notebook_html
from inertia_market.errors import InputError
from inertia_market.numeric import tidy
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.scenarios.run_options import RunOptions, takes_run_options
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Section, parse_section
from inertia_market.simulator.folders import save_study, study_folder
from inertia_market.simulator.result import in_time_order
from inertia_market.simulator.summaries import heading_of
from inertia_market.studies.replay.draws import (
    Actual,
    DistributionName,
    Draws,
    HistorySource,
    Sampling,
    read_actual,
    read_history,
    sampling_for,
)
from inertia_market.studies.replay.following import causes_in
from inertia_market.studies.replay.headline import deliverability, headline
from inertia_market.studies.replay.limits import worst_limits
from inertia_market.studies.replay.schedule import Plan
from inertia_market.studies.replay.study import Study
from inertia_market.studies.replay.summary import ReplaySummary
from inertia_market.studies.rolling.opening import ScheduleSource, schedule_from
from inertia_market.tables.files import json_rows
from inertia_market.wording import listing

PolicyName = Literal["clipped", "linear"]
WindPayment = Literal["schedule", "delivery"]
REPLAY_FOLDER = study_folder("replay", ["violations", "balance", "storage", "profits", "levels"])


class _Conduct(Section):
    policy: PolicyName
    wind_paid_for: WindPayment


@dataclass(eq=False, kw_only=True, repr=False)
class Replay:
    """What happened on the days that `replay` drew.

    Attributes
    ----------
    summary
        What `replay --json` prints. `promise_kept` says whether every limit kept to its risk.
    violations
        How often a limit was exceeded, with a row for each limit, subject and period.
    balance
        How often, and by how much, energy was out of balance, by period.
    storage
        How each storage unit fared, by agent.
    profits
        Each agent's profit over the days, by agent.
    levels
        The band in which each store's level lay, in each period.
    profit_draws
        Each agent's profit on each of the first 20,000 days.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> days = im.replay(im.run(hour), draws=100)
    >>> days.profit_draws.shape
    (100, 7)
    >>> days.save("days")
    """

    summary: ReplaySummary
    violations: pd.DataFrame
    balance: pd.DataFrame
    storage: pd.DataFrame
    profits: pd.DataFrame
    levels: pd.DataFrame
    profit_draws: pd.DataFrame

    _repr_html_ = notebook_html

    def __repr__(self) -> str:
        return f"<Replay of {self.summary['scenario']!r}: {self.summary['draws']} draws>"

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the summary, and every table but `profit_draws` as a CSV file.

        Parameters
        ----------
        folder
            The folder to write, or a workbook if the name ends in .xlsx.
        overwrite
            Replace a saved replay that is already there. Any other folder with files is left alone.

        Raises
        ------
        InputError
            If something is there that may not be replaced, or the files cannot be written.
        """
        save_study(self, REPLAY_FOLDER, folder, overwrite)


@takes_run_options("tolerance")
def replay(
    result: ScheduleSource,
    *,
    draws: int | None = None,
    seed: int = 0,
    actual: bool | HistorySource = False,
    history: HistorySource | None = None,
    distribution: DistributionName | None = None,
    degrees_of_freedom: float | None = None,
    correlation: float | None = None,
    inertia_correlation: float | None = None,
    persistence: float | None = None,
    policy: PolicyName = "clipped",
    wind_paid_for: WindPayment = "schedule",
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> Replay:
    """Draw days of wind, and let every resource follow its share of the error.

    This tests the market's promise that each limit is exceeded no more often than its risk. By
    default the days are drawn as the market assumed.

    Parameters
    ----------
    result
        A `Result` or a `RollingRun`, the folder of either, or a scenario, which is run first.
    draws
        How many days to draw. By default there are 10,000, or one for each row of a `history`.
    seed
        The seed of the draws.
    actual
        Replay the wind that blew instead: True for the scenario's wind_actual.csv, or a table or a
        file in that form.
    history
        Past errors, as a table or a file in the form of wind_errors.csv. A day starts at each of
        its rows.
    distribution
        "normal", "student-t" or "empirical". By default it is the scenario's, or "normal" where
        that is "chebyshev".
    degrees_of_freedom
        Those of "student-t", above 2. By default they are the scenario's.
    correlation
        The correlation between farms' errors in power, in place of the scenario's.
    inertia_correlation
        The same for their errors in inertia.
    persistence
        The correlation of errors an hour apart, from 0 to 1. By default it is 0.
    policy
        Under "clipped", resources stop at their limits; under "linear" they do not. Rates of
        violation are always those of the linear policy, which is what the promise is about.
    wind_paid_for
        "schedule", as in the paper, or "delivery", where a farm pays its bus's price on a
        shortfall.
    progress
        A function that is called now and then with a `Progress`.
    **options
        The options of a run (`RunOptions`), for a scenario. A result takes only `plugins`.

    Returns
    -------
    Replay
        How often each limit was exceeded, and what the days cost and earned.

    Raises
    ------
    InputError
        If the result, the scenario or an option is wrong, or two options contradict each other.
    ClearingError
        If a scenario that is run first cannot clear.

    Examples
    --------
    The market keeps no energy in store for the wind's error, unless it is `secure`.

    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> round(im.replay(im.run(hour), draws=2000).summary["days_out_of_balance"], 1)
    0.5
    >>> secure = im.run(hour, secure=True)
    >>> round(im.replay(secure, draws=2000).summary["days_out_of_balance"], 1)
    0.0
    """
    conduct = parse_section(_Conduct, {"policy": policy, "wind_paid_for": wind_paid_for}, "options")
    given = {
        "draws": draws,
        "distribution": distribution,
        "degrees_of_freedom": degrees_of_freedom,
        "correlation": correlation,
        "inertia_correlation": inertia_correlation,
        "persistence": persistence,
    }
    schedule = schedule_from(result, options, progress)
    report = progress or silent
    stored = schedule.stored
    scenario = schedule.stored.scenario
    source, sampling = _wind(scenario, given, seed, history, actual)
    plan = Plan.of(stored, schedule.days)
    study = Study(plan, source, policy == "clipped", wind_paid_for == "delivery")
    for batch in source.batches():
        report(Progress(f"replaying day {batch.start + 1:,} of {source.count:,}"))
        study.replay(batch)
    violations = study.violations.table(source.count)
    balance = study.balance_table()
    storage = study.storage_table()
    profits = study.profit_table()
    events = study.event_rates()
    if isinstance(source, Actual):
        limits = study.violations.pooled()
        origin = "actual"
        known = ~violations["kind"].isin(["inertia", "nadir"])
        violations = violations[known].assign(broken=False).reset_index(drop=True)
    else:
        limits = worst_limits(violations)
        origin = sampling.distribution if history is None else "history"
    expected, mean, std = tidy(
        [study.scheduled_cost, study.cost.mean[0], study.cost.std[0]]
    ).tolist()
    summary: ReplaySummary = {
        **heading_of(scenario, stored.options),
        "draws": source.count,
        "seed": sampling.seed,
        "distribution": origin,
        "degrees_of_freedom": sampling.degrees_of_freedom,
        "correlation": sampling.correlation,
        "inertia_correlation": sampling.inertia_correlation,
        "persistence": sampling.persistence,
        "days": study.day_count,
        "assumed_distribution": scenario.settings.uncertainty.distribution,
        "policy": conduct.policy,
        "wind_paid_for": conduct.wind_paid_for,
        "days_out_of_balance": events["out_of_balance"],
        "periods_out_of_balance": float(balance["unbalanced_rate"].mean()),
        "causes": {cause: events[cause] for cause in causes_in(plan)},
        "days_overloaded": events["overloaded"],
        "periods_overloaded": float(study.overloaded.mean() / source.count),
        "violation_rates": {
            kind: worst["rate"] if worst else 0.0 for kind, worst in limits.items()
        },
        "limits": limits,
        "unchecked_units": list(plan.other_providers.index),
        "promise_kept": not any(worst["broken"] for worst in limits.values() if worst),
        "unbalanced_energy": {
            "mean_short_mwh": float(balance["mean_short_mwh"].sum()),
            "mean_surplus_mwh": float(balance["mean_surplus_mwh"].sum()),
            "worst_rate": float(balance["unbalanced_rate"].max()),
            "worst_period": balance["unbalanced_rate"].idxmax(),
        },
        "storage": json_rows(storage.reset_index()),
        "cost": {
            "expected": expected,
            "mean": mean,
            "std": std,
            "standard_error": float(std / np.sqrt(source.count)),
        },
        "profits": json_rows(profits.reset_index()),
        "warnings": [
            *_warnings(plan, source, draws),
            *schedule.stored.overstated_inertia(),
            *schedule.warnings,
        ],
        # Filled in below, from the figures above.
        "headline": [],
    }
    security = scenario.settings.security
    periods = scenario.load.index
    secure = security.lines and security.storage and security.ramps
    summary["headline"] = [
        deliverability(summary, scenario, violations),
        *headline(summary, secure),
    ]
    return Replay(
        summary=summary,
        violations=in_time_order(violations, periods),
        balance=in_time_order(balance, periods),
        storage=storage,
        profits=profits,
        levels=in_time_order(study.level_table(), periods),
        profit_draws=pd.DataFrame(study.profit.kept, columns=profits.index),
    )


def _wind(
    scenario: Scenario,
    given: dict[str, Any],
    seed: int,
    history: HistorySource | None,
    actual: bool | HistorySource | None,
) -> tuple[Draws | Actual, Sampling]:
    if actual is False or actual is None:
        past = None if history is None else read_history(history, scenario)
        sampling = sampling_for(scenario, given | {"seed": seed}, len(past) if past else None)
        return Draws(scenario, sampling, past), sampling
    if idle := [
        name for name, value in (given | {"history": history}).items() if value is not None
    ]:
        raise InputError(f"The wind that blew is not drawn. Drop {listing(idle)}, or actual.")
    blew = read_actual(None if actual is True else actual, scenario)
    return Actual(scenario, blew), sampling_for(scenario, {"seed": seed}, None)


def _warnings(plan: Plan, source: Draws | Actual, asked: int | None) -> Iterator[str]:
    if plan.stored.scenario.wind.empty:
        yield "The scenario has no wind, so every day is the same."
    if asked and source.count < asked:
        yield f"The history has {source.count:,} rows, so that many days were replayed."
    if isinstance(source, Draws) and not source.matches_levels:
        yield (
            "The market's errors depend on the forecast's level, but every row of the history is "
            "applied to some periods, calm or not. Give a wind_errors.csv with its "
            "wind_past_forecasts.csv beside it, and with rows of every level."
        )
    if len(plan.other_providers):
        yield (
            f"The limits of {listing(plan.other_providers.index)} are a plug-in's and are not "
            "checked. Each is taken to deliver its share, at its expected cost."
        )
