"""Builds the manual's site: `make site`."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
