"""A MATPOWER case as tables, with the columns that a DC model uses. See MATPOWER's `caseformat`."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from inertia_market.errors import InputError, raise_problems
from inertia_market.numeric import Array
from inertia_market.scenarios.importers.matpower.mat_file import read_mat_fields
from inertia_market.scenarios.importers.matpower.syntax import RESAVE, Field, read_fields

# Each column's number in the format. One that is past a matrix's last is 0.
_COLUMNS = {
    "bus": {"bus_i": 1, "type": 2, "Pd": 3, "Gs": 5},
    "gen": {"bus": 1, "status": 8, "Pmax": 9, "Pmin": 10, "ramp_30": 19},
    "branch": {"fbus": 1, "tbus": 2, "x": 4, "rateA": 6, "ratio": 9, "angle": 10, "status": 11}
    | {"angmin": 12, "angmax": 13, "rateB": 7, "rateC": 8},
    "gencost": {"model": 1, "startup": 2, "shutdown": 3, "n": 4},
    "dcline": {"fbus": 1, "tbus": 2, "status": 3, "Pmin": 10, "Pmax": 11, "loss0": 16, "loss1": 17},
}
_LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "gencost": 5, "dcline": 3, "dclinecost": 5}
_MAY_BE_INFINITE = ("rateA", "rateB", "rateC", "angmin", "angmax", "ramp_30", "Pmax", "Pmin")
# With these a case adds its own constraints and costs to the optimal power flow.
_EXTENSIONS = ("A", "N", "Cw", "H")
_READ = ("version", "baseMVA", "genfuel", "dclinecost", *_COLUMNS)
_LABELS = ("areas", "bus_name", "gen_name", "branch_name", "gentype")
_ISOLATED = 4


@dataclass(frozen=True)
class Case:
    """Each table is indexed by row number, from 1, and has the file's `line` for each row."""

    path: Path
    base_mva: float
    bus: pd.DataFrame
    gen: pd.DataFrame
    branch: pd.DataFrame
    gencost: pd.DataFrame
    # Columns 5 onwards of gencost, a row for each of its rows.
    cost_terms: Array
    dcline: pd.DataFrame
    dcline_costs: Array
    unread_fields: list[str]

    @property
    def live_buses(self) -> pd.DataFrame:
        return self.bus[self.bus["type"] != _ISOLATED]

    def refuse(self, matrix: str, wrong: pd.Series, problem: str) -> None:
        """Stop if any of these rows is `wrong`. `problem` may name columns in braces."""
        _refuse(self.path, matrix, getattr(self, matrix), wrong, problem)


def read_case(path: Path) -> Case:
    fields = read_mat_fields(path) if path.suffix.casefold() == ".mat" else read_fields(path)
    fields = dict.fromkeys(("dcline", "dclinecost"), Field("[]", 0)) | fields
    _check_fields(path, fields)
    matrices = {name: _matrix(path, name, fields[name]) for name in _COLUMNS}
    tables = {name: _table(path, name, *matrix) for name, matrix in matrices.items()}
    if matrices["dcline"][1].shape[1] < max(_COLUMNS["dcline"].values()):
        problem = "a DC line in service needs 17 columns. Give them all, or set its status to 0."
        _refuse(path, "dcline", tables["dcline"], tables["dcline"]["status"] > 0, problem)
    fuels = fields["genfuel"].texts() if "genfuel" in fields else []
    tables["gen"]["fuel"] = fuels if len(fuels) == len(tables["gen"]) else ""
    case = Case(
        path,
        _base_mva(path, fields["baseMVA"]),
        bus=tables["bus"],
        gen=tables["gen"],
        branch=tables["branch"],
        gencost=tables["gencost"],
        cost_terms=matrices["gencost"][1][:, len(_COLUMNS["gencost"]) :],
        dcline=tables["dcline"],
        dcline_costs=_matrix(path, "dclinecost", fields["dclinecost"])[1],
        unread_fields=[f"mpc.{name}" for name in fields if name not in (*_READ, *_LABELS)],
    )
    _check_references(case, fields["gencost"].line)
    return case


def _place(path: Path, line: int) -> str:
    """A .mat file has no lines, which is given as line 0."""
    return f"{path}, line {line}" if line else str(path)


def bus_names(numbers: pd.Series) -> pd.Series:
    return numbers.astype("int64").astype(str)


