"""The SWAP network: each spin has a wire of its own, and moves along the schedule by SWAP gates."""

import functools
from collections.abc import Mapping, Sequence

from cirq_nativeswap.routing.layout.subgraph import Edge
from cirq_nativeswap.routing.networks.layer import GateType, NetworkGate, NetworkLayer
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN, SwapSchedule


def meeting_gates(schedule: SwapSchedule, weights: Mapping[Edge, float]) -> list[NetworkGate]:
    """Returns the two-qubit gates of the meetings: ZZ, SWAP, or both as one.

    A wire without a spin is in |0⟩, so a spin moves there by two CNOTs.
    """
    order, gates = list(schedule.order), []
    zz, zz_swap = GateType.ZZ, GateType.ZZ_SWAP
    bare_swap = functools.cache(functools.partial(NetworkGate, GateType.SWAP))
    cnot = functools.partial(NetworkGate, GateType.CNOT)
    for a, b, interact, swap in schedule.meetings:
        u, v = order[a], order[b]
        if interact:
            weight = weights[(u, v) if u < v else (v, u)]
            gates.append(NetworkGate(zz_swap if swap else zz, a, b, weight))
        elif NO_SPIN in (u, v):
            source, goal = (b, a) if u == NO_SPIN else (a, b)
            gates += [cnot(source, goal), cnot(goal, source)]
        else:
            gates.append(bare_swap(a, b))
        if swap:
            order[a], order[b] = v, u
    return gates


def swap_layer(
    schedule: SwapSchedule, weights: Mapping[Edge, float], fields: Sequence[float], *, first: bool
) -> NetworkLayer:
    """Returns a QAOA layer: the meetings, then each spin's field and mixer where it has arrived.

    Args:
        schedule: The SWAP schedule.
        weights: The weight of ZZ for each two partners.
        fields: The weight of Z for each spin.
        first: Whether to prepare |+⟩ first.
    """
    start, end = schedule.order, schedule.final_order()
    gates = [NetworkGate(GateType.H, a, a) for a, s in enumerate(start) if first and s != NO_SPIN]
    gates += meeting_gates(schedule, weights)
    for wire, spin in enumerate(end):
        if spin != NO_SPIN:
            if fields[spin]:
                gates.append(NetworkGate(GateType.Z, wire, wire, fields[spin]))
            gates.append(NetworkGate(GateType.X, wire, wire))
    return NetworkLayer(gates, [() if spin == NO_SPIN else (spin,) for spin in end])
