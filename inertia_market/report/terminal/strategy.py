"""Deviations, market power, VCG payments and learning, for a terminal."""

from collections.abc import Iterator

from rich.console import Group

from inertia_market.agents.misstatement import Misstatement, percent
from inertia_market.currency import currency, in_currency, with_currency
from inertia_market.report.terminal.run import heading
from inertia_market.report.terminal.style import fixed, grid, note, plain, section
from inertia_market.studies.comparison import Comparison
from inertia_market.studies.strategic.deviation import Deviation, DeviationSummary
from inertia_market.studies.strategic.equilibria.nash import Nash, NashSummary
from inertia_market.studies.strategic.exchange import StudyHeading
from inertia_market.studies.strategic.learning import Learning
from inertia_market.studies.strategic.power import MarketPower
from inertia_market.studies.strategic.vcg import VcgPayments
from inertia_market.wording import dollars, listing, quantity

_PAYMENTS = {
    "prices": "Agents are paid at the posted prices.",
    "make-whole": "Agents are paid at the posted prices, and made whole at their offered costs.",
    "pay-as-bid": "Agents are paid their offered costs. The prices shown are paid to nobody.",
    "two-settlement": "Agents are paid at the posted prices, and their differences in real time.",
    "vcg": "The firms studied are paid by VCG. What load pays is shown at the posted prices.",
}
_FIGURES = {
    "profit": ("Its profit, $", 2),
    "penalty": ("  after a penalty of", 2),
    "contract_income": ("  with, from contracts", 2),
    "system_cost": ("True system cost, $", 2),
    "welfare": ("Value less cost, $", 2),
    "load_payment": ("Load pays, $", 2),
    "consumers_pay": ("Consumers pay in all, $", 2),
    "mean_energy_price": ("Energy price, weighted by load", 3),
}
_LACKS = {"energy": ("MWh", "a MWh"), "inertia": ("MW·s-hours of inertia", "a MW·s for an hour")}


def _heading(summary: StudyHeading) -> Group:
    days = summary.get("real_time_days", 1)
    means = f" Money is the mean of {days} drawn days." * (days > 1)
    return Group(heading(summary), plain(_PAYMENTS[summary["payments"]] + means))


def deviation_view(found: Deviation) -> Group:
    summary = found.summary
    outcomes = found.outcomes
    figures = {name: (in_currency(label), digits) for name, (label, digits) in _FIGURES.items()}
    figures |= {
        name: (name.replace("_", " ").capitalize(), 4 if outcomes.loc[name].max() < 1 else 3)
        for name in outcomes.index
        if name.startswith("mean_") and name not in _FIGURES
    }
    shown = [
        n for n in figures if n in outcomes.index and (n != "penalty" or outcomes.loc[n].any())
    ]
    rows = [[figures[n][0], *(fixed(v, figures[n][1]) for v in outcomes.loc[n])] for n in shown]
    rates = outcomes.filter(like="_violation_rate", axis=0)
    rows += [
        [
            name.replace("_violation_rate", " fails, % of days").replace("_", " ").capitalize(),
            *(fixed(100 * rate, 1) for rate in row),
        ]
        for name, row in rates[rates["change"].abs() >= 0.005].iterrows()
    ]
    title = f"{listing(summary['agents'])}: {Misstatement(**summary['misstatement'])}"
    table = grid(["", "Truthful", "Deviation", "Change"], rows)
    verdict = map(plain, _verdict(summary))
    meaning = note("What consumers pay in all includes make-whole payments.")
    return Group(_heading(summary), section(title, *verdict, plain(""), table, meaning))


def _verdict(summary: DeviationSummary) -> Iterator[str]:
    gain = summary["gain"]
    swap = summary["swap"]
    if summary["impossible"] and summary["shortage"]:
        yield summary["shortage"]
    elif summary["pivotal"]:
        yield f"It is pivotal. {summary['shortage'] or 'VCG would pay it without bound.'}"
    elif gain is None:
        yield f"The market could do without it, but not with this offer. {summary['shortage']}"
    elif summary["within_gap"] and not swap:
        yield f"Its profit moves by {dollars(gain)}, which the solver's gap could explain."
    elif summary["within_gap"]:
        yield (
            f"Its profit moves by {dollars(gain)}, but only by a swap between schedules of equal "
            "cost. True offers could have had either."
        )
    else:
        yield f"It {'gains' if gain > 0 else 'loses'} {dollars(abs(gain))}, at its true costs."
        if swap:
            yield f"A swap of equally cheap schedules makes {dollars(swap)} of that."
    for product, rate in summary["deterring_penalty"].items():
        amount = quantity(summary["undelivered"][product])
        (unit, each) = _LACKS[product]
        cure = (
            f"A penalty of {dollars(rate)} {each} would deter that." if rate else "It does not pay."
        )
        yield f"It sells {amount} {unit} that it cannot deliver. {cure}"


