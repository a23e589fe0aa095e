"""Routes: where the spins start, and the steps that bring every coupled pair together once."""

import collections
import enum
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import NamedTuple

from cirq_nativeswap.routing.layout.subgraph import Edge

#: Stands for the spin of a wire that holds none.
NO_SPIN = -1

#: Two wires, whether their spins interact, and whether they change places.
Step = tuple[int, int, bool, bool]


class Kind(enum.IntEnum):
    """The gates of a routed layer. X and XX turn by the layer's β, and Z and ZZ by its γ."""

    H, X, Z, XX, ZZ, ZZ_SWAP, SWAP, CNOT = range(8)


#: A gate, its wires (twice the same for one qubit), and the weight that multiplies its angle.
Instruction = tuple[Kind, int, int, float]


class Route(NamedTuple):
    """The spin on each wire at the start, and the steps of one cost layer."""

    order: tuple[int, ...]
    steps: tuple[Step, ...]

    def final_order(self) -> tuple[int, ...]:
        """Returns the spin on each wire after the steps."""
        order = list(self.order)
        for a, b, _, swap in self.steps:
            if swap:
                order[a], order[b] = order[b], order[a]
        return tuple(order)

    def swap_layers(self) -> int:
        """Returns the most SWAPs on any path through the steps."""
        depth = [0] * len(self.order)
        for a, b, _, swap in self.steps:
            depth[a] = depth[b] = max(depth[a], depth[b]) + swap
        return max(depth, default=0)

    def backwards(self) -> "Route":
        """Returns the route that starts where this one ends and undoes its SWAPs."""
        return Route(self.final_order(), self.steps[::-1])

    def relabelled(self, spins: Sequence[int]) -> "Route":
        """Returns the route with spin i replaced by `spins[i]`."""
        return Route(tuple(s if s == NO_SPIN else spins[s] for s in self.order), self.steps)


def full_network(order: Iterable[int], edges: Container[Edge] | None = None) -> Route:
    """Returns the full network on a line: n rounds, in which every two spins meet and swap.

    They interact if they are among `edges`, or always if that is None.
    """
    start = tuple(order)
    now, steps = list(start), []
    for level in range(len(now)):
        for a in range(level % 2, len(now) - 1, 2):
            u, v = now[a], now[a + 1]
            steps.append((a, a + 1, edges is None or ((u, v) if u < v else (v, u)) in edges, True))
            now[a], now[a + 1] = v, u
    return Route(start, tuple(steps))


def trim_end(route: Route) -> Route:
    """Leaves out each SWAP of two spins that have nothing left to do: readout absorbs it."""
    waiting = [False] * len(route.order)
    steps = []
    for a, b, interact, swap in reversed(route.steps):
        swap = swap and (waiting[a] or waiting[b])
        if interact:
            waiting[a] = waiting[b] = True
        elif swap:
            waiting[a], waiting[b] = waiting[b], waiting[a]
        else:
            continue
        steps.append((a, b, interact, swap))
    return Route(route.order, tuple(steps[::-1]))


def trim(route: Route) -> Route:
    """Also leaves out each SWAP of two spins that have done nothing yet: placement absorbs it."""
    return trim_end(trim_end(route).backwards()).backwards()


def brick_rounds(steps: Sequence[Step]) -> list[list[Step]]:
    """Puts steps (a, a + 1, …) into the fewest rounds that alternate between odd and even a."""

    def packed(shift: int) -> list[list[Step]]:
        rounds: list[list[Step]] = []
        free: dict[int, int] = collections.defaultdict(int)
        for step in steps:
            a = step[0]
            level = max(free[a], free[a + 1])
            level += (level + shift + a) % 2
            free[a] = free[a + 1] = level + 1
            while len(rounds) <= level:
                rounds.append([])
            rounds[level].append(step)
        return rounds

    return min(packed(0), packed(1), key=len)


def swap_layer(route: Route, weights: Mapping[Edge, float]) -> list[Instruction]:
    """Returns the two-qubit gates of a route on which each spin has its own wire."""
    order = list(route.order)
    gates: list[Instruction] = []
    for a, b, interact, swap in route.steps:
        u, v = order[a], order[b]
        if interact:
            weight = weights[(u, v) if u < v else (v, u)]
            gates.append((Kind.ZZ_SWAP if swap else Kind.ZZ, a, b, weight))
        else:
            gates.append((Kind.SWAP, a, b, 0.0))
        if swap:
            order[a], order[b] = v, u
    return gates
