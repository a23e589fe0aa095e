"""Reading a Qiskit circuit, with the OpenQASM reader's gates, conditions and barriers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import cirq
import sympy
from openqasm import ast
from qiskit import QuantumCircuit, circuit, quantum_info
from qiskit.circuit import library
from qiskit.circuit.classical import expr, types
from qiskit.exceptions import QiskitError

from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap.interop.qiskit_angles import angle_from_qiskit, lone_parameter_tags
from cirq_nativeswap.interop.qiskit_circuits import PHYSICAL
from cirq_nativeswap.io.limits import check_nesting, check_operations
from cirq_nativeswap.io.moments import in_moments
from cirq_nativeswap.io.qasm import branching, expressions
from cirq_nativeswap.io.qasm.conditions import needed_tags
from cirq_nativeswap.io.qasm.library import LIBRARY
from cirq_nativeswap.io.qasm.reading import under, with_barriers

#: An operation that has only a matrix is taken up to this size: 4⁶ entries.
_MAX_MATRIX_QUBITS = 6
_NANOSECONDS = {"ps": 1e-3, "ns": 1, "us": 1e3, "ms": 1e6, "s": 1e9}
#: A user's gate may have a standard name, so the class must match too.
_STANDARD = {
    name: gate.base_class
    for name, gate in library.get_standard_gate_name_mapping().items()
    if name in LIBRARY
}
#: OpenQASM's operators by Qiskit's names for them.
_OPERATORS = {
    "BIT_NOT": "~",
    "LOGIC_NOT": "!",
    "BIT_AND": "&",
    "BIT_OR": "|",
    "BIT_XOR": "^",
    "SHIFT_LEFT": "<<",
    "SHIFT_RIGHT": ">>",
    "LOGIC_AND": "&&",
    "LOGIC_OR": "||",
    "EQUAL": "==",
    "NOT_EQUAL": "!=",
    "LESS": "<",
    "LESS_EQUAL": "<=",
    "GREATER": ">",
    "GREATER_EQUAL": ">=",
}


class CircuitReading(NamedTuple):
    """A circuit's operations, the keys that they measure, and the global phases left out."""

    ops: list[cirq.Operation]
    measured: set[str]
    phases: list[Any]


class _Scope(NamedTuple):
    """Where a circuit or a body acts: its qubits and measurement keys in order, and when."""

    qubits: Sequence[cirq.Qid]
    keys: Sequence[str]
    test: Any
    depth: int


@garbage_collector_paused()
def read(
    source: QuantumCircuit, qubits: Sequence[cirq.Qid] | None, barriers: bool, dt_ns: float | None
) -> cirq.Circuit:
    """Returns the circuit that `from_qiskit` describes."""
    if qubits is None and (source.layout is not None or source.metadata.get(PHYSICAL)):
        qubits = cirq.LineQubit.range(source.num_qubits)
    elif qubits is None:
        qubits = [cirq.NamedQubit(name) for name in _names(source, source.qubits, "qubit")]
    reading = read_operations(source, qubits, _names(source, source.clbits, "bit"), barriers, dt_ns)
    tags = needed_tags(_registers(source), reading.measured)
    return in_moments(reading.ops, tags + lone_parameter_tags(source.parameters))


def read_operations(
    source: QuantumCircuit,
    qubits: Sequence[cirq.Qid],
    keys: Sequence[str],
    barriers: bool,
    dt_ns: float | None,
) -> CircuitReading:
    """Reads a circuit onto given qubits, and with a given key for each of its bits."""
    reader = _Reader(dt_ns)
    try:
        reader.read(source, _Scope(qubits, keys, sympy.true, 0))
    except ValueError as error:
        raise ValueError(f"Cannot read {reader.name!r} of {source.name!r}: {error}") from None
    return CircuitReading(list(with_barriers(reader.ops, barriers)), reader.measured, reader.phases)


def _registers(source: QuantumCircuit) -> dict[str, int]:
    """Returns the sizes of the classical registers that give their names to all their bits."""
    return {
        register.name: register.size
        for register in source.cregs
        if all(source.find_bit(bit).registers[0][0] == register for bit in register)
    }


def _names(source: QuantumCircuit, bits: Sequence[Any], stem: str) -> list[str]:
    """Names each bit after its first register. One that is in none gets `stem` and its index."""
    while stem in {register.name for register in (*source.qregs, *source.cregs)}:
        stem += "_"
    places = (source.find_bit(bit).registers for bit in bits)
    return [f"{on[0][0].name}_{on[0][1]}" if on else f"{stem}_{i}" for i, on in enumerate(places)]


