"""A market for energy, reserve and inertia, and a check of its equilibrium.

The names in `__all__` are the public interface. Everything else may change. They are listed in
__init__.pyi and imported on first use, since `--help` should not wait for Mesa, CVXPY and pandas.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import lazy_loader

from inertia_market.display import set_notebook_view

_import_public, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with _collector_paused():
        globals()[name] = _import_public(name)
    return globals()[name]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Imports make many objects and no garbage. Looking for it would be a fifth of their time."""
    if not gc.isenabled() or gc.get_freeze_count():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.unfreeze()  # moves every object to the oldest generation, without a pass over them
        gc.enable()


def _notebook_view(shown: object) -> str | None:
    from inertia_market.report.page.notebook import html_for

    return html_for(shown)


set_notebook_view(_notebook_view)
