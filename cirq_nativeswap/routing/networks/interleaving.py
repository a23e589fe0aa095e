"""From a list of SWAPs to a schedule: when each two partners interact.

1. Partners that swap with each other interact in that block.
2. Any others interact when they first are neighbours.
3. Each of those ZZ gates is then taken out in turn, and put back wherever its spins are neighbours
   and the longest chain of gates through it is shortest. Equal places are drawn at random, so that
   a gate makes way for others.
"""

import math
from typing import NamedTuple

import numpy as np

from cirq_nativeswap import _jit
from cirq_nativeswap._jit import inner, uniform
from cirq_nativeswap.routing.networks.annealing import SwapRules
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN, Meeting, SwapSchedule
from cirq_nativeswap.routing.networks.tables import EdgeTable, WireTable

#: Step 3 goes over the ZZ gates up to this many times, and looks at no more gates than this in all.
_SWEEPS, _MAX_WORK = 8, 3_000_000
#: The random length added to a chain. It is under that of any gate.
_TIE_NOISE = 0.5
#: As plain Python, looking at a gate takes about this long.
_SECONDS = 2e-6


class _GateRow(_jit.Fields):
    """A gate on the wires a and b, which hold the spins u and v. Its other fields are 0 or 1."""

    a: int
    b: int
    u: int
    v: int
    interacts: int
    swaps: int


class _Interleaving(NamedTuple):
    """`gates` has a `_GateRow` for each gate, and `order` their numbers in order of time.

    `start` and `place` have each spin's first wire and its present one, and `held` each wire's
    spin. `served` is 1 for an edge that has a gate. `clock` is a time for each spin, and `rest[k]`
    the longest chain from two given spins that starts at or after `order[k]`.
    """

    gates: np.ndarray
    order: np.ndarray
    start: np.ndarray
    place: np.ndarray
    held: np.ndarray
    served: np.ndarray
    clock: np.ndarray
    rest: np.ndarray
    random: np.ndarray


