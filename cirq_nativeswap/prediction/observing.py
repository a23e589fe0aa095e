"""From a user's circuit and observables to native circuits, and the bits that they measure."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._operators import read_observables
from cirq_nativeswap.compiler.placing import compile_circuit
from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.cutting.observables import TURNS_TO_Z, Group, as_sums, with_idle_qubits
from cirq_nativeswap.cutting.programs import device_sums, reading, unused_key
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.ir.timeline import timeline
from cirq_nativeswap.noise.translation import Translator
from cirq_nativeswap.prediction.runs import last_measurements
from cirq_nativeswap.qaoa.program import QAOAProgram

#: A program, or a circuit that is native already.
Native = Program | cirq.AbstractCircuit
#: A sum of Z strings on a problem's spins, as (spins, weight).
_SpinSum = Iterable[tuple[Sequence[int], float]]


def on_device(
    source: Any, observables: Any, device: NativeDevice, options: Mapping[str, Any]
) -> tuple[Native, list[cirq.PauliSum]]:
    """Returns what to follow, and the observables on the device's qubits at its end."""
    if not isinstance(source, Program):
        sums = as_sums(observables, source)
        _check_numeric(source)
        observed = {qubit for total in sums for qubit in total.qubits}
        if not options and observed <= device.qubits.keys() and _is_native(source, device):
            return source, sums
        program = compile_circuit(with_idle_qubits(source, sums), device, **options)
        return program, device_sums(sums, program)
    if options:
        raise TypeError(f"A program is compiled already, and takes no {min(options)}.")
    _check_numeric(source.circuit)
    if device != source.device:
        timeline(source.circuit, device)  # Refuses a device that cannot run it.
    if isinstance(source, QAOAProgram):
        return source, _on_nodes(observables, source)
    return source, device_sums(observables, source)


def energy_on_device(program: QAOAProgram) -> cirq.PauliSum:
    """Returns the problem's H, on the qubits that the program measures."""
    _check_numeric(program.circuit)
    return _decoded(program, [[((), program._problem.offset), *program._problem.terms]])[0]


def _check_numeric(circuit: cirq.AbstractCircuit) -> None:
    if symbols := sorted(cirq.parameter_names(circuit)):
        raise ValueError(f"A prediction needs numbers. The circuit has the symbols {symbols}.")


def _is_native(circuit: cirq.AbstractCircuit, device: NativeDevice) -> bool:
    try:
        timeline(circuit, device)
    except ValueError:
        return False
    return True


def _on_nodes(observables: Any, program: QAOAProgram) -> list[cirq.PauliSum]:
    """Z strings go through the readout map, so they need no qubit for each node. Others do."""
    spin_of = {qubit: spin for spin, qubit in enumerate(program._user_qubits())}
    read = read_observables(observables, spin_of)
    factors = {(qubits[i], p) for qubits, terms in read for string, _ in terms for i, p in string}
    if any(pauli != "Z" or qubit not in spin_of for qubit, pauli in factors):
        return [program._on_device(observable).pauli_sum() for observable in read]
    sums = [
        [([spin_of[qubits[i]] for i, _ in string], weight) for string, weight in terms]
        for qubits, terms in read
    ]
    return _decoded(program, sums)


def _decoded(program: QAOAProgram, sums: Sequence[_SpinSum]) -> list[cirq.PauliSum]:
    """Returns the Z strings on measured qubits that decoding turns into these sums.

    A term that decoding flips at random has the mean 0, and is left out.
    """
    [measurement] = last_measurements(program.circuit)
    bits, columns = len(measurement.qubits), len(measurement.qubits) + len(program.nodes)
    # Whether each spin flips with each measured bit, and then with each random one.
    flips = program._readout.solve(
        np.eye(bits, columns, dtype=np.int8), lambda free: np.eye(free, columns, bits, np.int8)
    )

    def strings(terms: _SpinSum) -> Iterator[cirq.PauliString]:
        for spins, weight in terms:
            parity = np.flatnonzero(flips[list(spins)].sum(axis=0) % 2)
            if not (parity >= bits).any():
                paulis: Any = {measurement.qubits[bit]: cirq.Z for bit in parity}
                yield cirq.PauliString(qubit_pauli_map=paulis, coefficient=weight)

    return [cirq.PauliSum.from_pauli_strings(list(strings(terms))) for terms in sums]


def with_readout(native: Native, group: Group, device: NativeDevice) -> cirq.AbstractCircuit:
    """Returns a native circuit that ends by measuring each qubit of a group in its basis.

    That is the circuit itself if it does so already.
    """
    circuit = native.circuit if isinstance(native, Program) else native
    measured = {qubit for op in last_measurements(circuit) for qubit in op.qubits}
    turns = {qubit: TURNS_TO_Z[p] for qubit, p in group.bases.items() if p in TURNS_TO_Z}
    if not turns and measured >= group.bases.keys():
        return circuit
    if isinstance(native, Program):
        return reading(native, group, unused_key(native))
    if both := measured & turns.keys():
        raise ValueError(
            f"The native circuit ends by measuring {min(both)!r}, so {group.bases[min(both)]} "
            "cannot be observed there. Leave out that measurement, or pass the program."
        )
    key = "_".join([*sorted(circuit.all_measurement_key_names())[-1:], "final"])
    played = Translator(device).translated(cirq.Circuit(turn(q) for q, turn in turns.items()))
    readout = cirq.Moment(cirq.measure(*sorted(group.bases.keys() - measured), key=key))
    return cirq.Circuit.from_moments(*circuit, *played, readout).with_tags(*circuit.tags)
