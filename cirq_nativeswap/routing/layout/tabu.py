"""Tabu search for a placement in which coupled spins cost little to bring together."""

import networkx as nx
import numpy as np

from cirq_nativeswap.routing.layout.subgraph import Adjacency


def adjacency_matrix(partners: Adjacency, size: int) -> np.ndarray:
    """Returns the 0/1 matrix of a graph, padded with empty rows to `size`."""
    matrix = np.zeros((size, size), np.float32)
    for spin, others in enumerate(partners):
        matrix[spin, list(others)] = 1
    return matrix


def aligned(partners: Adjacency, host: Adjacency) -> np.ndarray:
    """Returns places that lay two graphs along each other, each in breadth-first order.

    Spins beyond the given ones stand for the places that are left empty.
    """
    spins, places = (
        list(nx.utils.cuthill_mckee_ordering(nx.from_dict_of_lists(dict(enumerate(graph)))))
        for graph in (partners, host)
    )
    return np.array(places)[np.argsort([*spins, *range(len(spins), len(places))])]


class Assignment:
    """Spin i is at `places[i]`, and an edge costs `cost[place, place]`.

    Edges that keep a cost weigh more and more, which drives the search out of local minima.
    """

    def __init__(self, adjacency: np.ndarray, cost: np.ndarray, places: np.ndarray) -> None:
        self._adjacency, self.places = adjacency, places.copy()
        self._barred_until = np.zeros(adjacency.shape, np.int32)
        self._clock = 0
        self.set_cost(cost)

    def set_cost(self, cost: np.ndarray) -> None:
        """Starts over from the present places with another symmetric cost, 0 on its diagonal."""
        self._cost = cost[np.ix_(self.places, self.places)].astype(np.float32)
        self._weight = self._adjacency.copy()

    def total(self) -> float:
        """Returns the cost of all edges."""
        return float(np.vdot(self._adjacency, self._cost)) / 2

    def move(self, rng: np.random.Generator) -> None:
        """Exchanges a spin that has a costly edge with the best other that is not tabu."""
        self._clock += 1
        weight, cost = self._weight, self._cost
        costly = np.logical_and(self._adjacency, cost)
        elsewhere = weight @ cost
        elsewhere -= elsewhere.diagonal()[:, None].copy()
        change = elsewhere + elsewhere.T + 2 * weight * cost
        change += 0.01 * rng.random(change.shape, np.float32)
        change[self._barred_until > self._clock] = 1e6
        change[~costly.any(axis=1)] = np.inf
        np.fill_diagonal(change, np.inf)
        u, v = divmod(int(change.argmin()), len(change))
        if change[u, v] > -0.01:
            weight += costly
        if self._clock % 20 == 0:  # Whole weights and costs in eighths add without rounding.
            self._weight = np.floor(0.9 * weight + 0.5 * self._adjacency)
        for array in (self.places, cost, cost.T):
            array[u], array[v] = array[v].copy(), array[u].copy()
        self._barred_until[u, v] = self._barred_until[v, u] = self._clock + 3 + rng.integers(8)
