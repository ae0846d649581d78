"""What the teacher chooses for a round."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

from pydantic import Field

from inertia_market.currency import currency
from inertia_market.report.terminal.run import who_sells
from inertia_market.scenarios.inertia import buys_inertia
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Number
from inertia_market.studies.strategic.exchange import PaymentName
from inertia_market.web import fields
from inertia_market.web.controls import Controls
from inertia_market.wording import dollars, quantity

# Each rule in brief, and in full.
_PAYMENTS = {
    "prices": ("one price", "Everyone is paid the market's prices."),
    "make-whole": (
        "made whole",
        "Everyone is paid the market's prices, and is made whole: any loss on its offer is repaid.",
    ),
    "pay-as-bid": ("pay as bid", "Each is paid its own offer for what it sells."),
    "vcg": (
        "VCG",
        "Each is paid its offer and what it saves the others (VCG). A firm that the market cannot "
        "do without gets the prices.",
    ),
    "two-settlement": (
        "two settlements",
        "Awards are paid a day ahead, and differences at real-time prices.",
    ),
}
_PRICING = {
    "relaxed": "Prices are relaxed: set as if units could be partly on, so they count that cost.",
    "convex-hull": "Prices are convex-hull: they also count what it costs to keep a unit on.",
}
_SEATS = {"truthful": "Tell the truth", "learn": "Learn from the last round"}


class Rules(Controls):
    """With the defaults, a round pays what `deviate` gives."""

    payments: PaymentName = "prices"
    energy_penalty: Number = Field(default=0, ge=0, le=1e6)
    inertia_penalty: Number = Field(default=0, ge=0, le=1e6)
    max_markup: Number | None = Field(default=None, ge=0)
    empty_seats: Literal["truthful", "learn"] = "truthful"
    note: str = Field(default="", max_length=300)

    def terms(self) -> dict[str, Any]:
        return self.model_dump(include={"payments", "energy_penalty", "inertia_penalty"})

    @property
    def payment_words(self) -> str:
        return _PAYMENTS.get(self.payments, [self.payments])[0]

    def plays_as(self, other: "Rules") -> bool:
        return self.model_dump(exclude={"note"}) == other.model_dump(exclude={"note"})

    def in_brief(self, among: Sequence["Rules"], scenario: Scenario) -> str:
        """How sellers are paid, and whatever else sets these rules apart `among` a game's."""
        usual = Rules.of(scenario)
        peak = scenario.load.sum(axis=1).max() * self.load / 100
        cap = "no cap" if self.max_markup is None else f"cap {100 * self.max_markup:g}%"
        tariff = f"tariff {dollars(self.inertia_tariff)}" if self.inertia_tariff else ""
        always = {"load": f"{quantity(peak)} MW", "max_markup": cap}
        if_unusual = {
            "wind": f"wind {self.wind}%",
            "inertia": f"inertia {self.inertia}%" if self.inertia else "no inertia required",
            "inertia_tariff": "inertia unpaid" if self.inertia_tariff == 0 else tariff,
            "pricing": f"{self.pricing} prices",
            "case": f"case {self.case}",
            "risk": f"risk {100 * self.risk:g}%",
            "secure": "secure" if self.secure else "not secure",
            "outages": "outages" if self.outages else "no outages",
            "energy_penalty": f"energy penalty {dollars(self.energy_penalty)}",
            "inertia_penalty": f"inertia penalty {dollars(self.inertia_penalty)}",
            "empty_seats": "empty seats learn",
        }
        words = always | {
            n: w for n, w in if_unusual.items() if getattr(self, n) != getattr(usual, n)
        }
        varied = [w for n, w in words.items() if len({getattr(rules, n) for rules in among}) > 1]
        return ", ".join(filter(None, [self.payment_words, *varied]))

    def _payment_sentence(self) -> str:
        return _PAYMENTS.get(self.payments, [f"Payments are {self.payments}."])[-1]

    def form(self, scenario: Scenario) -> list[fields.Field]:
        payments = {name: name for name in get_args(PaymentName)}
        typed = "50%, 50 and 0.5 all mean 50%. Blank is no cap."
        form = [
            fields.menu("payments", "Payments", self.payments, payments, self._payment_sentence()),
            fields.percent("max_markup", "Cap on the markup", self.max_markup, typed),
            *super().form(scenario),
            fields.menu(
                "empty_seats",
                "Empty seats",
                self.empty_seats,
                _SEATS,
                "What a firm with no player offers.",
            ),
        ]
        case = next(field for field in form if field["name"] == "case")
        here = case["note"] or "In this market all cases are the same."
        case["note"] = f"A case says what storage and wind may sell besides energy. {here}"
        if not scenario.wind.empty:
            label, note = "Penalty on energy", f"In {currency()} for each MWh sold but not there."
            form += [fields.number("energy_penalty", label, self.energy_penalty, note)]
        if buys_inertia(scenario):
            label, note = (
                "Penalty on inertia",
                f"In {currency()}/h for each MW·s sold but not there.",
            )
            form += [fields.number("inertia_penalty", label, self.inertia_penalty, note)]
        return form

    def sentences(self, scenario: Scenario) -> list[str]:
        """What a player must know of these rules."""
        cap = self.max_markup or 0
        tariff = dollars(self.inertia_tariff or 0)
        energy, inertia = dollars(self.energy_penalty), dollars(self.inertia_penalty)
        pricing = _PRICING.get(self.pricing, f"Prices follow the {self.pricing} rule.")
        at_prices = self.payments not in ("pay-as-bid", "vcg")
        is_bought = buys_inertia(scenario) and self.inertia > 0
        is_priced = at_prices and is_bought and self.inertia_tariff is None
        is_tariff = at_prices and bool(self.inertia_tariff)
        said = {
            self._payment_sentence(): True,
            pricing: self.pricing != "fixed",
            f"The market is case {self.case}. {who_sells(self.case, scenario)}".strip(): self.case
            != 6,
            "No inertia is required.": self.inertia == 0,
            f"Markups are capped at {100 * cap:g}%.": self.max_markup is not None,
            "Inertia is paid its market price.": is_priced,
            "Inertia is not paid for.": self.inertia_tariff == 0,
            f"Inertia is paid a tariff, a set price, of {tariff}/h per MW·s.": is_tariff,
            "Lines, ramps and storage must hold after a wind error.": self.secure,
            "The network must withstand the loss of any line.": self.outages,
            f"Energy that is not there costs {energy}/MWh.": bool(self.energy_penalty),
            f"Inertia that is not there costs {inertia}/h per MW·s.": bool(self.inertia_penalty),
        }
        return [sentence for sentence, applies in said.items() if applies]
