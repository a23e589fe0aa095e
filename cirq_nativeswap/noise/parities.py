"""The means of parities of a native circuit's measured bits, by Pauli propagation."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from cirq_nativeswap._progress import progress
from cirq_nativeswap.devices import NativeDevice, QubitCalibration
from cirq_nativeswap.devices.operations import bare
from cirq_nativeswap.finishing.frame_tracking import TRACKED
from cirq_nativeswap.gates import CRGate
from cirq_nativeswap.ir.measurements import terminal_measurements
from cirq_nativeswap.ir.unrolling import flat_operations
from cirq_nativeswap.noise.channels import confusion_map
from cirq_nativeswap.noise.detuning import Detuned
from cirq_nativeswap.noise.records import Action
from cirq_nativeswap.noise.steps import Noise, Qubits, Step, noisy_steps
from cirq_nativeswap.noise.transfer import from_kraus, transfer_matrix
from cirq_nativeswap.propagation.channels import Channel, fused
from cirq_nativeswap.propagation.means import Means, means

_DEPHASING = np.diag([1.0, 0, 0, 1])
_Z = 3


class Errors(NamedTuple):
    """What goes wrong on a device: its noise, if any, and whether it reads bits wrongly."""

    device: NativeDevice
    noise: Noise | None
    in_readout: bool


def parity_means(
    circuit: cirq.AbstractCircuit,
    errors: Errors,
    parities: Sequence[Qubits],
    weights: np.ndarray,
    goal: float,
    seconds: float,
) -> Means:
    """Returns the mean of (-1)^parity, for the last bits that some sets of qubits record.

    Every such qubit must end in a measurement. The last three arguments are those of `means`.
    """
    steps = _steps(circuit, errors.noise)
    qubits = sorted({qubit for qubits in {step.qubits for step in steps} for qubit in qubits})
    wire_of = {qubit: wire for wire, qubit in enumerate(qubits)}
    readouts = {qubit: errors.device.qubits[qubit] for qubit in qubits}
    if not errors.in_readout:
        perfect = dataclasses.replace(readouts[qubits[0]], readout_error_0=0, readout_error_1=0)
        readouts = dict.fromkeys(qubits, perfect)
    strings = np.zeros((len(parities), len(qubits)), np.int64)
    for string, parity in zip(strings, parities):
        string[[wire_of[qubit] for qubit in parity]] = _Z
    draws = Detuned([Action(step) for step in steps])
    found = [
        means(
            fused(_channels((action.step for action in actions), wire_of, readouts), len(qubits)),
            strings,
            weights,
            goal,
            seconds / len(draws),
        )
        for actions in (progress(draws, "Detunings", len(draws)) if len(draws) > 1 else draws)
    ]
    return Means(*np.mean(found, axis=0))


def _steps(circuit: cirq.AbstractCircuit, noise: Noise | None) -> list[Step]:
    if TRACKED in circuit.tags:
        raise ValueError(
            f"A circuit tagged {TRACKED!r} undoes rotations that the noise model's gates do not "
            "have. Predict the ideal circuit, from before track_frames."
        )
    if noise is not None:
        return noisy_steps(circuit, noise)
    ops = [op for op in flat_operations(circuit) if op.qubits]
    terminal = terminal_measurements(ops)
    return [
        Step(bare(op).gate, op.qubits, tuple(op.classical_controls), op, index in terminal)
        for index, op in enumerate(ops)
    ]


def _channels(
    steps: Iterable[Step],
    wire_of: Mapping[cirq.Qid, int],
    readouts: Mapping[cirq.Qid, QubitCalibration],
) -> Iterator[Channel]:
    """Yields the steps as transfer matrices. After a last measurement, a wire holds its record."""
    matrices: dict[int, np.ndarray] = {}
    for step in steps:
        gate, wires = step.gate, tuple([wire_of[qubit] for qubit in step.qubits])
        if step.conditions:
            raise ValueError(
                f"A prediction cannot follow classical control, such as that on "
                f"{step.conditions[0]}. noisy_sampler can."
            )
        if id(gate) not in matrices:
            if isinstance(gate, cirq.MeasurementGate):
                yield from _measured(step, wires, [readouts[qubit] for qubit in step.qubits])
                continue
            if isinstance(gate, cirq.WaitGate | cirq.IdentityGate):
                continue
            _check_width(step, len(wires))
            matrices[id(gate)] = transfer_matrix(gate)
        # Where there are errors, an echoed gate is played as pulses that are not in the circuit.
        is_error = step.op is None and type(gate) is not CRGate
        yield Channel(wires, matrices[id(gate)], is_error)


def _measured(
    step: Step, wires: tuple[int, ...], readouts: list[QubitCalibration]
) -> Iterator[Channel]:
    if not step.terminal:
        yield from (Channel((wire,), _DEPHASING) for wire in wires)
        return
    for indices, confusion in confusion_map(step.gate, readouts).items():
        _check_width(step, len(indices))
        basis = np.eye(len(confusion))
        jumps = [
            np.sqrt(chance) * np.outer(basis[recorded], basis[true])
            for (true, recorded), chance in np.ndenumerate(confusion)
        ]
        yield Channel(tuple(wires[index] for index in indices), from_kraus(jumps))


def _check_width(step: Step, width: int) -> None:
    if width > 2:
        raise ValueError(
            f"A prediction follows channels and confusion maps on up to 2 qubits. Got {width}, in "
            f"{step.op}."
        )
