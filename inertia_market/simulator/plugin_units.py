"""A plug-in's units are checked against its own model, since the audit does not model them."""

from collections.abc import Sequence

import numpy as np

from inertia_market.audit import Audit
from inertia_market.errors import InputError
from inertia_market.formulation.fleet import FleetModel, value_of
from inertia_market.formulation.messages import Outcome
from inertia_market.formulation.rules import MarketRules
from inertia_market.hooks import Technology, registered
from inertia_market.products.listed import column_of
from inertia_market.wording import period_list

_TOLERANCE = 1e-6


def check_plugin_units(
    models: Sequence[FleetModel],
    outcome: Outcome,
    rules: MarketRules,
    audited: Audit,
    precision: float,
) -> None:
    """Adds their breaches and their costs to the audit's."""
    for model in models:
        if (kind := model.fleet.offers[0].kind) not in registered(Technology):
            continue
        names = [offer.name for offer in model.fleet.offers]
        awards = [outcome.awards[name] for name in names]
        for column in (c for c in model.decisions if not all(c in award for award in awards)):
            raise InputError(f"dispatch.csv, column {column}: fill it in on every row of {kind}.")
        for name, rates in zip(names, model.cost_rates(awards), strict=True):
            audited.costs[name] = rules.period_hours * rates.sum()
        size = max(
            np.abs(value_of(decision)).max(initial=1) for decision in model.decisions.values()
        )
        misses = {
            words: [c.violation() for c in group] for words, group in model.constraints.items()
        }
        for product, sold in model.sells.items():
            posted = np.array([award[column_of(product)] for award in awards])
            misses[f"sales of {product}"] = [np.abs(posted - value_of(sold))]
        if model.commitment is not None and model.commitment_range is not None:
            on, (least, most) = value_of(model.commitment), model.commitment_range
            for name, is_wrong in zip(names, (on < least) | (on > most), strict=True):
                if is_wrong.any():
                    when = period_list(rules.periods, is_wrong)
                    audited.breaches.append(f"{name}: it may not have this commitment in {when}.")
        for words, amounts in misses.items():
            if (worst := max(np.max(amount) for amount in amounts)) > max(
                precision, _TOLERANCE
            ) * size:
                audited.breaches.append(
                    f"The {kind} units miss their {words} by up to {worst:.5g}."
                )
