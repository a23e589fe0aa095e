"""A greedy router for commuting interactions. It always finishes, and is quick at any size.

The gates commute, so all that are still to do draw their spins together at once. Each round makes
disjoint SWAPs that raise

    Φ = Σ d(u, v)^(-α),

summed over the partners u and v that have not yet been neighbours. d is the number of pairs on the
way between their wires, and α is one of `_POWERS`. Near partners therefore count the most.
"""

from typing import NamedTuple

import numpy as np

from cirq_nativeswap import _jit
from cirq_nativeswap._jit import below, inner, uniform
from cirq_nativeswap.routing.networks.tables import EdgeTable, WireTable

#: Each pass draws its α from these, so that passes differ in how far they look.
_POWERS = (0.5, 1.0, 2.0)
#: The terms of Φ are whole multiples of 1 / this, so they add alike on every machine.
_RESOLUTION = 2**36
#: Gains are multiplied by a random factor from 1 to this, so that passes break near ties apart.
_JITTER = 1.5
#: One call of the loop has room for this many SWAPs for each wire.
_SWAPS_PER_WIRE = 32
#: As plain Python, a pass takes about this long for each edge and wire.
_SECONDS = 4e-6


class _GreedyPass(NamedTuple):
    """The wire of each spin, the spin of each wire, and 1 for each edge that is unmet.

    `closeness[d - 1]` is the term of Φ. `merit[a][k]` ranks the SWAP of wire a with its k-th
    neighbour. `busy` is 1 for each wire that has a SWAP in this round.
    """

    place: np.ndarray
    held: np.ndarray
    unmet: np.ndarray
    closeness: np.ndarray
    merit: np.ndarray
    busy: np.ndarray
    swaps: np.ndarray
    random: np.ndarray


def greedy_swaps(
    edges: EdgeTable, wires: WireTable, paths: np.ndarray, random: np.ndarray
) -> np.ndarray:
    """Returns SWAPs, as rows of two wires, that go on from some paths until all partners have met.

    Args:
        edges: The problem.
        wires: The chip.
        paths: `paths[u][t]` is the wire of spin u at time t. One time is a placement.
        random: From `_jit.random_state`. It is advanced.
    """
    m, place = len(paths), paths[:, -1].copy()
    unmet = (wires.apart[paths[edges.ends[:, 0]], paths[edges.ends[:, 1]]] > 0).all(axis=1)
    terms = np.arange(1.0, m + 1) ** -_POWERS[below(random, len(_POWERS))]
    state = _GreedyPass(
        place=place,
        held=np.argsort(place),
        unmet=unmet.astype(np.int64),
        closeness=np.round(_RESOLUTION * terms),
        merit=np.zeros(wires.neighbour.shape),
        busy=np.zeros(m, np.int64),
        swaps=np.zeros((_SWAPS_PER_WIRE * m, 2), np.int64),
        random=random,
    )
    parts = [state.swaps[:0]]
    while left := int(state.unmet.sum()):
        count = _route.run(edges, wires, state, seconds=_SECONDS * left * m)
        parts.append(state.swaps[:count].copy())
    return np.concatenate(parts)


@_jit.Loop
def _route(edges: EdgeTable, wires: WireTable, state: _GreedyPass) -> int:
    """Makes rounds until no edge is unmet or `swaps` may fill up, and returns the SWAPs' number."""
    m, count = len(state.held), 0
    while count + m <= len(state.swaps):
        before = count
        for a in range(m):
            state.busy[a] = 0
            for k in range(wires.degree[a]):
                b = wires.neighbour[a][k]
                merit = _merit(edges, wires, state, a, b) if a < b else 0.0
                state.merit[a][k] = merit * (1 + (_JITTER - 1) * uniform(state.random))
        while True:  # The best SWAPs first. Those already made may have done another's job.
            a, k = _best_free(wires, state)
            if a < 0:
                break
            b, state.merit[a][k] = wires.neighbour[a][k], 0.0
            if _merit(edges, wires, state, a, b) > 0:
                count = _swap(edges, wires, state, a, b, count)
        if count == before:
            count = _join_nearest(edges, wires, state, count)
            if count == before:
                break
    return count


@inner
def _merit(edges: EdgeTable, wires: WireTable, state: _GreedyPass, a: int, b: int) -> float:
    """Returns a SWAP's ΔΦ. It counts double for partners, whose ZZ can share the SWAP's block."""
    gain, factor = 0.0, 1
    for here, there in ((a, b), (b, a)):
        spin = state.held[here]
        for i in range(edges.first[spin], edges.first[spin + 1]):
            goal = state.place[edges.partner[i]]
            if goal == there:
                factor = 2
            elif state.unmet[edges.edge[i]]:
                gain += state.closeness[int(max(wires.apart[goal][there], 0.0))]
                gain -= state.closeness[int(wires.apart[goal][here])]
    return gain * factor


@inner
def _best_free(wires: WireTable, state: _GreedyPass) -> tuple[int, int]:
    """Returns the wire and the neighbour's number of the best SWAP on free wires, or -1."""
    best, wire, slot = 0.0, -1, -1
    for a in range(len(state.held)):
        if not state.busy[a]:
            for k in range(wires.degree[a]):
                if state.merit[a][k] > best and not state.busy[wires.neighbour[a][k]]:
                    best, wire, slot = state.merit[a][k], a, k
    return wire, slot


@inner
def _swap(
    edges: EdgeTable, wires: WireTable, state: _GreedyPass, a: int, b: int, count: int
) -> int:
    u, v = state.held[a], state.held[b]
    state.held[a], state.held[b], state.place[u], state.place[v] = v, u, b, a
    state.swaps[count][0], state.swaps[count][1] = min(a, b), max(a, b)
    state.busy[a] = state.busy[b] = 1
    for spin in (u, v):
        for i in range(edges.first[spin], edges.first[spin + 1]):
            if wires.apart[state.place[spin]][state.place[edges.partner[i]]] < 0:
                state.unmet[edges.edge[i]] = 0
    return count + 1


@inner
def _join_nearest(edges: EdgeTable, wires: WireTable, state: _GreedyPass, count: int) -> int:
    """Leaves a local maximum of Φ: the nearest two partners walk towards each other."""
    nearest, least = -1, float(len(state.held))
    for e in range(len(state.unmet)):
        if state.unmet[e]:
            apart = wires.apart[state.place[edges.ends[e][0]]][state.place[edges.ends[e][1]]]
            if apart < least:
                nearest, least = e, apart
    while nearest >= 0 and state.unmet[nearest]:
        a = state.place[edges.ends[nearest][count % 2]]
        away = wires.apart[state.place[edges.ends[nearest][1 - count % 2]]]
        b = a
        for k in range(wires.degree[a]):
            if away[wires.neighbour[a][k]] < away[b]:
                b = wires.neighbour[a][k]
        count = _swap(edges, wires, state, a, b, count)
    return count
