"""Each lesson's question, answered from what the class did.

An answer is a headline and then its evidence. It goes by each round's actual rules, since the
teacher may have changed them. Amounts are for the mean market, of those that cleared.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from statistics import fmean

from inertia_market.scenarios.scenario import Scenario, firms
from inertia_market.web.game.history import Round, energy_price
from inertia_market.web.game.rules import Rules
from inertia_market.wording import dollars, listing, quantity

Answer = Callable[[Sequence[Round], Scenario], list[str]]
# Payments or prices that differ by less than this fraction count as the same.
_ALIKE = 0.01


def pay_as_bid(rounds: Sequence[Round], scenario: Scenario) -> list[str]:
    """Use each rule's last round, since by then the class had learnt most."""
    savings = []
    evidence = []
    alike = _grouped(rounds, lambda rules: rules.changed({"payments": "prices", "note": ""}))
    for group in alike:
        latest = {played.rules.payments: played for played in group if played.cleared}
        if not {"prices", "pay-as-bid"} <= latest.keys():
            continue
        uniform, as_bid = latest["prices"], latest["pay-as-bid"]
        before, after = uniform.mean("load_payment"), as_bid.mean("load_payment")
        savings.append((before - after) / (abs(before) or 1))
        line = (
            f"At {quantity(_load(uniform.rules, scenario))} MW, load paid {_money(before)} at one "
            f"price (round {uniform.number}) and {_money(after)} as bid (round {as_bid.number})."
        )
        if as_bid.truthful:
            promised = as_bid.truthful["load_payment"]
            if after > promised + 0.5:
                line += f" Markups added {_money(after - promised)} to the second."
            if (waste := as_bid.mean("system_cost") - as_bid.truthful["system_cost"]) > 0.5:
                line += f" Dear units ran in place of cheap ones, which wasted {_money(waste)}."
        evidence.append(line)
    if not savings:
        return ["This game cannot say: no two rounds that cleared differ only in that rule."]
    if min(savings) > _ALIKE:
        headline = f"Yes, in this class: paid as bid, the sellers got {fmean(savings):.0%} less."
    elif max(savings) > _ALIKE:
        headline = "Not always: paying as bid saved load money in only some of these rounds."
    else:
        headline = "No: paying as bid saved load nothing in this class."
    moral = "Paid as bid, a truthful offer earns nothing, so each seller must guess the margin."
    return [headline, *evidence, moral]


def pivotal_firms(rounds: Sequence[Round], scenario: Scenario) -> list[str]:
    rises: dict[bool, list[float]] = {False: [], True: []}
    evidence = []
    for group in _grouped(rounds, lambda rules: (_pivotal(rules, scenario), rules.max_markup)):
        rules = group[0].rules
        pivotal = _pivotal(rules, scenario)
        everyone = len(pivotal) == len(firms(scenario))
        who = "every firm" if everyone else listing(pivotal) or "no firm"
        cap = "" if rules.max_markup is None else f", cap {100 * rules.max_markup:g}%"
        line = f"{_named(group)}, {who} pivotal{cap}:"
        pairs = [
            (played.energy_price, energy_price(played.truthful))
            for played in group
            if played.cleared and played.truthful
        ]
        rises[bool(pivotal)] += [price / base - 1 for price, base in pairs if base]
        if pairs:
            prices = listing(_money(price) for price, _ in pairs)
            truthful = listing(dict.fromkeys(_money(price) for _, price in pairs))
            line += f" {prices}/MWh, against {truthful} on truthful offers."
        evidence.append(line + _failures(group))
    needed, spare = (max(rises[key], default=0) for key in (True, False))
    headline = "When it is pivotal: when the load cannot be met without it. "
    if needed <= _ALIKE:
        headline += "In the markets that cleared, this class did not use that power."
    elif not rises[False]:
        headline += f"Then the price rose by up to {needed:.0%}."
    elif needed > spare:
        headline += f"Then the price rose by up to {needed:.0%}; otherwise by {max(spare, 0):.0%}."
    else:
        headline += f"But this class raised the price by {spare:.0%} even with no firm pivotal."
    return [headline, *evidence]


