"""Time and peak memory of one command."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# In the environment, so that child processes know it too.
_SHARED = "BENCHMARK_SHARED"


@dataclass(frozen=True)
class Measured:
    summary: dict[str, Any]
    seconds: float
    peak_mb: float


def share_one_core() -> None:
    """From now on, the sides of a race run at once on one core, and processor time counts."""
    os.environ[_SHARED] = "1"
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def is_shared() -> bool:
    return _SHARED in os.environ


def time_limit(seconds: float) -> float:
    """Solvers go by the clock, which says little on a shared core."""
    return 100 * seconds if is_shared() else seconds


def each_side(*sides: Callable[[], Measured]) -> list[Measured]:
    with ThreadPoolExecutor(len(sides) if is_shared() else 1) as pool:
        return list(pool.map(lambda side: side(), sides))


def measure(*arguments: str) -> Measured:
    """Each side runs in a process of its own, so that imports and peak memory count.

    A child's peak memory starts from its parent's, so this file, run anew, is the parent.
    """
    command = [sys.executable, __file__, *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(arguments)} failed:\n{done.stderr}")
    return Measured(*json.loads(done.stdout))


def compile_package(root: Path) -> None:
    """As installing it would. Where Python may not keep bytecode, each run would compile anew."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", root / "inertia_market"], check=True)


def _watch(arguments: list[str]) -> None:
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = usage.ru_utime + usage.ru_stime if is_shared() else time.perf_counter() - began
    if status:
        sys.exit(1)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    summary = json.loads(output[output.rfind(b"\n{") + 1 :])  # a solver's log may come first
    print(json.dumps([summary, seconds, usage.ru_maxrss * bytes_per_unit / 1e6]))


if __name__ == "__main__":
    _watch(sys.argv[1:])