def power_view(found: MarketPower) -> Group:
    summary = found.summary
    ranking = found.ranking
    rows = [
        [
            row.Index,
            fixed(row.truthful_profit),
            fixed(row.gain) + ("*" if row.within_gap and row.gain else " "),
            row.deviation if row.gain else "none found",
            fixed(row.system_cost_change),
        ]
        for row in ranking.itertuples()
    ]
    headers = [
        "Firm",
        in_currency("Truthful\nprofit, $"),
        in_currency("Gain, $"),
        "Best deviation found",
        in_currency("Added system\ncost, $"),
    ]
    tried = f"Markups were tried up to {percent(summary['max_markup'])}"
    if summary["product"] and summary["max_add"] is not None:
        most = with_currency(quantity(summary["max_add"]))
        tried = f"Up to {most} was added to the cost of {summary['product']}"
    remarks = note(
        "A firm is pivotal if the market cannot clear without it, and pivotal for a product if the "
        "others could not supply that even by giving up the rest. A firm can gain much without "
        f"being either. {tried}. A gain marked * is one that the solver's gap could explain."
    )
    if "gain_without_offer_rules" in ranking:
        headers.append(in_currency("Gain without the\nrules on offers, $"))
        for row, gain in zip(rows, ranking["gain_without_offer_rules"], strict=True):
            row.append(fixed(gain))
    table = grid(headers, rows, left=(0, 3))
    lines = map(plain, _who_is_pivotal(found))
    return Group(_heading(summary), section("Market power", table, *lines, remarks))


def _who_is_pivotal(found: MarketPower) -> Iterator[str]:
    summary = found.summary
    yield from (f"Pivotal for {p}: {listing(who)}." for p, who in summary["pivotal"].items() if who)
    if jointly := summary["pivotal_for_no_one_product"]:
        yield (
            f"Pivotal, but for no one product: {listing(jointly)}. The others could supply each "
            "product alone, but cannot keep every balance at once."
        )
    if not found.ranking["pivotal"].any():
        yield "None of these is pivotal."
    prices = listing(summary["shortfall_prices"])
    if (needed := summary["pivotal_but_for_shortfall"]) is None:
        yield (
            f"Even with every firm, the market clears only by going short, at {prices}. So a firm "
            "that is not pivotal may still be needed."
        )
    elif needed:
        yield (
            f"Needed, and not pivotal only because the market may go short at {prices}: "
            f"{listing(needed)}. That caps what a firm can ask, and does not replace it."
        )


def vcg_view(found: VcgPayments) -> Group:
    summary = found.summary
    rows = [
        [
            row.Index,
            fixed(row.cost),
            fixed(row.market_payment),
            "unbounded" if row.pivotal else fixed(row.vcg_payment),
        ]
        for row in found.payments.itertuples()
    ]
    premium = summary["premium_to_non_pivotal"]
    difference = f"{dollars(abs(premium))} {'more' if premium >= 0 else 'less'} than the prices do"
    verdict = f"VCG would pay {difference}."
    if summary["pivotal"]:
        verdict = (
            f"The market cannot clear without {listing(summary['pivotal'])}, so VCG's total is "
            f"unbounded. It would pay the others {difference}."
        )
    if summary["link_cost"]:
        verdict += f" The links cost {dollars(summary['link_cost'])} on top, which no firm is paid."
    table = grid(["Firm", "Cost", "Paid at prices", "Paid by VCG"], rows)
    meaning = note(
        "VCG pays a firm its cost plus what the system would lose without it. What would then go "
        "short counts at its shortfall price, so a firm that is needed may have a bounded payment."
    )
    return Group(
        heading(summary), section(in_currency("VCG payments, in $"), table, plain(verdict), meaning)
    )


def nash_view(found: Nash) -> Group:
    summary = found.summary
    firms = found.firms
    columns = {
        "energy_mwh": "Sells,\nMWh",
        "competitive_energy_mwh": "If all were\ntruthful",
        "profit": in_currency("Profit, $"),
        "competitive_profit": "If all were\ntruthful",
        "remaining_gain": in_currency("Could still\ngain, $"),
    }
    marks = ["Markup"] * ("markup" in firms)
    rows = [
        [firm, *(percent(row["markup"]) for _ in marks), *(fixed(row[name]) for name in columns)]
        for firm, row in firms.iterrows()
    ]
    state = "An equilibrium" if summary["converged"] else "No equilibrium was found"
    rounds = f"{summary['rounds']} round{'s' * (summary['rounds'] != 1)}"
    offers = "one markup for the day" if marks else "caps on output"
    limit = note(
        f"Only {offers} could be chosen, and only by these firms. A search can miss a narrow peak, "
        "and there may be other equilibria."
    )
    table = grid(["Firm", *marks, *columns.values()], rows)
    title = f"{state} by {summary['by']}, after {rounds} of best replies"
    return Group(_heading(summary), section(title, table, *map(plain, _ending(summary)), limit))


