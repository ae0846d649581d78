"""The illustrative example cleared again with one offer changed, as every study of offers does."""

import json
import sys
import time
from contextlib import suppress
from itertools import product
from statistics import geometric_mean

import numpy as np

from benchmarks.measuring import measure
from benchmarks.release import released

CHANGES = {"markup": (0.05, 0.1, 0.2, 0.3, 0.5), "withhold": (0.02, 0.05, 0.1, 0.2, 0.3)}
TURNS = 5


def work() -> None:
    """Runs on our code and on the release's. It prints each clearing's seconds and cost."""
    from inertia_market import ClearingError, Misstatement, load_scenario, run

    try:
        from inertia_market.studies.strategic.exchange import Exchange, Terms
    except ModuleNotFoundError:
        from inertia_market.simulator.strategic.exchange import Exchange, Terms

    scenario, found = load_scenario("illustrative"), {}
    held = run(scenario).commitment
    for (change, sizes), given in product(CHANGES.items(), (None, held)):
        exchange = Exchange(scenario, scenario.settings.run, Terms(), given)
        exchange.day({})
        own = found[f"{change}, commitment {'free' if given is None else 'given'}"] = []
        for unit, size in product(scenario.generators.index, sizes):
            began = time.perf_counter()
            with suppress(ClearingError):
                cost = exchange.day({unit: Misstatement(**{change: size})}).clearing.cost
                own.append((time.perf_counter() - began, cost))
    print(json.dumps(found))


def main() -> None:
    """The sides take turns, and each clearing counts at its quickest, since the machine drifts."""
    turns = [
        [measure("-m", "benchmarks.reclearing", where=at).summary for at in (None, released())]
        for _ in range(TURNS)
    ]
    print("\nClearing again with one offer changed, priced and settled")
    free = np.nan
    for name in turns[0][0]:
        ours, theirs = np.min([[side[name] for side in turn] for turn in turns], axis=0)
        if not np.allclose(ours[:, 1], theirs[:, 1], rtol=1e-4):
            sys.exit("The costs disagree.")
        now, before = (geometric_mean(own[:, 0]) for own in (ours, theirs))
        # Each change is timed with the commitment free first.
        free = before if name.endswith("free") else free
        print(
            f"  {name:26} {now:.4f} s against the release's {before:.3f} s, {before / now:.1f} "
            f"times as fast; {theirs[:, 0].sum() / ours[:, 0].sum():.1f} by the sum of {len(ours)}"
        )
        if name.endswith("given"):
            print(f"  {'':26} {free / now:.1f} times as fast as the release with it free")


if __name__ == "__main__":
    work()
