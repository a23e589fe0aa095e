"""The parity network: wire i holds the parity of the spins at places i and i + 1 of a row.

ZZ of two neighbours is a Z on their wire, exchanging them is a CNOT from it to each wire beside it,
and X on a spin is X on both of its wires. Fields couple to a reference spin that gets no mixer.
The idea is from Klaver et al., "SWAP-less Implementation of Quantum Algorithms", arXiv:2408.10907.
"""

from collections.abc import Mapping

from cirq_nativeswap.routing.layout.subgraph import Edge
from cirq_nativeswap.routing.networks.layer import GateType, NetworkGate, NetworkLayer
from cirq_nativeswap.routing.networks.plus_start import without_idle_cnots
from cirq_nativeswap.routing.networks.swap_schedule import SwapSchedule, brickwork_rounds


def parity_layer(
    schedule: SwapSchedule,
    weights: Mapping[Edge, float],
    reference: int,
    *,
    first: bool,
    last: bool,
) -> NetworkLayer:
    """Returns a QAOA layer on n - 1 wires, along a schedule for a row of n spins.

    Args:
        schedule: A SWAP schedule on a line. Its wires are the places of the row.
        weights: The weight of ZZ for each two partners.
        reference: The number of the reference spin, which need not be in the row. Its bit counts
            as 0, so it is left out of the readout map.
        first: Whether to prepare |+⟩ first.
        last: Whether measurement follows, so that the readout map may absorb the last CNOTs.
    """
    order, wires = list(schedule.order), len(schedule.order) - 1
    gates = [NetworkGate(GateType.H, a, a) for a in range(wires) if first]
    cnot = {
        side: [NetworkGate(GateType.CNOT, a, a + side) for a in range(wires)] for side in (-1, 1)
    }

    def add_cnots(controls: list[int], side: int) -> None:
        gates.extend([cnot[side][a] for a in controls if 0 <= a + side < wires])

    # Left and then right: so each CNOT to the right is followed by one back on the same pair.
    last_shift, z = 0, GateType.Z
    for meetings in brickwork_rounds(schedule.meetings):
        swaps = [a for a, _, _, swap in meetings if swap]
        add_cnots(swaps, -1)
        for a, b, interact, swap in meetings:
            u, v = order[a], order[b]
            if interact:
                gates.append(NetworkGate(z, a, a, weights[(u, v) if u < v else (v, u)]))
            if swap:
                order[a], order[b], last_shift = v, u, a % 2
        add_cnots(swaps, 1)
    if first:
        gates = without_idle_cnots(gates)

    # The mixer starts on the pairs of the last CNOTs, and shares their blocks.
    inner = [a for a in range(wires - 1) if order[a + 1] != reference]
    gates += [NetworkGate(GateType.XX, a, a + 1) for a in inner if a % 2 == last_shift]
    ends = ((0, order[0]), (wires - 1, order[-1]))
    gates += [NetworkGate(GateType.X, a, a) for a, spin in ends if spin != reference]
    held = list(zip(order, order[1:]))
    for a in (a for a in inner if a % 2 != last_shift):
        if last:  # XX is CNOT, X, CNOT, and the readout map can stand for the second CNOT.
            gates += [cnot[1][a], NetworkGate(GateType.X, a, a)]
            held[a + 1] = order[a], order[a + 2]
        else:
            gates.append(NetworkGate(GateType.XX, a, a + 1))
    return NetworkLayer(gates, [tuple(sorted(set(pair) - {reference})) for pair in held])
