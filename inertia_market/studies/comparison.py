"""The paper's cases, the pricing rules, or the rules of security, side by side."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import nan
from typing import Any, Final, NotRequired, TypedDict, Unpack

import pandas as pd

from inertia_market.audit.market_results import mean_energy_price
from inertia_market.display import notebook_html
from inertia_market.errors import ClearingError, InputError
from inertia_market.formulation.rules import CASES
from inertia_market.hooks import PricingRule, registered
from inertia_market.numeric import tidy
from inertia_market.operator.pricing import BUILT_IN_RULES
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import RunOptions, prepared, takes_run_options
from inertia_market.scenarios.scenario import Scenario, units_of
from inertia_market.scenarios.settings import Options
from inertia_market.simulator.market_day import run_day
from inertia_market.simulator.model import MarketModel, floor_of
from inertia_market.simulator.posted_tables import CommitmentSource
from inertia_market.simulator.result import Result
from inertia_market.simulator.summaries import Row
from inertia_market.studies.replay import replay
from inertia_market.studies.replay.draws import sampling_for
from inertia_market.tables.files import json_rows
from inertia_market.tables.versions import FORMAT
from inertia_market.wording import listing

_Runs = dict[int | str, tuple[Scenario, Options]]
_USUAL_KINDS = ("generator", "storage", "wind")
_FURTHER: Final = ("demand_value", "welfare", "emissions_t")
_RULES = ("storage", "ramps", "lines")
_HOW_OFTEN: Final = (
    "days_out_of_balance",
    "periods_out_of_balance",
    "days_overloaded",
    "periods_overloaded",
)


class CompareSummary(TypedDict):
    format: int
    scenario: str
    # Of these three, the one that varies between the runs is left out.
    case: NotRequired[int]
    formulation: str
    pricing: NotRequired[str]
    currency: NotRequired[str]
    by: str
    runs: list[Row]
    warnings: list[str]


@dataclass(eq=False, kw_only=True, repr=False)
class Comparison:
    """Several runs of one market, side by side.

    `compare`, `compare_pricing`, `compare_security` and `compare_payments` each give one.

    Attributes
    ----------
    table
        A row for each case or rule: who pays, who earns and who provides. One that cannot clear has
        a blank row.
    results
        The `Result` of each case or rule that cleared.
    failures
        The reason for each that did not.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> cases = im.compare(hour, cases=[6])
    >>> round(cases.results[6].total_cost), cases.failures
    (249, {})
    """

    table: pd.DataFrame
    results: dict[int | str, Result]
    failures: dict[int | str, str]

    _repr_html_ = notebook_html

    def __repr__(self) -> str:
        return f"<Comparison by {self.table.index.name}: {listing(self.table.index)}>"

    @property
    def agents(self) -> pd.DataFrame:
        """Every result's `agents`, indexed by the case or rule and then the agent."""
        tables = {key: result.agents for key, result in self.results.items()}
        return pd.concat(tables, names=[self.table.index.name])

    @property
    def summary(self) -> CompareSummary:
        """What `compare --json` prints. The table's rows are under `runs`."""
        first = next(iter(self.results.values())).summary
        varied = self.table.index.name
        rows = json_rows(self.table.reset_index())
        warnings = (w for result in self.results.values() for w in result.summary["warnings"])
        summary: CompareSummary = {
            "format": FORMAT,
            "scenario": first["scenario"],
            "case": first["case"],
            "formulation": first["formulation"],
            "pricing": first["pricing"],
            "by": varied,
            "runs": [row | {"failure": self.failures.get(row[varied])} for row in rows],
            "warnings": [self._attributed(warning) for warning in dict.fromkeys(warnings)],
        }
        if "currency" in first:
            summary["currency"] = first["currency"]
        if varied == "case":
            del summary["case"]
        elif varied == "pricing":
            del summary["pricing"]
        return summary

    def _attributed(self, warning: str) -> str:
        keys = [key for key, r in self.results.items() if warning in r.summary["warnings"]]
        if len(keys) == len(self.results):
            return warning
        return f"With {self.table.index.name} {listing(keys)}: {warning}"


