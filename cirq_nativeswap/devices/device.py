"""The device that all hardware families build on."""

import abc
import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self

import cirq
import networkx as nx

from cirq_nativeswap._checks import one_of, real_number, whole_number
from cirq_nativeswap._serial import Serializable, check_version
from cirq_nativeswap.devices.calibration import (
    GATE_SCHEMA,
    QUBIT_SCHEMA,
    FrozenMap,
    GateCalibration,
    QubitCalibration,
)
from cirq_nativeswap.devices.operations import Kind, bare, has_exponent, is_finite, non_unitary_kind
from cirq_nativeswap.devices.service import SERVICE_SCHEMA, ServiceRules, WaitRules
from cirq_nativeswap.linalg.su2 import Pulses

#: Version 2 adds the service, static ZZ, an entangler's `parallel_factor` and the
#: `_OPTIONAL_FIELDS` of a qubit, which are saved only where they are known. A device with none of
#: these is saved as version 1.
NEWEST_FORMAT = 2
_OPTIONAL_FIELDS = ("reset_ns", "t2_star_ns")
MAX_QUBITS = 100_000

Pair = tuple[cirq.Qid, cirq.Qid]

#: What a service calls the operations that compiling leaves alone. Any chip may be read out.
_SERVICE_NAMES: dict[Kind | None, str] = {Kind.RESET: "reset", Kind.WAIT: "delay"}


