"""The report: one HTML file that needs nothing else."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import cast

from plotly.offline import get_plotlyjs

from inertia_market.errors import InputError
from inertia_market.hooks import Plugins
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.report.figures.quantities import revenue_by_period
from inertia_market.report.figures.runs import Runs, give_a_day, in_one_currency, label_of, labelled
from inertia_market.report.page import tables
from inertia_market.report.page.blocks import (
    TEMPLATES,
    Block,
    DayPicker,
    html_of,
    opening,
    plots_script,
)
from inertia_market.report.page.investment import investment_sections
from inertia_market.report.page.report_file import MARK, check_target, write_whole
from inertia_market.report.page.rolling import rolled_comparison_sections, rolling_sections
from inertia_market.report.page.rolling_verdict import (
    rolled_comparison_verdict,
    rolled_setting,
    rolled_verdict,
)
from inertia_market.report.page.sections import (
    RUN_SECTIONS,
    comparison_sections,
    replay_of,
    replays_of,
)
from inertia_market.report.page.verdict import comparison_verdict, run_verdict, setting_of
from inertia_market.report.terminal.run import who_sells
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.simulator.result import Result
from inertia_market.simulator.stored import ResultSource, Stored, load_result
from inertia_market.simulator.summaries import RunSummary
from inertia_market.simulator.verification import Verification, judged
from inertia_market.studies.comparison import Comparison
from inertia_market.studies.investment.folder import is_investment
from inertia_market.studies.investment.study import Investment, investment_from
from inertia_market.studies.rolling.loading import load_rolling_run
from inertia_market.studies.rolling.opening import is_rolled
from inertia_market.studies.rolling.picking import DayChoice, saved_day
from inertia_market.studies.rolling.review import problems_in
from inertia_market.studies.rolling.stitching import RollingRun
from inertia_market.wording import listing, period_list

_LONG_RUN = "The long run: do the prices get the right things built?"


@uses_plugins
def write_report(
    results: Runs | Investment,
    file: str | PathLike[str],
    *,
    day: int | str | date | None = None,
    progress: Reporter | None = None,
    plugins: Plugins | None = None,
) -> list[str]:
    """Write a report as one HTML page, which needs no network.

    Each result is verified as it now stands, so the page never repeats a stale verdict. A rolled
    run is audited again as a whole, and its days' verdicts are those that `roll` saved.

    Parameters
    ----------
    results
        A `Result`, a `RollingRun` or an `Investment`, or its folder or workbook. Or a `Comparison`,
        or a dict of results or of rolled runs by label, which are compared.
    file
        The page to write. An earlier report there is replaced.
    day
        One day of a rolled run that has a folder, by its number from 1 or its date, such as
        "2021-03-28". The page is then the full report of that day's window.
    progress
        A function that is called now and then with a `Progress`.
    plugins
        Plug-ins for this call, in place of the remembered or registered ones.

    Returns
    -------
    list of str
        The warnings that the page shows.

    Raises
    ------
    InputError
        If a result cannot be read, there is none, there is no such `day`, or `file` exists and is
        not a report.

    Examples
    --------
    >>> from pathlib import Path
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> warnings = im.write_report(im.run(hour), "hour.html")
    >>> Path("hour.html").exists()
    True
    """
    path = Path(file)
    report = progress or silent
    check_target(path)
    kept = ""
    if day is not None:
        results, kept = _one_day(results, day)
    if isinstance(results, Investment) or _is_investment_folder(results):
        study = investment_from(results)
        _write(path, study.scenario.settings.name, _LONG_RUN, investment_sections(study))
        return list(study.summary["warnings"])
    failures: dict[str, str] = {}
    if isinstance(results, Comparison):
        sources: Mapping[str, object] = labelled(results)
        failures = {label_of(results, key): reason for key, reason in results.failures.items()}
    else:
        sources = results if isinstance(results, Mapping) else {"": results}
    if not sources:
        raise InputError("There are no results to report. Give at least one.")
    if any(map(is_rolled, sources.values())):
        return _write_rolled(path, sources, report)
    report(Progress("asking the agents again"))
    runs = in_one_currency({str(label): _judged_afresh(each) for label, each in sources.items()})
    report(Progress("drawing the figures"))
    sections: dict[str, list[Block]]
    if len(runs) > 1 or failures:
        replays = replays_of(runs)
        verdict = comparison_verdict(runs, failures, replays)
        setting = _shared_setting(runs)
        sections = comparison_sections(runs)
        first = [*sections.pop("Prices"), tables.side_by_side(runs, replays)]
    else:
        (result,) = runs.values()
        verdict = run_verdict(result, replay_of(result))
        setting = kept + setting_of(result)
        sections = {title: list(blocks(result)) for title, blocks in RUN_SECTIONS.items()}
        first = [sections["Prices"].pop(1)]  # offers against demand
    title = listing(dict.fromkeys(result.summary["scenario"] for result in runs.values()))
    _write(path, title, setting, {"Verdict": opening(verdict, first)} | sections)
    return list(verdict.warnings)


def _one_day(results: object, day: DayChoice) -> tuple[Result, str]:
    """The result of the day's window, and which of its periods count."""
    if not (isinstance(results, RollingRun | str | PathLike) and is_rolled(results)):
        raise InputError(
            "--day (day in Python) picks a day of one rolled run. Give the folder that "
            "'roll --out' wrote, alone, or drop it."
        )
    result, window = saved_day(results, day)
    labels = result.scenario.load.index
    count = window.kept_end - window.start
    ahead = " The rest are its look-ahead, which this page includes." * (len(labels) > count)
    return result, f"The run keeps {period_list(list(labels[:count]), [True] * count)}.{ahead} "


