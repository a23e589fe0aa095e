"""Qubits as plain JSON: 3 is LineQubit(3), [1, 2] is GridQubit(1, 2), "a" is NamedQubit("a")."""

from collections.abc import Iterable
from typing import Any

import cirq

from cirq_nativeswap.io.limits import MAX_QUBITS


def numbered(qubits: Iterable[cirq.Qid]) -> dict[cirq.Qid, int]:
    """Returns places in one register: i for `LineQubit(i)` if all are such, else sorted order."""
    ordered = sorted(qubits)
    places = [int(q.x) for q in ordered if isinstance(q, cirq.LineQubit) and 0 <= q.x < MAX_QUBITS]
    return dict(zip(ordered, places if len(places) == len(ordered) else range(len(ordered))))


def to_plain(qubit: cirq.Qid) -> int | list[int] | str:
    """Returns the JSON form of a line, grid or named qubit."""
    if isinstance(qubit, cirq.LineQubit):
        return int(qubit.x)
    if isinstance(qubit, cirq.GridQubit):
        return [int(qubit.row), int(qubit.col)]
    if isinstance(qubit, cirq.NamedQubit):
        return qubit.name
    raise ValueError(f"A file holds LineQubits, GridQubits and NamedQubits only. Got {qubit!r}.")


def from_plain(value: Any) -> cirq.Qid:
    """Returns the qubit that `to_plain`, or Cirq's own JSON, wrote as `value`."""
    match value:
        case {"cirq_type": "LineQubit", "x": name} | {"cirq_type": "NamedQubit", "name": name}:
            return from_plain(name)
        case {"cirq_type": "GridQubit", "row": row, "col": column}:
            return from_plain([row, column])
        case int() if not isinstance(value, bool):
            return cirq.LineQubit(value)
        case [int(row), int(column)]:
            return cirq.GridQubit(row, column)
        case str():
            return cirq.NamedQubit(value)
    raise ValueError(f"a qubit is a whole number, a [row, column] or a name. Got {value!r}.")
