"""What a scenario, a result and each study look like in a notebook."""

from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from io import StringIO
from pkgutil import iter_modules
from typing import Any, get_type_hints

from rich.console import Console, RenderableType

from inertia_market.report import terminal
from inertia_market.report.page import tables
from inertia_market.report.page.blocks import TEMPLATES, Block, Table, Verdict, html_of
from inertia_market.report.page.rolling_days import RolledDays
from inertia_market.report.page.rolling_verdict import rolled_setting, rolled_verdict
from inertia_market.report.page.verdict import run_verdict, setting_of
from inertia_market.scenarios.importers.imported import ImportedScenario
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.scenario import Scenario, tables_of
from inertia_market.simulator.result import Result
from inertia_market.studies.profit_curve import ProfitCurve
from inertia_market.studies.rolling.stitching import RollingRun
from inertia_market.wording import dollars, quantity

_WIDTH = 100


@uses_plugins
def html_for(shown: object) -> str | None:
    """None leaves the notebook to show the plain `repr`."""
    if isinstance(shown, Result):
        blocks: list[Block] = [run_verdict(shown), tables.earnings(shown, folded=True)]
        blocks.append(tables.prices_by_period(shown))
        return _framed(shown.summary["scenario"], setting_of(shown), blocks)
    if isinstance(shown, RollingRun):
        days = RolledDays(shown)
        notable = [[words, days.name(day), amount] for words, day, amount in days.notable()]
        blocks = [rolled_verdict(shown), Table("Notable days", [], notable)]
        blocks += [days.by_day(), tables.earnings(shown, folded=True)]
        return _framed(shown.summary["scenario"], rolled_setting(shown), blocks)
    if isinstance(shown, Scenario):
        return _framed(shown.settings.name, _extent(shown), list(_contents(shown)))
    if isinstance(shown, ImportedScenario):
        market = shown.scenario
        notes = Verdict("", notes=shown.notes, warnings=shown.warnings)
        return _framed(market.settings.name, _extent(market), [notes, *_contents(market)])
    if isinstance(shown, ProfitCurve):
        award = f"Its award of {quantity(shown.award_mw)} MW earns {dollars(shown.award_profit)}."
        title = f"Profit of {shown.agent} in period {shown.period}"
        return _framed(title, award, [tables.first_rows("points", shown.points)])
    view = _views().get(type(shown))
    return None if view is None else _framed("", "", [], _printed(view(shown)))


def _framed(title: str, note: str, blocks: list[Block], printed: str = "") -> str:
    template = TEMPLATES.get_template("notebook.html")
    return template.render(title=title, note=note, blocks=blocks, printed=printed, html_of=html_of)


def _extent(scenario: Scenario) -> str:
    load = scenario.load.sum(axis=1)
    hours = scenario.settings.period_hours
    periods = f"{len(load):,} period{'s' * (len(load) != 1)} of {quantity(hours)} h"
    return f"A scenario of {periods}, with a peak load of {quantity(load.max())} MW."


def _contents(scenario: Scenario) -> Iterator[Table]:
    for name, table in tables_of(scenario).items():
        if not table.empty:
            yield tables.first_rows(name, table)


@cache
def _views() -> dict[type, Callable[[Any], RenderableType]]:
    """A study is shown as its command shows it: by the `…_view` function that takes its type."""
    views = {}
    for module in iter_modules(terminal.__path__, f"{terminal.__name__}."):
        for name, view in vars(import_module(module.name)).items():
            if name.endswith("_view") and view.__code__.co_argcount == 1:
                views[next(iter(get_type_hints(view).values()))] = view
    return views


def _printed(view: RenderableType) -> str:
    """Rich escapes the text."""
    console = Console(file=StringIO(), record=True, width=_WIDTH, force_jupyter=False)
    console.print(view)
    return console.export_html(inline_styles=True, code_format="{code}").strip("\n")
