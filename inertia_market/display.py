"""How an object shows itself in a notebook: its class says `_repr_html_ = notebook_html`.

The views are in a layer above the objects that they show, so the top of the package supplies them.
"""

from collections.abc import Callable

View = Callable[[object], str | None]

_view: View | None = None


def set_notebook_view(view: View) -> None:
    global _view
    _view = view


def notebook_html(shown: object) -> str | None:
    return None if _view is None else _view(shown)
