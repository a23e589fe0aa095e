"""Reading OpenQASM into a circuit.

The first pass checks every statement and counts what it will expand to. Only the second expands.
"""

import collections
import contextlib
import functools
import json
import os
import pathlib
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import cirq
import openqasm
import sympy
from openqasm import ast

from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap._serial import check_version
from cirq_nativeswap._text import Path, as_path, read_text
from cirq_nativeswap.io import qubit_names
from cirq_nativeswap.io.limits import check_nesting, check_operations, check_width
from cirq_nativeswap.io.moments import in_moments
from cirq_nativeswap.io.qasm import arithmetic, branching, expressions, source
from cirq_nativeswap.io.qasm.conditions import needed_tags
from cirq_nativeswap.io.qasm.definitions import Call, Gates, barrier
from cirq_nativeswap.io.qasm.expressions import Bits, Qubits
from cirq_nativeswap.io.qasm.library import INCLUDES
from cirq_nativeswap.io.qasm.shapes import Shapes
from cirq_nativeswap.io.qasm.source import show

_OWN_NAMES = re.compile(r"^// cirq_nativeswap format (\d+), (qubits|symbols): (.*)$", re.M)
_MAX_INCLUDES = 100
#: After these, the same text may be another gate: a file may define its own `cs` or `tau`.
_GIVES_MEANING = ast.GateDefinition | ast.Include | ast.ConstDeclaration | ast.IODeclaration

_Names = collections.ChainMap[str, Any]


class _Pending(NamedTuple):
    """Operations that are counted but not yet made."""

    size: int
    make: Callable[[], Iterable[cirq.Operation]]
    test: Any
    where: str


class _PlacedError(ValueError):
    """An error whose message already names the file and the line."""


def _placed(error: ValueError | RecursionError, where: str) -> _PlacedError:
    if isinstance(error, _PlacedError):
        return error
    cause = "this statement nests too deeply." if isinstance(error, RecursionError) else error
    return _PlacedError(source.visible(f"{where}: {cause}"))


@contextlib.contextmanager
def _errors_at(where: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, RecursionError) as error:
        raise _placed(error, where) from None


@garbage_collector_paused()
def read_qasm(text: str, path: Path, barriers: bool, dt_ns: float | None) -> cirq.Circuit:
    """Returns the circuit in OpenQASM text. `path` is for messages and for finding includes."""
    reader = _Reader(dt_ns)
    try:
        for own in _OWN_NAMES.finditer(text):
            with _errors_at(f"{path}, line {text.count(chr(10), 0, own.start(1)) + 1}"):
                reader.restore(int(own[1]), own[2], own[3])
        reader.read(text, path, None)
        if not reader.declared[Qubits] and not reader.pending:
            raise ValueError(f"{path}: the file declares no qubits, so it holds no circuit.")
        tags = needed_tags(reader.registers, reader.measured)
        return in_moments(with_barriers(reader.operations(), barriers), tags)
    except _PlacedError as error:
        raise ValueError(str(error)) from None


def with_barriers(ops: list[cirq.Operation], keep: bool) -> Iterator[cirq.Operation]:
    """A barrier across a whole chip must not bring its idle qubits into the circuit."""
    distinct = {id(op): op for op in ops}
    barriers = {i for i, op in distinct.items() if _is_barrier(op)}
    others = (op for i, op in distinct.items() if i not in barriers)
    used = {qubit for op in others for qubit in op.qubits} if barriers and keep else set()
    for op in ops:
        if id(op) not in barriers:
            yield op
        elif qubits := [qubit for qubit in op.qubits if qubit in used]:
            yield barrier(len(qubits)).on(*qubits)


def under(test: Any, ops: list[cirq.Operation]) -> list[cirq.Operation]:
    """Returns operations that apply when a Boolean of measurement keys holds."""
    if test is sympy.true:
        return ops
    tests = branching.controls(test)
    return [op if _is_barrier(op) else op.with_classical_controls(*tests) for op in ops]


def _is_barrier(op: cirq.Operation) -> bool:
    return type(op.gate) is cirq.WaitGate and not op.gate.duration


