"""What comes of playing an agent, beside what the truth or its award would bring."""

from collections.abc import Sequence
from typing import Final, Literal

import pandas as pd

from inertia_market.currency import in_currency
from inertia_market.report.figures import look
from inertia_market.report.figures.incentives import draw_curve
from inertia_market.report.page.blocks import Block, Chart, Verdict
from inertia_market.report.page.sections import PROFIT_CURVE
from inertia_market.studies.profit_curve import ProfitCurve
from inertia_market.studies.strategic.deviation import Deviation
from inertia_market.wording import dollars, listing, quantity

OFF: Final = "off"
# A running unit's output in MW, or off.
Output = float | Literal["off"]


def offer_outcome(found: Deviation) -> list[Block]:
    summary = found.summary
    agent = listing(found.summary["agents"])
    truthful = ("Truthful profit", dollars(_known(summary["truthful_profit"])), "at its true costs")
    if (shortage := summary["shortage"]) is not None:
        why = f": {agent} is pivotal" if summary["pivotal"] else ""
        headline = f"The market cannot clear on this offer{why}."
        return [Verdict(headline, [truthful], warnings=[shortage])]
    amounts = [
        ("Your profit", dollars(_known(summary["deviation_profit"])), "at its true costs"),
        truthful,
        ("System cost", _signed(summary["system_cost_change"]), "against the truthful market"),
        ("Load pays", _signed(summary["load_payment_change"]), "against the truthful market"),
        ("Consumers pay", _signed(summary["consumers_pay_change"]), "with make-whole as well"),
    ]
    gain = _known(summary["gain"])
    headline = _compared(agent, gain, "by telling the truth")
    doubt = summary["within_gap"] and abs(gain) >= 0.005
    notes = (
        ["This may be due to the solver's gap, or its choice among equal schedules."]
        if doubt
        else []
    )
    return [Verdict(headline, amounts, notes=notes), _price_chart(found.prices)]


def _price_chart(prices: pd.DataFrame) -> Chart:
    figure = look.panels("Energy price", [200])
    axis = look.PeriodAxis([prices.index])
    for number, (side, name) in enumerate({"truthful": "Truthful", "deviation": "Yours"}.items()):
        values = prices[f"{side}_energy_price"]
        style = look.series_style(number, look.RUN_COLOURS)
        figure.add_trace(look.step_line(axis.places(prices.index), values, name=name, **style))
    figure.update_yaxes(title_text=look.text(in_currency("$/MWh")), rangemode="tozero")
    figure.update_traces(hovertemplate="%{y:,.2f}").update_layout(hovermode="x unified")
    return Chart(axis.apply(figure), "On a network, this is the plain mean over the buses.")


def award_point(curve: ProfitCurve) -> int:
    """The row of the curve that is nearest the award, in output and then in profit."""
    away = (curve.points[["output_mw", "profit"]] - [curve.award_mw, curve.award_profit]).abs()
    return int(away.round(5).sort_values(["output_mw", "profit"]).index[0])


def outputs_of(curve: ProfitCurve) -> list[Output]:
    points = curve.points[["output_mw", "running"]].itertuples(index=False)
    return [float(mw) if running else OFF for mw, running in points]


def nearest_point(curve: ProfitCurve, output: Output) -> int:
    if output in (outputs := outputs_of(curve)):
        return outputs.index(output)
    return int((curve.points["output_mw"] - (0 if output == OFF else output)).abs().idxmin())


def output_words(output: Output) -> str:
    return output if isinstance(output, str) else f"{quantity(output)} MW"


def output_outcome(curve: ProfitCurve, at: int, notes: Sequence[str] = ()) -> list[Block]:
    output, profit = curve.points.loc[at, ["output_mw", "profit"]]
    span = "over all periods" if curve.whole_horizon else f"in period {curve.period}"
    awarded = f"at {quantity(curve.award_mw)} MW"
    amounts = [
        ("Your profit", dollars(profit), span),
        ("Profit of the award", dollars(curve.award_profit), awarded),
    ]
    headline = _compared(curve.agent, profit - curve.award_profit, "by keeping to its award")
    # Every point optimises the agent's other choices. Do not credit their gain to the slider.
    unmoved = curve.points.loc[award_point(curve), "profit"]
    if unmoved - curve.award_profit >= 0.005:
        headline = _compared(curve.agent, profit - unmoved, "at its awarded output")
        others = "in other periods and products" if curve.whole_horizon else "in other products"
        amounts.insert(1, ("At the awarded output", dollars(unmoved), f"doing its best {others}"))
        amounts[-1] = ("Profit of the award", dollars(curve.award_profit), "exactly as scheduled")
    marker = {"symbol": "diamond", "size": 12, "color": look.RED, "line_width": 1}
    figure = draw_curve(curve).add_scatter(
        x=[output], y=[profit], mode="markers", name="Your choice", marker=marker
    )
    return [Verdict(headline, amounts, notes=notes), Chart(figure, PROFIT_CURVE)]


def _compared(agent: str, gain: float, otherwise: str) -> str:
    if abs(gain) < 0.005:
        return f"{agent} earns the same as {otherwise}."
    return f"{agent} earns {dollars(abs(gain))} {'more' if gain > 0 else 'less'} than {otherwise}."


def _known(amount: float | None) -> float:
    """The dashboard pays at the posted prices, so a day that clears has every amount."""
    assert amount is not None
    return amount


def _signed(change: float | None) -> str:
    amount = _known(change)
    return f"{'+' * (amount >= 0.005)}{dollars(round(amount, 2))}"
