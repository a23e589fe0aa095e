"""A first placement, found at once: two graphs laid along each other."""

import networkx as nx
import numpy as np

from cirq_nativeswap.routing.layout.subgraph import Adjacency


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