class NativeDevice(Serializable, cirq.Device, metaclass=abc.ABCMeta):
    """A chip: its qubits, its coupled pairs, their native gates and what those cost.

    Args:
        qubits: The calibration of each qubit.
        pairs: For each coupled pair, the calibration of each entangler by name.
        service: What the service that runs the chip accepts.
        static_zz_ghz: For the pairs where it is known, the shift of |11⟩ while they idle.
    """

    ENTANGLERS: ClassVar[tuple[str, ...]]
    DRIVE_KEYS: ClassVar[tuple[str, ...]] = ()
    #: Whether a rotation by π is one pulse, and not two X90, unless a service says otherwise.
    HAS_X180: ClassVar[bool] = False
    #: Entanglers that virtual Z cannot cross, so that physical gates must stand around them.
    SLOTTED: ClassVar[tuple[str, ...]] = ()

    def __init__(
        self,
        qubits: Mapping[cirq.Qid, QubitCalibration],
        pairs: Mapping[Pair, Mapping[str, GateCalibration]],
        *,
        service: ServiceRules | None = None,
        static_zz_ghz: Mapping[Pair, float] | None = None,
    ) -> None:
        if not isinstance(service, ServiceRules | None):
            raise TypeError(f"service must be a ServiceRules or None. Got {service!r}.")
        self._service = service
        self._pulses = Pulses.X90_AND_X180 if self.HAS_X180 else Pulses.X90
        if service is not None:
            self._pulses = service.pulses
        self._has_layers = service is not None and service._has_layers
        for name, argument in (("qubits", qubits), ("pairs", pairs)):
            if not isinstance(argument, Mapping):
                raise TypeError(f"{name} must map to calibrations. Got {type(argument).__name__}.")
        whole_number("The number of qubits", len(qubits), 1, MAX_QUBITS)
        for qubit, calibration in qubits.items():
            if not isinstance(qubit, cirq.Qid) or qubit.dimension != 2:
                raise ValueError(f"A device holds two-level cirq qubits only. Got {qubit!r}.")
            if not isinstance(calibration, QubitCalibration):
                raise TypeError(f"{qubit} needs a QubitCalibration. Got {calibration!r}.")
        for pair, gates in pairs.items():
            is_pair = isinstance(pair, tuple) and len(pair) == 2
            if not is_pair or not all(isinstance(qubit, cirq.Qid) for qubit in pair):
                raise TypeError(f"A pair must be a tuple of two cirq qubits. Got {pair!r}.")
            if not isinstance(gates, Mapping):
                raise TypeError(
                    f"({pair[0]}, {pair[1]}) needs its entanglers by name, as in "
                    f"{{{self.ENTANGLERS[0]!r}: GateCalibration(...)}}. Got {gates!r}."
                )
        self._qubits = FrozenMap(sorted(qubits.items()))
        self._pairs = FrozenMap(sorted((pair, FrozenMap(gates)) for pair, gates in pairs.items()))
        self._live: dict[Pair, FrozenMap] = {}
        #: A dead pair still plays what a user puts on it, but routing never picks it.
        self._playable: dict[Pair, FrozenMap] = {}
        for (a, b), gates in self._pairs.items():
            self._check_pair(a, b, gates)
            live = FrozenMap({name: gate for name, gate in gates.items() if gate.error < 1})
            if live:
                self._live[a, b] = self._live[b, a] = live
            if live or self._is_timed((a, b)):
                self._playable[a, b] = self._playable[b, a] = live or gates
        self._static_zz_ghz = self._checked_zz({} if static_zz_ghz is None else static_zz_ghz)

    def _checked_zz(self, static_zz_ghz: Mapping[Pair, float]) -> FrozenMap:
        """Returns the static ZZ with each pair in the device's own order."""
        if not isinstance(static_zz_ghz, Mapping):
            raise TypeError(f"static_zz_ghz must map pairs to numbers. Got {static_zz_ghz!r}.")
        checked = {}
        for pair, ghz in static_zz_ghz.items():
            listed = pair[::-1] if isinstance(pair, tuple) and pair not in self._pairs else pair
            if listed not in self._pairs or listed in checked:
                raise ValueError(f"static_zz_ghz may name each coupled pair once. Got {pair!r}.")
            checked[listed] = real_number("static_zz_ghz", ghz)
        return FrozenMap(sorted(checked.items()))

    def _is_timed(self, pair: Pair) -> bool:
        """Whether the durations of a dead pair make sense."""
        return True

    def _check_pair(self, a: cirq.Qid, b: cirq.Qid, gates: Mapping[str, GateCalibration]) -> None:
        if a == b or a not in self._qubits or b not in self._qubits:
            raise ValueError(f"A pair must join two qubits of the device. Got ({a}, {b}).")
        if (b, a) in self._pairs:
            raise ValueError(f"A pair must be listed once. Got ({a}, {b}) in both orders.")
        if not gates:
            raise ValueError(f"A pair needs at least one entangler. ({a}, {b}) has none.")
        for name, gate in gates.items():
            one_of(f"An entangler of {type(self).__name__}", name, self.ENTANGLERS)
            if not isinstance(gate, GateCalibration):
                raise TypeError(f"{name} on ({a}, {b}) needs a GateCalibration. Got {gate!r}.")
            if unknown := sorted(set(gate.drive) - set(self.DRIVE_KEYS)):
                raise ValueError(
                    f"The drive of {name} on ({a}, {b}) may hold {list(self.DRIVE_KEYS)}. "
                    f"Got {unknown}."
                )

    @property
    def qubits(self) -> Mapping[cirq.Qid, QubitCalibration]:
        """The qubits in sorted order, each with its calibration."""
        return self._qubits

    @property
    def pairs(self) -> Mapping[Pair, Mapping[str, GateCalibration]]:
        """The coupled pairs, dead ones too, each with its entanglers. The driven qubit is first."""
        return self._pairs

    @property
    def service(self) -> ServiceRules | None:
        """What the service that runs the chip accepts, or None if its pulses are the user's own."""
        return self._service

    @property
    def static_zz_ghz(self) -> Mapping[Pair, float]:
        """For the pairs where it is known, (E₁₁ - E₁₀ - E₀₁ + E₀₀)/h while they idle."""
        return self._static_zz_ghz

    def entanglers(self, a: cirq.Qid, b: cirq.Qid) -> Mapping[str, GateCalibration]:
        """Returns the working entanglers of two qubits in either order; none if uncoupled."""
        return self._live.get((a, b), FrozenMap())

    @functools.cached_property
    def metadata(self) -> cirq.DeviceMetadata:  # type: ignore[override]
        """The qubits and the graph of working pairs."""
        graph = nx.Graph()
        graph.add_nodes_from(self._qubits)
        graph.add_edges_from(pair for pair in self._pairs if pair in self._live)
        return cirq.DeviceMetadata(self._qubits, nx.freeze(graph))

    @functools.cached_property
    def _coupled(self) -> nx.Graph:
        """The graph of all pairs. A dead pair still carries crosstalk."""
        return nx.Graph(list(self._pairs))

    @functools.cached_property
    def _has_parallel_factors(self) -> bool:
        return any(g.parallel_factor != 1 for gates in self._pairs.values() for g in gates.values())

    @classmethod
    @abc.abstractmethod
    def _entangler_names(cls, gate: cirq.Gate) -> tuple[str, ...]:
        """Returns the names of the family's entanglers that can play a two-qubit gate."""

    def _names_on(self, gate: cirq.Gate, pair: Pair) -> tuple[str, ...]:
        """Returns those of `_entangler_names` that play a gate with its qubits in this order."""
        return self._entangler_names(gate)

    def _entangler_cost(self, name: str, gate: cirq.Gate, pair: Pair) -> tuple[float, float]:
        """Returns the duration and error of a gate played by the pair's entangler `name`."""
        calibration = self._playable[pair][name]
        return calibration.duration_ns, calibration.error

    def _kind(self, gate: cirq.Gate | None) -> Kind | None:
        """Returns the kind of a gate, or None if no qubit or pair of this family could play it."""
        if gate is None or any(dimension != 2 for dimension in cirq.qid_shape(gate)):
            return None
        if isinstance(gate, cirq.ZPowGate):
            return Kind.VIRTUAL if is_finite(gate.exponent) else None
        if isinstance(gate, cirq.XPowGate):
            if self._pulses is Pulses.ANY:
                return Kind.PULSE if is_finite(gate.exponent) else None
            has_x180 = self._pulses is Pulses.X90_AND_X180
            is_pulse = has_exponent(gate, 0.5) or (has_x180 and has_exponent(gate, 1))
            return Kind.PULSE if is_pulse else None
        if self._has_layers and isinstance(gate, cirq.PhasedXZGate):
            angles = gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent
            return Kind.PULSE if all(map(is_finite, angles)) else None
        return Kind.ENTANGLER if self._entangler_names(gate) else non_unitary_kind(gate)

    def _wait_rules(self) -> WaitRules | None:
        """Returns the chip's grid of waits, or None if it is not known."""
        rules = self._service
        if rules is None or rules.dt_ns is None:
            return None
        step = math.lcm(rules.pulse_alignment, rules.acquire_alignment)
        return WaitRules(rules.dt_ns, step, math.ceil(rules.min_length / step))

    def _check_qubits(self, op: cirq.Operation) -> None:
        for qubit in op.qubits:
            if qubit.dimension != 2:
                raise ValueError(
                    f"{op} acts on {qubit!r}, which has {qubit.dimension} levels. Use qubits."
                )
            if qubit not in self._qubits:
                known = list(self._qubits)
                raise ValueError(
                    f"{op} acts on {qubit!r}, which is not on the device ({known[0]!r} to "
                    f"{known[-1]!r}). Use the device's qubits, or let compile_circuit place them."
                )

    def _check_coupled(self, op: cirq.Operation) -> None:
        a, b = op.qubits
        if (a, b) not in self._playable:
            dead = (a, b) in self._pairs or (b, a) in self._pairs
            raise ValueError(
                f"{op} acts on {a} and {b}, "
                + ("a dead pair" if dead else "which are not coupled")
                + " on the device. Route the circuit first: compile_circuit does that."
            )

    def _check_accepted(self, op: cirq.Operation) -> None:
        """Refuses a reset, wait or classical control that a layered chip lacks."""
        if self._service is None or not self._has_layers:
            return
        inner = bare(op)
        needs = [_SERVICE_NAMES.get(non_unitary_kind(inner.gate))]
        for name in filter(None, needs + ["if_else"] * bool(op.classical_controls)):
            if name not in self._service.gates:
                raise ValueError(
                    f"{op} needs {name!r}, but the device's service takes only "
                    f"{', '.join(self._service.gates)}. Leave it out of the circuit."
                )
        if isinstance(inner, cirq.CircuitOperation):
            for part in inner.circuit.all_operations():
                self._check_accepted(part)

    def _describe(self, op: cirq.Operation) -> tuple[Kind, str, float, float]:
        """Returns the kind, name, duration and error of a native operation, or says why not."""
        self._check_qubits(op)
        inner = bare(op)
        gate: Any = inner.gate
        kind = self._kind(gate)
        if kind is None:
            family = type(self).__name__.removesuffix("Device")
            raise ValueError(
                f"{op} is not native to the device. Compile the circuit first: "
                f"cirq.optimize_for_target_gateset(circuit, gateset={family}Gateset(device))."
            )
        if kind is Kind.ENTANGLER:
            return kind, *self._describe_entangler(inner)
        qubits = [self._qubits[qubit] for qubit in inner.qubits]
        if kind is Kind.PULSE:
            return kind, _pulse_name(gate), qubits[0].pulse_ns, qubits[0].pulse_error
        if kind is Kind.RESET:
            return kind, kind.value, qubits[0].reset_ns or qubits[0].readout_ns, 0.0
        if kind is Kind.MEASURE:
            return kind, kind.value, max(qubit.readout_ns for qubit in qubits), 0.0
        if kind is Kind.WAIT:
            nanos = 0.0 if cirq.is_parameterized(gate) else float(gate.duration.total_nanos())
            return kind, kind.value, nanos, 0.0
        return kind, "z" if kind is Kind.VIRTUAL else kind.value, 0.0, 0.0

    def _describe_entangler(self, op: cirq.Operation) -> tuple[str, float, float]:
        self._check_coupled(op)
        gate: Any = op.gate
        pair: Any = op.qubits
        names = [name for name in self._names_on(gate, pair) if name in self._playable[pair]]
        if not names:
            raise ValueError(
                f"{op} is not native to its pair, which has {', '.join(self._playable[pair])}. "
                "Compile the circuit for this device first."
            )
        duration, error, name = min((*self._entangler_cost(n, gate, pair), n) for n in names)
        return name, duration, error

    def _calibration_of(self, op: cirq.Operation, name: str) -> GateCalibration:
        """Returns the calibration behind a native entangler that `_describe` gave this name."""
        gate: Any = op.gate
        pair: Any = op.qubits
        gates = self._playable[pair]
        names = [fit for fit in self._names_on(gate, pair) if fit in gates]
        # A scaled or reversed gate is not reported under the name of its calibration.
        return gates[name if name in names else names[0]]

    def validate_operation(self, operation: cirq.Operation) -> None:
        """Raises a ValueError, with the remedy, unless the device can run the operation."""
        inner = bare(operation)
        self._check_accepted(operation)
        if isinstance(inner, cirq.CircuitOperation):
            self.validate_circuit(inner.circuit.unfreeze().transform_qubits(dict(inner.qubit_map)))
        elif not isinstance(inner.gate, cirq.GlobalPhaseGate):
            self._describe(operation)

    def _settings(self) -> dict[str, Any]:
        """Returns the constructor's arguments beyond qubits and pairs."""
        optional = {"service": self._service, "static_zz_ghz": self._static_zz_ghz}
        given = {name: value for name, value in optional.items() if value}
        return self._SCHEMA.read(self._SCHEMA.write(self)) | given

    def _values(self) -> tuple[Any, ...]:
        return type(self), self._qubits, self._pairs, tuple(self._settings().items())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, NativeDevice):
            return NotImplemented
        return self is other or self._values() == other._values()

    def __hash__(self) -> int:
        return hash(self._values())

    def _json_dict_(self) -> dict[str, Any]:
        """Returns the saved form. A family's `_SCHEMA` names the settings that it adds."""

        def qubit_row(qubit: cirq.Qid) -> dict[str, Any]:
            row = {"qubit": qubit, **QUBIT_SCHEMA.write(self._qubits[qubit])}
            return {k: value for k, value in row.items() if value or k not in _OPTIONAL_FIELDS}

        def gate_row(gate: GateCalibration) -> dict[str, Any]:
            row = GATE_SCHEMA.write(gate)
            if gate.parallel_factor == 1:
                del row["parallel_factor"]
            return row

        def pair_row(pair: Pair) -> dict[str, Any]:
            zz = {"static_zz_ghz": self._static_zz_ghz[pair]} if pair in self._static_zz_ghz else {}
            gates = {name: gate_row(gate) for name, gate in self._pairs[pair].items()}
            return {"qubits": list(pair), **zz, "gates": gates}

        qubits = [qubit_row(qubit) for qubit in self._qubits]
        has_optional = any(field in row for row in qubits for field in _OPTIONAL_FIELDS)
        has_optional |= self._has_parallel_factors
        return {
            "version": NEWEST_FORMAT if self._service or self._static_zz_ghz or has_optional else 1,
            **self._SCHEMA.write(self),
            **({"service": SERVICE_SCHEMA.write(self._service)} if self._service else {}),
            "qubits": qubits,
            "pairs": [pair_row(pair) for pair in self._pairs],
        }

    @classmethod
    def _from_json_dict_(
        cls, *, version: int, qubits: list[dict], pairs: list[dict], **settings: Any
    ) -> Self:
        def qubit(row: dict[str, Any]) -> QubitCalibration:
            fields = {field: value for field, value in row.items() if field != "qubit"}
            return QubitCalibration(**QUBIT_SCHEMA.read(fields))

        def gates(row: dict[str, Any]) -> dict[str, GateCalibration]:
            return {n: GateCalibration(**GATE_SCHEMA.read(g)) for n, g in row["gates"].items()}

        check_version("device", version, NEWEST_FORMAT)
        settings.pop("cirq_type", None)
        optional: dict[str, Any] = {}
        if (service := settings.pop("service", None)) is not None:
            optional["service"] = ServiceRules(**SERVICE_SCHEMA.read(service))
        if zz := {tuple(r["qubits"]): r["static_zz_ghz"] for r in pairs if "static_zz_ghz" in r}:
            optional["static_zz_ghz"] = zz
        return cls(
            {row["qubit"]: qubit(row) for row in qubits},
            {tuple(row["qubits"]): gates(row) for row in pairs},
            **cls._SCHEMA.read(settings),
            **optional,
        )

    def __repr__(self) -> str:
        settings = "".join(f", {name}={value!r}" for name, value in self._settings().items())
        text = f"{type(self).__name__}({self._qubits!r}, {self._pairs!r}{settings})"
        for record in ("QubitCalibration(", "GateCalibration(", "ServiceRules("):
            text = text.replace(record, f"cirq_nativeswap.{record}")
        return f"cirq_nativeswap.{text}"

    def __str__(self) -> str:
        names = sorted({name for gates in self._live.values() for name in gates})
        working = len(self._live) // 2
        dead = len(self._pairs) - working
        return (
            f"{type(self).__name__}: {len(self._qubits)} qubits, {working} pairs"
            + (f" ({', '.join(names)})" if names else "")
            + (f", and {dead} dead" if dead else "")
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _pulse_name(gate: Any) -> str:
    if isinstance(gate, cirq.PhasedXZGate):
        return "phased_xz"
    if has_exponent(gate, 0.5):
        return "x90"
    return "x180" if has_exponent(gate, 1) else "rx"


def line_qubits(n: int, least: int = 1) -> list[cirq.LineQubit]:
    """Returns LineQubit 0 to n - 1, refusing sizes out of range."""
    return cirq.LineQubit.range(whole_number("The number of qubits", n, least, MAX_QUBITS))


def pick(
    entanglers: Iterable[str], table: Mapping[str, GateCalibration]
) -> dict[str, GateCalibration]:
    """Returns the named rows of a table of entanglers."""
    if not isinstance(entanglers, Iterable):
        raise TypeError(f"entanglers must be names from {list(table)}. Got {entanglers!r}.")
    names = [entanglers] if isinstance(entanglers, str) else list(entanglers)
    if not names:
        raise ValueError(f"entanglers must name at least one of {list(table)}. Got none.")
    for name in names:
        one_of("An entangler", name, tuple(table))
    return {name: gate for name, gate in table.items() if name in names}
