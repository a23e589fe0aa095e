"""Circuits as rows of angles for a few pulse sequences, each of which is written for Qiskit once.

A pulse sequence is a circuit without the angles of its `rz`, `rx` and `rzz` gates. The members of
an average, the points of a sweep and the steps of a variational loop have few sequences among them,
and IBM's service takes a sequence together with an array of its angles.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np
import sympy
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ParameterVector

from cirq_nativeswap._recent import Recent
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import has_exponent
from cirq_nativeswap.interop.qiskit_writing import _Writer
from cirq_nativeswap.ir.unrolling import flat_operations
from cirq_nativeswap.noise.translation import Translator
from cirq_nativeswap.resuming.fingerprints import operations_fingerprint

#: In a sequence, these very objects stand for a rotation by the next angle of a row. In a key their
#: names do, which no gate equals.
_OPEN: dict[str, cirq.Gate] = {
    "rz": cirq.ZPowGate(exponent=0.25),
    "rx": cirq.XPowGate(exponent=0.25),
    "rzz": cirq.ZZPowGate(exponent=0.25),
}
_OPEN_IDS = set(map(id, _OPEN.values()))
#: So many sequences and circuits are remembered. One on 100 qubits takes a few megabytes.
_REMEMBERED = 32

#: An operation of a sequence: a gate and its qubits, or any other operation whole.
_Step = tuple[cirq.Gate | str, tuple[cirq.Qid, ...]] | cirq.Operation


class _Steps(tuple[_Step, ...]):
    """The steps of a sequence, as a key whose hash is worked out once."""

    @functools.cached_property
    def _hash(self) -> int:
        return hash(tuple(map(_hash_of, self)))

    def __hash__(self) -> int:
        return self._hash

    @functools.cached_property
    def fingerprint(self) -> str:
        """A name that is the same in every process. Equal steps can have two, as X and X⁻¹ do."""
        return operations_fingerprint([_operation(step)] for step in self)


def _hash_of(step: _Step) -> int:
    """Some gates can only be compared, such as a measurement whose invert mask is a list."""
    try:
        return hash(step)
    except TypeError:
        return 0


class PulseSequence:
    """A Qiskit circuit with a parameter for each angle of a row, and how to read its bits."""

    def __init__(self, ops: Sequence[cirq.Operation], device: NativeDevice) -> None:
        ops = [op for op in ops if not isinstance(op.gate, cirq.GlobalPhaseGate)]
        self.circuit: QuantumCircuit
        self.circuit, self._records = _SequenceWriter(ops, device).write()
        if not self._records:
            raise ValueError("A circuit needs a measurement to be sampled. This one has none.")

    def records(self, registers: dict[str, np.ndarray], shots: int) -> dict[str, np.ndarray]:
        """Returns each key's bits with the shape (shots, times that the key is measured, qubits).

        `registers` has a row of bytes for each shot, as in Qiskit's `BitArray`, or is empty.
        """
        bits = {name: np.unpackbits(rows, axis=1)[:, ::-1] for name, rows in registers.items()}
        records = {}
        for key, times in self._records.items():
            records[key] = np.zeros((shots, len(times), len(times[0].bits)), np.int8)
            for time, record in enumerate(times if shots else ()):
                columns = np.stack([bits[name][:, i] for name, i in record.bits], axis=1)
                records[key][:, time] = columns ^ np.array(record.inverted)
        return records


class SequenceRow(NamedTuple):
    """A circuit at one point of its sweep: a sequence, and its angles in radians.

    The sequence may have been made for an earlier circuit. The `steps` are as this one wrote them.
    """

    sequence: PulseSequence
    angles: np.ndarray
    steps: _Steps


class _OpenCircuit(NamedTuple):
    """A circuit as a sequence and the exponents of its open rotations, in half turns.

    Attributes:
        steps: The sequence. None if a sub-circuit or a conditional gate has symbols.
        numbers: The exponents, with 0 for a symbolic one.
        symbolic: The places of the symbolic ones.
        formulas: The distinct formulas among those. A bare symbol is given by its name.
        which: For each symbolic exponent, its place in `formulas`.
        names: The gate that each exponent is for.
        moments: The circuit's own, which keeps them alive while their `id` is a key.
    """

    steps: _Steps | None
    numbers: np.ndarray
    symbolic: list[int]
    formulas: list[str | sympy.Expr]
    which: list[int]
    names: np.ndarray
    moments: tuple[cirq.Moment, ...]


class Sequences:
    """Turns circuits into rows. It remembers recent ones, so a circuit that comes again is free.

    Args:
        device: The device that the circuits are native to.
        check: Is shown each new Qiskit circuit, and may refuse it.
    """

    def __init__(self, device: NativeDevice, check: Callable[[QuantumCircuit], None]) -> None:
        self._device, self._check, self._translator = device, check, Translator(device)
        self._has_rzz = any("rzz" in gates for gates in device.pairs.values())
        self._has_rx = device._kind(_OPEN["rx"]) is not None
        self._circuits: Recent[_OpenCircuit] = Recent(_REMEMBERED)
        self._sequences: Recent[PulseSequence | None] = Recent(_REMEMBERED)

    def rows(
        self, sweeps: Sequence[tuple[cirq.AbstractCircuit, list[cirq.ParamResolver]]]
    ) -> list[SequenceRow]:
        """Returns a row for each point of each circuit's sweep.

        Equal sequences are one object, whatever is remembered. So a run that is resumed, and
        remembers nothing, makes the same jobs.
        """

        @functools.cache
        def sequence_of(steps: _Steps) -> PulseSequence | None:
            return self._sequences.get(steps, lambda: self._sequence(steps))

        def rows_of(circuit: _OpenCircuit, points: list[cirq.ParamResolver]) -> list[SequenceRow]:
            """Returns no rows if the points cannot share a sequence."""
            if (steps := circuit.steps) is None or (sequence := sequence_of(steps)) is None:
                return []
            angles = _angles(circuit, points)
            return [] if angles is None else [SequenceRow(sequence, row, steps) for row in angles]

        rows: list[SequenceRow] = []
        for circuit, points in sweeps:
            if not isinstance(circuit, cirq.AbstractCircuit):
                raise TypeError(f"circuit must be a cirq.Circuit. Got {type(circuit).__name__}.")
            if points and (shared := rows_of(self._remembered(circuit), points)):
                rows += shared
                continue
            for point in points:
                numeric = self._open_circuit(_resolved(circuit, point))
                [row] = rows_of(numeric, [cirq.ParamResolver()])
                rows.append(row)
        return rows

    def _remembered(self, circuit: cirq.AbstractCircuit) -> _OpenCircuit:
        moments = tuple(map(id, circuit.moments))
        return self._circuits.get(moments, lambda: self._open_circuit(circuit))

    def _open_circuit(self, circuit: cirq.AbstractCircuit) -> _OpenCircuit:
        steps: list[_Step] = []
        numbers: list[float] = []
        symbolic, which, names = [], [], []
        formulas: dict[str | sympy.Expr, int] = {}
        if _has_nested_symbols(circuit):
            return _OpenCircuit(None, np.zeros(0), [], [], [], np.zeros(0), tuple(circuit.moments))
        for op in flat_operations(circuit):
            if (gate := op.gate) is None or not isinstance(op.untagged, cirq.GateOperation):
                steps.append(op)
                continue
            if (opened := self._opened(gate)) is None:
                steps.append((gate, op.qubits))
                continue
            steps.append((opened, op.qubits))
            names.append(opened)
            exponent: Any = gate.exponent  # type: ignore[attr-defined]
            if isinstance(exponent, sympy.Basic):
                formula = exponent.name if isinstance(exponent, sympy.Symbol) else exponent
                symbolic.append(len(numbers))
                which.append(formulas.setdefault(formula, len(formulas)))
                exponent = 0.0
            numbers.append(exponent)
        exponents = np.array(numbers, float), symbolic, list(formulas), which, np.array(names, str)
        return _OpenCircuit(_Steps(steps), *exponents, tuple(circuit.moments))

    def _opened(self, gate: cirq.Gate) -> str | None:
        """Returns the name of a gate whose angle goes into the row, and None for any other."""
        if isinstance(gate, cirq.ZPowGate) and gate.dimension == 2:
            exponent = gate.exponent
            return "rz" if isinstance(exponent, sympy.Basic) or math.isfinite(exponent) else None
        if self._has_rx and isinstance(gate, cirq.XPowGate) and gate.dimension == 2:
            exponent = gate.exponent  # At 1/2 and 1 it is `sx` and `x`.
            is_open = isinstance(exponent, sympy.Basic) or (
                0 < exponent < 1 and not (has_exponent(gate, 0.5) or has_exponent(gate, 1))
            )
            return "rx" if is_open else None
        if self._has_rzz and isinstance(gate, cirq.ZZPowGate):
            exponent = gate.exponent
            return "rzz" if isinstance(exponent, sympy.Basic) or 0 < exponent <= 0.5 else None
        return None

    def _sequence(self, steps: _Steps) -> PulseSequence | None:
        """Returns None if a gate that is not open has symbols."""
        keys = [(id(step[0]), step[1]) if isinstance(step, tuple) else id(step) for step in steps]
        ops = {key: _operation(step) for key, step in dict(zip(keys, steps)).items()}
        if any(map(cirq.is_parameterized, ops.values())):
            return None
        played = {key: self._translator.played(op) for key, op in ops.items()}
        sequence = PulseSequence([op for key in keys for op in played[key]], self._device)
        self._check(sequence.circuit)
        return sequence


def _operation(step: _Step) -> cirq.Operation:
    if not isinstance(step, tuple):
        return step
    gate, qubits = step
    return cirq.GateOperation(_OPEN[gate] if isinstance(gate, str) else gate, qubits)


def _resolved(circuit: cirq.AbstractCircuit, point: cirq.ParamResolver) -> cirq.AbstractCircuit:
    """Returns a circuit whose angles are floats. An empty point would leave SymPy's numbers."""
    resolved = cirq.resolve_parameters(circuit, point or {"": 0})
    if unset := sorted(cirq.parameter_names(resolved)):
        raise ValueError(f"Every symbol needs a value to run. Got none for {unset}.")
    return resolved


