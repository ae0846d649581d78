"""Where a price comes from, for a terminal."""

from collections.abc import Iterator

from rich.console import Group
from rich.table import Table

from inertia_market.operator.explaining.margin import MarginalResource, PriceRange
from inertia_market.report.terminal.style import fixed, grid, note, plain, section
from inertia_market.studies.explanation import Explanation
from inertia_market.wording import listing, quantity

_PROPOSITIONS = {
    name: f" (Proposition {n})" for n, name in enumerate(("energy", "reserve", "inertia"), 1)
}
_DOING = {
    "discharge_mw": ", by discharging",
    "charge_mw": ", by charging less",
    "discharge_share": ", on its discharging side",
    "charge_share": ", on its charging side",
}
_MEANINGS = {
    "linear cost": "as offered",
    "quadratic cost": "as offered, at this output",
    "no-load cost": "of being on, spread over what is sold",
    "maximum output": "the worth of room below the rating",
    "minimum output": "the loss on output that cannot be turned down",
    "share limits": "the worth of a share beyond 0 or 1",
    "cost curve": "what this part of the curve adds to its first slope",
    "ramp limits": "the worth of moving the periods before and after",
    "start-up and shut-down limits": "the worth of room next to a start or a stop",
    "starts and stops": "of the starts that being on causes or saves",
    "minimum up time": "of having to stay on",
    "minimum down time": "of having to stay off",
    "sheddable load": "the worth of having more load to shed",
    "commitment": "the profit, or loss (−), of being on",
    "stored energy": "the worth of the energy in other periods",
    "discharge rating": "the worth of discharging power held back",
    "charge rating": "the worth of charging power held back",
    "level limits": "the worth of storage room held back",
    "inertia limits": "the worth of inertia beyond its range",
    "no cost": "selling less would save nothing",
    "forecast": "the worth of more wind",
    "room for reserve": "the worth of the room that a share needs",
    "congestion": "this bus's price less the seller's",
    "load": "raises the generators' marginal costs",
    "whole error": "raises the generators' expected costs",
    "RoCoF limit": "it slows the first fall of frequency",
    "nadir limit": "it lifts the lowest frequency",
    "response covers the loss": "it helps to stop the fall",
    "energy held for its share": "the worth of the energy kept for wind's errors",
    "lost on links": "must be made too",
    "mean error": "wind's mean shortfall, which reserve makes up",
}


def explain_view(explanation: Explanation) -> Group:
    summary = explanation.summary
    product = summary["product"]
    place = f" at bus {summary['bus']}" if summary["bus"] not in (None, "system") else ""
    zone = f" in zone {summary['zone']}" if summary["zone"] else ""
    price = f"{quantity(explanation.price)} {summary['unit']}"
    sides = set(explanation.components["side"])
    parts = [
        plain(f"The {product} price in period {summary['period']}{place}{zone}: {price}", "bold"),
        plain(f"{summary['scenario']}, case {summary['case']}, {summary['pricing']} pricing."),
        *map(plain, filter(None, [summary["reason"], *_range(summary["range"])])),
    ]
    sections = []
    if summary["resource"]:
        seller = plain(_resource(summary["resource"], summary["marginal"]))
        sections.append(section("From the seller's side", seller, _sum(explanation, "resource")))
    if "system" in sides:
        title = f"From the system's side{_PROPOSITIONS.get(product, '')}"
        means = note("Costs and limits are means over the generators that run, or else the others.")
        sections.append(section(title, _sum(explanation, "system"), means))
    if "requirement" in sides:
        alike = [plain(equivalent["words"]) for equivalent in summary["equivalents"]]
        sections.append(
            section("From the requirements' side", _sum(explanation, "requirement"), *alike)
        )
    if place and "network" in sides:
        sections.append(section(f"{product.capitalize()} and congestion", _network(explanation)))
    return Group(*parts, *sections)


def _range(extent: PriceRange) -> Iterator[str]:
    if extent["of_last_master"]:
        yield "Its range is judged on the last master problem of the column generation."
    if extent["unique"]:
        yield "No other price was found to fit." if extent["inner_bound"] else "It is unique."
        return
    low = "minus infinity" if extent["low"] is None else quantity(extent["low"])
    high = "infinity" if extent["high"] is None else quantity(extent["high"])
    wider = " at least" if extent["inner_bound"] else ""
    yield (
        f"It is not unique: any price from {low} to {high}{wider} fits. The operator posts the set "
        "of prices nearest to zero."
    )


def _resource(resource: MarginalResource, marginal: list[str]) -> str:
    name = resource["agent"]
    doing = _DOING.get(resource["decision"], "")
    if not resource["marginal"]:
        return (
            f"No resource is free to sell both more and less. The nearest to it is {name}{doing}."
        )
    words = f"{name} is marginal{doing}."
    if resource["breaks_even"]:
        words += f" For pricing it is {resource['committed']:.1%} on, and just breaks even."
    if others := [agent for agent in marginal if agent != name]:
        words += f" {listing(others)} {'are' if len(others) > 1 else 'is'} marginal too."
    return words


def _meaning(component: str) -> str:
    endings = {
        "revenue": "earned as well",
        "offer": "the worth of offering more or less",
        "floor": "it counts towards this",
    }
    return _MEANINGS.get(component) or endings.get(component.rpartition(" ")[2], "")


def _decimals(explanation: Explanation) -> int:
    return 6 if 0 < abs(explanation.price) < 0.01 else 4


def _sum(explanation: Explanation, side: str) -> Table:
    parts = explanation.components[explanation.components["side"] == side]
    decimals = _decimals(explanation)
    rows: list[list[object]] = [
        [part.component, fixed(part.amount, decimals), note(_meaning(part.component))]
        for part in parts.itertuples()
    ]
    rows.append([plain("price", "bold"), plain(fixed(parts["amount"].sum(), decimals), "bold"), ""])
    return grid(["Component", explanation.summary["unit"], ""], rows, left=(0, 2))


def _network(explanation: Explanation) -> Table:
    lines = explanation.lines
    decimals = _decimals(explanation)
    energy = explanation.price - lines["amount"].sum()
    product = explanation.summary["product"]
    rows = [[f"{product}, at bus {explanation.summary['reference']}", fixed(energy, decimals), ""]]
    lines = lines[lines["amount"] != 0].sort_values("amount", key=abs, ascending=False)
    for line in lines.itertuples():
        share = line.shift_factor if line.shadow_price > 0 else -line.shift_factor
        why = (
            f"full at {quantity(abs(line.flow_mw))} MW and worth {quantity(abs(line.shadow_price))}"
            f" a MW; a MW sent here {'adds' if share > 0 else 'takes off'} {abs(share):.3g}"
        )
        if outage := getattr(line, "outage", ""):
            name = line.Index.removesuffix(f" if {outage} tripped")
            why = (
                f"{name} would be full if {outage} tripped; {why.replace('full at', 'then at', 1)}"
            )
        if product != "energy":
            why = f"reserve here {'widens' if line.amount < 0 else 'narrows'} its margin"
        rows.append([f"line {line.Index}", fixed(line.amount, decimals), why])
    rows.append(
        ["price", fixed(explanation.price, decimals), "" if len(lines) else "no line adds to it"]
    )
    return grid(["Component", explanation.summary["unit"], ""], rows, left=(0, 2))
