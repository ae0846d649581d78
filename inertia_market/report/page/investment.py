"""The report on an investment study."""

from inertia_market.report.figures import investment as figures
from inertia_market.report.investment_tables import design_table, earnings_table
from inertia_market.report.page.blocks import Block, Chart, Table, Verdict, opening
from inertia_market.studies.investment.study import Investment


def investment_sections(study: Investment) -> dict[str, list[Block]]:
    summary = study.summary
    findings = summary["findings"]
    unchecked = [f"Not checked: {what}." for what in summary["not_checked"]]
    verdict = Verdict(
        " ".join(findings[:1]), notes=[*findings[1:], *unchecked], warnings=summary["warnings"]
    )
    side_by_side = Chart(
        figures.designs(study),
        "The planner's fleet has the least total cost. Each other fleet is the one that investors "
        "build at a design's prices, or that contracts pay for. Consumers do not pay the daily "
        "losses that a design leaves uncovered, which the table shows.",
    )
    earnings: list[Block] = [Table(*earnings_table(study))]
    if not study.revenue_curves.empty:
        caption = (
            "Revenue less running costs, with the planner's copies of the other projects. A "
            "further copy pays while its marker is above the annual cost."
        )
        earnings.insert(0, Chart(figures.revenue_against_copies(study), caption))
    if study.daily_revenue["day"].nunique() > 1:
        caption = "Each design has its own fleet. The steeper a line, the more rests on a few days."
        earnings.append(Chart(figures.revenue_by_day(study), caption))
    return {
        "Verdict": opening(verdict, [side_by_side, Table(*design_table(study))]),
        "Revenue": earnings,
    }