class _Reader:
    def __init__(self, dt_ns: float | None) -> None:
        self.dt_ns = dt_ns
        self.ops: list[cirq.Operation] = []
        self.measured: set[str] = set()
        self.phases: list[Any] = []
        #: The name of the instruction in hand, for messages.
        self.name = ""

    def read(self, body: QuantumCircuit, scope: _Scope) -> None:
        check_nesting(scope.depth)
        if scope.test is sympy.false:
            return
        if body.global_phase != 0:
            self.phases.append(body.global_phase)
        qubit_of, key_of = dict(zip(body.qubits, scope.qubits)), dict(zip(body.clbits, scope.keys))
        for instruction in body.data:
            op, self.name = instruction.operation, instruction.name
            inner = _Scope(
                [qubit_of[qubit] for qubit in instruction.qubits],
                [key_of[bit] for bit in instruction.clbits],
                scope.test,
                scope.depth + 1,
            )
            if isinstance(op, circuit.ControlFlowOp):
                for block, holds in self.blocks(op, key_of):
                    self.read(block, inner._replace(test=scope.test & holds))
            elif (ops := self.known(op, inner)) is not None:
                self.ops += under(scope.test, ops)
            elif (definition := _definition(op)) is not None:
                self.read(definition, inner)
            else:
                self.ops += under(scope.test, [_by_matrix(op, inner.qubits)])
            check_operations(len(self.ops))

    def known(self, op: Any, scope: _Scope) -> list[cirq.Operation] | None:
        """Returns an instruction that Cirq has operations for, or None for any other."""
        qubits, kind = scope.qubits, getattr(op, "base_class", type(op))
        if _STANDARD.get(op.name) is kind:
            steps = LIBRARY[op.name].steps(tuple(map(angle_from_qiskit, op.params)))
            return [gate.on(*(qubits[k] for k in on)) for gate, on in steps]
        if isinstance(op, circuit.Measure):
            if scope.test is not sympy.true:
                raise ValueError("Cirq cannot put a measurement under a condition.")
            self.measured.update(scope.keys)
            return [cirq.measure(*qubits, key=scope.keys[0])]
        if isinstance(op, circuit.Reset):
            return [cirq.reset(*qubits)]
        if isinstance(op, circuit.Barrier | circuit.Delay):
            nanos = self.nanoseconds(op) if isinstance(op, circuit.Delay) else 0
            return [cirq.wait(*qubits, nanos=nanos)] if qubits else []
        if kind is library.GlobalPhaseGate:
            self.phases += op.params
            return []
        if kind is library.UnitaryGate:
            return [_by_matrix(op, qubits)]
        if kind is library.PermutationGate:  # It has no definition.
            return [cirq.SWAP(qubits[a], qubits[b]) for a, b in _swaps(op.pattern)]
        if (gate := _controlled_gate(op, kind)) is not None:
            values = [op.ctrl_state >> k & 1 for k in range(op.num_ctrl_qubits)]
            return [gate(qubits[-1]).controlled_by(*qubits[:-1], control_values=values)]
        return None

    def nanoseconds(self, delay: circuit.Delay) -> Any:
        if isinstance(delay.duration, expr.Expr):
            raise ValueError(f"a delay must have a fixed length. Got {delay.duration}.")
        scale = self.dt_ns if delay.unit == "dt" else _NANOSECONDS[delay.unit]
        length = angle_from_qiskit(delay.duration)
        if scale is None and length != 0:
            raise ValueError(
                "this delay counts samples. Give dt_ns, the length of one sample, to from_qiskit, "
                "or a Target with a dt to transpile."
            )
        return length * (scale or 0)

    def blocks(self, op: Any, key_of: Mapping[Any, str]) -> Iterator[tuple[QuantumCircuit, Any]]:
        """Yields the bodies of a control-flow instruction, each with the test for it to run."""
        if isinstance(op, circuit.IfElseOp):
            test = op.condition
            holds = self.holds(test if isinstance(test, expr.Expr) else _equal(*test), key_of)
            yield from zip(op.blocks, (holds, ~holds))
        elif isinstance(op, circuit.SwitchCaseOp):
            earlier = sympy.false
            for values, block in op.cases_specifier():
                if circuit.CASE_DEFAULT in values:
                    yield block, ~earlier
                else:
                    holds = sympy.Or(*(self.holds(_equal(op.target, v), key_of) for v in values))
                    earlier |= holds
                    yield block, holds
        elif isinstance(op, circuit.ForLoopOp) and isinstance(op.params[0], Sequence):
            values, variable, block = op.params
            check_operations(len(values) * max(1, len(block.data)))
            for value in values:
                bound = {variable: value} if variable in block.parameters else {}
                yield block.assign_parameters(bound) if bound else block, sympy.true
        elif isinstance(op, circuit.BoxOp) and op.duration is None and not op.annotations:
            yield op.blocks[0], sympy.true
        else:
            raise ValueError(
                "of control flow, Cirq can hold if_test, switch, a for_loop over fixed values, and "
                "a box with no duration or annotation."
            )

    def holds(self, test: expr.Expr, key_of: Mapping[Any, str]) -> Any:
        """Returns a condition as a SymPy Boolean of measurement keys."""
        names: dict[str, expressions.Bits] = {}

        def bits(clbits: Sequence[Any]) -> ast.Identifier:
            keys = expressions.Bits(key_of[bit] for bit in clbits)
            names[name := ":".join(keys)] = keys
            return ast.Identifier(name)

        def node(part: expr.Expr) -> Any:
            match part:
                case expr.Var(var=circuit.Clbit() as bit):
                    return bits([bit])
                case expr.Var(var=circuit.ClassicalRegister() as register):
                    return bits(register)
                case expr.Index(
                    target=expr.Var(var=circuit.ClassicalRegister() as register),
                    index=expr.Value(value=i),
                ) if i < register.size:
                    return bits([register[i]])
                case expr.Value(value=int(value)):
                    return ast.BitstringLiteral(int(value), getattr(part.type, "width", 1))
                case expr.Cast(type=types.Bool()):
                    return ast.Cast(ast.BoolType(), node(part.operand))
                case expr.Cast(type=types.Uint(width=width)):
                    return ast.Cast(ast.UintType(ast.IntegerLiteral(width)), node(part.operand))
                case expr.Unary() if part.op.name in _OPERATORS:
                    sign = ast.UnaryOperator(_OPERATORS[part.op.name])
                    return ast.UnaryExpression(sign, node(part.operand))
                case expr.Binary() if part.op.name in _OPERATORS:
                    operator = ast.BinaryOperator(_OPERATORS[part.op.name])
                    return ast.BinaryExpression(operator, node(part.left), node(part.right))
            raise ValueError(f"{part} is not supported in a condition.")

        return branching.condition(node(test), names, self.measured)


