"""Which figures and tables a page shows, and what it says of each."""

from collections.abc import Callable, Iterator, Mapping
from weakref import WeakKeyDictionary

import pandas as pd

from inertia_market.errors import InputError
from inertia_market.products.listed import Listed
from inertia_market.report import figures
from inertia_market.report.figures.groups import products_in
from inertia_market.report.figures.network import line_loading
from inertia_market.report.figures.price_lines import prices_by_place
from inertia_market.report.figures.runs import Cleared
from inertia_market.report.figures.security import draw_cost_and_risk
from inertia_market.report.page import tables
from inertia_market.report.page.blocks import Block, Chart
from inertia_market.scenarios.network import is_networked
from inertia_market.simulator.result import Result
from inertia_market.studies.frequency.response import FrequencyResponse, frequency_response
from inertia_market.studies.replay import Replay, replay
from inertia_market.wording import listing

_PRICES = "The reserve price is for balancing the whole of the wind's forecast error."
_COMMITMENT = "A generator gives all its inertia while it is on, whatever its output."
_REVENUE = (
    "Profit is the distance from the diamond to the bar's end, or to the tick where an agent both "
    "earns and pays. Each panel has its own scale."
)
_REGRET = "The most that an agent could earn at these prices, less what its award earns."
_PROVIDERS = {
    "energy": "Scheduled output.",
    "reserve": "Each provider balances this share of the wind's forecast error.",
    "inertia": "There is often more than is required, since a generator gives all or none.",
}
_MAP = (
    "Buses grow with their load, and white is the median price. To look closer, drag with a mouse, "
    "pinch with two fingers, or use the buttons."
)
_OVERLOADS = " A line is red if the wind's error, and the reserve's answer to it, may overload it."
_OFFERS = (
    "A surplus is at the agent's own bus's price, before no-load and start-up costs. A cheap offer "
    "is not taken if its unit is off, holds reserve, or is behind a full line."
)
_WORST = (
    "Each bar is the worst unit and period, with its 95% interval. The worst of many is a little "
    "high by chance, which the test of the promise allows for."
)
PROFIT_CURVE = (
    "At each output the agent makes the best of its other choices, such as its reserve share. "
    "It has no reason to move if the ring is as high as any point."
)


_REPLAYS: WeakKeyDictionary[Result, Replay] = WeakKeyDictionary()


def replay_of(result: Result) -> Replay | None:
    """One replay, shared by the verdict and the figures. None if the scenario has no wind."""
    if result.scenario.wind.empty:
        return None
    if result not in _REPLAYS:
        _REPLAYS[result] = replay(result)
    return _REPLAYS[result]


def replays_of(runs: Mapping[str, Result]) -> dict[str, Replay]:
    return {label: days for label, result in runs.items() if (days := replay_of(result))}


def caveats_on(runs: Mapping[str, Cleared], subject: str) -> Iterator[str]:
    """What qualifies a figure. Results of earlier versions have none."""
    whose: dict[str, list[str]] = {}
    for label, result in runs.items():
        if caveat := (result.summary.get("caveats") or {}).get(subject):
            whose.setdefault(caveat, []).append(label)
    for caveat, labels in whose.items():
        yield f"{listing(labels)}: " * (len(labels) < len(runs)) + caveat


def _price_chart(runs: Mapping[str, Result]) -> Chart:
    reserve = any(products_in([result])["reserve"].is_bought for result in runs.values())
    caption = " ".join([*caveats_on(runs, "inertia_price"), *[_PRICES] * reserve])
    return Chart(figures.prices(runs), caption)


def _revenue_chart(runs: Mapping[str, Result]) -> Chart:
    return Chart(figures.revenue(runs), " ".join([*caveats_on(runs, "profits"), _REVENUE]))


def _prices(result: Result) -> Iterator[Block]:
    products = products_in([result])
    local = prices_by_place(result)
    yield _price_chart({"": result})
    yield Chart(figures.offer_stack(result), _OFFERS)
    if is_networked(result.scenario):
        yield Chart(
            figures.network_map(result), _MAP + _OVERLOADS * bool(len(result.scenario.wind))
        )
    for name in local:
        if products[name].places.kind == "bus":
            weight = "load" if name == "energy" else f"part in the need for {products[name].words}"
            caption = (
                "The dearest buses are on top. The system's price, which load pays, weighs each "
                f"bus by its {weight}."
            )
            yield Chart(figures.nodal_prices(result, name), caption)
    if not line_loading(result).empty:
        caption = "Prices differ between buses when a line is full, or must keep room to spare."
        yield Chart(figures.congestion(result), caption)
    yield tables.prices_by_period(result)


def _schedule(result: Result) -> Iterator[Block]:
    energy, *services = provider_charts({"": result})
    yield energy
    if not result.scenario.wind.empty:
        yield Chart(figures.load_and_wind(result), "Net load is load less the wind's forecast.")
    yield Chart(figures.commitment(result), _COMMITMENT * _has_inertia(result))
    yield from services


