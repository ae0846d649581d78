"""The controls of the dashboard and of a round of the game, and the market that they describe."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, Self

from pydantic import Field

from inertia_market.currency import currency, currency_scope
from inertia_market.errors import InputError
from inertia_market.formulation.rules import CASES
from inertia_market.hooks import PricingRule, in_force, registered
from inertia_market.operator.pricing import BUILT_IN_RULES
from inertia_market.report.terminal.run import who_sells
from inertia_market.scenarios.inertia import (
    buys_inertia,
    inertia_floors,
    inertia_requirement,
    system_rating,
    zone_floors,
)
from inertia_market.scenarios.network import areas_of
from inertia_market.scenarios.plugin_scope import remembered_plugins
from inertia_market.scenarios.run_options import prepared
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Number, Section, WholeNumber, parse_section
from inertia_market.web import fields
from inertia_market.wording import listing, quantity

_WIND_SERIES = (
    "wind_power",
    "wind_error_mean",
    "wind_error_std",
    "wind_actual",
    "wind_errors",
    "wind_past_forecasts",
)
_WIND_COLUMNS = ("p_max_mw", "error_mean_mw", "error_std_mw")
_RISKS = (0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)
_PRICING = {
    "fixed": "Prices with each generator held on or off.",
    "relaxed": "Prices as if generators could be partly on.",
    "convex-hull": "The prices that need the least side payments.",
}


class Controls(Section):
    """`load`, `wind` and `inertia` are percentages of the scenario's own."""

    case: WholeNumber = Field(ge=1, le=6)
    pricing: str
    risk: Number = Field(gt=0, le=0.5)
    load: WholeNumber = Field(default=100, ge=0, le=1000)
    wind: WholeNumber = Field(default=100, ge=0, le=1000)
    inertia: WholeNumber = Field(default=100, ge=0, le=1000)
    secure: bool
    outages: bool
    inertia_tariff: Number | None = Field(ge=0, le=1e6)

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """The settings that leave a scenario as it is."""
        settings = scenario.settings
        security = scenario.settings.security
        return cls(
            case=settings.run.case,
            pricing=settings.run.pricing,
            risk=settings.risk,
            secure=security.lines and security.storage and security.ramps,
            outages=security.outages,
            inertia_tariff=settings.market.inertia_tariff,
        )

    def changed(self, values: Mapping[str, Any], source: str = "rules") -> Self:
        return parse_section(type(self), self.model_dump() | dict(values), source)

    def applied_to(self, scenario: Scenario) -> Scenario:
        changed = _with_wind(scenario, self.wind / 100) if self.wind != 100 else scenario
        if self.load != 100:
            changed = changed.with_tables(load=self.load / 100 * scenario.load)
        settings: dict[str, Any] = {
            "risk": self.risk,
            "run": {"case": self.case, "pricing": self.pricing},
            "market": {"inertia_tariff": self.inertia_tariff},
        }
        if (self.wind, self.inertia) != (100, 100):
            factor = self.inertia / 100
            changed = changed.with_tables(inertia_requirement=factor * scenario.inertia_requirement)
            if inertia_requirement(scenario):
                settings["frequency"] = _scaled_requirement(scenario, changed, factor)
        # Pass only the switches that were moved, since a scenario may secure just some limits.
        unchanged = Controls.of(scenario)
        names = ("secure", "outages")
        switches = {n: getattr(self, n) for n in names if getattr(self, n) != getattr(unchanged, n)}
        return prepared(changed.with_settings(**settings), switches)[0]

    def form(self, scenario: Scenario) -> list[fields.Field]:
        """The fields of the controls that can change this scenario."""
        with in_force(remembered_plugins(scenario)), currency_scope(scenario.settings.currency):
            return list(_fields(self, scenario))


def _fields(now: Controls, scenario: Scenario) -> Iterator[fields.Field]:
    def scale(name: str, label: str, whole: float, unit: str) -> fields.Field:
        def words(percent: int) -> str:
            return f"{quantity(round(whole * percent / 100, 1))} {unit} ({percent}%)"

        return fields.slider(name, label, getattr(now, name), range(0, 210, 10), words)

    cases = {case: f"Case {case}" for case in CASES}
    yield fields.menu("case", "Case", now.case, cases, who_sells(now.case, scenario))
    rules = {rule: rule for rule in (*BUILT_IN_RULES, *registered(PricingRule))}
    yield fields.menu("pricing", "Pricing rule", now.pricing, rules, _PRICING.get(now.pricing, ""))
    yield scale("load", "Peak load", scenario.load.sum(axis=1).max(), "MW")
    if not scenario.wind.empty:
        yield scale("wind", "Wind", scenario.wind["p_max_mw"].sum(), "MW")
        yield fields.slider("risk", "Risk", now.risk, _RISKS, lambda risk: f"{100 * risk:g}%")
    if needed := max(
        inertia_floors(scenario).sum(axis=1).max(), zone_floors(scenario).sum(axis=1).max()
    ):
        yield scale("inertia", "Inertia", needed, "MW·s")
    if buys_inertia(scenario):
        note = f"In {currency()}/h per MW·s. Blank is the market's price; 0 leaves inertia unpaid."
        yield fields.number("inertia_tariff", "Inertia tariff", now.inertia_tariff, note)
    if not scenario.wind.empty:
        note = "As --secure: lines, ramps and storage also hold after a wind error."
        secured = [
            key for key in ("lines", "ramps", "storage") if getattr(scenario.settings.security, key)
        ]
        if 0 < len(secured) < 3:
            note += f" The scenario itself secures {listing(secured)}."
        yield fields.switch("secure", "Secure", now.secure, note)
    if not scenario.lines.empty:
        yield fields.switch("outages", "Outages", now.outages, "Any one line may be lost.")


def _scaled_requirement(scenario: Scenario, changed: Scenario, factor: float) -> dict[str, Any]:
    """The requirement is per MW of rating, so more wind would otherwise move it too."""
    limits = scenario.settings.frequency_limits
    rating = system_rating(changed) or 1
    if scenario.responses.empty and len(areas_of(scenario)) == 1:
        wanted = factor * inertia_requirement(scenario)
        constant = {"min_inertia_s": wanted / rating}
        with suppress(InputError):  # no inertia would withstand the loss
            if inertia_requirement(changed.with_settings(frequency=constant)) <= wanted * (
                1 + 1e-9
            ):
                return constant
        # A market that knew of the loss would buy more than is wanted.
        return constant | {"largest_loss_mw": None}
    floor = {
        "min_inertia_s": factor * (limits.min_inertia_s or 0) * system_rating(scenario) / rating
    }
    if scenario.responses.empty and limits.largest_loss_mw:
        return floor | {"largest_loss_mw": factor * limits.largest_loss_mw}
    return floor


def _with_wind(scenario: Scenario, factor: float) -> Scenario:
    """Larger or smaller farms in the same weather: ratings, forecasts and errors all scale."""
    farms = scenario.wind.assign(**{name: factor * scenario.wind[name] for name in _WIND_COLUMNS})
    series = {name: factor * getattr(scenario, name) for name in _WIND_SERIES}
    return scenario.with_tables(wind=farms, **series)
