"""Reading IBM's backend configuration and properties files."""

import contextlib
import dataclasses
import itertools
import math
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import cirq

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap._text import read_json
from cirq_nativeswap.devices.calibration import (
    GateCalibration,
    QubitCalibration,
    process_infidelity,
)
from cirq_nativeswap.devices.device import MAX_QUBITS, Pair
from cirq_nativeswap.devices.service import MOST_SAMPLES, TIMING_RULES, ServiceRules

#: The sample time of most of IBM's cross-resonance chips.
DT_NS = 2 / 9

# Both the micro sign and the Greek letter occur.
_NANOSECONDS = {"s": 1e9, "ms": 1e6, "us": 1e3, "\u00b5s": 1e3, "\u03bcs": 1e3, "ns": 1, "ps": 1e-3}
_GIGAHERTZ = {"GHz": 1, "MHz": 1e-3, "kHz": 1e-6, "Hz": 1e-9}
_FRACTION = {"": 1, "%": 0.01}
_PULSES = ("sx", "u2", "x")
_ENTANGLERS = ("ecr", "cx")
_FRACTIONAL = ("rx", "rzz")
_READOUT_ERRORS = ("prob_meas1_prep0", "prob_meas0_prep1")
#: The files round their lengths, so one that is this close to a whole number of steps is whole.
_STEP_ATOL = 1e-3


class Backend(NamedTuple):
    """The arguments of a `CRDevice`."""

    qubits: dict[cirq.Qid, QubitCalibration]
    pairs: dict[Pair, dict[str, GateCalibration]]
    dt_ns: float
    granularity: int
    static_zz_ghz: dict[Pair, float]


def _field(record: Any, name: str, kind: type, owner: str) -> Any:
    if not isinstance(record, dict) or name not in record:
        raise ValueError(f'{owner} must have "{name}". Got {record!r:.60}.')
    if not isinstance(record[name], kind):
        raise ValueError(
            f'"{name}" of {owner} must be a {kind.__name__}. Got {record[name]!r:.60}.'
        )
    return record[name]


def _whole(name: str, value: Any, low: int, high: int) -> int:
    """Some JSON writers spell 5 as 5.0."""
    is_whole = isinstance(value, float) and value.is_integer()
    return whole_number(name, int(value) if is_whole else value, low, high)


class _Figures:
    """The list of {"name", "unit", "value"} records that describes a qubit or a gate."""

    def __init__(self, records: Any, owner: str) -> None:
        if not isinstance(records, list):
            raise ValueError(f"{owner} must be a list of named values. Got {records!r:.60}.")
        self.owner = owner
        self._records = {_field(r, "name", str, f"Each value of {owner}"): r for r in records}

    def get(
        self, name: str, units: Mapping[str, float], high: float = 1e18, low: float = 0
    ) -> float | None:
        record = self._records.get(name, {})
        value, unit = record.get("value"), record.get("unit") or ""
        failed_fit = name in ("T1", "T2") and isinstance(value, float) and math.isnan(value)
        if value is None or failed_fit:
            return None
        if not isinstance(unit, str) or unit.strip() not in units:
            raise ValueError(
                f"The unit of {name} of {self.owner} must be one of {list(units)}. Got {unit!r}."
            )
        label = f"{name} of {self.owner}"
        return real_number(label, real_number(label, value) * units[unit.strip()], low, high)

    def probability(self, name: str, default: float = 0.0) -> float:
        value = self.get(name, _FRACTION, 1)
        return default if value is None else value

    @property
    def length_ns(self) -> float:
        return self.get("gate_length", _NANOSECONDS) or 0.0

    @property
    def broken(self) -> bool:
        return self.probability("gate_error") == 1 or self.get("operational", _FRACTION) == 0


_Gates = dict[tuple[Any, ...], _Figures]


class CZBackend(NamedTuple):
    """The arguments of a `CZDevice`."""

    qubits: dict[cirq.Qid, QubitCalibration]
    pairs: dict[Pair, dict[str, GateCalibration]]
    service: ServiceRules
    static_zz_ghz: dict[Pair, float]


def read_backend(conf_path: str | os.PathLike, props_path: str | os.PathLike) -> Backend:
    """Returns the calibration in a pair of files, or says why they describe no CR device."""
    with _opened("CRDevice", conf_path, props_path) as (conf, props):
        return _backend(conf, props)


def read_cz_backend(
    conf_path: str | os.PathLike, props_path: str | os.PathLike, fractional: bool
) -> CZBackend:
    """Returns the calibration in a pair of files, or says why they describe no CZ device."""
    with _opened("CZDevice", conf_path, props_path) as (conf, props):
        return _cz_backend(conf, props, fractional)


