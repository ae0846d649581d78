"""What an option costs: a run with it, beside the plain run of the same market."""

import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks import days
from benchmarks.clearing import PGLIB_DAYS
from benchmarks.racing import figures, phases, product
from inertia_market import (
    ClearingError,
    Scenario,
    import_matpower,
    import_pglib_uc,
    import_rts_gmlc,
    load_scenario,
    run,
)

LARGE_NETWORK = "opf/pglib_opf_case2000_goc.m"
# With its own emergency limits, that network cannot withstand every outage.
RAISED = 1.25
RTS_DAY = "2020-07-15"
ONE_PERCENT = {"gap": 0.01, "time_limit": 120}
RELAXED, HULL = {"pricing": "relaxed"}, {"pricing": "convex-hull"}


@contextmanager
def saved(imported: Any) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        imported.save(Path(scratch) / "day")
        yield Path(scratch) / "day"


def _beside_plain(
    title: str, source: Path | str, changes: list[dict], turns: int = 1, **options: Any
) -> None:
    """The runs take turns, and each counts at its quickest, since the machine drifts."""
    runs = [
        [product(source, **options, **change) for change in ({}, *changes)] for _ in range(turns)
    ]
    plain, *others = (min(turn, key=lambda one: one.seconds) for turn in zip(*runs, strict=True))
    print(f"\n{title}\n  {'plain':12} {figures(plain)}\n  {'':12} {phases(plain)}")
    for change, found in zip(changes, others, strict=True):
        name = change.get("pricing") or ", ".join(change)
        print(f"  {name:12} {figures(found)}\n  {'':12} {phases(found)}")
        time, memory = found.seconds / plain.seconds, found.peak_mb / plain.peak_mb
        print(f"  {'':12} ratios to plain: time {time:.2f}, memory {memory:.2f}")


def options(full: bool) -> None:
    """`secure`, `outages` and the other pricing rules."""
    _beside_plain("The built-in ieee118", "ieee118", [{"secure": True}, HULL])
    with saved(import_rts_gmlc(days.RTS_GMLC, start=RTS_DAY)) as folder:
        changes = [{"secure": True}, {"outages": True}, HULL]
        _beside_plain(f"RTS-GMLC, {RTS_DAY}, gap 1%", folder, changes, **ONE_PERCENT)
    if full:
        for day in PGLIB_DAYS["ca"]:
            with saved(import_pglib_uc(days.pglib(f"uc/ca/{day}.json"))) as folder:
                title = f"PGLib-UC ca/{day}, gap 1%"
                _beside_plain(title, folder, [RELAXED, HULL], turns=2, **ONE_PERCENT)


def large_network(outages: bool) -> None:
    imported = import_matpower(
        days.pglib(LARGE_NETWORK), wind_farms=20, storage_units=5, inertia=True
    )
    with saved(imported) as folder:
        if not outages:
            _beside_plain("A day on 2,000 buses, gap 1%", folder, [], gap=0.01)
            return
        _time_refusal(scenario := load_scenario(folder))
    lines = scenario.lines.assign(emergency_limit_mw=RAISED * scenario.lines["emergency_limit_mw"])
    with saved(scenario.with_tables(lines=lines)) as folder:
        title = f"With {RAISED} times its emergency limits"
        _beside_plain(title, folder, [{"outages": True}], gap=0.01)


def _time_refusal(scenario: Scenario) -> None:
    began = time.perf_counter()
    try:
        run(scenario, outages=True)
    except ClearingError as error:
        print(f"\nA day on 2,000 buses with outages, {time.perf_counter() - began:.0f} s: {error}")
    else:
        sys.exit("The day on 2,000 buses withstands its outages, so time it as it is")
