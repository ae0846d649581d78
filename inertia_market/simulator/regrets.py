"""Who would deviate, in which periods, to do what, and for how much."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from inertia_market.agents.price_takers.base import BestResponse
from inertia_market.formulation.messages import COMMITTED, Outcome, Schedule
from inertia_market.numeric import tidy

# A quantity that moves by less than this part of its size has not moved.
_UNMOVED = 1e-7
# The period of a regret in an agent's own objective. Its row has each quantity's mean.
WHOLE_DAY = "all"


def deviation_numbers(sold: Iterable[str]) -> list[str]:
    sides = ("awarded", "preferred")
    return ["gain", *(f"{side}_{name}" for name in (COMMITTED, *sold) for side in sides)]


def deviation_table(
    responses: Mapping[str, Mapping[str, BestResponse]],
    outcome: Outcome,
    periods: Sequence[str],
    allowed: pd.DataFrame,
) -> pd.DataFrame:
    """A row for each sense, agent and period in which a regret above the `allowed` is earned."""
    sold = [product.column for product in outcome.prices.products.values() if product.column]
    rows = [
        {"sense": sense, "agent": name, "period": period} | numbers
        for sense, tolerances in allowed.to_dict().items()
        for name, by_sense in responses.items()
        if sense in by_sense and by_sense[sense].regret > tolerances[name]
        for period, numbers in _changes(
            outcome.awards[name], by_sense[sense], sold, tolerances[name], periods
        ).items()
    ]
    types: dict[str, type] = dict.fromkeys(("sense", "agent", "period"), str)
    types |= dict.fromkeys(deviation_numbers(sold), float)
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _means(schedule: Schedule) -> Schedule:
    return {name: tidy(values.mean(keepdims=True)) for name, values in schedule.items()}


def _changes(
    award: Schedule,
    best: BestResponse,
    sold: Sequence[str],
    tolerance: float,
    periods: Sequence[str],
) -> dict[str, dict[str, float]]:
    if best.is_for_the_day:
        periods = [WHOLE_DAY]
        award, preferred_means = (_means(schedule) for schedule in (award, best.schedule))
        best = BestResponse(preferred_means, best.gain)
    columns = {"gain": tidy(best.gain, scale=100 * best.regret)}
    changed = np.abs(best.gain) > tolerance / len(best.gain)
    for name in (name for name in (COMMITTED, *sold) if name in award):
        awarded, preferred = award[name], tidy(best.schedule[name])
        moved = np.abs(preferred - awarded) > _UNMOVED * max(np.abs(awarded).max(), 1)
        columns[f"awarded_{name}"] = awarded
        columns[f"preferred_{name}"] = np.where(moved, preferred, awarded)
        changed |= moved
    return {
        periods[int(at)]: {name: values[at] for name, values in columns.items()}
        for at in np.flatnonzero(changed)
    }
