"""From a user's Qiskit circuit to one that a backend runs, as `transpile` describes."""

import collections
import copy
from typing import Any

import cirq
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit

from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap._options import Options
from cirq_nativeswap.compiler.gatesets import routing_pipeline
from cirq_nativeswap.compiler.placing import compiled
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.interop.qiskit_angles import keep_parameters
from cirq_nativeswap.interop.qiskit_layouts import full_layout, start_numbers, unused_name
from cirq_nativeswap.interop.qiskit_phase import global_phase
from cirq_nativeswap.interop.qiskit_reading import read_operations
from cirq_nativeswap.interop.qiskit_writing import _Writer
from cirq_nativeswap.io import qubit_names
from cirq_nativeswap.io.moments import in_moments
from cirq_nativeswap.io.qasm.conditions import Bit
from cirq_nativeswap.ir.circuit import Placement


@garbage_collector_paused()
def transpiled(
    source: QuantumCircuit, device: NativeDevice, options: Options, initial_layout: Any
) -> QuantumCircuit:
    """Compiles one circuit.

    1. Read it, with the key "c_i" for its bit i, whatever registers that is in.
    2. Compile it. A circuit of gates alone has an operator, which includes the ancillas, so it may
       not rely on their being in |0⟩.
    3. Write it on the user's own bits and parameters.
    4. Give it a layout, in which idle qubits take the best places that are left.
    5. Restore its global phase, and any parameter that no gate needs any more.
    """
    number = qubit_names.numbered(device.qubits)
    size, chip_qubit = max(number.values()) + 1, {i: qubit for qubit, i in number.items()}
    if source.num_qubits > len(number):
        raise ValueError(
            f"{source.name!r} has {source.num_qubits:,} qubits, but the chip only {len(number):,}."
        )
    qubits = cirq.NamedQubit.range(source.num_qubits, prefix="q_")  # 1.
    clbit_of = {f"c_{i}": bit for i, bit in enumerate(source.clbits)}
    rules = device._wait_rules()
    reading = read_operations(source, qubits, list(clbit_of), True, rules.dt_ns if rules else None)

    has_operator = not any(  # 2.
        isinstance(op.gate, cirq.MeasurementGate | cirq.ResetChannel) for op in reading.ops
    )
    given: dict[cirq.Qid, cirq.Qid] = {}
    if initial_layout is not None:
        for qubit, i in zip(qubits, start_numbers(initial_layout, source, size)):
            if i not in chip_qubit:
                raise ValueError(f"initial_layout names qubit {i}, which is not on the chip.")
            given[qubit] = chip_qubit[i]
    options = options.but(
        initial_mapping=given or None, spare_is_zero=options.spare_is_zero and not has_operator
    )
    program = compiled(in_moments(reading.ops), routing_pipeline(device, None, options))
    native, placement = program.circuit, program._scheduled.placement
    assert placement is not None

    out = _WriterLike(source, clbit_of, list(native.all_operations()), device).write().circuit  # 3.

    start = given or _starts_of_all(placement, qubits, native, device)  # 4.
    moves = [*((at, placement.final[q]) for q, at in placement.initial.items()), *placement.spares]
    ends = {number[before]: number[after] for before, after in moves}
    out._layout = full_layout(source, out.qubits, [number[start[q]] for q in qubits], ends)

    phase = global_phase(source, reading, qubits, out) if has_operator else None  # 5.
    out.global_phase = source.global_phase if phase is None else phase
    keep_parameters(out, source.parameters)
    return out


class _WriterLike(_Writer):
    """Writes into a circuit with the name, metadata, bits and parameters of the user's."""

    def __init__(
        self,
        source: QuantumCircuit,
        clbit_of: dict[str, Clbit],
        ops: list[cirq.Operation],
        device: NativeDevice,
    ) -> None:
        super().__init__(ops, device, False, ())
        physical = QuantumRegister(self.out.num_qubits, unused_name("q", source.cregs))
        number = qubit_names.numbered(device.qubits)
        self.qubit = {qubit: physical[i] for qubit, i in number.items()}
        self.out = QuantumCircuit(physical, source.clbits, *source.cregs, name=source.name)
        self.out.metadata = copy.deepcopy(source.metadata)
        self.parameters = {parameter.name: parameter for parameter in source.parameters}
        # A bit that is measured again is overwritten, as it was in the source.
        self.planned = {key: times[-1:] * len(times) for key, times in self.planned.items()}
        self.register = collections.defaultdict(dict)
        for key, [[(name, i)], *_] in self.planned.items():
            self.register[name][i] = clbit_of[key]

    def equality(self, setting: dict[Bit, int]) -> tuple[Any, int] | None:
        value_of = {self.register[name][i]: value for (name, i), value in setting.items()}
        for register in self.out.cregs:
            if value_of.keys() == set(register):
                return register, sum(value_of[bit] << i for i, bit in enumerate(register))
        return None


def _starts_of_all(
    placement: Placement,
    qubits: list[cirq.NamedQubit],
    native: cirq.Circuit,
    device: NativeDevice,
) -> dict[cirq.Qid, cirq.Qid]:
    """Returns where all qubits start. An Estimator may still turn and read those with no gates."""
    if not (idle := [qubit for qubit in qubits if qubit not in placement.initial]):
        return placement.initial
    used = native.all_qubits()

    def rank(qubit: cirq.Qid) -> tuple[bool, float]:
        figures = device.qubits[qubit]
        return qubit in used, figures.pulse_error + figures.readout_error_0

    taken = set(placement.initial.values())
    free = sorted((qubit for qubit in device.qubits if qubit not in taken), key=rank)
    return placement.initial | dict(zip(idle, free))
