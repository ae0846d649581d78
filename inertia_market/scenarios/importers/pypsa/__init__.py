"""A scenario from a PyPSA network: the dispatch that its `optimize` finds, with sizes fixed."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inertia_market.errors import InputError, raise_problems
from inertia_market.scenarios.importers import additions
from inertia_market.scenarios.importers.draft import Draft
from inertia_market.scenarios.importers.imported import ImportedScenario
from inertia_market.scenarios.importers.pypsa import files, grid, sizes, storage
from inertia_market.scenarios.importers.pypsa.assets import (
    MOST_NAMES,
    Assets,
    distinct_names,
    is_stand_in,
)
from inertia_market.scenarios.importers.pypsa.generators import add_generators, turn_wind_into_farms
from inertia_market.scenarios.importers.pypsa.links import add_links, check_links
from inertia_market.scenarios.importers.pypsa.machines import (
    check_some_machine,
    on_ac_bus,
    report_machines,
    sort_machines,
)
from inertia_market.wording import listing

_SIZED = ("Generator", "StorageUnit", "Store", "Line", "Transformer", "Link")
_KNOWN = {*_SIZED, "Load", "Bus", "Carrier", "GlobalConstraint", "ShuntImpedance"}
_KNOWN |= {"LineType", "TransformerType", "Shape", "SubNetwork"}


def import_pypsa(
    source: str | PathLike[str] | Any,
    *,
    wind_errors: bool = False,
    wind_farms: int = 0,
    wind_mw: float | None = None,
    storage_units: int = 0,
    storage_mw: float | None = None,
    inertia: bool = False,
    commit: bool = False,
    machines: str | Sequence[str] = (),
    keep_sizes: bool = False,
    optimise_sizes: bool = False,
) -> ImportedScenario:
    """Make a scenario from a PyPSA network. It needs the extra `pypsa`.

    With the defaults, running the scenario solves the network's own dispatch, and extendable assets
    take their solved size.

    Parameters
    ----------
    source
        A `pypsa.Network`, a netCDF file or a folder of CSV files.
    wind_errors
        Make the generators with "wind" in their carrier into farms, with typical errors.
    wind_farms
        How many equal wind farms to add.
    wind_mw
        Their total rating. By default it is 30% of the peak load.
    storage_units
        How many equal storage units to add.
    storage_mw
        Their total rating. By default it is 5% of the peak load.
    inertia
        Add typical inertia constants, and a requirement.
    commit
        Let the market also commit the machines that are not committable. Without this they are
        always on, and their inertia is free.
    machines
        Carriers or generators that are spinning machines, besides those that are known.
    keep_sizes
        Give extendable assets the size that they have, in place of their solved size.
    optimise_sizes
        First run PyPSA's own optimisation, on a copy, to size the extendable assets.

    Returns
    -------
    ImportedScenario
        The scenario, with notes on what was assumed or left out.

    Raises
    ------
    InputError
        If PyPSA is not installed, the network cannot be read or stated as a scenario, or an option
        is wrong. `keep_sizes` and `optimise_sizes` exclude each other.

    Examples
    --------
    >>> import pypsa
    >>> import inertia_market as im
    >>> network = pypsa.Network()
    >>> _ = network.add("Bus", "town")
    >>> _ = network.add("Generator", "A", bus="town", p_nom=100, marginal_cost=20)
    >>> _ = network.add("Load", "homes", bus="town", p_set=50)
    >>> round(im.run(im.import_pypsa(network).scenario).total_cost)
    1000
    """
    fleets = additions.Fleets(wind_farms, wind_mw, storage_units, storage_mw)
    if keep_sizes and optimise_sizes:
        raise InputError("--keep-sizes and --optimise-sizes exclude each other. Give one of them.")
    draft, bus_carriers, _ = read_assets(source, keep_sizes, optimise_sizes)
    if wind_errors:
        turn_wind_into_farms(draft)
    units = draft.tables["generators"]
    load = draft.tables["load"]
    named = [machines] if isinstance(machines, str) else list(machines)
    sorts = sort_machines(draft, bus_carriers, named)
    spins = sorts["machine"]
    if inertia or commit:
        report_machines(draft, sorts)
    elif named:
        draft.warnings.append("Without --inertia or --commit, --machine bears only on reserve.")
    if commit:
        steady = ~units.index.isin([*draft.tables["generator_min"], *draft.tables["generator_max"]])
        free = spins & units["must_run"] & steady & (units["p_min_mw"] == 0)
        units.loc[free, ["initial_on_h", "initial_mw"]] = np.nan
        additions.assume_commitment(draft, free)
    wind = additions.invented_wind(load.index, draft.settings["period_hours"])
    fleets.add_to(draft, max(load.sum(axis=1).max(), 0), wind, additions.INVENTED)
    if inertia:
        check_some_machine(draft, sorts)
        if (stores := draft.tables.get("storage")) is not None:
            able = on_ac_bus(stores["bus"], bus_carriers)
            able &= ~is_stand_in(draft, stores["discharge_max_mw"])
            stores.loc[~able, "inertia_max_s"] = 0.0
        additions.add_inertia(draft, spins)
        if (spins & units["must_run"]).any():
            draft.notes.append(
                "A machine that is not committable is always on, so its inertia costs nothing "
                "(--commit)."
            )
    return draft.finished()


def read_assets(
    source: Any, keep_sizes: bool, optimise_sizes: bool
) -> tuple[Draft, pd.Series, list[Assets]]:
    """The draft scenario, each bus's carrier, and the assets that the draft was made of."""
    on_disk = isinstance(source, str | PathLike)
    path = Path(source if on_disk else "network")
    if on_disk:
        files.check_source(path)
    with files.quiet_pypsa() as pypsa:
        draft = Draft(path, {"name": path.resolve().stem, "base_mva": grid.BASE_MVA})
        network = files.read_network(draft, pypsa, path) if on_disk else source
        if not isinstance(network, pypsa.Network):
            raise InputError(
                f"import_pypsa needs a path or a pypsa.Network, not {type(source).__name__}."
            )
        if not on_disk:
            draft.settings["name"] = network.name or path.name
        _check_network(draft, network)
        _warn_of_attributes(draft, network, pypsa.Network())
        problems: list[str] = []
        every = _assets(draft, network, problems)
        sized = every[:-1]
        if keep_sizes:
            sizes.keep_sizes(sized)
        elif not any(assets.extendable().any() for assets in sized):
            draft.notes += ["No asset is extendable, so none is optimised."] * optimise_sizes
        elif optimise_sizes:
            sizes.take_optimal_sizes(sizes.optimised(draft, network), sized)
        else:
            sizes.check_solved(network, sized)
            raise_problems(problems)
            sizes.take_optimal_sizes(network, sized)
        _add_assets(draft, network, every, problems)
    return draft, network.buses["carrier"], every


