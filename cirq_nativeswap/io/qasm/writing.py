"""Writing a circuit as OpenQASM, one statement for each native gate."""

import json
import math
import warnings
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import cirq
import sympy

from cirq_nativeswap.devices.control_flow import plain
from cirq_nativeswap.devices.operations import bare, non_unitary_kind
from cirq_nativeswap.gates import CRGate
from cirq_nativeswap.io import qubit_names
from cirq_nativeswap.io.qasm.conditions import PLAIN_NAME, Registers
from cirq_nativeswap.io.qasm.formulas import formula, input_names, radians
from cirq_nativeswap.io.qasm.gate_names import named
from cirq_nativeswap.io.qasm.words import is_identifier, is_taken
from cirq_nativeswap.ir.lowering import OpaqueError, decomposed, unitary_of
from cirq_nativeswap.ir.unrolling import flat_operations

_ZX = "h b; cx a, b; rz({}) b; cx a, b; h b;"
# exp(-i (x XX + y YY) / 2): rx takes YY to ZZ, and cx then takes XX to X on a and ZZ to Z on b.
_XY = "rx(pi/2) a; rx(pi/2) b; cx a, b; rx({}) a; rz({}) b; cx a, b; rx(-pi/2) a; rx(-pi/2) b;"
# Bodies use only gates that both standard libraries have, so every reader can expand them.
_DEFINITIONS = {
    "sx": "a { h a; s a; h a; }",
    "r": "(p0, p1) a { rz(-p1) a; rx(p0) a; rz(p1) a; }",  # Qiskit binds them in sorted order.
    "cs": "a, b { t a; t b; cx a, b; tdg b; cx a, b; }",
    "csdg": "a, b { tdg a; tdg b; cx a, b; t b; cx a, b; }",
    "rzz": "(theta) a, b { cx a, b; rz(theta) b; cx a, b; }",
    "rzx": f"(theta) a, b {{ {_ZX.format('theta')} }}",
    "ecr": f"a, b {{ {_ZX.format('pi/2')} x a; }}",
    "ecr_minus": f"a, b {{ {_ZX.format('-pi/2')} x a; }}",
    "swap": "a, b { cx a, b; cx b, a; cx a, b; }",
    "iswap": f"a, b {{ {_XY.format('-pi/2', '-pi/2')} }}",
    "sqrt_iswap": f"a, b {{ {_XY.format('-pi/4', '-pi/4')} }}",
    "bswap": f"a, b {{ {_XY.format('-pi/2', 'pi/2')} }}",
    "b_gate": f"a, b {{ {_XY.format('-pi/2', '-pi/4')} }}",
}
_IN_STDGATES = ("sx", "swap")


class _Call(NamedTuple):
    """One statement. Angles are in units of π, but for radians in rzx and nanoseconds in delay."""

    name: str
    angles: tuple[Any, ...]
    qubits: tuple[cirq.Qid, ...]


class _NeedsVersion3(ValueError):
    def __init__(self, what: str) -> None:
        super().__init__(f"OpenQASM 2 cannot express {what}. Use OpenQASM 3.")


def to_qasm(circuit: cirq.AbstractCircuit, version: int | None) -> str:
    """Returns a circuit as OpenQASM of this version, or of the lowest that can express it."""
    ops = [op for op in flat_operations(circuit) if op.qubits]
    try:
        return _Writer(ops, circuit.tags, version or 2, may_rise=not version).text()
    except _NeedsVersion3 as error:
        if version:
            raise ValueError(str(error)) from None
    return _Writer(ops, circuit.tags, 3, may_rise=False).text()


