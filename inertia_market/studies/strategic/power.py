"""Market power: each firm's most profitable deviation, and who is pivotal."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf, isfinite, nan
from os import PathLike
from typing import Any, Unpack

import pandas as pd

from inertia_market.agents.misstatement import DIGITS, ONLY_FOR, Misstatement, has_costs
from inertia_market.display import notebook_html
from inertia_market.errors import InputError
from inertia_market.operator.shortages.diagnosis import ShortageError
from inertia_market.progress import Progress, Reporter
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import RunOptions, takes_run_options
from inertia_market.scenarios.scenario import agent_kinds
from inertia_market.simulator.folders import save_study, study_folder
from inertia_market.simulator.offer_validation import check_names
from inertia_market.simulator.summaries import Row
from inertia_market.studies.strategic.exchange import (
    Day,
    Exchange,
    PaymentName,
    StudyHeading,
    Terms,
    open_exchange,
)
from inertia_market.studies.strategic.turns import turning_offers
from inertia_market.tables.files import json_rows

POWER_FOLDER = study_folder("study of market power", ["ranking", "trials"])
_OFFER_RULES = ("offer_cap", "mitigate_pivotal")
_SHORTFALL_PRICES = ("value_of_lost_load", "reserve_shortfall_price", "inertia_shortfall_price")
_MARKUP_STEPS = (0.1, 0.25, 0.5, 1.0)
_ADDER_STEPS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
# A buyer gains by bidding low.
_SHADING_STEPS = (-0.1, -0.25, -0.5, -0.75)
_HONEST_STEPS = {"withhold": (0.1, 0.25, 0.5, 0.75), "inertia": (-1.0,), "self_commit": (True,)}
_FALSE_STEPS = {"inertia": (-1.0, 0.5), "forecast": (0.25, 0.5), "error": (-0.5, 0.5)}
_BISECTIONS = 4
# The part of a gain that rounding an offer to the digits shown may cost.
_ROUNDING = 10.0 ** (1 - DIGITS)
# The values to try of each departure, in rising size.
Steps = Mapping[str, Sequence[float]]


class MarketPowerSummary(StudyHeading):
    max_markup: float
    product: str | None
    max_add: float | None
    periods: list[str | int]
    ranking: list[Row]
    # The pivotal firms, by product.
    pivotal: dict[str, list[str]]
    pivotal_for_no_one_product: list[str]
    shortfall_prices: list[str]
    # None if the market cannot clear without a shortfall, even with every firm.
    pivotal_but_for_shortfall: list[str] | None
    warnings: list[str]


@dataclass(eq=False, kw_only=True, repr=False)
class MarketPower:
    """Each firm's best false offer. `market_power` gives one.

    Attributes
    ----------
    summary
        What `market-power --json` prints, with the firms that are `pivotal` for each product.
    ranking
        A row for each firm, by falling gain, with its best offer and whether it is pivotal: whether
        the market cannot clear without it.
    trials
        Every offer that was tried, with its gain.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> unit = {"bus": 1, "p_min_mw": 0, "p_max_mw": 5, "linear_cost": 1, "quadratic_cost": 0.5}
    >>> buyer = {"name": "D", "bus": 1, "max_mw": 10, "value": 30, "slope": 4}
    >>> duopoly = im.Scenario(
    ...     generators=pd.DataFrame([{"name": "A", **unit}, {"name": "B", **unit}]),
    ...     demand=pd.DataFrame([buyer]),
    ...     load=pd.DataFrame({"1": [0]}, index=[1]),
    ... )
    >>> power = im.market_power(duopoly, agents="A", max_markup=0.2)
    >>> power.ranking["pivotal"].to_dict()
    {'A': False}
    >>> power.save("power")
    """

    summary: MarketPowerSummary
    ranking: pd.DataFrame
    trials: pd.DataFrame

    _repr_html_ = notebook_html

    def __repr__(self) -> str:
        return f"<MarketPower of {len(self.ranking)} firms>"

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the summary, and the tables as CSV files.

        Parameters
        ----------
        folder
            The folder to write, or a workbook if the name ends in .xlsx.
        overwrite
            Replace a saved study that is already there. Any other folder with files is left alone.

        Raises
        ------
        InputError
            If something is there that may not be replaced, or the files cannot be written.
        """
        save_study(self, POWER_FOLDER, folder, overwrite)