def _check_fields(path: Path, fields: Mapping[str, Field]) -> None:
    problems = [
        f"{path}: mpc.{name} is missing. "
        + ("A market needs costs: add a row for each generator" if name == "gencost" else "Add it")
        + ", or get the whole file if it was cut short."
        for name in ("baseMVA", "bus", "gen", "branch", "gencost")
        if name not in fields
    ]
    problems += [
        f"{_place(path, fields[name].line)}: mpc.{name} adds constraints or costs that the market "
        "cannot hold. Remove it."
        for name in _EXTENSIONS
        if name in fields and fields[name].rows()
    ]
    if "version" in fields and fields["version"].text.strip("'\"") != "2":
        problems.append(
            f"{_place(path, fields['version'].line)}: only version 2 of the format is read. "
            + RESAVE.format(name=path.name)
        )
    raise_problems(problems)


def _base_mva(path: Path, field: Field) -> float:
    text = field.text.strip("[] ")
    if not (_is_number(text) and 0 < float(text) < np.inf):
        raise InputError(f"{_place(path, field.line)}: mpc.baseMVA is {text}. Make it above 0.")
    return float(text)


def _matrix(path: Path, name: str, field: Field) -> tuple[list[int], Array]:
    rows = field.rows()
    least = _LEAST_COLUMNS[name]
    if not rows and name in ("bus", "gen"):
        raise InputError(f"{_place(path, field.line)}: mpc.{name} is empty. Give it a row.")
    widths = Counter(len(cells) for _, cells in rows)
    width = max(widths.most_common(1)[0][0], least) if rows else least
    values = np.empty((len(rows), width))
    for at, (line, cells) in enumerate(rows):
        try:
            numbers = [float(cell) for cell in cells]
        except ValueError:
            cell = next(cell for cell in cells if not _is_number(cell))
            raise InputError(
                f"{_place(path, line)}: '{cell:.40}' in mpc.{name} is not a number. Write one, or "
                f"if it is MATLAB code: {RESAVE.format(name=path.name)}"
            ) from None
        if len(cells) != width:
            raise InputError(
                f"{_place(path, line)}: this row of mpc.{name} has {len(cells)} numbers, not "
                f"{width}. Give every row the same columns, with a point in decimals."
            )
        values[at] = numbers
    return [line for line, _ in rows], values


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _table(path: Path, name: str, lines: list[int], values: Array) -> pd.DataFrame:
    columns = _COLUMNS[name]
    table = pd.DataFrame(values, range(1, len(values) + 1), range(1, values.shape[1] + 1))
    table = table.reindex(columns=list(columns.values()), fill_value=0.0)
    table = table.set_axis(list(columns), axis=1).assign(line=lines)
    for column in columns:
        wrong = table[column].isna() if column in _MAY_BE_INFINITE else ~np.isfinite(table[column])
        _refuse(path, name, table, wrong, f"{column} is {{{column}}}. Make it a finite number.")
    return table


def _check_references(case: Case, cost_line: int) -> None:
    numbers = case.bus["bus_i"]
    improper = (numbers % 1 != 0) | ~numbers.between(0, 1e15)
    case.refuse("bus", improper, "{bus_i:g} is not a bus number. Make it a positive whole number.")
    case.refuse("bus", numbers.duplicated(), "bus {bus_i:.0f} is repeated. Renumber one.")
    untyped = ~case.bus["type"].isin(range(1, _ISOLATED + 1))
    case.refuse("bus", untyped, "{type:g} is not a bus type. Make it 1, 2, 3 or 4.")
    for matrix, column in (("gen", "bus"), ("branch", "fbus"), ("branch", "tbus")):
        unknown = ~getattr(case, matrix)[column].isin(numbers)
        case.refuse(matrix, unknown, f"mpc.bus has no bus {{{column}:.10g}}. Correct {column}.")
    links = case.dcline[case.dcline["status"] > 0]
    for column in ("fbus", "tbus"):
        unknown = ~links[column].isin(numbers)
        case.refuse("dcline", unknown, f"mpc.bus has no bus {{{column}:.10g}}. Correct {column}.")
    if len(links) and len(case.dcline_costs) not in (0, len(case.dcline)):
        raise InputError(f"{case.path}: give mpc.dclinecost one row for each row of mpc.dcline.")
    if len(case.gencost) not in (len(case.gen), 2 * len(case.gen)):
        raise InputError(
            f"{_place(case.path, cost_line)}: mpc.gencost has {len(case.gencost)} rows, and "
            f"mpc.gen has {len(case.gen)}. Give one for each generator, in service or not."
        )


def _refuse(path: Path, matrix: str, table: pd.DataFrame, wrong: pd.Series, problem: str) -> None:
    raise_problems(
        [
            f"{_place(path, row['line'])} (mpc.{matrix}, row {number}): {problem.format(**row)}"
            for number, row in table.loc[wrong.index[wrong]].to_dict("index").items()
        ]
    )
