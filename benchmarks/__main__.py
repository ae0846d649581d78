"""The usual benchmarks, or those named. Run it alone on the machine, or with --shared."""

import argparse
import sys
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks import (
    clearing,
    discovery,
    features,
    game,
    invest,
    nash,
    own_agent,
    reading,
    real_time,
    reference,
    replay,
    rolling,
    scaling,
    scigrid,
    sweep,
    techniques,
)
from benchmarks.measuring import compile_package, share_one_core


def parts(quick: bool, days: int) -> tuple[dict[str, Callable[[], None]], ...]:
    """The usual parts, quickest first; and those that run only by name or with --full."""
    full = not quick
    usual = {
        "reclearing": reference.reclearing,
        "start-up": scaling.start_up,
        "own-agent": own_agent.main,
        "reference": reference.main,
        "techniques": techniques.main,
        "scigrid": scigrid.main,
        "game": game.main,
        "nash": nash.main,
        "real-time": real_time.main,
        "options": lambda: features.options(full),
        "windy": lambda: scaling.windy_days(12 if full else 1),
        "ieee118": lambda: clearing.ieee118(days, full),
        "rts-gmlc": lambda: clearing.pglib(days, "rts_gmlc"),
        "ca": lambda: clearing.pglib(days, "ca"),
        "large-network": lambda: features.large_network(outages=False),
        "large-outages": lambda: features.large_network(outages=True),
        "ferc": lambda: clearing.ferc(3 if full else days, days * full),
    }
    further = {
        "quadratic": lambda: clearing.quadratic(days),
        "network": lambda: clearing.network(days),
        "growth": scaling.growth,
        "discovery": discovery.main,
        "replay": replay.main,
        "reading": reading.main,
        "sweep": sweep.main,
        "rolling": rolling.main,
        "rolling-speed": rolling.speed,
        "invest": invest.main,
    }
    return usual, further


def main() -> None:
    names = [name for group in parts(False, 1) for name in group]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names))
    parser.add_argument("--quick", action="store_true", help="one day of each part, and less of it")
    parser.add_argument("--full", action="store_true", help="every part and day; it takes hours")
    parser.add_argument("--days", type=int, help="days of each race (default 1, or 3 with --full)")
    parser.add_argument(
        "--shared", action="store_true", help="on a busy machine: see docs/speed.md"
    )
    asked = parser.parse_args()
    for unknown in set(asked.names) - set(names):
        parser.error(f"there is no benchmark '{unknown}'. Choose from {', '.join(names)}.")
    usual, further = parts(asked.quick, asked.days or (3 if asked.full else 1))
    if asked.shared:
        share_one_core()
    sys.stdout.reconfigure(line_buffering=True)
    compile_package(Path(__file__).parents[1])
    failed, began = [], time.monotonic()
    for name in asked.names or (names if asked.full else usual):
        try:
            (usual | further)[name]()
        except SystemExit as ending:  # the other parts are still worth their figures
            failed.append(name)
            print(f"  FAILED: {ending}")
        print(f"[{name} done, {(time.monotonic() - began) / 60:.1f} min so far]")
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
