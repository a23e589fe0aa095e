"""Writing a native circuit for Qiskit, with the OpenQASM writer's names and registers."""

import collections
import itertools
import keyword
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import cirq
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, Delay, Measure, Parameter, library
from qiskit.circuit.classical import expr

from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import bare, is_finite
from cirq_nativeswap.devices.service import Z_GATES
from cirq_nativeswap.gates import CRGate, EchoedCRGate
from cirq_nativeswap.interop.qiskit_angles import angle_to_qiskit, keep_parameters, parameters_named
from cirq_nativeswap.interop.qiskit_circuits import PHYSICAL
from cirq_nativeswap.interop.qiskit_pulses import with_general_pulses
from cirq_nativeswap.io import qubit_names
from cirq_nativeswap.io.qasm.conditions import Bit, Registers
from cirq_nativeswap.io.qasm.gate_names import Named, named
from cirq_nativeswap.ir.measurements import terminal_measurements

#: IBM's service refuses Python's keywords as registers, and a sampler's results use the rest.
_TAKEN = (*keyword.kwlist, "items", "keys", "ndim", "shape", "size", "values")
_STANDARD = library.get_standard_gate_name_mapping()
#: Our names for gates that Qiskit has as one of its own at fixed angles.
_SPECIAL_CASES = {
    "sqrt_iswap": Named("xx_plus_yy", (-0.5, 0)),
    "bswap": Named("xx_minus_yy", (-1, 0)),
}
#: Other names for a gate, as on IBM's early chips, each with the angles that it needs besides.
_SYNONYMS: dict[str, dict[str, tuple[float, ...]]] = {
    "rz": {"u1": (), "p": ()},
    "sx": {"u2": (-math.pi / 2, math.pi / 2), "rx": (math.pi / 2,)},
    "x": {"rx": (math.pi,)},
}
#: Gates whose class and one setting say all, so that their instructions can be used again.
_REPEATED = (cirq.EigenGate, EchoedCRGate)


class MeasuredBits(NamedTuple):
    """Where one measurement's bits are, and which of them are still to be inverted."""

    bits: list[Bit]
    inverted: tuple[bool, ...]


class Written(NamedTuple):
    """A Qiskit circuit, and for each key a record of every time that it is measured."""

    circuit: QuantumCircuit
    records: dict[str, list[MeasuredBits]]


@garbage_collector_paused()
def write(
    native: Sequence[cirq.Operation],
    device: NativeDevice,
    *,
    invert_afterwards: bool = False,
    tags: Sequence[Hashable] = (),
) -> Written:
    """Returns the circuit that `to_qiskit` describes, from operations with no sub-circuit.

    With `invert_afterwards`, an invert mask costs no gates: whoever reads the bits inverts them.
    `tags` are those of the circuit, which may declare its registers.
    """
    if not isinstance(device, NativeDevice):
        raise TypeError(f"device must be a cirq_nativeswap device. Got {type(device).__name__}.")
    ops = [op for op in native if not isinstance(bare(op).gate, cirq.GlobalPhaseGate)]
    return _Writer(ops, device, invert_afterwards, tags).write()


def qiskit_gate(gate: cirq.Gate | None, parameters: dict[str, Parameter]) -> Any:
    """Returns Qiskit's standard gate that equals a gate up to global phase, or None."""
    if isinstance(gate, CRGate):
        return library.RZXGate(angle_to_qiskit(gate.theta, parameters))
    known = named(gate)
    if isinstance(gate, cirq.PhasedXZGate):
        axis = gate.axis_phase_exponent
        known = Named("u", (gate.x_exponent, gate.z_exponent + axis - 0.5, 0.5 - axis))
    if known is None:
        return None
    name, half_turns = _SPECIAL_CASES.get(known.name, known)
    if name not in _STANDARD:
        return None
    return _STANDARD[name].base_class(*(_radians(t, parameters) for t in half_turns))


