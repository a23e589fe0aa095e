"""What a native circuit costs."""

import collections
import dataclasses
import html
import math
from collections.abc import Mapping
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.calibration import FrozenMap
from cirq_nativeswap.devices.operations import Kind
from cirq_nativeswap.ir.cost import Busy, idle_loss, loss_of, readout_loss
from cirq_nativeswap.ir.parallel_errors import with_parallel_errors
from cirq_nativeswap.ir.timeline import Timed, end_ns, timeline


@dataclasses.dataclass(frozen=True)
class Report:
    """The cost of a native circuit. Print it, or show it in a notebook.

    Attributes:
        duration_ns: The length when every gate starts as early as it can, less terminal readout.
        pulses: The number of one-qubit pulses.
        critical_path_pulses: The most one-qubit pulses on any dependency path.
        two_qubit_gates: The number of entanglers.
        gate_counts: The number of operations by name, such as "x90", "z", "cz" or "measure".
        estimated_fidelity: The product of the fidelities of all gates, idle times and readouts.
    """

    duration_ns: float
    pulses: int
    critical_path_pulses: int
    two_qubit_gates: int
    gate_counts: Mapping[str, int]
    estimated_fidelity: float

    def _rows(self) -> list[tuple[str, str]]:
        counts = ", ".join(f"{name} {count:,}" for name, count in self.gate_counts.items())
        return [
            ("duration", f"{self.duration_ns:,.0f} ns"),
            ("pulses", f"{self.pulses:,}"),
            ("critical-path pulses", f"{self.critical_path_pulses:,}"),
            ("two-qubit gates", f"{self.two_qubit_gates:,}"),
            ("estimated fidelity", f"{self.estimated_fidelity:.4g}"),
            ("gates", counts or "none"),
        ]

    def __str__(self) -> str:
        return "\n".join(f"{name:<22}{value}" for name, value in self._rows())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        rows = (f"<tr><th>{k}</th><td>{html.escape(v)}</td></tr>" for k, v in self._rows())
        return f"<table>{''.join(rows)}</table>"


def report(circuit: cirq.AbstractCircuit, device: NativeDevice) -> Report:
    """Returns the duration, gate counts and estimated fidelity of a native circuit.

    A symbolic entangler counts at its calibrated length, a symbolic wait as no time, and a
    classically controlled gate as if it always ran.

    Raises:
        ValueError: An operation is not native to the device.

    >>> from cirq_nativeswap import AQTDevice
    >>> a, b = cirq.LineQubit.range(2)
    >>> report(cirq.Circuit(cirq.X(a) ** 0.5, cirq.CZ(a, b)), AQTDevice.line(2)).duration_ns
    230.0
    """
    timed = timeline(circuit, device)
    kinds = collections.Counter(entry.kind for entry in timed)
    return Report(
        duration_ns=round(end_ns(timed), 9),
        pulses=kinds[Kind.PULSE],
        critical_path_pulses=max((entry.pulse_depth for entry in timed), default=0),
        two_qubit_gates=kinds[Kind.ENTANGLER],
        gate_counts=FrozenMap(sorted(collections.Counter(entry.name for entry in timed).items())),
        estimated_fidelity=math.exp(-_loss(with_parallel_errors(timed, device), device)),
    )


def _loss(timed: list[Timed], device: NativeDevice) -> float:
    """Returns the loss of a timeline, by the formula of `cost.py`."""
    gates = [entry for entry in timed if entry.kind in (Kind.PULSE, Kind.ENTANGLER)]
    measured = (q for entry in timed if entry.kind is Kind.MEASURE for q in entry.op.qubits)
    number: dict[cirq.Qid, int] = {}
    spans = [
        (number.setdefault(qubit, len(number)), gate.start_ns, gate.start_ns + gate.duration_ns)
        for gate in gates
        for qubit in gate.op.qubits
    ]
    qubit, start_ns, stop_ns = np.reshape(spans, (-1, 3)).T
    busy = Busy(qubit.astype(int), start_ns, stop_ns)
    return (
        loss_of([gate.error for gate in gates]).sum()
        + readout_loss(device.qubits[qubit] for qubit in measured)
        + idle_loss([device.qubits[qubit] for qubit in number], busy, end_ns(timed))
    )
