"""Inertia that follows from other data: the requirement (9), and a turbine's constant (6)."""

import math

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from inertia_market.errors import InputError
from inertia_market.numeric import Array, Mask
from inertia_market.scenarios.network import area_at, areas_of
from inertia_market.scenarios.scenario import Scenario, by_period, output_limits
from inertia_market.scenarios.settings import Frequency
from inertia_market.scenarios.topology import SYSTEM

RATING_COLUMNS = {"generators": "p_max_mw", "storage": "discharge_max_mw", "wind": "p_max_mw"}
_LEAST_CONSTANT_S = 1e-4


def area_ratings(scenario: Scenario) -> Array:
    """P_sys (8) of each synchronous area, in MW."""
    count = len(areas_of(scenario))
    if (given := scenario.settings.frequency_limits.rating_mw) is not None:
        if len(given) != count:
            raise InputError(
                f"scenario.toml, key frequency.rating_mw: it has {len(given)} ratings. Give "
                f"{count}, one for each synchronous area, or remove the key."
            )
        return np.array(given, dtype=float)
    ratings = np.zeros(count)
    for name, column in RATING_COLUMNS.items():
        if len(units := getattr(scenario, name)):
            ratings += np.bincount(area_at(scenario, units["bus"]), units[column].to_numpy(), count)
    return ratings


def system_rating(scenario: Scenario) -> float:
    return float(area_ratings(scenario).sum())


def inertia_requirement(scenario: Scenario) -> float:
    """What [frequency] asks for in every period, in MW·s, in all areas together."""
    return sum(
        _constant_requirement(scenario, rating) for rating in area_ratings(scenario).tolist()
    )


def inertia_floors(scenario: Scenario) -> Array:
    """The least inertia in MW·s, by period and synchronous area. Responses may call for more."""
    constant = [_constant_requirement(scenario, rating) for rating in area_ratings(scenario)]
    by_period = scenario.inertia_requirement.reindex(columns=[SYSTEM], fill_value=0.0)
    return np.asarray(np.maximum(by_period.to_numpy(dtype=float), constant))


def zone_floors(scenario: Scenario) -> pd.DataFrame:
    """In MW·s, by period and zone."""
    floors = scenario.inertia_requirement
    return floors.loc[:, [zone != SYSTEM for zone in floors.columns.tolist()]]


def buys_inertia(scenario: Scenario) -> bool:
    floors = inertia_floors(scenario).any() or zone_floors(scenario).to_numpy().any()
    always = "inertia" in (scenario.settings.market.always_bought or [])
    return bool(floors or always or len(scenario.responses))


def stored_energy(scenario: Scenario) -> pd.DataFrame:
    """The MW·s that each generator has to sell while it is on, by period."""
    units = scenario.generators
    lost = scenario.settings.frequency_limits.lost_unit
    usual = units["inertia_mws"].fillna(units["inertia_s"] * units["p_max_mw"])
    counts = can_turn(scenario) & (units.index != lost)
    return by_period(scenario.generator_inertia, usual) * counts


def can_turn(scenario: Scenario) -> Mask:
    """By period and generator. A condenser makes no power; any other that can make none is idle."""
    units = scenario.generators
    is_condenser = (units["p_max_mw"] == 0) & ~units.index.isin(scenario.generator_max.columns)
    return np.asarray((output_limits(scenario)[1].to_numpy() > 0) | is_condenser.to_numpy())


def _constant_requirement(scenario: Scenario, rating: float) -> float:
    """The most that min_inertia_s, the RoCoF limit or the governors' nadir asks for."""
    frequency = scenario.settings.frequency_limits
    loss = (frequency.largest_loss_mw or 0.0) * scenario.responses.empty
    terms = [
        (frequency.min_inertia_s or 0.0) * rating,
        loss * frequency.nominal_hz / (2 * frequency.max_rocof_hz_per_s),
    ]
    if loss and rating and frequency.describes_governor:
        terms.append(rating * _constant_for_nadir(loss / rating, frequency))
    return max(terms)


def deepest_deviation(constant: float, loss: float, frequency: Frequency) -> float:
    """The nadir's depth in Hz, for the system's inertia constant and a loss per unit of its rating.

    This is the closed form of the second-order model, whose poles solve
    2HT·s² + (2H + T·(D + F/R))·s + D + 1/R = 0.
    """
    gain = 1 / frequency.droop
    lag = frequency.governor_time_s
    damping = frequency.damping
    fast = frequency.fast_fraction * gain
    settled = frequency.nominal_hz * loss / (damping + gain)
    decay = (2 * constant + lag * (damping + fast)) / (4 * constant * lag)
    ringing = (damping + gain) / (2 * constant * lag) - decay**2
    pace = math.sqrt(abs(ringing))
    lead = decay - 1 / lag
    if ringing > 0:
        when = math.atan2(pace, lead) / pace
    elif lead <= pace:
        return settled  # so much inertia that the frequency never overshoots
    else:
        when = math.atanh(pace / lead) / pace if pace else 1 / lead
    return settled * (1 + math.sqrt(lag * (gain - fast) / (2 * constant)) * math.exp(-decay * when))


def _constant_for_nadir(loss: float, frequency: Frequency) -> float:
    def excess(constant: float) -> float:
        return deepest_deviation(constant, loss, frequency) - frequency.max_deviation_hz

    settled = frequency.nominal_hz * loss / (frequency.damping + 1 / frequency.droop)
    if settled >= frequency.max_deviation_hz:
        raise InputError(
            f"scenario.toml, [frequency]: after the largest loss the frequency settles "
            f"{settled:.3g} Hz low, so no inertia keeps it within max_deviation_hz. Lower droop or "
            "largest_loss_mw, or raise the limit."
        )
    low = high = 1.0
    while excess(high) > 0:
        high *= 2
    while excess(low) <= 0:
        low /= 2
        if low < _LEAST_CONSTANT_S:
            return 0.0
    return float(brentq(excess, low, high, xtol=1e-12))


def forecast_inertia(scenario: Scenario) -> pd.DataFrame:
    """Each farm's inertia constant in s, by period: as given, or from its turbines."""
    constants = scenario.wind_inertia.copy()
    speeds = scenario.wind_rotor_speed
    for name in scenario.wind.index[~np.isnan(scenario.wind["turbine_mw"].to_numpy(dtype=float))]:
        farm = scenario.wind.loc[name]
        moment = farm["rotor_mass_kg"] * farm["rotor_radius_m"] ** 2 / 9
        speed = speeds.get(name, farm["rotor_speed_rad_s"])
        constants[name] = moment * speed**2 / (2e6 * farm["turbine_mw"])
    return constants
