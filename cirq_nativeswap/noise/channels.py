"""The incoherent errors that a calibration implies."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.devices import QubitCalibration


class Relaxation(NamedTuple):
    """T1 and T2 decay that leaves these shares of a qubit's population and coherence."""

    population: float
    coherence: float

    def parts(self) -> Iterator[cirq.Gate]:
        """Yields the same channel as Cirq's own gates."""
        if self.population < 1:
            yield cirq.amplitude_damp(1 - self.population)
        if self.coherence**2 < self.population * (1 - 1e-14):
            yield cirq.phase_damp(1 - self.coherence**2 / self.population)


@functools.lru_cache(maxsize=2**12)
def depolarizing(
    qubits: tuple[QubitCalibration, ...], duration_ns: float, error: float
) -> cirq.Gate | None:
    """Returns the channel that, with relaxation, gives a gate the process infidelity `error`.

    There is none if relaxation alone causes that much.
    """
    relaxed = math.prod(qubit.idle_fidelity(duration_ns) for qubit in qubits)
    floor = 4.0 ** -len(qubits)
    if relaxed <= max(1 - error, floor):
        return None
    mixed = min(1.0, (relaxed - (1 - error)) / (relaxed - floor))
    return cirq.depolarize(mixed * (1 - floor), len(qubits))


def readout_flips(qubit: QubitCalibration) -> list[cirq.Gate]:
    """Returns channels that have the effect of the readout error on a last measurement."""
    up, down = qubit.readout_error_0, qubit.readout_error_1
    gates: list[cirq.Gate] = []
    if up + down > 1:
        gates, up, down = [cirq.X], 1 - down, 1 - up
    if up + down > 0:
        gates.append(cirq.generalized_amplitude_damp(down / (up + down), up + down))
    return gates


def confusion_map(
    gate: cirq.MeasurementGate, qubits: Sequence[QubitCalibration]
) -> dict[tuple[int, ...], np.ndarray]:
    """Returns P(recorded | true) for every measured qubit.

    That is the readout error, then the gate's own confusion map, then its invert mask. The mask is
    folded in because Cirq's simulators differ in whether it comes before or after a map.
    """
    errors = [(qubit.readout_error_0, qubit.readout_error_1) for qubit in qubits]
    alone = {i: np.array([[1 - up, up], [down, 1 - down]]) for i, (up, down) in enumerate(errors)}
    confusions = {}
    for indices, matrix in gate.confusion_map.items():
        if not alone.keys() >= set(indices):
            raise ValueError(f"A confusion map may name each qubit once. Got {gate!r}.")
        confusions[indices] = functools.reduce(np.kron, map(alone.pop, indices)) @ matrix
    confusions |= {(i,): matrix for i, matrix in alone.items()}
    inverted = gate.full_invert_mask()
    for indices, matrix in confusions.items():
        mask = cirq.big_endian_bits_to_int(inverted[i] for i in indices)
        confusions[indices] = matrix[:, np.arange(len(matrix)) ^ mask]
    return confusions
