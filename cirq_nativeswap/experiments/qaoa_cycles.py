"""The cycles of four-qubit QAOA: Table II of Hashim et al., Phys. Rev. Research 4, 033028."""

import dataclasses
import math
from collections.abc import Sequence

import cirq

from cirq_nativeswap.compiler.gatesets import gateset_for, to_native
from cirq_nativeswap.devices import AQTDevice
from cirq_nativeswap.devices.aqt import CZ_POWERS
from cirq_nativeswap.ir.report import report


@dataclasses.dataclass(frozen=True)
class CycleRow:
    """One cycle in one decomposition.

    Attributes:
        cycle: "H", "inner entangler", "outer entanglers", "inner SWAP" or "outer SWAPs".
        level: "standard" or "optimized". An entangler is CZ in the first, else CS or CS†.
        duration_ns: The cycle's length t.
        t1_bound: The paper's bound on the error from T1, `(1 - Π exp(-t/T1))/2` on four qubits.
        circuit: The native circuit, for `cycle_benchmark`.
    """

    cycle: str
    level: str
    duration_ns: float
    t1_bound: float
    circuit: cirq.FrozenCircuit = dataclasses.field(repr=False)


def cycle_table(device: AQTDevice, qubits: Sequence[cirq.Qid] | None = None) -> list[CycleRow]:
    """Returns the ten cycles of Table II, compiled and timed for a chip.

    Args:
        device: The chip. The paper's is `AQTDevice.trailblazer()`.
        qubits: Four qubits in a row, whose pairs have CZ and either CS or CS†. By default the
            chip's first four.

    >>> [row.duration_ns for row in cycle_table(AQTDevice.trailblazer())]
    [60.0, 30.0, 200.0, 150.0, 200.0, 150.0, 840.0, 690.0, 840.0, 690.0]
    """
    if not isinstance(device, AQTDevice):
        raise TypeError(f"device must be an AQTDevice. Got {type(device).__name__}.")
    line = list(device.qubits)[:4] if qubits is None else list(qubits)
    if len(line) != 4 or len(set(line)) != 4:
        raise ValueError(f"qubits must be four different qubits in a row. Got {line}.")
    a, b, c, d = line
    inner, outer = [(b, c)], [(a, b), (c, d)]

    def entanglers(pairs: list[tuple[cirq.Qid, cirq.Qid]], level: str) -> cirq.Circuit:
        wanted = ("cz",) if level == "standard" else ("cs", "csdg")
        circuit = cirq.Circuit()
        for pair in pairs:
            if not (names := [name for name in wanted if name in device.entanglers(*pair)]):
                raise ValueError(f"({pair[0]}, {pair[1]}) has no {' or '.join(wanted)}.")
            circuit.append(cirq.CZ(*pair) ** CZ_POWERS[names[0]])
        return circuit

    def compiled(ops: cirq.OP_TREE, level: str) -> cirq.Circuit:
        return to_native(cirq.Circuit(ops), gateset_for(device, level))

    cycles = {
        "H": lambda level: compiled(cirq.H.on_each(line), level),
        "inner entangler": lambda level: entanglers(inner, level),
        "outer entanglers": lambda level: entanglers(outer, level),
        "inner SWAP": lambda level: compiled(cirq.SWAP.on_each(inner), level),
        "outer SWAPs": lambda level: compiled(cirq.SWAP.on_each(outer), level),
    }
    rows = []
    for name, build in cycles.items():
        for level in ("standard", "optimized"):
            circuit = build(level).freeze()
            duration = report(circuit, device).duration_ns
            left = math.prod(device.qubits[qubit].decay(duration)[0] for qubit in line)
            rows.append(CycleRow(name, level, duration, (1 - left) / 2, circuit))
    return rows
