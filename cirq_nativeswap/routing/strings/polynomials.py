"""Finding the layers of Z strings in a circuit, however they are spelt.

Gates that take basis states to basis states, such as CNOT, X, SWAP and all diagonal gates, come
together to a *phase polynomial*: rotations of some parities of the bits, after which each qubit
holds a parity. CNOT ladders around Z rotations are of that kind, and Cirq decomposes a Pauli
string's power into those.
"""

import cmath
import functools
import itertools
import math
import operator
from typing import Any, NamedTuple

import numpy as np

from cirq_nativeswap.ir.circuit import BLOCK, TOFFOLI, BlockCircuit
from cirq_nativeswap.ir.operations import (
    CCZ,
    Block,
    Instruction,
    Kept,
    SymbolicBlock,
    SymbolicZ,
    is_symbolic,
)
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.routing.strings.parities import members

#: A Toffoli counts as this many blocks, its CNOTs.
_TOFFOLI_BLOCKS = 6
#: Layers are looked for only if the circuit has fewer gaps than this for each block that turn the
#: z axis away. The first and the last gap of each qubit do not count.
_MOST_TURNS_PER_BLOCK = 0.5


class PhaseGate(NamedTuple):
    """A gate as a phase polynomial. A parity lists its qubits by place, and `_ONE` for a 1.

    Attributes:
        rotations: Parities, each with the exponent t of its `Z**t`.
        outputs: The parity that each of its qubits then holds.
    """

    rotations: list[tuple[tuple[int, ...], Any]]
    outputs: list[tuple[int, ...]]


_ONE = 3


class Polynomial:
    """A phase polynomial on n qubits. In `outputs`, bit n stands for 1.

    Attributes:
        outputs: The parity that each qubit holds in the end.
        blocks: The number of two-qubit gates that it was written with.
    """

    def __init__(self, size: int) -> None:
        self._one, self.blocks = 1 << size, 0
        self.outputs = [1 << qubit for qubit in range(size)]
        self._half_turns: dict[int, Any] = {}

    def add(self, action: PhaseGate, qubits: tuple[int, ...]) -> None:
        """Appends a gate."""
        held = {_ONE: self._one} | {i: self.outputs[qubit] for i, qubit in enumerate(qubits)}

        def parity(bits: tuple[int, ...]) -> int:
            return functools.reduce(operator.xor, map(held.__getitem__, bits))

        for bits, half_turns in action.rotations:
            summed = parity(bits)
            if summed & self._one:
                summed, half_turns = summed ^ self._one, -half_turns
            self._half_turns[summed] = self._half_turns.get(summed, 0) + half_turns
        for qubit, bits in zip(qubits, action.outputs):
            self.outputs[qubit] = parity(bits)
        self.blocks += (0, 0, 1, _TOFFOLI_BLOCKS)[len(qubits)]

    @functools.cached_property
    def rotations(self) -> dict[int, Any]:
        """The exponent of each parity's Z, once all gates are in. A whole one needs no CNOT."""
        rotations: dict[int, Any] = {}
        for parity, half_turns in self._half_turns.items():
            parts = [parity]
            if not is_symbolic(half_turns):
                half_turns = float(half_turns)
                if abs(half_turns - round(half_turns)) < su2.ATOL / math.pi:
                    parts = [1 << qubit for qubit in members(parity)] * (round(half_turns) % 2)
            for part in parts:
                rotations[part] = rotations.get(part, 0) + half_turns
        return rotations


class PolynomialStage(NamedTuple):
    """Some other operations, and then a phase polynomial."""

    others: list[Instruction]
    polynomial: Polynomial


