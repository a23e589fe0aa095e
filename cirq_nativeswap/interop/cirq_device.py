"""Reading a chip from a `cirq.Device`, such as Google's, and from its noise properties.

The metadata gives the qubits and pairs. Which gates there are is found by asking the device to
validate one of each. Nothing here imports cirq-google.
"""

import contextlib
import math
import statistics
from collections.abc import Mapping
from typing import Any, TypeVar, cast

import cirq

from cirq_nativeswap.devices import (
    CZDevice,
    GateCalibration,
    NativeDevice,
    QubitCalibration,
    ServiceRules,
    cz,
)
from cirq_nativeswap.devices.device import Pair

#: An angle, in half turns, that only a gate of any angle takes.
_ANY = 0.1234
#: One gate for each name that a service may list.
_ONE_QUBIT_GATES: dict[str, cirq.Gate] = {
    "phased_xz": cirq.PhasedXZGate(x_exponent=_ANY, z_exponent=_ANY, axis_phase_exponent=_ANY),
    "rx": cirq.X**_ANY,
    "sx": cirq.X**0.5,
    "x": cirq.X,
    "rz": cirq.Z**_ANY,
    "measure": cirq.MeasurementGate(1, key="m"),
    "reset": cirq.ResetChannel(),
    "delay": cirq.WaitGate(cirq.Duration(nanos=100)),
}
_ENTANGLERS: dict[str, cirq.Gate] = {"cz": cirq.CZ, "cphase": cirq.CZ**_ANY}
_PULSES = ("phased_xz", "rx", "sx")

_Key = TypeVar("_Key")


def import_cirq_device(source: cirq.Device, noise: Any) -> NativeDevice:
    """Returns the `CZDevice` of a Cirq device. docs/google.md says how each figure is read."""
    if not isinstance(noise, cirq.devices.SuperconductingQubitsNoiseProperties | None):
        raise TypeError(
            "noise must be None or noise properties, as cirq_google.engine."
            f"load_device_noise_properties returns them. Got {type(noise).__name__}."
        )
    if source.metadata is None or not source.metadata.qubit_set:
        raise ValueError(
            f"A cirq.Device must list its qubits in its metadata. {type(source).__name__} has none."
        )
    chip = _Chip(source, noise)
    if noise is not None and set(chip.qubits).isdisjoint(noise.qubits):
        raise ValueError(
            f"noise must describe the device's qubits, such as {chip.qubits[0]!r}. It has none."
        )
    names = chip.one_qubit_names()
    pairs = chip.pairs()
    names += {name for gates in pairs.values() for name in gates}
    qubits = chip.calibrations(next(name for name in _PULSES if name in names))
    for pair, gates in pairs.items():
        if any(qubits[qubit].pulse_error == 1 for qubit in pair):
            pairs[pair] = {name: GateCalibration(g.duration_ns, 1.0) for name, g in gates.items()}
    return CZDevice(qubits, pairs, service=ServiceRules(gates=tuple(names)))


