"""Reading a chip from a Qiskit backend or `Target`.

The `Target` says which gates there are, and their lengths and errors. IBM's backends also have
*properties*, which add what a `Target` cannot hold: the two readout errors apart, and static ZZ.
"""

import copy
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
    ExchangeDevice,
    GateCalibration,
    NativeDevice,
    QubitCalibration,
    ServiceRules,
    cross_resonance,
    cz,
    exchange,
    ibm,
)
from cirq_nativeswap.devices.calibration import process_infidelity
from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.devices.service import GENERAL_GATES, X90_GATES, Z_GATES

_log = logging.getLogger(__name__)

_DIRECTED = ("ecr", "cx")
#: For each entangler, the length that stands in when the `Target` gives none on any pair.
_TYPICAL_NS = {
    **dict.fromkeys(_DIRECTED, cross_resonance.TYPICAL_ECR.duration_ns),
    **dict.fromkeys(("cz", "rzz"), cz.TYPICAL_CZ.duration_ns),
    "iswap": exchange.TYPICAL_GATES["iswap"].duration_ns,
}
#: The least and greatest angle that the compiler gives these gates. A narrower one is left unused.
_RANGES = {
    "rx": (1e-9, math.pi),
    "rzz": (1e-9, math.pi / 2),
    **dict.fromkeys((*Z_GATES, *GENERAL_GATES), (-math.pi, math.pi)),
}
#: No electronics samples faster. A shorter dt is a slip of units, and counts as unknown.
_LEAST_DT_NS = 1e-6

#: A gate's calibration by the numbers of its qubits, in order.
_Calibrations = dict[tuple[int, ...], GateCalibration]


def is_qiskit_chip(source: Any) -> bool:
    """Whether an object is a Qiskit backend, `Target` or `CouplingMap`. Qiskit is not imported."""
    qiskit = sys.modules.get("qiskit")
    return qiskit is not None and isinstance(
        source,
        qiskit.transpiler.Target | qiskit.transpiler.CouplingMap | qiskit.providers.BackendV2,
    )


def import_qiskit_device(source: Any) -> NativeDevice:
    """Returns a `CRDevice` for ecr or cx, else a `CZDevice`, and for iswap an `ExchangeDevice`."""
    target = _with_assumed_gates(getattr(source, "target", source))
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
    family = ExchangeDevice if any("iswap" in gates for gates in pairs.values()) else CZDevice
    return family(qubits, pairs, service=service, static_zz_ghz=zz)


def _with_assumed_gates(target: Any) -> Any:
    """Gives IBM's gates to a chip that says only which qubits are coupled, and perhaps by what."""
    from qiskit.circuit import Gate, IfElseOp, library
    from qiskit.transpiler import CouplingMap, Target

    if isinstance(target, CouplingMap) or not target.operation_names:
        coupling = target if isinstance(target, CouplingMap) else target.build_coupling_map()
        if not coupling or not coupling.size():
            return Target() if target is coupling else target
        target = Target.from_configuration(
            ["cx"], coupling.size(), coupling, dt=getattr(target, "dt", None)
        )
    elif any(isinstance(op, Gate) and op.num_qubits == 1 for op in target.operations):
        return target
    target, standard = copy.deepcopy(target), library.get_standard_gate_name_mapping()
    for name in ("rz", "sx", "x", "measure", "reset", "delay", "if_else"):
        if name not in target:
            target.add_instruction(standard.get(name, IfElseOp), name=name)
    return target


def _service(target: Any) -> ServiceRules:
    names = {name for name in target.operation_names if _is_usable(target, name)}
    for special, purpose in ((X90_GATES, "X90"), (Z_GATES, "Z rotations")):
        choices = (*special, *GENERAL_GATES)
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
    count = len(target.operation_from_name(name).params) if name in _RANGES else 0
    extremes = ([angle] * count for angle in _RANGES.get(name, ()))
    if not all(target.instruction_supported(name, parameters=angles) for angles in extremes):
        _log.debug("Leaving out %s, which lacks some angles from %g to %g.", name, *_RANGES[name])
        return False
    if name in ("x", "rx") and None not in target[name]:
        pulsed = next((gate for gate in X90_GATES if gate in target), name)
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
    lengths = {qubits: _nanoseconds(gate) for qubits, gate in listed.items()}
    errors: dict[tuple[int, ...], float] = {
        qubits: gate.error
        for qubits, gate in listed.items()
        if gate is not None and gate.error is not None and not math.isnan(gate.error)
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
    name = service._general_pulse or next(name for name in X90_GATES if name in service.gates)
    pulses = _calibrations(target, name, 1, cz.TYPICAL_QUBIT.pulse_ns)
    turned = _listed(target, next((z for z in Z_GATES if z in service.gates), name), 1)
    readouts, resets = _listed(target, "measure", 1), _listed(target, "reset", 1)
    no_pulse = GateCalibration(cz.TYPICAL_QUBIT.pulse_ns, 1.0)
    qubits: dict[cirq.Qid, QubitCalibration] = {}
    for i in range(target.num_qubits):
        figures = target.qubit_properties[i] if target.qubit_properties else None
        pulse, readout = pulses.get((i,), no_pulse), readouts.get((i,))
        is_unread = bool(readouts) and (i,) not in readouts
        is_dead = i in extras.dead_qubits or (i,) not in turned or is_unread
        error = _known(readout, "error") or 0.0
        error_0, error_1 = extras.readout_errors.get(i, (error, error))
        hertz = _known(figures, "frequency")
        qubits[cirq.LineQubit(i)] = QubitCalibration(
            pulse_ns=pulse.duration_ns,
            pulse_error=1.0 if is_dead else pulse.error,
            t1_ns=_nanoseconds(figures, "t1"),
            t2_ns=_nanoseconds(figures, "t2"),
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
    # An iSWAP is used only on a chip that has no other entangler.
    listed = [gate for gate in listed if gate.name != "iswap"] or listed
    if not listed and target.num_qubits > 1:
        raise ValueError(
            f"The Target needs one of {', '.join(_TYPICAL_NS)} on some pair. "
            f"Got {', '.join(sorted(target.operation_names))}."
        )
    return ibm.service_pairs(listed, qubits)
