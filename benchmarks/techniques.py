"""What each technique of the fast engine is worth: the time without it, over the time with it."""

import sys
from collections.abc import Callable
from functools import partial

from benchmarks import days, workloads
from benchmarks.side_by_side import side_by_side
from benchmarks.workloads import Work
from inertia_market.solving.fast.options import FastOptions

PATIENCE = 2
# The largest gap of any market here.
GAP = 0.01
LINKED = "rens variable_fixing sifting lazy_time_coupling"
# Each market, with the switches of the techniques that act on it. No race uses these days.
MARKETS: dict[str, tuple[Callable[[], Work], str]] = {
    "illustrative": (
        lambda: workloads.example("illustrative", 12, times=5),
        "branch_and_cut gomory_cuts direct_compilation",
    ),
    "illustrative, cleared again": (
        lambda: workloads.clear_again(11, "markup"),
        "branch_and_cut gomory_cuts direct_compilation",
    ),
    "the paper's 118 buses": (
        lambda: workloads.example(days.PAPER_118, 11),
        "dantzig_wolfe lazy_line_limits",
    ),
    "rts_gmlc/2020-03-05": (lambda: workloads.pglib_uc("rts_gmlc/2020-03-05"), LINKED),
    "RTS-GMLC, 2020-03-20": (
        lambda: workloads.rts_gmlc("2020-03-20"),
        "count_branching lazy_line_limits",
    ),
    "ca/2014-09-01_reserves_1": (
        lambda: workloads.pglib_uc("ca/2014-09-01_reserves_1"),
        "lagrangian_relaxation",
    ),
    "ca/2014-09-01_reserves_0, relaxed prices": (
        lambda: workloads.pglib_uc("ca/2014-09-01_reserves_0", pricing="relaxed"),
        "crash_basis",
    ),
    "500 buses": (lambda: workloads.pglib_opf("case500_goc"), "presolve"),
}


def main(*names: str) -> None:
    print("\nProcessor time with every technique, and without one as a multiple of that")
    workloads.warm_up()
    for name in names or MARKETS:
        load, switches = MARKETS[name]
        work = load()
        without = {switch: partial(_without, switch, work) for switch in switches.split()}
        with_all, *others = side_by_side([work, *without.values()], PATIENCE)
        print(f"  {name:28} {with_all.seconds:.1f} s")
        for switch, timed in zip(without, others, strict=True):
            print(f"    {switch:26} {timed.ratio_to(with_all)}", flush=True)
            if not timed.agrees_with(with_all, GAP):
                sys.exit(f"{name}: the costs disagree without {switch}")


def _without(switch: str, work: Work) -> float | None:
    with FastOptions(**{switch: False}).applied():
        return work()


if __name__ == "__main__":
    main(*sys.argv[1:])