class _Reader:
    def __init__(self, dt_ns: float | None) -> None:
        self.dt_ns = dt_ns
        self.gates = Gates()
        self.names: _Names = collections.ChainMap()
        self.declared: dict[type, dict[str, None]] = {Qubits: {}, Bits: {}}
        self.qubits: dict[str, cirq.Qid] = {}
        self.symbols: dict[str, str] = {}
        self.measured: set[str] = set()
        self.registers: dict[str, int] = {}
        #: The qubits that `write_circuit` listed, by their index in its one register.
        self.listed: dict[str, cirq.Qid] = {}
        self.pending: list[_Pending] = []
        self.size = 0
        self.includes = 0
        #: The statements that have had a warning. One in a loop gets only the first.
        self.warned: set[str] = set()
        # Where the statement in hand is: its file, that file's version, and its piece's first line.
        self.path: Path = ""
        self.version = 3
        self.line = 1
        self.where = ""

    def restore(self, version: int, what: str, listed: str) -> None:
        """Takes the names of qubits or of symbols from a comment that `write_circuit` leaves."""
        check_version("OpenQASM", version)
        if "\ufffd" in listed:
            raise ValueError(source.UNKNOWN_ENCODING)
        try:
            table = json.loads(listed)
            if what == "symbols":
                self.symbols = {written: str(name) for written, name in table.items()}
            else:
                self.listed = {i: qubit_names.from_plain(name) for i, name in table.items()}
        except (ValueError, AttributeError, RecursionError):
            raise ValueError(f"this list of {what} is damaged. Mend or delete it.") from None
        if len(set(self.listed.values())) < len(self.listed):
            raise ValueError("this list names a qubit twice. Mend or delete it.")

    def read(self, text: str, path: Path, version: int | None) -> None:
        seen: dict[str, _Pending] = {}
        shapes, name = Shapes(self.names), str(path)
        try:
            text, version = source.prepare(text, version)
            rules = arithmetic.Rules(version, self.warn)
            for line, piece in source.pieces(text):
                self.where = f"{name}, line {line}"
                item = seen.get(piece)
                if item is None and (known := shapes.read(piece)):
                    make = functools.partial(self.gates.operations, *known)
                    item = seen[piece] = _Pending(known[0].size, make, sympy.true, self.where)
                if item is not None:
                    self.pending.append(item)
                    self.size += item.size
                    check_operations(self.size)
                    continue
                statements = source.parse(piece, line, version)
                for statement in statements:
                    self.path, self.version, self.line = path, version, line
                    self.names[arithmetic.RULES] = rules
                    self.run([statement], self.names, sympy.true, 0)
                if len(statements) == 1 and isinstance(statements[0], ast.GateCall):
                    seen[piece] = self.pending[-1]
                    self.teach(shapes, piece, statements[0])
                elif any(isinstance(statement, _GIVES_MEANING) for statement in statements):
                    seen, shapes = {}, Shapes(self.names)
        except source.LineError as error:
            raise _placed(error, f"{name}, line {error.line}") from None
        except ValueError as error:
            raise _placed(error, self.where) from None

    def teach(self, shapes: Shapes, piece: str, node: ast.GateCall) -> None:
        registers = self.operands(node.qubits, self.names)
        if not self.is_delay(node) and all(len(register) == 1 for register in registers):
            qubits = [self.qubit(name) for [name] in registers]
            shapes.learn(piece, self.gates.call(node, self.names), qubits)

    def is_delay(self, node: ast.GateCall) -> bool:
        """OpenQASM 2 has no delay, so Qiskit writes one as an opaque gate."""
        return source.visible(node.name.name) == "delay" and node.name.name not in self.gates

    def warn(self, message: str) -> None:
        if self.where not in self.warned:
            self.warned.add(self.where)
            warnings.warn(source.visible(f"{self.where}: {message}"), stacklevel=1)

    def operations(self) -> list[cirq.Operation]:
        made: dict[int, list[cirq.Operation]] = {}
        ops: list[cirq.Operation] = []
        try:
            for item in self.pending:
                if (own := made.get(id(item))) is None:
                    self.where = item.where
                    own = made[id(item)] = under(item.test, list(item.make()))
                ops += own
        except (ValueError, RecursionError) as error:
            raise _placed(error, self.where) from None
        return ops

    def add(self, size: int, make: Callable[[], Iterable[cirq.Operation]], test: Any) -> None:
        self.count(size)
        if test is not sympy.false:
            self.pending.append(_Pending(size, make, test, self.where))

    def count(self, size: int) -> None:
        self.size += size
        check_operations(self.size)

    def qubit(self, name: str) -> cirq.Qid:
        if name not in self.qubits:
            physical = name.startswith("$")
            self.qubits[name] = cirq.LineQubit(int(name[1:])) if physical else cirq.NamedQubit(name)
        return self.qubits[name]

    def operands(self, nodes: Sequence[ast.Node], names: _Names, kind: type = Qubits) -> list[Any]:
        found = [expressions.wires(node, names) for node in nodes]
        for node, wires in zip(nodes, found):
            if not isinstance(wires, kind):
                raise ValueError(f"{kind.__name__.lower()} belong here. Got {show(node)}.")
            if isinstance(node, ast.HardwareQubit):
                self.declared[Qubits][node.name] = None
        return found

    def run(self, body: Iterable[ast.Statement], names: _Names, test: Any, depth: int) -> None:
        """Takes in statements that apply when the Boolean `test` holds."""
        check_nesting(depth)
        for node in body:
            self.where = (
                f"{self.path}, line {self.line + (node.span.start_line if node.span else 1) - 1}"
            )
            with _errors_at(self.where):
                if not (
                    self.instruction(node, names, test)
                    or self.declaration(node, names, test)
                    or self.block(node, names, test, depth + 1)
                ):
                    raise ValueError(_refusal(node))

    def instruction(self, node: ast.Statement, names: _Names, test: Any) -> bool:
        match node:
            case ast.GateCall(arguments=[length]) if self.is_delay(node):
                self.wait(
                    expressions.nanoseconds(length, names, self.dt_ns), node.qubits, names, test
                )
            case ast.GateCall() | ast.GlobalPhase():
                self.apply(
                    self.gates.call(node, names), self.operands(node.qubits, names), names, test
                )
            case ast.MeasureStatement(measure=ast.MeasureExpression(operand=operand)):
                self.measure(operand, node.target, names, test)
            case ast.Reset():
                [register] = self.operands([node.operand], names)
                self.add(len(register), lambda: (cirq.reset(self.qubit(q)) for q in register), test)
            case ast.Barrier():
                self.wait(0, node.operands, names, test)
            case ast.Delay():
                length_ns = expressions.nanoseconds(node.duration, names, self.dt_ns)
                self.wait(length_ns, node.operands, names, test)
            case _:
                return False
        return True

    def apply(self, call: Call, registers: list[Qubits], names: _Names, test: Any) -> None:
        angles = tuple(arithmetic.number(angle, names) for angle in call.angles)
        sizes = {len(register) for register in registers} - {1}
        if len(sizes) > 1:
            raise ValueError(f"registers in one gate must be of one size. Got {sorted(sizes)}.")
        rows = sizes.pop() if sizes else 1

        def make() -> Iterator[cirq.Operation]:
            for row in range(rows):
                qubits = [self.qubit(register[row % len(register)]) for register in registers]
                yield from self.gates.operations(call, angles, qubits)

        self.add(rows * call.size, make, test)

    def wait(self, length_ns: float, nodes: Sequence[ast.Node], names: _Names, test: Any) -> None:
        registers = self.operands(nodes, names) or [list(self.declared[Qubits])]

        def make() -> Iterator[cirq.Operation]:
            qubits = [self.qubit(q) for q in dict.fromkeys(q for r in registers for q in r)]
            if qubits:
                yield cirq.wait(*qubits, nanos=length_ns)

        self.add(sum(map(len, registers)), make, test)

    def measure(self, operand: ast.Node, target: ast.Node | None, names: _Names, test: Any) -> None:
        if target is None:
            raise ValueError("a measurement needs a bit to store its result in.")
        [qubits], [keys] = self.operands([operand], names), self.operands([target], names, Bits)
        if len(qubits) != len(keys):
            raise ValueError(f"{len(qubits)} qubit(s) cannot be measured into {len(keys)} bit(s).")
        if test is sympy.true:
            self.measured.update(keys)
        elif test is not sympy.false:
            raise ValueError("Cirq cannot put a measurement under a condition.")
        pairs = zip(qubits, keys)
        self.add(len(keys), lambda: (cirq.measure(self.qubit(q), key=k) for q, k in pairs), test)

    def declaration(self, node: ast.Statement, names: _Names, test: Any) -> bool:
        match node:
            case ast.Include():
                self.include(node.filename)
            case ast.GateDefinition():
                # Its body is worked out later, by the rules of this file's version.
                own = {arithmetic.RULES: names[arithmetic.RULES]}
                self.gates.define(node, names.new_child(own))
            case ast.OpaqueDefinition():
                self.gates.declare_opaque(node.name.name)
            case ast.QubitDeclaration():
                self.register(Qubits, node.name, node.size, names)
            case ast.ClassicalDeclaration(type=ast.BitType(size=size), init=None):
                self.register(Bits, node.name, size, names)
            case ast.IODeclaration(io=ast.IOKeyword.OUTPUT, type=ast.BitType(size=size)):
                self.register(Bits, node.name, size, names)
            case ast.ClassicalDeclaration(
                type=ast.BitType(size=size), init=ast.MeasureExpression(operand=operand)
            ):
                self.register(Bits, node.name, size, names)
                self.measure(operand, node.name, names, test)
            case ast.IODeclaration(io=ast.IOKeyword.INPUT, type=ast.FloatType() | ast.AngleType()):
                symbol = sympy.Symbol(self.symbols.get(node.name.name, node.name.name))
                self.name(node.name, symbol, names)
            case ast.ConstDeclaration(
                type=ast.IntType() | ast.UintType() | ast.FloatType() | ast.AngleType()
            ):
                self.name(node.name, arithmetic.typed(node.init, node.type, names), names)
            case ast.AliasDeclaration():
                self.name(node.name, expressions.wires(node.value, names), names)
            # Qiskit copies the register of a switch into an integer on the line before it.
            case ast.ClassicalDeclaration(type=ast.IntType(), init=None) if _is_dummy(node.name):
                pass
            case ast.Assignment(op=ast.AssignmentOperator.ASSIGN) if _is_dummy(node.target):
                names[show(node.target)] = node.value
            case _:
                return False
        return True

    def name(self, identifier: ast.Identifier, value: Any, names: _Names) -> None:
        if identifier.name in names.maps[0]:
            raise ValueError(f"{identifier.name} is declared twice.")
        names[identifier.name] = value

    def register(self, kind: type, name: ast.Identifier, size: Any, names: _Names) -> None:
        count = arithmetic.whole(size, names) if size else 1
        if count < 0:
            raise ValueError(f"the size of {name.name} must not be negative. Got {count}.")
        check_width(len(self.declared[kind]) + count, kind.__name__.lower())
        wires = kind(f"{source.visible(name.name)}_{i}" for i in range(count))
        if wires and wires[0] in self.declared[kind]:
            raise ValueError(f"{name.name} is declared twice.")
        self.name(name, wires, names)
        self.declared[kind].update(dict.fromkeys(wires))
        if kind is Bits:
            self.registers[source.visible(name.name)] = count
        elif name.name.rstrip("_") == "q":
            self.qubits |= {f"{name.name}_{i}": qubit for i, qubit in self.listed.items()}
            self.listed = {}

    def include(self, name: str) -> None:
        if pathlib.PurePath(name).name in INCLUDES:
            return
        folder = as_path(self.path).parent
        path = folder / name
        if not os.path.isfile(path) or not path.resolve().is_relative_to(folder.resolve()):
            raise ValueError(f"an included file must be in this file's folder. {name} is not.")
        self.includes += 1
        if self.includes > _MAX_INCLUDES:
            raise ValueError(
                f"a circuit may have {_MAX_INCLUDES} includes. Does one include itself?"
            )
        self.read(read_text(path, strict=False), path, self.version)

    def block(self, node: ast.Statement, names: _Names, test: Any, depth: int) -> bool:
        match node:
            case ast.If():
                holds = branching.condition(node.condition, names, self.measured)
                if holds is sympy.false and not node.else_body and depth == 1:
                    self.warn(f"{show(node.condition)} never holds, so its gates never run.")
                self.run(node.then_body, names.new_child(), test & holds, depth)
                self.run(node.else_body, names.new_child(), test & ~holds, depth)
            case ast.Switch():
                equal = ast.BinaryOperator.EQUAL
                target = names.get(show(node.target)) if _is_dummy(node.target) else None
                tests = [
                    sympy.Or(
                        *(
                            branching.condition(
                                ast.BinaryExpression(equal, target or node.target, v),
                                names,
                                self.measured,
                            )
                            for v in case.values
                        )
                    )
                    for case in node.cases
                ]
                for case, holds in zip(node.cases, tests):
                    self.run(case.body, names.new_child(), test & holds, depth)
                self.run(node.default or [], names.new_child(), test & ~sympy.Or(*tests), depth)
            case ast.For():
                self.loop(node, names, test, depth)
            case ast.Box(duration=None, body=body) | ast.Block(statements=body):
                self.run(body, names.new_child(), test, depth)
            case _:
                return False
        return True

    def loop(self, node: ast.For, names: _Names, test: Any, depth: int) -> None:
        values, count = _loop_values(node, names)
        check_operations(self.size + self.least_size([node], names))
        variable = node.variable.name
        parts = (part for statement in node.body for part in openqasm.walk(statement))
        varies = any(isinstance(part, ast.Identifier) and part.name == variable for part in parts)
        for turn, value in enumerate(values):
            start, size = len(self.pending), self.size
            inner = names.new_child({variable: arithmetic.converted(value, node.type, names)})
            self.run(node.body, inner, test, depth)
            self.count(self.size == size)  # A turn that does nothing still takes time to read.
            # Only the first turn can test bits that the loop has yet to measure.
            if turn == 1 and not varies:
                self.count((count - 2) * (self.size - size))
                self.pending += self.pending[start:] * (count - 2)
                return

    def least_size(self, body: Iterable[ast.Statement], names: _Names) -> int:
        """Counts a loop's body without running it. What depends on a loop variable counts once."""
        size = 0
        for node in body:
            own = 1
            with contextlib.suppress(ValueError):
                match node:
                    case ast.For():
                        inner = names.new_child({node.variable.name: Bits()})
                        own = max(1, self.least_size(node.body, inner))
                        own *= _loop_values(node, names)[1]
                    case ast.If():
                        own = self.least_size(node.then_body + node.else_body, names)
                    case ast.Box(body=inside) | ast.Block(statements=inside):
                        own = self.least_size(inside, names)
                    case ast.GateCall():
                        own = self.gates.call(node, names).size
                        own *= max([1, *(len(expressions.wires(q, names)) for q in node.qubits)])
            size += own
        return size


