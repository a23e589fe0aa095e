"""The standard level: every two-qubit gate as textbook CNOTs, one gate at a time."""

from collections.abc import Callable, Iterable, Iterator

import cirq
import numpy as np

from cirq_nativeswap.devices import AQTDevice
from cirq_nativeswap.ir.builder import rebuild
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.operations import (
    CNOT,
    HADAMARD,
    SWAP,
    Block,
    Instruction,
    Kept,
    SymbolicBlock,
    SymbolicZ,
    crossed,
    term_by_term,
)
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.synthesis.aqt import AQTTarget
from cirq_nativeswap.synthesis.target import Target

#: Compiles one gate alone. It gives the CNOT of a pair that has no textbook one, and the fewest CZ
#: for a gate that the textbooks do not have.
Synthesise = Callable[[cirq.Operation, Target], cirq.Circuit]

_CZ_ONLY = AQTTarget(AQTDevice.line(2, ("cz",)))
_PAIR = tuple(_CZ_ONLY.device.qubits)


def textbook_gates(circuit: BlockCircuit, target: Target, synthesise: Synthesise) -> BlockCircuit:
    """Replaces each block by CNOTs. Their native gates are kept, so that nothing merges them.

    The exception is the target's `merging_pairs`, where a CNOT keeps only its entangler.
    """
    textbook = _Textbook(circuit.qubits, target, synthesise)
    return rebuild(circuit, textbook.rewritten(_with_zz_swaps(circuit.instructions())))


def _is(matrix: np.ndarray, other: np.ndarray) -> bool:
    """Whether two 4×4 unitaries are equal up to global phase."""
    overlap = np.vdot(other, matrix) / 4
    return abs(overlap) > 0.5 and np.abs(matrix - overlap * other).max() < su2.ATOL


def _is_diagonal(matrix: np.ndarray) -> bool:
    return np.abs(matrix - np.diag(matrix.diagonal())).max() < su2.ATOL


def _phase(factor: complex) -> su2.Gate:
    """Returns diag(1, factor)."""
    return complex(factor) ** -0.5, 0j


def _with_zz_swaps(instructions: Iterable[Instruction]) -> list[Instruction]:
    """Joins a SWAP and a diagonal gate that stand side by side: textbooks give them three CNOTs."""
    result: list[Instruction] = []
    latest: dict[int, int] = {}
    for operation, wires in instructions:
        if isinstance(operation, Block) and (place := latest.get(wires[0])) is not None:
            other, pair = result[place]
            if isinstance(other, Block) and place == latest.get(wires[1]):
                both = (
                    operation.matrix if wires == pair else crossed(operation.matrix),
                    other.matrix,
                )
                if any(map(_is_diagonal, both)) and any(_is(m, SWAP.matrix) for m in both):
                    result[place] = Block(both[0] @ both[1]), pair
                    continue
        latest.update(dict.fromkeys(wires, len(result)))
        result.append((operation, wires))
    return result


class _Textbook:
    def __init__(self, qubits: list[cirq.Qid], target: Target, synthesise: Synthesise) -> None:
        self._qubits, self._target, self._synthesise = qubits, target, synthesise
        self._cnots: dict[tuple[int, int], list[Instruction]] = {}
        self._general: dict[bytes, cirq.Circuit] = {}

    def rewritten(self, instructions: Iterable[Instruction]) -> Iterator[Instruction]:
        for operation, wires in instructions:
            if isinstance(operation, SymbolicBlock) and operation.is_zz:
                yield from self._zz(SymbolicZ(operation.zz), operation.swaps, *wires)
            elif isinstance(operation, SymbolicBlock):
                yield from self.rewritten(term_by_term(operation, wires))
            elif isinstance(operation, Block):
                yield from self._block(operation.matrix, *wires)
            else:
                yield operation, wires

    def _block(self, matrix: np.ndarray, a: int, b: int) -> Iterator[Instruction]:
        swaps = _is_diagonal(SWAP.matrix @ matrix)
        if _is(matrix, CNOT.matrix):
            yield from self._cnot(a, b)
        elif _is(matrix, crossed(CNOT.matrix)):
            yield from self._cnot(b, a)
        elif swaps or _is_diagonal(matrix):
            p, q, r, s = (SWAP.matrix @ matrix if swaps else matrix).diagonal()
            conditional = p * s / (q * r)
            if not swaps and abs(conditional.imag) < su2.ATOL:
                yield from ((_phase(r / p), (a,)), (_phase(q / p), (b,)))
                yield from self._cz(a, b) if conditional.real < 0 else ()
            else:
                parity = conditional**-0.5
                yield from ((_phase(r / p / parity), (a,)), (_phase(q / p / parity), (b,)))
                yield from self._zz(_phase(parity), swaps, a, b)
        else:
            if (key := matrix.tobytes()) not in self._general:
                self._general[key] = self._synthesise(cirq.MatrixGate(matrix).on(*_PAIR), _CZ_ONLY)
            for op in self._general[key].all_operations():
                if len(op.qubits) == 2:
                    yield from self._cz(a, b)
                else:
                    yield su2.gate_of(cirq.unitary(op)), (a if op.qubits[0] == _PAIR[0] else b,)

    def _is_listed(self, a: int, b: int) -> bool:
        return self._target.is_listed(self._qubits[a], self._qubits[b])

    def _merges(self, a: int, b: int) -> bool:
        return (self._qubits[a], self._qubits[b]) in self._target.merging_pairs

    def _zz(self, turn: SymbolicZ | su2.Gate, swaps: bool, a: int, b: int) -> list[Instruction]:
        """Returns a ZZ rotation, or a ZZ-SWAP as in Eq. 7 of Hashim et al.

        On a directed pair that is the slow orientation, the baseline of Gokhale et al. Qiskit
        gives a chip with ecr the fast one.
        """
        is_slow = swaps and not self._merges(a, b)
        if self._is_listed(a, b) == is_slow:
            a, b = b, a
        middle = self._cnot(b, a) if swaps else []
        return [*self._cnot(a, b), (turn, (b,)), *middle, *self._cnot(a, b)]

    def _cz(self, a: int, b: int) -> list[Instruction]:
        a, b = (a, b) if self._is_listed(a, b) else (b, a)
        return [(HADAMARD, (b,)), *self._cnot(a, b), (HADAMARD, (b,))]

    def _cnot(self, control: int, target: int) -> list[Instruction]:
        if (control, target) not in self._cnots:
            wire_of = {self._qubits[control]: control, self._qubits[target]: target}
            ops = self._target.textbook_cnot(*wire_of) or list(
                self._synthesise(cirq.CNOT(*wire_of), self._target).all_operations()
            )
            merges = self._merges(control, target)

            def is_kept(op: cirq.Operation) -> bool:
                return len(op.qubits) == 2 if merges else bool(self._target.kind(op.gate))

            self._cnots[control, target] = [
                (
                    Kept(op) if is_kept(op) else su2.gate_of(cirq.unitary(op)),
                    tuple(wire_of[qubit] for qubit in op.qubits),
                )
                for op in ops
            ]
        return self._cnots[control, target]
