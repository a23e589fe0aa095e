"""The parity network: wire i holds the parity of the spins at places i and i + 1 of a row.

ZZ of two neighbours is a Z on their wire, exchanging them is a CNOT from it to each wire beside it,
and X on a spin is X on both of its wires. Fields couple to a reference spin that gets no mixer.
The idea is from Klaver et al., "SWAP-less Implementation of Quantum Algorithms", arXiv:2408.10907.
"""

from collections.abc import Mapping

from cirq_nativeswap.routing.layout.subgraph import Edge
from cirq_nativeswap.routing.networks.swap_schedule import Instruction, Kind, Route, brick_rounds


def parity_layer(
    route: Route, weights: Mapping[Edge, float], reference: int, *, first: bool, last: bool
) -> tuple[list[Instruction], list[Edge]]:
    """Returns a QAOA layer along a route on a line, and the two spins on each wire after it."""
    order, wires = list(route.order), len(route.order) - 1
    gates: list[Instruction] = []
    untouched = set(range(wires) if first else ())
    turn = 0

    def cnots(controls: list[int], side: int) -> None:
        for a in controls:
            if 0 <= a + side < wires and a + side not in untouched:  # CNOT leaves a |+⟩ alone.
                gates.append((Kind.CNOT, a, a + side, 0.0))
                untouched.discard(a)

    # Left and then right: so each CNOT to the right is followed by one back on the same pair.
    for steps in brick_rounds(route.steps):
        swaps = [a for a, _, _, swap in steps if swap]
        cnots(swaps, -1)
        for a, b, interact, swap in steps:
            u, v = order[a], order[b]
            if interact:
                gates.append((Kind.Z, a, a, weights[(u, v) if u < v else (v, u)]))
                untouched.discard(a)
            if swap:
                order[a], order[b], turn = v, u, a % 2
        cnots(swaps, 1)

    # The mixer starts on the pairs of the last CNOTs, and shares their blocks.
    inner = [a for a in range(wires - 1) if order[a + 1] != reference]
    gates += [(Kind.XX, a, a + 1, 1.0) for a in inner if a % 2 == turn]
    ends = ((0, order[0]), (wires - 1, order[-1]))
    gates += [(Kind.X, a, a, 1.0) for a, spin in ends if spin != reference]
    held = list(zip(order, order[1:]))
    for a in inner:
        if a % 2 != turn and last:  # XX is CNOT, X, CNOT, and decoding can stand for the second.
            gates += [(Kind.CNOT, a, a + 1, 0.0), (Kind.X, a, a, 1.0)]
            held[a + 1] = order[a], order[a + 2]
        elif a % 2 != turn:
            gates.append((Kind.XX, a, a + 1, 1.0))
    return gates, held