def _refusal(node: ast.Statement) -> str:
    match node:
        case ast.Box():
            return (
                f"a box with a duration is not supported: {show(node)} Its gates last as long as "
                "the device says. Remove the [...], and use delay for idle time."
            )
        case ast.ClassicalDeclaration(type=ast.StretchType()):
            return (
                f"stretch is not supported: {show(node)} A wait needs a fixed length, as in "
                "delay[100ns]."
            )
    return f"this statement is not supported: {show(node)}"


def _is_dummy(node: ast.Node) -> bool:
    return isinstance(node, ast.Identifier) and node.name.startswith("switch_dummy")


def _loop_values(node: ast.For, names: _Names) -> tuple[Sequence[Any], int]:
    """Returns a loop's values and their number, which may be too large for `len`."""
    match node.iterable:
        case ast.DiscreteSet(values=values):
            numbers = [arithmetic.typed(value, node.type, names) for value in values]
            if not any(isinstance(value, sympy.Basic) for value in numbers):
                return numbers, len(numbers)
        case ast.Range(start=ast.Expression() as start, end=ast.Expression() as end, step=step):
            first, last = arithmetic.whole(start, names), arithmetic.whole(end, names)
            span = expressions.inclusive(first, last, arithmetic.whole(step, names) if step else 1)
            return span, max(0, (last - first) // span.step + 1)
    raise ValueError("a loop must run over a fixed range or set of numbers.")
