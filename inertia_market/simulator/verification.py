"""Judging a result again, as it now stands."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import Field

from inertia_market.agents.price_takers.base import FIXED, FREE, PAID
from inertia_market.agents.user_classes import AgentClass, class_names
from inertia_market.display import notebook_html
from inertia_market.errors import InputError
from inertia_market.hooks import Plugins, loaded_agent_classes
from inertia_market.operator.agent import Operator
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.run_options import Prepared
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import (
    EngineName,
    FormulationName,
    Number,
    Section,
    parse_section,
)
from inertia_market.simulator.assessment import Assessment, assess
from inertia_market.simulator.equilibrium import default_tolerance
from inertia_market.simulator.model import MarketModel, floor_of
from inertia_market.simulator.offer_book import OfferBook
from inertia_market.simulator.remarks import not_checked
from inertia_market.simulator.result import Result
from inertia_market.simulator.stored import ResultSource, Stored, read_agents
from inertia_market.simulator.summaries import VerifySummary, heading_of
from inertia_market.simulator.translation import by_column, outcome_of
from inertia_market.tables.files import json_rows, list_folder
from inertia_market.wording import dollars, listing

# The senses that Theorems 1 and 2 promise, by pricing rule.
_PROMISED = {"fixed": (FIXED, PAID)}
_CONVEX = {
    "relaxed": "Relaxed prices should clear the market with generators partly on",
    "convex-hull": "Convex-hull prices should leave the least uplift",
}


class _Rounding(Section):
    precision: Number | None = Field(gt=0, le=0.1)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Verification:
    """What `verify` finds.

    Attributes
    ----------
    scenario
        The result's scenario.
    summary
        What `verify --json` prints, with `passed`, `problems`, `audit`, `equilibrium`, `settlement`
        and `deviations`.
    agents
        Each agent's money and regrets, as in a `Result`, worked out afresh.
    deviations
        What each agent with a regret would rather do, worked out afresh.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> found = im.verify(im.run(hour))
    >>> found.passed, found.problems
    (True, [])
    """

    _repr_html_ = notebook_html
    scenario: Scenario
    summary: VerifySummary
    agents: pd.DataFrame
    deviations: pd.DataFrame

    def __repr__(self) -> str:
        verdict = "passed" if self.passed else f"failed: {' '.join(self.problems)}"
        return f"<Verification {verdict}>"

    @property
    def passed(self) -> bool:
        """Whether there are no `problems`."""
        return not self.problems

    @property
    def problems(self) -> list[str]:
        """A sentence for each reason that it does not pass."""
        return list(self.summary["problems"])


@uses_plugins
def verify(
    result: ResultSource,
    *,
    case: int | None = None,
    formulation: FormulationName | None = None,
    tolerance: float | None = None,
    precision: float | None = None,
    engine: EngineName | None = None,
    plugins: Plugins | None = None,
    agent_classes: Mapping[str, AgentClass] | None = None,
) -> Verification:
    """Audit a result as it now stands, and ask every agent for its best response again.

    Edit a price or an award first, or bring another tool's result, to see who would deviate. It
    passes unless the audit finds a broken limit or balance or a wrong total cost, a promise of the
    pricing rule fails, or a verdict differs from the stored one. Relaxed and convex-hull prices are
    held against their rule's own problem, which is solved again. Awards are held to the offers that
    the result holds.

    Parameters
    ----------
    result
        A `Result`, or its folder or workbook.
    case
        Who may sell what, from 1 to 6. By default it is the result's own.
    formulation
        "corrected", "paper" or "paper-code". By default it is the result's own.
    tolerance
        The largest regret, in $, that counts as none. By default it is the result's own.
    precision
        For figures that were rounded: the part of its size by which each may be off, such as 0.001.
    engine
        "fast" or "reference": who solves the agents' problems, whichever made the result.
    plugins
        Plug-ins for this call, in place of the remembered or registered ones.
    agent_classes
        Your own classes of agent, by unit or owner. A result holds no code, so such an agent gets a
        verdict only if its class is given again.

    Returns
    -------
    Verification
        Whether it passed, and why not. A result that fails raises no error.

    Raises
    ------
    InputError
        If the result cannot be read, or an option is wrong.
    ClearingError
        If a solver gives no answer.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> result = im.run(hour)
    >>> im.verify(result).passed
    True
    >>> result.energy_price += 10
    >>> im.verify(result).passed
    False
    """
    stored = Stored.of(result)
    rounded = parse_section(_Rounding, {"precision": precision}, "options")
    overrides = {"case": case, "formulation": formulation, "tolerance": tolerance, "engine": engine}
    classes = loaded_agent_classes() if agent_classes is None else agent_classes
    return judged(
        replace(stored, options=stored.options.overridden({**overrides, "agent_classes": classes})),
        result,
        rounded.precision or 0.0,
        solving=True,
    )


def judged(
    stored: Stored, result: ResultSource, precision: float = 0.0, solving: bool = False
) -> Verification:
    """Verify a result that has been read. Without `solving`, its pricing_cost is trusted."""
    scenario = stored.scenario
    options = stored.options
    floor = floor_of(MarketModel(Prepared(scenario, options), rng=0))
    agents = floor.participants.by_name
    given = class_names(agents)
    left_out = [n for n in stored.summary.get("agent_classes", ()) if n in agents.keys() - given]
    book = stored.book if stored.offers else OfferBook(floor.today)
    found = assess(book, stored.market_results, agents, left_out, precision)
    breaches = [*found.breaches, *_misstated_cost(stored, found)]
    problems = ["The audit fails."] if breaches else []
    problems += _wrong_verdicts(stored, found, bool(left_out))
    if (
        options.pricing in _CONVEX
        and not breaches
        and scenario.settings.market.inertia_tariff is None
    ):
        problems += found.wrong_signs or _missed_optimum(
            floor.operator, book, stored, found, solving
        )
    summary: VerifySummary = {
        **heading_of(scenario, options),
        "passed": not problems,
        "problems": problems,
        "audit": {"passed": not breaches, "failures": breaches},
        "total_cost": found.audited.total_cost,
        "tolerance": found.tolerance,
        "equilibrium": found.equilibrium,
        "not_checked": [*not_checked(scenario, options.pricing), *found.not_checked],
        "settlement": found.settlement,
        "deviations": json_rows(found.deviations),
        "warnings": [*found.beyond_limits, *_warnings(result, stored, found)],
    }
    return Verification(
        scenario=scenario, summary=summary, agents=found.agents, deviations=found.deviations
    )


def _misstated_cost(stored: Stored, found: Assessment) -> Iterator[str]:
    stated = stored.summary.get("total_cost", found.audited.total_cost)
    if abs(stated - found.audited.total_cost) > max(found.tolerance, default_tolerance(stated)):
        yield (
            f"The awards cost {dollars(found.audited.total_cost)}, but the summary's total_cost is "
            f"{dollars(stated)}."
        )


def _missed_optimum(
    operator: Operator, book: OfferBook, stored: Stored, found: Assessment, solving: bool
) -> Iterator[str]:
    """Cost less uplift is a lower bound on the pricing problem. Correct prices attain it."""
    pricing = stored.options.pricing
    offered = found.as_offered
    summary = stored.summary
    gains = offered.responses.regrets[FREE].copy()
    claimed = [summary.get(key) for key in ("pricing_cost", "pricing_bound")]
    numbers = [float(figure) for figure in claimed if isinstance(figure, int | float)]
    optimum, unproven = (numbers[0], numbers[0] - numbers[1]) if len(numbers) == 2 else (None, 0.0)
    prices = outcome_of(stored.market_results, stored.scenario).prices
    if solving or optimum is None:
        held = by_column(stored.market_results.commitment)
        problem = operator.pricing_problem(book.offers, book.rules, pricing, held, prices)
        optimum = book.rules.period_hours * (problem.optimum.value - problem.excess)
    if pricing == "relaxed":
        for name in stored.market_results.commitment.columns:
            taker = book.price_takers[name]
            gains[name] = (
                taker.most_relaxed_profit(prices.quote(taker.data)) - offered.profits[name]
            )
    totals = found.settlement
    forgone = gains.sum() + totals["surplus_payment"] + totals["rent_forgone"]
    excess = optimum - (offered.cost - offered.value - forgone) - unproven
    allowed = offered.responses.allowed[FREE]
    if excess > found.tolerance + (allowed - found.tolerance).clip(lower=0).sum():
        left = dollars(excess)
        yield f"{_CONVEX[pricing]}, but these leave {left} more to be gained by deviating."


def _wrong_verdicts(stored: Stored, found: Assessment, is_partial: bool) -> Iterator[str]:
    """A rule's promise rests on the offers. A verdict that leaves agents out can only fail less."""
    has_tariff = stored.scenario.settings.market.inertia_tariff is not None
    promised = () if has_tariff else _PROMISED.get(stored.options.pricing, ())
    for sense, now in found.equilibrium.items():
        before = stored.summary.get("equilibrium", {}).get(sense)
        as_offered = found.as_offered.equilibrium[sense]
        if sense in promised and as_offered is not None and not as_offered["holds"]:
            yield f"{sense} should hold under {stored.options.pricing} prices, and does not."
        elif now is None or before is None or (is_partial and now["holds"]):
            continue
        elif before["holds"] != now["holds"]:
            words = ("holds", "fails") if now["holds"] else ("fails", "holds")
            yield f"{sense} {words[0]}, but the summary says that it {words[1]}."


