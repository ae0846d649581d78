"""Results as people read them."""

from typing import TYPE_CHECKING

if not TYPE_CHECKING:
    import lazy_loader

    # `figures` is a public name, and needs Plotly, which the terminal's views should not wait for.
    __getattr__, _, _ = lazy_loader.attach(__name__, ["figures"])
