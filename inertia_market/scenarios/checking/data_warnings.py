"""Data that is allowed but probably not what was meant. Each check yields warnings."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

from inertia_market.scenarios.checking.period_spacing import period_spacing
from inertia_market.scenarios.columns import agent_tables
from inertia_market.scenarios.inertia import buys_inertia, can_turn, forecast_inertia
from inertia_market.scenarios.network import is_networked, link_ranges, nodes_of
from inertia_market.scenarios.scenario import Scenario, agent_buses
from inertia_market.scenarios.settings import GOVERNOR_KEYS, Frequency
from inertia_market.wording import listing

_PLAUSIBLE_INERTIA_S = 30
_LEAST_IN_TAIL = 5
_METER_ALLOWANCE = 1.1
_NOT_A_BUS = re.compile(r"year|month|day|hour|minute|index|unnamed: \d+", re.IGNORECASE)
_LIMIT_KEYS = ("nominal_hz", "max_rocof_hz_per_s", "max_deviation_hz")


def data_warnings(scenario: Scenario) -> list[str]:
    checks = (
        _forecast_above_rating,
        _actual_above_rating,
        _inertia_unit,
        _energy_in_seconds,
        _inertia_without_rating,
        _inertia_while_out,
        _output_without_state,
        _assumed_frequency_limits,
        _assumed_governor,
        _thin_history,
        period_spacing,
        _names_alike,
        _link_to_nowhere,
        _link_paid_to_run,
        _counter_as_load,
    )
    return [warning for check in checks for warning in check(scenario)]


def _forecast_above_rating(scenario: Scenario) -> Iterator[str]:
    above = (scenario.wind_power > scenario.wind["p_max_mw"]).any()
    if above.any():
        yield (
            f"wind_power.csv: the forecast of {listing(above.index[above])} is above p_max_mw "
            "in some periods. It is used as given."
        )


def _actual_above_rating(scenario: Scenario) -> Iterator[str]:
    most = scenario.wind_actual.max()
    if len(farms := most.index[most > _METER_ALLOWANCE * scenario.wind["p_max_mw"][most.index]]):
        yield f"wind_actual.csv: {listing(farms)} is well above p_max_mw. It is used as given."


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
    if (scenario.settings.frequency_limits.min_inertia_s or 0) > _PLAUSIBLE_INERTIA_S:
        yield (
            f"scenario.toml: min_inertia_s is above {_PLAUSIBLE_INERTIA_S} s. It should be in "
            "seconds, not MW·s."
        )


def _energy_in_seconds(scenario: Scenario) -> Iterator[str]:
    """Warn of an inertia in MW·s so small beside the ratings that it was probably meant in s."""
    units = scenario.generators
    floors = scenario.inertia_requirement.max()
    most = scenario.generator_inertia.max()
    for place, given, rating in (
        ("generators.csv: inertia_mws", units["inertia_mws"], units["p_max_mw"]),
        ("generator_inertia.csv: the inertia", most, units["p_max_mw"][most.index]),
        ("inertia_requirement.csv: the floor", floors, units["p_max_mw"].sum()),
    ):
        small = (given > 0) & (given <= _PLAUSIBLE_INERTIA_S) & (given < 0.05 * rating)
        if small.any():
            yield (
                f"{place} of {listing(given.index[small])} is very small. It should be in MW·s, "
                "not seconds."
            )


def _inertia_without_rating(scenario: Scenario) -> Iterator[str]:
    units = scenario.generators.drop(scenario.generator_inertia.columns)
    if len(names := units.index[(units["inertia_s"] > 0) & (units["p_max_mw"] == 0)]):
        yield (
            f"generators.csv: no inertia is sold by {listing(names)}, as inertia is inertia_s × "
            "p_max_mw, and p_max_mw is 0. For a synchronous condenser, give its stored energy in "
            "inertia_mws, in place of inertia_s."
        )


def _inertia_while_out(scenario: Scenario) -> Iterator[str]:
    if (given := scenario.generator_inertia).empty:
        return
    turning = can_turn(scenario)[:, scenario.generators.index.get_indexer(given.columns)]
    if len(names := given.columns[((given > 0) & ~turning).any()]):
        yield (
            f"generator_inertia.csv: the inertia of {listing(names)} does not count in periods in "
            "which generator_max.csv has 0, since the unit is out then. For inertia without "
            "output, use a row with p_max_mw 0 and no column in generator_max.csv."
        )


def _output_without_state(scenario: Scenario) -> Iterator[str]:
    units = scenario.generators
    if len(names := units.index[units["initial_mw"].notna() & units["initial_on_h"].isna()]):
        yield (
            f"generators.csv: initial_mw of {listing(names)} is ignored, because initial_on_h is "
            "blank. Give the hours for which each has been on (positive) or off (negative)."
        )


def _assumed_frequency_limits(scenario: Scenario) -> Iterator[str]:
    frequency = scenario.settings.frequency
    if not (frequency and buys_inertia(scenario)):
        return
    loss = frequency.largest_loss_mw or frequency.lost_unit
    matters = loss or scenario.storage["inertia_max_s"].any()
    if matters and (assumed := assumed_values(frequency, _LIMIT_KEYS)):
        yield f"scenario.toml: the market for inertia assumes {assumed}. Set them in [frequency]."


def assumed_values(frequency: Frequency, keys: Sequence[str]) -> str:
    """Those of these keys that were left at their defaults, in words."""
    unset = [key for key in keys if key not in frequency.model_fields_set]
    return listing(f"{key} = {getattr(frequency, key):g}" for key in unset)


def _assumed_governor(scenario: Scenario) -> Iterator[str]:
    frequency = scenario.settings.frequency
    if not (frequency and frequency.largest_loss_mw and scenario.responses.empty):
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
    unit_risks = (
        scenario.generators["risk"],
        scenario.storage["risk"],
        scenario.storage["charge_risk"],
    )
    risk = min([scenario.settings.risk, *(r for risks in unit_risks for r in risks.dropna())])
    rows = len(scenario.wind_errors) // uncertainty.forecast_levels
    if rows * risk < _LEAST_IN_TAIL:
        yield (
            f"wind_errors.csv: {rows} rows for each forecast level are few for a risk of {risk:g}, "
            f"so the margins may be too small. Give {_LEAST_IN_TAIL / risk:.0f} or more."
        )


def _names_alike(scenario: Scenario) -> Iterator[str]:
    """Warn of names that nearly match. With no list to check against, a typo makes a new one."""
    owners = [
        owner for table in agent_tables().values() for owner in getattr(scenario, table)["owner"]
    ]
    for file, noun, names in (
        ("links.csv" if scenario.lines.empty else "lines.csv", "buses", nodes_of(scenario)),
        ("buses.csv", "zones", scenario.buses["zone"]),
        ("column owner", "owners", owners),
    ):
        first: dict[str, str] = {}
        for name in filter(None, dict.fromkeys(names)):
            if (twin := first.setdefault(_bare(name), name)) != name:
                yield f"{file}: '{twin}' and '{name}' are two {noun}. If one is meant, respell it."


def _bare(name: str) -> str:
    """A name without capitals, accents, spaces or punctuation. 1-12 is not 11-2, but 1.0 is 1."""
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold()))
    letters = re.sub(r"^(\d+)[.,]0$", r"\1", letters)
    kept = "".join(" " if unicodedata.category(c)[0] in "PZC" else c for c in letters)
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(kept.split())) or name


def _link_paid_to_run(scenario: Scenario) -> Iterator[str]:
    links = scenario.links
    unstated = (links["cost"] < 0) & links["reverse_cost"].isna()
    if unstated.any() and (both := unstated & (link_ranges(scenario)[0] < 0).any(axis=0)).any():
        yield (
            f"links.csv: the cost of {listing(links.index[both])} is negative, and cannot be "
            "earned both ways. What a MWh earns forwards, it pays backwards. Give a reverse_cost "
            "to say what is meant."
        )


def _link_to_nowhere(scenario: Scenario) -> Iterator[str]:
    if scenario.links.empty:
        return
    ends = Counter(scenario.links[["from_bus", "to_bus"]].to_numpy().flat)
    used = {*scenario.lines[["from_bus", "to_bus"]].to_numpy().flat, *scenario.load.columns}
    used |= {*agent_buses(scenario).values(), *scenario.buses.index}
    if bare := [bus for bus, links in ends.items() if links == 1 and bus not in used]:
        yield f"links.csv: nothing else is at bus {listing(bare)}. Check its spelling."


def _counter_as_load(scenario: Scenario) -> Iterator[str]:
    counters = [name for name in scenario.load.columns if _NOT_A_BUS.fullmatch(name)]
    if counters and not is_networked(scenario):
        yield f"load.csv: column {listing(counters)} counts as load. Remove it if it is not in MW."
