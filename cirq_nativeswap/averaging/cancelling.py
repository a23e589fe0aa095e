"""Choosing frames so that detuning and static ZZ cancel within each member, where they can.

The X bit of a frame negates the Z errors of its span. Where two errors overlap
(`finishing/overlaps.py`), they add J · (-1)**(the XOR of their two to four bits) to the infidelity.
Balanced frames leave each bit a choice of column and constant. Here each bit in turn takes the
choice with the least sum of those terms over the members, among those that keep the balance. Bits
that have nothing to do with each other take their turns together.
"""

import collections
import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cirq_nativeswap.devices.operations import Kind
from cirq_nativeswap.finishing.decoupling import expected_detuning_ghz
from cirq_nativeswap.finishing.overlaps import overlaps
from cirq_nativeswap.finishing.precession import Precession
from cirq_nativeswap.finishing.stage import Finishing
from cirq_nativeswap.ir.emitting import Emitter
from cirq_nativeswap.ir.timeline import Timed

#: Times that every bit is chosen. More change little.
_SWEEPS = 3
#: Two errors of a pair of qubits each have this many bits.
_MOST_BITS = 4


class Term(NamedTuple):
    """The ports of some frames, and the infidelity J that they add if their X bits are all 0."""

    ports: list[int]
    infidelity: float


def error_terms(finishing: Finishing, emitter: Emitter, timed: list[Timed]) -> list[Term]:
    """Returns the terms of a schedule: of detuning with `decouple`, and of ZZ with `compensate_zz`.

    `timed` is the timeline of the emitter's operations, after decoupling.
    """
    if not (finishing.decouple or finishing.compensates):
        return []
    device, precession = finishing.device, Precession(timed)
    detuned = precession.spans if finishing.decouple else ()
    detuning_ghz = {qubit: expected_detuning_ghz(device.qubits[qubit]) for qubit in detuned}
    zz_ghz = device.static_zz_ghz if finishing.compensates else {}
    # The frame of an entangler sets the sign of the span that has it, or ends at it.
    entangler_in = {
        (qubit, precession.spans[qubit].at(entry.start_ns)): entry.place
        for entry in timed
        if entry.kind is Kind.ENTANGLER
        for qubit in entry.op.qubits
    }
    return [
        Term([emitter.position(entangler_in[span], span[0])[0] for span in spans], infidelity)
        for spans, infidelity in overlaps(timed, precession, detuning_ghz, zz_ghz)
        if all(span in entangler_in for span in spans)
    ]


class _Turn(NamedTuple):
    """Bits that share no term and do not meet.

    Attributes:
        bits: The bits.
        meetings: By bit and by any other, how often the two meet.
        infidelity: By bit and term, J if the bit is in that term.
        others: For each of those terms, its other bits.
    """

    bits: np.ndarray
    meetings: sparse.csr_array
    infidelity: sparse.csr_array
    others: np.ndarray


class Canceller:
    """Chooses the columns and constants of `Twirler.balanced`.

    Args:
        terms: What is to be made small.
        x: The number of each port's X bit. That of port 0 is always 0.
        meetings: The pairs of bits that should have different columns.
        size: The number of bits. The X bits come first.
    """

    def __init__(
        self, terms: list[Term], x: np.ndarray, meetings: tuple[np.ndarray, np.ndarray], size: int
    ) -> None:
        bit_of, self._unframed = x.tolist(), int(x[0])
        self._terms_of: dict[int, list[tuple[list[int], float]]] = collections.defaultdict(list)
        for ports, infidelity in terms:
            odd: set[int] = set()
            for port in ports:
                odd ^= {bit_of[port]} - {self._unframed}
            for bit in sorted(odd):
                others = [*sorted(odd - {bit}), *[self._unframed] * (_MOST_BITS - len(odd))]
                self._terms_of[bit].append((others, infidelity))
        a, b = np.concatenate(meetings), np.concatenate(meetings[::-1])
        met = sparse.csr_array((np.ones(len(a)), (a, b)), shape=(size, size))
        # An X bit heeds only X bits. The other kinds of bit make way afterwards.
        beside = np.unique(met[list(self._terms_of)].indices)
        self._choosing = self._turns(self._terms_of, met[:, : len(x)])
        self._making_way = self._turns(beside[beside >= len(x)].tolist(), met)

    def _turns(self, bits: Iterable[int], met: sparse.csr_array) -> list[_Turn]:
        """Gives each bit the first turn that none of its neighbours has."""
        turn_of: dict[int, int] = {}
        groups: dict[int, list[int]] = collections.defaultdict(list)
        bounds, neighbours = met.indptr.tolist(), met.indices.tolist()
        for bit in bits:
            partners = (other for others, _ in self._terms_of.get(bit, ()) for other in others)
            taken = set(map(turn_of.get, (*neighbours[bounds[bit] : bounds[bit + 1]], *partners)))
            turn_of[bit] = next(turn for turn in itertools.count() if turn not in taken)
            groups[turn_of[bit]].append(bit)
        return [self._turn(group, met) for group in groups.values()]

    def _turn(self, bits: list[int], met: sparse.csr_array) -> _Turn:
        terms = [(k, *term) for k, bit in enumerate(bits) for term in self._terms_of.get(bit, ())]
        rows, others, values = zip(*terms) if terms else ((), (), ())
        places = np.array(rows, int), np.arange(len(terms))
        infidelity = sparse.csr_array((values, places), shape=(len(bits), len(terms)), dtype=float)
        return _Turn(np.array(bits), met[bits], infidelity, np.array(others, int))

    def choose(self, hadamard: np.ndarray, column: np.ndarray, constant: np.ndarray) -> None:
        """Changes each bit's `column` of `hadamard`, and the `constant` XORed with it, in place."""
        signs, choices = 1 - 2 * hadamard.T, np.eye(hadamard.shape[1])

        def clashes(turn: _Turn) -> np.ndarray:
            """Returns, by bit and column, how many of the bits that it meets have that column."""
            return turn.meetings @ choices[column[: turn.meetings.shape[1]]]

        for turn in self._choosing * _SWEEPS:
            bits, others, each = turn.bits, turn.others, np.arange(len(turn.bits))
            values = signs[column[others]] * (1 - 2 * constant[others, None])
            values[others == self._unframed] = 1
            gain, clash = turn.infidelity @ values.prod(axis=1) @ signs.T, clashes(turn)
            allowed = np.abs(gain) * (clash <= clash[each, column[bits], None])
            is_better = allowed.max(axis=1) > np.abs(gain[each, column[bits]])
            column[bits[is_better]] = allowed.argmax(axis=1)[is_better]
            chosen = gain[each, column[bits]]
            constant[bits] = np.where(chosen, chosen > 0, constant[bits])
        for turn in self._making_way:
            clash = clashes(turn)
            is_better = clash[np.arange(len(clash)), column[turn.bits]] > clash.min(axis=1)
            column[turn.bits[is_better]] = clash.argmin(axis=1)[is_better]