class _Chip:
    """A Cirq device and its noise properties, which may be None."""

    def __init__(self, source: cirq.Device, noise: Any) -> None:
        self._source, self._noise = source, noise
        self._metadata: Any = cast(Any, source).metadata
        self.qubits = sorted(self._metadata.qubit_set)
        #: Pauli errors, which are process infidelities, by qubits and then by type of gate.
        self._errors: dict[frozenset[cirq.Qid], dict[type, float]] = {}
        for key, error in noise.gate_pauli_errors.items() if noise else ():
            if not math.isnan(error):
                by_type = self._errors.setdefault(frozenset(key.qubits), {})
                by_type[key.gate_type] = min(max(float(error), 0.0), 1.0)

    def _accepts(self, op: cirq.Operation) -> bool:
        gateset = getattr(self._metadata, "gateset", None)
        with contextlib.suppress(ValueError, NotImplementedError):
            self._source.validate_operation(op)
            return gateset is None or op in gateset
        return False

    def one_qubit_names(self) -> list[str]:
        """Returns the names of the one-qubit operations that every qubit takes."""
        names = [
            name
            for name, gate in _ONE_QUBIT_GATES.items()
            if all(map(self._accepts, gate.on_each(self.qubits)))
        ]
        if "phased_xz" not in names and not {"sx", "rz"} <= set(names):
            raise ValueError(
                "The device must take cirq.PhasedXZGate, or X**0.5 and any Z**t, on every qubit. "
                f"{type(self._source).__name__} takes {', '.join(names) or 'none of them'}."
            )
        controlled = _ONE_QUBIT_GATES["rz" if "rz" in names else "phased_xz"].on(self.qubits[0])
        return names + ["if_else"] * self._accepts(controlled.with_classical_controls("m"))

    def _length_ns(self, gate: cirq.Gate) -> float | None:
        """Returns a gate's length. The noise properties come first: Google simulates by them."""
        times = self._noise.gate_times_ns if self._noise else {}
        lengths = [ns for kind, ns in times.items() if isinstance(gate, kind)]
        durations = getattr(self._metadata, "gate_durations", None) or {}
        lengths += sorted(
            span.total_nanos() for family, span in durations.items() if gate in family
        )
        return next(filter(None, map(_positive, lengths)), None)

    def _error(self, gate: cirq.Gate, *qubits: cirq.Qid) -> float | None:
        """Returns a gate's error. On a pair that has none for it, the least of any gate there."""
        known = self._errors.get(frozenset(qubits), {})
        matching = [error for kind, error in known.items() if isinstance(gate, kind)]
        return min(matching or (known.values() if len(qubits) == 2 else ()), default=None)

    def calibrations(self, pulse_name: str) -> dict[cirq.Qid, QubitCalibration]:
        """Returns every qubit. One that the noise properties leave out is dead."""
        noise, pulse = self._noise, _ONE_QUBIT_GATES[pulse_name]
        errors = _filled({qubit: self._error(pulse, qubit) for qubit in self.qubits})
        lengths: dict[str, Any] = {
            "pulse_ns": self._length_ns(pulse) or cz.TYPICAL_QUBIT.pulse_ns,
            "readout_ns": self._length_ns(_ONE_QUBIT_GATES["measure"])
            or QubitCalibration.readout_ns,
            "reset_ns": self._length_ns(_ONE_QUBIT_GATES["reset"]),
        }
        if noise is None:
            return dict.fromkeys(self.qubits, QubitCalibration(**lengths))
        calibrations = {}
        for qubit in self.qubits:
            t1, t_phi = _positive(noise.t1_ns.get(qubit)), _positive(noise.tphi_ns.get(qubit))
            dephasing_rate = (0.5 / t1 if t1 else 0) + (1 / t_phi if t_phi else 0)
            error_0, error_1 = noise.readout_errors.get(qubit, (0.0, 0.0))
            calibrations[qubit] = QubitCalibration(
                pulse_error=errors[qubit] if qubit in noise.t1_ns else 1.0,
                t1_ns=t1,
                t2_ns=1 / dephasing_rate if dephasing_rate else None,
                readout_error_0=error_0,
                readout_error_1=error_1,
                **lengths,
            )
        return calibrations

    def pairs(self) -> dict[Pair, dict[str, GateCalibration]]:
        """Returns the entanglers of each pair. One that the noise properties leave out is dead."""
        edges = sorted({tuple(sorted(edge)) for edge in self._metadata.nx_graph.edges()})
        has_pair_errors = any(len(qubits) == 2 for qubits in self._errors)
        pairs: dict[Pair, dict[str, GateCalibration]] = {}
        for name, gate in _ENTANGLERS.items():
            length_ns = self._length_ns(gate) or cz.TYPICAL_CZ.duration_ns
            for a, b in edges:
                if a != b and self._accepts(gate(a, b)) and self._accepts(gate(b, a)):
                    error = self._error(gate, a, b)
                    error = float(has_pair_errors) if error is None else error
                    pairs.setdefault((a, b), {})[name] = GateCalibration(length_ns, error)
        if not pairs and len(self.qubits) > 1:
            raise ValueError(
                "The device must take cirq.CZ on some pair. "
                f"{type(self._source).__name__} takes it on none of its {len(edges)}."
            )
        return pairs


def _positive(value: Any) -> float | None:
    """Returns a time, or None if it is missing, 0 or a failed fit."""
    return float(value) if value is not None and 0 < value < math.inf else None


def _filled(errors: Mapping[_Key, float | None]) -> dict[_Key, float]:
    """Returns errors with the median of the working parts in place of each missing one."""
    usual = statistics.median([e for e in errors.values() if e is not None and e < 1] or [0.0])
    return {key: usual if error is None else error for key, error in errors.items()}
