"""Putting the operations that a reader has found into moments."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import cirq


class _Needs(NamedTuple):
    """An operation's qubits and the key that it measures, and the keys that it reads."""

    wires: list[int]
    reads: list[int]
    measures: bool


def in_moments(ops: Iterable[cirq.Operation], tags: Iterable[Hashable] = ()) -> cirq.Circuit:
    """Returns the circuit with each operation as early as it can be, as `cirq.Circuit` would.

    But no measurement comes before an earlier one, so results keep the file's order. Asking Cirq
    for every operation's keys would also take longer than all the rest of reading.
    """
    numbers: dict[Hashable, int] = {}
    #: For each wire, the first moment after its last use, and after its last reading.
    free: list[int] = []
    unread: list[int] = []

    def numbered(wires: Iterable[Hashable]) -> list[int]:
        own = [numbers.setdefault(wire, len(numbers)) for wire in wires]
        new = [0] * (len(numbers) - len(free))
        free.extend(new)
        unread.extend(new)
        return own

    gates: dict[tuple[cirq.Qid, ...], _Needs] = {}
    others: dict[int, _Needs] = {}
    moments: list[list[cirq.Operation]] = []
    last_measurement = 0
    for op in ops:
        if type(op) is cirq.GateOperation and type(op.gate) is not cirq.MeasurementGate:
            if (needs := gates.get(op.qubits)) is None:
                needs = gates[op.qubits] = _Needs(numbered(op.qubits), [], False)
        elif (needs := others.get(id(op))) is None:  # `moments` keeps ids from reuse.
            keys, reads = cirq.measurement_key_objs(op), numbered(cirq.control_keys(op))
            needs = others[id(op)] = _Needs(numbered([*op.qubits, *keys]), reads, bool(keys))
        wires, reads, measures = needs
        at = 0
        for wire in wires + reads if reads else wires:
            if free[wire] > at:
                at = free[wire]
        if measures:
            at = last_measurement = max(at, last_measurement, *(unread[wire] for wire in wires))
        for wire in wires:
            free[wire] = at + 1
        for wire in reads:
            unread[wire] = max(unread[wire], at + 1)
        if at == len(moments):
            moments.append([op])
        else:
            moments[at].append(op)
    return cirq.Circuit.from_moments(*_shared(moments), tags=tuple(tags))


def _shared(moments: list[list[cirq.Operation]]) -> Iterable[cirq.Moment]:
    """Yields the moments. Those of an unrolled loop repeat, and are made once."""
    made: dict[tuple[int, ...], cirq.Moment] = {}
    for ops in moments:
        if (moment := made.get(key := tuple(map(id, ops)))) is None:
            moment = made[key] = cirq.Moment.from_ops(*ops)
        yield moment