def _has_inertia(result: Result) -> bool:
    return bool(products_in([result])["inertia"].is_bought and result.dispatch["inertia_mws"].any())


def provider_charts(runs: Mapping[str, Cleared], with_energy: bool = True) -> Iterator[Block]:
    """Energy is the first."""
    dispatch = pd.concat(result.dispatch for result in runs.values())
    for name, listed in products_in(runs.values()).items():
        if with_energy if name == "energy" else listed.column and dispatch[listed.column].any():
            takers = name == "energy" and (dispatch["energy_mw"] < 0).any()
            caption = _PROVIDERS.get(name) or _described(listed)
            caption += " Whoever takes energy is below zero." * bool(takers)
            yield Chart(figures.providers(runs, name), caption)


def _described(listed: Listed) -> str:
    if (shape := listed.response) is not None:
        delay = f" after {shape.delay_s:g} s" * bool(shape.delay_s)
        return f"It starts{delay or ' at once'}, and takes {shape.ramp_s:g} s to reach this amount."
    return f"Room that is kept free {listed.held} the schedule." if listed.held else ""


def _money(result: Result) -> Iterator[Block]:
    yield _revenue_chart({"": result})
    yield tables.earnings(result)
    yield tables.settlement(result)


def _regrets(runs: Mapping[str, Result]) -> Iterator[Block]:
    """Where there are none, the verdict has said so."""
    figure = figures.regret(runs)
    if any(figure.select_traces({"type": "bar"})):
        yield Chart(figure, _REGRET)


def _incentives(result: Result) -> Iterator[Block]:
    yield from _regrets({"": result})
    yield Chart(figures.profit_curve(result), PROFIT_CURVE)


def _frequency(result: Result) -> Iterator[Block]:
    if not _has_inertia(result):
        return
    try:
        response = frequency_response(result)
    except InputError:  # nothing says what might be lost
        return
    yield from frequency_blocks(result, response)


def frequency_blocks(result: Result, response: FrequencyResponse) -> Iterator[Block]:
    within = response.summary["within_limits"]
    stays = "stays within its limits in every" if within else "exceeds a limit in at least one"
    outcome = f"The frequency {stays} period."
    if not result.scenario.wind.empty:
        outcome += f" Wind has the inertia that is {response.summary['wind_inertia']}."
    yield Chart(figures.frequency(response), " ".join([outcome, *response.summary["warnings"]]))
    if not result.scenario.responses.empty:
        caption = "Inertia gives what the responses do not yet give, and so the frequency falls."
        yield Chart(figures.responses(result), caption)
        caption = (
            "The loss and any other responses stay as cleared. Where the dashed line only touches "
            "the boundary, no secure mix is cheaper at the posted prices."
        )
        yield Chart(figures.secure_boundary(result), caption)
        if result.scenario.wind_power.sum(axis=1).nunique() > 2:
            yield Chart(figures.prices_against_wind(result), "Each dot is a period.")


def _real_time(result: Result) -> Iterator[Block]:
    if (days := replay_of(result)) is None or not result.dispatch["reserve_share"].any():
        return
    yield Chart(
        figures.violations(days), f"On {days.summary['draws']:,} days of drawn wind. {_WORST}"
    )
    if not result.scenario.storage.empty:
        caption = (
            "Each store follows its share of the error, whatever that takes. Where the band leaves "
            "the range, it cannot. Real errors last for hours, which makes the band wider."
        )
        yield Chart(figures.storage_levels(result, replayed=days), caption)


# A section may have nothing to show, as "Real time" has without wind.
RUN_SECTIONS: dict[str, Callable[[Result], Iterator[Block]]] = {
    "Prices": _prices,
    "Schedule": _schedule,
    "Money": _money,
    "Incentives": _incentives,
    "Frequency": _frequency,
    "Real time": _real_time,
}


def comparison_sections(runs: Mapping[str, Result]) -> dict[str, list[Block]]:
    # Runs with one schedule share its panel.
    alike: dict[str, list[str]] = {}
    for label, result in runs.items():
        same = (first for first in alike if runs[first].dispatch.equals(result.dispatch))
        alike.setdefault(next(same, label), []).append(label)
    scheduled = {listing(labels): runs[first] for first, labels in alike.items()}
    caption = _COMMITMENT
    if len(scheduled) == 1:
        scheduled = {"": runs[next(iter(alike))]}
        caption = "Every run has this schedule."
    return {
        "Prices": [_price_chart(runs)],
        "Schedule": [Chart(figures.commitment(scheduled), caption), *provider_charts(scheduled)],
        "Money": [_revenue_chart(runs)],
        "Incentives": list(_regrets(runs)),
        "Real time": list(_risks(runs)),
    }


def _risks(runs: Mapping[str, Result]) -> Iterator[Block]:
    replays = replays_of(runs)
    if len({round(runs[label].total_cost, 2) for label in replays}) > 1:
        yield Chart(draw_cost_and_risk(runs, replays), "Over all the periods of the replayed days.")
    if replays:
        yield Chart(figures.violations(replays), _WORST)
