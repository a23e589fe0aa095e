"""Reading a chip from a Qiskit backend or `Target`.

The `Target` says which gates there are, and their lengths and errors. IBM's backends also have
*properties*, which add what a `Target` cannot hold: the two readout errors apart, and static ZZ.
"""

import itertools
import logging
import math
import statistics
import sys
from typing import Any

import cirq

from cirq_nativeswap.devices import (
    CRDevice,
    CZDevice,
    GateCalibration,
    NativeDevice,
    QubitCalibration,
    ServiceRules,
    cross_resonance,
    cz,
    ibm,
)
from cirq_nativeswap.devices.calibration import process_infidelity
from cirq_nativeswap.devices.device import Pair

_log = logging.getLogger(__name__)

#: The gates that can play X90 and virtual Z, the preferred one first.
_X90_GATES = ("sx", "u2", "rx")
_Z_GATES = ("rz", "u1", "p")
_DIRECTED = ("ecr", "cx")
#: For each entangler, the length that stands in when the `Target` gives none on any pair.
_TYPICAL_NS = {
    **dict.fromkeys(_DIRECTED, cross_resonance.TYPICAL_ECR.duration_ns),
    **dict.fromkeys(("cz", "rzz"), cz.TYPICAL_CZ.duration_ns),
}
#: The least and greatest angle that the compiler gives these gates. A narrower one is left unused.
_RANGES = {
    "rx": (1e-9, math.pi),
    "rzz": (1e-9, math.pi / 2),
    **dict.fromkeys(_Z_GATES, (-math.pi, math.pi)),
}
#: No electronics samples faster. A shorter dt is a slip of units, and counts as unknown.
_LEAST_DT_NS = 1e-6

#: A gate's calibration by the numbers of its qubits, in order.
_Calibrations = dict[tuple[int, ...], GateCalibration]


def is_qiskit_chip(source: Any) -> bool:
    """Whether an object is a Qiskit backend or `Target`. This does not import Qiskit."""
    qiskit = sys.modules.get("qiskit")
    return qiskit is not None and isinstance(
        source, qiskit.transpiler.Target | qiskit.providers.BackendV2
    )


def import_qiskit_device(source: Any) -> NativeDevice:
    """Returns a `CRDevice` if any pair has ecr or cx, and else a `CZDevice`."""
    target = getattr(source, "target", source)
    if not target.num_qubits:
        raise ValueError(f"The Target must have qubits. Got num_qubits={target.num_qubits}.")
    service = _service(target)
    properties = source.properties() if callable(getattr(source, "properties", None)) else None
    extras = ibm.read_extras(properties and properties.to_dict(), target.num_qubits)
    qubits = _qubits(target, service, extras)
    pairs = _pairs(target, service, qubits)
    zz = ibm.static_zz(extras, pairs)
    if any(name in _DIRECTED for gates in pairs.values() for name in gates):
        return CRDevice(
            qubits,
            pairs,
            dt_ns=service.dt_ns or ibm.DT_NS,
            granularity=service.granularity,
            service=service,
            static_zz_ghz=zz,
        )
    return CZDevice(qubits, pairs, service=service, static_zz_ghz=zz)


def _service(target: Any) -> ServiceRules:
    names = {name for name in target.operation_names if _is_usable(target, name)}
    for choices, purpose in ((_X90_GATES, "X90"), (_Z_GATES, "Z rotations")):
        if names.isdisjoint(choices):
            narrow = " and ".join(name for name in choices if name in target)
            raise ValueError(
                f"The Target needs one of {', '.join(choices)} for {purpose}. "
                f"Got {', '.join(sorted(target.operation_names)) or 'no gates'}."
                + (f" Its {narrow} lacks some angles or qubits." if narrow else "")
            )
    dt_ns = (target.dt or 0) * 1e9
    return ServiceRules(
        gates=tuple(names),
        dt_ns=dt_ns if dt_ns >= _LEAST_DT_NS else None,
        granularity=target.granularity or 1,
        min_length=target.min_length or 1,
        pulse_alignment=target.pulse_alignment or 1,
        acquire_alignment=target.acquire_alignment or 1,
    )


def _is_usable(target: Any, name: str) -> bool:
    """Whether a gate takes all the angles that the compiler gives it, on every qubit with X90."""
    if not all(target.instruction_supported(name, parameters=[a]) for a in _RANGES.get(name, ())):
        _log.debug("Leaving out %s, which lacks some angles from %g to %g.", name, *_RANGES[name])
        return False
    if name in ("x", "rx") and None not in target[name]:
        pulsed = next((gate for gate in _X90_GATES if gate in target), name)
        return set(_listed(target, pulsed, 1)) <= set(target[name])
    return True


