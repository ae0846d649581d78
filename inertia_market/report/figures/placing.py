"""Where to draw each bus: at its coordinates, or else so that distances follow the network."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian, shortest_path
from scipy.sparse.linalg import spsolve
from scipy.spatial.distance import cdist

from inertia_market.numeric import Array, Mask
from inertia_market.scenarios.network import nodes_of
from inertia_market.scenarios.scenario import Scenario

_PIVOTS = 50
# Refining takes time and memory that grow with the square of the number of buses.
_MOST_REFINED = 1000
_ROUNDS = 100


def bus_places(scenario: Scenario) -> pd.DataFrame:
    """`x` and `y` by bus, to one scale."""
    nodes = pd.Index(nodes_of(scenario))
    branches = pd.concat([t[["from_bus", "to_bus"]] for t in (scenario.lines, scenario.links)])
    ends = tuple(nodes.get_indexer(branches[end]) for end in branches)
    joined = sparse.coo_array((np.ones(len(branches)), ends), (len(nodes),) * 2).tocsr()
    joined = ((joined + joined.T) > 0).astype(float)
    places = scenario.buses.reindex(nodes)[["x", "y"]].to_numpy(dtype=float, copy=True)
    known = ~np.isnan(places).any(axis=1)
    _, island = connected_components(joined)
    # Some files have no real coordinates, and give every bus the same point.
    if set(island[known]) != set(island) or 2 * len(np.unique(places[known], axis=0)) < len(nodes):
        return pd.DataFrame(_laid_out(joined), nodes, ["x", "y"])
    if (np.abs(places[known]) <= [180, 80]).all():  # degrees, of which those eastwards are shorter
        places[:, 0] *= np.cos(np.deg2rad(places[known, 1].mean()))
    return pd.DataFrame(_among_neighbours(joined, places, known), nodes, ["x", "y"])


def _among_neighbours(joined: sparse.csr_array, places: Array, known: Mask) -> Array:
    """A bus with no coordinates goes to its neighbours' centre, and then a little aside."""
    if (count := int((~known).sum())) > 0:
        rows = sparse.csr_array(laplacian(joined))[~known]
        centres = spsolve(rows[:, ~known].tocsc(), -rows[:, known] @ places[known])
        turns = 2.4 * np.arange(count)
        aside = 0.03 * np.ptp(places[known], axis=0).max() * np.c_[np.cos(turns), np.sin(turns)]
        places[~known] = centres + aside
    return places


def _laid_out(joined: sparse.csr_array) -> Array:
    """Pivot multidimensional scaling of hop counts, refined by stress majorisation."""
    count = joined.shape[0]
    sources = np.arange(count) if count <= _MOST_REFINED else np.arange(0, count, count // _PIVOTS)
    hops = shortest_path(joined, unweighted=True, indices=sources)
    hops = np.minimum(hops, hops[np.isfinite(hops)].max() + 1)  # between islands
    squares = hops[:: max(len(sources) // _PIVOTS, 1)] ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    _, sizes, directions = np.linalg.svd(centred, full_matrices=False)
    places = directions[:2].T * np.sqrt(sizes[:2])
    places *= hops.max() / np.ptp(places, axis=0).max()
    places += np.random.default_rng(0).normal(0, 0.1, places.shape)  # separates coincident buses
    if count <= _MOST_REFINED:
        weights = np.divide(1, hops**2, np.zeros_like(hops), where=hops > 0)
        inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / count)
        for _ in range(_ROUNDS):
            pull = weights * hops / cdist(places, places).clip(min=1e-9)
            places = inverse @ (pull.sum(axis=1)[:, None] * places - pull @ places)
    return np.asarray(places)
