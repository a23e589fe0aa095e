"""The standard level: every two-qubit gate as textbook CNOTs, one gate at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.devices import AQTDevice
from cirq_nativeswap.ir.reading import Item, Kept
from cirq_nativeswap.ir.symbolic import Numeric, Rotation
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.synthesis.aqt import AQTFamily
from cirq_nativeswap.synthesis.family import CNOT, SWAP, Family

_H = cirq.unitary(cirq.H)
_PAIR = tuple(cirq.LineQubit.range(2))

#: Compiles one gate for a family, without a search.
Synthesise = Callable[[cirq.Operation, Family], cirq.Circuit]


def _is(matrix: np.ndarray, other: np.ndarray) -> bool:
    overlap = np.vdot(other, matrix) / 4
    return abs(overlap) > 0.5 and np.abs(matrix - overlap * other).max() < su2.ATOL


def _is_diagonal(matrix: np.ndarray) -> bool:
    return np.abs(matrix - np.diag(matrix.diagonal())).max() < su2.ATOL


def _phase(qubit: cirq.Qid, factor: complex) -> Numeric:
    return Numeric((qubit,), np.diag([1, factor]))


def _with_zz_swaps(items: Sequence[Item]) -> list[Any]:
    """Joins a SWAP and a diagonal gate that stand side by side."""
    result: list[Any] = []
    latest: dict[cirq.Qid, int] = {}
    for item in items:
        places = {latest.get(qubit, -1) for qubit in item.qubits}
        if isinstance(item, Numeric) and len(item.qubits) == 2 and len(places) == 1:
            other = result[place] if (place := places.pop()) >= 0 else None
            if isinstance(other, Numeric):
                matrix = item.matrix if item.qubits == other.qubits else SWAP @ item.matrix @ SWAP
                both = matrix, other.matrix
                if any(map(_is_diagonal, both)) and any(_is(m, SWAP) for m in both):
                    result[place] = Numeric(other.qubits, matrix @ other.matrix)
                    continue
        latest.update(dict.fromkeys(item.qubits, len(result)))
        result.append(item)
    return result


class Textbook:
    """Rewrites items so that the only two-qubit gates left are native ones."""

    def __init__(self, family: Family, synthesise: Synthesise) -> None:
        self._family, self._synthesise = family, synthesise
        self._cnots: dict[tuple[cirq.Qid, cirq.Qid], list[Item]] = {}
        self._general: dict[bytes, cirq.Circuit] = {}

    def items(self, items: Sequence[Item]) -> Iterator[Item]:
        """Yields the rewritten items."""
        for item in _with_zz_swaps(items):
            if isinstance(item, Kept) or len(item.qubits) == 1:
                yield item
            elif isinstance(item, Rotation):
                a, b = item.qubits
                yield from self._zz(a, b, Rotation((b,), item.half_turns), item.swaps)
            else:
                yield from self._gate(item.matrix, *item.qubits)

    def _gate(self, matrix: np.ndarray, a: cirq.Qid, b: cirq.Qid) -> Iterator[Item]:
        swaps = _is_diagonal(SWAP @ matrix)
        if _is(matrix, CNOT):
            yield from self._cnot(a, b)
        elif _is(matrix, SWAP @ CNOT @ SWAP):
            yield from self._cnot(b, a)
        elif swaps or _is_diagonal(matrix):
            p, q, r, s = (SWAP @ matrix if swaps else matrix).diagonal()
            conditional = p * s / (q * r)
            if not swaps and abs(conditional.imag) < su2.ATOL:
                yield from (_phase(a, r / p), _phase(b, q / p))
                yield from self._cz(a, b) if conditional.real < 0 else ()
            else:
                parity = conditional**-0.5
                yield from (_phase(a, r / p / parity), _phase(b, q / p / parity))
                yield from self._zz(a, b, _phase(b, parity), swaps)
        else:
            if (key := matrix.tobytes()) not in self._general:
                family = AQTFamily(AQTDevice.line(2, ("cz",)))
                self._general[key] = self._synthesise(cirq.MatrixGate(matrix).on(*_PAIR), family)
            for op in self._general[key].all_operations():
                if len(op.qubits) == 2:
                    yield from self._cz(a, b)
                else:
                    yield Numeric((a if op.qubits[0] == _PAIR[0] else b,), cirq.unitary(op))

    def _zz(self, a: cirq.Qid, b: cirq.Qid, turn: Item, swaps: bool) -> list[Item]:
        """Returns a ZZ rotation, or a ZZ-SWAP as in Eq. 7 of Hashim et al.

        On a directed pair that is the slow orientation, the baseline of Gokhale et al.
        """
        if self._family.is_listed(a, b) == swaps:
            a, b = b, a
        middle = self._cnot(b, a) if swaps else []
        return [*self._cnot(a, b), turn._replace(qubits=(b,)), *middle, *self._cnot(a, b)]

    def _cz(self, a: cirq.Qid, b: cirq.Qid) -> list[Item]:
        a, b = (a, b) if self._family.is_listed(a, b) else (b, a)
        return [Numeric((b,), _H), *self._cnot(a, b), Numeric((b,), _H)]

    def _cnot(self, control: cirq.Qid, target: cirq.Qid) -> list[Item]:
        if (control, target) not in self._cnots:
            family = self._family
            ops = family.textbook_cnot(control, target) or list(
                self._synthesise(cirq.CNOT(control, target), family).all_operations()
            )
            self._cnots[control, target] = [
                Kept(op.qubits, op)
                if family.DEVICE._kind(op.gate)
                else Numeric(op.qubits, cirq.unitary(op))
                for op in ops
            ]
        return self._cnots[control, target]
