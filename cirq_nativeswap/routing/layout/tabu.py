"""Tabu search for a placement in which partners cost little to bring together.

This is the quadratic assignment problem. With spin u at place p(u), the search lowers

    C = Σ W[u, v] · cost[p(u), p(v)],

summed over the edges (u, v). The weights W start at 1. At a local minimum, every edge that still
has a cost gains 1 in weight, which drives the search out again (the breakout method).
"""

import networkx as nx
import numpy as np

from cirq_nativeswap.routing.layout.subgraph import Adjacency

#: Two spins that were exchanged are tabu for this many moves, plus a random number below the
#: spread. A fixed tenure would let the search fall into a cycle of that length.
_TENURE, _TENURE_SPREAD = 3, 8
#: The change in C that a tabu exchange is given, so that it is made only if there is no other.
_TABU = 1e6
#: Random numbers below this break ties. It is less than any real change in C.
_TIE_NOISE = 0.01
#: Once in so many moves the weights shrink by this factor, so that old minima are forgotten.
_DECAY_PERIOD, _DECAY = 20, 0.9


def adjacency_matrix(partners: Adjacency, size: int) -> np.ndarray:
    """Returns the 0/1 matrix of a graph, padded with empty rows to `size`."""
    matrix = np.zeros((size, size), np.float32)
    for spin, others in enumerate(partners):
        matrix[spin, list(others)] = 1
    return matrix


def aligned(partners: Adjacency, host: Adjacency) -> np.ndarray:
    """Returns a place in `host` for each spin, with both graphs in Cuthill-McKee order.

    That order is breadth-first, so two long, thin graphs come to lie along each other. Spins
    beyond the given ones stand for the places that are left empty.
    """
    spins, places = (
        list(nx.utils.cuthill_mckee_ordering(nx.from_dict_of_lists(dict(enumerate(graph)))))
        for graph in (partners, host)
    )
    return np.array(places)[np.argsort([*spins, *range(len(spins), len(places))])]


class TabuSearch:
    """The state of a search, which the caller advances one move at a time.

    Args:
        adjacency: The 0/1 matrix of the edges, with a row for each place.
        cost: What an edge costs between each two places. It is symmetric and 0 on its diagonal.
            Multiples of 1/8 add without rounding, so every machine makes the same moves.
        places: The place of each spin to start from. The attribute `places` is the present one.
    """

    def __init__(self, adjacency: np.ndarray, cost: np.ndarray, places: np.ndarray) -> None:
        self._adjacency, self.places = adjacency, places.copy()
        self._tabu_until = np.zeros(adjacency.shape, np.int32)
        self._moves = 0
        self.set_cost(cost)

    def set_cost(self, cost: np.ndarray) -> None:
        """Goes on from the present places with another cost, and with all weights back at 1."""
        self._cost = cost[np.ix_(self.places, self.places)].astype(np.float32)
        self._weight = self._adjacency.copy()

    def total(self) -> float:
        """Returns the cost of all edges, without the weights."""
        return float(np.vdot(self._adjacency, self._cost)) / 2

    def move(self, rng: np.random.Generator) -> None:
        """Makes the best exchange that is not tabu, of a spin u with a costly edge and any spin v.

        With c[u, v] = cost[p(u), p(v)], the product M = W c holds in M[u, v] what the edges of u
        would cost from the place of v. Exchanging the two changes C by

            ΔC = (M[u, v] - M[u, u]) + (M[v, u] - M[v, v]) + 2 W[u, v] c[u, v].
        """
        self._moves += 1
        weight, cost = self._weight, self._cost
        costly = np.logical_and(self._adjacency, cost)
        elsewhere = weight @ cost
        elsewhere -= elsewhere.diagonal()[:, None].copy()
        change = elsewhere + elsewhere.T + 2 * weight * cost
        change += _TIE_NOISE * rng.random(change.shape, np.float32)
        change[self._tabu_until > self._moves] = _TABU
        change[~costly.any(axis=1)] = np.inf
        np.fill_diagonal(change, np.inf)
        u, v = divmod(int(change.argmin()), len(change))
        if change[u, v] > -_TIE_NOISE:  # A local minimum.
            weight += costly
        if self._moves % _DECAY_PERIOD == 0:  # Rounded, so that an edge keeps a whole weight ≥ 1.
            self._weight = np.floor(_DECAY * weight + 0.5 * self._adjacency)
        for array in (self.places, cost, cost.T):
            array[u], array[v] = array[v].copy(), array[u].copy()
        tenure = _TENURE + rng.integers(_TENURE_SPREAD)
        self._tabu_until[u, v] = self._tabu_until[v, u] = self._moves + tenure
