"""The problem's graph and the chip's, as the arrays that the compiled searches read."""

from typing import NamedTuple

import networkx as nx
import numpy as np
import scipy.sparse.csgraph

from cirq_nativeswap.routing.layout.subgraph import Adjacency, edges_of


class EdgeTable(NamedTuple):
    """The partners of each spin. Numbers from `spins` up stand for what the spare wires hold.

    Attributes:
        spins: The number of spins.
        ends: The two spins of each edge.
        first: Spin u has the entries `range(first[u], first[u + 1])` of `partner` and `edge`.
        partner: The other spin of each entry.
        edge: The edge of each entry.
    """

    spins: int
    ends: np.ndarray
    first: np.ndarray
    partner: np.ndarray
    edge: np.ndarray

    @classmethod
    def of(cls, partners: Adjacency, wires: int) -> "EdgeTable":
        """Returns the tables of a graph with at least one edge, for so many wires."""
        ends = np.array(edges_of(partners))
        spin, other = ends.ravel(), ends[:, ::-1].ravel()
        order = np.argsort(spin, kind="stable")
        first = np.searchsorted(spin[order], np.arange(wires + 1))
        return cls(len(partners), ends, first, other[order], order // 2)


class WireTable(NamedTuple):
    """Connected wires.

    Attributes:
        degree: The number of neighbours of each wire.
        neighbour: Those neighbours, in a row for each wire.
        apart: `apart[a][b]` is the number of SWAPs that would make a and b neighbours. If they
            already are, it is minus the pair's price, which is 1 for a typical pair. One look-up
            so answers both questions.
        readout: The price of ending on each wire.
    """

    degree: np.ndarray
    neighbour: np.ndarray
    apart: np.ndarray
    readout: np.ndarray

    @classmethod
    def of(cls, graph: nx.Graph) -> "WireTable":
        """Returns the tables of wires 0 to m - 1. Pairs may have a "price", wires a "readout"."""
        wires = range(len(graph))
        matrix = nx.to_scipy_sparse_array(graph, wires, weight=None, dtype=float)
        apart = scipy.sparse.csgraph.dijkstra(matrix, unweighted=True)
        apart -= 1
        np.fill_diagonal(apart, 0)
        for a, b, price in graph.edges(data="price", default=1.0):
            apart[a, b] = apart[b, a] = -price
        return cls.from_apart(apart, np.array([graph.nodes[a].get("readout", 0.0) for a in wires]))

    @classmethod
    def from_apart(cls, apart: np.ndarray, readout: np.ndarray) -> "WireTable":
        """Returns the tables in which the neighbours are the wires with a negative `apart`."""
        wire, other = np.nonzero(apart < 0)
        degree = np.bincount(wire, minlength=len(apart))
        neighbour = np.zeros((len(apart), degree.max()), np.int64)
        neighbour[wire, np.arange(len(wire)) - np.searchsorted(wire, wire)] = other
        return cls(degree, neighbour, apart, readout)

    def adjacency(self) -> Adjacency:
        """Returns the neighbours of each wire."""
        return [row[:k] for row, k in zip(self.neighbour.tolist(), self.degree.tolist())]
