"""Keeping the books of a pass: which gates are ready, which can be played, and which come next."""

import math

from cirq_nativeswap._jit import inner
from cirq_nativeswap.routing.sabre.tables import (
    NONE,
    Front,
    GateTable,
    Policy,
    Scratch,
    SiteClocks,
    Sites,
    View,
)

#: Three qubits need only a row, which is two of their three pairs, so each partner pulls less.
TOFFOLI_PULL = 0.7
#: The rank of a gate whose qubits are apart, and minus that of one that needs no neighbours.
APART = 1e300


@inner
def rank_of(
    gates: GateTable,
    view: View,
    policy: Policy,
    sites: Sites,
    front: Front,
    clocks: SiteClocks,
    gate: int,
) -> float:
    """Returns `level + η · (the time at which the gate can start)`, or APART."""
    first, count, site_of = gates.wire_start[gate], gates.coupled[gate], front.site_of
    if count == 0:
        return -APART
    start = clocks.time[site_of[gates.wire[first]]]
    for k in range(1, count):
        start = max(start, clocks.time[site_of[gates.wire[first + k]]])
    if count == 2:
        together = sites.distance[site_of[gates.wire[first]]][site_of[gates.wire[first + 1]]] == 1
    else:
        together = _are_connected(gates, sites, front, gate)
    return view.level[gate] + policy.soonest * start if together else APART


@inner
def _are_connected(gates: GateTable, sites: Sites, front: Front, gate: int) -> bool:
    """Whether a gate's qubits, of which there are at most 62, are connected among themselves."""
    first, count = gates.wire_start[gate], gates.coupled[gate]
    reached, before = 1, 0
    while reached != before:
        before = reached
        for i in range(count):
            if reached >> i & 1:
                distance = sites.distance[front.site_of[gates.wire[first + i]]]
                for j in range(count):
                    if distance[front.site_of[gates.wire[first + j]]] == 1:
                        reached |= 1 << j
    return reached == (1 << count) - 1


@inner
def push(scratch: Scratch, gate: int, rank: float) -> None:
    """Puts a gate into the queue, which is a binary heap by rank and then by number."""
    queue, place = scratch.queue, scratch.status.queued
    scratch.status.queued += 1
    scratch.rank[gate], scratch.is_queued[gate] = rank, 1
    while place > 0 and _precedes(scratch, gate, queue[(place - 1) // 2]):
        queue[place] = queue[(place - 1) // 2]
        place = (place - 1) // 2
    queue[place] = gate


@inner
def pop(scratch: Scratch) -> int:
    """Takes the first gate out of the queue."""
    queue, size = scratch.queue, scratch.status.queued - 1
    first, last, place = queue[0], queue[size], 0
    scratch.status.queued, scratch.is_queued[first] = size, 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _precedes(scratch, queue[child + 1], queue[child]):
            child += 1
        if not _precedes(scratch, queue[child], last):
            break
        queue[place], place = queue[child], child
    queue[place] = last
    return first


@inner
def _precedes(scratch: Scratch, one: int, other: int) -> bool:
    rank = scratch.rank
    return rank[one] < rank[other] or (rank[one] == rank[other] and one < other)


@inner
def queue_gates_of(
    gates: GateTable,
    view: View,
    policy: Policy,
    sites: Sites,
    front: Front,
    clocks: SiteClocks,
    scratch: Scratch,
    wire: int,
) -> None:
    """Queues the ready gates of a wire whose qubits are together."""
    if wire < len(front.left) and front.left[wire] > 0:
        group = front.group[wire]
        for k in range(gates.group_start[group], gates.group_start[group + 1]):
            gate = gates.member[k]
            if front.waits[gate] == 0 and not scratch.is_queued[gate]:
                rank = rank_of(gates, view, policy, sites, front, clocks, gate)
                if rank < APART:
                    push(scratch, gate, rank)


@inner
def open_next_group(gates: GateTable, front: Front, direction: int, wire: int) -> None:
    """Moves a wire on to its next commuting group, if it has one."""
    group = front.group[wire] + direction
    front.group[wire] = group
    if gates.first_group[wire] <= group < gates.first_group[wire + 1]:
        front.left[wire] = gates.group_start[group + 1] - gates.group_start[group]
        for k in range(gates.group_start[group], gates.group_start[group + 1]):
            gate = gates.member[k]
            front.waits[gate] -= 1
            if front.waits[gate] == 0:
                for i in range(gates.coupled[gate]):
                    front.ready[gates.wire[gates.wire_start[gate] + i]] += 1


@inner
def retire(
    gates: GateTable, view: View, policy: Policy, front: Front, scratch: Scratch, gate: int
) -> None:
    """Marks a gate as played, and readies those that waited for it."""
    first = gates.wire_start[gate]
    front.waits[gate] = NONE
    front.counts.played += 1
    for k in range(first, first + gates.coupled[gate]):
        front.ready[gates.wire[k]] -= 1
        fill_window(gates, view, policy, front, scratch, gates.wire[k])
    for k in range(first, gates.wire_start[gate + 1]):
        front.left[gates.wire[k]] -= 1
        if front.left[gates.wire[k]] == 0:
            open_next_group(gates, front, scratch.status.direction, gates.wire[k])


@inner
def fill_window(
    gates: GateTable, view: View, policy: Policy, front: Front, scratch: Scratch, qubit: int
) -> None:
    """Lists a qubit's next W gates, with their partners and weights."""
    size, stop = 0, view.meeting_start[qubit + 1]
    while front.head[qubit] < stop and front.waits[view.gate[front.head[qubit]]] == NONE:
        front.head[qubit] += 1
    for k in range(front.head[qubit], stop):
        gate = view.gate[k]
        if front.waits[gate] != NONE:
            weight = math.exp(policy.decay * (scratch.status.base_level - view.level[gate]))
            scratch.window_weight[qubit][size] = weight * (
                1.0 if gates.coupled[gate] == 2 else TOFFOLI_PULL
            )
            scratch.window_partner[qubit][size] = view.partner[k]
            scratch.window_gate[qubit][size] = gate
            size += 1
            if size + 1 > policy.window:
                break
    scratch.window_size[qubit] = size


@inner
def fill_all_windows(
    gates: GateTable, view: View, policy: Policy, front: Front, scratch: Scratch
) -> None:
    """Counts weights from the lowest level that is left, so that they do not underflow."""
    base = APART
    for qubit in range(gates.size):
        if front.head[qubit] < view.meeting_start[qubit + 1]:
            base = min(base, view.level[view.gate[front.head[qubit]]])
    scratch.status.base_level = base
    for qubit in range(gates.size):
        fill_window(gates, view, policy, front, scratch, qubit)
