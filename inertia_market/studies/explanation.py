"""Where one price of a result comes from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd

from inertia_market.display import notebook_html
from inertia_market.errors import ClearingError, InputError
from inertia_market.formulation.messages import Prices
from inertia_market.numeric import tidy
from inertia_market.operator.explaining.conditions import SAME, Conditions, taking_prices
from inertia_market.operator.explaining.margin import (
    MarginalResource,
    PriceRange,
    marginal_side,
    most_marginal_first,
    range_of,
    reason_for_zero,
)
from inertia_market.operator.explaining.resources import resource_sides
from inertia_market.operator.explaining.system import congestion, requirement_side, system_side
from inertia_market.products.listed import Listed
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.scenarios import topology
from inertia_market.scenarios.network import nodes_of
from inertia_market.scenarios.run_options import RunOptions, takes_run_options
from inertia_market.scenarios.scenario import Scenario, agent_buses
from inertia_market.simulator.market_inputs import engine_for
from inertia_market.simulator.posted_tables import CommitmentSource
from inertia_market.simulator.sources import Source, result_from
from inertia_market.simulator.stored import Stored
from inertia_market.simulator.summaries import Heading, Row, heading_of
from inertia_market.simulator.translation import by_column, outcome_of
from inertia_market.studies.central import central_problem
from inertia_market.tables.stamps import period_label
from inertia_market.wording import fold, quantity, suggestion

_UNFINISHED = (
    "Time ran out before these convex-hull prices were exact, so they clear no market. Only each "
    "seller's own side of the posted price is given."
)


class Equivalent(TypedDict):
    """The amount of another product that holds the frequency as well as one unit of this one."""

    product: str
    amount: float
    words: str


class ExplainSummary(Heading):
    product: str
    words: str
    unit: str
    period: str
    bus: str | None
    zone: str | None
    reference: str | None
    price: float
    range: PriceRange
    reason: str | None
    resource: MarginalResource | None
    marginal: list[str]
    equivalents: list[Equivalent]
    components: list[Row]
    lines: list[Row]
    warnings: list[str]


@dataclass(eq=False, kw_only=True, repr=False)
class Explanation:
    """One price, and several ways to add it up. `explain` gives one.

    Attributes
    ----------
    summary
        What `explain --json` prints, with the product, period and place that were explained.
    components
        The parts of the price, in the columns side, component and amount. Each side sums to the
        price. The sides are "resource", for the resource that `summary` names; "system"; "network",
        for what is delivered at a bus; and "requirement", where the frequency or a zone asks for
        the product.
    resources
        The resource's side, for every resource that is running.
    lines
        The lines whose limits have a price.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> sides = im.explain(im.run(hour)).components.groupby("side")["amount"].sum()
    >>> round(sides["resource"]), round(sides["system"])
    (12, 12)
    """

    _repr_html_ = notebook_html
    summary: ExplainSummary
    components: pd.DataFrame
    resources: pd.DataFrame
    lines: pd.DataFrame

    def __repr__(self) -> str:
        summary = self.summary
        return (
            f"<Explanation of {summary['product']} in period {summary['period']}: {self.price:g}>"
        )

    @property
    def price(self) -> float:
        """The price that is explained."""
        return float(self.summary["price"])

    @property
    def price_range(self) -> tuple[float, float]:
        """The least and the greatest price that the rule allows. Either may be infinite."""
        low, high = self.summary["range"]["low"], self.summary["range"]["high"]
        return -np.inf if low is None else low, np.inf if high is None else high


@takes_run_options("tolerance")
def explain(
    result: Source,
    *,
    product: str = "energy",
    period: str | int | None = None,
    bus: str | int | None = None,
    reference: str | int | None = None,
    commitment: CommitmentSource | None = None,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> Explanation:
    """Take one price apart into the costs and limits that set it.

    Parameters
    ----------
    result
        A `Result` or its folder or workbook, or a scenario, which is run first.
    product
        The product whose price to explain, such as "energy", "reserve" or "inertia".
    period
        The period's label. By default it is the one in which the price is highest.
    bus
        The bus or zone. By default it is the one at which the price is highest.
    reference
        The bus from which congestion is measured. By default it is the first by name.
    commitment
        Which units are on, to be taken as given: a CSV file, or a table of 1 and 0 by period and
        unit. By default the operator chooses.
    progress
        A function that is called now and then with a `Progress`.
    **options
        The options of a run (`RunOptions`), for a scenario. A result takes only `engine`,
        `plugins`, and `pricing`, which asks for another rule's price than the result's own.

    Returns
    -------
    Explanation
        The price, the range of prices that the rule allows, and the price's parts.

    Raises
    ------
    InputError
        If the result, the scenario or an option is wrong, or there is no such product, period or
        bus.
    ClearingError
        If a scenario that is run first cannot clear.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> why = im.explain(im.run(hour), product="energy", period=19)
    >>> round(why.price)
    12
    """
    pricing = options.pop("pricing", None)
    source, warnings = result_from(
        result, {**options, "commitment": commitment}, progress, solves_again=True
    )
    (progress or silent)(Progress("taking the price apart"))
    stored = Stored.of(source)
    posted_rule = stored.options.pricing
    scenario = stored.scenario
    stored = replace(
        stored,
        options=stored.options.overridden({"pricing": pricing, "engine": options.get("engine")}),
    )
    posted = outcome_of(stored.market_results, scenario).prices
    spelt = {fold(name): name for name in posted.products}
    listed = posted.products[
        _label("product", spelt.get(fold(str(product)), product), list(posted.products))
    ]
    periods = list(scenario.load.index)
    places = list(listed.places.names)
    chosen = (
        periods if period is None else [_label("period", period_label(period, periods), periods)]
    )
    wanted = places if bus is None else [_place(scenario, listed, "bus", bus)]
    is_posted = stored.options.pricing == posted_rule
    conditions, unfinished = _conditions(stored, posted if is_posted else None)
    ruled = pd.DataFrame(conditions.prices.by_place[listed.name].T, periods, places).loc[
        chosen, wanted
    ]
    when = ruled.max(axis=1).idxmax()
    where = ruled.loc[when].idxmax()
    origin = None
    if listed.places.kind == "bus" and not unfinished:
        island = next(
            buses for buses in topology.islands(scenario.lines, scenario.links) if where in buses
        )
        origin = (
            island[0]
            if reference is None
            else _label("reference", _place(scenario, listed, "reference", reference), island)
        )
    at = places.index(where), periods.index(when)
    explanation = _explanation(stored, conditions, listed, at, origin, unfinished)
    price = explanation.price
    shown = posted.by_place[listed.name][at]
    if is_posted and abs(price - shown) > SAME * max(abs(price), 1):
        why = "the tariff" if listed.tariff is not None else "not what its pricing rule gives"
        warnings = [
            *warnings,
            f"The result posts {quantity(shown)}, which is {why}. The rule's own price, "
            f"{quantity(price)}, is explained.",
        ]
    explanation.summary["warnings"] += warnings
    return explanation


def _conditions(stored: Stored, posted: Prices | None) -> tuple[Conditions, bool]:
    """The optimality conditions, and whether the search for the prices ran out of time."""
    cost, bound = (stored.summary.get(key) for key in ("pricing_cost", "pricing_bound"))
    if posted is not None and cost != bound:
        relaxed = stored.options.overridden({"pricing": "relaxed"})
        problem = central_problem(replace(stored, options=relaxed).book, None, silent)[0]
        return Conditions(taking_prices(problem, posted, engine_for(stored.options)), posted), True
    commitment = by_column(stored.market_results.commitment)
    problem = central_problem(stored.book, commitment, silent)[0]
    return Conditions(problem, posted), False


def _label(what: str, given: object, known: Sequence[str]) -> str:
    if str(given) not in known:
        raise InputError(
            f"{what}: there is no '{given}' to choose. {suggestion(str(given), known)}"
        )
    return str(given)


def _place(scenario: Scenario, product: Listed, what: str, given: object) -> str:
    """A place's own name, or any bus in it."""
    places = product.places
    buses = [*nodes_of(scenario), *scenario.load.columns, *agent_buses(scenario).values()]
    name = _label(what, given, list(dict.fromkeys([*places.names, *buses])))
    return name if name in places.names else places.names[places.of_bus.get(name, 0)]


