"""Reading a Cirq circuit: checking each operation, and reducing it to a few kinds of item."""

import functools
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.devices.operations import Kind, bare, is_finite, non_unitary_kind
from cirq_nativeswap.gates import ZZSwapGate
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.collecting import Collector
from cirq_nativeswap.ir.lowering import check_levels, decomposed, not_finite, unitary_of
from cirq_nativeswap.ir.native_gates import PHASES
from cirq_nativeswap.ir.symbolic import Numeric, Rotation, gathered, rotations
from cirq_nativeswap.ir.unrolling import check_size, has_fixed_repetitions, unroll
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import split_local
from cirq_nativeswap.synthesis.family import SWAP, Family, Written

# Gates whose type and exponent say all, up to global phase.
_EIGEN_GATES = {
    type(gate): gate
    for gate in (
        *(cirq.X, cirq.Y, cirq.Z, cirq.X**0.5, cirq.Y**0.5, cirq.S, cirq.rx(1), cirq.ry(1)),
        *(cirq.rz(1), cirq.H, cirq.CZ, cirq.CNOT, cirq.SWAP, cirq.ISWAP, cirq.XX, cirq.YY, cirq.ZZ),
    )
}


class Kept(NamedTuple):
    """An operation that is written out as it is."""

    qubits: tuple[cirq.Qid, ...]
    op: cirq.Operation


class Native(NamedTuple):
    """An entangler that stays the step that it is."""

    qubits: tuple[cirq.Qid, ...]
    written: Written
    ns: float


Item = Numeric | Rotation | Kept | Native


@functools.cache
def _spectrum(kind: Any) -> tuple[np.ndarray, np.ndarray]:
    values, projectors = zip(*_EIGEN_GATES[kind]._eigen_components())
    return 1j * np.pi * np.array(values), np.stack(projectors, axis=-1).astype(complex)