@takes_run_options("case", "tolerance")
def compare(
    scenario: ScenarioSource,
    *,
    cases: Iterable[int] | None = None,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> Comparison:
    """Run the market in each of the paper's cases, which differ in who may sell what.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or a built-in example's name.
    cases
        The cases to run, from 1 to 6. By default all six are run. Each has the whole time limit.
    progress
        A function that is called now and then with a `Progress`.
    **options
        The options of a run (`RunOptions`). One that is left out comes from the scenario, or else
        has its default.

    Returns
    -------
    Comparison
        The paper's Table V, with each technology's share of the reserve and inertia sold. A case
        that cannot clear is in `failures`, with its reason.

    Raises
    ------
    InputError
        If the scenario or an option is wrong.
    ClearingError
        Only if no case clears.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> im.compare(hour, cases=[1, 6]).table["total_cost"].round().to_dict()
    {1: 500.0, 6: 249.0}
    """
    market, shared = prepared(scenario, options)
    chosen = CASES if cases is None else cases
    runs: _Runs = {case: (market, shared.overridden({"case": case})) for case in chosen}
    if not runs:
        raise InputError("cases: there are none. Give at least one of 1 to 6.")
    return _each_cleared(runs, "case", progress or silent)


@takes_run_options("secure", "tolerance")
def compare_security(
    scenario: ScenarioSource,
    *,
    draws: int | None = None,
    seed: int = 0,
    persistence: float | None = None,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> Comparison:
    """Show what each rule of `secure` costs, and what it prevents.

    The market is run with none of the rules, with each alone and with all of them. Every schedule
    is then replayed on the same days of wind.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or a built-in example's name.
    draws
        How many days to replay. By default there are 10,000.
    seed
        The seed of those days.
    persistence
        The correlation of errors an hour apart, from 0 to 1. By default it is 0.
    progress
        A function that is called now and then with a `Progress`.
    **options
        The options of a run (`RunOptions`). One that is left out comes from the scenario, or else
        has its default.

    Returns
    -------
    Comparison
        A row for each choice of rules. The table also says how often the system is out of balance
        or a line overloaded, and how often each kind of limit is exceeded.

    Raises
    ------
    InputError
        If the scenario or an option is wrong, or the formulation is not "corrected".
    ClearingError
        Only if the market clears under no choice of rules.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> table = im.compare_security(hour, draws=2000).table
    >>> table["days_out_of_balance"].round(1).to_dict()
    {'none': 0.5, 'storage': 0.0, 'ramps': 0.5, 'lines': 0.5, 'all': 0.0}
    """
    market, shared = prepared(scenario, options)
    report = progress or silent
    if shared.formulation != "corrected":
        raise InputError(
            f"The rules of security need the corrected formulation, not {shared.formulation}."
        )
    sampling: dict[str, Any] = {"draws": draws, "seed": seed, "persistence": persistence}
    sampling_for(market, sampling, None)  # refuses bad ones before the long work
    runs: _Runs = {
        name: (market.with_settings(security={r: name in (r, "all") for r in _RULES}), shared)
        for name in ("none", *_RULES, "all")
    }
    found = _each_cleared(runs, "security", report)
    risks = {}
    for name, result in found.results.items():
        days = replay(result, **sampling, progress=_prefixed(f"security {name}", report)).summary
        left = days["unbalanced_energy"]
        risks[name] = {
            **{key: days[key] for key in _HOW_OFTEN},
            "unbalanced_mwh": left["mean_short_mwh"] + left["mean_surplus_mwh"],
            **{f"{k}_rate": worst["rate"] if worst else nan for k, worst in days["limits"].items()},
        }
    return replace(found, table=found.table.join(pd.DataFrame(risks).T))


def _each_cleared(runs: _Runs, varied: str, report: Reporter) -> Comparison:
    results: dict[int | str, Result] = {}
    failures: dict[int | str, str] = {}
    for key, run in runs.items():
        try:
            results[key] = run_day(*run, None, _prefixed(f"{varied} {key}", report))
        except ClearingError as error:
            failures[key] = str(error)
    if not results and varied == "case":
        last, reason = failures.popitem()
        raise ClearingError(f"No case clears. In case {last}: {reason}")
    if not results:
        raise ClearingError(next(iter(failures.values())))
    table = _table(results, pd.Index(list(runs), name=varied))
    return Comparison(table=table, results=results, failures=failures)


@takes_run_options("pricing", "tolerance")
def compare_pricing(
    scenario: ScenarioSource,
    *,
    commitment: CommitmentSource | None = None,
    progress: Reporter | None = None,
    **given: Unpack[RunOptions],
) -> Comparison:
    """Clear the market once, and price that schedule under every pricing rule, plug-ins' too.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or a built-in example's name.
    commitment
        Which units are on, to be taken as given: a CSV file, or a table of 1 and 0 by period and
        unit. By default the operator chooses.
    progress
        A function that is called now and then with a `Progress`.
    **given
        The options of a run (`RunOptions`). One that is left out comes from the scenario, or else
        has its default.

    Returns
    -------
    Comparison
        A row for each rule, with what load pays. Its `agents` has each agent's profit and regrets
        under each rule.

    Raises
    ------
    InputError
        If the scenario or an option is wrong.
    ClearingError
        If the market cannot clear, or no schedule is found in time.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> im.compare_pricing(hour).table["load_payment"].round().to_dict()
    {'fixed': 345.0, 'relaxed': 488.0, 'convex-hull': 488.0}
    """
    first, *others = dict.fromkeys([*BUILT_IN_RULES, *registered(PricingRule)])
    market = prepared(scenario, {**given, "pricing": first})
    model = MarketModel(market, commitment=commitment, progress=progress, rng=0)
    model.step()
    results: dict[int | str, Result] = {first: model.result}
    results |= {rule: floor_of(model).repriced(rule) for rule in others}
    table = _table(results, pd.Index(list(results), name="pricing"))
    return Comparison(table=table, results=results, failures={})


def _table(results: dict[int | str, Result], index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame([figures(r) for r in results.values()], list(results)).reindex(index)


def figures(result: Result) -> dict[str, Any]:
    """One run's row. A share is of all that is sold of the product, over all periods."""
    summary = result.summary
    units = units_of(result.scenario)
    kinds = [kind for kind, table in units.items() if len(table) or kind in _USUAL_KINDS]
    money = result.agents.groupby("kind").sum().reindex(kinds, fill_value=0.0)
    money["revenue"] = money.filter(like="_revenue").sum(axis=1)
    sold = result.dispatch.groupby("kind")[["reserve_share", "inertia_mws"]].sum()
    sold = sold.reindex(kinds, fill_value=0.0).set_axis(["reserve", "inertia"], axis=1)
    shares = sold / sold.sum().where(sold.sum().abs() > 1e-9, nan)
    return {
        "status": summary["status"],
        "gap": summary["gap"],
        "total_cost": summary["total_cost"],
        "pricing_cost": summary["pricing_cost"],
        **{key: summary[key] for key in _FURTHER if key in summary},
        "mean_energy_price": mean_energy_price(result.scenario, result.energy_price),
        **result.service_prices.mean().add_prefix("mean_").to_dict(),
        **{
            f"{kind}_{item}": float(tidy(money.loc[kind, item]))
            for kind in kinds
            for item in ("revenue", "cost", "profit")
        },
        **{
            f"{kind}_{product}_share": round(float(shares.loc[kind, product]), 9)
            for product in shares
            for kind in kinds
        },
        **summary["settlement"],
        **{f"{sense}_holds": v and v["holds"] for sense, v in summary["equilibrium"].items()},
    }


def _prefixed(prefix: str, report: Reporter) -> Reporter:
    def relay(progress: Progress) -> None:
        report(replace(progress, stage=f"{prefix}: {progress.stage}"))

    return relay
