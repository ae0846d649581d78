"""How an offer departs from the truth."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf, isclose, isfinite, nan
from numbers import Integral, Real
from typing import Any, Protocol, TypedDict

import numpy as np

from inertia_market.currency import with_currency
from inertia_market.errors import InputError
from inertia_market.formulation.messages import OfferTerms, cost_term, most_term
from inertia_market.numeric import Array
from inertia_market.wording import listing

# An amount with no more significant digits than this is shown exactly.
DIGITS = 4
# These costs do not vary by period, so only a markup for the whole day scales them.
_DAILY_COSTS = ("curve_intercepts", "curve_slopes", "startup_costs", "shutdown_cost")
_COSTS = (
    *("no_load_cost", "linear_cost", "quadratic_cost", "discharge_cost", "charge_cost"),
    *("value", "slope", "value_of_lost_load"),
)
_INERTIAS = ("inertia_mws", "inertia_max_s", "forecast_inertia_s")
_RANGES = {
    "markup": (-1, inf),
    "withhold": (0, 1),
    "inertia": (-1, inf),
    "forecast": (-1, inf),
    "error": (-1, inf),
}
# The terms of a plug-in's technology are unknown here, so it can only add to a product's cost.
KNOWN_KINDS = ("generator", "storage", "wind", "demand", "load")
# The kinds of agent that each departure can apply to, where that is not all of them.
ONLY_FOR = {
    "markup": ("generator", "storage", "demand"),
    "inertia": ("generator", "storage", "wind"),
    "self_commit": ("generator",),
    "forecast": ("wind",),
    "error": ("wind",),
}


class MisstatementFields(TypedDict):
    """A Misstatement as a summary holds it."""

    markup: float
    withhold: float
    inertia: float
    forecast: float
    error: float
    self_commit: bool
    add: dict[str, float]
    periods: list[str | int]


@dataclass(frozen=True, kw_only=True)
class Misstatement:
    """How an offer departs from the truth. With nothing given, the offer is honest.

    A unit of a plug-in's technology takes only `add`.

    Parameters
    ----------
    markup
        0.2 offers every cost × 1.2, those of reserve, inertia and responses too. For demand it
        scales `value` and `slope`, so a buyer bids low with a negative markup.
    withhold
        0.2 offers 80% of the capacity for energy, reserve and responses, and all the inertia. A
        farm offers 80% of its forecast, and demand bids for 80% of `max_mw`.
    inertia
        0.2 claims the unit's inertia × 1.2. A negative fraction withholds inertia.
    forecast
        0.2 claims a wind farm's forecast × 1.2.
    error
        0.2 claims the standard deviation of a farm's error × 1.2, which changes the margins for
        reserve.
    self_commit
        Keep a generator on in every period. It then gets no make-whole payment.
    add
        `{"inertia": 0.05}` asks $0.05 an hour more for each unit of that product that is sold. On
        energy, it raises demand's bid.
    periods
        The labels of the periods in which all this holds. By default it holds all day.

    Raises
    ------
    InputError
        If `withhold` is outside 0 to 1, another fraction is below -1, or a value is of the wrong
        kind.

    Examples
    --------
    >>> import inertia_market as im
    >>> print(im.Misstatement(markup=0.2, withhold=0.1, periods=[18, 19]))
    markup 20% and withhold 10% in periods 18 and 19
    >>> print(im.Misstatement())
    truthful
    """

    markup: float = 0.0
    withhold: float = 0.0
    inertia: float = 0.0
    forecast: float = 0.0
    error: float = 0.0
    self_commit: bool = False
    add: Mapping[str, float] = field(default_factory=dict, hash=False)
    periods: Collection[str | int] = ()

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if not (_is_number(value) and low <= value <= high):
                allowed = f"from {low} to {high}" if high < inf else f"of {low} or more"
                raise InputError(f"{name}: {value!r} is not allowed. Give a fraction {allowed}.")
        if self.self_commit not in (True, False):
            raise InputError(
                f"self_commit: {self.self_commit!r} is not allowed. Give true or false."
            )
        object.__setattr__(self, "add", _checked_adders(self.add))
        object.__setattr__(self, "periods", _checked_periods(self.periods))

    def __str__(self) -> str:
        words = [
            f"{name} {percent(getattr(self, name))}" for name in _RANGES if getattr(self, name)
        ]
        words += ["self-commit"] * self.self_commit
        words += [
            f"{'-' if amount < 0 else '+'}{with_currency(_digits(abs(amount)))} on {product}"
            for product, amount in self.add.items()
        ]
        if not (words and self.periods):
            return listing(words) or "truthful"
        return f"{listing(words)} in period{'s' * (len(self.periods) > 1)} {listing(self.periods)}"

    def departures(self) -> dict[str, Any]:
        """Say what is misstated. Periods alone are no departure from the truth.

        Returns
        -------
        dict
            The fields that are given, by name. It is empty for an honest offer.

        Examples
        --------
        >>> import inertia_market as im
        >>> im.Misstatement(markup=0.2).departures()
        {'markup': 0.2}
        """
        given = {name: value for name, value in vars(self).items() if value}
        return given if given.keys() - {"periods"} else {}

    def as_json(self) -> MisstatementFields:
        """Give the fields as a study's summary holds them.

        Returns
        -------
        dict
            Every field, in types that JSON can hold.

        Examples
        --------
        >>> import inertia_market as im
        >>> im.Misstatement(add={"inertia": 0.05}).as_json()["add"]
        {'inertia': 0.05}
        """
        return {
            "markup": self.markup,
            "withhold": self.withhold,
            "inertia": self.inertia,
            "forecast": self.forecast,
            "error": self.error,
            "self_commit": self.self_commit,
            "add": dict(self.add),
            "periods": list(self.periods),
        }

    def as_row(self) -> dict[str, Any]:
        """Give the fields as a row of a table, whose cells hold no lists.

        Returns
        -------
        dict
            Every field, with `add` and `periods` as text.

        Examples
        --------
        >>> import inertia_market as im
        >>> im.Misstatement(markup=0.2, periods=[18, 19]).as_row()["periods"]
        '18, 19'
        """
        add = ", ".join(f"{product}={amount!r}" for product, amount in self.add.items())
        return vars(self) | {"add": add, "periods": ", ".join(map(str, self.periods))}

    def applied_to(self, truth: OfferTerms, periods: Sequence[str] = ()) -> OfferTerms:
        """`periods` are the labels of all the market's periods."""
        if not self.departures():
            return truth
        when: Array | float = 1.0
        if not set(periods) <= set(self.periods) and self.periods:
            when = np.isin(periods, list(self.periods)).astype(float)
        costs = [*_COSTS, *_named(truth, cost_term), *_DAILY_COSTS * np.isscalar(when)]
        changes = dict.fromkeys(costs, self.markup) | dict.fromkeys(_INERTIAS, self.inertia)
        changes |= dict.fromkeys(_named(truth, most_term), -self.withhold)
        changes |= {
            "forecast_mw": self.forecast,
            "error_scale": self.error * (truth.kind == "wind"),
        }
        changes = changes if truth.kind in KNOWN_KINDS else {}
        terms = {
            name: (1 + when * changes[name]) * value if changes.get(name) else value
            for name, value in truth.terms.items()
        }
        for product, amount in self.add.items():
            terms[cost_term(product)] = terms.get(cost_term(product), 0.0) + when * amount
        if self.self_commit and truth.kind == "generator":
            terms["self_commit"] = when
            # As under must_run, it does not pay to idle through an outage.
            idles_at_a_cost = when * terms["outage"] * (terms["no_load_cost"] > 0)
            terms["forced_off"] = np.maximum(terms["forced_off"], idles_at_a_cost)
        offer = replace(truth, terms=terms)
        return limited(offer, 1 - when * self.withhold) if self.withhold else offer