@takes_run_options()
def market_power(
    scenario: ScenarioSource,
    *,
    agents: str | Iterable[str] | None = None,
    max_markup: float = 1.0,
    false_claims: bool = False,
    product: str | None = None,
    max_add: float | None = None,
    periods: Collection[str | int] = (),
    payments: PaymentName = "prices",
    energy_penalty: float = 0,
    inertia_penalty: float = 0,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> MarketPower:
    """Search for each firm's best false offer, while all the others tell the truth.

    It tries markups, withholding and self-commitment, alone and together. The gain that it finds is
    a lower bound on the best. Where the market has rules on offers, the search is also made without
    them.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or a built-in example's name.
    agents
        The units or owners to study. By default every firm is studied.
    max_markup
        The largest markup to try, as a fraction of cost.
    false_claims
        Also try overstated inertia, and a misstated forecast or error of wind.
    product
        Try only adding to this product's cost, and for inertia withholding it too.
    max_add
        The most to add to that cost. By default it is the amount that, asked by every seller, would
        raise the system's cost by `max_markup`.
    periods
        The labels of the periods in which offers may be false. By default they may be false all
        day.
    payments
        How firms are paid: at "prices", with "make-whole" payments as well, "pay-as-bid", by
        "two-settlement" or by "vcg".
    energy_penalty
        The penalty in $ for each MWh that is sold but not delivered.
    inertia_penalty
        The penalty in $ for each MW·s, for an hour, that is sold but not delivered.
    progress
        A function that is called now and then with a `Progress`.
    **options
        The options of a run (`RunOptions`). One that is left out comes from the scenario, or else
        has its default.

    Returns
    -------
    MarketPower
        The firms ranked by their gain, and every offer that was tried.

    Raises
    ------
    InputError
        If the scenario or an option is wrong, an agent is unknown, or `max_add` has no `product`.
    ClearingError
        If the market cannot clear on true offers.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> unit = {"bus": 1, "p_min_mw": 0, "p_max_mw": 5, "linear_cost": 1, "quadratic_cost": 0.5}
    >>> buyer = {"name": "D", "bus": 1, "max_mw": 10, "value": 30, "slope": 4}
    >>> duopoly = im.Scenario(
    ...     generators=pd.DataFrame([{"name": "A", **unit}, {"name": "B", **unit}]),
    ...     demand=pd.DataFrame([buyer]),
    ...     load=pd.DataFrame({"1": [0]}, index=[1]),
    ... )
    >>> power = im.market_power(duopoly, agents="A", max_markup=0.2)
    >>> print(round(power.ranking.loc["A", "gain"], 1))
    1.3
    """
    terms = {
        "payments": payments,
        "energy_penalty": energy_penalty,
        "inertia_penalty": inertia_penalty,
    }
    exchange = open_exchange(scenario, options, terms, None, progress)
    most = Misstatement(markup=max_markup).markup
    owned = exchange.firms_named(agents)
    widest = Misstatement(
        markup=most * (product is None), add={product: 1} if product else {}, periods=periods
    )
    check_names(widest, [unit for units in owned.values() for unit in units], exchange.scenario)
    steps: dict[str, Sequence[float]]
    if product:
        max_add = _largest_adder(exchange, product, max_add, most)
        steps = {"add": [max_add * step for step in _ADDER_STEPS]}
        steps |= {"inertia": (-0.25, -0.5, -1.0)} if product == "inertia" else {}
    elif max_add is None:
        steps = {"markup": [most * step for step in _MARKUP_STEPS], **_HONEST_STEPS}
    else:
        raise InputError("max_add: it needs a product to add to. Name one.")
    steps |= _FALSE_STEPS if false_claims else {}
    searches = [_Search(exchange, *firm, product, widest.periods) for firm in owned.items()]
    ranking = pd.DataFrame([search.best_of(steps) for search in searches]).set_index("firm")
    warnings = exchange.warnings()
    rules = exchange.scenario.settings.market
    if rules.offer_cap or rules.mitigate_pivotal:
        unruled = exchange.scenario.with_settings(market=dict.fromkeys(_OFFER_RULES))
        free = Exchange(unruled, exchange.options, exchange.terms, report=exchange.tell)
        again = [_Search(free, *firm, product, widest.periods) for firm in owned.items()]
        gains = [search.best_of(steps)["gain"] for search in again]
        ranking.insert(2, "gain_without_offer_rules", gains)
        warnings += free.warnings()
    priced = [key for key in _SHORTFALL_PRICES if getattr(exchange.scenario.settings.market, key)]
    needed = _needed_if_nothing_went_short(exchange, priced, owned)
    ranking["pivotal_but_for_shortfall"] = ranking.index.isin(needed or []) & ~ranking["pivotal"]
    ranking = ranking.sort_values("gain", ascending=False, kind="stable", na_position="first")
    trials = pd.DataFrame([row for search in searches for row in search.rows()])
    for_any = ranking[[f"pivotal_{p}" for p in exchange.rules.products]].any(axis=1)
    summary: MarketPowerSummary = {
        **exchange.heading(),
        "max_markup": most,
        "product": product,
        "max_add": max_add,
        "periods": list(widest.periods),
        "ranking": json_rows(ranking.reset_index()),
        "pivotal": {
            p: list(ranking.index[ranking[f"pivotal_{p}"]]) for p in exchange.rules.products
        },
        "pivotal_for_no_one_product": list(ranking.index[ranking["pivotal"] & ~for_any]),
        "shortfall_prices": priced,
        "pivotal_but_for_shortfall": None
        if needed is None
        else list(ranking.index[ranking["pivotal_but_for_shortfall"]]),
        "warnings": list(dict.fromkeys(warnings)),
    }
    return MarketPower(summary=summary, ranking=ranking, trials=trials)


def _needed_if_nothing_went_short(
    exchange: Exchange, priced: Sequence[str], firms: Mapping[str, Collection[str]]
) -> list[str] | None:
    """Who would be pivotal without these prices. None if the market then cannot clear at all."""
    if not priced:
        return []
    scenario = exchange.scenario.with_settings(market=dict.fromkeys(priced))
    # Any schedule shows that the market clears.
    options = exchange.options.overridden({"gap": 0.1, "pricing": "fixed"})
    strict = Exchange(scenario, options, Terms())
    if not strict.clears_without(()):
        return None
    return [
        firm
        for firm, units in firms.items()
        if not strict.clears_without(strict.market.truths.keys() & units)
    ]


def _largest_adder(exchange: Exchange, product: str, given: float | None, markup: float) -> float:
    """By default, what would add `markup` × the system's cost if all sellers asked it."""
    day = exchange.day({})
    sold = sum(exchange.sold(day, name, product).clip(min=0).sum() for name in day.offers)
    if given is not None:
        if Misstatement(add={product: given}).add.get(product, 0) <= 0:
            raise InputError(f"max_add: {given!r} is not allowed. Give an amount above 0.")
        return float(given)
    if not (sold and day.truth.system_cost):
        raise InputError(
            f"max_add: no {product} is sold, or all is free, so there is no default. Give one."
        )
    return float(
        f"{markup * abs(day.truth.system_cost) / (sold * exchange.rules.period_hours):.2g}"
    )


class _Search:
    """One firm's search for its best deviation.

    It tries each departure alone, on a grid and where the merit order changes. It then combines
    them greedily, the most profitable first.
    """

    def __init__(
        self,
        exchange: Exchange,
        firm: str,
        units: Collection[str],
        product: str | None,
        periods: Collection[str | int],
    ) -> None:
        self.exchange = exchange
        self.firm = firm
        self.units = units
        self.product = product
        self.periods = periods
        self.truthful = exchange.day({})
        self.base = exchange.profit(self.truthful, units)
        # Each offer's gain, net of swaps. It is minus infinity if the market cannot clear.
        self.gains = {Misstatement(): 0.0}

    def best_of(self, steps: Steps) -> dict[str, Any]:
        exchange = self.exchange
        kinds = {agent_kinds(exchange.scenario)[unit] for unit in self.units}
        best = Misstatement()
        if isfinite(self.base):
            lines = [(n, v) for n, v in steps.items() if kinds & set(ONLY_FOR.get(n, kinds))]
            is_priced = any(has_costs(self.truthful.offers[unit]) for unit in self.units)
            # A farm has costs to mark up only if it asks a price for inertia or a response.
            if kinds == {"wind"} and "markup" in steps and is_priced:
                lines.append(("markup", steps["markup"]))
            if "demand" in kinds and "markup" in steps:
                lines.append(("markup", _SHADING_STEPS))
            if "demand" in kinds and self.product == "energy":
                lines.append(("add", [-step for step in steps["add"]]))
            singles = [self._line(*line) for line in lines]
            # If two departures gain the same but for rounding, report the one listed first.
            enough = (1 - _ROUNDING) * max(map(self._gain, singles), default=0)
            for single in sorted(singles, key=lambda one: -min(self._gain(one), enough)):
                joined = replace(best, **single.departures())
                # Add a further departure only if it gains more than the gap and rounding explain.
                margin = exchange.noise(self.truthful) + _ROUNDING * self._gain(best)
                if self._gain(joined) > self._gain(best) + margin * bool(best.departures()):
                    best = joined
        day = self._day(best)
        gain = self._gain(best)
        short = exchange.pivotal_for(self.units)
        return {
            "firm": self.firm,
            "truthful_profit": round(self.base, 6) if isfinite(self.base) else nan,
            "gain": gain if isfinite(self.base) else nan,
            "within_gap": isfinite(self.base) and gain <= exchange.noise(self.truthful, day),
            "deviation": str(best),
            **best.as_row(),
            "system_cost_change": round(day.truth.system_cost - self.truthful.truth.system_cost, 6),
            "pivotal": short is not None,
            **{
                f"pivotal_{product}": product in (short or ())
                for product in exchange.rules.products
            },
        }

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"firm": self.firm, **tried.as_row(), "gain": gain if gain > -inf else nan}
            for tried, gain in self.gains.items()
        ]

    def _line(self, name: str, values: Sequence[float]) -> Misstatement:
        def at(value: float) -> Misstatement:
            departure: dict[str, Any] = {name: {self.product: value} if name == "add" else value}
            return Misstatement(**departure, periods=self.periods) if value else Misstatement()

        grid = [0.0, *values]
        place = max(range(len(grid)), key=lambda index: self._gain(at(grid[index])))
        best = grid[place]
        tried = list(grid)
        # Gains tend to rise until a rival steps in, then collapse, so look just beyond the best.
        is_gradual = name in ("markup", "withhold", "add")
        if is_gradual and place < len(values) and (place or self._trades()):
            beyond = grid[place + 1]
            for _ in range(_BISECTIONS if place else _BISECTIONS // 2):
                tried.append(middle := (best + beyond) / 2)
                best, beyond = (
                    (middle, beyond)
                    if self._gain(at(middle)) > self._gain(at(best))
                    else (best, middle)
                )
        if is_gradual or name == "inertia":
            for turn in turning_offers(self.exchange, self.units, at, tried):
                best = max(best, turn, key=lambda value: self._gain(at(value)))
        return at(best)

    def _trades(self) -> bool:
        return any(
            self.exchange.sold(self.truthful, unit, product).any()
            for unit in self.units
            for product in self.exchange.rules.products
        )

    def _day(self, tried: Misstatement) -> Day:
        return self.exchange.day(dict.fromkeys(self.units, tried))

    def _gain(self, tried: Misstatement) -> float:
        if tried not in self.gains:
            self.exchange.tell(Progress(f"{self.firm}: {tried}"))
            try:
                gain, swap, _ = self.exchange.gain(self.truthful, self._day(tried), self.units)
                self.gains[tried] = round(gain - swap, 6)
            except ShortageError:
                self.gains[tried] = -inf
        return self.gains[tried]
