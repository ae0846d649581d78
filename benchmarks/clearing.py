"""Clearing, pricing and checking a day, beside baselines that only clear it."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from benchmarks import days
from benchmarks.measuring import Measured, each_side, is_shared, time_limit
from benchmarks.racing import Race, baseline, figures, phases, product, report
from inertia_market import Scenario, import_pglib_uc, load_scenario

# The longest that either side may search. One that is stopped is slower than it is counted.
SECONDS = 120
# Spread over the seasons. A run takes as many from the front as it is asked for.
PGLIB_DAYS = {
    "rts_gmlc": ["2020-06-09", "2020-01-27", "2020-09-20", "2020-04-03", "2020-11-25"],
    "ca": ["2015-06-01_reserves_0", "2014-12-01_reserves_3", "2015-03-01_reserves_5"],
}
FERC_DAYS = ["2015-01-01_lw", "2015-04-01_hw", "2015-07-01_lw"]
FERC_SECONDS = 900


def _races(
    scenario: Scenario, count: int, other: Callable[[Path], Measured], **options: object
) -> Iterator[Race]:
    for day in range(count):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch) / "day"
            days.perturbed(scenario, day).save(folder)
            yield (
                f"day {day}",
                *each_side(partial(product, folder, **options), partial(other, folder)),
            )


def _beside_plain(
    scenario: Scenario, count: int, formulation: str, gap: float, seconds: float
) -> Iterator[Race]:
    def plain(folder: Path) -> Measured:
        return baseline("plain", folder, formulation, gap, time_limit(seconds))

    return _races(scenario, count, plain, formulation=formulation, gap=gap, time_limit=seconds)


def _median(runs: Sequence[Measured]) -> Measured:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def ieee118(count: int, full: bool) -> None:
    for formulation in ("corrected", "paper-code")[: 1 + full]:
        report(
            f"118 buses, case 6, {formulation}, gap 0.01%, beside the plain model on HiGHS",
            _beside_plain(load_scenario(days.PAPER_118), count, formulation, 1e-4, SECONDS),
        )


def quadratic(count: int) -> None:
    scenario = days.with_quadratic_costs(load_scenario(days.PAPER_118))
    report(
        "118 buses, case 6, quadratic costs, gap 0.1% or 60 s, beside the plain model on SCIP",
        _beside_plain(scenario, count, "corrected", 1e-3, 60),
    )


def network(count: int) -> None:
    def pypsa(folder: Path) -> Measured:
        return baseline("pypsa_day", folder, 1e-3, time_limit(SECONDS))

    report(
        "118 buses, deterministic, with start-ups and minimum times, gap 0.1%, beside PyPSA",
        _races(days.deterministic_day(), count, pypsa, gap=1e-3),
    )


def pglib(count: int, system: str) -> None:
    races = (_beside_egret(system, name, SECONDS) for name in PGLIB_DAYS[system][:count])
    report(f"PGLib-UC {system}, gap 1%, beside Egret", races)


def ferc(count: int, egret_count: int) -> None:
    """Egret takes a quarter of an hour for a day, so only the first few days are races."""
    if egret_count:
        races = (_beside_egret("ferc", name, FERC_SECONDS) for name in FERC_DAYS[:egret_count])
        report("PGLib-UC ferc, gap 1%, beside Egret", races)
    for name in FERC_DAYS[egret_count:count]:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch) / "day"
            import_pglib_uc(days.pglib(f"uc/ferc/{name}.json")).save(folder)
            found = product(folder, gap=0.01, time_limit=FERC_SECONDS)
        print(f"\nPGLib-UC ferc/{name}, gap 1%\n  {figures(found)}\n  {phases(found)}")


def _beside_egret(system: str, name: str, seconds: float) -> Race:
    source = days.pglib(f"uc/{system}/{name}.json")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "day"
        import_pglib_uc(source).save(folder)
        ours = partial(product, folder, gap=0.01, time_limit=seconds)
        egret = partial(baseline, "egret_tight", source, 0.01, time_limit(seconds))
        first, theirs = each_side(ours, egret)
        # In turn, a short run feels the machine's drift more than a long one, so ours has three.
        return name, first if is_shared() else _median([first, ours(), ours()]), theirs
