"""The swing equation, integrated in time: with the responses that were bought, or with governors.

With f the fall in frequency in Hz, and E the inertia in MW·s:

    2E/f0 · df/dt = the loss − what answers it, in MW
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid, solve_ivp
from scipy.optimize import brentq, minimize_scalar

from inertia_market.audit.exposure import TOLERANCE
from inertia_market.errors import ClearingError
from inertia_market.numeric import Array
from inertia_market.scenarios.settings import Frequency

# Time constants to simulate for, by when any overshoot is past.
_SETTLING = 15


@dataclass(frozen=True)
class Swing:
    """Sizes in Hz and s. `deepest_at` is NaN if the frequency settles without overshooting.

    If nothing stops the fall, `depth` is that at the end of the trace.
    """

    rocof: float
    depth: float
    deepest_at: float
    trace: Array
    stops: bool = True


@dataclass(frozen=True)
class Responses:
    """Each starts after its delay, rises evenly to its MW, and holds. Load gives no relief."""

    mw: Array
    delay_s: Array
    ramp_s: Array

    @property
    def most(self) -> float:
        return float(self.mw.sum())

    def swing(self, mass: float, loss: float, seconds: Array) -> Swing:
        def unmet(time: Array | float) -> Array:
            reached = (np.asarray(time)[..., None] - self.delay_s) / self.ramp_s
            return np.asarray(loss - reached.clip(0, 1) @ self.mw)

        left = loss - self.most
        when = seconds[-1]
        if stops := left <= TOLERANCE * loss:
            # Just above zero, to find where a level stretch begins.
            when = brentq(lambda time: unmet(time) - max(left, 0) - 1e-9 * loss, 0, when)
        # The power is linear between these times, so the trapezoids are exact.
        times = np.unique(np.r_[seconds, when, self.delay_s, self.delay_s + self.ramp_s])
        fall = cumulative_trapezoid(unmet(times) / mass, times, initial=0)
        # Responses back off once the frequency is nominal again.
        trace = np.interp(seconds, times, fall).clip(min=0)
        return Swing(loss / mass, float(np.interp(when, times, fall)), when, trace, stops)


@dataclass(frozen=True)
class Governors:
    """The running generators' governors. Each can move `ahead` or `back` by so many MW.

    Each is asked for F/R·f + m per unit of its rating, where T·dm/dt = (1 − F)/R·f − m. Load's
    damping is per unit of the area's rating.
    """

    ratings: Array
    ahead: Array
    back: Array
    area_rating: float
    settings: Frequency

    @property
    def most(self) -> float:
        return float(self.ahead.sum())

    def swing(self, mass: float, loss: float, seconds: Array) -> Swing:
        settings = self.settings
        gain = 1 / (settings.droop * settings.nominal_hz)
        lag = settings.governor_time_s
        fast = settings.fast_fraction
        damping = settings.damping * self.area_rating / settings.nominal_hz

        def unmet(fall: float, asked: float) -> float:
            given = np.minimum(np.maximum(self.ratings * asked, -self.back), self.ahead).sum()
            return float(loss - damping * fall - given)

        def slope(_: float, state: Array) -> tuple[float, float]:
            fall, slow = state
            at_once, in_time = fast * gain * fall, (1 - fast) * gain * fall
            return unmet(fall, at_once + slow) / mass, (in_time - slow) / lag

        end = seconds[-1]
        settled = 0.0
        if stops := unmet(settings.nominal_hz, gain * settings.nominal_hz) <= 0:
            settled = brentq(
                lambda fall: unmet(fall, gain * fall), 0, settings.nominal_hz, xtol=1e-15
            )
            end = max(end, _SETTLING * (lag + mass * settled / loss))
        least = 1e-12 * (settled or 1) * np.array([1, gain])
        path = solve_ivp(
            slope, (0, end), [0, 0], "LSODA", dense_output=True, rtol=1e-10, atol=least
        )
        if not path.success:
            raise ClearingError(f"The frequency could not be simulated ({path.message}).")
        trace = path.sol(seconds)[0]
        peak = int(path.y[0].argmax())
        if not stops:
            return Swing(loss / mass, trace[-1], end, trace, stops=False)
        if path.y[0, peak] <= settled * (1 + 1e-8):
            return Swing(loss / mass, settled, np.nan, trace)
        around = path.t[peak - 1], path.t[min(peak + 1, len(path.t) - 1)]
        top = minimize_scalar(lambda t: -path.sol(t)[0], bounds=around, options={"xatol": 1e-9})
        return Swing(loss / mass, -top.fun, top.x, trace)


def simulate_swing(
    inertia: float, loss: float, answer: Responses | Governors, nominal_hz: float, seconds: Array
) -> Swing:
    if loss <= 0:
        return Swing(0, 0, np.nan, np.zeros(len(seconds)))
    if inertia <= 0:
        return Swing(np.nan, np.nan, np.nan, np.full(len(seconds), np.nan), stops=False)
    return answer.swing(2 * inertia / nominal_hz, loss, seconds)
