"""The gates of an initial state and a mixer that are not |+⟩ and ΣX."""

import math
from collections.abc import Sequence

from cirq_nativeswap.qaoa.ansatz import Ansatz, Axis
from cirq_nativeswap.routing.networks.layer import GateType, NetworkGate, NetworkLayer
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN, SwapSchedule


def initial_gates(ones: Sequence[float], order: Sequence[int]) -> list[NetworkGate]:
    """Returns the gates that take |0⟩ to each spin's initial state, on its wire in `order`."""
    return [
        NetworkGate(GateType.FIXED_Y, wire, wire, math.asin(math.sqrt(ones[spin])))
        for wire, spin in enumerate(order)
        if spin != NO_SPIN
    ]


def with_mixer(
    layer: NetworkLayer, ansatz: Ansatz, mixing: SwapSchedule | None, *, last: bool
) -> NetworkLayer:
    """Returns a layer that ends with one spin on each wire, with another mixer in place of ΣX.

    Args:
        layer: The layer.
        ansatz: The mixer.
        mixing: The SWAP schedule in which its pairs meet, if it has any. Each SWAP that follows a
            pair's XY shares its block. They are undone for the next layer.
        last: Whether measurement follows, so that the readout map may absorb those SWAPs.
    """
    gates: list[NetworkGate] = []
    for gate in layer.gates:
        if gate.type is GateType.X and ansatz.axes:
            gates += _about(gate.a, ansatz.axes[layer.parities[gate.a][0]])
        elif gate.weight:
            gates.append(gate)
        elif gate.type is GateType.ZZ_SWAP:  # A pair of the mixer that the problem does not couple.
            gates.append(NetworkGate(GateType.SWAP, gate.a, gate.b))
    if mixing is None:
        return NetworkLayer(gates, layer.parities)
    weights, order, swaps = {(i, j): w for i, j, w in ansatz.pairs}, list(mixing.order), []
    for a, b, interact, swap in mixing.meetings:
        u, v = order[a], order[b]
        if interact:
            gates += _xy(a, b, weights[min(u, v), max(u, v)])
        if swap:
            order[a], order[b] = v, u
            swaps.append(NetworkGate(GateType.SWAP, a, b))
            gates.append(swaps[-1])
    if not last:
        return NetworkLayer(gates + swaps[::-1], layer.parities)
    return NetworkLayer(gates, [() if spin == NO_SPIN else (spin,) for spin in order])


def _about(wire: int, axis: Axis) -> list[NetworkGate]:
    """Returns `exp(-iβ (xX + yY + zZ))`: the axis is turned to x, and back afterwards."""
    x, y, z = axis
    if not any(axis):
        return []
    angles = {
        GateType.FIXED_Z: -math.atan2(y, x),
        GateType.FIXED_Y: math.atan2(z, math.hypot(x, y)),
    }
    turns = [NetworkGate(kind, wire, wire, angle / 2) for kind, angle in angles.items() if angle]
    return _between(turns, [NetworkGate(GateType.X, wire, wire, math.hypot(*axis))])


def _xy(a: int, b: int, weight: float) -> list[NetworkGate]:
    """Returns `exp(-iβw (XX + YY) / 2)` with two CNOTs, so that a symbolic β takes no more.

    Quarter turns about x make it XX + ZZ, and a CNOT makes that X on one wire and Z on the other.
    """
    turns = [NetworkGate(GateType.FIXED_X, wire, wire, math.pi / 4) for wire in (a, b)]
    cnot, half = NetworkGate(GateType.CNOT, a, b), weight / 2
    return _between(turns, [cnot, *_about(a, (half, 0, 0)), *_about(b, (0, 0, half)), cnot])


def _between(turns: list[NetworkGate], gates: list[NetworkGate]) -> list[NetworkGate]:
    return [*turns, *gates, *(turn._replace(weight=-turn.weight) for turn in turns[::-1])]
