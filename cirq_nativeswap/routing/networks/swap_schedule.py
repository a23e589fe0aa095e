"""SWAP schedules: where the spins start, and the meetings in which each two partners interact.

A schedule holds no angles and no gates, so one serves every layer and either encoding.
"""

import collections
import functools
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import NamedTuple

from cirq_nativeswap.routing.layout.subgraph import Adjacency, Edge, edges_of

#: Stands for the spin of a wire that holds none.
NO_SPIN = -1


class Meeting(NamedTuple):
    """The spins on the neighbouring wires a < b interact by their ZZ, change places, or both."""

    a: int
    b: int
    interact: bool
    swap: bool


class SwapSchedule(NamedTuple):
    """The spin on each wire at the start, and the meetings of one cost layer in order of time."""

    order: tuple[int, ...]
    meetings: tuple[Meeting, ...]

    def final_order(self) -> tuple[int, ...]:
        """Returns the spin on each wire after the meetings."""
        order = list(self.order)
        for a, b, _, swap in self.meetings:
            if swap:
                order[a], order[b] = order[b], order[a]
        return tuple(order)

    def swap_layers(self) -> int:
        """Returns the depth in SWAPs: the most on any path through the meetings."""
        depth = [0] * len(self.order)
        for a, b, _, swap in self.meetings:
            depth[a] = depth[b] = max(depth[a], depth[b]) + swap
        return max(depth, default=0)

    def backwards(self) -> "SwapSchedule":
        """Returns the schedule that starts where this one ends and undoes its SWAPs."""
        return SwapSchedule(self.final_order(), self.meetings[::-1])

    def relabelled(self, spins: Sequence[int]) -> "SwapSchedule":
        """Returns the schedule with spin i replaced by `spins[i]`."""
        order = tuple(spin if spin == NO_SPIN else spins[spin] for spin in self.order)
        return SwapSchedule(order, self.meetings)

    def beside(self, other: "SwapSchedule") -> "SwapSchedule":
        """Returns both schedules as one, with the wires of `other` after those of this one."""
        n = len(self.order)
        moved = (Meeting(a + n, b + n, interact, swap) for a, b, interact, swap in other.meetings)
        return SwapSchedule(self.order + other.order, (*self.meetings, *moved))


def brickwork_slots(wires: int, rounds: int, shift: int = 0) -> Iterator[range]:
    """Yields, for each round of a brickwork on a line, the lower wire of each of its pairs.

    Rounds alternate between the pairs (0, 1), (2, 3), … and (1, 2), (3, 4), …, like the courses
    of a brick wall. The first round starts at wire `shift`.

    >>> [list(slots) for slots in brickwork_slots(4, 3)]
    [[0, 2], [1], [0, 2]]
    """
    return (range((k + shift) % 2, wires - 1, 2) for k in range(rounds))


def full_network(order: Iterable[int], edges: Container[Edge] | None = None) -> SwapSchedule:
    """Returns n rounds of brickwork on a line of n wires, in which every two spins meet and swap.

    They interact if they are among `edges`, or always if that is None.
    """
    start = tuple(order)
    n, now, meetings = len(start), list(start), []
    shared = [(Meeting(a, a + 1, False, True), Meeting(a, a + 1, True, True)) for a in range(n - 1)]
    for slots in brickwork_slots(n, n):
        for a in slots:
            u, v = now[a], now[a + 1]
            meetings.append(shared[a][edges is None or ((u, v) if u < v else (v, u)) in edges])
            now[a], now[a + 1] = v, u
    return SwapSchedule(start, tuple(meetings))


def trim_end(schedule: SwapSchedule) -> SwapSchedule:
    """Leaves out each SWAP of two spins that have nothing left to do: readout absorbs it."""
    busy_later = [False] * len(schedule.order)
    kept = []
    for meeting in reversed(schedule.meetings):
        a, b, interact, swap = meeting
        needed = swap and (busy_later[a] or busy_later[b])
        if interact:
            busy_later[a] = busy_later[b] = True
            kept.append(meeting if needed == swap else Meeting(a, b, True, False))
        elif needed:
            busy_later[a], busy_later[b] = busy_later[b], busy_later[a]
            kept.append(meeting)
    return SwapSchedule(schedule.order, tuple(kept[::-1]))


def trim(schedule: SwapSchedule) -> SwapSchedule:
    """Also leaves out each SWAP of two spins that have done nothing yet: placement absorbs it."""
    return trim_end(trim_end(schedule).backwards()).backwards()


@functools.lru_cache(maxsize=2)
def full_schedule(partners: Adjacency) -> SwapSchedule:
    """Returns the full network for a graph, with its spins in their own order."""
    n = len(partners)
    is_complete = sum(map(len, partners)) == n * (n - 1)
    return full_network(range(n), None if is_complete else set(edges_of(partners)))


@functools.lru_cache(maxsize=2)
def trimmed_schedule(partners: Adjacency) -> SwapSchedule:
    """Returns the same, trimmed."""
    return trim(full_schedule(partners))


def brickwork_rounds(meetings: Sequence[Meeting]) -> list[list[Meeting]]:
    """Puts meetings on a line into the fewest rounds of a brickwork, each as early as it can go."""

    def packed(shift: int) -> list[list[Meeting]]:
        rounds: list[list[Meeting]] = []
        free_from: dict[int, int] = collections.defaultdict(int)
        for meeting in meetings:
            a = meeting[0]
            k = max(free_from[a], free_from[a + 1])
            k += (k + shift + a) % 2
            free_from[a] = free_from[a + 1] = k + 1
            while len(rounds) <= k:
                rounds.append([])
            rounds[k].append(meeting)
        return rounds

    return min(packed(0), packed(1), key=len)
