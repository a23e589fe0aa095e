"""Writing a circuit as OpenQASM, one statement for each native gate."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np
import sympy

from cirq_nativeswap.devices.control_flow import plain
from cirq_nativeswap.devices.operations import bare, is_finite
from cirq_nativeswap.gates import CRGate
from cirq_nativeswap.gates.nearest import Nearest
from cirq_nativeswap.io import qubit_names
from cirq_nativeswap.io.qasm.conditions import RESERVED, Registers
from cirq_nativeswap.io.qasm.gate_names import named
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
_FUNCTIONS = {name: name for name in ("sin", "cos", "tan", "exp", "log", "floor")}
_FUNCTIONS |= {"Abs": "abs", "asin": "arcsin", "acos": "arccos", "atan": "arctan"}


class _NeedsVersion3(ValueError):
    def __init__(self, what: str) -> None:
        super().__init__(f"OpenQASM 2 cannot express {what}. Use OpenQASM 3.")


def to_qasm(circuit: cirq.AbstractCircuit, version: int | None) -> str:
    """Returns a circuit as OpenQASM of this version, or of the lowest that can express it."""
    ops = [op for op in flat_operations(circuit) if op.qubits]
    try:
        return _Writer(ops, version or 2).text()
    except _NeedsVersion3 as error:
        if version:
            raise ValueError(str(error)) from None
    return _Writer(ops, 3).text()


def _input_names(symbols: list[str]) -> dict[str, str]:
    """Returns a legal name for each symbol: t, for one, is taken by a gate."""
    names: dict[str, str] = {}
    taken = {*RESERVED, *symbols}
    for symbol in symbols:
        name = re.sub(r"[^A-Za-z0-9_α-ωΑ-Ω]|^(?=[0-9]|$)", "_", symbol)
        while name in taken and (name != symbol or name in RESERVED):
            name += "_"
        names[symbol] = name
        taken.add(name)
    return names


def _formula(value: Any) -> str:
    if not is_finite(value):
        raise ValueError(f"An angle must be finite. Got {value}.")
    if value is sympy.pi:
        return "pi"
    if not isinstance(value, sympy.Basic) or not value.free_symbols:
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value)))
    if value.is_Symbol:
        return str(value)
    parts = [_formula(part) for part in value.args]
    if isinstance(value, Nearest):
        return f"floor({parts[0]} + 0.5)"
    if type(value).__name__ in _FUNCTIONS:
        return f"{_FUNCTIONS[type(value).__name__]}({parts[0]})"
    if value.is_Pow and value.args[1] == -1:
        return f"(1.0 / {parts[0]})"
    if not (value.is_Add or value.is_Mul or value.is_Pow):
        raise ValueError(f"OpenQASM cannot express the angle {value}. Resolve its symbols first.")
    sign = " + " if value.is_Add else " * " if value.is_Mul else " ** "
    return f"({sign.join(f'({p})' if p.startswith('-') else p for p in parts)})"


def _radians(half_turns: Any) -> str:
    return f"pi*{text}" if (text := _formula(half_turns))[0] != "-" else f"-pi*{text[1:]}"


class _Writer:
    def __init__(self, ops: list[cirq.Operation], version: int) -> None:
        self.ops, self.version = ops, version
        distinct = {id(op): op for op in ops}.values()
        qubits = sorted({qubit for op in distinct for qubit in op.qubits})
        self.plain = [qubit_names.to_plain(qubit) for qubit in qubits]
        self.index = qubit_names.numbered(qubits)
        gates = {id(gate): gate for gate in (bare(op).gate for op in distinct)}.values()
        symbols = sorted({name for gate in gates for name in cirq.parameter_names(gate)})
        if symbols and version == 2:
            raise _NeedsVersion3(f"the symbol {symbols[0]}")
        self.inputs = _input_names(symbols)
        self.renamed = {new: old for old, new in self.inputs.items() if new != old}
        self.registers = Registers(ops, self.inputs.values())
        self.used: set[str] = set()
        self.last = {qubit: i for i, op in enumerate(ops) for qubit in op.qubits}

    def text(self) -> str:
        known: dict[int, list[str]] = {}
        body: list[str] = []
        for position, op in enumerate(self.ops):
            if isinstance(op.gate, cirq.MeasurementGate):
                body += self.measurement(op, op.gate, position)
                continue
            if id(op) not in known:
                known[id(op)] = list(self.statements(bare(op), 0))
            body += self.under(op.classical_controls, known[id(op)])
        old = self.version == 2
        listed = json.dumps(dict(zip(self.index.values(), self.plain)))
        registers = {"q": max(self.index.values(), default=0) + 1, **self.registers.sizes}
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
            kinds = ("qreg", "qubit") if name == "q" else ("creg", "bit")
            head.append(f"{kinds[0]} {name}[{size}];" if old else f"{kinds[1]}[{size}] {name};")
        return "\n".join([*head, *body, ""])

    def on(self, head: str, *qubits: cirq.Qid) -> str:
        self.used.add(head.partition("(")[0])
        return f"{head} {', '.join(f'q[{self.index[qubit]}]' for qubit in qubits)};"

    def measurement(
        self, op: cirq.Operation, gate: cirq.MeasurementGate, position: int
    ) -> Iterator[str]:
        if gate.confusion_map:
            raise ValueError(f"OpenQASM cannot express the confusion map of {op}. Use Cirq JSON.")
        bits = self.registers.bits[gate.key]
        self.registers.measured.update(bits)
        for qubit, (name, i), inverted in zip(op.qubits, bits, gate.full_invert_mask()):
            flip = [self.on("sx", qubit)] * 2 if inverted else []  # Every family has sx; not x.
            yield from flip
            source, target = f"q[{self.index[qubit]}]", f"{name}[{i}]"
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

    def head(self, gate: Any) -> str | None:
        """Returns the gate's name and angles, if it is a single statement."""
        if known := named(gate):
            name = "cu1" if known.name == "cp" and self.version == 2 else known.name
            angles = ", ".join(map(_radians, known.half_turns))
            return f"{name}({angles})" if angles else name
        if isinstance(gate, CRGate):
            return f"rzx({_formula(gate.theta)})"
        if isinstance(gate, cirq.WaitGate) and not cirq.is_parameterized(gate):
            if not gate.duration:
                return "barrier"
            if self.version == 2:
                raise _NeedsVersion3("a wait")
            return f"delay[{_formula(gate.duration.total_nanos())}ns]"
        return None

    def statements(self, op: cirq.Operation, depth: int) -> Iterator[str]:
        if not op.qubits:
            return
        gate = op.gate
        if self.renamed and cirq.is_parameterized(gate):
            legal = {old: sympy.Symbol(new) for new, old in self.renamed.items()}
            gate = cirq.resolve_parameters_once(gate, legal)
        if head := self.head(gate):
            yield self.on(head, *op.qubits)
        elif isinstance(op.gate, cirq.IdentityGate):
            yield from (self.on("id", qubit) for qubit in op.qubits)
        elif len(op.qubits) == 1 and cirq.has_unitary(op):
            lam, theta, phi = cirq.deconstruct_single_qubit_matrix_into_angles(cirq.unitary(op))
            angles = (_radians(angle / math.pi) for angle in (theta, phi, lam))
            yield self.on(f"u3({', '.join(angles)})", *op.qubits)
        else:
            for part in _parts(op, depth):
                yield from self.statements(plain(part).untagged, depth + 1)


def _matrix(op: cirq.Operation) -> np.ndarray:
    """Cirq 1.7's `cirq.unitary` is wrong where a control value is a bool. A circuit's is right."""
    return cirq.Circuit(op).unitary(op.qubits)


def _parts(op: cirq.Operation, depth: int) -> list[cirq.Operation]:
    """Returns simpler operations for a gate that OpenQASM has no name for."""
    if not cirq.is_measurement(op) and not isinstance(op.gate, cirq.WaitGate) and depth < 100:
        if len(op.qubits) == 2 and cirq.has_unitary(op):
            a, b = op.qubits
            return cirq.two_qubit_matrix_to_cz_operations(
                a, b, _matrix(op), allow_partial_czs=False, atol=1e-12, clean_operations=False
            )
        if (parts := cirq.decompose_once(op, None)) is not None:
            return parts
        if cirq.has_unitary(op) and len(op.qubits) <= 6:
            return list(cirq.quantum_shannon_decomposition(list(op.qubits), _matrix(op)))
    raise ValueError(f"OpenQASM cannot express {op}. Use Cirq JSON.")