def _explanation(
    stored: Stored,
    conditions: Conditions,
    listed: Listed,
    at: tuple[int, int],
    reference: str | None,
    unfinished: bool,
) -> Explanation:
    place, t = at
    product = listed.name
    prices = conditions.prices.by_place[listed.name]
    price = float(prices[at])
    reason = None if unfinished else reason_for_zero(conditions, product, t)
    rows = resource_sides(conditions, product, place, t)
    extent = range_of(conditions, product, place, t, price)
    rows = (
        rows.iloc[:0]
        if reason or rows.empty
        else most_marginal_first(rows, price, extent["unique"])
    )
    sides: dict[str, pd.Series] = {}
    resource = None
    where = listed.places.names[place]
    if len(rows):
        resource, sides["resource"] = marginal_side(conditions, rows, product, t)
    if len(rows) and not unfinished:
        sides["system"] = system_side(conditions, rows.drop(columns="marginal"), product, t)
    if not (reason or unfinished) and len(asked := requirement_side(conditions, product, place, t)):
        sides["requirement"] = asked
    node = conditions.market.grid.nodes[0]
    lines = congestion(conditions, product, where if reference else node, reference or node, t)
    lines = lines[(lines["shadow_price"].abs() > 1e-9) & bool(reference)]
    lines = lines.assign(
        **{name: tidy(column) for name, column in lines.select_dtypes(float).items()}
    )
    if reference:
        at_reference = pd.Series({product: prices[listed.places.names.index(reference), t]})
        sides["network"] = pd.concat([at_reference, lines["amount"].add_prefix("line ")])
    components = pd.DataFrame(_components(sides, price), columns=["side", "component", "amount"])
    summary: ExplainSummary = {
        **heading_of(stored.scenario, stored.options),
        "product": product,
        "words": listed.words,
        "unit": listed.price_unit,
        "period": conditions.market.rules.periods[t],
        "bus": where if listed.places.kind == "bus" else None,
        "zone": where if listed.places.kind == "zone" else None,
        "reference": reference,
        "price": price,
        "range": extent,
        "reason": reason,
        "resource": resource,
        "marginal": list(rows.loc[rows["marginal"], "agent"].unique()) if len(rows) else [],
        "equivalents": _equivalents(conditions.prices, listed, at),
        "components": components.to_dict("records"),
        "lines": lines.reset_index().to_dict("records"),
        "warnings": [_UNFINISHED] * unfinished,
    }
    facts = ["committed", "free", "movable", "blocked_by", "weight"]
    table = rows.drop(columns=facts).reset_index(drop=True)
    return Explanation(summary=summary, components=components, resources=table, lines=lines)


