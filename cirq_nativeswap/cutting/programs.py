"""The circuits that measure observables after a compiled program. Nothing is compiled again."""

from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._operators import read_observables
from cirq_nativeswap.compiler.pipeline import operations
from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.cutting.observables import Group
from cirq_nativeswap.ir.measurements import split_readout
from cirq_nativeswap.linalg import su2


def device_sums(observables: Any, program: Program) -> list[cirq.PauliSum]:
    """Returns observables on the user's qubits or modes as sums on the device's, at the end."""
    read = read_observables(observables, program._user_qubits().keys())
    return [program._on_device(observable).pauli_sum() for observable in read]


def unused_key(program: Program) -> str:
    """Returns a measurement key that the program does not have."""
    key, taken = "final", program._circuit.all_measurement_key_names()
    while key in taken:
        key = f"_{key}"
    return key


def reading(program: Program, group: Group, key: str) -> cirq.Circuit:
    """Returns the program's circuit with a group's readout in place of its own."""
    scheduled, pipeline = program._scheduled, program._pipeline
    if idle := sorted(group.bases.keys() - set(scheduled.qubits)):
        scheduled = pipeline.as_written([*cirq.I.on_each(idle), *operations(program._circuit)])
    wire_of = {qubit: wire for wire, qubit in enumerate(scheduled.qubits)}
    turns, readout = split_readout(group.readout(wire_of, key))
    gap = scheduled.gap.copy()
    last_gaps = gap[-len(wire_of) :]
    for turn, (wire,) in turns:
        last_gaps[wire] = su2.mul(np.array(turn), last_gaps[wire])
    return pipeline.emit(scheduled.edited(gap=gap, readout=tuple(readout)))