class Reader:
    """Turns operations into items.

    Args:
        family: The hardware.
        context: Its tags to ignore, and whether sub-circuits stay whole.
        compile_part: Compiles what is classically controlled, or is a sub-circuit that stays whole.
        as_written: Whether gates on several qubits stay as they are.
    """

    def __init__(
        self,
        family: Family,
        context: cirq.TransformerContext,
        compile_part: Callable[[cirq.AbstractCircuit], cirq.Circuit],
        as_written: bool = False,
    ) -> None:
        self._family, self._compile, self._as_written = family, compile_part, as_written
        self._ignored, self._deep = frozenset(context.tags_to_ignore), context.deep
        self._items: list[Any] = []
        self.met_symbols = False
        # The operations that were read are held, so that no `id` below can be reused.
        self._held: list[cirq.Operation] = []
        self._matrices: dict[Any, np.ndarray] = {}
        self._parts: dict[Any, cirq.Circuit] = {}
        self._checked: set[tuple[cirq.Qid, ...]] = set()

    def items(self, ops: list[cirq.Operation]) -> list[Item]:
        """Returns the items of a circuit's operations."""
        self._read_all(self._family.joined(ops) if self._as_written else ops, 0)
        return (
            list(gathered(self._items))
            if self.met_symbols and not self._as_written
            else self._items
        )

    def is_native(self, ops: Iterable[cirq.Operation]) -> bool:
        """Whether the hardware can play every gate that is to be compiled."""
        for op in ops:
            inner = bare(op)
            if not self._ignored.isdisjoint(op.tags) or op.classical_controls:
                continue
            if isinstance(inner, cirq.CircuitOperation):
                if self._stays_whole(inner) or self.is_native(unroll(inner)):
                    continue
                return False
            kind = self._family.DEVICE._kind(inner.gate)
            if kind is None and op.qubits:
                return False
            if kind is Kind.ENTANGLER and self._family.duration_ns(inner.gate, *op.qubits) is None:  # type: ignore[arg-type]
                return False
        return True

    def _read_all(self, ops: Iterable[cirq.Operation], depth: int) -> None:
        matrices, checked, append = self._matrices, self._checked, self._items.append
        for op in ops:
            if type(op) is cirq.GateOperation and op.qubits in checked:
                matrix = matrices.get(id(op.gate))
                if matrix is None and not self._as_written:
                    matrix = self._known_matrix(op)
                if matrix is not None:
                    append(Numeric(op.qubits, matrix))
                    continue
            self._read(op, depth)

    def _read(self, op: cirq.Operation, depth: int) -> None:
        if not self._ignored.isdisjoint(op.tags):
            self._items.append(Kept(op.qubits, op))
            return
        inner, qubits = op.untagged, op.qubits
        if isinstance(inner, cirq.CircuitOperation):
            self._read_sub_circuit(op, inner, depth)
            return
        if isinstance(inner, cirq.ClassicallyControlledOperation):
            self._read_controlled(inner)
            return
        if qubits not in self._checked:
            check_levels(op)
            if self._family.device is not None:
                self._family.device._check_qubits(op)
        if non_unitary_kind(inner.gate):
            self._items.append(Kept(qubits, op))
        elif self._as_written and len(qubits) > 1:
            self._items.append(self._native(inner) or Kept(qubits, op))
        elif not 0 < len(qubits) < 3 or not self._read_small(inner):
            device = self._family.device
            coupled = None if device is None else lambda a, b: bool(self._family.gates(a, b))
            self._read_all(decomposed(inner, coupled, depth), depth + 1)

    def _native(self, op: Any) -> Native | None:
        ns = self._family.duration_ns(op.gate, *op.qubits) if len(op.qubits) == 2 else None
        return (
            None if ns is None else Native(op.qubits, self._family.written(op.gate, *op.qubits), ns)
        )

    def _read_small(self, op: Any) -> bool:
        """Reads a gate on one or two qubits, unless it must be decomposed."""
        qubits, family = op.qubits, self._family
        matrix = self._known_matrix(op)
        if matrix is None and (matrix := unitary_of(op)) is not None and op.gate is not None:
            self._remember(op, matrix)
        if matrix is None:
            if not cirq.is_parameterized(op) or (found := rotations(op)) is None:
                return False
            self.met_symbols = True
        elif (
            len(qubits) == 2
            and not family.gates(*qubits)
            and (layer := split_local(matrix)) is not None
        ):
            self._items += [Numeric((q,), m) for q, m in zip(qubits, su2.to_matrix(layer))]
            return True
        else:
            found = [Numeric(qubits, matrix)]
        self._check_pair(op)
        self._items += found
        return True

    def _known_matrix(self, op: Any) -> np.ndarray | None:
        """Returns the matrix of a common numeric gate, faster than Cirq's protocol does."""
        gate = op.gate
        kind: Any = type(gate)
        if kind is not ZZSwapGate and kind not in _EIGEN_GATES:
            return self._matrices.get(id(gate))
        angle = gate.theta if kind is ZZSwapGate else gate.exponent
        if not isinstance(angle, float | int):
            return None
        matrix = self._matrices.get((kind, angle))
        if matrix is None:
            if not is_finite(angle):
                raise not_finite(op)
            if kind is ZZSwapGate:
                matrix = gate._unitary_()
            else:
                values, projectors = _spectrum(kind)
                matrix = projectors.dot(np.exp(values * (angle if abs(angle) < 4 else angle % 4)))
            self._matrices[kind, angle] = matrix
        self._remember(op, matrix)
        return matrix

    def _remember(self, op: cirq.Operation, matrix: np.ndarray) -> None:
        if type(op) is cirq.GateOperation:
            self._held.append(op)
            self._matrices[id(op.gate)] = matrix

    def _check_pair(self, op: cirq.Operation) -> None:
        device, qubits = self._family.device, op.qubits
        if len(qubits) == 2 and device is not None and qubits not in self._checked:
            device._check_coupled(op)
            if not device.entanglers(*qubits):
                warnings.warn(
                    f"{op} is on a pair that the calibration marks as dead. compile_circuit "
                    "routes around such pairs.",
                    stacklevel=2,
                )
        self._checked.add(qubits)

    def _stays_whole(self, op: cirq.CircuitOperation) -> bool:
        return self._deep or not has_fixed_repetitions(op)

    def _read_sub_circuit(self, op: cirq.Operation, sub: cirq.CircuitOperation, depth: int) -> None:
        if not self._stays_whole(sub):
            ops = list(unroll(sub))
            self._read_all(self._family.joined(ops) if self._as_written else ops, depth)
            self._items += [Numeric((qubit,), np.eye(2)) for qubit in sub.qubits if not ops]
            return
        check_size(sub, unrolled=False)
        body, repetitions = sub.circuit.unfreeze(), sub.repetitions
        if sub.qubit_map:
            body = body.transform_qubits(lambda qubit: sub.qubit_map.get(qubit, qubit))
        if not cirq.is_parameterized(repetitions) and repetitions < 0:
            body, repetitions = cirq.inverse(body), -repetitions
        native = self._compile(body).freeze()
        whole = sub.replace(circuit=native, qubit_map={}, repetitions=repetitions)
        self._items.append(Kept(op.qubits, whole.with_tags(*op.tags)))

    def _read_controlled(self, op: cirq.Operation) -> None:
        inner = op.without_classical_controls()
        key = inner if isinstance(inner.gate, cirq.EigenGate) else id(op)
        if key not in self._parts:
            self._held.append(op)
            self._parts[key] = self._compile(cirq.Circuit(inner))
        controls = sorted(op.classical_controls, key=repr)
        for part in self._parts[key].all_operations():
            self._items.append(Kept(part.qubits, part.with_classical_controls(*controls)))


