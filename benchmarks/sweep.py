"""A sweep on two workers beside one, and its memory at ten times the runs."""

import tempfile
from pathlib import Path

from benchmarks.measuring import Measured, measure

PLAN = """
scenario = "illustrative"
samples = {runs}
[parameters]
wind_share = {{low = 0.2, high = 0.4}}
case = [3, 4, 5, 6]
"""


def timed(runs: int, workers: int) -> Measured:
    """The whole command. Its peak memory is that of its largest process."""
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "sweep.toml"
        file.write_text(PLAN.format(runs=runs))
        run = measure(
            "-m", "inertia_market", "sweep", str(file), "--workers", str(workers), "--json"
        )
    print(f"sweep {runs:4} runs on {workers} workers {run.seconds:6.1f} s {run.peak_mb:4.0f} MB")
    return run


def main() -> None:
    one, two, tenth = timed(100, 1), timed(100, 2), timed(10, 2)
    print(f"throughput of two workers to one {one.seconds / two.seconds:.2f}")
    print(f"memory at ten times the runs {two.peak_mb / tenth.peak_mb:.2f}")


if __name__ == "__main__":
    main()
