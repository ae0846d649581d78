"""Telling a user's own column from a mistake, which must not change the market unnoticed."""

import re
from collections.abc import Collection, Sequence
from difflib import SequenceMatcher

from inertia_market.tables.cells.packing import Cells, texts_of
from inertia_market.tables.cells.values import TRUTH_WORDS

_HEADING = re.compile(
    r"^_|(?<![^\W_])(note|remark|comment|description|source|bemerkung|kommentar|remarque|"
    r"commentaire|nota|comentario|opmerking)(s|e|en)?(?![^\W_])",
    re.IGNORECASE,
)
# A number, perhaps with a unit or a sign of money; or what is written in place of one.
_FIGURE = re.compile(r"\W*(\d.*|n/?a|nan|null|none|inf\w*|tb[acd]|x|)\W*|#.*", re.IGNORECASE)
# How alike two headers must be for one to count as a misspelling of the other.
_ALIKE = 0.75
# The bar is lower over a column of numbers, which is less likely to be the user's remarks.
_ALIKE_OVER_FIGURES = 0.6


def misspelt_column(header: str, cells: Cells, known: Sequence[str], given: Collection[str]) -> str:
    """The known column that this unknown one seems meant as; blank if it is the user's own."""
    if _HEADING.search(header):
        return ""
    least = _ALIKE if _is_prose(cells) else _ALIKE_OVER_FIGURES
    likeness = {name: SequenceMatcher(None, header, name).ratio() for name in known}
    for name in sorted(known, key=lambda name: -likeness[name]):
        if likeness[name] >= _ALIKE or sorted(header) == sorted(name):
            return name
        if name not in given and (likeness[name] >= least or _starts_alike(header, name)):
            return name
    return ""


def is_remarks(header: str, cells: Cells) -> bool:
    """Whether a column is remarks, in a table where any header could name a bus or a unit."""
    if not isinstance(cells, str) or re.match(r"\0[-+]?[0-9.]+(\0|$)", cells):
        return False
    texts = texts_of(cells)
    if _HEADING.search(header):
        return not any(re.fullmatch(r"\W*\d[\d.,]*\s*\w{0,3}", text) for text in texts)
    return _is_prose(cells) and not any(text and _FIGURE.fullmatch(text) for text in texts)


def _is_prose(cells: Cells) -> bool:
    texts = texts_of(cells) if isinstance(cells, str) else []
    return any(not _FIGURE.fullmatch(t) and t.casefold() not in TRUTH_WORDS for t in set(texts))


def _starts_alike(header: str, name: str) -> bool:
    """Whether the names begin alike, as ramp_up and ramp_up_mw_per_h, or risk_level and risk."""
    if header and header == name.rpartition("_")[0]:
        return True
    header, name = (re.sub(r"[\W_]", "", text) for text in (header, name))
    return (len(header) > 2 and name.startswith(header)) or (
        len(name) > 3 and header.startswith(name)
    )
