"""The number to look at first when a solver runs out of precision."""

from collections.abc import Iterator

import numpy as np

from inertia_market.scenarios.scenario import Scenario, tables_of

_ENDINGS = {
    "amount": ("_mw", "_mwh", "_mws", "_mw_per_h"),
    "cost": ("cost", "cost_per_h", "price", "value_of_lost_load"),
}
# Solvers keep about twice as many digits as this factor has.
_FAR = 1e5


def extreme_cell(scenario: Scenario) -> str:
    """A sentence on the number farthest from others of its kind; empty if none is far."""
    farthest = np.log(_FAR)
    words = ""
    for kind, endings in _ENDINGS.items():
        cells = {place: size for place, size in _cells(scenario, endings) if 0 < size < np.inf}
        if not cells:
            continue
        usual = np.quantile(list(cells.values()), 0.5, method="lower")
        for place, size in cells.items():
            if (distance := abs(np.log(size / usual))) > farthest:
                farthest = distance
                words = (
                    f"The likely cause is {place}: {size:g}, where a usual {kind} is {usual:g}. "
                    "Bring it nearer to the others."
                )
    return words


def _cells(scenario: Scenario, endings: tuple[str, ...]) -> Iterator[tuple[str, float]]:
    """The place and size of each number of one kind. A series counts by each column's largest."""
    for name, table in tables_of(scenario).items():
        if table.empty:
            continue
        sizes = table.select_dtypes("number").abs()
        if table.index.name == "period":
            if (endings is _ENDINGS["cost"]) == name.endswith("cost"):
                for column, values in sizes.fillna(0).items():
                    yield f"{name}.csv, period {values.idxmax()}, {column}", values.max()
            continue
        for column, values in sizes.items():
            if str(column).endswith(endings) and column != "quadratic_cost":
                yield from ((f"{name}.csv, {row}, {column}", size) for row, size in values.items())
    for setting, value in scenario.settings.market.model_dump().items():
        if setting.endswith(endings) and value:
            yield f"scenario.toml, {setting}", abs(value)
