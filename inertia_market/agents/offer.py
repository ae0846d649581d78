"""What an agent tells the operator, held as the changes that it makes to the truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from inertia_market.agents.misstatement import Departure, Misstatement
from inertia_market.errors import InputError
from inertia_market.formulation.messages import OfferTerms
from inertia_market.hooks import in_label_order
from inertia_market.numeric import Array, ColumnValue


class Unit(Protocol):
    """All that an offer knows of the scenario: one unit's true columns."""

    @property
    def kind(self) -> str: ...
    @property
    def periods(self) -> Sequence[str]: ...
    def value(self, column: str) -> ColumnValue: ...
    def is_by_period(self, column: str) -> bool: ...
    def check(self, misstatement: Misstatement) -> None: ...


@dataclass(frozen=True)
class NewColumns:
    values: tuple[tuple[str, ColumnValue], ...]


@dataclass(frozen=True)
class Steps:
    mw: tuple[float, ...]
    price: tuple[float, ...]

    def departures(self) -> dict[str, Any]:
        return {"mw": list(self.mw), "price": list(self.price)}

    def applied_to(self, truth: OfferTerms, periods: Sequence[str]) -> OfferTerms:
        terms = truth.terms
        edges = np.cumsum(self.mw)
        # A period in which the unit is derated keeps its lower limit.
        is_derated = terms["most_mw"] < terms["p_max_mw"]
        most = np.where(is_derated, np.minimum(terms["most_mw"], edges[-1]), edges[-1])
        steps = step_terms(edges[:-1], np.array(self.price))
        if np.size(terms["curve_slopes"]):
            # A curve has no no-load cost of its own: that term is its first segment's intercept.
            steps["no_load_cost"] = 0.0
        return replace(truth, terms={**terms, **steps, "most_mw": most})


Change = NewColumns | Departure
# By unit, for those that do not offer the truth.
Changes = Mapping[str, tuple[Change, ...]]


def step_terms(edges: Array, prices: Array) -> dict[str, Array | float]:
    """The terms of a cost whose price rises from one of `prices` to the next at each edge."""
    rises = np.diff(prices)
    return {
        "linear_cost": float(prices[0]),
        "quadratic_cost": 0.0,
        "curve_slopes": np.cumsum(rises)[rises > 0],
        "curve_intercepts": -np.cumsum(rises * edges)[rises > 0],
    }


