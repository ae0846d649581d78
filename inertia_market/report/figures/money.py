"""Revenue by product: the paper's Figure 8."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from inertia_market.currency import in_currency, uses_currency
from inertia_market.report.figures import look
from inertia_market.report.figures.groups import (
    grouped,
    kind_colours,
    kind_name,
    product_colours,
    products_in,
    technologies,
)
from inertia_market.report.figures.runs import (
    Cleared,
    Runs,
    headings,
    labelled,
)

_MOST_ROWS = 8
_ROW = 26


@uses_currency
def revenue(results: Runs) -> go.Figure:
    """Draw revenue by product, with the cost marked. Each kind of agent has a panel and a scale.

    One result has a bar for each agent. Several results have a bar each. What an agent pays is to
    the left. Demand's cost is minus the value of what it takes.

    It corresponds to the paper's Fig. 8.

    Parameters
    ----------
    results
        A `Result` or a `RollingRun`, its folder or workbook, a `Comparison`, or a dict by label.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If a result cannot be read.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> figure = im.figures.revenue(im.run(hour))
    >>> print(figure.layout.title.text)
    Revenue by product
    """
    runs = labelled(results)
    products = products_in(runs.values())
    kinds = kind_colours(runs.values())
    tables = {kind: rows for kind in kinds if (rows := _rows(runs, kind)).any(axis=None)}
    tables = tables or {"generator": _rows(runs, "generator")}
    figure = look.panels(
        "Revenue by product",
        [_ROW * len(table) + 8 for table in tables.values()],
        [kind_name(kind) for kind in tables],
        shared_x=False,
    )
    for row, table in enumerate(tables.values(), 1):
        shared = {
            "y": list(range(len(table))),
            "hovertext": [look.text(name) for name in table.index],
            "hovertemplate": "%{hovertext}: " + look.money("x"),
            "showlegend": row == 1,
        }
        for product, colour in product_colours(products).items():
            if (column := f"{product}_revenue") in table:
                bar = go.Bar(x=list(table[column]), orientation="h", marker_color=colour, **shared)
                figure.add_trace(
                    bar.update(
                        name=look.text(look.capital(products[product].words)), legendgroup=product
                    ),
                    row,
                    1,
                )
        marker = {"symbol": "diamond", "size": 9, "color": "white", "line_width": 1.5}
        cost = go.Scatter(x=list(table["cost"]), mode="markers", marker=marker, **shared)
        figure.add_trace(cost.update(name="Cost", legendgroup="cost"), row, 1)
        sales = table.drop(columns="cost")
        if ((sales < -0.005).any(axis=1) & (sales > 0.005).any(axis=1)).any():
            tick = {"symbol": "line-ns-open", "size": 22, "color": look.BLACK, "line_width": 2}
            net = go.Scatter(x=list(sales.sum(axis=1)), mode="markers", marker=tick, **shared)
            keyed = "Net revenue" not in {trace.name for trace in figure.data}
            net.update(name="Net revenue", legendgroup="net", showlegend=keyed)
            figure.add_trace(net, row, 1)
        look.name_rows(figure, list(table.index), row)
    figure.update_xaxes(title_text=look.text(in_currency("$, over all periods")), row=len(tables))
    return figure.update_layout(barmode="relative")


def _rows(runs: Mapping[str, Cleared], kind: str) -> pd.DataFrame:
    money = {
        label: result.agents[result.agents["kind"] == kind].filter(regex="_revenue$|^cost$")
        for label, result in runs.items()
    }
    if headings(runs):
        return pd.DataFrame({label: table.sum() for label, table in money.items()}).T.fillna(0.0)
    table = money[""]
    sizes = table.drop(columns="cost").abs().sum(axis=1)
    groups = grouped(sizes, technologies(runs.values()), _MOST_ROWS)
    if kind != "generator" and len(table) > _MOST_ROWS:
        groups = {f"All {len(table)}": list(table.index)}
    return pd.DataFrame({label: table.loc[agents].sum() for label, agents in groups.items()}).T
