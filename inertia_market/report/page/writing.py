"""The report: one HTML file that needs nothing else."""

from collections.abc import Mapping
from dataclasses import replace
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import cast

from plotly.offline import get_plotlyjs

from inertia_market.errors import InputError
from inertia_market.hooks import Plugins
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.report.figures.runs import Runs, in_one_currency, label_of, labelled
from inertia_market.report.page import tables
from inertia_market.report.page.blocks import TEMPLATES, Block, html_of, opening, plots_script
from inertia_market.report.page.investment import investment_sections
from inertia_market.report.page.report_file import MARK, check_target, write_whole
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
from inertia_market.wording import listing

_LONG_RUN = "The long run: do the prices get the right things built?"


@uses_plugins
def write_report(
    results: Runs | Investment,
    file: str | PathLike[str],
    *,
    progress: Reporter | None = None,
    plugins: Plugins | None = None,
) -> list[str]:
    """Write a report as one HTML page, which needs no network.

    Each result is verified as it now stands, so the page never repeats a stale verdict.

    Parameters
    ----------
    results
        A `Result` or its folder or workbook, a `Comparison`, an `Investment`, or a dict of results
        by label. Several results are compared.
    file
        The page to write. An earlier report there is replaced.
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
        If a result cannot be read, there is none, or `file` exists and is not a report.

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
        setting = setting_of(result)
        sections = {title: list(blocks(result)) for title, blocks in RUN_SECTIONS.items()}
        first = [sections["Prices"].pop(1)]  # offers against demand
    title = listing(dict.fromkeys(result.summary["scenario"] for result in runs.values()))
    _write(path, title, setting, {"Verdict": opening(verdict, first)} | sections)
    return list(verdict.warnings)


def _is_investment_folder(source: object) -> bool:
    return isinstance(source, str | PathLike) and is_investment(Path(source))


def _write(path: Path, title: str, setting: str, sections: Mapping[str, list[Block]]) -> None:
    page = TEMPLATES.get_template("report.html").render(
        mark=MARK,
        title=title,
        setting=setting,
        sections={title: blocks for title, blocks in sections.items() if blocks},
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
