"""What both benchmarking protocols need: Clifford layers in native gates, and ideal actions."""

import functools
import itertools
from collections.abc import Sequence

import cirq
import numpy as np

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import Kind
from cirq_nativeswap.finishing.frame_tracking import TRACKED
from cirq_nativeswap.finishing.stage import Finishing, needs_tracked_frames
from cirq_nativeswap.ir.timeline import timeline
from cirq_nativeswap.noise.transfer import from_kraus

KEY = "m"

_X90 = cirq.X**0.5
_QUARTER_TURNS = [cirq.ZPowGate(exponent=turns / 2) for turns in range(4)]


@functools.cache
def one_qubit_cliffords() -> tuple[np.ndarray, list[tuple[int, ...]]]:
    """Returns the 24 transfer matrices, and the quarter turns of each as Z, X90, Z, X90, Z.

    The first four are I, X, Y and Z. All take two pulses, so that all have the same error.
    """
    x90, *zs = (from_kraus([cirq.unitary(gate)]).round() for gate in (_X90, *_QUARTER_TURNS))
    found: dict[tuple[int, ...], tuple[int, ...]] = {}
    for a, b, c in sorted(itertools.product(range(4), repeat=3), key=np.count_nonzero):
        found.setdefault(tuple((zs[c] @ x90 @ zs[b] @ x90 @ zs[a]).astype(int).flat), (a, b, c))
    paulis = [(1, 1, 1, 1), (1, 1, -1, -1), (1, -1, 1, -1), (1, -1, -1, 1)]
    order = list(dict.fromkeys([*(tuple(np.diag(signs).flat) for signs in paulis), *found]))
    return np.array(order, float).reshape(24, 4, 4), [found[matrix] for matrix in order]


class MomentBuilder:
    """Builds the moments of benchmarking sequences on some qubits, from shared operations."""

    def __init__(self, qubits: Sequence[cirq.Qid]) -> None:
        self._turns = [[gate(qubit) for gate in _QUARTER_TURNS] for qubit in qubits]
        self._pulses = cirq.Moment(_X90.on_each(qubits))
        self._known: dict[tuple[int, ...], cirq.Moment] = {}
        #: A wait of no length. It keeps a qubit from running ahead of the others.
        self.barrier = cirq.Moment(cirq.wait(*qubits, nanos=0))
        self.measurement = cirq.Moment(cirq.measure(*qubits, key=KEY))

    def cliffords(self, indices: Sequence[int]) -> list[cirq.Moment]:
        """Returns the moments that play one of the 24 Cliffords on each qubit."""
        angles = one_qubit_cliffords()[1]
        first, second, third = map(self._virtual, zip(*(angles[index] for index in indices)))
        return [first, self._pulses, second, self._pulses, third]

    def _virtual(self, turns: tuple[int, ...]) -> cirq.Moment:
        if turns not in self._known:
            self._known[turns] = cirq.Moment(ops[n] for ops, n in zip(self._turns, turns) if n)
        return self._known[turns]


def ideal_operations(
    name: str, circuit: cirq.AbstractCircuit, device: NativeDevice
) -> list[cirq.Operation]:
    """Returns the gates of a native circuit, without its waits and noise channels."""
    gates, timed = [], timeline(circuit, device)
    if TRACKED in circuit.tags:
        raise ValueError(
            f"{name} is tagged {TRACKED!r}, so its phases hold only for its own timing. "
            "Pass the circuit from before track_frames."
        )
    for entry in timed:
        op = entry.op
        if (
            entry.kind is Kind.RESET
            or cirq.measurement_keys_touched(op)
            or cirq.is_parameterized(op)
        ):
            raise ValueError(
                f"{name} may not measure, reset, or depend on results or symbols. Got {op}."
            )
        if entry.kind not in (Kind.WAIT, Kind.CHANNEL):
            gates.append(op)
    return gates


def tracked_for(
    sampler: cirq.Sampler, circuits: list[cirq.Circuit], device: NativeDevice
) -> list[cirq.Circuit]:
    """Returns an experiment's circuits, with their frames tracked if the sampler needs that."""
    finishing = Finishing(device, track_frames=needs_tracked_frames(sampler, device))
    return list(map(finishing, circuits))


def ideal_action(ops: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid]) -> np.ndarray:
    """Returns the transfer matrix of some gates, with entries close to 0 and ±1 made exact."""
    matrix = from_kraus([cirq.Circuit(ops).unitary(qubit_order=qubits)])
    return np.where(abs(matrix - matrix.round()) < 1e-6, matrix.round(), matrix)
