"""A week of RTS-GMLC in rolling windows: its peak memory, and what storage and wind inertia save.

Run it alone on the machine: python -m benchmarks.rolling [RTS_DATA] [START] [DAYS] [GAP]
"""

import csv
import sys
import tempfile
from pathlib import Path

from benchmarks.days import RTS_GMLC
from benchmarks.measuring import Measured, measure

# The windiest week of the data: the forecast is 56% of the load, against 19% over the year. Few
# machines are then needed for energy, so inertia is at its scarcest.
START = "2020-01-24"
FEW_DAYS = 2
# Each case adds one thing to the one before. Storage sells energy and reserve in all of them.
CASES = {2: "generators' inertia", 5: "+ storage's", 6: "+ wind's"}
# A windy window may not prove its gap in any reasonable time.
SECONDS_A_WINDOW = 30


def command(*arguments: object) -> Measured:
    return measure("-m", "inertia_market", *map(str, arguments), "--json")


def column(path: Path, name: str) -> list[float]:
    with path.open(encoding="utf-8", newline="") as file:
        return [float(row[name]) for row in csv.DictReader(file)]


def unproven(run: Measured) -> float:
    """By how much the windows' searches may have missed their optima, in $."""
    return sum(day["gap"] * day["window_cost"] for day in run.summary["days"])


def main(source: str = RTS_GMLC, start: str = START, days: str = "7", gap: str = "0.01") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        few, week = Path(scratch, "few"), Path(scratch, "week")
        for folder, count in ((few, FEW_DAYS), (week, days)):
            command(
                "import", "rts-gmlc", source, "--start", start, "--days", count, "--out", folder
            )
        runs, search = {}, ("--gap", gap, "--time-limit", SECONDS_A_WINDOW)
        for case, words in CASES.items():
            out = Path(scratch, f"case-{case}")
            run = runs[case] = command("roll", week, "--case", case, *search, "--out", out)
            if not run.summary["equilibrium"]["fixed_commitment"]["holds"]:
                sys.exit(f"case {case}: a day is no equilibrium with its commitment fixed")
            cost, first = run.summary["total_cost"], runs[min(CASES)].summary["total_cost"]
            print(
                f"case {case}  {words:19}  ${cost:,.0f}  saves ${first - cost:,.0f} "
                f"({1 - cost / first:.1%})  unproven ${unproven(run):,.0f}  "
                f"make-whole ${run.summary['settlement']['make_whole']:,.0f}  "
                f"paid for inertia ${sum(column(out / 'agents.csv', 'inertia_revenue')):,.0f}  "
                f"{run.summary['status']} {run.seconds:5.0f} s {run.peak_mb:5.0f} MB",
                flush=True,
            )
        short = command("roll", few, "--case", 6, *search, "--out", Path(scratch, "short"))
        print(
            f"peak memory: {FEW_DAYS} days {short.peak_mb:.0f} MB, {days} days "
            f"{runs[6].peak_mb:.0f} MB, ratio {runs[6].peak_mb / short.peak_mb:.2f}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
