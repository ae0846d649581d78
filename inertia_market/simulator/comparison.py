"""The paper's cases side by side."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import nan
from typing import Any

import pandas as pd

from inertia_market.errors import ClearingError, InputError
from inertia_market.numeric import tidy
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.resources.rules import CASES
from inertia_market.scenarios.columns import AGENT_TABLES
from inertia_market.scenarios.loading import ScenarioSource, scenario_from
from inertia_market.scenarios.settings import FORMAT, FormulationName, PricingName
from inertia_market.simulator.result import Result
from inertia_market.simulator.running import run_day


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Comparison:
    """`table` has a row for each case: Table V's figures, and who provides reserve and inertia.

    A case that cannot clear has a blank row, and its reason in `failures` in place of a Result.
    """

    table: pd.DataFrame
    results: dict[int, Result]
    failures: dict[int, str]

    def __repr__(self) -> str:
        return f"<Comparison of cases {list(self.table.index)}>"

    @property
    def summary(self) -> dict[str, Any]:
        first = next(iter(self.results.values())).summary
        rows = self.table.astype(object).where(self.table.notna(), None).to_dict("index")
        warnings = (w for result in self.results.values() for w in result.summary["warnings"])
        return {
            "format": FORMAT,
            **{key: first[key] for key in ("scenario", "formulation", "pricing")},
            "cases": [
                {"case": case, **row, "failure": self.failures.get(case)}
                for case, row in rows.items()
            ],
            "warnings": [self._attributed(warning) for warning in dict.fromkeys(warnings)],
        }

    def _attributed(self, warning: str) -> str:
        cases = [str(case) for case, r in self.results.items() if warning in r.summary["warnings"]]
        return warning if len(cases) == len(self.results) else f"Case {', '.join(cases)}: {warning}"


def compare(
    scenario: ScenarioSource,
    *,
    cases: Iterable[int] | None = None,
    formulation: FormulationName | None = None,
    pricing: PricingName | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    solver: str | None = None,
    progress: Reporter | None = None,
) -> Comparison:
    """Run each case, all six by default, with the options of `run`. Each has the whole time limit.

    Raises ClearingError only if no case clears.
    """
    market, report = scenario_from(scenario), progress or silent
    shared = {
        "formulation": formulation,
        "pricing": pricing,
        "gap": gap,
        "time_limit": time_limit,
        "solver": solver,
    }
    chosen = CASES if cases is None else cases
    runs = {case: market.settings.run.overridden(shared | {"case": case}) for case in chosen}
    if not runs:
        raise InputError("cases: there are none. Give at least one of 1 to 6.")
    results, failures = {}, {}
    for case, options in runs.items():
        try:
            results[case] = run_day(market, options, None, _prefixed(f"case {case}", report))
        except ClearingError as error:
            failures[case] = str(error)
    if not results:
        case, reason = failures.popitem()
        raise ClearingError(f"No case clears. In case {case}: {reason}")
    table = pd.DataFrame([figures(result) for result in results.values()], list(results))
    table = table.reindex(pd.Index(list(runs), name="case"))
    return Comparison(table=table, results=results, failures=failures)


def figures(result: Result) -> dict[str, Any]:
    """One run's row. A share is of all that is sold of the product, over all periods."""
    summary, kinds = result.summary, list(AGENT_TABLES)
    money = result.agents.groupby("kind").sum().reindex(kinds, fill_value=0.0)
    money["revenue"] = money.filter(like="_revenue").sum(axis=1)
    sold = result.dispatch.groupby("kind")[["reserve_share", "inertia_mws"]].sum()
    sold = sold.reindex(kinds, fill_value=0.0).set_axis(["reserve", "inertia"], axis=1)
    shares = sold / sold.sum().where(sold.sum().abs() > 1e-9, nan)
    return {
        **{key: summary[key] for key in ("status", "gap", "total_cost")},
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