class Departure(Hashable, Protocol):
    """A Misstatement, or any other hashable way of turning a true offer into a false one."""

    def departures(self) -> Mapping[str, Any]: ...

    def applied_to(self, truth: OfferTerms, periods: Sequence[str]) -> OfferTerms: ...


# What each unit that does not offer truthfully does.
Profile = Mapping[str, Departure]


def limited(offer: OfferTerms, part: Array | float) -> OfferTerms:
    """With only this part of its capacity available."""
    terms = {**offer.terms, "available": part * offer.terms["available"]}
    if offer.kind == "generator" and terms["must_run"]:
        # A must-run unit cannot stay off, so its minimum output is cut to what is available.
        terms["least_mw"] = np.minimum(terms["least_mw"], terms["available"] * terms["most_mw"])
    return replace(offer, terms=terms)


def absent(offer: OfferTerms) -> OfferTerms:
    """The offer of a unit that trades nothing, with its obligations removed too.

    A farm's forecast error stays, so the system's requirements do not change.
    """
    nothing = [*_COSTS, *_DAILY_COSTS, *_INERTIAS, *_named(offer, cost_term, most_term)]
    nothing += ["available", "must_run", "self_commit", "least_mw", "energy_min_mwh", "energy_mwh"]
    nothing += ["inertia_error_mean_s", "inertia_error_std_s"]
    nothing += ["held_mwh", "initial_margin_mwh"]
    blank = ["energy_final_mwh", "energy_final_min_mwh", "energy_final_max_mwh"]
    blank += ["initial_on_h", "initial_mw", "final_on_h", "final_min_mw", "final_max_mw"]
    factors = dict.fromkeys(nothing, 0.0) | dict.fromkeys(blank, nan)
    return replace(offer, terms={name: factors.get(name, 1) * v for name, v in offer.terms.items()})


