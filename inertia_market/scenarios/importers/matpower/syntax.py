"""The part of MATLAB in which a case is plain data: fields set to numbers, text and matrices.

Anything else is refused. Several published cases convert their units in code below the matrices,
so a reader that skipped what it did not understand would give a wrong system without a word.
"""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

from inertia_market.errors import InputError, InputWarning
from inertia_market.tables.files import read_text
from inertia_market.tables.limits import check_bytes

RESAVE = (
    "In MATLAB or Octave, run savecase('plain.m', loadcase('{name}')) and import plain.m instead."
)

_TEXT = r"""'[^'\n]*'|"[^"\n]*\""""
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", re.MULTILINE | re.DOTALL)
_COMMENT = re.compile(rf"({_TEXT})|(\.\.\.[^\n]*\n)|[%#][^\n]*")
# Stands for the end of a line that goes on in the next, which ends no row or statement.
_CONTINUED = "\v"
_GAP = re.compile(r"(?:[\s;,]|(?:end|endfunction)\b)*")
_HEADER = re.compile(r"function\s+\[?\s*(\w+)\s*\]?\s*=\s*[\w.-]+(?:\s*\(\s*\))?")
_ASSIGNMENT = re.compile(r"(\w+)\.([\w.]+)\s*=\s*")
_VALUE = re.compile(
    rf"(\[[^\[\]=]*\]|\{{(?:{_TEXT}|[^{{}}'\"=])*+\}}|{_TEXT}|[-+]?[\d.]+(?:[eE][-+]?\d+)?)"
    r"[^\S\n]*(?=[;,\n]|\Z)"
)


@dataclass(frozen=True)
class Field:
    """A value as it is written, and the line on which it starts."""

    text: str
    line: int

    def rows(self) -> list[tuple[int, list[str]]]:
        """The line and the cells of each row."""
        rows = []
        number = self.line
        for line in self.text.strip("[]").replace(",", " ").split("\n"):
            rows += [(number, cells) for row in line.split(";") if (cells := row.split())]
            number += 1 + line.count(_CONTINUED)
        return rows

    def texts(self) -> list[str]:
        return [quoted[1:-1].strip() for quoted in re.findall(_TEXT, self.text)]


def read_fields(path: Path) -> dict[str, Field]:
    code = _without_comments(_read(path))
    if not re.search(r"\.(bus|gen|branch|baseMVA)\s*=", code):
        cure = (
            "It is in MATPOWER's version 1 format. " + RESAVE.format(name=path.name)
            if re.search(r"^\s*baseMVA\s*=", code, re.MULTILINE)
            else "Give the .m or .mat file of a MATPOWER case."
        )
        raise InputError(f"{path}: it does not set mpc.bus. {cure}")
    fields = {}
    struct = "mpc"
    at = _after_gap(code, 0)
    if header := _HEADER.match(code, at):
        struct = header[1]
        at = _after_gap(code, header.end())
    while at < len(code) and not re.match(r"return\b", code[at : at + 7]):
        assignment = _ASSIGNMENT.match(code, at)
        value = _VALUE.match(code, assignment.end()) if assignment else None
        if not (assignment and value and assignment[1] == struct):
            raise _not_data(path, code, at)
        fields[assignment[2]] = Field(value[1], _line(code, value.start()))
        at = _after_gap(code, value.end())
    return fields


def _read(path: Path) -> str:
    # The data is ASCII, so the code page of a name in a comment does not matter.
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return read_text(path)
    except InputError as refusal:
        try:
            check_bytes(path, path.stat().st_size)
            content = path.read_bytes()
        except OSError:
            raise refusal from None
        return re.sub(r"\r\n?", "\n", content.decode("ascii", "replace"))


def _without_comments(text: str) -> str:
    text = _BLOCK_COMMENT.sub(lambda block: "\n" * block[0].count("\n"), text)
    return _COMMENT.sub(lambda found: found[1] or (_CONTINUED if found[2] else ""), text)


def _after_gap(code: str, at: int) -> int:
    gap = _GAP.match(code, at)
    return gap.end() if gap else at


def _line(code: str, at: int) -> int:
    return 1 + code.count("\n", 0, at) + code.count(_CONTINUED, 0, at)


def _not_data(path: Path, code: str, at: int) -> InputError:
    place = f"{path}, line {_line(code, at)}"
    if unclosed := re.compile(r"([\w.]+)\s*=\s*[\[{][^\]}=]*(=|\Z)").match(code, at):
        return InputError(
            f"{place}: {unclosed[1]} is never closed. If the file was cut short, get the whole "
            "of it; otherwise add the closing bracket."
        )
    statement = " ".join(code[at:].partition("\n")[0].split())
    return InputError(
        f"{place}: '{statement:.60}' is MATLAB code, which is not run here and may change the "
        f"case. {RESAVE.format(name=path.name)}"
    )
