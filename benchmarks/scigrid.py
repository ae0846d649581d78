"""A day of the German grid beside PyPSA, each from its own files to its saved result."""

import tempfile
from pathlib import Path

from benchmarks.measuring import each_side, measure
from benchmarks.racing import baseline, product, report

SCIGRID = "../shared/pypsa/scigrid-de.nc"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "day")
        once = measure(
            "-m", "inertia_market", "import", "pypsa", SCIGRID, "--out", str(folder), "--json"
        )
        sides = each_side(lambda: product(folder), lambda: baseline("pypsa_network", SCIGRID))
    report("585 buses and 1,423 generators, beside PyPSA", [("scigrid-de", *sides)])
    print(f"  importing it, once, which loads PyPSA: {once.seconds:.1f} s {once.peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
