"""The gates that QAOA's start in |+⟩ saves.

A CNOT leaves a target in |+⟩ alone. ZZ is CNOT, Z, CNOT, so the first ZZ of a *fresh* spin, which
has met no other yet, takes one CNOT in place of two. Likewise a SWAP with it, with or without a ZZ,
takes two in place of three. Two fresh spins that meet save only one CNOT between them, so it pays
to meet along trees that grow from few roots (Majumdar et al., arXiv:2106.02812).
"""

import collections
import heapq
import math
from collections.abc import Iterable, Iterator

from cirq_nativeswap.routing.networks.layer import GateType, NetworkGate
from cirq_nativeswap.routing.networks.swap_schedule import SwapSchedule

#: How many CNOTs late a spin may start, to be reached by a tree. The judge picks among these.
_PATIENCES = (0, 2, math.inf)
#: The CNOTs of a ZZ, and of a SWAP with or without one.
_ZZ_CNOTS, _SWAP_CNOTS = 2, 3


def without_idle_cnots(gates: Iterable[NetworkGate]) -> list[NetworkGate]:
    """Returns gates that make the same state, given that each H is the first gate on its wire."""
    cnot, fresh, kept = GateType.CNOT, set(), []
    for gate in gates:
        kind, a, b, weight = gate
        if kind is GateType.H:
            fresh.add(a)
            kept.append(gate)
        elif a not in fresh and b not in fresh:
            kept.append(gate)
        elif kind in (GateType.ZZ, GateType.ZZ_SWAP, GateType.SWAP):
            a, b = (a, b) if b in fresh else (b, a)
            swaps = kind is not GateType.ZZ and a not in fresh
            if kind is GateType.SWAP:
                if swaps:
                    kept += [NetworkGate(cnot, b, a), NetworkGate(cnot, a, b)]
                    fresh ^= {a, b}
                continue
            kept.append(NetworkGate(GateType.Z, b, b, weight))
            kept += [NetworkGate(cnot, b, a)] * swaps + [NetworkGate(cnot, a, b)]
            fresh -= {a, b}
        elif kind is not cnot or b not in fresh:
            kept.append(gate)
            fresh -= {a, b}
    return kept


def along_trees(schedule: SwapSchedule) -> Iterator[SwapSchedule]:
    """Yields a schedule, and then others that start along ever taller trees.

    The trees are made of *leading* meetings: ZZs of spins that have not moved, which all commute.
    """
    yield schedule
    meetings, moved = schedule.meetings, set()
    leading: dict[int, list[int]] = collections.defaultdict(list)
    for k, (a, b, _, swap) in enumerate(meetings):
        if swap:
            moved |= {a, b}
        elif a not in moved and b not in moved:
            leading[a].append(k)
            leading[b].append(k)
        if len(moved) == len(schedule.order):
            break
    if all(len(numbers) < 2 for numbers in leading.values()):
        return
    latest = _latest_starts(schedule)
    for first in dict.fromkeys(_trees(schedule, leading, latest, wait) for wait in _PATIENCES):
        hoisted = set(first)
        rest = (meeting for k, meeting in enumerate(meetings) if k not in hoisted)
        yield SwapSchedule(schedule.order, (*(meetings[k] for k in first), *rest))


def _latest_starts(schedule: SwapSchedule) -> list[int]:
    """Returns how many CNOTs late each wire could start without making the schedule longer."""
    to_come = [0] * len(schedule.order)
    for a, b, _, swap in reversed(schedule.meetings):
        to_come[a] = to_come[b] = max(to_come[a], to_come[b]) + (_SWAP_CNOTS if swap else _ZZ_CNOTS)
    depth = max(to_come)
    return [depth - cnots for cnots in to_come]


def _trees(
    schedule: SwapSchedule, leading: dict[int, list[int]], latest: list[int], patience: float
) -> tuple[int, ...]:
    """Returns the numbers of the meetings to play first.

    The most urgent fresh wire becomes a root. Each wire that is reached then meets its fresh
    neighbours in turn, the most urgent first, as long as that is not too late for them.
    """
    first, reached = [], set()

    def other(k: int, wire: int) -> int:
        return schedule.meetings[k].a + schedule.meetings[k].b - wire

    for root in sorted(leading, key=latest.__getitem__):
        growing = [] if root in reached else [(0, root)]
        while growing:
            time, wire = heapq.heappop(growing)
            onward = [(latest[other(k, wire)], k) for k in leading[wire]]
            for deadline, k in sorted(onward):
                if other(k, wire) not in reached and time <= deadline + patience:
                    first.append(k)
                    reached |= {wire, other(k, wire)}
                    heapq.heappush(growing, (time + 1, wire))
                    heapq.heappush(growing, (time + 1, other(k, wire)))
                    break
    return tuple(first)
