"""Sorting Pauli strings into groups that one setting of the readout measures together."""

import cmath
from collections.abc import Iterable
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.ir.operations import Instruction, Kept
from cirq_nativeswap.linalg import su2

Observable = cirq.PauliString | cirq.PauliSum

#: The gate that turns each Pauli's eigenstates into those of Z.
_TO_Z = {
    pauli: su2.gate_of(cirq.unitary(turn))
    for pauli, turn in ((cirq.X, cirq.Y**-0.5), (cirq.Y, cirq.X**0.5))
}
#: Gates whose operations are Pauli strings in all but type, and the Pauli on each qubit.
_PRODUCTS = list(zip((cirq.I, cirq.X, cirq.Y, cirq.Z, cirq.XX, cirq.YY, cirq.ZZ), "IXYZXYZ"))


class Group(NamedTuple):
    """The Pauli that each qubit is read in, and strings as (observable, coefficient, qubits)."""

    bases: dict[cirq.Qid, cirq.Pauli]
    strings: list[tuple[int, float, tuple[cirq.Qid, ...]]]

    def readout(self, wire_of: dict[cirq.Qid, int], key: str) -> list[Instruction]:
        """Returns the instructions that read the group, given the wire on which each qubit ends."""
        turns = [(_TO_Z[p], (wire_of[qubit],)) for qubit, p in self.bases.items() if p in _TO_Z]
        wires = tuple(wire_of[qubit] for qubit in self.bases)
        return [*turns, (Kept(cirq.measure(*self.bases, key=key)), wires)]


def as_sums(observables: Observable | Iterable[Observable]) -> list[cirq.PauliSum]:
    """Returns each observable as a sum with real coefficients."""
    single = isinstance(observables, cirq.PauliSum | cirq.Operation | str)
    listed: Any = [observables] if single or not isinstance(observables, Iterable) else observables
    sums = []
    for observable in listed:
        for gate, pauli in _PRODUCTS if type(observable) is cirq.GateOperation else ():
            if observable.gate == gate:
                observable = cirq.PauliString(dict.fromkeys(observable.qubits, pauli))
                break
        if not isinstance(observable, cirq.PauliString | cirq.PauliSum):
            raise TypeError(
                f"An observable must be a cirq.PauliString or a cirq.PauliSum. Got {observable!r}."
            )
        for string in [observable] if isinstance(observable, cirq.PauliString) else observable:
            value: Any = string.coefficient
            if (
                cirq.is_parameterized(value)
                or not cmath.isfinite(value)
                or abs(value.imag) > 1e-12 * max(1, abs(value))
            ):
                raise ValueError(f"An observable needs real, finite coefficients. Got {value}.")
        sums.append(cirq.PauliSum.wrap(observable))
    return sums


def grouped(sums: list[cirq.PauliSum]) -> tuple[np.ndarray, list[Group]]:
    """Returns each observable's constant part, and groups whose strings agree on every qubit."""
    constants = np.zeros(len(sums))
    strings = [
        (i, sorted(s.items()), s.coefficient.real) for i, own in enumerate(sums) for s in own
    ]
    groups: list[Group] = []
    for observable, paulis, coefficient in sorted(strings, key=lambda row: -len(row[1])):
        if not paulis or not coefficient:
            constants[observable] += coefficient
            continue
        fitting = (g for g in groups if all(g.bases.get(q, p) == p for q, p in paulis))
        if (group := next(fitting, None)) is None:
            groups.append(group := Group({}, []))
        group.bases.update(paulis)
        group.strings.append((observable, coefficient, tuple(qubit for qubit, _ in paulis)))
    return constants, groups