def _ending(summary: NashSummary) -> Iterator[str]:
    gain = dollars(summary["remaining_gain"])
    cycle = summary["cycle"]
    if summary["converged"]:
        yield f"A last, wider search found no gain above {gain}."
    elif cycle:
        yield (
            f"Best replies go round a cycle of {cycle['rounds']} rounds. The table shows one of "
            f"them, from which a firm could gain {gain}."
        )
        for firm in cycle["offers"][0] if summary["by"] == "markup" else ():
            yield f"  {firm}: {' → '.join(percent(at[firm][0]) for at in cycle['offers'])}"
        if summary["by"] == "quantity":
            yield f"The periods that do not rest: {listing(cycle['periods'])}."
    else:
        yield f"Play had not come to rest: a firm could still gain {gain}. Raise --rounds."
    price = dollars(summary["mean_price"])
    competitive = dollars(summary["competitive_mean_price"])
    yield f"Energy's mean price is {price} a MWh, against {competitive} if all were truthful."
    if summary["at_max_markup"]:
        yield f"Only --max-markup holds back {listing(summary['at_max_markup'])}."


def payments_table(found: Comparison) -> Group:
    """The view of a Comparison by payments."""
    rows = [
        [
            row.Index,
            *map(fixed, (row.load_payment, row.total_profit, row.total_loss)),
            listing(row.losers, 3) or "nobody",
            listing(row.would_stop, 3) or "nobody",
            f"{row.inertia_withdrawn:.0%}",
        ]
        for row in found.table.itertuples()
        if row.Index not in found.failures
    ]
    headers = [
        "Payments",
        in_currency("Load\npays, $"),
        in_currency("Profits, $"),
        in_currency("Losses, $"),
        "Who loses\nmoney",
    ]
    table = grid([*headers, "Who would cut\ntheir inertia", "Part\ncut"], rows, left=(0, 4, 5))
    meaning = note(
        "Every row pays for the same schedule, and takes offers as true, which under pay-as-bid "
        "they would not stay. An agent would cut its inertia if, at that pay, its best schedule "
        f"has less in some period. A tariff is in {currency()}/h per MW·s. "
        "Two-settlement is on the wind that "
        "blew, or else the mean of drawn days."
    )
    failures = [plain(f"{name} is left out. {why}") for name, why in found.failures.items()]
    priced = next(iter(found.results.values()))
    return Group(heading(priced.summary), section("The ways of paying", table, *failures, meaning))


def learning_view(found: Learning) -> Group:
    summary = found.summary
    rows = [
        [
            row.Index,
            row.offer,
            f"{row.steadiness:.0%}",
            fixed(row.profit),
            fixed(row.truthful_profit),
            fixed(row.remaining_gain),
        ]
        for row in found.firms.itertuples()
    ]
    headers = [
        "Firm",
        "Usual offer\nat the end",
        "On days",
        in_currency("Profit, $"),
        in_currency("If all were\ntruthful, $"),
        in_currency("Could still\ngain, $"),
    ]
    state = "settled" if summary["settled"] else "had not settled"
    title = f"Play {state} after {summary['days']} days of {summary['method']}"
    lines = [f"Best responses go round every {summary['cycle_days']} days."] * bool(
        summary["cycle_days"]
    )
    most = summary["max_remaining_gain"]
    lines.append(
        f"A firm could still gain {dollars(most)} by another offer on the menu."
        if most
        else "No firm could gain by another offer on the menu."
    )
    paid = summary["load_payment_change"]
    cost = summary["system_cost_change"]
    in_all = summary["consumers_pay_change"]
    if paid is None or cost is None or in_all is None:
        lines.append("The market cannot clear with these offers.")
    else:
        lines.append(
            f"Against the truth, load's payment changes by {dollars(paid)}, and the cost by "
            f"{dollars(cost)}. What consumers pay in all, with make-whole payments, changes by "
            f"{dollars(in_all)}."
        )
    return Group(
        _heading(summary), section(title, grid(headers, rows, left=(0, 1)), *map(plain, lines))
    )
