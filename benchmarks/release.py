"""The released code, as a baseline that runs on the same machine in the same minute."""

import io
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path

from benchmarks.measuring import compile_package

COMMIT = "4c94940"


@cache
def _unpacked() -> tempfile.TemporaryDirectory[str]:
    done = subprocess.run(["git", "archive", COMMIT, "inertia_market"], stdout=subprocess.PIPE)
    if done.returncode:
        sys.exit(f"The baseline is commit {COMMIT}. Run this in a full clone of the repository.")
    folder = tempfile.TemporaryDirectory()
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder.name, filter="data")
    compile_package(Path(folder.name))
    (Path(folder.name) / "benchmarks").symlink_to(Path(__file__).parent)
    return folder


def released() -> Path:
    """A folder to run in, where `inertia_market` is the release's and `benchmarks` is ours."""
    return Path(_unpacked().name)
