"""The long run, at a terminal."""

from rich.console import Group

from inertia_market.report.investment_tables import design_table, earnings_table
from inertia_market.report.terminal.run import heading
from inertia_market.report.terminal.style import grid, note, plain, section
from inertia_market.studies.investment.study import Investment


def invest_view(study: Investment) -> Group:
    summary = study.summary
    headline, *findings = summary["findings"]
    tables = (design_table(study), earnings_table(study))
    return Group(
        heading(summary, study.scenario),
        section(headline, *map(plain, findings)),
        *(section(title, grid(headers, rows, left=(0, 1))) for title, headers, rows in tables),
        *(note(f"Not checked: {what}.") for what in summary["not_checked"]),
    )
