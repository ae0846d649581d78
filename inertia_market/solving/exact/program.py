"""A convex problem, some of whose columns switch units on and off."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from inertia_market.numeric import Array, Indices
from inertia_market.solving.exact.standard_form import StandardForm

# Units whose sizes differ by no more than this part are of one kind.
_ALIKE = 0.1
_ROUNDING = 1e-11


@dataclass(frozen=True)
class Squares:
    """Columns with a quadratic cost. Each is zero if its switch is, or else about low to high."""

    columns: Indices
    switches: Indices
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
    # By unit: its rating, and then the most that it has of anything else that is required.
    sizes: Array

    @cached_property
    def kinds(self) -> Indices:
        """By unit; like sizes are of one kind. The largest that has none yet starts the next."""
        sizes, kind = self.sizes, np.full(len(self.sizes), -1)
        while (left := kind < 0).any():
            first = sizes[np.where(left, sizes[:, 0], -np.inf).argmax()]
            kind[left & np.isclose(sizes, first, _ALIKE, 0).all(axis=1)] = kind.max() + 1
        return kind

    def tighter_rows(self, was: "Program") -> Indices | None:
        """The rows that allow less than they did. None if anything may be allowed that was not."""
        form = self.form
        ours, theirs = (
            (p.on, p.squares.columns, p.form.A.shape, p.form.equalities) for p in (self, was)
        )
        if not all(map(np.array_equal, ours, theirs)):
            return None
        rise, fall = (form.A - was.form.A).tocoo(), was.form.b - form.b
        rows: Indices = np.union1d(rise.row, np.flatnonzero(fall))
        is_tighter = (
            (rise.data > 0) & np.isin(rise.col, self.on),
            fall >= 0,
            rows >= form.equalities,
            (was.least <= self.least) & (self.most <= was.most),
        )
        return rows if all(map(np.all, is_tighter)) else None

    def keeps(self, x: Array, rows: Indices) -> bool:
        """Whether the point keeps these rows, and has every switch where it may be."""
        on, is_kept = x[self.on].round(), (self.form.A @ x - self.form.b)[rows] <= _ROUNDING
        return bool(is_kept.all() and ((self.least <= on) & (on <= self.most)).all())

    def within(self, least: Array, most: Array) -> StandardForm:
        """The convex problem in which the switches lie between these."""
        fixed, form = least == most, self.form
        rows = form.picking(self.on[~fixed])
        form = form.with_rows(rows, most[~fixed]).with_rows(-rows, -least[~fixed])
        return form.with_rows(form.picking(self.on[fixed]), least[fixed], equal=True)