def has_cz(conf_path: str | os.PathLike, props_path: str | os.PathLike) -> bool:
    """Whether a pair of files describes a chip whose pairs have CZ, and no cross-resonance."""
    with _opened("device", conf_path, props_path) as (conf, props):
        found = _two_qubit_names(_gates(props, _size(conf, props)))
    return "cz" in found and not set(found) & set(_ENTANGLERS)


@contextlib.contextmanager
def _opened(
    wanted: str, conf_path: str | os.PathLike, props_path: str | os.PathLike
) -> Iterator[tuple[Any, Any]]:
    """Gives the contents of both files, and adds their names to any error."""
    conf, props = read_json(conf_path), read_json(props_path)
    try:
        yield conf, props
    except (TypeError, ValueError) as error:
        files = f"{os.fspath(conf_path)} and {os.fspath(props_path)}"
        raise ValueError(f"Cannot read a {wanted} from {files}: {error}") from None


def _size(conf: Any, props: Any) -> int:
    """Returns the number of qubits, if the files describe one chip."""
    if all(isinstance(file, dict) for file in (conf, props)):
        if "n_qubits" in props and "n_qubits" not in conf:
            raise ValueError("The configuration must come first, then the properties.")
    size = _whole("n_qubits", _field(conf, "n_qubits", object, "The configuration"), 1, MAX_QUBITS)
    records = _field(props, "qubits", list, "The properties file")
    ours, theirs = conf.get("backend_name"), props.get("backend_name")
    if len(records) != size or (ours and theirs and ours != theirs):
        raise ValueError(
            f"Both files must describe one chip. Got {ours!r} with {size} qubits and {theirs!r} "
            f"with {len(records)}."
        )
    return size


def _two_qubit_names(gates: _Gates) -> list[str]:
    return sorted({key[0] for key in gates if len(key) == 3})


def _backend(conf: Any, props: Any) -> Backend:
    size = _size(conf, props)
    records, gates = props["qubits"], _gates(props, size)
    found = _two_qubit_names(gates)
    if not set(found) & set(_ENTANGLERS):
        raise ValueError(
            "This is no cross-resonance device, which has cx or ecr gates. "
            + (f"Its two-qubit gates are {', '.join(found)}." if found else "It has no pairs.")
            + (" Use CZDevice.from_ibm." if "cz" in found else "")
        )
    line = cirq.LineQubit.range(size)
    qubits = [_qubit(i, _Figures(record, f"qubit {i}"), gates) for i, record in enumerate(records)]
    dt_ns, granularity = _sampling(conf)
    # A grid that is only guessed changes no length.
    has_grid = conf.get("dt") is not None and _stated_granularity(conf) is not None
    pairs: dict[Pair, dict[str, GateCalibration]] = {}
    for a, b in _couplings(conf, size):
        if native := _native_gate(a, b, gates, qubits):
            control, target, gate = native
            if has_grid:
                gate = _on_grid(gate, qubits[control].pulse_ns, dt_ns * granularity)
            pairs[line[control], line[target]] = {"ecr": gate}
    zz = static_zz(read_extras(props, size), pairs)
    return Backend(dict(zip(line, qubits)), pairs, dt_ns, granularity, zz)


def _cz_backend(conf: Any, props: Any, fractional: bool) -> CZBackend:
    size = _size(conf, props)
    gates = _gates(props, size)
    found = _two_qubit_names(gates)
    entanglers = ("cz", "rzz") if fractional else ("cz",)
    if missing := [name for name in entanglers if name not in found]:
        raise ValueError(
            f"This chip has no {missing[0]}. "
            + (f"Its two-qubit gates are {', '.join(found)}." if found else "It has no pairs.")
            + (" Use CRDevice.from_ibm." if set(found) & set(_ENTANGLERS) else "")
        )
    line = cirq.LineQubit.range(size)
    qubits: dict[cirq.Qid, QubitCalibration] = {}
    for i, record in enumerate(props["qubits"]):
        reset_ns = gates["reset", i].length_ns if ("reset", i) in gates else None
        qubit = _qubit(i, _Figures(record, f"qubit {i}"), gates)
        qubits[line[i]] = dataclasses.replace(qubit, reset_ns=reset_ns or None)
    listed = []
    for low, high in _couplings(conf, size):
        for name, (a, b) in itertools.product(entanglers, ((low, high), (high, low))):
            if (gate := gates.get((name, a, b))) is None or (gate.broken and not gate.length_ns):
                continue
            if not gate.length_ns:
                raise ValueError(f"{gate.owner} needs a gate_length. It has none.")
            error = 1.0 if gate.broken else process_infidelity(gate.probability("gate_error"), 2)
            listed.append(
                ListedGate(name, line[a], line[b], GateCalibration(gate.length_ns, error))
            )
    pairs = service_pairs(listed, qubits)
    zz = static_zz(read_extras(props, size), pairs)
    return CZBackend(qubits, pairs, _service(conf, gates, fractional), zz)


