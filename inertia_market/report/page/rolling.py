"""The report on a rolled run, or on several side by side."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from inertia_market.audit.market_results import mean_energy_price
from inertia_market.currency import in_currency
from inertia_market.report import figures
from inertia_market.report.figures.earnings import revenue_by_span
from inertia_market.report.figures.groups import kind_colours, kind_name, products_in
from inertia_market.report.figures.network import line_loading
from inertia_market.report.figures.price_lines import price_table, prices_by_place
from inertia_market.report.figures.quantities import inertia_held
from inertia_market.report.figures.time_scale import is_long
from inertia_market.report.page import tables
from inertia_market.report.page.blocks import Block, Chart, Table, Verdict, opening, rows_of
from inertia_market.report.page.day_picker import day_picker
from inertia_market.report.page.rolling_days import RolledDays
from inertia_market.report.page.sections import caveats_on, provider_charts
from inertia_market.report.terminal.style import decimals_for, fixed
from inertia_market.studies.rolling.stitching import RollingRun

Sections = dict[str, list[Block]]
_GLANCE = (
    "Each day is a column. The energy price is what load pays. The most extreme periods take the "
    "end colours of a scale, so point at one for its value."
)
_BY_MONTH = "Each product has its own scale. Make-whole payments are not included."
_BY_AGENT = "Profit is revenue less the cost, which the diamond marks."


def rolling_sections(run: RollingRun, verdict: Verdict) -> Sections:
    days = RolledDays(run)
    caption = _GLANCE
    if not days.products["inertia"].is_bought and days.held.any():
        caption += " This market buys no inertia, so that of its running generators is shown."
    return {
        "Verdict": opening(verdict, [Chart(figures.year_at_a_glance(run), caption)]),
        "Prices and inertia": list(_prices(run)),
        "Money": list(_money(run)),
        "Schedule": list(_schedule(run)),
        "Any day": [day_picker(days), days.by_day()],
    }


def _duration_chart(runs: Mapping[str, RollingRun]) -> Chart:
    notes = ["Each curve has its own order of periods.", *caveats_on(runs, "inertia_price")]
    if any(len(run.scenario.responses) for run in runs.values()):
        notes.append("The requirement is the floor alone. The nadir may ask for more.")
    return Chart(figures.duration_curves(runs), " ".join(notes))


def _prices(run: RollingRun) -> Iterator[Block]:
    yield _duration_chart({"": run})
    yield Chart(figures.prices(run), "")
    products = products_in([run])
    for name in prices_by_place(run):
        if products[name].places.kind == "bus":
            yield Chart(figures.nodal_prices(run, name), "The dearest buses are on top.")
    if not line_loading(run).empty:
        yield Chart(figures.congestion(run), "Prices differ between buses when a line is full.")


def _money(run: RollingRun) -> Iterator[Block]:
    yield Chart(figures.revenue_by_month(run), _BY_MONTH)
    caption = " ".join([*caveats_on({"": run}, "profits"), _BY_AGENT])
    yield Chart(figures.revenue_by_agent(run), caption)
    if run.agents["inertia_revenue"].any():
        yield Chart(figures.revenue_by_agent(run, "inertia"), "")
    yield tables.earnings(run)
    span, earned = revenue_by_span(run)
    products = products_in([run])
    for name, table in earned.items():
        if len(paid := table.loc[:, table.abs().max() >= 0.005].T):
            words = products[name].words
            yield _money_table(f"Revenue from {words} by agent and {span}", paid)


def _money_table(title: str, by_agent: pd.DataFrame) -> Table:
    money = pd.concat([by_agent, by_agent.sum().to_frame("All").T])
    decimals = decimals_for(money.to_numpy().ravel())
    cells = ([fixed(value, decimals) for value in row] for row in money.to_numpy())
    headers = ["Agent", *money.columns]
    return Table(title + in_currency(", in $"), headers, rows_of(money.index, cells), folded=True)


def _schedule(run: RollingRun) -> Iterator[Block]:
    # Of a long run, the first figure has shown each day's output already.
    yield from provider_charts({"": run}, with_energy=not is_long(run))
    if not run.commitment.empty:
        yield Chart(figures.commitment(run), "")


def rolled_comparison_sections(runs: Mapping[str, RollingRun], verdict: Verdict) -> Sections:
    return {
        "Verdict": opening(verdict, [_duration_chart(runs), _side_by_side(runs)]),
        "Prices": [Chart(figures.prices(runs), "")],
        "Schedule": list(provider_charts(runs)),
        "Money": [
            Chart(figures.revenue(runs), " ".join([*caveats_on(runs, "profits"), _BY_AGENT]))
        ],
    }


def _side_by_side(runs: Mapping[str, RollingRun]) -> Table:
    def row(label: str, values: Sequence[float], decimals: int) -> list[str]:
        return [label, *(fixed(value, decimals) for value in values)]

    each = list(runs.values())
    paid = pd.DataFrame([run.summary["settlement"] for run in each])
    money = {
        "Cost": [run.total_cost for run in each],
        "Load pays": list(paid["load_payment"]),
        "Make-whole": list(paid["make_whole"]),
        "Consumers pay": list(paid["consumers_pay"]),
    }
    for kind in kind_colours(each):
        profits = [run.agents.loc[run.agents["kind"] == kind, "profit"].sum() for run in each]
        money[f"Profit: {kind_name(kind).lower()}"] = profits
    cents = decimals_for(money["Cost"] + money["Load pays"])
    rows = [row("Days", [len(run.days) for run in each], 0)]
    rows += [row(label + in_currency(", $"), values, cents) for label, values in money.items()]
    prices = pd.DataFrame([price_table(run).mean() for run in each])
    prices["energy"] = [mean_energy_price(run.scenario, run.energy_price) for run in each]
    for name, listed in products_in(each).items():
        if prices[name].any():
            label = f"Mean price of {listed.words}, {listed.price_unit}"
            rows.append(row(label, list(prices[name]), tables.price_decimals(prices[name])))
    held = [inertia_held(run) for run in each]
    if any(values.any() for values in held):
        rows.append(row("Mean inertia, MW·s", [values.mean() for values in held], 0))
        rows.append(row("Least inertia, MW·s", [values.min() for values in held], 0))
    return Table("Side by side", ["", *runs], rows)
