"""Readout twirling: flipping qubits before they are measured, and their bits back afterwards.

A qubit misreads a 1 more often than a 0. If it is flipped in half of the shots, its error no longer
depends on its state, and only shrinks each parity of bits by a factor that can be measured (van den
Berg, Minev and Temme, Phys. Rev. A 105, 032620).
"""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping

import cirq
import numpy as np
import scipy.linalg

from cirq_nativeswap.averaging.frames import Frames
from cirq_nativeswap.ir.circuit import KEPT, BlockCircuit
from cirq_nativeswap.ir.emitting import end_ports
from cirq_nativeswap.ir.operations import Kept
from cirq_nativeswap.scheduling.pauli_frames import X_BIT, components, x_constraints

#: For each measurement key, whether each of its bits is flipped.
Flips = Mapping[str, np.ndarray]

#: The most circuits within which flips are balanced. It serves every pair among 63 bits.
LARGEST_SET = 64


def twirled_keys(ops: Iterable[cirq.Operation]) -> dict[str, tuple[cirq.Qid, ...]]:
    """Returns the keys that can be twirled, each with the qubits of its last measurement.

    A key cannot be if classical control reads it, since that happens before the bit is flipped
    back. Nor can one with a confusion map, or one that a sub-circuit touches.
    """
    qubits: dict[str, tuple[cirq.Qid, ...]] = {}
    barred: set[str] = set()
    for op in ops:
        if isinstance(op.gate, cirq.MeasurementGate):
            qubits[op.gate.key] = op.qubits
            if op.gate.confusion_map or any(qubit.dimension != 2 for qubit in op.qubits):
                barred.add(op.gate.key)
        elif not isinstance(op.gate, cirq.EigenGate):
            barred.update(map(str, cirq.measurement_keys_touched(op)))
    return {key: qubits[key] for key in sorted(qubits.keys() - barred)}


def balanced_bits(count: int, width: int, rng: np.random.Generator) -> np.ndarray:
    """Returns `count` rows of `width` bits, in sets whose sizes are powers of two.

    Each bit follows a column of Sylvester's Hadamard matrix, XOR a random constant. So in a set of
    M > 1 rows each bit is 1 in exactly half of them. So is the XOR of any two if `width` < M, and
    of any three if `width` ≤ M / 2, because columns of odd weight are handed out first.

    >>> bits = balanced_bits(8, 5, np.random.default_rng(0))
    >>> bits.sum(axis=0).tolist(), int((bits[:, 0] ^ bits[:, 4]).sum())
    ([4, 4, 4, 4, 4], 4)
    """
    sets = []
    while count:
        size = min(LARGEST_SET, 1 << (count.bit_length() - 1))
        count -= size
        columns = sorted(rng.permutation(size - 1) + 1, key=lambda c: ~int(c).bit_count() & 1)
        chosen = rng.permutation(np.resize(columns or [0], width))
        sets.append((scipy.linalg.hadamard(size)[:, chosen] < 0) ^ (rng.random(width) < 0.5))
    return np.concatenate(sets)


def keys_of(circuit: BlockCircuit) -> dict[str, int]:
    """Returns the keys of a native circuit that can be twirled, each with its number of bits."""
    keys = twirled_keys(op for op, _ in _measuring_ports(circuit))
    return {key: len(qubits) for key, qubits in keys.items()}


class Flipper:
    """Flips bits as a frame does: by an X before their measurement, and in mid-circuit one after.

    Each X merges into its gap. One that lands in an empty gap is passed on through the entanglers
    beside it, to gaps that have a pulse already, unless it meets another or the end of a wire.

    Args:
        circuit: A circuit of native gates.
        keys: What `keys_of` gives. The bits are numbered through them, in their order.

    Attributes:
        rigid_gaps: The ports of the gaps in which an X stays, and adds or removes pulses.
    """

    def __init__(self, circuit: BlockCircuit, keys: Mapping[str, int]) -> None:
        self._circuit, size = circuit, len(circuit.node)
        first_bit = dict(zip(keys, itertools.accumulate(keys.values(), initial=0)))
        #: The bit that is measured at each port, or -1.
        self._measured = np.full(size, -1)
        for op, ports in _measuring_ports(circuit) if keys else ():
            if isinstance(op.gate, cirq.MeasurementGate) and op.gate.key in keys:
                self._measured[ports] = first_bit[op.gate.key] + np.arange(len(ports))
        #: The bit whose X passes through each port of a native gate, or -1.
        self._passing = np.full(size, -1)
        self.rigid_gaps: list[int] = []
        if not keys:
            return

        # An X before a measurement's port m is the unknown m, and one after it `size` + m.
        is_measured, previous = self._measured >= 0, circuit.previous
        p, q, _, gap = x_constraints(circuit)
        gaps, across = np.unique(gap, return_index=True)
        gaps, across = gaps[gaps > 0], across[gaps > 0]
        q[across] = np.where(is_measured[gaps], gaps, q[across])
        p[across] = np.where(is_measured[previous[gaps]], size + previous[gaps], p[across])
        group = components(2 * size, p, q)

        ports = np.flatnonzero(is_measured)
        inner = ports[circuit.following[ports] > 0]
        groups = group[np.concatenate([ports, size + inner])]
        is_free = (np.bincount(groups)[groups] == 1) & (groups != group[0])
        bit_of_group = np.full(len(group), -1)
        bit_of_group[groups[is_free]] = self._measured[np.concatenate([ports, inner])[is_free]]
        self._passing = bit_of_group[group[:size]]
        self.rigid_gaps = np.concatenate([ports, circuit.following[inner]])[~is_free].tolist()

    def frames(self, paulis: np.ndarray, other_branch: np.ndarray, flips: np.ndarray) -> Frames:
        """Returns the members that have some frames, and flip the bits in their row of `flips`."""
        x = np.pad(flips, ((0, 0), (0, 1))).astype(np.int8) * X_BIT  # The bit -1 is never flipped.
        frames = Frames.on_gates(self._circuit, paulis ^ x[:, self._passing], other_branch)
        measured = x[:, self._measured]
        return dataclasses.replace(
            frames, before=frames.before ^ measured, after=frames.after ^ measured
        )


def _measuring_ports(circuit: BlockCircuit) -> Iterator[tuple[cirq.Operation, np.ndarray]]:
    """Yields each kept operation with its qubits' ports. The readout has the ends of the wires."""
    is_qubit = circuit.wire < len(circuit.qubits)
    for node in np.flatnonzero(circuit.code == KEPT).tolist():
        kept = circuit.operations[circuit.operation[node]]
        assert isinstance(kept, Kept)
        ports = np.arange(circuit.first[node], circuit.first[node + 1])
        yield kept.op, ports[is_qubit[ports]]
    end_of = end_ports(circuit)
    for kept, wires in circuit.readout:
        yield kept.op, end_of[list(wires)]


def unflipped(result: cirq.Result, flips: Flips) -> dict[str, np.ndarray]:
    """Returns a result's records with the flips undone."""
    return {
        key: bits ^ flips[key].astype(bits.dtype) if key in flips and len(bits) else bits
        for key, bits in result.records.items()
    }
