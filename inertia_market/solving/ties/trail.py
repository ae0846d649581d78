"""How a problem's ties were narrowed, for one with other numbers to follow while it can."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.resuming import is_like
from inertia_market.solving.scaling import Scaling
from inertia_market.solving.standard_form import StandardForm
from inertia_market.solving.ties.steps import LinearStep, SquaredStep


@dataclass
class Part:
    """The entries that may move and matter to a criterion, and the scaled equations of them."""

    free: Indices
    matrix: sparse.csr_array
    # All that may move, and their step for one of the `free`.
    moved: Indices
    completed: Callable[[Array], Array]
    # On a trail: the criterion's entries and those settled before; and those settled after.
    asked: bytes = b""
    before: bytes = b""
    settled: Mask = field(default_factory=lambda: np.zeros(0, dtype=bool))
    best: LinearStep | SquaredStep | None = None

    def has_entries_of(self, other: "Part") -> bool:
        ours, theirs = (
            (p.settled, p.free, p.matrix.indptr, p.matrix.indices) for p in (self, other)
        )
        return self.asked == other.asked and all(map(np.array_equal, ours, theirs))


@dataclass(frozen=True)
class Trail:
    form: StandardForm
    scaling: Scaling
    matrix: sparse.csr_array
    parts: list[Part]

    @staticmethod
    def of(
        form: StandardForm, like: "Trail | None", matrix: Callable[[], sparse.sparray]
    ) -> "Trail":
        """The one that it is `like`, if that suits the form, or else an empty one."""
        if like is None or not is_like(form, like.form):
            return Trail(form, Scaling.of(form), sparse.csr_array(matrix()), [])
        if np.array_equal(form.A.data, like.form.A.data):
            return like
        whole = sparse.csr_array(matrix())
        changed = (whole != like.matrix).indices
        # Where equations have changed, a part must be made again, and only its step is of use.
        parts = [p if p.settled[changed].all() else replace(p, before=b"") for p in like.parts]
        return Trail(form, like.scaling, whole, parts)
