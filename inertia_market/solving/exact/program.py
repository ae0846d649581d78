"""A convex problem, some of whose columns are commitment binaries."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from inertia_market.numeric import Array, Indices
from inertia_market.solving.exact.standard_form import StandardForm


@dataclass(frozen=True)
class Squares:
    """Columns with a quadratic cost. Each is 0 if its binary is, else roughly `low` to `high`."""

    columns: Indices
    binaries: Indices
    low: Array
    high: Array

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Program:
    """The columns `on`, by unit and period, are each `least` or `most`, which are 0 or 1.

    The form leaves them unbounded, for each use to fix, relax or make binary.
    """

    form: StandardForm
    on: Indices
    least: Array
    most: Array
    squares: Squares
    # By unit: its rating, and then the most that it offers of each other required product.
    sizes: Array

    def within(self, least: Array, most: Array) -> StandardForm:
        """The convex problem in which the binaries lie between these."""
        fixed = least == most
        form = self.form
        rows = form.picking(self.on[~fixed])
        form = form.with_rows(rows, most[~fixed]).with_rows(-rows, -least[~fixed])
        return form.with_rows(form.picking(self.on[fixed]), least[fixed], equal=True)
