"""Following an error on a pair through the gates around it, to one that can take it in.

An operator on the pair is a 4 by 4 array of its Pauli components, in the order I, X, Y, Z on each
qubit. The pair's own gates turn it. Of what meets any other operation, only the part that is sure
to stay on the pair is followed.
"""

import bisect
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.devices.operations import Kind, bare
from cirq_nativeswap.finishing.precession import Effect, effect_on, middle_ns
from cirq_nativeswap.gates import CRGate, EchoedCRGate
from cirq_nativeswap.ir.timeline import Timed

#: An error is followed through this many operations each way: about two blocks.
_MOST_OPERATIONS = 48
#: A rotation takes in the share c² of an error that has the component c along it. Following stops
#: once less than this share is left.
_LEAST_SHARE = 0.2

_PAULIS = np.array([cirq.unitary(gate) for gate in (cirq.I, cirq.X, cirq.Y, cirq.Z)])
_ONLY_Z = {
    Effect.KEEPS: np.diag([1.0, 0, 0, 1]),
    Effect.FLIPS: np.diag([1.0, 0, 0, -1]),
    Effect.ENDS: np.diag([1.0, 0, 0, 0]),
}
_ONLY_X = np.diag([1.0, 1, 0, 0])


class Fold(NamedTuple):
    """A rotation that can take in an error.

    Attributes:
        component: The error's component along that rotation.
        entry: The index of an operation in the timeline.
        qubit: The qubit of a virtual Z just before that operation, or None for its own angle.
    """

    component: float
    entry: int
    qubit: cirq.Qid | None


@functools.lru_cache(maxsize=2**12)
def _transfer(gate: cirq.Gate) -> np.ndarray:
    """Returns the matrix by which a gate turns Pauli components."""
    unitary, basis = cirq.unitary(gate), _PAULIS
    if len(unitary) == 4:
        basis = np.array([np.kron(p, q) for p in _PAULIS for q in _PAULIS])
    turned = unitary @ basis @ unitary.conj().T
    return np.einsum("pij,qji->pq", basis, turned).real / len(unitary)


def _on_one_qubit(entry: Timed, qubit: cirq.Qid) -> np.ndarray:
    """Returns what an operation does to the Pauli components on one of its qubits."""
    gate: Any = bare(entry.op).gate
    if not entry.op.classical_controls:
        if entry.kind is Kind.WAIT:
            return np.eye(4)
        if entry.kind is Kind.VIRTUAL and isinstance(gate.exponent, float):
            c, s = math.cos(math.pi * gate.exponent), math.sin(math.pi * gate.exponent)
            return np.array((1, 0, 0, 0, 0, c, -s, 0, 0, s, c, 0, 0, 0, 0, 1)).reshape(4, 4)
        if entry.kind in (Kind.PULSE, Kind.VIRTUAL) and not cirq.is_parameterized(gate):
            return _transfer(gate)
        if isinstance(gate, cirq.CXPowGate | CRGate | EchoedCRGate) and qubit == entry.op.qubits[1]:
            return _ONLY_X
    return _ONLY_Z[effect_on(entry, qubit)]


class PairHistory:
    """The operations on either qubit of a pair, in the order in which they act.

    Args:
        timed: A timeline.
        indices: The places in it of those operations.
        pair: The pair.
        is_tunable: Says whether the angle of one of the pair's entanglers can change.
        takes_z: Says whether a virtual Z may be put just before an operation, on one of its qubits.
    """

    def __init__(
        self,
        timed: list[Timed],
        indices: set[int],
        pair: Pair,
        is_tunable: Callable[[Timed], bool],
        takes_z: Callable[[Timed, cirq.Qid], bool],
    ) -> None:
        self._timed, self._pair, self._is_tunable, self._takes_z = timed, pair, is_tunable, takes_z
        # Rounding must not put an operation before one that ends just as it starts.
        self._indices = sorted(indices, key=lambda k: (round(middle_ns(timed[k]), 6), k))
        self._times = [middle_ns(timed[k]) for k in self._indices]
        self._matrices: dict[int, np.ndarray] = {}

    def _matrix(self, index: int) -> np.ndarray:
        """Returns what an operation does to the 16 components, in a row."""
        entry = self._timed[index]
        op = entry.op
        if id(op) not in self._matrices:
            if self._is_on_pair(entry):
                matrix = _transfer(bare(op).gate).reshape(4, 4, 4, 4)
                matrix = matrix if op.qubits == self._pair else matrix.transpose(1, 0, 3, 2)
            else:
                a, b = (
                    _on_one_qubit(entry, q) if q in op.qubits else np.eye(4) for q in self._pair
                )
                matrix = a[:, None, :, None] * b[None, :, None, :]
            self._matrices[id(op)] = matrix.reshape(16, 16)
        return self._matrices[id(op)]

    def _is_on_pair(self, entry: Timed) -> bool:
        is_plain = entry.kind is Kind.ENTANGLER and not entry.op.classical_controls
        return is_plain and entry.op.qubits in (self._pair, self._pair[::-1])

    def best_fold(self, time_ns: float) -> Fold | None:
        """Returns the rotation that takes in most of a ZZ error at some time, if any takes much."""
        place = bisect.bisect(self._times, time_ns)
        later = self._indices[place : place + _MOST_OPERATIONS]
        earlier = self._indices[max(0, place - _MOST_OPERATIONS) : place][::-1]
        folds = (*self._folds(later, forwards=True), *self._folds(earlier, forwards=False))
        best = max(folds, key=lambda fold: round(fold.component**2, 9), default=None)
        return best if best and best.component**2 >= _LEAST_SHARE else None

    def _folds(self, indices: list[int], forwards: bool) -> Iterator[Fold]:
        """Yields the rotations that a ZZ error meets on its way through some operations."""
        error = np.zeros(16)
        error[15] = 1.0
        for index in indices:
            entry = self._timed[index]
            if not forwards:
                error = error @ self._matrix(index)
            on_pair = error.reshape(4, 4)
            for qubit, component in zip(self._pair, (on_pair[3, 0], on_pair[0, 3])):
                if component and qubit in entry.op.qubits and self._takes_z(entry, qubit):
                    yield Fold(float(component), index, qubit)
            if self._is_on_pair(entry) and self._is_tunable(entry):
                ordered = on_pair if entry.op.qubits == self._pair else on_pair.T
                is_zx = isinstance(entry.op.gate, CRGate)
                yield Fold(float(ordered[3, 1 if is_zx else 3]), index, None)
            if forwards:
                error = self._matrix(index) @ error
            if error @ error < _LEAST_SHARE:
                return
