"""Inertia that follows from other data: the requirement (9), and a turbine's constant (6)."""

import math

import pandas as pd
from scipy.optimize import brentq

from inertia_market.errors import InputError
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Frequency

_LEAST_CONSTANT_S = 1e-4


def system_rating(scenario: Scenario) -> float:
    """P_sys (8), in MW."""
    return float(
        scenario.generators["p_max_mw"].sum()
        + scenario.storage["discharge_max_mw"].sum()
        + scenario.wind["p_max_mw"].sum()
    )


def inertia_requirement(scenario: Scenario) -> float:
    """In MW·s: the most that min_inertia_s, the RoCoF limit or the nadir limit asks for."""
    frequency, rating = scenario.settings.frequency, system_rating(scenario)
    if frequency is None:
        return 0.0
    loss = frequency.largest_loss_mw or 0.0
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
    gain, lag, damping = 1 / frequency.droop, frequency.governor_time_s, frequency.damping
    fast = frequency.fast_fraction * gain
    settled = frequency.nominal_hz * loss / (damping + gain)
    decay = (2 * constant + lag * (damping + fast)) / (4 * constant * lag)
    ringing = (damping + gain) / (2 * constant * lag) - decay**2
    pace, lead = math.sqrt(abs(ringing)), decay - 1 / lag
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
    constants, speeds = scenario.wind_inertia.copy(), scenario.wind_rotor_speed
    for name, farm in scenario.wind.dropna(subset="turbine_mw").iterrows():
        moment = farm["rotor_mass_kg"] * farm["rotor_radius_m"] ** 2 / 9
        speed = speeds.get(name, farm["rotor_speed_rad_s"])
        constants[name] = moment * speed**2 / (2e6 * farm["turbine_mw"])
    return constants
