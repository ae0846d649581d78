"""The sizes of extendable assets: solved, as they stand, or optimised first."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from inertia_market.errors import ClearingError, InputError
from inertia_market.scenarios.importers.draft import Draft
from inertia_market.scenarios.importers.pypsa.assets import Assets, snapped

_CURE = (
    "Give --keep-sizes to take the sizes as they stand, or --optimise-sizes to run PyPSA's own "
    "optimisation first (keep_sizes or optimise_sizes in Python)."
)


def keep_sizes(sized: Sequence[Assets]) -> None:
    for assets in sized:
        name = assets.size_name
        extendable = assets.extendable()
        assets.note(extendable, f"extendable, and kept at {name} with no capital cost.")
        assets.warn(
            extendable & _breaks_bounds(assets, assets[name]),
            f"{name} is kept, though {name}_min, {name}_max or {name}_set rules it out.",
        )


def check_solved(network: Any, sized: Sequence[Assets]) -> None:
    """A size of 0 is also PyPSA's default, so it counts only beside the results of a solve."""
    has_results = pd.notna(network.objective) if network.is_solved else False
    has_results |= not (network.buses_t["marginal_price"].empty and network.generators_t["p"].empty)
    for assets in sized:
        name = assets.size_name
        extendable = assets.extendable()
        solved = assets[f"{name}_opt"].clip(lower=0)
        unsolved = extendable & (solved == 0) & (not has_results)
        assets.refuse(unsolved, f"extendable, but the network has not been solved. {_CURE}")
        assets.refuse(
            extendable & ~unsolved & _breaks_bounds(assets, solved),
            f"{name}_opt breaks {name}_min, {name}_max or {name}_set, so the network has not been "
            f"solved as it now is. {_CURE}",
        )
        assets.warn(
            extendable & (solved == 0) & (assets[name] > 0),
            f"{name}_opt is 0, and is taken in place of {name}. If it was added after the network "
            "was solved, give --keep-sizes or --optimise-sizes.",
        )


def take_optimal_sizes(solved: Any, sized: Sequence[Assets]) -> None:
    for assets in sized:
        name = assets.size_name
        extendable = assets.extendable()
        assets.note(extendable, f"extendable, and fixed at {name}_opt with no capital cost.")
        optimal = solved.components[assets.kind].static.loc[assets.names, f"{name}_opt"]
        assets.resize(extendable, optimal.clip(lower=0))


def _breaks_bounds(assets: Assets, size: pd.Series) -> pd.Series:
    name = assets.size_name
    fixed = assets.get(f"{name}_set", np.nan)
    least, most = np.fmax(assets[f"{name}_min"], fixed), np.fmin(assets[f"{name}_max"], fixed)
    # Interior-point solvers, which PyPSA's large models use, keep a bound only so closely.
    return (snapped(size, least, 1e-3) < least) | (snapped(size, most, 1e-3) > most)


def optimised(draft: Draft, network: Any) -> Any:
    """A solved copy. The model of an earlier solve cannot be copied, and is not needed."""
    network = deepcopy(network, {id(network._model): None})
    for branches in (network.lines, network.transformers):  # PyPSA fails on those not built
        endless = np.isinf(branches["x_pu_eff"].astype(float))
        branches.loc[endless & ~branches["s_nom_extendable"], "active"] = False
    try:
        # Given the model directly and not in a file, HiGHS prints its banner.
        _, condition = network.optimize(
            solver_name="highs", io_api="lp", progress=False, solver_options={"output_flag": False}
        )
    except Exception as error:  # PyPSA passes on whatever its checks, linopy or HiGHS raise
        reason = " ".join(str(error).split()) or type(error).__name__
        raise InputError(
            f"{draft.source}: PyPSA cannot optimise it ({reason:.200}). Correct the network, or "
            "give --keep-sizes."
        ) from None
    finally:
        # While HiGHS's scheduler is left, a later solve with another number of threads fails.
        if (highs := getattr(network._model, "solver_model", None)) is not None:
            highs.resetGlobalScheduler(False)
    if condition != "optimal":
        raise ClearingError(
            f"{draft.source}: PyPSA's optimisation ended as '{condition}', and gave no sizes. "
            "Correct the network, or give --keep-sizes."
        )
    draft.notes.append("PyPSA's own optimisation, with HiGHS, chose the extendable assets' sizes.")
    return network
