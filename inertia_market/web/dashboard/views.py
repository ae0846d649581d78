"""What the dashboard shows of a market. This runs in a worker, which remembers its latest work."""

import pickle
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import Field

from inertia_market.agents.misstatement import ONLY_FOR, Misstatement
from inertia_market.currency import currency_scope
from inertia_market.errors import InputError, MarketError
from inertia_market.operator.shortages.diagnosis import ShortageError
from inertia_market.report.figures.incentives import telling_period
from inertia_market.report.page.blocks import Block, Chart, Table, Verdict, html_of, opening
from inertia_market.report.page.sections import RUN_SECTIONS, frequency_blocks, replay_of
from inertia_market.report.page.verdict import run_verdict
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.scenario import Scenario, agent_kinds, firms
from inertia_market.scenarios.settings import Section
from inertia_market.simulator.market_day import run
from inertia_market.simulator.result import Result
from inertia_market.studies.frequency.response import frequency_response
from inertia_market.studies.profit_curve import curve_through, profit_curve
from inertia_market.studies.strategic.deviation import deviation_of_units
from inertia_market.studies.strategic.exchange import Exchange, open_exchange
from inertia_market.web import fields
from inertia_market.web.controls import Controls
from inertia_market.web.dashboard import outcomes
from inertia_market.web.units import unit_data, unit_facts
from inertia_market.web.workers import stop_if_abandoned
from inertia_market.wording import suggestion

_PLAY = "Play an agent"
_NO_CLEARING = "The market cannot clear."
NAMES = [*RUN_SECTIONS, _PLAY]
_WAYS = {"offer": "Its offer", "output": "Its output"}


class Sight(Section):
    """The part of the address that says what to show. Markup and withholding are percentages."""

    view: str = NAMES[0]
    agent: str | None = None
    way: Literal["offer", "output"] = "offer"
    markup: int = Field(default=0, ge=-100, le=10_000)
    withhold: int = Field(default=0, ge=0, le=100)
    period: str | None = None
    output: Annotated[float, Field(allow_inf_nan=False)] | Literal["off"] | None = None
    # Links of earlier versions give the output as a place on the curve.
    point: int | None = Field(default=None, ge=0)


@dataclass(frozen=True)
class View:
    """The templates have escaped every word in a block's `html`."""

    blocks: list[dict[str, str | None]]
    form: Sequence[fields.Field]

    @classmethod
    def of(cls, blocks: Iterable[Block], form: Sequence[fields.Field] = ()) -> Self:
        drawn = [
            {"html": html_of(block), "figure": block.plot() if isinstance(block, Chart) else None}
            for block in blocks
        ]
        return cls(drawn, form)


def explained(error: MarketError) -> Verdict:
    headline = _NO_CLEARING if isinstance(error, ShortageError) else "There is no result."
    if isinstance(error, InputError):
        headline = "This input cannot be used."
    reasons = str(error).removeprefix(headline).strip().split("\n- ")
    return Verdict(headline, warnings=[each.removeprefix("- ") for each in reasons])


@lru_cache(64)
def view(scenario: bytes, controls: Controls, sight: Sight) -> View:
    if sight.view not in NAMES:
        raise InputError(f"There is no view '{sight.view}'. {suggestion(sight.view, NAMES)}")
    with currency_scope(pickle.loads(scenario).settings.currency):
        return _view(scenario, controls, sight)


def _view(scenario: bytes, controls: Controls, sight: Sight) -> View:
    try:
        result = _cleared(scenario, controls)
        if sight.view == _PLAY:
            return _play(result, sight)
        verdict = _naming_the_switch(run_verdict(result, replay_of(result)))
        if sight.view != "Incentives":
            verdict = replace(verdict, findings=(), notes=())
        if sight.view == "Frequency":
            blocks = _frequency(result, pickle.loads(scenario), controls)
        else:
            blocks = list(RUN_SECTIONS[sight.view](result))
        nothing = Verdict("", notes=["There is nothing to show here for this scenario."])
        return View.of(opening(verdict, blocks or [nothing]))
    except MarketError as error:
        return View.of([explained(error)])


def _naming_the_switch(verdict: Verdict) -> Verdict:
    """Here there is no command line to add a flag to."""

    def reworded(lines: Sequence[str]) -> list[str]:
        return [line.replace("Add --secure", "Turn on Secure") for line in lines]

    return replace(
        verdict,
        deliverability=reworded(verdict.deliverability),
        warnings=reworded(verdict.warnings),
    )


