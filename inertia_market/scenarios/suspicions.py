"""Data that is allowed but probably not what was meant. Each check yields warnings."""

from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise

from inertia_market.scenarios.scenario import Scenario
from inertia_market.wording import listing

_PLAUSIBLE_INERTIA_S = 30


def suspicions(scenario: Scenario) -> list[str]:
    checks = (_forecast_above_rating, _inertia_unit, _assumed_frequency_limits, _period_spacing)
    return [warning for check in checks for warning in check(scenario)]


def _forecast_above_rating(scenario: Scenario) -> Iterator[str]:
    above = (scenario.wind_power > scenario.wind["p_max_mw"]).any()
    if above.any():
        yield (
            f"wind_power.csv: the forecast of {listing(above.index[above])} is above p_max_mw "
            "in some periods. It is used as given."
        )


def _inertia_unit(scenario: Scenario) -> Iterator[str]:
    for file, constants in (
        ("generators.csv", scenario.generators["inertia_s"]),
        ("storage.csv", scenario.storage["inertia_max_s"]),
        ("wind_inertia.csv", scenario.wind_inertia.max()),
    ):
        if len(large := constants.index[constants > _PLAUSIBLE_INERTIA_S]):
            yield (
                f"{file}: the inertia constant of {listing(large)} is above "
                f"{_PLAUSIBLE_INERTIA_S} s. It should be in seconds, not MW·s."
            )


def _assumed_frequency_limits(scenario: Scenario) -> Iterator[str]:
    frequency = scenario.settings.frequency
    if frequency and frequency.min_inertia_s and scenario.storage["inertia_max_s"].any():
        unset = [(key, value) for key, value in frequency if key not in frequency.model_fields_set]
        if unset:
            assumed = listing(f"{key} = {value:g}" for key, value in unset)
            yield f"scenario.toml: storage's inertia assumes {assumed}. Set them in [frequency]."


def _period_spacing(scenario: Scenario) -> Iterator[str]:
    labels, hours = list(scenario.load.index), scenario.settings.period_hours
    if all(label.isdecimal() for label in labels):
        if any(int(first) > int(second) for first, second in pairwise(labels)):
            yield "load.csv: the periods are not in rising order. Time runs down the rows."
        return
    try:
        stamps = [datetime.fromisoformat(label) for label in labels]
        steps = [(second - first).total_seconds() / 3600 for first, second in pairwise(stamps)]
    except (ValueError, TypeError):
        return  # plain labels say nothing about length
    for label, step in zip(labels[1:], steps, strict=True):
        if abs(step - hours) > 1e-3 * hours:
            yield (
                f"load.csv: period {label} starts {step:g} h after the row before, but "
                f"period_hours is {hours:g}, which is used. Set period_hours in scenario.toml."
            )
            return
