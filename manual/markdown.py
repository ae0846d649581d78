"""Pieces of the generated pages."""

from collections.abc import Iterable, Sequence

NOTICE = "<!-- Generated from the code by `make reference`. Do not edit. -->"


def page(title: str, parts: Iterable[str]) -> str:
    return "\n\n".join(filter(None, [NOTICE, f"# {title}", *parts])) + "\n"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        texts = (" ".join(cell.split()).replace("|", r"\|") for cell in cells)
        return f"| {' | '.join(texts)} |"

    lines = [line(row) for row in rows]
    return "\n".join([line(header), line(["---"] * len(header)), *lines]) if lines else ""
