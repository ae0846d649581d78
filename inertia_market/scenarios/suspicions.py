"""Data that is allowed but probably not what was meant. Each check yields warnings."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise

from inertia_market.scenarios.inertia import forecast_inertia
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import GOVERNOR_KEYS, Frequency
from inertia_market.wording import listing

_PLAUSIBLE_INERTIA_S = 30
_LEAST_IN_TAIL = 5
_LIMIT_KEYS = ("nominal_hz", "max_rocof_hz_per_s", "max_deviation_hz")


def suspicions(scenario: Scenario) -> list[str]:
    checks = (
        _forecast_above_rating,
        _inertia_unit,
        _assumed_frequency_limits,
        _assumed_governor,
        _thin_history,
        _period_spacing,
    )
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
        ("wind_inertia.csv or wind.csv", forecast_inertia(scenario).max()),
    ):
        if len(large := constants.index[constants > _PLAUSIBLE_INERTIA_S]):
            yield (
                f"{file}: the inertia constant of {listing(large)} is above "
                f"{_PLAUSIBLE_INERTIA_S} s. It should be in seconds, not MW·s."
            )


def _assumed_frequency_limits(scenario: Scenario) -> Iterator[str]:
    frequency = scenario.settings.frequency
    if not (frequency and scenario.settings.buys_inertia):
        return
    matters = frequency.largest_loss_mw or scenario.storage["inertia_max_s"].any()
    if matters and (assumed := assumed_values(frequency, _LIMIT_KEYS)):
        yield f"scenario.toml: the market for inertia assumes {assumed}. Set them in [frequency]."


def assumed_values(frequency: Frequency, keys: Sequence[str]) -> str:
    """Those of these keys that were left at their defaults, in words."""
    unset = [key for key in keys if key not in frequency.model_fields_set]
    return listing(f"{key} = {getattr(frequency, key):g}" for key in unset)


def _assumed_governor(scenario: Scenario) -> Iterator[str]:
    frequency = scenario.settings.frequency
    if not (frequency and frequency.largest_loss_mw):
        return
    if not frequency.describes_governor:
        yield (
            "scenario.toml: the inertia requirement keeps the RoCoF limit only. To keep the nadir "
            "limit too, set droop, damping and governor_time_s in [frequency]."
        )
    elif assumed := assumed_values(frequency, GOVERNOR_KEYS):
        yield f"scenario.toml: the nadir assumes {assumed}. Set them in [frequency]."


def _thin_history(scenario: Scenario) -> Iterator[str]:
    uncertainty = scenario.settings.uncertainty
    if uncertainty.distribution != "empirical" or scenario.wind_errors.empty:
        return
    own = (scenario.generators["risk"], scenario.storage["risk"], scenario.storage["charge_risk"])
    risk = min([scenario.settings.risk, *(r for risks in own for r in risks.dropna())])
    rows = len(scenario.wind_errors) // uncertainty.forecast_levels
    if rows * risk < _LEAST_IN_TAIL:
        yield (
            f"wind_errors.csv: {rows} rows for each forecast level are few for a risk of {risk:g}, "
            f"so the margins may be too small. Give {_LEAST_IN_TAIL / risk:.0f} or more."
        )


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
