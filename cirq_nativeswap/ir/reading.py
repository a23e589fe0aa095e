"""The one reader: it checks each operation of a Cirq circuit, and makes a `BlockCircuit`."""

import functools
import itertools
import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.control_flow import check_fixed, plain
from cirq_nativeswap.devices.operations import is_finite, non_unitary_kind
from cirq_nativeswap.gates import ZZSwapGate
from cirq_nativeswap.ir.builder import build
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.controls import Loan
from cirq_nativeswap.ir.inverses import inverted, undoes
from cirq_nativeswap.ir.lowering import (
    check_levels,
    decomposed,
    is_pauli_rotation,
    not_finite,
    unitary_of,
)
from cirq_nativeswap.ir.measurements import split_readout
from cirq_nativeswap.ir.operations import CCZ, HADAMARD, Block, Instruction, Kept, is_symbolic
from cirq_nativeswap.ir.symbolic import as_rotations
from cirq_nativeswap.ir.unrolling import check_static, check_unrolled, has_fixed_repetitions, unroll
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import split_local

# Gates whose type and exponent say all, up to global phase.
_EIGEN_GATES = {
    type(gate): gate
    for gate in (
        *(cirq.X, cirq.Y, cirq.Z, cirq.X**0.5, cirq.Y**0.5, cirq.S, cirq.rx(1), cirq.ry(1)),
        *(cirq.rz(1), cirq.H, cirq.CZ, cirq.CNOT, cirq.SWAP, cirq.ISWAP, cirq.XX, cirq.YY, cirq.ZZ),
    )
}


@functools.cache
def _spectrum(kind: Any) -> tuple[np.ndarray, np.ndarray]:
    values, projectors = zip(*_EIGEN_GATES[kind]._eigen_components())
    return 1j * np.pi * np.array(values), np.stack(projectors, axis=-1).astype(complex)


def _unitary(matrix: np.ndarray) -> Block | su2.Gate:
    return su2.gate_of(matrix) if len(matrix) == 2 else Block(matrix)


