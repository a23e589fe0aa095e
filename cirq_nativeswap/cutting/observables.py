"""Sorting Pauli strings into groups that one setting of the readout measures together."""

import re
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_nativeswap._operators import read_observables
from cirq_nativeswap.ir.operations import Instruction, Kept
from cirq_nativeswap.linalg import su2

#: Also Qiskit's and OpenFermion's operators, whose packages need not be installed.
Observable = cirq.PauliString | cirq.PauliSum | Any

#: The gate that turns each Pauli's eigenstates into those of Z.
TURNS_TO_Z = {cirq.X: cirq.Y**-0.5, cirq.Y: cirq.X**0.5}
_TO_Z = {pauli: su2.gate_of(cirq.unitary(turn)) for pauli, turn in TURNS_TO_Z.items()}


class Group(NamedTuple):
    """The Pauli that each qubit is read in, and strings as (observable, coefficient, qubits)."""

    bases: dict[cirq.Qid, cirq.Pauli]
    strings: list[tuple[int, float, tuple[cirq.Qid, ...]]]

    def readout(self, wire_of: dict[cirq.Qid, int], key: str) -> list[Instruction]:
        """Returns the instructions that read the group, given the wire on which each qubit ends."""
        turns = [(_TO_Z[p], (wire_of[qubit],)) for qubit, p in self.bases.items() if p in _TO_Z]
        wires = tuple(wire_of[qubit] for qubit in self.bases)
        return [*turns, (Kept(cirq.measure(*self.bases, key=key)), wires)]


def as_sums(observables: Any, circuit: cirq.AbstractCircuit) -> list[cirq.PauliSum]:
    """Returns each observable of a circuit as a sum with real coefficients."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"circuit must be a cirq.Circuit. Got {type(circuit).__name__}.")
    return [found.pauli_sum() for found in read_observables(observables, circuit.all_qubits())]


def with_idle_qubits(
    circuit: cirq.AbstractCircuit, sums: list[cirq.PauliSum]
) -> cirq.AbstractCircuit:
    """Adds observed qubits that the circuit leaves in |0⟩. One of another naming is a slip."""
    used = circuit.all_qubits()
    idle = sorted({qubit for observable in sums for qubit in observable.qubits} - used)
    if not idle:
        return circuit
    namings = set(map(_naming, used or idle))
    if strangers := [qubit for qubit in idle if _naming(qubit) not in namings]:
        raise ValueError(
            f"An observable acts on {strangers[0]!r}, which is not in the circuit. Its qubits are "
            f"like {min(used)!r}. If this one is meant to stay in |0⟩, add cirq.I on it."
        )
    return cirq.Circuit(cirq.I.on_each(idle), circuit.moments)


def _naming(qubit: cirq.Qid) -> str:
    return re.sub(r"-?\d+", "", repr(qubit))


def grouped(sums: list[cirq.PauliSum]) -> tuple[np.ndarray, list[Group]]:
    """Returns each observable's constant part, and groups whose strings agree on every qubit."""
    constants = np.zeros(len(sums))
    strings = [
        (i, sorted(s.items()), s.coefficient.real) for i, total in enumerate(sums) for s in total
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