def _listed(target: Any, name: str, size: int) -> dict[tuple[int, ...], Any]:
    """Returns a gate's properties, or None, by its qubits. A global gate acts on any."""
    if name not in target:
        return {}
    if None not in target[name]:
        return dict(target[name])
    every = itertools.permutations(range(target.num_qubits), size)
    return dict.fromkeys(every, target[name][None])


def _known(properties: Any, name: str) -> float | None:
    """Returns a figure of a qubit or gate, or None if it is missing, 0 or a failed fit."""
    value = getattr(properties, name, None)
    return float(value) if value and math.isfinite(value) else None


def _nanoseconds(properties: Any, name: str = "duration") -> float | None:
    seconds = _known(properties, name)
    return seconds and seconds * 1e9


def _calibrations(target: Any, name: str, size: int, typical_ns: float) -> _Calibrations:
    """Returns a gate's calibrations. A missing length or error is the median of the known ones."""
    listed = _listed(target, name, size)
    lengths = {qubits: _nanoseconds(own) for qubits, own in listed.items()}
    errors: dict[tuple[int, ...], float] = {
        qubits: own.error
        for qubits, own in listed.items()
        if own is not None and own.error is not None and not math.isnan(own.error)
    }
    usual_ns = statistics.median([ns for ns in lengths.values() if ns] or [typical_ns])
    usual_error = statistics.median([error for error in errors.values() if error < 1] or [0.0])
    return {
        qubits: GateCalibration(
            lengths[qubits] or usual_ns, process_infidelity(errors.get(qubits, usual_error), size)
        )
        for qubits in listed
    }


def _qubits(
    target: Any, service: ServiceRules, extras: ibm.Extras
) -> dict[cirq.Qid, QubitCalibration]:
    """Returns every qubit. One without X90, virtual Z or readout is dead: its errors are 1."""
    name = next(name for name in _X90_GATES if name in service.gates)
    pulses = _calibrations(target, name, 1, cz.TYPICAL_QUBIT.pulse_ns)
    turned = _listed(target, next(name for name in _Z_GATES if name in service.gates), 1)
    readouts, resets = _listed(target, "measure", 1), _listed(target, "reset", 1)
    no_pulse = GateCalibration(cz.TYPICAL_QUBIT.pulse_ns, 1.0)
    qubits: dict[cirq.Qid, QubitCalibration] = {}
    for i in range(target.num_qubits):
        own = target.qubit_properties[i] if target.qubit_properties else None
        pulse, readout = pulses.get((i,), no_pulse), readouts.get((i,))
        is_unread = bool(readouts) and (i,) not in readouts
        is_dead = i in extras.dead_qubits or (i,) not in turned or is_unread
        error = _known(readout, "error") or 0.0
        error_0, error_1 = extras.readout_errors.get(i, (error, error))
        hertz = _known(own, "frequency")
        qubits[cirq.LineQubit(i)] = QubitCalibration(
            pulse_ns=pulse.duration_ns,
            pulse_error=1.0 if is_dead else pulse.error,
            t1_ns=_nanoseconds(own, "t1"),
            t2_ns=_nanoseconds(own, "t2"),
            readout_error_0=error_0,
            readout_error_1=error_1,
            readout_ns=_nanoseconds(readout) or QubitCalibration.readout_ns,
            frequency_ghz=hertz and hertz / 1e9,
            reset_ns=_nanoseconds(resets.get((i,))),
        )
    return qubits


def _pairs(
    target: Any, service: ServiceRules, qubits: dict[cirq.Qid, QubitCalibration]
) -> dict[Pair, dict[str, GateCalibration]]:
    listed = [
        ibm.ListedGate(name, cirq.LineQubit(a), cirq.LineQubit(b), gate)
        for name, typical_ns in _TYPICAL_NS.items()
        if name in service.gates
        for (a, b), gate in _calibrations(target, name, 2, typical_ns).items()
    ]
    if not listed and target.num_qubits > 1:
        raise ValueError(
            f"The Target needs one of {', '.join(_TYPICAL_NS)} on some pair. "
            f"Got {', '.join(sorted(target.operation_names))}."
        )
    return ibm.service_pairs(listed, qubits)