def _equal(target: Any, value: int) -> expr.Expr:
    """Unlike `expr.equal`, this takes a value that is too large for its register, or 1 for True."""
    wanted = expr.lift(int(value))
    return expr.Binary(expr.Binary.Op.EQUAL, expr.lift(target), wanted, types.Bool())


def _swaps(pattern: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Yields SWAPs after which the qubit `pattern[k]` is at the place k."""
    held = list(range(len(pattern)))
    for place, qubit in enumerate(pattern):
        if (other := held.index(qubit)) != place:
            held[place], held[other] = held[other], held[place]
            yield place, other


def _controlled_gate(op: Any, kind: type) -> cirq.Gate | None:
    """Returns what a gate with many controls plays, if we decompose it better than Qiskit does."""
    if kind in (library.MCXGate, library.C3XGate, library.C4XGate):
        return cirq.X
    if kind is library.MCPhaseGate and op.num_ctrl_qubits > 2 and not op.is_parameterized():
        return cirq.ZPowGate(exponent=float(op.params[0]) / math.pi)
    return None


def _definition(op: Any) -> QuantumCircuit | None:
    """Returns the circuit that an operation stands for, unless its matrix is the better way."""
    if isinstance(op, quantum_info.Clifford) and op.num_qubits > 2:
        return op.to_circuit()
    if not isinstance(op, circuit.AnnotatedOperation) or not isinstance(op.base_op, circuit.Gate):
        return getattr(op, "definition", None)
    if op.num_qubits <= _MAX_MATRIX_QUBITS and not any(
        getattr(p, "parameters", 0) for p in op.params
    ):
        return None
    gate = op.base_op
    for modifier in op.modifiers:
        if isinstance(modifier, circuit.InverseModifier):
            gate = gate.inverse()
        elif isinstance(modifier, circuit.ControlModifier):
            count, state = modifier.num_ctrl_qubits, modifier.ctrl_state
            gate = gate.control(count, ctrl_state=state, annotated=False)
        else:
            return None
    definition = QuantumCircuit(op.num_qubits)
    definition.append(gate, definition.qubits)
    return definition


def _by_matrix(op: Any, qubits: Sequence[cirq.Qid]) -> cirq.Operation:
    if len(qubits) > _MAX_MATRIX_QUBITS and not isinstance(op, library.UnitaryGate):
        raise ValueError(
            f"an operation with no definition may have {_MAX_MATRIX_QUBITS} qubits. "
            f"Got {len(qubits)}."
        )
    try:
        matrix = quantum_info.Operator(op).data
    except (QiskitError, TypeError):
        raise ValueError("it has neither a definition nor a matrix.") from None
    return cirq.MatrixGate(matrix).on(*reversed(qubits))  # Qiskit's first qubit is the lowest bit.
