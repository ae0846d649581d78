"""How a problem's ties were narrowed, for one with other costs to follow while it can."""

from collections.abc import Callable
from dataclasses import dataclass

from scipy import sparse

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.solving.resuming import differs_in_cost_only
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
    asked: tuple[bytes, bytes] = (b"", b"")
    settled: Mask | None = None
    best: LinearStep | SquaredStep | None = None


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
        if like and differs_in_cost_only(form, like.form):
            return like
        return Trail(form, Scaling.of(form), sparse.csr_array(matrix()), [])
