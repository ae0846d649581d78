"""Each technique of the fast engine, with its switch and its thresholds.

None of them changes an optimum or makes a bound invalid. They change only the time taken, and
which commitment within the gap is found. docs/speed.md says what each is worth.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class FastOptions:
    """A "share of the gap" is a multiple of the cost, in $, that the user's gap allows."""

    # Branch and cut on the loaded relaxation, for a small market (branch_and_cut.py).
    branch_and_cut: bool = True
    # A market with no more free binaries than this is small.
    few_binaries: int = 200
    tree_nodes: int = 400
    # Among identical units a branch only moves the fraction to a twin. The tree gives up after so
    # many branches that did not raise the bound, if they are also this fraction of all branches.
    tree_stalls: int = 8
    stalled_fraction: float = 0.25
    # A binary above this value is tried at 1 first, which is the likelier way to a solution.
    branch_up_from: float = 0.3

    # Gomory's mixed-integer cuts in that tree (gomory_cuts.py).
    gomory_cuts: bool = True
    root_cut_rounds: int = 3
    cut_every_nodes: int = 4
    # With no more fractional binaries than this at the root, branching is quicker than cuts.
    few_fractional: int = 2
    # A binary nearer than this to 0 or 1 gives no cut, since rounding errors would spoil it.
    gomory_away: float = 0.005

    # Dantzig–Wolfe decomposition by period, where only storage links them (dantzig_wolfe.py).
    dantzig_wolfe: bool = True
    dantzig_wolfe_rounds: int = 8
    # The share of the gap that the periods' MILPs may leave open together.
    periods_share: float = 0.2
    # It ends when it has stalled with the master's cost within this share of the gap of the bound.
    master_share: float = 0.4

    # Lagrangian relaxation of the balances, with Marsten's boxstep (lagrangian.py).
    lagrangian_relaxation: bool = True
    # It is for markets with more binaries than this, linked periods and no network.
    many_binaries: int = 20_000
    lagrangian_rounds: int = 12
    # A row is dualised if its entries outnumber this fraction of the units.
    coupling_fraction: float = 0.5
    # How often a step that lowered the bound is halved.
    lagrangian_halvings: int = 2
    # The box's first half-width as a fraction of the mean price, and its growth where it binds.
    box_size: float = 0.2
    box_growth: float = 5
    # Prices that could raise the bound by no more than this share of the gap are good enough.
    lagrangian_share: float = 0.4
    # In a second rounding, binaries that are at least these values are set to 1, in turn.
    rounding_levels: tuple[float, ...] = (0.6, 0.3)
    # Units are solved in batches of about so many columns, here and for a crash basis.
    batch_columns: int = 2000

    # Berthold's RENS (rens.py).
    rens: bool = True
    # The MILP of a neighbourhood is solved to this share of the gap, in at most so many nodes, and
    # at most so many times while its solutions break lazy rows.
    neighbourhood_share: float = 0.1
    neighbourhood_nodes: int = 100
    neighbourhood_attempts: int = 3

    # Before RENS, large units that are nearly off are fixed off (variable_fixing.py).
    variable_fixing: bool = True
    # A binary below the first is nearly off. A unit above the second, as a fraction of the largest,
    # is large.
    near_zero: float = 0.25
    large_unit: float = 0.17
    fixing_rounds: int = 3

    # Branching on how many like units run, a form of orbital branching (count_branching.py).
    count_branching: bool = True
    # Units whose sizes differ by no more than this fraction are alike.
    like_units: float = 0.1
    count_branches: int = 400
    # Lazy rows that add less than this share of the gap to a branch's bound are left out of it.
    count_share: float = 0.03
    # A branch that raises the bound by less than this share of the gap is not rounded again.
    reround_share: float = 0.09
    # RENS takes over once the largest fraction, in MW, is this multiple of the root's. On a
    # network it does so later, since it is solved again for each line that it overloads.
    round_from: float = 0.3
    round_from_on_network: float = 0.15
    # If RENS leaves the gap open, it is tried again once that fraction has shrunk by this factor.
    round_again_from: float = 0.5

    # Sifting: the columns of units that are off all day are priced in when needed (sifting.py).
    sifting: bool = True
    # A one-period row with more entries than this is taken to be shared by units.
    unit_row_entries: int = 12
    # At most so many units are priced in at once, each with at least this fraction of the
    # largest gain.
    sift_units: int = 3
    sift_gain: float = 0.3
    # Units stay out while together they could gain only this fraction of the cuts' precision.
    sift_precision: float = 0.2

    # Ramps and minimum times as lazy constraints (relaxation.py).
    lazy_time_coupling: bool = True
    # The first bound is tightened only while that adds more than this share of the gap.
    root_share: float = 0.02

    # Lines' limits as lazy constraints, by shift factors (lazy_rows.py).
    lazy_line_limits: bool = True
    # A lazy row is added before the search if the relaxation uses this fraction of its limit.
    nearly_binding: float = 0.9

    # Frangioni and Gentile's perspective cuts (perspective_cuts.py). They have no switch, since
    # HiGHS takes no quadratic cost beside binaries. They may understate the cost by this share of
    # the gap, after at most so many rounds. For this a gap counts as no smaller than the last.
    cut_precision: float = 0.05
    cut_rounds: int = 12
    finest_cut_gap: float = 1e-5
    # With more squares than this, each starts with so many tangents; otherwise with one.
    few_squares: int = 400
    seed_tangents: int = 5
    # The share of the gap that the whole MILP gets, since the cuts need the rest.
    milp_share: float = 0.8

    # Coefficient tightening (coefficient_tightening.py) guards against wrong answers, so it has no
    # switch either. A coefficient is cut down if it is this many times what could be used;
    # in the careful pass, the second. Bounds are propagated for so many rounds to find that.
    oversized: float = 16
    oversized_if_careful: float = 2
    propagation_rounds: int = 5
    # The problem is rescaled if its median rating, or its largest cost, is outside these ranges
    # (conditioning.py).
    usual_ratings: tuple[float, float] = (0.5, 1e5)
    usual_largest_cost: tuple[float, float] = (1.0, 1e6)

    # The last step: the whole MILP. Without it the gap may stay open, which only tests want.
    whole_milp: bool = True

    # Fixed columns are substituted before an interior-point solve (exact/fixing.py).
    presolve: bool = True

    # A crash basis from a guess at the prices, for relaxed markets with more matrix entries than
    # this (crash_basis.py).
    crash_basis: bool = True
    crash_entries: int = 30_000

    # Matrices are read straight from the expression trees (affine.py).
    direct_compilation: bool = True

    @classmethod
    def in_force(cls) -> "FastOptions":
        return _IN_FORCE.get() or cls()

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Engines that are made within this block have these options."""
        token = _IN_FORCE.set(self)
        try:
            yield
        finally:
            _IN_FORCE.reset(token)


_IN_FORCE: ContextVar[FastOptions | None] = ContextVar("fast options", default=None)