@lru_cache(8)
def _cleared(scenario: bytes, controls: Controls) -> Result:
    return run(controls.applied_to(pickle.loads(scenario)), progress=stop_if_abandoned)


def _frequency(result: Result, original: Scenario, controls: Controls) -> list[Block]:
    """The sliders change what is bought. The loss to withstand stays the scenario's."""
    stated = (
        original.settings.frequency_limits.largest_loss_mw if original.responses.empty else None
    )
    if not stated:  # the loss follows from the lost unit, or from the requirement as it was
        required = controls.changed({"inertia": 100}).applied_to(original)
        result = replace(result, scenario=required)
    try:
        return list(frequency_blocks(result, frequency_response(result, loss_mw=stated or None)))
    except InputError:  # nothing says what might be lost, or nothing has inertia
        return []


@lru_cache(2)
def _exchange(result: Result) -> Exchange:
    return open_exchange(result.scenario, {}, {}, None, None)


_curve = lru_cache(8)(profit_curve)


@uses_plugins
def _play(result: Result, sight: Sight) -> View:
    owned = {unit for units in firms(result.scenario).values() for unit in units}
    kinds = {name: kind for name, kind in agent_kinds(result.scenario).items() if name in owned}
    agent = sight.agent or next(iter(kinds))
    form = [
        fields.menu("agent", "Agent", agent, {n: f"{n} ({kind})" for n, kind in kinds.items()}),
        fields.menu("way", "What you set", sight.way, _WAYS),
    ]
    if agent not in kinds:
        unknown = InputError(f"There is no agent '{agent}' to play. {suggestion(agent, kinds)}")
        return View.of([explained(unknown)], form)
    try:
        play = _offer if sight.way == "offer" else _output
        (outcome, *charts) = play(result, agent, sight, form)
    except MarketError as error:  # the form stays, so that another agent can be chosen
        outcome = explained(error)
        charts = []
    facts = unit_facts(unit_data(result.scenario, agent))
    return View.of(
        [outcome, *charts, Table(f"The true costs and limits of {agent}", [], facts)], form
    )


def _offer(result: Result, agent: str, sight: Sight, form: list[fields.Field]) -> list[Block]:
    percent = "{}%".format
    markup = sight.markup
    if agent_kinds(result.scenario)[agent] in ONLY_FOR["markup"] or markup:
        form += [
            fields.slider("markup", "Markup on its costs", markup, range(-50, 205, 5), percent)
        ]
    stops = range(0, 105, 5)
    form += [fields.slider("withhold", "Capacity withheld", sight.withhold, stops, percent)]
    form[1]["note"] = "The market clears again, while everyone else tells the truth."
    offer = Misstatement(markup=markup / 100, withhold=sight.withhold / 100)
    return outcomes.offer_outcome(deviation_of_units(_exchange(result), [agent], offer))


def _output(result: Result, agent: str, sight: Sight, form: list[fields.Field]) -> list[Block]:
    periods = {period: period for period in result.commitment.index}
    period = sight.period or telling_period(result, agent)
    form += [fields.menu("period", "Period", period, periods)]
    form[1]["note"] = "The prices stay as posted. Can you do better than the award?"
    curve = _curve(result, agent, period)
    outputs = outcomes.outputs_of(curve)
    wanted = sight.output
    if wanted is None:
        point = outcomes.award_point(curve) if sight.point is None else sight.point
        wanted = outputs[min(point, len(outputs) - 1)]
    elif isinstance(wanted, float) and wanted not in outputs:
        wanted = round(wanted, 6)
        curve = curve_through(result, agent, period, wanted)
        outputs = outcomes.outputs_of(curve)
    at = outcomes.nearest_point(curve, wanted)
    stops = {output: outcomes.output_words(output) for output in outputs}
    form += [fields.menu("output", "Your output", outputs[at], stops) | {"kind": "slider"}]
    moved = (
        f"{agent} cannot be {'at ' * (wanted != outcomes.OFF)}{outcomes.output_words(wanted)} "
        "in this period, so this is the nearest that it can do."
    )
    return outcomes.output_outcome(curve, at, [moved] * (outputs[at] != wanted))
