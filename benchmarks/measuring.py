"""Time and peak memory of one command."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Measured:
    summary: dict[str, Any]
    seconds: float
    peak_mb: float


def measure(*arguments: str) -> Measured:
    """Each side runs in a process of its own, so that imports and peak memory count."""
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(arguments)} failed")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak_mb = usage.ru_maxrss * bytes_per_unit / 1e6
    summary = json.loads(output[output.index(b"{") :])  # a solver's banner may come first
    return Measured(summary, time.perf_counter() - began, peak_mb)