def _equivalents(prices: Prices, listed: Listed, at: tuple[int, int]) -> list[Equivalent]:
    """How much of each other product holds the frequency as well as one unit of this."""
    place, t = at
    found: list[Equivalent] = []
    for name, product in prices.products.items():
        if (
            product.holds_frequency
            and listed.holds_frequency
            and not (product.of or listed.of or name == listed.name)
        ):
            price = prices.by_place[listed.name][at]
            other = prices.by_place[name][product.places.area == listed.places.area[place], t].min()
            if price > 0 and other > 0:
                work = (
                    f"{quantity(float(f'{price / other:.3g}'))} {product.unit} of {_named(product)}"
                )
                sentence = f"1 {listed.unit} of {_named(listed)} does the work of {work} here."
                found.append(
                    {"product": name, "amount": float(tidy(price / other)), "words": sentence}
                )
    return found


def _named(product: Listed) -> str:
    return (
        f"the {product.words} ({product.response.ramp_s:g} s)"
        if product.response
        else product.words
    )


def _components(sides: dict[str, pd.Series], price: float) -> Iterator[tuple[str, str, float]]:
    for side, parts in sides.items():
        size = max(parts.abs().max(), abs(price), 1)
        if not abs(parts.sum() - price) <= SAME * size:
            raise ClearingError(
                f"The solver's duals are too inexact to explain this price: the {side}'s side adds "
                f"up to {parts.sum():.9g}, not {price:.9g}. Look for numbers of very different "
                "sizes in the scenario."
            )
        rounded = pd.Series(tidy(parts, 10 * size), parts.index)
        for name, amount in (rounded[rounded != 0].to_dict() or {"no cost": 0.0}).items():
            yield side, name, amount