def _check_network(draft: Draft, network: Any) -> None:
    problems = []
    if network.buses.empty or network.generators.empty:
        problems.append("it has no bus, or no generator. Give a whole PyPSA network.")
    if isinstance(network.snapshots, pd.MultiIndex):
        problems.append("it has investment periods. Export the snapshots and assets of one.")
    if network.has_scenarios:
        problems.append("it has several scenarios. Export one, with get_scenario.")
    for kind in sorted(network.all_components - _KNOWN):
        if len(names := network.components[kind].static.index):
            problems.append(f"{kind} {listing(names, MOST_NAMES)} cannot be stated. Remove it.")
    weights = network.snapshot_weightings
    stored = len(network.storage_units) or len(network.stores)
    hours = weights[["objective", "stores"] if stored else ["objective"]].to_numpy(dtype=float)
    if not (hours.size and hours.min() > 0 and np.allclose(hours, hours[0, 0], rtol=1e-9)):
        problems.append(
            "its snapshot_weightings differ, or are not above 0, and a scenario's periods have one "
            "length. Give all snapshots one weight, for the objective and for stores."
        )
    raise_problems([f"{draft.source}: {problem}" for problem in problems])
    try:
        network.calculate_dependent_values()
    except ValueError as error:
        raise InputError(f"{draft.source}: {error}. Correct the type, or add it.") from None
    draft.settings["period_hours"] = float(hours[0, 0])
    draft.notes.append(
        f"Each snapshot is a period of {hours[0, 0]:g} h. Flows are lossless, and money is in the "
        "network's own currency. A generator that is not committable must run."
    )
    if len(shunts := network.shunt_impedances.index):
        draft.notes.append(f"Shunts are left out, as in PyPSA's optimisation: {listing(shunts)}.")
    draft.warnings += [
        f"GlobalConstraint '{name}' ({row['type']} {row['sense']} {row['constant']:g}) cannot be "
        "stated, and is left out."
        for name, row in network.global_constraints.iterrows()
    ]


def _warn_of_attributes(draft: Draft, network: Any, empty: Any) -> None:
    """PyPSA keeps any attribute that a file gives the network, such as co2_limit, and uses none."""
    for name, value in vars(network).items():
        foreign = name != "now" and name not in dir(empty) and not name.startswith("_")
        if foreign and np.isscalar(value) and pd.notna(value):
            cure = " For a CO₂ cap, set carbon_price." * (name == "co2_limit")
            draft.warnings.append(
                f"The network's {name} ({value!s}) means nothing to today's PyPSA, and is left "
                f"out.{cure}"
            )


def _assets(draft: Draft, network: Any, problems: list[str]) -> list[Assets]:
    """The assets of each kind that has a size, and then the loads."""
    periods = _periods(network.snapshots)
    every = {kind: Assets(network, kind, periods, draft, problems) for kind in (*_SIZED, "Load")}
    check_links(every["Link"], network)
    raise_problems(problems)
    return list(every.values())


def _add_assets(draft: Draft, network: Any, every: list[Assets], problems: list[str]) -> None:
    generators, units, stores, lines, transformers, links, loads = every
    for branches in (lines, transformers):
        grid.leave_out_unbuilt(branches)
    for assets in (generators, units, stores):
        assets.leave_out(assets.size() == 0, "having no size")
    if generators.names.empty:
        raise InputError(f"{draft.source}: no active generator has a p_nom. Give one a size.")
    drawn = loads.by_period("p_set") * -loads["sign"]
    load = drawn.T.groupby(loads["bus"], sort=False).sum().T + 0.0
    if load.empty:
        load = pd.DataFrame({generators["bus"].iloc[0]: 0.0}, load.index)
    draft.tables["load"] = load
    add_generators(draft, generators, network.carriers["co2_emissions"])
    _, unit_names, store_names = distinct_names(generators, units, stores)
    storage.add_storage_units(draft, units, unit_names)
    storage.add_stores(draft, stores, store_names)
    line_names, transformer_names, link_names = distinct_names(lines, transformers, links)
    grid.add_branches(draft, lines, line_names, network.buses["carrier"])
    grid.add_branches(draft, transformers, transformer_names, network.buses["carrier"])
    add_links(draft, links, link_names)
    raise_problems(problems)
    grid.add_buses(draft, network.buses)
    for assets in every:
        assets.report_unread()


def _periods(snapshots: pd.Index) -> pd.Index:
    if isinstance(snapshots, pd.DatetimeIndex):
        precision = "seconds" if snapshots.second.any() else "minutes"
        return pd.Index([stamp.isoformat(timespec=precision) for stamp in snapshots], name="period")
    return pd.Index(snapshots.astype(str), name="period")