class Reader:
    """Reads one circuit. Each two-qubit gate becomes a block of its own: nothing is merged yet.

    Args:
        device: The device whose qubits and pairs the circuit must keep to, or None for any.
        context: The tags to ignore, and whether sub-circuits stay whole.
        qubits: The first wires. Other qubits get theirs as they come up.
    """

    def __init__(
        self,
        device: NativeDevice | None = None,
        context: cirq.TransformerContext | None = None,
        qubits: Sequence[cirq.Qid] = (),
    ) -> None:
        self._device, self._context = device, context
        self._ignored = frozenset(context.tags_to_ignore if context else ())
        self._deep = context is not None and context.deep
        self._wire_of = {qubit: wire for wire, qubit in enumerate(qubits)}
        self._instructions: list[Instruction] = []
        #: The wires of each qubit or pair on which a gate has passed the device's checks.
        self._checked: dict[tuple[cirq.Qid, ...], tuple[int, ...]] = {}
        #: Numeric gates by `id`, and by type and exponent. `_held` keeps the ids from reuse.
        self._known: dict[Any, Block | su2.Gate] = {}
        self._symbolic: dict[Any, list[Instruction] | None] = {}
        self._held: list[cirq.Operation] = []
        #: By their qubits, the gates that were decomposed, and where their instructions are.
        self._decomposed: dict[tuple[cirq.Qid, ...], list[tuple[cirq.Operation, slice]]] = {}

    def read(self, ops: Iterable[cirq.Operation]) -> BlockCircuit:
        """Returns the circuit of some operations."""
        ops = list(ops)
        check_unrolled(ops, self._context)
        self._read_all(ops, 0)
        for qubit in self._wire_of:
            check_fixed(qubit)
        return build(list(self._wire_of), *split_readout(self._instructions))

    def _read_all(self, ops: Iterable[cirq.Operation], depth: int) -> None:
        """`depth` counts the decompositions that led to these operations."""
        known, checked, append = self._known, self._checked, self._instructions.append
        for op in ops:
            # Most operations are common gates on qubits that have been seen before.
            if type(op) is cirq.GateOperation and (wires := checked.get(op.qubits)):
                if unitary := known.get(id(op.gate)) or self._common_unitary(op):
                    append((unitary, wires))
                    continue
            self._read(op, depth)

    def _read(self, op: cirq.Operation, depth: int) -> None:
        op = plain(op)
        inner = op.untagged
        if not self._ignored.isdisjoint(op.tags):
            check_static([op])
            self._keep(op)
        elif isinstance(inner, cirq.CircuitOperation):
            self._read_sub_circuit(op, inner, depth)
        elif isinstance(inner, cirq.ClassicallyControlledOperation):
            self._read_controlled(inner, depth)
        else:
            if op.qubits not in self._checked:
                check_levels(op)
                if self._device is not None:
                    self._device._check_qubits(op)
            if non_unitary_kind(inner.gate):
                self._keep(op)
            else:
                self._read_gate(op, depth)

    def _wires(self, op: cirq.Operation) -> tuple[int, ...]:
        return tuple(self._wire_of.setdefault(qubit, len(self._wire_of)) for qubit in op.qubits)

    def _keep(self, op: cirq.Operation, is_nested: bool = False) -> None:
        self._instructions.append((Kept(op, is_nested), self._wires(op)))

    def _read_controlled(self, op: cirq.Operation, depth: int) -> None:
        self._keep(op, is_nested=True)

    def _read_sub_circuit(self, op: cirq.Operation, sub: cirq.CircuitOperation, depth: int) -> None:
        if self._deep or not has_fixed_repetitions(sub):
            self._keep(op, is_nested=True)
        else:
            self._read_all(unroll(sub), depth)
            self._wires(op)  # Its qubits stay in the circuit even if it repeats 0 times.

    def _read_gate(self, op: cirq.Operation, depth: int) -> None:
        op = op.untagged
        is_rotation = is_pauli_rotation(op.gate)  # Its matrix is slow to get, and not needed.
        if not is_rotation and 0 < len(op.qubits) < 3 and self._read_small(op):
            return
        if isinstance(op.gate, cirq.CCXPowGate | cirq.CCZPowGate) and self._read_toffoli(op):
            return
        history = self._decomposed.setdefault(op.qubits, []) if not (depth or is_rotation) else []
        if history and undoes(op, history[-1][0]):
            if (mirrored := inverted(self._instructions[history.pop()[1]])) is not None:
                self._instructions += mirrored
                return
        start, coupled = (
            len(self._instructions),
            None if self._device is None else self._are_coupled,
        )
        self._read_all(decomposed(op, coupled, depth, self._borrow), depth + 1)
        history.append((op, slice(start, len(self._instructions))))

    def _borrow(self, op: cirq.Operation) -> Loan | None:
        """A circuit that is placed already keeps each gate to its own qubits."""
        return None

    def _are_coupled(self, a: cirq.Qid, b: cirq.Qid) -> bool:
        return self._device is None or (a, b) in self._device._playable

    def _read_toffoli(self, op: Any) -> bool:
        """Reads a power of CCX or CCZ, unless its qubits are not connected."""
        half_turns, wires = op.gate.exponent, self._wires(op)
        if not is_finite(half_turns):
            raise not_finite(op)
        if not isinstance(half_turns, float) and not is_symbolic(half_turns):
            unitary_of(op)  # It refuses a complex exponent.
            half_turns = float(half_turns)
        if isinstance(half_turns, float) and abs(math.remainder(half_turns, 2)) < su2.ATOL / np.pi:
            return True
        pairs = [pair for pair in itertools.combinations(op.qubits, 2) if self._are_coupled(*pair)]
        if len(pairs) < 2:
            return False
        for pair in pairs:
            self._warn_if_dead(op, *pair)
        turn = [(HADAMARD, wires[2:])] if isinstance(op.gate, cirq.CCXPowGate) else []
        self._instructions += [*turn, (CCZ(half_turns), wires), *turn]
        return True

    def _read_small(self, op: cirq.Operation) -> bool:
        """Reads a gate on one or two qubits, unless it must be decomposed."""
        qubits, wires = op.qubits, self._wires(op)
        unitary = self._known.get(id(op.gate)) or self._common_unitary(op)
        if unitary is None and (matrix := unitary_of(op)) is not None:
            unitary = self._remember(op, _unitary(matrix))
        found: list[Instruction] | None
        if unitary is None:
            found = self._rotations(op.gate, wires) if cirq.is_parameterized(op) else None
        elif isinstance(unitary, Block) and not self._are_coupled(*qubits):
            if layer := split_local(unitary.matrix):
                self._instructions += [(gate, (wire,)) for gate, wire in zip(layer, wires)]
                return True
            found = [(unitary, wires)]
        else:
            found = [(unitary, wires)]
        if found is None:
            return False
        if len(qubits) == 2 and self._device is not None and qubits not in self._checked:
            self._device._check_coupled(op)
            self._warn_if_dead(op, *qubits)
        self._checked[qubits] = wires
        self._instructions += found
        return True

    def _rotations(self, gate: Any, wires: tuple[int, ...]) -> list[Instruction] | None:
        """Returns `as_rotations`, which for a common gate is worked out once."""
        if type(gate) not in _EIGEN_GATES:
            return as_rotations(gate, wires)
        if (key := (type(gate), gate.exponent)) not in self._symbolic:
            self._symbolic[key] = as_rotations(gate, tuple(range(len(wires))))
        found = self._symbolic[key]
        return found and [(op, tuple(wires[side] for side in sides)) for op, sides in found]

    def _warn_if_dead(self, op: cirq.Operation, a: cirq.Qid, b: cirq.Qid) -> None:
        if self._device is not None and not self._device.entanglers(a, b):
            warnings.warn(
                f"{op} is on a pair that the calibration marks as dead. compile_circuit "
                "routes around such pairs.",
                stacklevel=2,
            )

    def _common_unitary(self, op: Any) -> Block | su2.Gate | None:
        """Returns the unitary of a common numeric gate, faster than Cirq's protocol does."""
        gate = op.gate
        kind: Any = type(gate)
        if kind is not ZZSwapGate and kind not in _EIGEN_GATES:
            return None
        angle = gate.theta if kind is ZZSwapGate else gate.exponent
        if not isinstance(angle, float | int):
            return None
        unitary = self._known.get((kind, angle))
        if unitary is None:
            if not is_finite(angle):
                raise not_finite(op)
            if kind is ZZSwapGate:
                matrix = gate._unitary_()
            else:
                values, projectors = _spectrum(kind)
                matrix = projectors.dot(np.exp(values * (angle if abs(angle) < 4 else angle % 4)))
            unitary = self._known[kind, angle] = _unitary(matrix)
        return self._remember(op, unitary)

    def _remember(self, op: cirq.Operation, unitary: Block | su2.Gate) -> Block | su2.Gate:
        if type(op) is cirq.GateOperation:
            self._held.append(op)
            self._known[id(op.gate)] = unitary
        return unitary
