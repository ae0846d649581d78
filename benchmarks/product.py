"""A whole `run`, from the imports to the saved result, with the seconds of each phase."""

import json
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

PHASES = {
    "building the market": "build",
    "choosing the commitment": "search",
    "dispatching the units": "price",
    "setting awards and prices": "price",
    "asking the agents": "check",
}


def timed_run(scenario: str, options: dict[str, Any]) -> dict[str, Any]:
    seconds: Counter[str] = Counter()
    phase, since = "import", time.perf_counter()

    def enter(name: str) -> None:
        nonlocal phase, since
        now = time.perf_counter()
        seconds[phase] += now - since
        phase, since = name, now

    from inertia_market import run

    enter("read")
    result = run(scenario, **options, progress=lambda told: enter(PHASES.get(told.stage, phase)))
    enter("save")
    with tempfile.TemporaryDirectory() as scratch:
        result.save(Path(scratch) / "result")
    enter("done")
    return result.summary | {"phases": seconds, "agents": len(result.agents)}


if __name__ == "__main__":
    print(json.dumps(timed_run(sys.argv[1], json.loads(sys.argv[2]))))
