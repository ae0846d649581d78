"""The command `run`, from the imports to the saved result, with the seconds of each phase."""

import json
import sys
import tempfile
import time
from collections import Counter
from contextlib import redirect_stdout
from io import StringIO
from typing import Any

from benchmarks.measuring import is_shared

PHASES = {
    "building the market": "build",
    "choosing the commitment": "search",
    "dispatching the units": "price",
    "setting awards and prices": "price",
    "asking the agents": "check",
}


def timed_run(scenario: str, options: dict[str, Any]) -> dict[str, Any]:
    clock = time.process_time if is_shared() else time.perf_counter
    seconds: Counter[str] = Counter()
    phase, since = "import", clock()

    def enter(name: str) -> None:
        nonlocal phase, since
        now = clock()
        seconds[phase] += now - since
        phase, since = name, now

    import inertia_market
    from inertia_market.cli.app import main

    run, agents = inertia_market.run, 0

    def watched(*arguments: Any, **named: Any) -> Any:
        nonlocal agents
        enter("read")
        told = {"progress": lambda progress: enter(PHASES.get(progress.stage, phase))}
        result = run(*arguments, **named | told)
        agents = len(result.agents)
        enter("save")
        return result

    inertia_market.run = watched
    with tempfile.TemporaryDirectory() as scratch, redirect_stdout(StringIO()) as printed:
        sys.argv[1:] = "run", scenario, *_flags(options), "--json", "--out", f"{scratch}/result"
        try:
            main()
        except SystemExit as ending:
            if ending.code:
                raise
    enter("done")
    return json.loads(printed.getvalue()) | {"phases": seconds, "agents": agents}


def _flags(options: dict[str, Any]) -> list[str]:
    flags = {f"--{name.replace('_', '-')}": value for name, value in options.items()}
    return [flag if value is True else f"{flag}={value}" for flag, value in flags.items()]


if __name__ == "__main__":
    print(json.dumps(timed_run(sys.argv[1], json.loads(sys.argv[2]))))
