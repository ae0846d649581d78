"""Gathers the pages, the reference and the executed notebooks, and gives them to Sphinx."""

import shutil
import sys

from sphinx.cmd.build import build_main

from manual import BESIDE_DOCS, ROOT, notebooks, python_names, reference

SOURCES = ROOT / "build" / "manual"
SITE = ROOT / "site"


def gather() -> None:
    for folder in (SOURCES, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "docs", SOURCES)
    for name in BESIDE_DOCS:
        copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
        copy(ROOT / name, SOURCES / name)
    # The reference is made afresh, so the site is right even if the pages in docs/ are behind.
    reference.write(SOURCES / "reference")
    python_names.write_for_site(SOURCES / "reference")
    shutil.copytree(notebooks.executed(), SOURCES / "notebooks")


def build() -> int:
    strictly = ["--fail-on-warning", "--quiet", "--jobs", "2"]
    folders = ["--conf-dir", ROOT / "manual", "--doctree-dir", SOURCES / ".doctrees", SOURCES, SITE]
    return build_main([*strictly, *map(str, folders)])


if __name__ == "__main__":
    gather()
    status = build()
    if status == 0:
        print(f"Open {SITE / 'index.html'}")
    sys.exit(status)
