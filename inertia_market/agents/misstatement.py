"""How an offer departs from the truth."""

from dataclasses import asdict, dataclass, replace
from math import inf, isfinite, nan
from numbers import Real
from typing import Any

import numpy as np

from inertia_market.errors import InputError
from inertia_market.resources.messages import Offer
from inertia_market.wording import listing

_COSTS = (
    *("no_load_cost", "linear_cost", "quadratic_cost", "curve_intercepts", "curve_slopes"),
    *("startup_costs", "discharge_cost", "charge_cost"),
)
_INERTIAS = ("inertia_s", "inertia_max_s", "forecast_inertia_s")
_RANGES = {
    "markup": (-1, inf),
    "withhold": (0, 1),
    "inertia": (-1, inf),
    "forecast": (-1, inf),
    "error": (-1, inf),
}
# The kinds of agent that each departure can apply to, where that is not all of them.
ONLY_FOR = {
    "markup": ("generator", "storage"),
    "self_commit": ("generator",),
    "forecast": ("wind",),
    "error": ("wind",),
}


@dataclass(frozen=True, kw_only=True)
class Misstatement:
    """Fractions by which an offer departs from the truth. With none, the offer is honest.

    `markup=0.2` offers every cost × 1.2. `withhold=0.2` offers 80% of the capacity for energy and
    reserve, and all the inertia. `inertia`, and a farm's `forecast` and the deviation of its
    `error`, are each claimed as the truth × (1 + the fraction). `self_commit` keeps a generator on.
    """

    markup: float = 0.0
    withhold: float = 0.0
    inertia: float = 0.0
    forecast: float = 0.0
    error: float = 0.0
    self_commit: bool = False

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            if not (is_number and isfinite(value) and low <= value <= high):
                allowed = f"from {low} to {high}" if high < inf else f"of {low} or more"
                raise InputError(f"{name}: {value!r} is not allowed. Give a fraction {allowed}.")
        if self.self_commit not in (True, False):
            raise InputError(
                f"self_commit: {self.self_commit!r} is not allowed. Give true or false."
            )

    def __str__(self) -> str:
        words = [
            "self-commit" if name == "self_commit" else f"{name} {100 * value:.3g}%"
            for name, value in self.departures().items()
        ]
        return listing(words) or "truthful"

    def departures(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value}

    def applied_to(self, truth: Offer) -> Offer:
        if not self.departures():
            return truth
        factors = dict.fromkeys(_COSTS, 1 + self.markup) | dict.fromkeys(
            _INERTIAS, 1 + self.inertia
        )
        factors |= {"available": 1 - self.withhold, "forecast_mw": 1 + self.forecast}
        terms = {name: factors.get(name, 1) * value for name, value in truth.terms.items()}
        if truth.kind == "wind":
            terms["error_scale"] = 1 + self.error
        if truth.kind == "generator":
            terms["self_commit"] = float(self.self_commit)
            if terms["must_run"]:  # it cannot stay off, so its least output falls with its most
                terms["least_mw"] = np.minimum(
                    terms["least_mw"], terms["available"] * terms["most_mw"]
                )
        return replace(truth, terms=terms)


def absent(offer: Offer) -> Offer:
    """The offer of a unit that sells nothing. A farm's error stays, and so do the requirements."""
    nothing = [*_COSTS, *_INERTIAS, "available", "must_run", "self_commit", "least_mw"]
    nothing += ["inertia_error_mean_s", "inertia_error_std_s"]
    blank = ("energy_final_mwh", "initial_on_h", "initial_mw")
    factors = dict.fromkeys(nothing, 0.0) | dict.fromkeys(blank, nan)
    return replace(offer, terms={name: factors.get(name, 1) * v for name, v in offer.terms.items()})