def _radians(half_turns: Any, parameters: dict[str, Parameter]) -> Any:
    angle = half_turns if type(half_turns) is float else angle_to_qiskit(half_turns, parameters)
    # IBM checks the range of an angle, and a whole turn changes only the global phase.
    return math.pi * (math.remainder(angle, 2) if isinstance(angle, float) else angle)


def _symbol_names(ops: list[cirq.Operation]) -> set[str]:
    gates = {id(gate): gate for op in ops for gate in [bare(op).gate]}.values()
    others = (gate for gate in gates if not _is_fixed_power(gate))
    return {name for gate in others for name in cirq.parameter_names(gate)}


class _Writer:
    def __init__(
        self,
        ops: list[cirq.Operation],
        device: NativeDevice,
        invert_afterwards: bool,
        tags: Sequence[Hashable],
    ) -> None:
        # Mid-circuit measurement is slow, on a chip and in a simulator, so what can comes last.
        terminal = terminal_measurements(ops)
        self.body = [op for k, op in enumerate(ops) if k not in terminal]
        self.readout = [ops[k] for k in sorted(terminal)]
        self.device, self.invert_afterwards = device, invert_afterwards
        # Only a service that takes Qiskit's circuits names its gates as Qiskit does.
        gates = device.service.gates if device.service else ()
        self.keeps_z = any(name in gates for name in Z_GATES)
        self.general_pulse = device.service._general_pulse if device.service else None
        if self.general_pulse:  # `write` then turns these into the service's.
            gates = (*gates, "sx", "x", "rx", *(() if self.keeps_z else ("rz",)))
        takes_qiskit = not device._has_layers and (self.keeps_z or self.general_pulse)
        self.accepted = (*gates, "barrier") if takes_qiskit else None
        self.takes_rz = self.accepted is None or "rz" in self.accepted
        index = qubit_names.numbered(device.qubits)
        self.out = QuantumCircuit(max(index.values()) + 1, metadata={PHYSICAL: True})
        self.qubit = {qubit: self.out.qubits[i] for qubit, i in index.items()}
        self.parameters = parameters_named(_symbol_names(ops), tags)
        #: The instructions of the gates that were checked, by their class, exponent and qubits.
        self.known: dict[tuple[Any, ...], list[CircuitInstruction]] = {}
        self.registers, self.planned = _registers(self.body + self.readout, tags)
        self.register: dict[str, Any] = {
            n: ClassicalRegister(size, n) for n, size in self.registers.sizes.items()
        }
        for register in self.register.values():
            self.out.add_register(register)
        self.records: dict[str, list[MeasuredBits]] = {key: [] for key in self.planned}
        self.inverted: set[Bit] = set()

    def write(self) -> Written:
        # Each `if_test` stalls the chip, so gates gather under one until something depends on them.
        gathered: dict[frozenset[cirq.Condition], list[cirq.Operation]] = {}
        for op in self.body:
            controls, measures = op.classical_controls, isinstance(op.gate, cirq.MeasurementGate)
            for conditions, ops in list(gathered.items()):
                touched = (qubit for earlier in ops for qubit in earlier.qubits)
                if conditions != controls and (measures or not set(op.qubits).isdisjoint(touched)):
                    self.conditional(conditions, gathered.pop(conditions))
            if controls:
                gathered.setdefault(controls, []).append(op)
            elif measures:
                self.measure(op, op.gate, is_last=False)
            else:
                self.add(op)
        for conditions, ops in gathered.items():
            self.conditional(conditions, ops)
        for op in self.readout:
            self.measure(op, op.gate, is_last=True)
        if self.general_pulse:
            parameters = self.out.parameters
            self.out = with_general_pulses(self.out, self.general_pulse, self.keeps_z)
            keep_parameters(self.out, parameters)
        return Written(self.out, self.records)

    def add(self, op: cirq.Operation) -> None:
        """Most of a large circuit is Z rotations and a few fixed gates, so those are quick."""
        gate: Any = op.gate
        if type(gate) is cirq.ZPowGate and self.takes_rz and is_finite(gate.exponent):
            if (qubit := self.qubit.get(op.qubits[0])) is not None:
                self.out.rz(_radians(gate.exponent, self.parameters), qubit)
                return
        if isinstance(gate, _REPEATED):
            setting = gate.polarity if isinstance(gate, EchoedCRGate) else gate.exponent
            if (instructions := self.known.get(key := (type(gate), setting, op.qubits))) is None:
                instructions = self.known[key] = self.instructions(op)
        else:
            instructions = self.instructions(op)
        for instruction in instructions:
            self.out._append(instruction)  # Qiskit's documented fast path for checked input.

    def instructions(self, op: cirq.Operation) -> list[CircuitInstruction]:
        inner = bare(op)
        self.device.validate_operation(inner)
        return [
            CircuitInstruction(self.spelled(gate, op), [self.qubit[qubit] for qubit in qubits])
            for gate, qubits in self.steps(inner)
        ]

    def spelled(self, gate: Any, op: cirq.Operation) -> Any:
        """Returns a gate under a name that the device's service accepts."""
        if self.accepted is not None and gate.name not in self.accepted:
            for name, angles in _SYNONYMS.get(gate.name, {}).items():
                if name in self.accepted:
                    return _STANDARD[name].base_class(*angles, *gate.params)
        self.check_accepted(gate.name, op)
        return gate

    def check_accepted(self, name: str, op: cirq.Operation) -> None:
        if self.accepted is not None and name not in self.accepted:
            raise ValueError(
                f"{op} needs {name!r}, and the device's service accepts only "
                f"{', '.join(self.accepted)}."
            )

    def steps(self, op: cirq.Operation) -> Iterator[tuple[Any, Sequence[cirq.Qid]]]:
        if isinstance(op.gate, cirq.WaitGate):
            if cirq.is_parameterized(op):
                raise ValueError(f"{op} must last whole samples. Resolve its symbols first.")
            # A wait on several qubits starts when all are free, and Qiskit's delays do not.
            if not op.gate.duration or len(op.qubits) > 1:
                yield Barrier(len(op.qubits)), op.qubits
            if op.gate.duration:
                delay = _delay(float(op.gate.duration.total_nanos()), self.device)
                yield from ((delay, [qubit]) for qubit in op.qubits)
        elif named(op.gate) == Named("ecr_minus"):  # Z on the target turns ZX into -ZX.
            flip = library.RZGate(math.pi), op.qubits[1:]
            yield from (flip, (library.ECRGate(), op.qubits), flip)
        elif (gate := qiskit_gate(op.gate, self.parameters)) is None:
            raise ValueError(f"Qiskit has no instruction for {op}.")
        elif gate.name in ("cz", "rzz", "iswap") and op.qubits not in self.device.pairs:
            yield gate, op.qubits[::-1]  # The gate is symmetric, but a Target may list one order.
        elif self.accepted and gate.name == "rx" and _is_negative(gate.params[0]):
            flip = library.RZGate(math.pi), op.qubits  # A Target's rx may have only 0 to π.
            yield from (flip, (library.RXGate(-gate.params[0]), op.qubits), flip)
        else:
            yield gate, op.qubits

    def measure(self, op: cirq.Operation, gate: Any, is_last: bool) -> None:
        self.device.validate_operation(op)
        if gate.confusion_map:
            raise ValueError(f"Qiskit cannot express the confusion map of {op}.")
        bits = self.planned[gate.key][len(self.records[gate.key])]
        self.registers.bits[gate.key] = bits
        self.registers.measured.update(bits)
        mask = tuple(map(bool, gate.full_invert_mask()))
        afterwards = mask if self.invert_afterwards else (False,) * len(mask)
        self.records[gate.key].append(MeasuredBits(bits, afterwards))
        self.inverted.update(itertools.compress(bits, afterwards))
        flip = [cirq.X] if self.device._kind(cirq.X) else [cirq.X**0.5] * 2
        flipped = () if self.invert_afterwards else itertools.compress(op.qubits, mask)
        flips = [pulse(qubit) for qubit in flipped for pulse in flip]
        for pulse in flips:
            self.add(pulse)
        for qubit, (name, i) in zip(op.qubits, bits):
            self.out.append(Measure(), [self.qubit[qubit]], [self.register[name][i]])
        for pulse in () if is_last else flips:
            self.add(pulse)

    def conditional(self, conditions: frozenset[cirq.Condition], ops: list[cirq.Operation]) -> None:
        """Writes gates in a row under one `if_test`. IBM's service takes none inside another."""
        self.check_accepted("if_else", ops[0])
        instructions = [instruction for op in ops for instruction in self.instructions(op)]
        settings = [
            {bit: value ^ (bit in self.inverted) for bit, value in setting.items()}
            for setting in self.registers.tests(conditions)
        ]
        if settings:  # Otherwise the conditions contradict each other.
            with self.out.if_test(self.test(settings)):
                for instruction in instructions:
                    self.out.append(instruction)

    def test(self, settings: list[dict[Bit, int]]) -> Any:
        """Returns Qiskit's condition that one of the settings holds."""
        if len(settings) == 1 and len(settings[0]) == 1:
            [((name, i), value)] = settings[0].items()
            return self.register[name][i], value
        if len(settings) == 1 and (whole := self.equality(settings[0])):
            return whole

        def holds(setting: dict[Bit, int]) -> expr.Expr:
            bits = ((self.register[name][i], value) for (name, i), value in setting.items())
            literals = [expr.lift(bit) if value else expr.logic_not(bit) for bit, value in bits]
            return _joined(expr.logic_and, literals)

        return _joined(expr.logic_or, [holds(setting) for setting in settings])

    def equality(self, setting: dict[Bit, int]) -> tuple[Any, int] | None:
        """Returns a setting as a register and its value, if it is one."""
        whole = self.registers.as_equality(setting)
        return whole and (self.register[whole[0]], whole[1])


