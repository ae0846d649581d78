"""The fast engine beside the reference engine, on the same work and to the same gap."""

import sys
from collections.abc import Callable
from functools import partial

from benchmarks import days, workloads
from benchmarks.side_by_side import side_by_side
from benchmarks.workloads import Work

PATIENCE = 5
# The largest gap of any market here.
GAP = 0.01
MARKETS: dict[str, Callable[[], Work]] = {
    "illustrative": lambda: workloads.example("illustrative", 12),
    "low-inertia": lambda: workloads.example("low-inertia", 11),
    "the paper's 118 buses": lambda: workloads.example(days.PAPER_118, 11),
    "rts_gmlc/2020-05-05": lambda: workloads.pglib_uc("rts_gmlc/2020-05-05"),
}


def main() -> None:
    _compare("A run, with its prices and the equilibrium check", MARKETS)


def reclearing() -> None:
    changes = {
        f"{change}, commitment {'given' if is_given else 'free'}": partial(
            workloads.clear_again, 11, change, is_given
        )
        for change in workloads.CHANGES
        for is_given in (False, True)
    }
    _compare("The truthful illustrative day, then 20 with one offer changed", changes)


def _compare(title: str, markets: dict[str, Callable[[], Work]]) -> None:
    print(f"\n{title}: processor time of the fast engine, and the reference's as a multiple")
    workloads.warm_up()
    for name, load in markets.items():
        work = load()
        fast, reference = side_by_side([work, partial(work, engine="reference")], PATIENCE)
        print(f"  {name:28} {fast.seconds:5.1f} s  {reference.ratio_to(fast)}")
        if not reference.agrees_with(fast, GAP):
            sys.exit(f"{name}: the costs disagree")
