"""Readout twirling: flipping qubits before they are measured, and their bits back afterwards.

A qubit misreads a 1 more often than a 0. If it is flipped in half of the shots, its error no longer
depends on its state, and only shrinks each parity of bits by a factor that can be measured (van den
Berg, Minev and Temme, Phys. Rev. A 105, 032620).
"""

from collections.abc import Iterable, Iterator, Mapping

import cirq
import numpy as np
import scipy.linalg

from cirq_nativeswap.ir.circuit import KEPT, BlockCircuit
from cirq_nativeswap.ir.operations import Kept
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.scheduling.pauli_frames import absorb_flips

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


def drawn_flips(circuit: BlockCircuit, count: int, rng: np.random.Generator) -> list[Flips]:
    """Returns balanced flips for `count` copies of a circuit."""
    kept = [own for own in circuit.operations if isinstance(own, Kept)]
    keys = twirled_keys(own.op for own in (*kept, *(own for own, _ in circuit.readout)))
    ends = np.cumsum([0, *map(len, keys.values())])
    return [dict(zip(keys, np.split(row, ends[1:]))) for row in balanced_bits(count, ends[-1], rng)]


def flipped(circuit: BlockCircuit, flips: Flips) -> BlockCircuit:
    """Returns a native circuit with an X before each flipped bit, and in mid-circuit one after.

    Each X merges into its gap. One that lands in an empty gap is passed on through the entanglers
    beside it, to a gap that has a pulse already. It costs pulses only if there is none.
    """
    before: list[int] = []
    for op, ports in _measuring_ports(circuit):
        if isinstance(op.gate, cirq.MeasurementGate) and op.gate.key in flips:
            before += ports[flips[op.gate.key]].tolist()
    if not before:
        return circuit
    after = circuit.following[before]
    after, gap = after[after > 0], circuit.gap.copy()
    gap[before] = su2.mul(su2.X, gap[before])
    gap[after] = su2.mul(gap[after], su2.X)
    direct = circuit.edited(gap=gap)
    if direct.pulses().sum() <= circuit.pulses().sum():
        return direct
    return min(direct, absorb_flips(direct), key=BlockCircuit.cost)


def _measuring_ports(circuit: BlockCircuit) -> Iterator[tuple[cirq.Operation, np.ndarray]]:
    """Yields each kept operation with its qubits' ports. The readout has the ends of the wires."""
    is_qubit = circuit.wire < len(circuit.qubits)
    for node in np.flatnonzero(circuit.code == KEPT).tolist():
        kept = circuit.operations[circuit.operation[node]]
        assert isinstance(kept, Kept)
        ports = np.arange(circuit.first[node], circuit.first[node + 1])
        yield kept.op, ports[is_qubit[ports]]
    last = np.flatnonzero(is_qubit & (circuit.following == 0))
    end_of = last[np.argsort(circuit.wire[last])]
    for kept, wires in circuit.readout:
        yield kept.op, end_of[list(wires)]


def unflipped(result: cirq.Result, flips: Flips) -> dict[str, np.ndarray]:
    """Returns a result's records with the flips undone."""
    return {
        key: bits ^ flips[key].astype(bits.dtype) if key in flips and len(bits) else bits
        for key, bits in result.records.items()
    }