@dataclass(frozen=True)
class Offer:
    """One unit's offer for one day.

    Start from an agent's `truth`. Each method gives a changed copy, so calls can be chained.
    `offer[column]` is a column of the unit's table, or what `replace` has made it. It is an array
    where the column varies by period.

    Attributes
    ----------
    name
        The unit's name.
    changes
        The changes made to the truth so far, in order.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> truth = im.MarketModel(hour).agents[0].truth
    >>> truth.name, float(truth["linear_cost"])
    ('G1', 5.0)
    """

    name: str
    _unit: Unit = field(repr=False, compare=False)
    changes: tuple[Change, ...] = ()

    def __getitem__(self, column: str) -> float | Array:
        value = self._unit.value(column)
        value = columns_of(self.changes).get(column, value)
        return np.array(value) if isinstance(value, tuple) else np.nan if value is None else value

    def replace(self, **columns: ArrayLike | None) -> "Offer":
        """Change columns of the unit's table.

        Parameters
        ----------
        **columns
            The new values. Each is a number, None for a blank, or one number for each period where
            the column has a series file.

        Returns
        -------
        Offer
            A changed copy.

        Raises
        ------
        InputError
            For any other column or value.

        Examples
        --------
        >>> import inertia_market as im
        >>> truth = im.MarketModel("illustrative").agents[0].truth
        >>> truth.replace(linear_cost=30)["linear_cost"]
        30.0
        """
        values = tuple((column, self._checked(column, value)) for column, value in columns.items())
        return self._with(NewColumns(values)) if values else self

    def with_steps(self, mw: ArrayLike, price: ArrayLike) -> "Offer":
        """Offer a generator's output as steps of quantity and price, starting from 0 MW.

        Parameters
        ----------
        mw
            The width of each step. Their sum is the most that the unit offers.
        price
            The price of each step, in $/MWh with carbon included. The cheapest comes first.

        Returns
        -------
        Offer
            A copy whose running cost is these steps.

        Raises
        ------
        InputError
            If the unit is no generator, a price falls, a width is negative, the lists differ in
            length, or the steps do not reach the unit's least output.

        Examples
        --------
        >>> import inertia_market as im
        >>> class Stepped(im.GeneratorAgent):
        ...     def offer(self, view):
        ...         return self.truth.with_steps([6, 4], [5, 70])
        >>> hour = im.load_scenario("illustrative").between(19, 19)
        >>> result = im.run(hour, agent_classes={"G1": Stepped})
        >>> round(result.dispatch.set_index("agent").loc["G1", "energy_mw"])
        6
        """
        if (kind := self._unit.kind) != "generator":
            raise InputError(
                f"with_steps is for generators, and {self.name} is a {kind} unit. Use replace."
            )
        widths, prices = (_numbers("with_steps", given).ravel() for given in (mw, price))
        if len(widths) != len(prices) or not len(widths):
            raise InputError(
                f"with_steps has {len(widths)} widths and {len(prices)} prices. Give one of each "
                "for every step."
            )
        if (widths < 0).any():
            raise InputError("with_steps has a width below 0. Give each step's own MW.")
        if (np.diff(prices) < 0).any():
            raise InputError("with_steps has a price that falls. Give the cheapest step first.")
        if widths.sum() < (least := float(np.min(self["p_min_mw"]))):
            raise InputError(
                f"with_steps offers {widths.sum():g} MW in all, and p_min_mw is {least:g}. The "
                "steps start from 0 MW, so widen the first."
            )
        return self._with(Steps(tuple(widths.tolist()), tuple(prices.tolist())))

    def misstated(self, misstatement: Misstatement) -> "Offer":
        """Apply a markup, withholding or another departure from the truth.

        Parameters
        ----------
        misstatement
            How the offer is to depart from this one.

        Returns
        -------
        Offer
            A changed copy.

        Raises
        ------
        InputError
            If the misstatement means nothing for this kind of unit.

        Examples
        --------
        >>> import inertia_market as im
        >>> truth = im.MarketModel("illustrative").agents[0].truth
        >>> print(truth.misstated(im.Misstatement(markup=0.2)).changes[0])
        markup 20%
        """
        self._unit.check(misstatement)
        return self._with(misstatement) if misstatement.departures() else self

    def _with(self, change: Change) -> "Offer":
        return replace(self, changes=(*self.changes, change))

    def _checked(self, column: str, value: ArrayLike | None) -> ColumnValue:
        self._unit.value(column)
        if value is None or (isinstance(value, float) and np.isnan(value)):
            return None
        periods = self._unit.periods
        numbers = _numbers(column, value, periods)
        if numbers.ndim == 0:
            return float(numbers)
        if not self._unit.is_by_period(column):
            raise InputError(f"{column} holds for the whole day. Give one number.")
        if numbers.shape != (len(periods),):
            raise InputError(
                f"{column} has {numbers.size} values, and the day has {len(periods)} periods. Give "
                "one for each period, or one number."
            )
        return tuple(numbers.tolist())


def columns_of(changes: Sequence[Change]) -> dict[str, ColumnValue]:
    """The last value that each column is given."""
    return dict(pair for c in changes if isinstance(c, NewColumns) for pair in c.values)


def _numbers(subject: str, given: object, *axes: Sequence[str]) -> Array:
    try:
        numbers = in_label_order(given, *axes)
    except (TypeError, ValueError):
        raise InputError(f"{subject}: {given!r} is not allowed. Give plain numbers.") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{subject}: a value is missing or infinite. Give finite numbers.")
    return numbers