def _is_fixed_power(gate: cirq.Gate | None) -> bool:
    return isinstance(gate, cirq.EigenGate) and isinstance(gate.exponent, float | int)


def _is_negative(angle: Any) -> bool:
    return isinstance(angle, float) and angle < 0


def _is_free(name: str) -> bool:
    return name.isascii() and name.isidentifier() and name[0] != "_" and name not in (*_TAKEN, "q")


def _joined(join: Callable[[Any, Any], expr.Expr], parts: list[expr.Expr]) -> expr.Expr:
    """Joins by halves, so that many parts do not nest deeply."""
    half = len(parts) // 2
    return join(_joined(join, parts[:half]), _joined(join, parts[half:])) if half else parts[0]


def _registers(
    ops: list[cirq.Operation], tags: Sequence[Hashable]
) -> tuple[Registers, dict[str, list[list[Bit]]]]:
    """Returns the registers, and for each key the bits of every time that it is measured."""
    by_key: dict[str, list[Any]] = collections.defaultdict(list)
    for op in ops:
        if isinstance(op.gate, cirq.MeasurementGate):
            by_key[op.gate.key].append(op)
    aliases: dict[str, list[str]] = {}
    renamed, taken = [], set(by_key)
    for key, times in by_key.items():
        if len({len(op.qubits) for op in times}) > 1:
            raise ValueError(f"Key {key!r} measures different numbers of qubits.")
        aliases[key] = []
        for k, op in enumerate(times[:-1]):
            alias = f"{key.replace(':', '_')}_earlier{k}"
            while alias in taken:
                alias += "_"
            taken.add(alias)
            aliases[key].append(alias)
            renamed.append(cirq.measure(*op.qubits, key=alias))
    registers = Registers([times[-1] for times in by_key.values()] + renamed, tags, _is_free)
    return registers, {
        key: [registers.bits[name] for name in (*earlier, key)] for key, earlier in aliases.items()
    }


def _delay(length_ns: float, device: NativeDevice) -> Delay:
    """Returns the nearest delay that keeps later pulses on the device's grid. It is never empty."""
    if (rules := device._wait_rules()) is None:
        return Delay(length_ns / 1e9, "s")  # Qiskit times a circuit only in samples or seconds.
    dt_ns, step, least_steps = rules
    return Delay(step * max(least_steps, round(length_ns / dt_ns / step)), "dt")