def _has_nested_symbols(circuit: cirq.AbstractCircuit) -> bool:
    """Whether a sub-circuit or a conditional gate has symbols. They may decide how it unrolls."""
    others = (op for op in circuit.all_operations() if op.gate is None)
    return any(map(cirq.is_parameterized, others))


def _angles(circuit: _OpenCircuit, points: list[cirq.ParamResolver]) -> np.ndarray | None:
    """Returns a row of radians for each point, or None if a value is missing or out of range."""
    exponents = np.tile(circuit.numbers, (len(points), 1))
    if circuit.symbolic:
        try:
            values = np.array([_values(circuit.formulas, point) for point in points], float)
        except (TypeError, ValueError):
            return None
        exponents[:, circuit.symbolic] = values[:, circuit.which]
    if not np.isfinite(exponents).all():
        return None
    turned = exponents - 2 * np.round(exponents / 2)  # IBM checks the range of an angle.
    rx, rzz = turned[:, circuit.names == "rx"], exponents[:, circuit.names == "rzz"]
    return None if (rx < 0).any() or ((rzz <= 0) | (rzz > 0.5)).any() else np.pi * turned


def _values(formulas: list[str | sympy.Expr], point: cirq.ParamResolver) -> list[Any]:
    given = point.param_dict.get
    return [
        value if type(value := given(formula)) is float else point.value_of(formula)
        for formula in formulas
    ]


class _SequenceWriter(_Writer):
    """Gives each open rotation the next parameter. They are written in the order of the circuit."""

    def __init__(self, ops: list[cirq.Operation], device: NativeDevice) -> None:
        super().__init__(ops, device, True, ())
        count = sum(id(op.gate) in _OPEN_IDS for op in ops)
        self.unused = iter(ParameterVector("turn", count))
        self.examples: dict[int, Any] = {}

    def add(self, op: cirq.Operation) -> None:
        if id(op.gate) not in _OPEN_IDS:
            return super().add(op)
        if id(op) not in self.examples:
            [self.examples[id(op)]] = self.instructions(op)
        example, angle = self.examples[id(op)], next(self.unused)
        if example.name == "rz":  # Qiskit's quickest way.
            self.out.rz(angle, example.qubits[0])
        else:
            self.out._append(CircuitInstruction(type(example.operation)(angle), example.qubits))
