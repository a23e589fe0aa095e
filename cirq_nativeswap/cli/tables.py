"""The tables that the command prints."""

from collections.abc import Mapping
from typing import Any

from cirq_nativeswap._columns import aligned, labels
from cirq_nativeswap.devices import NativeDevice

# Field, label, format, and whether its relative change is shown.
_ROWS = (
    ("strategy", "routing", "", False),
    ("qubits", "qubits", ",", False),
    ("duration_ns", "duration (ns)", ",.0f", True),
    ("two_qubit_gates", "two-qubit gates", ",", True),
    ("pulses", "one-qubit pulses", ",", True),
    ("critical_path_pulses", "critical-path pulses", ",", True),
    ("estimated_fidelity", "estimated fidelity", "#.3g", False),
    ("estimated_energy_kept", "estimated energy kept", "#.3g", False),
    ("error_bound", "error bound", ".3g", False),
    ("distance", "distance from ideal", ".3f", False),
    ("distance_floor", "  shot noise alone", ".3f", False),
    ("energy", "mean energy", ".3f", False),
)
_OUTCOMES_SHOWN = 8


def comparison(columns: Mapping[str, Mapping[str, Any]]) -> str:
    """Returns the costs side by side, with the change from "standard" to "optimized"."""
    rows = [["", *columns]]
    for field, label, style, relative in _ROWS:
        if field in columns["optimized"]:
            cells = [format(own[field], style) if field in own else "" for own in columns.values()]
            before, after = columns["standard"][field], columns["optimized"][field]
            rows.append([label, *cells])
            rows[-1].insert(3, f"{after / before - 1:+.0%}" if relative and before else "")
    rows[0].insert(3, "change")
    return aligned(rows)


def outcomes(counts: Mapping[str, Mapping[str, float]], title: str) -> str:
    """Returns the shares of the outcomes that are most frequent in the first set of counts."""
    totals = [sum(column.values()) for column in counts.values()]
    first = next(iter(counts.values()))
    rows = [[title, *counts]]
    for outcome in sorted(first, key=lambda bits: (-first[bits], bits))[:_OUTCOMES_SHOWN]:
        shares = (column.get(outcome, 0) / total for column, total in zip(counts.values(), totals))
        rows.append([outcome, *(f"{share:.3f}" for share in shares)])
    return aligned(rows)


def calibration(device: NativeDevice) -> str:
    """Returns a row for each qubit and a row for each entangler."""

    def micros(nanos: float | None) -> str:
        return "-" if nanos is None else f"{nanos / 1000:.0f}"

    qubits = [["qubit", "pulse (ns)", "pulse error", "T1 (us)", "T2 (us)", "readout error"]]
    label = dict(zip(device.qubits, labels(device.qubits)))
    for qubit, own in device.qubits.items():
        readout = (own.readout_error_0 + own.readout_error_1) / 2
        cells = (
            f"{own.pulse_ns:.4g}",
            f"{own.pulse_error:.1e}",
            micros(own.t1_ns),
            micros(own.t2_ns),
        )
        qubits.append([label[qubit], *cells, f"{readout:.3f}"])
    gates = [["pair", "entangler", "duration (ns)", "error"]]
    for (a, b), entanglers in device.pairs.items():
        for name, gate in entanglers.items():
            error = f"{gate.error:.1e}" if gate.error < 1 else "dead"
            gates.append([f"{label[a]}, {label[b]}", name, f"{gate.duration_ns:.0f}", error])
    return f"{aligned(qubits)}\n\n{aligned(gates, 2)}"