def _service(conf: dict, gates: _Gates, fractional: bool) -> ServiceRules:
    """Returns the rules in a configuration. Only the properties list the fractional gates."""
    names = {"measure", "delay", *_field(conf, "basis_gates", list, "The configuration")}
    names.update(conf.get("supported_instructions") or ())
    names -= set(_FRACTIONAL)
    if fractional:
        names.update(key[0] for key in gates if key[0] in _FRACTIONAL)
    constraints = conf.get("timing_constraints")
    limits = constraints if isinstance(constraints, dict) else {}
    samples: dict[str, Any] = {
        name: _whole(name, limits[name], 1, MOST_SAMPLES)
        for name in TIMING_RULES
        if limits.get(name) is not None
    }
    dt_ns = None if conf.get("dt") is None else _sampling(conf)[0]
    return ServiceRules(gates=tuple(names), dt_ns=dt_ns, **samples)


def _indices(values: Any, size: int, owner: str) -> list[int]:
    if not isinstance(values, list):
        raise ValueError(f"The qubits of {owner} must be a list. Got {values!r:.60}.")
    return [_whole(f"A qubit of {owner}", value, 0, size - 1) for value in values]


def _gates(props: dict, size: int) -> _Gates:
    """Returns each gate's figures, by name and qubits."""
    gates: _Gates = {}
    for record in _field(props, "gates", list, "The properties file"):
        name = _field(record, "gate", str, "Each gate")
        qubits = _indices(record.get("qubits"), size, name)
        gates[name, *qubits] = _Figures(record.get("parameters"), f"{name} on {qubits}")
    return gates


def _couplings(conf: dict, size: int) -> list[tuple[int, int]]:
    edges = set()
    for entry in _field(conf, "coupling_map", list, "The configuration"):
        ends = _indices(entry, size, "the coupling map")
        if len(ends) != 2 or ends[0] == ends[1]:
            raise ValueError(f"The coupling map must list pairs of qubits. Got {entry!r:.60}.")
        edges.add((min(ends), max(ends)))
    return sorted(edges)


def _qubit(index: int, figures: _Figures, gates: _Gates) -> QubitCalibration:
    pulses = (gates[name, index] for name in _PULSES if (name, index) in gates)
    pulse = next((gate for gate in pulses if gate.length_ns), None)
    if pulse is None:
        raise ValueError(f"Qubit {index} needs a gate_length for sx, u2 or x. It has none.")
    readout_error = figures.probability("readout_error")
    error = process_infidelity(pulse.probability("gate_error"), 1)
    return QubitCalibration(
        pulse_ns=pulse.length_ns,
        pulse_error=1.0 if figures.broken or pulse.broken else error,
        t1_ns=figures.get("T1", _NANOSECONDS) or None,
        t2_ns=figures.get("T2", _NANOSECONDS) or None,
        readout_error_0=figures.probability("prob_meas1_prep0", readout_error),
        readout_error_1=figures.probability("prob_meas0_prep1", readout_error),
        readout_ns=figures.get("readout_length", _NANOSECONDS) or QubitCalibration.readout_ns,
        frequency_ghz=figures.get("frequency", _GIGAHERTZ) or None,
    )


def _native_gate(
    a: int, b: int, gates: _Gates, qubits: list[QubitCalibration]
) -> tuple[int, int, GateCalibration] | None:
    """Returns a pair's control, target and echoed gate, or None if it has no calibration.

    A cx is one layer of one-qubit pulses and then the echoed gate. Against the native direction
    it takes a layer more, so the faster direction is the native one.
    """
    listed = [
        (name != "ecr", gates[name, control, target].length_ns, name, control, target)
        for name in _ENTANGLERS
        for control, target in ((a, b), (b, a))
        if (name, control, target) in gates
    ]
    timed = [entry for entry in listed if entry[1]]
    if not timed:
        if all(gates[entry[2:]].broken for entry in listed):
            return None
        raise ValueError(f"{gates[listed[0][2:]].owner} needs a gate_length. It has none.")
    is_cx, length, name, control, target = min(timed)
    gate, ends = gates[name, control, target], (qubits[control], qubits[target])
    layer = max(end.pulse_ns for end in ends) if is_cx else 0.0
    dead = gate.broken or any(end.pulse_error == 1 for end in ends)
    if length <= layer + ends[0].pulse_ns:
        if dead:
            return None
        raise ValueError(
            f"{gate.owner} must outlast its one-qubit pulses ({layer + ends[0].pulse_ns:g} ns). "
            f"Got {length:g} ns."
        )
    error = 1.0 if dead else process_infidelity(gate.probability("gate_error"), 2)
    drive = {} if is_cx else {"basis_gate": 1}
    return control, target, GateCalibration(length - layer, error, drive)


