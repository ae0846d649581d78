"""Figures of results and studies. Each is one call, and gives a Plotly figure to show or change."""

from inertia_market.report.figures.commitment_grid import commitment
from inertia_market.report.figures.incentives import profit_curve, regret
from inertia_market.report.figures.money import revenue
from inertia_market.report.figures.network import congestion, nodal_prices
from inertia_market.report.figures.price_lines import prices
from inertia_market.report.figures.schedule import load_and_wind, providers
from inertia_market.report.figures.security import frequency, violations
from inertia_market.report.figures.studies import discovery, learning, markup_gain

__all__ = [
    "commitment",
    "congestion",
    "discovery",
    "frequency",
    "learning",
    "load_and_wind",
    "markup_gain",
    "nodal_prices",
    "prices",
    "profit_curve",
    "providers",
    "regret",
    "revenue",
    "violations",
]
