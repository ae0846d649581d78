"""Pieces of work to time within one process. Each function reads its market, and returns the work.

The work takes further options of a run, and returns a cost to compare.
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import Any

import inertia_market as im
from benchmarks import days
from inertia_market.studies.strategic.exchange import open_exchange

Work = Callable[..., float]
CHANGES = {"markup": (0.05, 0.1, 0.2, 0.3, 0.5), "withhold": (0.02, 0.05, 0.1, 0.2, 0.3)}


def warm_up() -> None:
    """So that imports count for no run."""
    im.run("illustrative")


def clear(scenario: im.Scenario, times: int = 1, **options: Any) -> Work:
    def work(**further: Any) -> float:
        costs = [
            im.run(scenario, time_limit=1e4, **options | further).total_cost for _ in range(times)
        ]
        return costs[0]

    return work


def example(name: str, day: int, times: int = 1, **options: Any) -> Work:
    return clear(days.perturbed(im.load_scenario(name), day), times, **options)


def pglib_uc(day: str, **options: Any) -> Work:
    scenario = im.import_pglib_uc(days.pglib(f"uc/{day}.json")).scenario
    return clear(scenario, **{"gap": 0.01} | options)


def rts_gmlc(day: str) -> Work:
    return clear(im.import_rts_gmlc(days.RTS_GMLC, start=day).scenario, gap=0.01)


def pglib_opf(case: str) -> Work:
    path = days.pglib(f"opf/pglib_opf_{case}.m")
    imported = im.import_matpower(path, wind_farms=5, storage_units=2, inertia=True)
    return clear(imported.scenario, gap=0.01)


def clear_again(day: int, change: str, is_given: bool = False) -> Work:
    """`illustrative` with one unit's offer changed at a time. The commitment may be given."""
    scenario = days.perturbed(im.load_scenario("illustrative"), day)
    commitment = im.run(scenario).commitment if is_given else None

    def work(**options: Any) -> float:
        exchange = open_exchange(scenario, options, {}, commitment, None)
        total = exchange.day({}).clearing.cost
        for unit, size in product(scenario.generators.index, CHANGES[change]):
            with suppress(im.ClearingError):
                total += exchange.day({unit: im.Misstatement(**{change: size})}).clearing.cost
        return total

    return work