def _on_grid(ecr: GateCalibration, echo_ns: float, step_ns: float) -> GateCalibration:
    """Returns an echoed gate with its half-pulses lengthened to whole steps, if they are not.

    The electronics can play no other length. A cx that implies one is probably a direct gate, with
    no echo. The files say nothing of its pulses, so the next longer echoed gate stands in for it.
    """
    steps = (ecr.duration_ns - echo_ns) / 2 / step_ns
    if abs(steps - round(steps)) < _STEP_ATOL:
        return ecr
    return dataclasses.replace(ecr, duration_ns=2 * math.ceil(steps) * step_ns + echo_ns)


def _stated_granularity(conf: dict) -> Any:
    constraints = conf.get("timing_constraints")
    return constraints.get("granularity") if isinstance(constraints, dict) else None


def _sampling(conf: dict) -> tuple[float, int]:
    """Returns the sample time and the granularity. The files give no unit for the first."""
    dt = DT_NS if conf.get("dt") is None else real_number("dt", conf["dt"], 1e-15)
    dt_ns = dt * 1e9 if dt < 1e-6 else dt
    if (granularity := _stated_granularity(conf)) is None:
        granularity = max(1, round(16 * DT_NS / dt_ns))
    return dt_ns, _whole("granularity", granularity, 1, 10_000)


class Extras(NamedTuple):
    """What a backend's properties hold and a Qiskit `Target` does not.

    Attributes:
        readout_errors: By qubit, the chances of reading 1 from |0⟩ and 0 from |1⟩.
        dead_qubits: Those marked as not operational.
        general: The figures of the whole chip, among them each pair's static ZZ.
    """

    readout_errors: dict[int, tuple[float, float]]
    dead_qubits: set[int]
    general: _Figures


def read_extras(props: dict | None, size: int) -> Extras:
    """Returns the extras in a backend's properties, which may be missing."""
    props = props or {}
    extras = Extras({}, set(), _Figures(props.get("general") or [], "the chip"))
    for index, record in enumerate(props.get("qubits", [])[:size]):
        figures = _Figures(record, f"qubit {index}")
        error_0, error_1 = (figures.get(name, _FRACTION, 1) for name in _READOUT_ERRORS)
        if error_0 is not None and error_1 is not None:
            extras.readout_errors[index] = error_0, error_1
        if figures.broken:
            extras.dead_qubits.add(index)
    return extras


def static_zz(extras: Extras, pairs: Collection[Any]) -> dict[Pair, float]:
    """Returns the static ZZ, in GHz, of the pairs for which it is known. IBM writes 0 if not.

    A name runs the two numbers together, as in zz_1011. One that fits two pairs is left out.
    """
    named: dict[str, list[Pair]] = {}
    for a, b in pairs:
        for name in {f"zz_{a.x}{b.x}", f"zz_{b.x}{a.x}"}:
            named.setdefault(name, []).append((a, b))
    return {
        fitting[0]: ghz
        for name, fitting in sorted(named.items())
        if len(fitting) == 1 and (ghz := extras.general.get(name, _GIGAHERTZ, low=-1e18))
    }


class ListedGate(NamedTuple):
    """A two-qubit gate that a service accepts with its qubits in this order."""

    name: str
    first: cirq.Qid
    second: cirq.Qid
    calibration: GateCalibration


def service_pairs(
    listed: Iterable[ListedGate], qubits: Mapping[cirq.Qid, QubitCalibration]
) -> dict[Pair, dict[str, GateCalibration]]:
    """Returns the pairs of a device, from gates that are listed by direction.

    A pair takes the direction of its best gate: a working one before a dead one, then ecr or cx
    before the others, then the quickest. Of the gates listed only against that direction, cx is
    kept as "cx_reversed" and the rest are left out. A dead qubit makes all its gates dead.
    """

    def rank(gate: ListedGate) -> tuple[Any, ...]:
        known = gate.calibration
        is_fractional, is_symmetric = gate.name == "rzz", gate.name not in _ENTANGLERS
        return (
            known.error == 1,
            is_symmetric,
            is_fractional,
            known.duration_ns,
            known.error,
            gate.first,
        )

    pairs: dict[Pair, dict[str, GateCalibration]] = {}
    for name, a, b, gate in sorted(listed, key=rank):
        if 1 in (qubits[a].pulse_error, qubits[b].pulse_error):
            gate = GateCalibration(gate.duration_ns, 1.0)
        if (b, a) not in pairs:
            pairs.setdefault((a, b), {})[name] = gate
        elif name == "cx":
            pairs[b, a]["cx_reversed"] = gate
    return pairs
