"""The operator's problem as plain CVXPY, to read, change, solve or write to a file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Unpack

import cvxpy as cp

from inertia_market.errors import InputError
from inertia_market.formulation.fleet import COMMITMENT_BOUNDS, Constraints
from inertia_market.formulation.line_margins import LineMargins
from inertia_market.formulation.market import MarketProblem
from inertia_market.operator.agent import Scheduled
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import RunOptions, prepared, takes_run_options
from inertia_market.simulator.cleared_day import given_commitment
from inertia_market.simulator.model import MarketModel, floor_of
from inertia_market.simulator.posted_tables import CommitmentSource
from inertia_market.solving import CutPool, write_problem

_FORMATS = (".mps", ".lp")


@dataclass(frozen=True, eq=False, repr=False)
class UnitCommitment:
    """The operator's unit commitment as a CVXPY problem, which `build_model` gives.

    A technology's variables and constraints have a column for each period, and a row for each of
    its `units` in order, unless only some units need them.

    Attributes
    ----------
    problem
        The paper's problem (17). Its optimum is the cost less demand's value, in $.
    variables
        The problem's variables, by names such as "generator.energy_mw".
    constraints
        Its constraints, by names such as "balance.energy".
    units
        The names of each technology's units, in the order of the rows.

    Examples
    --------
    >>> import inertia_market as im
    >>> model = im.build_model("illustrative")
    >>> model.units["generator"], model.variables["generator.energy_mw"].shape
    (['G1', 'G2', 'G3', 'G4'], (4, 24))
    >>> model.write("day.lp")
    """

    problem: cp.Problem
    variables: dict[str, cp.Variable]
    constraints: dict[str, cp.Constraint]
    units: dict[str, list[str]]
    _market: MarketProblem
    _further: list[cp.Constraint]

    def __repr__(self) -> str:
        sizes = self.problem.size_metrics
        rows = sizes.num_scalar_eq_constr + sizes.num_scalar_leq_constr
        return f"<UnitCommitment: {sizes.num_scalar_variables:,} variables, {rows:,} constraints>"

    def write(self, file: str | PathLike[str]) -> None:
        """Write the problem for another solver. The objective keeps its constant.

        Parameters
        ----------
        file
            The file to write. Its ending, .mps or .lp, chooses the format.

        Raises
        ------
        InputError
            For another ending, a file that cannot be written, or a market whose secure lines have
            margins that are cones.
        """
        path = Path(file)
        if path.suffix.lower() not in _FORMATS:
            raise InputError(f"{path}: the format is not known. End the name in .mps or .lp.")
        if any(isinstance(f, LineMargins) and f.is_curved for f in self._market.lazy):
            raise InputError(
                f"{path}: the line margins of a secure market are cones, which MPS and LP files "
                "cannot hold. Leave lines out of [security], or solve `problem` in Python."
            )
        with TemporaryDirectory() as scratch:
            written = Path(scratch, f"model{path.suffix.lower()}")
            write_problem(self._market, self._further, self.variables | self.constraints, written)
            try:
                path.write_bytes(written.read_bytes())
            except OSError as error:
                raise InputError(f"{path}: {error.strerror}. Check the path.") from None


@takes_run_options()
def build_model(
    scenario: ScenarioSource,
    *,
    commitment: CommitmentSource | None = None,
    **options: Unpack[RunOptions],
) -> UnitCommitment:
    """State the unit commitment as a CVXPY problem, to read, change, solve or export.

    The problem is the same under every pricing rule. Outages, the nadir and secure lines have too
    many constraints to state. A market with any of them is cleared first, and gets the constraints
    that prove its cost to the `gap`. Such a problem is right for these data only.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or a built-in example's name.
    commitment
        Which units are on, to be taken as given: a CSV file, or a table of 1 and 0 by period and
        unit. By default the operator chooses.
    **options
        The options of a run (`RunOptions`). One that is left out comes from the scenario, or else
        has its default.

    Returns
    -------
    UnitCommitment
        The problem, with its variables and constraints by name.

    Raises
    ------
    InputError
        If the scenario or an option is wrong.
    ClearingError
        If a market that must be cleared first cannot clear.

    Examples
    --------
    >>> import inertia_market as im
    >>> model = im.build_model("illustrative")
    >>> model.problem.is_mixed_integer(), model.constraints["balance.energy"].size
    (True, 24)
    """
    floor = floor_of(MarketModel(prepared(scenario, options), rng=0))
    given = given_commitment(commitment, floor.today.scenario)
    book = floor.book()
    market = MarketProblem(book.offers, book.rules, floor.today.grid)
    further = {}
    if market.lazy:
        further = _lazy_rows(floor.operator.clear(book.offers, book.rules, given), market)
    if given is not None:
        further["generator.given commitment"] = market.holding(market.in_order(given))
    problem = market.unit_commitment(list(further.values()))
    *_, least, most, integrality = problem.constraints[: len(problem.constraints) - len(further)]
    named = dict(_named_constraints(market))
    named |= _numbered("generator", {COMMITMENT_BOUNDS: [least, most], "binary": [integrality]})
    return UnitCommitment(
        problem,
        variables={variable.name(): variable for variable in problem.variables()},
        constraints=named | further,
        units={m.fleet.kind: [offer.name for offer in m.fleet.offers] for m in market.models},
        _market=market,
        _further=list(further.values()),
    )


def _lazy_rows(scheduled: Scheduled, market: MarketProblem) -> dict[str, cp.Constraint]:
    pool = CutPool(market.lazy, like=scheduled.dispatch.pool)
    if scheduled.commitment.lazy_rows is not None:
        pool.take_all(scheduled.commitment.lazy_rows)
    return {f"system.{name}": rows for name, rows in pool.named_constraints().items()}


def _named_constraints(market: MarketProblem) -> Iterator[tuple[str, cp.Constraint]]:
    for model in market.models:
        yield from _numbered(model.fleet.kind, model.constraints).items()
    for purchase in market.purchases:
        yield from _numbered("system", purchase.constraints).items()
    yield from ((f"balance.{product}", row) for product, row in market.balances.items())


def _numbered(owner: str, constraints: Constraints) -> Mapping[str, cp.Constraint]:
    """Several under one name, such as a lower and an upper bound, are numbered from 1."""
    return {
        f"{owner}.{name}" + f" {number}" * (len(group) > 1): constraint
        for name, group in constraints.items()
        for number, constraint in enumerate(group, 1)
    }
