"""The Pauli frames of the members that share a schedule, as arrays with a row for each member.

A frame is a Pauli before a node, made up for after it (`scheduling/pauli_frames.py`). Both merge
into the gaps, and change only their angles. So the members are rows of one template.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.emitting import Emitter, LevelMoments
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.rows import distinct_rows
from cirq_nativeswap.scheduling.pauli_frames import X_BIT, Z_BIT, pauli_rules

#: Added to the Pauli on the target of a whole echoed gate, this reverses the gate's polarity. The
#: two polarities differ by a rotation of π about ZX, which is made up for after the gate.
REVERSED = 4
#: The members whose gaps are held at once. A gap takes far more memory than its frames.
_ROWS_AT_ONCE = 16


@dataclasses.dataclass(frozen=True, eq=False)
class Frames:
    """Members of a circuit. Paulis are indices into `su2.PAULIS`, so a product is an XOR.

    Attributes:
        circuit: The circuit without frames.
        before: By member and port, the Pauli before the node.
        after: By member and port, the Pauli after the node.
        sign: By member and node, the factor ±1 on its angle.
        other_branch: By member and port, whether the gap takes its second Euler form.
    """

    circuit: BlockCircuit
    before: np.ndarray
    after: np.ndarray
    sign: np.ndarray
    other_branch: np.ndarray

    @classmethod
    def on_gates(
        cls, circuit: BlockCircuit, paulis: np.ndarray, other_branch: np.ndarray
    ) -> "Frames":
        """Returns the members that have these Paulis before their native gates."""
        nodes, after_gate, gate_sign = pauli_rules(circuit)
        a, b, code = circuit.first[nodes], circuit.first[nodes] + 1, circuit.code[nodes]
        before, after = np.zeros((2, *paulis.shape), np.int8)
        before[:, a], (is_reversed, before[:, b]) = paulis[:, a], np.divmod(paulis[:, b], REVERSED)
        pair = 4 * before[:, a] + before[:, b]
        after[:, a], after[:, b] = np.divmod(after_gate.astype(np.int8)[code, pair], 4)
        after[:, a] ^= Z_BIT * is_reversed
        after[:, b] ^= X_BIT * is_reversed
        sign = np.ones((len(paulis), len(circuit.code)), np.int8)
        sign[:, nodes] = gate_sign.astype(np.int8)[code, pair] * (1 - 2 * is_reversed)
        if not sign.all():
            raise RuntimeError("A Pauli frame would need a gate that the pair does not have.")
        return cls(circuit, before, after, sign, other_branch)

    def __len__(self) -> int:
        return len(self.before)

    def __getitem__(self, members: Any) -> "Frames":
        arrays = self.before, self.after, self.sign, self.other_branch
        return Frames(self.circuit, *(array[members] for array in arrays))

    def by_sequence(self, padded: Sequence[int]) -> Iterator[tuple[np.ndarray, "Frames"]]:
        """Yields the members that have the same pulses, and their frames.

        An X turns an empty gap into a flip, and back, unless the gap is `padded`. Members in which
        that happens are given as frames of the first of them.
        """
        is_rigid = _keeps_z_axis(self.circuit.gap) & (self.circuit.pulse_ns > 0)
        is_rigid[list(padded)] = False
        rigid = np.flatnonzero(is_rigid)
        changes = (self.before[:, rigid] ^ self.after[:, self.circuit.previous[rigid]]) & X_BIT
        if not changes.any():
            yield np.arange(len(self)), self
            return
        examples, sequence = distinct_rows(changes)
        for k, example in enumerate(examples.tolist()):
            members = np.flatnonzero(sequence == k)
            frames = self[members]
            yield members, frames._from_first() if changes[example].any() else frames

    def _from_first(self) -> "Frames":
        first = self[:1]
        circuit = self.circuit.edited(
            gap=first._gaps()[0], angle=self.circuit.angle * first.sign[0]
        )
        paulis = self.before ^ first.before, self.after ^ first.after
        return Frames(circuit, *paulis, self.sign * first.sign, self.other_branch)

    def _gaps(self) -> np.ndarray:
        entering = su2.PAULIS[self.after[:, self.circuit.previous]]
        return su2.mul(su2.PAULIS[self.before], self.circuit.gap, entering)

    def angles(self, emitter: Emitter) -> np.ndarray:
        """Returns the members' table of angles, for the emitter of their circuit."""
        parts = (self[k : k + _ROWS_AT_ONCE] for k in range(0, len(self), _ROWS_AT_ONCE))
        return np.vstack([emitter.angles(p._gaps(), p.sign, p.other_branch) for p in parts])

    def z_signs(self, emitter: Emitter, place: int, qubit: cirq.Qid) -> np.ndarray | None:
        """Returns what `static_zz.ZSigns` does: an X negates a qubit's Z.

        Between two pulses, Z stands for the axis at right angles to those before and after them.
        That is negated with either, and by the other branch. If they are parallel it may be any.
        """
        port, stage = emitter.position(place, qubit)
        at_start = self.after[:, self.circuit.previous[port]] >= X_BIT
        at_end = self.before[:, port] >= X_BIT
        if stage not in (LevelMoments.MIDDLE_Z, LevelMoments.SECOND_PULSE):
            return 1 - 2 * (at_start if stage < LevelMoments.MIDDLE_Z else at_end)
        if _keeps_z_axis(self.circuit.gap[port]):
            return None
        return 1 - 2 * (at_start ^ at_end ^ self.other_branch[:, port])


def _keeps_z_axis(gaps: np.ndarray) -> np.ndarray:
    """Returns whether each gap is empty or a flip."""
    return su2.folded_polar(gaps) < su2.ATOL
