"""Annealing a placement, so that qubits that share many gates stand near each other.

It lowers `Σ weight(u, v) · distance(u, v)` over all partners. A move puts a qubit beside one of its
partners, or beside its own site, and the qubit from there in its place.
"""

import math
from typing import NamedTuple

import numpy as np

from cirq_nativeswap._jit import Loop, below, inner, uniform
from cirq_nativeswap.routing.sabre.tables import Sites

#: The temperature falls geometrically, to this share of its first value.
_COOLING = 0.1
#: The share of moves that go beside a partner. The rest are short steps, which polish.
_BESIDE_A_PARTNER = 0.7


class Partners(NamedTuple):
    """Each qubit's partners and the weight of each, as flat lists (see `tables`)."""

    start: np.ndarray
    partner: np.ndarray
    weight: np.ndarray


@Loop
def gather(
    partners: Partners,
    sites: Sites,
    distance: np.ndarray,
    site_of: np.ndarray,
    qubit_on: np.ndarray,
    moves: int,
    temperature: float,
    random: np.ndarray,
) -> None:
    """Anneals `site_of` and `qubit_on` in place. Spare qubits have empty lists of partners."""
    cooling = _COOLING ** (1 / moves)
    for _ in range(moves):
        temperature *= cooling
        # Qubits are drawn by their number of partners, so none is drawn that has none.
        u = partners.partner[below(random, len(partners.partner))]
        near = u
        if uniform(random) < _BESIDE_A_PARTNER:
            first = partners.start[u]
            near = partners.partner[first + below(random, partners.start[u + 1] - first)]
        a, beside = site_of[u], site_of[near]
        b = sites.neighbour[beside][below(random, sites.degree[beside])]
        v = qubit_on[b]
        change = _change(partners, distance, site_of, u, v)
        change += _change(partners, distance, site_of, v, u)
        if change <= 0 or change < -temperature * math.log(uniform(random)):
            site_of[u], site_of[v], qubit_on[a], qubit_on[b] = b, a, v, u


@inner
def _change(partners: Partners, distance: np.ndarray, site_of: np.ndarray, u: int, v: int) -> float:
    """Returns how u's part of the sum changes if it goes to v's site."""
    before, after, change = distance[site_of[u]], distance[site_of[v]], 0.0
    for k in range(partners.start[u], partners.start[u + 1]):
        if partners.partner[k] != v:
            site = site_of[partners.partner[k]]
            change += partners.weight[k] * (after[site] - before[site])
    return change