def _write_rolled(path: Path, sources: Mapping[str, object], report: Reporter) -> list[str]:
    if not all(map(is_rolled, sources.values())):
        rolled = next(filter(is_rolled, sources.values()))
        raise InputError(
            f"A rolled run is compared only with other rolled runs. {give_a_day(rolled)}"
        )
    report(Progress("reading the days"))
    runs = in_one_currency(
        {
            str(label): each
            if isinstance(each, RollingRun)
            else load_rolling_run(str(each), progress=report)
            for label, each in sources.items()
        }
    )
    report(Progress("auditing the days"))
    problems = {label: problems_in(run, revenue_by_period(run)) for label, run in runs.items()}
    report(Progress("drawing the figures"))
    if len(runs) > 1:
        verdict = rolled_comparison_verdict(runs, problems)
        setting = "Rolled runs, side by side."
        sections = rolled_comparison_sections(runs, verdict)
    else:
        ((label, run),) = runs.items()
        verdict = rolled_verdict(run, problems[label])
        setting = rolled_setting(run)
        sections = rolling_sections(run, verdict)
    title = listing(dict.fromkeys(run.summary["scenario"] for run in runs.values()))
    _write(path, title, setting, sections)
    return list(verdict.warnings)


def _is_investment_folder(source: object) -> bool:
    return isinstance(source, str | PathLike) and is_investment(Path(source))


def _write(path: Path, title: str, setting: str, sections: Mapping[str, list[Block]]) -> None:
    page = TEMPLATES.get_template("report.html").render(
        mark=MARK,
        title=title,
        setting=setting,
        sections={title: blocks for title, blocks in sections.items() if blocks},
        has_days=any(
            isinstance(block, DayPicker) for blocks in sections.values() for block in blocks
        ),
        html_of=html_of,
        plotly=get_plotlyjs(),
        plots=plots_script(),
        version=version("inertia-market"),
    )
    write_whole(path, page)


@uses_plugins
def _judged_afresh(source: object) -> Result:
    if not isinstance(source, Result | str | PathLike):
        raise InputError(f"A {type(source).__name__} has no report. Give a Result or its folder.")
    stored = Stored.of(source)
    found = judged(stored, source)
    if stored.summary.get("agent_classes") and found.passed:
        found = _with_saved_verdicts(found, source)
    earlier = stored.summary.get("warnings")
    warnings = [
        *(map(str, earlier) if isinstance(earlier, list) else ()),
        *found.summary["warnings"],
    ]
    # The stored summary was read from JSON, and the fresh verdicts replace its own.
    summary = {**stored.summary, **found.summary, "warnings": list(dict.fromkeys(warnings))}
    return Result(
        scenario=stored.scenario,
        summary=cast(RunSummary, summary),
        agents=found.agents,
        deviations=found.deviations,
        **vars(stored.market_results),
    )


def _with_saved_verdicts(found: Verification, source: ResultSource) -> Verification:
    """A result holds no classes, so its agents' regrets cannot be worked out again."""
    saved = source if isinstance(source, Result) else load_result(source)
    summary = found.summary.copy()
    summary["equilibrium"] = saved.summary["equilibrium"]
    summary["not_checked"] = [
        *saved.summary.get("not_checked", ()),
        "the regrets again, which are those of the run, since a result holds no agent's class",
    ]
    return replace(found, summary=summary, agents=saved.agents, deviations=saved.deviations)


def _shared_setting(runs: Mapping[str, Result]) -> str:
    summaries = [result.summary for result in runs.values()]
    sellers = {
        run.summary["case"]: who_sells(run.summary["case"], run.scenario) for run in runs.values()
    }
    cases = [
        f"Case {case}: {words.removeprefix('In this case ')}"
        for case, words in sorted(sellers.items())
        if words
    ]
    shared = [
        f"{key.title()}: {summaries[0][key]}."
        for key in ("formulation", "pricing")
        if len({summary[key] for summary in summaries}) == 1
    ]
    return " ".join([*cases, *shared])
