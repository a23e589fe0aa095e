"""A network's layers at given angles: as a `BlockCircuit` to compile, or in Cirq to look at."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import cirq
import numpy as np

from cirq_nativeswap.gates import ZZSwapGate
from cirq_nativeswap.ir.builder import build
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.operations import (
    CNOT,
    HADAMARD,
    SWAP,
    Block,
    Instruction,
    Kept,
    Operation,
    SymbolicBlock,
    SymbolicZ,
    z_power,
    zz_power,
)
from cirq_nativeswap.ir.reading import Reader
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.routing.networks.layer import GateType, NetworkGate

#: Past this size, neighbouring floats are over 1e-4 apart, and an angle means little.
_MAX_ANGLE = 1e12

_Gate = TypeVar("_Gate")
_Placed = TypeVar("_Placed")

_MIXERS = (GateType.X, GateType.XX)
_FIXED: dict[GateType, tuple[Operation | su2.Gate, cirq.Gate]] = {
    GateType.H: (HADAMARD, cirq.H),
    GateType.SWAP: (SWAP, cirq.SWAP),
    GateType.CNOT: (CNOT, cirq.CNOT),
}
_FIXED_TURNS = {GateType.FIXED_X: cirq.rx, GateType.FIXED_Y: cirq.ry, GateType.FIXED_Z: cirq.rz}
_CIRQ_POWERS = {
    GateType.X: cirq.XPowGate,
    GateType.Z: cirq.ZPowGate,
    GateType.XX: cirq.XXPowGate,
    GateType.ZZ: cirq.ZZPowGate,
}


def as_block_circuit(
    layers: Sequence[Sequence[NetworkGate]],
    qubits: Sequence[cirq.Qid],
    gammas: Sequence[cirq.TParamVal],
    betas: Sequence[cirq.TParamVal],
    measurement: cirq.Operation,
    before: Sequence[cirq.Operation] = (),
    context: cirq.TransformerContext | None = None,
) -> BlockCircuit:
    """Returns the layers and then the measurement. The network's wire i is on `qubits[i]`.

    A wire that no gate touches is left out, so the circuit numbers its wires anew. The gates
    `before` come first, and may be on other qubits too. They are read in the `context`.
    """
    used: dict[int, int] = {}

    def place(operation: Operation | su2.Gate, gate: NetworkGate) -> list[Instruction]:
        a, b = used.setdefault(gate.a, len(used)), used.setdefault(gate.b, len(used))
        wires = (a,) if a == b else (a, b)
        if gate.type not in _MIXERS or not isinstance(operation, SymbolicZ | SymbolicBlock):
            return [(operation, wires)]
        hadamards = [(HADAMARD, (wire,)) for wire in wires]
        return [*hadamards, (operation, wires), *hadamards]  # X = H Z H.

    moments = _in_moments(layers, len(qubits), gammas, betas, _operation, place)
    instructions = itertools.chain.from_iterable(itertools.chain.from_iterable(moments))
    wire_of = {qubits[wire]: number for wire, number in used.items()}
    measured = tuple(wire_of[qubit] for qubit in measurement.qubits)
    placed = list(wire_of)
    if before:
        first = Reader(context=context, qubits=placed).read(before)
        placed, instructions = first.qubits, itertools.chain(first.instructions(), instructions)
    return build(placed, instructions, [(Kept(measurement), measured)])


def as_moments(
    layers: Sequence[Sequence[NetworkGate]],
    qubits: Sequence[cirq.Qid],
    gammas: Sequence[cirq.TParamVal],
    betas: Sequence[cirq.TParamVal],
) -> list[cirq.Moment]:
    """Returns the layers as Cirq moments. The network's wire i is on `qubits[i]`."""

    def place(cirq_gate: cirq.Gate, gate: NetworkGate) -> cirq.Operation:
        _, a, b, _ = gate
        return cirq.GateOperation(cirq_gate, (qubits[a],) if a == b else (qubits[a], qubits[b]))

    moments = _in_moments(layers, len(qubits), gammas, betas, _cirq_gate, place)
    return [cirq.Moment.from_ops(*ops) for ops in moments]


def _in_moments(
    layers: Sequence[Sequence[NetworkGate]],
    wires: int,
    gammas: Sequence[cirq.TParamVal],
    betas: Sequence[cirq.TParamVal],
    make: Callable[[NetworkGate, cirq.TParamVal, cirq.TParamVal], _Gate],
    place: Callable[[_Gate, NetworkGate], _Placed],
) -> list[list[_Placed]]:
    """Returns `place(make(gate, γ, β), gate)` of each gate, in the first moment that it can take.

    Within a layer, `make` is called once for each type and weight, and `place` once for each
    distinct gate, since a network repeats few gates many times.
    """
    moments: list[list[_Placed]] = []
    free_from = [0] * wires
    for layer, gamma, beta in zip(layers, gammas, betas):
        made: dict[tuple[GateType, float], _Gate] = {}
        placed: dict[NetworkGate, _Placed] = {}
        for gate in layer:
            gate_type, a, b, weight = gate
            if (operation := placed.get(gate)) is None:
                if (gate_type, weight) not in made:
                    made[gate_type, weight] = make(gate, gamma, beta)
                operation = placed[gate] = place(made[gate_type, weight], gate)
            k = free_from[a] if free_from[a] > free_from[b] else free_from[b]
            free_from[a] = free_from[b] = k + 1
            if k == len(moments):
                moments.append([])
            moments[k].append(operation)
    return moments


def _angle(gate: NetworkGate, gamma: cirq.TParamVal, beta: cirq.TParamVal) -> cirq.TParamVal:
    """Returns the θ of `GateType`."""
    angle = gate.weight * (beta if gate.type in _MIXERS else gamma)
    if isinstance(angle, float) and not abs(angle) < _MAX_ANGLE:
        raise ValueError(f"An angle times a weight must be smaller than 1e12. Got {angle}.")
    return angle


def _operation(
    gate: NetworkGate, gamma: cirq.TParamVal, beta: cirq.TParamVal
) -> Operation | su2.Gate:
    """Returns the gate for a `BlockCircuit`, with Z in place of a symbolic mixer's X."""
    if gate.type in _FIXED:
        return _FIXED[gate.type][0]
    if gate.type in _FIXED_TURNS:
        return su2.gate_of(cirq.unitary(_cirq_gate(gate, gamma, beta)))
    angle = _angle(gate, gamma, beta)
    if isinstance(angle, float) and gate.type in _MIXERS:
        cos, sin = complex(math.cos(angle)), -1j * math.sin(angle)
        return (cos, sin) if gate.a == gate.b else Block(cos * np.eye(4) + sin * np.eye(4)[::-1])
    half_turns = angle * (2 / math.pi)
    if isinstance(half_turns, float):  # Whole turns would only cost precision.
        half_turns = math.fmod(half_turns, 2)
    if gate.a == gate.b:
        return z_power(half_turns)
    return zz_power(half_turns, swaps=gate.type is GateType.ZZ_SWAP)


def _cirq_gate(gate: NetworkGate, gamma: cirq.TParamVal, beta: cirq.TParamVal) -> cirq.Gate:
    if gate.type in _FIXED:
        return _FIXED[gate.type][1]
    if gate.type in _FIXED_TURNS:
        return _FIXED_TURNS[gate.type](2 * gate.weight)
    angle = _angle(gate, gamma, beta)
    if gate.type is GateType.ZZ_SWAP:
        return ZZSwapGate(2 * angle)
    return _CIRQ_POWERS[gate.type](exponent=angle * (2 / math.pi))