def may_hold_strings(circuit: BlockCircuit) -> bool:
    """A quick look: whether few gaps turn the z axis, and some gates can make long parities."""
    toffolis = (circuit.code == TOFFOLI).sum()
    blocks = (circuit.code == BLOCK).sum() + _TOFFOLI_BLOCKS * toffolis
    turns = np.abs(circuit.gap).min(axis=1) > su2.ATOL
    inner_turns = (turns & (circuit.previous > 0) & (circuit.following > 0)).sum()
    if inner_turns >= _MOST_TURNS_PER_BLOCK * blocks:
        return False
    matrices = np.array([op.matrix for op in circuit.operations if isinstance(op, Block)])
    # A diagonal gate and a SWAP keep |00⟩ and |11⟩, and a CNOT does not.
    return bool(toffolis or (np.abs(matrices.reshape(-1, 4, 4)[:, 3, 3]) < su2.ATOL).any())


def in_stages(circuit: BlockCircuit) -> list[PolynomialStage]:
    """Returns a circuit as it was read, less its readout, with each operation as early as can be.

    Levels count up along each qubit: the other operations of stage k are at 2k, and its polynomial
    at 2k + 1. A gate on one qubit joins a polynomial only if its qubit is in one.
    """
    size = len(circuit.qubits)
    stages: list[PolynomialStage] = []
    level, action_of, last_kept = [0] * size, functools.cache(_action), 0
    for operation, qubits in circuit.instructions():
        reached, action = max([level[qubit] for qubit in qubits], default=0), action_of(operation)
        if isinstance(operation, Kept):  # It may depend on an earlier one by a measurement key.
            reached = last_kept = max(reached + reached % 2, last_kept)
        elif action is None:
            reached += reached % 2
        elif len(qubits) > 1:
            reached |= 1
        if reached // 2 == len(stages):
            stages.append(PolynomialStage([], Polynomial(size)))
        if reached % 2:
            assert action is not None
            stages[reached // 2].polynomial.add(action, qubits)
        else:
            stages[reached // 2].others.append((operation, qubits))
        for qubit in qubits:
            level[qubit] = reached
    return stages


def _action(operation: Any) -> PhaseGate | None:
    """Returns what an operation does, or None if it is no phase polynomial."""
    if isinstance(operation, tuple):
        alpha, beta = operation
        if abs(beta) < su2.ATOL:
            return PhaseGate([((0,), -2 * cmath.phase(alpha) / math.pi)], [(0,)])
        if abs(alpha) < su2.ATOL:
            return PhaseGate([((0,), 1 - 2 * cmath.phase(beta) / math.pi)], [(0, _ONE)])
    elif isinstance(operation, SymbolicZ):
        return PhaseGate([((0,), operation.half_turns)], [(0,)])
    elif isinstance(operation, SymbolicBlock) and operation.is_zz:
        return PhaseGate([((0, 1), operation.zz)], [(1,), (0,)] if operation.swaps else [])
    elif isinstance(operation, CCZ):  # 4abc = a + b + c - a⊕b - a⊕c - b⊕c + a⊕b⊕c
        parities = (bits for k in (1, 2, 3) for bits in itertools.combinations(range(3), k))
        return PhaseGate(
            [(bits, operation.half_turns / (4 if len(bits) % 2 else -4)) for bits in parities], []
        )
    elif isinstance(operation, Block) and (np.abs(operation.matrix) > su2.ATOL).sum() == 4:
        return _block_action(operation.matrix)
    return None


def _block_action(matrix: np.ndarray) -> PhaseGate:
    """For a matrix with one entry in each column. Every permutation of two bits is affine."""
    image = np.abs(matrix).argmax(axis=0).tolist()
    phases = matrix[image, range(4)]
    _, only_b, only_a, both = (np.angle(phases / phases[0]) / np.pi).tolist()
    zz = math.remainder(only_a + only_b - both, 2) / 2
    rotations = [((0,), only_a - zz), ((1,), only_b - zz), ((0, 1), zz)]
    parts = {0: image[2] ^ image[0], 1: image[1] ^ image[0], _ONE: image[0]}
    outputs = [tuple(bit for bit, part in parts.items() if part & place) for place in (2, 1)]
    return PhaseGate([turn for turn in rotations if turn[1]], outputs)
