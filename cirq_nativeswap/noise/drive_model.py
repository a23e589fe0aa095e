"""What the drives of an exchange chip really do: Eq. 1 of Wei et al., PRX Quantum 5, 020338 (2024).

This shares only the calibration data and the timeline with frame tracking, so that it can test it.
"""

import collections
import copy
import math
from collections.abc import Sequence
from typing import Any, Self

import cirq
import numpy as np

from cirq_nativeswap._sampler_protocol import (
    RUN_METHODS,
    KnownSampler,
    Traits,
    as_sweep,
    redefines,
    reseeded,
    traits_of,
)
from cirq_nativeswap.devices import ExchangeDevice
from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.devices.exchange import GATES, STATIC_PHASES
from cirq_nativeswap.devices.operations import Kind
from cirq_nativeswap.ir.timeline import Timed, timeline


def _check_device(device: Any) -> None:
    if not isinstance(device, ExchangeDevice):
        raise TypeError(f"The drive model needs an ExchangeDevice. Got {type(device).__name__}.")


def _rotations(angles: np.ndarray) -> np.ndarray:
    """Returns Z(angles[0]) ⊗ Z(angles[1])."""
    return np.diag(np.kron(*np.exp(0.5j * np.outer(angles, [-1, 1]))))


def _frame_ghz(name: str, pair: Pair, device: ExchangeDevice) -> tuple[float, float]:
    """Returns for each qubit the frequency of a frame in which the gate's Hamiltonian is constant.

    XX + YY only needs the two frames to be equal, and XX - YY only needs their mean at the drive.
    B has both terms, so both frames are at the drive, which is at the driven qubit.
    """
    driven, idle = map(device._frequency_ghz, pair)
    if name == "b":
        return driven, driven
    if name == "bswap":
        drive = (driven + idle + device._bswap_shift_ghz(pair)) / 2
        return 2 * drive - idle, idle
    return idle, idle


def _entangler(entry: Timed, device: ExchangeDevice) -> cirq.Operation:
    pair = device._driven_first(*entry.op.qubits)
    errors = {"before": np.zeros(2), "after": np.zeros(2)}
    for key, (when, side) in STATIC_PHASES[entry.name].items():
        errors[when][side] = -device.pairs[pair][entry.name].drive.get(key, 0.0)
    gate = cirq.unitary(GATES[entry.name])
    gate = _rotations(errors["after"]) @ gate @ _rotations(errors["before"])
    if entry.name != "cz":
        frequencies = np.array([device._frequency_ghz(qubit) for qubit in pair])
        offsets = math.tau * (frequencies - _frame_ghz(entry.name, pair, device))
        start, end = entry.start_ns, entry.start_ns + entry.duration_ns
        gate = _rotations(offsets * end) @ gate @ _rotations(-offsets * start)
    if y_angle := device._y_before_drive(entry.name, pair):
        # So far this is Y, the drive and the inverse Y. A bare drive is the middle one alone.
        y = np.kron(cirq.unitary(cirq.ry(y_angle)), np.eye(2))
        gate = y @ gate @ y.conj().T
    op = cirq.MatrixGate(gate, name=entry.name).on(*pair)
    return op.with_classical_controls(*entry.op.classical_controls)


def driven_circuit(circuit: cirq.AbstractCircuit, device: ExchangeDevice) -> cirq.Circuit:
    """Returns what a chip does when it plays a native circuit, as a circuit for any simulator.

    An exchange-type gate is constant in a frame that is Δ below a qubit's own, so in the qubit's
    frame it is `Z(-Δ t_start)`, the gate, `Z(Δ t_end)`. It is also off by its static phases, and a
    bare drive lacks its Y±90. A Z is virtual: it turns the qubit's later pulses and does nothing to
    an entangler. (A classically controlled Z is taken as a real rotation.) There is no other error.

    Args:
        circuit: What is played, without symbols: normally the output of `track_frames`.
        device: The chip as it truly is, which may differ from the one that was tracked for.
    """
    _check_device(device)
    timed = timeline(circuit, device)
    if symbols := cirq.parameter_names(circuit):
        raise ValueError(
            f"The drive model needs numbers. Got the symbols {sorted(symbols)}. "
            "Call cirq.resolve_parameters first."
        )
    frames: dict[cirq.Qid, float] = collections.defaultdict(float)
    ops: list[cirq.Operation] = []
    for entry in timed:
        op: Any = entry.op
        if entry.kind is Kind.ENTANGLER:
            ops.append(_entangler(entry, device))
        elif entry.kind is Kind.VIRTUAL and not op.classical_controls:
            frames[op.qubits[0]] += float(op.gate.exponent)
        elif entry.kind in (Kind.PULSE, Kind.CHANNEL):
            turned = [qubit for qubit in op.qubits if frames[qubit]]
            ops += [cirq.Z(qubit) ** frames[qubit] for qubit in turned]
            ops.append(op)
            ops += [cirq.Z(qubit) ** -frames[qubit] for qubit in turned]
        else:
            ops.append(op)
            if entry.kind in (Kind.MEASURE, Kind.RESET) and not op.classical_controls:
                frames.update(dict.fromkeys(op.qubits, 0.0))
    return cirq.Circuit(ops, [cirq.Z(qubit) ** turn for qubit, turn in frames.items() if turn])


class DriveSampler(KnownSampler):
    """A simulated exchange chip: it runs the `driven_circuit` of every circuit.

    Like a real chip, it needs circuits from `track_frames`. An `AveragingSampler` around it sees
    to that.

    Args:
        device: The chip as it truly is.
        seed: The seed of the simulator.
    """

    def __init__(self, device: ExchangeDevice, *, seed: cirq.RANDOM_STATE_OR_SEED_LIKE = 0) -> None:
        _check_device(device)
        self._device = device
        self._simulator: cirq.Sampler = cirq.Simulator(seed=seed)

    def _traits_(self) -> Traits:
        return Traits(
            "DriveSampler",
            static_zz=False,
            # A subclass that runs circuits in its own way may well do so to track them.
            needs_tracked_frames=not redefines(self, RUN_METHODS, DriveSampler),
            generator=traits_of(self._simulator).generator,
        )

    def _reseeded_(self, seed: int) -> Self:
        twin = copy.copy(self)
        twin._simulator = reseeded(self._simulator, seed)
        return twin

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        """Returns the samples of a native circuit at each point of a sweep."""
        results = []
        for resolver in as_sweep(params):
            circuit = driven_circuit(cirq.resolve_parameters(program, resolver), self._device)
            records = self._simulator.run(circuit, repetitions=repetitions).records
            results.append(cirq.ResultDict(params=resolver, records=records))
        return results
