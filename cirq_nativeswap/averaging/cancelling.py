"""Choosing frames so that detuning and static ZZ cancel within each member, where they can.

The X bit of a frame negates the Z errors of its span. Where two errors overlap
(`finishing/overlaps.py`), they add J · (-1)**(the XOR of their two to four bits) to the infidelity.
Balanced frames leave each bit a choice of column and constant. Here each bit in turn takes the
choice with the least sum of those terms over the members, among those that keep the balance.
"""

import collections
import dataclasses
from typing import NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import Kind
from cirq_nativeswap.finishing.decoupling import add_decoupling, expected_detuning_ghz
from cirq_nativeswap.finishing.overlaps import Span, overlaps
from cirq_nativeswap.finishing.precession import Precession
from cirq_nativeswap.finishing.timing import symbolic_lengths
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.emitting import Emitter
from cirq_nativeswap.ir.native_gates import entangler_counts
from cirq_nativeswap.ir.timeline import Timed, timeline

#: Times that every bit is chosen. More change little.
_SWEEPS = 3


class Term(NamedTuple):
    """The ports of some frames, and the infidelity J that they add if their X bits are all 0."""

    ports: list[int]
    infidelity: float


@dataclasses.dataclass(frozen=True)
class PhaseErrors:
    """The errors that frames are to cancel: detuning with `decouple`, ZZ with `compensate_zz`."""

    device: NativeDevice
    decouple: bool
    compensate_zz: bool
    context: cirq.TransformerContext | None = None

    def terms(self, schedule: BlockCircuit) -> list[Term]:
        """Returns the terms of a schedule, for the errors that decoupling will leave."""
        device = self.device
        zz_ghz = device.static_zz_ghz if self.compensate_zz else {}
        if not (self.decouple or any(zz_ghz.values())):
            return []
        native = Emitter().emit(schedule)
        try:
            timed = timeline(native, device)
        except ValueError:  # A loop's length is a symbol. Finishing says if anything else is amiss.
            return []
        if self.decouple and not symbolic_lengths(timed):
            timed = timeline(add_decoupling(native, device=device, context=self.context), device)
        precession = Precession(timed)
        detuned = precession.spans if self.decouple else ()
        detuning_ghz = {qubit: expected_detuning_ghz(device.qubits[qubit]) for qubit in detuned}
        port = _ports(schedule, timed, precession)
        return [
            Term([port[span] for span in spans], infidelity)
            for spans, infidelity in overlaps(timed, precession, detuning_ghz, zz_ghz)
            if all(span in port for span in spans)
        ]


def _ports(schedule: BlockCircuit, timed: list[Timed], precession: Precession) -> dict[Span, int]:
    """Returns the port whose frame sets the sign of each span that has or ends at an entangler."""
    entanglers = collections.defaultdict(list)
    for entry in timed:
        for qubit in entry.op.qubits if entry.kind is Kind.ENTANGLER else ():
            entanglers[qubit].append(entry)
    counts = entangler_counts(schedule.code, schedule.angle)[schedule.node]
    on_wire = collections.defaultdict(list)
    for port in np.repeat(np.arange(len(counts)), counts).tolist():
        on_wire[schedule.wires[schedule.wire[port]].qubit].append(port)
    return {
        (qubit, precession.spans[qubit].at(entry.start_ns)): port
        for qubit, entries in entanglers.items()
        # A wire with further entanglers, inside operations that are kept whole, is left out.
        if len(entries) == len(on_wire[qubit])
        for entry, port in zip(entries, on_wire[qubit])
    }


def cancel_within_members(
    terms: list[Term],
    x: np.ndarray,
    meetings: tuple[np.ndarray, np.ndarray],
    hadamard: np.ndarray,
    column: np.ndarray,
    constant: np.ndarray,
) -> None:
    """Changes the columns and constants of `Twirler.balanced`, in place.

    Args:
        terms: What is to be made small.
        x: The number of each port's X bit. That of port 0 is always 0.
        meetings: The pairs of bits that should have different columns.
        hadamard: The value of each column in each member.
        column: The column of each bit.
        constant: What each bit's column is XORed with.
    """
    signs = 1 - 2 * hadamard.T
    partners = collections.defaultdict(list)
    for ports, infidelity in terms:
        counts = collections.Counter(x[ports].tolist())
        bits = [bit for bit, count in counts.items() if count % 2 and bit != x[0]]
        for bit in bits:
            partners[bit].append(([other for other in bits if other != bit], infidelity))
    met = collections.defaultdict(list)
    for a, b in zip(*(own.tolist() for own in meetings)):
        met[a].append(b)
        met[b].append(a)

    def clashes(others: list[int]) -> np.ndarray:
        return np.bincount(column[others], minlength=len(signs))

    for bit in list(partners) * _SWEEPS:
        field = sum(
            infidelity * (-1) ** constant[others].sum() * signs[column[others]].prod(axis=0)
            for others, infidelity in partners[bit]
        )
        gain = signs @ field
        # Other kinds of bit can make way afterwards.
        clash = clashes([other for other in met[bit] if other < len(x)])
        allowed = np.abs(gain) * (clash <= clash[column[bit]])
        if allowed.max() > abs(gain[column[bit]]):
            column[bit] = allowed.argmax()
        if gain[column[bit]]:
            constant[bit] = gain[column[bit]] > 0
    for bit in sorted({other for own in partners for other in met[own] if other >= len(x)}):
        if (clash := clashes(met[bit]))[column[bit]] > clash.min():
            column[bit] = clash.argmin()
