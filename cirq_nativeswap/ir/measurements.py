"""The one test of which measurements are terminal."""

from collections.abc import Hashable, Sequence

import cirq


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
        own = wires[index] if wires is not None else op.qubits if op is not None else ()
        has_keys = op is not None and not isinstance(op.gate, cirq.EigenGate)
        keys = cirq.measurement_keys_touched(op) if has_keys else ()
        if index in measurements and busy.isdisjoint((*own, *keys)):
            terminal.add(index)
        else:
            busy.update(keys)
        busy.update(own)
    return terminal
