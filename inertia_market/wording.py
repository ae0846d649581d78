"""Small pieces of English shared by messages."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import groupby

from inertia_market.currency import with_currency

# A longer list of choices is not read.
_MOST_CHOICES = 14


def listing(items: Iterable[object], most: int = 6) -> str:
    """'a, b and c', cut short after `most` items."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def period_list(labels: Sequence[str], chosen: Iterable[bool], most: int = 6) -> str:
    """'periods 1 to 4 and 9' for the labels that are chosen."""
    spans: list[list[str]] = []
    for keep, group in groupby(zip(labels, chosen, strict=True), key=lambda pair: bool(pair[1])):
        if keep:
            run = [label for label, _ in group]
            spans += [run] if len(run) > 2 else [[label] for label in run]
    parts = [f"{span[0]} to {span[-1]}" if len(span) > 1 else span[0] for span in spans]
    if len(parts) > most + 1:
        parts[most:] = [f"{sum(map(len, spans[most:]))} later ones"]
    return f"{'period' if sum(map(len, spans)) == 1 else 'periods'} {listing(parts, len(parts))}"


def fold(name: str) -> str:
    """A header, key or file name as we spell it: 'P max MW' is p_max_mw."""
    return re.sub(r"[\s-]+", "_", name.strip().casefold())


def suggestion(word: str, known: Iterable[str]) -> str:
    """The cure for an unknown name: the nearest known one, or else the likely choices."""
    by_folded = {name.casefold(): name for name in known}
    word = word.casefold()
    if nearest := get_close_matches(word, by_folded, n=1):
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    if len(by_folded) <= _MOST_CHOICES:
        choices = listing(by_folded.values(), _MOST_CHOICES)
        return f"Use one of: {choices}." if choices else "Remove it."
    if related := _sharing_words(word, by_folded):
        return f"Did you mean {_either([by_folded[name] for name in related[:4]])}?"
    names = list(by_folded.values())
    examples = _either([names[0], names[len(names) // 2], names[-1]])
    return f"Use one of the {len(names):,} that there are, such as {examples}."


def _sharing_words(word: str, names: Iterable[str]) -> list[str]:
    """The names that hold some word of `word`, those that hold most of it first."""
    parts = re.findall(r"[^\W_]{3,}", word)
    shared = {name: sum(len(part) for part in parts if part in name) for name in names}
    return sorted(filter(shared.get, shared), key=lambda name: (-shared[name], len(name)))


def _either(names: Sequence[str]) -> str:
    *others, last = (f"'{name}'" for name in names)
    return f"{', '.join(others)} or {last}" if others else last


def dollars(amount: float) -> str:
    """'$1,234.50' in the currency in force, with more decimals where cents would hide it."""
    size = abs(amount)
    digits = f"{size:.2g}" if 1e-4 <= size < 0.01 else f"{size:,.2f}"
    return "-" * bool(amount <= -1e-4) + with_currency(digits)


def quantity(value: float) -> str:
    """A number with about five significant digits and no needless zeros."""
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value + 0.0:,.5g}"
