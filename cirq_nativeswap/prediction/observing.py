"""From a user's circuit and observables to a native circuit and the bits that it measures."""

from collections.abc import Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._operators import read_observables
from cirq_nativeswap.compiler.placing import compile_circuit
from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.cutting.estimation import _with_idle_qubits
from cirq_nativeswap.cutting.observables import as_sums
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.ir.timeline import timeline
from cirq_nativeswap.noise.translation import Translator
from cirq_nativeswap.prediction.runs import last_measurements
from cirq_nativeswap.qaoa.program import QAOAProgram

_TO_Z = {cirq.X: cirq.Y**-0.5, cirq.Y: cirq.X**0.5}


def on_device(
    source: Any, observables: Any, device: NativeDevice, options: Mapping[str, Any]
) -> tuple[cirq.AbstractCircuit, list[cirq.PauliSum]]:
    """Returns the native circuit, and the observables on the device's qubits after it."""
    if isinstance(source, Program):
        if options:
            raise TypeError(f"A program is compiled already, and takes no {min(options)}.")
        check_numeric(source.circuit)
        timeline(source.circuit, device)  # Refuses a device that cannot run it.
        if isinstance(source, QAOAProgram):
            return source.circuit, _on_measured_qubits(source, observables)
        mapping = source.final_mapping
        sums = [found.pauli_sum() for found in read_observables(observables, mapping)]
        if strangers := {qubit for total in sums for qubit in total.qubits} - mapping.keys():
            raise ValueError(
                f"An observable acts on {min(strangers)!r}, which is not one of the qubits that "
                "the program was compiled from."
            )
        return source.circuit, [_moved(total, mapping) for total in sums]
    sums = as_sums(observables, source)
    check_numeric(source)
    observed = {qubit for total in sums for qubit in total.qubits}
    if not options and observed <= device.qubits.keys() and _is_native(source, device):
        return source, sums
    return on_device(
        compile_circuit(_with_idle_qubits(source, sums), device, **options), sums, device, {}
    )


def check_numeric(circuit: cirq.AbstractCircuit) -> None:
    """Refuses a circuit with symbols."""
    if symbols := sorted(cirq.parameter_names(circuit)):
        raise ValueError(f"A prediction needs numbers. The circuit has the symbols {symbols}.")


def _is_native(circuit: cirq.AbstractCircuit, device: NativeDevice) -> bool:
    try:
        timeline(circuit, device)
    except ValueError:
        return False
    return True


def _moved(total: cirq.PauliSum, mapping: Mapping[Any, cirq.Qid]) -> cirq.PauliSum:
    return cirq.PauliSum.from_pauli_strings([string.map_qubits(dict(mapping)) for string in total])


def _on_measured_qubits(program: QAOAProgram, observables: Any) -> list[cirq.PauliSum]:
    nodes: Sequence[Any] = program.nodes
    if not all(isinstance(node, cirq.Qid) for node in nodes):
        nodes = cirq.LineQubit.range(len(nodes))
    spin_of, sums = {node: spin for spin, node in enumerate(nodes)}, []
    for qubits, terms in read_observables(observables, nodes):
        for position, pauli in (factor for factors, _ in terms for factor in factors):
            if pauli != "Z" or qubits[position] not in spin_of:
                raise ValueError(
                    f"A QAOA program measures Z on its nodes, from {nodes[0]!r} to {nodes[-1]!r}. "
                    f"Got {pauli} on {qubits[position]!r}."
                )
        sums.append([([spin_of[qubits[i]] for i, _ in factors], c) for factors, c in terms])
    return _decoded(program, sums)


def energy_on_device(program: QAOAProgram) -> cirq.PauliSum:
    """Returns the problem's H, on the qubits that the program measures."""
    return _decoded(program, [[((), program._problem.offset), *program._problem.terms]])[0]


def _decoded(program: QAOAProgram, sums: list[Any]) -> list[cirq.PauliSum]:
    """Returns sums of (spins, weight) as Z strings on measured qubits, which decoding makes them.

    A term that decoding flips at random has the mean 0, and is left out.
    """
    check_numeric(program.circuit)
    [measurement] = last_measurements(program.circuit)
    bits, columns = len(measurement.qubits), len(measurement.qubits) + len(program.nodes)
    flips = program._readout.solve(
        np.eye(bits, columns, dtype=np.int8), lambda free: np.eye(free, columns, bits, np.int8)
    )

    def strings(terms: Any) -> Any:
        for spins, weight in terms:
            parity = np.flatnonzero(flips[list(spins)].sum(axis=0) % 2)
            if not (parity >= bits).any():
                paulis: Any = {measurement.qubits[bit]: cirq.Z for bit in parity}
                yield cirq.PauliString(qubit_pauli_map=paulis, coefficient=weight)

    return [cirq.PauliSum.from_pauli_strings(list(strings(terms))) for terms in sums]


def with_readout(
    native: cirq.AbstractCircuit, bases: Mapping[cirq.Qid, cirq.Pauli], device: NativeDevice
) -> cirq.AbstractCircuit:
    """Returns a native circuit that ends by measuring each of some qubits in its basis."""
    measured = {qubit for op in last_measurements(native) for qubit in op.qubits}
    turned = {qubit: pauli for qubit, pauli in bases.items() if pauli in _TO_Z}
    for qubit in sorted(measured & turned.keys()):
        raise ValueError(
            f"The circuit ends by measuring the device's {qubit!r}, so {turned[qubit]} cannot be "
            "observed there. Leave out that measurement."
        )
    if not (unmeasured := sorted(bases.keys() - measured)):
        return native
    turns = cirq.Circuit(_TO_Z[pauli](qubit) for qubit, pauli in turned.items())
    key = "_".join(["final", *sorted(native.all_measurement_key_names())[-1:]])
    readout = [
        *Translator(device).translated(turns),
        cirq.Moment(cirq.measure(*unmeasured, key=key)),
    ]
    return cirq.Circuit.from_moments(*native, *readout).with_tags(*native.tags)