def has_costs(offer: OfferTerms) -> bool:
    """Whether a markup would change it."""
    return any(np.any(offer.terms.get(name, 0)) for name in cost_terms(offer))


def cost_terms(offer: OfferTerms) -> set[str]:
    """The terms of a built-in kind of unit that set no limit."""
    return {*_COSTS, *_DAILY_COSTS, *_named(offer, cost_term)}


def percent(fraction: float) -> str:
    return f"{_digits(100 * fraction)}%"


def _digits(value: float) -> str:
    """Three significant digits, or `DIGITS` if that is all of them; and never an exponent."""
    if isclose(value, short := float(f"{value:.{DIGITS}g}"), rel_tol=1e-12) and abs(value) < 1000:
        return np.format_float_positional(short, trim="-")
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return np.format_float_positional(value, 3, fractional=False, trim="-")


def _named(offer: OfferTerms, *kinds: Callable[[str], str]) -> list[str]:
    """The offer's terms of these kinds, for whatever product."""
    starts = tuple(kind("") for kind in kinds)
    return [name for name in offer.terms if name.startswith(starts)]


def _is_number(value: Any) -> bool:
    try:
        return isinstance(value, Real) and not isinstance(value, bool) and isfinite(value)
    except OverflowError:  # a whole number too long for a float
        return False


def _checked_adders(add: object) -> dict[str, float]:
    if not isinstance(add, Mapping) or not all(
        isinstance(product, str) and _is_number(amount) for product, amount in add.items()
    ):
        raise InputError(
            f'add: {add!r} is not allowed. Give an amount by product, such as {{"inertia": 0.05}}.'
        )
    return {product: float(amount) for product, amount in sorted(add.items()) if amount}


def _checked_periods(periods: object) -> tuple[str, ...]:
    is_many = isinstance(periods, Iterable) and not isinstance(periods, str | Mapping)
    labels = list(periods) if is_many else [periods]  # type: ignore[call-overload]
    if not all(isinstance(one, str | Integral) and not isinstance(one, bool) for one in labels):
        raise InputError(f"periods: {periods!r} is not allowed. Give labels, such as [18, 19].")
    return tuple(dict.fromkeys(map(str, labels)))
