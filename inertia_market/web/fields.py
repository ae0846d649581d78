"""The fields of a form, as static/page.js draws them."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

Field = dict[str, Any]


def menu(name: str, label: str, value: Any, options: Mapping[Any, str], note: str = "") -> Field:
    return _field("menu", name, label, value) | {"options": list(options.items()), "note": note}


def slider(
    name: str, label: str, value: Any, stops: Iterable[Any], words: Callable[[Any], str]
) -> Field:
    options = [(stop, words(stop)) for stop in sorted({*stops, value})]
    return _field("slider", name, label, value) | {"options": options}


def switch(name: str, label: str, value: bool, note: str = "") -> Field:
    return _field("switch", name, label, value) | {"note": note}


def number(name: str, label: str, value: float | None, note: str = "") -> Field:
    """A number field, which may be left blank."""
    return _field("number", name, label, value) | {"note": note}


def percent(name: str, label: str, fraction: float | None, note: str = "") -> Field:
    """A field that is shown and typed as a percentage, and may be left blank."""
    return _field("percent", name, label, fraction) | {"note": note}


def _field(kind: str, name: str, label: str, value: Any) -> Field:
    return {"kind": kind, "name": name, "label": label, "value": value}
