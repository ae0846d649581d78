"""Time and peak memory of one command."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Measured:
    summary: dict[str, Any]
    seconds: float
    peak_mb: float


def measure(*arguments: str, where: Path | None = None) -> Measured:
    """Each side runs in a process of its own, so that imports and peak memory count.

    A child's peak memory starts from its parent's, so this file, run anew, is the parent.
    Python looks for modules in the folder `where` first.
    """
    command = [sys.executable, __file__, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=where)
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
    seconds = time.perf_counter() - began
    if status:
        sys.exit(1)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    summary = json.loads(output[output.rfind(b"\n{") + 1 :])  # a solver's log may come first
    print(json.dumps([summary, seconds, usage.ru_maxrss * bytes_per_unit / 1e6]))


if __name__ == "__main__":
    _watch(sys.argv[1:])
