"""A unit commitment as an MPS or LP file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import cvxpy as cp
import highspy
import numpy as np

from inertia_market.formulation.market import MarketProblem
from inertia_market.numeric import Indices
from inertia_market.solving.errors import SolverError
from inertia_market.solving.exact.compiling import compile_market
from inertia_market.solving.exact.highs import Linear
from inertia_market.solving.exact.standard_form import StandardForm


def write_problem(
    market: MarketProblem,
    further: Sequence[cp.Constraint],
    names: Mapping[str, cp.Variable | cp.Constraint],
    path: Path,
) -> None:
    """The objective is in $. Columns and rows are called after `names`, with their positions."""
    program = compile_market(market, further, StandardForm.of)
    form = program.form
    hours = market.rules.period_hours
    linear = Linear.of(replace(form, q=hours * form.q, offset=hours * form.offset))
    solver = linear.narrowed(program.on, program.least, program.most).loaded()
    binary = program.on.ravel()
    solver.changeColsIntegrality(len(binary), binary, np.ones(len(binary), dtype=np.uint8))
    if (squared := np.flatnonzero(form.P.diagonal())).size:
        starts = np.searchsorted(squared, np.arange(len(form.q) + 1))
        layout = int(highspy.HessianFormat.kTriangular)
        weights = hours * form.P.diagonal()[squared]
        solver.passHessian(len(form.q), len(squared), layout, starts, squared, weights)
    column_names = [f"squared({at})" for at in range(len(form.q))]
    row_names = [f"definition({at})" for at in range(len(form.b))]
    for name, part in names.items():
        if isinstance(part, cp.Variable) and part.id in form.first_column:
            _name_entries(column_names, form.columns(part), name)
        elif isinstance(part, cp.Constraint) and part.id in form.first_row:
            _name_entries(row_names, form.rows(part), name)
    for at, name in enumerate(column_names):
        solver.passColName(at, name)
    for at, row in enumerate(Linear.rows_kept_of(form).tolist()):
        solver.passRowName(at, row_names[row])
    if solver.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS could not write the model.")


def _name_entries(names: list[str], positions: Indices, name: str) -> None:
    plain = re.sub(r"[^A-Za-z0-9.]+", "_", name)
    for index, at in np.ndenumerate(positions):
        names[at] = f"{plain}({','.join(map(str, index))})"