class _Writer:
    def __init__(
        self, ops: list[cirq.Operation], tags: Sequence[Hashable], version: int, may_rise: bool
    ) -> None:
        self.ops, self.version = ops, version
        distinct = {id(op): op for op in ops}.values()
        qubits = sorted({qubit for op in distinct for qubit in op.qubits})
        self.plain = [qubit_names.to_plain(qubit) for qubit in qubits]
        self.index = qubit_names.numbered(qubits)
        self.calls = {
            id(op): list(self.lowered(bare(op), 0))
            for op in distinct
            if not isinstance(op.gate, cirq.MeasurementGate)
        }
        # Some of Cirq's gates, such as PhasedFSimGate, do not report their symbols. Angles do.
        angles = (a for calls in self.calls.values() for call in calls for a in call.angles)
        formulas = {angle for angle in angles if isinstance(angle, sympy.Basic)}
        symbols = sorted({str(symbol) for angle in formulas for symbol in angle.free_symbols})
        if symbols and version == 2:
            raise _NeedsVersion3(f"the symbol {symbols[0]}")
        self.inputs = input_names(symbols)
        self.renamed = {new: old for old, new in self.inputs.items() if new != old}
        self.used = {call.name for calls in self.calls.values() for call in calls}
        if any(
            isinstance(op.gate, cirq.MeasurementGate) and any(op.gate.invert_mask) for op in ops
        ):
            self.used.add("sx")
        self.registers = Registers(ops, tags, lambda name: self.is_free(name, version))
        if may_rise and any(self.is_free(name, 3) for name in self.registers.renamed):
            raise _NeedsVersion3("the name of a register")
        self.q = "q"
        while self.q in self.registers.sizes or self.q in self.inputs.values():
            self.q += "_"
        self.last = {qubit: i for i, op in enumerate(ops) for qubit in op.qubits}

    def is_free(self, name: str, version: int) -> bool:
        """Whether a classical register may have this name."""
        is_legal = PLAIN_NAME.fullmatch(name) if version == 2 else is_identifier(name)
        in_use = name in self.used or name in self.inputs.values()
        return bool(is_legal) and not in_use and not is_taken(name, version)

    def text(self) -> str:
        known: dict[int, list[str]] = {}
        body: list[str] = []
        for position, op in enumerate(self.ops):
            if isinstance(op.gate, cirq.MeasurementGate):
                body += self.measurement(op, op.gate, position)
                continue
            if id(op) not in known:
                known[id(op)] = [self.statement(call) for call in self.calls[id(op)]]
            body += self.under(op.classical_controls, known[id(op)])
        old = self.version == 2
        listed = json.dumps(dict(zip(self.index.values(), self.plain)))
        registers = {self.q: max(self.index.values(), default=0) + 1, **self.registers.sizes}
        head = [
            f"OPENQASM {self.version}.0;",
            f'include "{"qelib1" if old else "stdgates"}.inc";',
            f"// cirq_nativeswap format 1, qubits: {listed}",
        ]
        if self.renamed:
            head.append(f"// cirq_nativeswap format 1, symbols: {json.dumps(self.renamed)}")
        head += [f"input float[64] {name};" for name in self.inputs.values()]
        for name, definition in _DEFINITIONS.items():
            if name in self.used and (old or name not in _IN_STDGATES):
                head.append(f"gate {name} {definition}".replace(" (", "(", 1))
        for name, size in registers.items():
            kinds = ("qreg", "qubit") if name == self.q else ("creg", "bit")
            head.append(f"{kinds[0]} {name}[{size}];" if old else f"{kinds[1]}[{size}] {name};")
        for name, new in self.registers.renamed.items():
            message = f"OpenQASM {self.version} cannot name a register {name}, so it is {new}."
            warnings.warn(message, stacklevel=1)
        return "\n".join([*head, *body, ""])

    def statement(self, call: _Call) -> str:
        head = call.name
        if head == "delay":
            head += f"[{formula(call.angles[0], {})}ns]"
        elif call.angles:
            write = formula if head == "rzx" else radians
            head += f"({', '.join(write(angle, self.inputs) for angle in call.angles)})"
        return f"{head} {', '.join(f'{self.q}[{self.index[qubit]}]' for qubit in call.qubits)};"

    def measurement(
        self, op: cirq.Operation, gate: cirq.MeasurementGate, position: int
    ) -> Iterator[str]:
        if gate.confusion_map:
            raise ValueError(f"OpenQASM cannot express the confusion map of {op}. Use Cirq JSON.")
        bits = self.registers.bits[gate.key]
        self.registers.measured.update(bits)
        for qubit, (name, i), inverted in zip(op.qubits, bits, gate.full_invert_mask()):
            # Every family has sx, but not every one has x.
            flip = [self.statement(_Call("sx", (), (qubit,)))] * 2 if inverted else []
            yield from flip
            source, target = f"{self.q}[{self.index[qubit]}]", f"{name}[{i}]"
            yield (
                f"measure {source} -> {target};"
                if self.version == 2
                else f"{target} = measure {source};"
            )
            yield from flip if self.last[qubit] > position else ()

    def under(self, conditions: frozenset[cirq.Condition], lines: list[str]) -> Iterator[str]:
        if not conditions:
            yield from lines
            return
        for setting in self.registers.tests(conditions):
            whole = self.registers.as_equality(setting)
            equality = f"{whole[0]} == {whole[1]}" if whole else None
            if self.version == 2:
                if not equality or any(line.startswith("barrier") for line in lines):
                    raise _NeedsVersion3("a condition on part of a register, or on several")
                yield from (f"if ({equality}) {line}" for line in lines)
                continue
            bits = [f"{'' if value else '!'}{name}[{i}]" for (name, i), value in setting.items()]
            tests = [equality] if equality else bits
            yield "".join(f"if ({t}) {{ " for t in tests) + " ".join(lines) + " }" * len(tests)

    def lowered(self, op: cirq.Operation, depth: int) -> Iterator[_Call]:
        """Yields the statements that equal a plain operation, up to global phase."""
        gate, qubits = op.gate, op.qubits
        if not qubits:
            return
        if known := named(gate):
            name = "cu1" if known.name == "cp" and self.version == 2 else known.name
            yield _Call(name, known.half_turns, qubits)
        elif isinstance(gate, CRGate):
            yield _Call("rzx", (gate.theta,), qubits)
        elif isinstance(gate, cirq.WaitGate) and not cirq.is_parameterized(gate):
            if not gate.duration:
                yield _Call("barrier", (), qubits)
            elif self.version == 2:
                raise _NeedsVersion3("a wait")
            else:
                yield _Call("delay", (gate.duration.total_nanos(),), qubits)
        elif isinstance(gate, cirq.IdentityGate):
            yield from (_Call("id", (), (qubit,)) for qubit in qubits)
        elif non_unitary_kind(gate) or cirq.is_measurement(op):
            raise ValueError(f"OpenQASM cannot express {op}. Use Cirq JSON.")
        elif len(qubits) == 1 and (matrix := unitary_of(op)) is not None:
            lam, theta, phi = cirq.deconstruct_single_qubit_matrix_into_angles(matrix)
            yield _Call("u3", (theta / math.pi, phi / math.pi, lam / math.pi), qubits)
        else:
            for part in _parts(op, depth):
                yield from self.lowered(plain(part).untagged, depth + 1)


def _parts(op: cirq.Operation, depth: int) -> list[cirq.Operation]:
    """Returns simpler operations for a gate that OpenQASM has no name for."""
    if len(op.qubits) == 2 and (matrix := unitary_of(op)) is not None:
        a, b = op.qubits
        return cirq.two_qubit_matrix_to_cz_operations(
            a, b, matrix, allow_partial_czs=False, atol=1e-12, clean_operations=False
        )
    try:
        return decomposed(op, depth=depth)
    except OpaqueError:
        raise ValueError(
            f"OpenQASM cannot express {op}: it has no unitary and no decomposition."
        ) from None
