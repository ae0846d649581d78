"""Whether a saved day can be reused when a rolling run resumes."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from inertia_market.audit import audit
from inertia_market.audit.claims import breaches_of_offers
from inertia_market.audit.context import AuditContext
from inertia_market.scenarios.inertia import buys_inertia
from inertia_market.scenarios.scenario import SETTINGS_FILE, Scenario, tables_of
from inertia_market.scenarios.settings import Options
from inertia_market.scenarios.window import open_ended
from inertia_market.simulator.folders import SUMMARY_FILE
from inertia_market.simulator.joined_tables import market_results_for
from inertia_market.simulator.offered_limits import claims_of
from inertia_market.simulator.result import Result
from inertia_market.simulator.stored import Stored
from inertia_market.tables.files import csv_text


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Verdict(_Strict):
    holds: bool
    max_regret: float


class _Equilibrium(_Strict):
    fixed_commitment: _Verdict
    commitment_payment: _Verdict | None
    free_commitment: _Verdict | None


class _Limits(_Strict):
    time_limit: float


class _DaySummary(_Strict):
    """The keys that a rolling run reads of a day's summary."""

    case: int
    formulation: str
    pricing: str
    options: _Limits
    status: Literal["optimal", "feasible", "time_limit"]
    lower_bound: float | None
    gap: float | None
    tolerance: float
    pricing_cost: float
    pricing_bound: float
    equilibrium: _Equilibrium
    warnings: list[str]


def saved_day_fault(result: Result, expected: Scenario, options: Options) -> str | None:
    """Why the day cannot be used, if it cannot. Its market must be the one `expected`."""
    try:
        day = _DaySummary.model_validate(result.summary)
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"]))
        return f"the key {key} of its {SUMMARY_FILE} is missing or damaged."
    if any(
        getattr(day, key) != getattr(options, key) for key in ("case", "formulation", "pricing")
    ):
        return "it was cleared under another case, formulation or pricing rule."
    # Any target will do, since the audit of the whole run checks the scenario's own.
    if differences(_as_first_released(result.scenario), _as_first_released(expected)):
        return "it does not follow from the days before it."
    market_results = market_results_for(result.scenario, [result])
    stored = Stored.of(result)
    if stored.offers:
        context = AuditContext(result.scenario, options, market_results)
        breaches = breaches_of_offers(context, claims_of(stored.book))
    else:
        breaches = audit(result.scenario, options, market_results).breaches
    if breaches:
        return f"it fails the audit. {breaches[0]}"
    ran_out = day.status == "time_limit" or day.pricing_bound != day.pricing_cost
    if ran_out and day.options.time_limit != options.time_limit:
        return f"it was cut short by --time-limit {day.options.time_limit:g}, which has changed."
    return None


def is_outdated(saved: Scenario, expected: Scenario) -> bool:
    """Whether a day that may be used lacks something that windows now take from the whole run."""
    forgets_inertia = buys_inertia(saved) != buys_inertia(expected)
    files = differences(open_ended(saved), open_ended(expected))
    return forgets_inertia or bool({"storage.csv", "storage_held.csv"} & set(files))


def _as_first_released(window: Scenario) -> Scenario:
    """The window without its targets, and without the state that earlier releases left out."""
    window = open_ended(window).with_settings(market={"always_bought": None})
    storage = window.storage.assign(initial_margin_mwh=0.0)
    generators = window.generators
    # Earlier releases also counted hours towards a minimum time that an outage had ended.
    served = generators["initial_on_h"].mask(generators["initial_on_h"] > 0, 1.0)
    idles = generators.index.isin(window.generator_max.columns)
    generators = generators.assign(initial_on_h=generators["initial_on_h"].mask(idles, served))
    return window.with_tables(storage=storage, storage_held=None, generators=generators)


def differences(first: Scenario, second: Scenario) -> list[str]:
    """The files in which the markets differ.

    A copy is compared, not a digest, since that would change with any column added in a release.
    """
    others = tables_of(second)
    tables = [t for t, table in tables_of(first).items() if csv_text(table) != csv_text(others[t])]
    ours, theirs = (
        each.settings.model_dump(exclude={"name", "run", "time_zone"}) for each in (first, second)
    )
    return [*[SETTINGS_FILE] * (ours != theirs), *(f"{table}.csv" for table in tables)]
