"""What a network returns: the gates of a QAOA layer, still without angles, and its readout map."""

import enum
from collections.abc import Sequence
from typing import NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.gates import ZZSwapGate
from cirq_nativeswap.routing.networks.readout import Parity

#: Past this size, neighbouring floats are over 1e-4 apart, and an angle means little.
_MAX_ANGLE = 1e12


class GateType(enum.IntEnum):
    """The gates of a network. A Pauli product P stands for `exp(-i θ P)`, up to global phase.

    θ is the gate's weight times the layer's β for X and XX, and times its γ for Z and ZZ.
    ZZ_SWAP is ZZ followed by SWAP.
    """

    H, X, Z, XX, ZZ, ZZ_SWAP, SWAP, CNOT = range(8)


class NetworkGate(NamedTuple):
    """A gate on the wires a and b, which are the same for a one-qubit gate. a controls a CNOT."""

    type: GateType
    a: int
    b: int
    weight: float = 1.0


class Layer(NamedTuple):
    """One QAOA layer, `exp(-iβ ΣX) · exp(-iγH)`. The first also prepares |+⟩ from |0⟩.

    Attributes:
        gates: The gates, in order of time.
        parities: For each wire, the spins whose parity it holds after the gates. Those of the last
            layer are the rows of the readout map. A wire that holds no spin is not measured.
    """

    gates: list[NetworkGate]
    parities: list[Parity]


_FIXED = {GateType.H: cirq.H, GateType.SWAP: cirq.SWAP, GateType.CNOT: cirq.CNOT}
_POWERS = {
    GateType.X: cirq.XPowGate,
    GateType.Z: cirq.ZPowGate,
    GateType.XX: cirq.XXPowGate,
    GateType.ZZ: cirq.ZZPowGate,
}


def cirq_gate(gate_type: GateType, angle: cirq.TParamVal) -> cirq.Gate:
    """Returns the Cirq gate of a type at the angle θ."""
    if gate_type in _FIXED:
        return _FIXED[gate_type]
    if isinstance(angle, float) and not abs(angle) < _MAX_ANGLE:
        raise ValueError(f"An angle times a weight must be smaller than 1e12. Got {angle}.")
    if gate_type is GateType.ZZ_SWAP:
        return ZZSwapGate(2 * angle)
    return _POWERS[gate_type](exponent=angle * (2 / np.pi))


def as_moments(
    layers: Sequence[Sequence[NetworkGate]],
    qubits: Sequence[cirq.Qid],
    gammas: Sequence[cirq.TParamVal],
    betas: Sequence[cirq.TParamVal],
) -> list[cirq.Moment]:
    """Returns the gates of the layers, each as early as it can go. Wire i is `qubits[i]`.

    Equal gates and operations are made once, since Cirq is slow to make them.
    """
    moments: list[list[cirq.Operation]] = []
    free_from = [0] * len(qubits)
    for layer, gamma, beta in zip(layers, gammas, betas):
        gates: dict[tuple[GateType, float], cirq.Gate] = {}
        operations: dict[NetworkGate, cirq.Operation] = {}
        for entry in layer:
            gate_type, a, b, weight = entry
            if (op := operations.get(entry)) is None:
                if (gate := gates.get((gate_type, weight))) is None:
                    angle = weight * (beta if gate_type in (GateType.X, GateType.XX) else gamma)
                    gate = gates[gate_type, weight] = cirq_gate(gate_type, angle)
                targets = (qubits[a],) if a == b else (qubits[a], qubits[b])
                op = operations[entry] = cirq.GateOperation(gate, targets)
            k = free_from[a] if free_from[a] > free_from[b] else free_from[b]
            free_from[a] = free_from[b] = k + 1
            if k == len(moments):
                moments.append([])
            moments[k].append(op)
    return [cirq.Moment.from_ops(*ops) for ops in moments]