def collect(items: Sequence[Any], family: Family) -> BlockCircuit:
    """Returns the track of a circuit's items."""
    collector = Collector(family)
    wires_of: dict[tuple[cirq.Qid, ...], tuple[int, ...]] = {}
    numbers: dict[int, int] = {}
    for item in items:
        wires = wires_of.get(item.qubits)
        if wires is None:
            wires = wires_of[item.qubits] = tuple(map(collector.wire, item.qubits))
        if type(item) is Numeric:
            number = numbers.get(id(item.matrix))
            if number is None:
                number = numbers[id(item.matrix)] = collector.number(item.matrix)
            (collector.add_gate if len(wires) == 1 else collector.add_block)(number, *wires)
        elif type(item) is Kept:
            collector.add_fixed(item.op, family.kept_ns(item.op), wires)
        elif type(item) is Native:
            _add_native(collector, item, wires)
        elif len(wires) == 1:
            collector.add_step(PHASES[0].code, item.half_turns, 0.0, *wires)
        elif (parity := family.parity_gate(*item.qubits)) is None:
            collector.add_symbolic_block(item.half_turns, item.swaps, *wires)
        else:
            undo = parity.conj().T
            collector.add_block(collector.number(parity), *wires)
            collector.add_step(PHASES[0].code, item.half_turns, 0.0, wires[1])
            collector.add_block(collector.number(SWAP @ undo if item.swaps else undo), *wires)
    return collector.track()


def _add_native(collector: Collector, item: Native, wires: tuple[int, ...]) -> None:
    step, angle, phase = item.written
    collector.add_step(
        step.code, angle if isinstance(angle, float) else angle / np.pi, item.ns, *wires
    )
    for wire in wires if phase else ():
        if isinstance(phase, float):
            collector.add_gate(collector.number(np.diag([1, np.exp(1j * phase)])), wire)
        else:
            collector.add_step(PHASES[0].code, phase / np.pi, 0.0, wire)