def interleaved(
    edges: EdgeTable,
    wires: WireTable,
    rules: SwapRules,
    start: np.ndarray,
    swaps: np.ndarray,
    random: np.ndarray,
) -> SwapSchedule:
    """Returns the schedule of some SWAPs, under which all partners become neighbours.

    Args:
        edges: The problem.
        wires: The chip.
        rules: Its prices are taken as the lengths of the gates.
        start: The first wire of each spin, spare ones too.
        swaps: A row of two wires for each SWAP, in order of time.
        random: From `_jit.random_state`. It is advanced.
    """
    size, order = len(swaps) + len(edges.ends), np.argsort(start)
    state = _Interleaving(
        gates=_GateRow.zeros(size),
        order=np.arange(size),
        start=start.copy(),
        place=start.copy(),
        held=order.copy(),
        served=np.zeros(len(edges.ends), np.int64),
        clock=np.zeros(len(start)),
        rest=np.zeros(size + 1),
        random=random,
    )
    work = size * len(edges.ends)
    sweeps = min(_SWEEPS, 1 + edges.spins // 4, _MAX_WORK // work)
    seconds = _SECONDS * (4 * size + sweeps * work)
    count = _interleave.run(edges, wires, rules, state, swaps.copy(), sweeps, seconds=seconds)
    gates = state.gates[state.order[:count]]
    a, b = gates["a"], gates["b"]
    columns = np.minimum(a, b), np.maximum(a, b), gates["interacts"] > 0, gates["swaps"] > 0
    meetings = map(Meeting._make, zip(*(column.tolist() for column in columns)))
    spins = np.where(order < edges.spins, order, NO_SPIN)
    return SwapSchedule(tuple(spins.tolist()), tuple(meetings))


@_jit.Loop
def _interleave(
    edges: EdgeTable,
    wires: WireTable,
    rules: SwapRules,
    state: _Interleaving,
    swaps: np.ndarray,
    sweeps: int,
) -> int:
    """Fills `gates` and `order`, and returns the number of gates."""
    shared = 2  # In `served`: the edge has a SWAP to come, which will serve it.
    for k in range(len(swaps)):  # 1.
        u, v = _exchange(state, swaps[k][0], swaps[k][1])
        for i in range(edges.first[u], edges.first[u + 1]):
            if edges.partner[i] == v:
                state.served[edges.edge[i]] = shared
    for u in range(len(state.start)):
        state.place[u], state.held[state.start[u]] = state.start[u], u
    count = len(swaps) * 0  # Numba compiles a function twice if it is first given a constant.
    for u in range(edges.spins):  # 2.
        count = _meet_neighbours(edges, wires, state, u, count)
    for k in range(len(swaps)):
        a, b = swaps[k][0], swaps[k][1]
        u, v = _exchange(state, a, b)
        if min(u, v) < edges.spins:
            row = state.gates[count]
            row.a, row.b, row.u, row.v, row.swaps = a, b, u, v, 1
            for i in range(edges.first[u], edges.first[u + 1]):
                if edges.partner[i] == v and state.served[edges.edge[i]] == shared:
                    row.interacts = state.served[edges.edge[i]] = 1
            count = _meet_neighbours(edges, wires, state, u, count + 1)
            count = _meet_neighbours(edges, wires, state, v, count)
        else:  # Two spare wires are alike, so their SWAP is left out.
            _exchange(state, a, b)
    for _ in range(sweeps):  # 3.
        for gate in range(count):
            if not state.gates[gate].swaps:
                _put_back(edges, wires, rules, state, gate, count)
    return count


@inner
def _exchange(state: _Interleaving, a: int, b: int) -> tuple[int, int]:
    """Swaps two wires, and returns the spins that they held."""
    u, v = state.held[a], state.held[b]
    state.held[a], state.held[b], state.place[u], state.place[v] = v, u, b, a
    return u, v


@inner
def _meet_neighbours(
    edges: EdgeTable, wires: WireTable, state: _Interleaving, u: int, count: int
) -> int:
    for i in range(edges.first[u], edges.first[u + 1]):
        v = edges.partner[i]
        if not state.served[edges.edge[i]] and wires.apart[state.place[u]][state.place[v]] < 0:
            row = state.gates[count]
            row.a, row.b, row.u, row.v = state.place[u], state.place[v], u, v
            row.interacts = state.served[edges.edge[i]] = 1
            count += 1
    return count


@inner
def _play(edges: EdgeTable, rules: SwapRules, state: _Interleaving, gate: int) -> None:
    """Advances the clocks of a gate's two spins."""
    row, clock = state.gates[gate], state.clock
    length = rules.swap if max(row.u, row.v) < edges.spins else rules.move
    if row.interacts:
        length = rules.zz_swap if row.swaps else rules.zz
    clock[row.u] = clock[row.v] = max(clock[row.u], clock[row.v]) + length


@inner
def _put_back(
    edges: EdgeTable,
    wires: WireTable,
    rules: SwapRules,
    state: _Interleaving,
    gate: int,
    count: int,
) -> None:
    """Step 3, for one ZZ gate. A chain counts longer by the gate's price on its pair."""
    order, clock, moved = state.order, state.clock, state.gates[gate]
    u, v, kept = moved.u, moved.v, 0
    for k in range(count):
        if order[k] != gate:
            order[kept] = order[k]
            kept += 1
    order[kept] = gate
    for spin in range(len(clock)):
        clock[spin] = 0.0
    state.rest[kept] = 0.0
    for k in range(kept - 1, -1, -1):
        _play(edges, rules, state, order[k])
        state.rest[k] = max(clock[u], clock[v])
    for spin in range(len(clock)):
        clock[spin] = 0.0
    a, b, least, best = state.start[u], state.start[v], math.inf, 0
    for k in range(count):
        if wires.apart[a][b] < 0:
            chain = max(clock[u], clock[v]) + state.rest[k] - wires.apart[a][b] * rules.zz
            chain += _TIE_NOISE * uniform(state.random)
            if chain < least:
                least, best, moved.a, moved.b = chain, k, a, b
        _play(edges, rules, state, order[k])
        row = state.gates[order[k]]
        if row.swaps:
            a = row.b if row.u == u else row.a if row.v == u else a
            b = row.b if row.u == v else row.a if row.v == v else b
    for k in range(kept, best, -1):
        order[k] = order[k - 1]
    order[best] = gate
