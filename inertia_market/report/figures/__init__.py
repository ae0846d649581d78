"""Figures of results and studies. Each is one call, and gives a Plotly figure to show or change.

All but the first argument may be left out. A figure then picks the most telling period or agent,
and names it in its title. Show a figure with its `show()`, or save it with `write_html(file)`.
A rolled run of over 744 periods is drawn day by day.
"""

from inertia_market.report.figures.commitment_grid import commitment
from inertia_market.report.figures.duration import duration_curves
from inertia_market.report.figures.earnings import revenue_by_agent, revenue_by_month
from inertia_market.report.figures.frequency_limits import frequency, responses, secure_boundary
from inertia_market.report.figures.glance import year_at_a_glance
from inertia_market.report.figures.grid_map import network_map
from inertia_market.report.figures.incentives import profit_curve, regret
from inertia_market.report.figures.investment import designs, revenue_against_copies, revenue_by_day
from inertia_market.report.figures.money import revenue
from inertia_market.report.figures.network import congestion, nodal_prices
from inertia_market.report.figures.offers import offer_stack
from inertia_market.report.figures.price_lines import prices, prices_against_wind
from inertia_market.report.figures.schedule import load_and_wind, providers
from inertia_market.report.figures.security import cost_and_risk, storage_levels, violations
from inertia_market.report.figures.studies import (
    best_responses,
    discovery,
    learning,
    markup_gain,
    real_time_prices,
)

__all__ = [
    "best_responses",
    "commitment",
    "congestion",
    "cost_and_risk",
    "designs",
    "discovery",
    "duration_curves",
    "frequency",
    "learning",
    "load_and_wind",
    "markup_gain",
    "network_map",
    "nodal_prices",
    "offer_stack",
    "prices",
    "prices_against_wind",
    "profit_curve",
    "providers",
    "real_time_prices",
    "regret",
    "responses",
    "revenue",
    "revenue_against_copies",
    "revenue_by_agent",
    "revenue_by_day",
    "revenue_by_month",
    "secure_boundary",
    "storage_levels",
    "violations",
    "year_at_a_glance",
]
