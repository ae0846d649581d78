"""Builds the manual's site: `make site`."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
# What the pages may link to outside docs/, besides the notebooks and the README.
BESIDE_DOCS = ("examples", "CONTRIBUTING.md", "LICENSE", "NOTICE")
