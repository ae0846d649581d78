"""The conditions of a competitive equilibrium."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from inertia_market.numeric import Array, tidy
from inertia_market.operator.settlement import Settlement
from inertia_market.resources.messages import MAY_EXCEED, PRODUCT_NAMES, Prices
from inertia_market.resources.rules import MarketRules
from inertia_market.wording import dollars, listing, period_list

_ZERO_PRICE = 1e-6


def default_tolerance(total_cost: float) -> float:
    return float(f"{max(1e-6 * abs(total_cost), 0.001):.6g}")


def price_failures(
    prices: Prices,
    settlement: Settlement,
    rent_forgone: Array,
    rules: MarketRules,
    tolerance: float,
) -> Iterator[str]:
    """The conditions on prices that no agent's regret would reveal."""
    for product, price in prices.services.items():
        if product in MAY_EXCEED and (negative := price < -_ZERO_PRICE).any():
            yield f"The {product} price is negative in {period_list(rules.periods, negative)}."
        if (needless := (rules.services[product] == 0) & (np.abs(price) > _ZERO_PRICE)).any():
            when = period_list(rules.periods, needless)
            yield f"No {PRODUCT_NAMES[product]} is required in {when}, yet its price is not zero."

    def told(amounts: Array, sentence: str) -> Iterator[str]:
        if amounts.sum() > tolerance:
            when = period_list(rules.periods, amounts > tolerance / len(amounts))
            yield sentence.format(when=when, total=dollars(amounts.sum()))

    for product, paid in settlement.surplus_payment.items():
        yield from told(
            paid.clip(min=0),
            PRODUCT_NAMES[product].capitalize()
            + " is in surplus in {when}, yet has a price: {total} is paid for the surplus.",
        )
    yield from told(
        rent_forgone,
        "The flows do not follow the prices in {when}: other flows within the lines' limits "
        "would earn {total} more congestion rent.",
    )


def verdict(regrets: pd.Series, shared_failures: Sequence[str], tolerance: float) -> dict[str, Any]:
    """One sense's entry in the summary. `shared_failures` are those common to every sense."""
    failures = list(shared_failures)
    leaving = regrets[regrets > tolerance].sort_values(ascending=False, kind="stable")
    if len(leaving):
        gains = listing(f"{name} ({dollars(regret)})" for name, regret in leaving.items())
        failures.append(f"{gains} would gain by deviating.")
    return {
        "holds": not failures,
        "max_regret": float(regrets.max()),
        "total_regret": float(tidy(regrets.sum())),
        "failures": failures,
    }
