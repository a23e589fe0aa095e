"""The one test of which measurements are terminal."""

import collections
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import cirq

from cirq_nativeswap.ir.circuit import Measurement
from cirq_nativeswap.ir.operations import Instruction, Kept


def terminal_measurements(
    ops: Sequence[cirq.Operation | None], wires: Sequence[Sequence[Hashable]] | None = None
) -> set[int]:
    """Returns the places of the measurements that nothing waits for.

    Nothing later touches their qubits, and nothing but terminal measurements touches their keys.
    So they can all be made at the very end, in their order.

    Args:
        ops: The operations in order. With `wires`, None may stand for any gate.
        wires: What each acts on. By default, its qubits.
    """
    measurements = {
        index
        for index, op in enumerate(ops)
        if op is not None and isinstance(op.gate, cirq.MeasurementGate)
    }
    terminal = set()
    busy: set[Hashable] = set()
    for index in range(len(ops) - 1, min(measurements, default=len(ops)) - 1, -1):
        op = ops[index]
        acted_on = wires[index] if wires is not None else op.qubits if op is not None else ()
        has_keys = op is not None and not isinstance(op.gate, cirq.EigenGate)
        keys = cirq.measurement_keys_touched(op) if has_keys else ()
        if index in measurements and busy.isdisjoint((*acted_on, *keys)):
            terminal.add(index)
        else:
            busy.update(keys)
        busy.update(acted_on)
    return terminal


def readout_moments(measurements: Iterable[cirq.Operation]) -> list[cirq.Moment]:
    """Returns terminal measurements as one moment, unless a key repeats."""
    moments: list[list[cirq.Operation]] = []
    repeats: collections.Counter[str] = collections.Counter()
    for op in measurements:
        key = cirq.measurement_key_name(op)
        if repeats[key] == len(moments):
            moments.append([])
        moments[repeats[key]].append(op)
        repeats[key] += 1
    return [cirq.Moment.from_ops(*ops) for ops in moments]


def split_readout(instructions: list[Instruction]) -> tuple[list[Instruction], list[Measurement]]:
    """Returns the instructions without their terminal measurements, and those."""
    first = next((k for k, (op, _) in enumerate(instructions) if type(op) is Kept), None)
    if first is None:
        return instructions, []
    tail: list[Any] = instructions[first:]
    ops = [op.op if isinstance(op, Kept) else None for op, _ in tail]
    terminal = terminal_measurements(ops, [wires for _, wires in tail])
    body = instructions[:first] + [entry for k, entry in enumerate(tail) if k not in terminal]
    return body, [tail[k] for k in sorted(terminal)]