def _warnings(source: ResultSource, stored: Stored, found: Assessment) -> Iterator[str]:
    if not {"case", "formulation"} <= stored.summary.keys():
        options = stored.options
        yield (
            f"No summary.json gives the case and formulation. Case {options.case} and "
            f"{options.formulation} are used; --case and --formulation choose others."
        )
    if found.breaches and not stored.summary.get("options"):
        yield "If the tables' figures were rounded, say how far with --precision, such as 0.001."
    try:
        accounts = _stored_accounts(source, stored.scenario)
    except InputError as error:
        yield f"The stored accounts were not compared. {error}"
        return
    if accounts is not None:
        money = found.agents.drop(columns="kind").dropna(axis=1)
        before = accounts[~accounts.index.duplicated()].reindex_like(money)
        stale = ~np.isclose(before, money, rtol=0, atol=found.tolerance).all(axis=1)
        if stale.any():
            yield (
                f"agents.csv does not match the prices and awards for {listing(money.index[stale])}"
                ". The figures here are worked out afresh."
            )


def _stored_accounts(source: ResultSource, scenario: Scenario) -> pd.DataFrame | None:
    if isinstance(source, Result):
        return source.agents
    path = list_folder(Path(source)).get("agents.csv")
    return None if path is None else read_agents(path, scenario)