def who_pays_for_inertia(rounds: Sequence[Round], scenario: Scenario) -> list[str]:
    evidence = []
    unpaid_losses = []
    bills = []
    unpaid_failures = 0
    windy = [played for played in rounds if played.rules.wind >= 100]
    for group in _grouped(windy, _way_to_keep_inertia):
        way = _way_to_keep_inertia(group[0].rules)
        line = f"{_named(group)}, {way}:"
        unpaid_failures += sum(played.failed for played in group) * (way == _UNPAID)
        if cleared := [played for played in group if played.cleared]:
            losses = fmean(played.losses / len(played.cleared) for played in cleared)
            bill = fmean(
                played.mean("load_payment") - played.energy_price * _load(played.rules, scenario)
                for played in cleared
            )
            lost = f"players lost {_money(losses)}" if losses > 0.005 else "no player made a loss"
            paid = f"load paid {_money(bill)} beyond energy, and " * (bill > 0.005)
            unsafe = any(played.unsafe for played in cleared)
            line += " the frequency was unsafe." if unsafe else f" {paid}{lost}."
            unpaid_losses += [losses] * (way == _UNPAID and losses > 0.005)
            bills += [bill] * (way != _NOT_REQUIRED and bill > 0.005)
        evidence.append(line + _failures(group))
    if not evidence:
        return ["This game cannot say: no round had the full wind."]
    headline = "Generators that keep running, and somebody must pay for that."
    if unpaid_losses:
        headline += f" Unpaid, your firms lost {_money(unpaid_losses[0])}."
    elif unpaid_failures:
        headline += " Unpaid, too few offered to run."
    if bills:
        span = dict.fromkeys(_money(end(bills)) for end in (min, max))
        headline += f" Paid, they cost load {' to '.join(span)}."
    return [headline, *evidence]


_NOT_REQUIRED = "no inertia required"
_UNPAID = "inertia required but unpaid"


def _way_to_keep_inertia(rules: Rules) -> str:
    if not rules.inertia:
        return _NOT_REQUIRED
    ways = ["losses made whole" if rules.payments == "make-whole" else rules.payment_words]
    ways *= rules.payments != "prices"
    if rules.inertia_tariff:
        ways.append(f"a tariff of {dollars(rules.inertia_tariff)}")
    elif rules.inertia_tariff is None:
        ways.append("a market price for inertia")
    return listing(ways) or _UNPAID


def _pivotal(rules: Rules, scenario: Scenario) -> tuple[str, ...]:
    capacity = scenario.generators["p_max_mw"]
    spare = capacity.sum() - _load(rules, scenario)
    return tuple(f for f, units in firms(scenario).items() if capacity[list(units)].sum() > spare)


def _load(rules: Rules, scenario: Scenario) -> float:
    """In MW, and in MWh too, since a lesson's round is one hour."""
    return float(scenario.load.to_numpy().sum()) * rules.load / 100


def _grouped(rounds: Sequence[Round], key: Callable[[Rules], Hashable]) -> list[list[Round]]:
    groups = defaultdict(list)
    for played in rounds:
        groups[key(played.rules)].append(played)
    return list(groups.values())


def _named(group: Sequence[Round]) -> str:
    return f"Round{'s' * (len(group) > 1)} {listing(played.number for played in group)}"


def _failures(group: Sequence[Round]) -> str:
    failed = sum(r.failed for r in group)
    count = sum(len(r.markets) for r in group)
    if count == 1:
        return " the market could not clear." * failed
    return f" {failed} of {count} markets could not clear." * bool(failed)


def _money(amount: float) -> str:
    return dollars(round(amount) if abs(amount) >= 100 else amount).removesuffix(".00")
